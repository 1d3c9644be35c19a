"""Compiled time stepping of control points, momenta and carried points, and its exact discrete adjoint.

A *state* is one tiled float64 array in kernel widths: ``c`` tiles of control points, ``c`` of momenta, then the points.
``precision`` is an empty array whose type sets the precision of the kernel sums.
"""

import numpy as np

from ..arrays import Floats
from ..jit import compiled
from .kernels import cast, convolve, hamiltonian_adjoint, linear_sums


@compiled
def _combine(out: Floats, base: Floats, factor: float, change: Floats) -> None:
    """out = base + factor * change. A loop, since array expressions are slow to compile."""
    target, first, second = out.reshape(-1), base.reshape(-1), change.reshape(-1)
    for i in range(target.size):
        target[i] = first[i] + factor * second[i]


@compiled
def _velocity(state: Floats, c: int, precision: Floats) -> Floats:
    z = cast(state, precision)
    q, p = z[:c], z[c : 2 * c]
    rate = np.zeros(state.shape)
    force = rate[c : 2 * c]
    linear_sums(q, p, q, p, rate[:c], force)
    _combine(force, force, 1.0, force)
    convolve(z[2 * c :], q, p, rate[2 * c :])
    return rate


@compiled
def _velocity_adjoint(state: Floats, cotangent: Floats, c: int, precision: Floats) -> Floats:
    """The gradient of cotangent · velocity(state)."""
    z, w = cast(state, precision), cast(cotangent, precision)
    q, p, x, carried = z[:c], z[c : 2 * c], z[2 * c :], w[2 * c :]
    out, pull, unused = np.zeros(state.shape), np.zeros(state.shape), np.zeros(state.shape)
    in_q = out[:c]
    hamiltonian_adjoint(q, p, w[:c], w[c : 2 * c], in_q, out[c : 2 * c])
    _combine(in_q, in_q, 1.0, in_q)
    linear_sums(q, p, x, carried, out[c : 2 * c], pull[:c])
    linear_sums(x, carried, q, p, unused[2 * c :], pull[2 * c :])
    _combine(out, out, -2.0, pull)
    return out


@compiled
def forward(states: Floats, halfway: Floats, c: int, step: float, precision: Floats) -> None:
    """Fill ``states[1:]`` from ``states[0]``: by the midpoint rule if ``halfway`` has room for it, else by Euler's."""
    for t in range(len(states) - 1):
        rate = _velocity(states[t], c, precision)
        if len(halfway):
            _combine(halfway[t], states[t], step / 2, rate)
            rate = _velocity(halfway[t], c, precision)
        _combine(states[t + 1], states[t], step, rate)


@compiled
def backward(states: Floats, halfway: Floats, c: int, step: float, precision: Floats, gradient: Floats) -> None:
    """Turn a gradient in the last state into the gradient in the first, in place."""
    for t in range(len(states) - 2, -1, -1):
        if len(halfway):
            inner = _velocity_adjoint(halfway[t], gradient, c, precision)
            _combine(gradient, gradient, step, inner)
            _combine(gradient, gradient, step * step / 2, _velocity_adjoint(states[t], inner, c, precision))
        else:
            _combine(gradient, gradient, step, _velocity_adjoint(states[t], gradient, c, precision))
