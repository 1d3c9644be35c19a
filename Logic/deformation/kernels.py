"""Sums of the Gaussian kernel k(x, y) = exp(-|x - y|²) over all pairs of two point sets.

Coordinates are in units of the kernel width, and all arrays are tiled (see ``lanes``). Pairs are evaluated in the
precision of the inputs, float32 or float64; every ``BLOCK`` tiles the partial sums are *added* to float64 outputs.
"""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..jit import compiled
from .lanes import WIDTH, accumulate, dot, gaussian, load, spread, zero

BLOCK = 16


def gram(x: Floats, y: Floats, width: float) -> Floats:
    """The matrix exp(-|x_i - y_j|² / width²) of two sets of rows."""
    from scipy.spatial.distance import cdist

    return np.asarray(np.exp(-cdist(x, y, "sqeuclidean") / width**2))


@compiled
def cast(array: Floats, precision: Any) -> Floats:
    """A tiled array in the precision of the array ``precision``."""
    out = np.empty(array.shape, precision.dtype)
    source, target = array.reshape(-1), out.reshape(-1)
    for i in range(source.size):
        target[i] = source[i]
    return out


@compiled
def convolve(x: Floats, y: Floats, b: Floats, field: Floats) -> None:
    """field_i += Σ_j k(x_i, y_j) b_j."""
    for row in range(len(x)):
        here = load(x, row)
        for start in range(0, len(y), BLOCK):
            total = zero(here)
            for column in range(start, min(start + BLOCK, len(y))):
                for lane in range(WIDTH):
                    offset = here - spread(y, column, lane)
                    total += gaussian(dot(offset, offset)) * spread(b, column, lane)
            accumulate(field, row, total)


@compiled
def linear_sums(x: Floats, a: Floats, y: Floats, b: Floats, field: Floats, pull: Floats) -> None:
    """field_i += Σ_j k b_j and pull_i += Σ_j k (a_i·b_j) (x_i - y_j).

    The gradient of Σ_ij k (a_i·b_j) is ``field`` in a and -2 ``pull`` in x.
    """
    for row in range(len(x)):
        here, weight = load(x, row), load(a, row)
        for start in range(0, len(y), BLOCK):
            total, moment = zero(here), zero(here)
            for column in range(start, min(start + BLOCK, len(y))):
                for lane in range(WIDTH):
                    offset, other = here - spread(y, column, lane), spread(b, column, lane)
                    k = gaussian(dot(offset, offset))
                    total += k * other
                    moment += (k * dot(weight, other)) * offset
            accumulate(field, row, total)
            accumulate(pull, row, moment)


@compiled
def quadratic_sums(x: Floats, a: Floats, y: Floats, b: Floats, field: Floats, pull: Floats) -> None:
    """field_i += Σ_j k (a_i·b_j) b_j and pull_i += Σ_j k (a_i·b_j)² (x_i - y_j).

    The gradient of Σ_ij k (a_i·b_j)² is 2 ``field`` in a and -2 ``pull`` in x.
    """
    for row in range(len(x)):
        here, weight = load(x, row), load(a, row)
        for start in range(0, len(y), BLOCK):
            total, moment = zero(here), zero(here)
            for column in range(start, min(start + BLOCK, len(y))):
                for lane in range(WIDTH):
                    offset, other = here - spread(y, column, lane), spread(b, column, lane)
                    product = dot(weight, other)
                    k = gaussian(dot(offset, offset)) * product
                    total += k * other
                    moment += (k * product) * offset
            accumulate(field, row, total)
            accumulate(pull, row, moment)


@compiled
def hamiltonian_adjoint(q: Floats, p: Floats, alpha: Floats, beta: Floats, half_dq: Floats, dp: Floats) -> None:
    """Add the gradient of Σ_i α_i·q̇_i + β_i·ṗ_i: half of that in q to ``half_dq``, that in p to ``dp``.

    q̇_i = Σ_j k p_j and ṗ_i = 2 Σ_j k (p_i·p_j) (q_i - q_j) are Hamilton's equations.
    """
    for row in range(len(q)):
        q_i, p_i, alpha_i, beta_i = load(q, row), load(p, row), load(alpha, row), load(beta, row)
        for start in range(0, len(q), BLOCK):
            in_q, in_p = zero(q_i), zero(q_i)
            for column in range(start, min(start + BLOCK, len(q))):
                for lane in range(WIDTH):
                    offset, change = q_i - spread(q, column, lane), beta_i - spread(beta, column, lane)
                    p_j, alpha_j = spread(p, column, lane), spread(alpha, column, lane)
                    k = gaussian(dot(offset, offset))
                    product, stretch = dot(p_i, p_j), dot(change, offset)
                    stretch += stretch
                    in_p += k * (alpha_j + stretch * p_j)
                    in_q += k * (
                        product * change - (dot(alpha_i, p_j) + dot(alpha_j, p_i) + product * stretch) * offset
                    )
            accumulate(half_dq, row, in_q)
            accumulate(dp, row, in_p)
