"""Geodesic shooting on control points, in 2D and 3D, and the flow of points along the geodesic."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from ..parallel import ordered_map
from . import integrator
from .kernels import gram
from .lanes import tile, untile

Precision = Literal["float32", "float64"]

#: Carried points are independent of one another, so larger sets are cut into pieces of this size for the threads.
POINTS_PER_PIECE = 4096


class State(NamedTuple):
    """Control points, momenta and carried points (or gradients in them), each (..., count, dimension)."""

    control_points: Floats
    momenta: Floats
    points: Floats


@dataclass(frozen=True, kw_only=True)
class Deformation:
    """The deformations whose velocity is v(x) = Σ_j exp(-|x - q_j|² / width²) p_j, and how to integrate them.

    ``midpoint`` is of second order in 1 / ``steps`` and ``euler`` of first. ``precision`` is that of the kernel sums;
    the state is always float64.
    """

    width: float
    steps: int = 10
    scheme: Literal["midpoint", "euler"] = "midpoint"
    precision: Precision = "float32"

    def shoot(
        self, control_points: Floats, momenta: Floats, points: Floats | None = None, duration: float = 1.0
    ) -> "Geodesic":
        """Follow the geodesic for ``duration``, which may be negative, carrying ``points`` along."""
        carried = np.empty((0, control_points.shape[1])) if points is None else points
        return Geodesic(self, State(control_points, momenta, carried), duration)

    def squared_norm(self, control_points: Floats, momenta: Floats) -> float:
        """Σ_ij k(q_i, q_j) p_i·p_j: the squared length of the geodesic over unit time."""
        return float(np.vdot(momenta, gram(control_points, control_points, self.width) @ momenta))


class Geodesic:
    """One integrated geodesic. It keeps its path, so that gradients can be pulled back along it."""

    def __init__(self, deformation: Deformation, start: State, duration: float) -> None:
        if start.control_points.shape != start.momenta.shape:
            raise ValueError("There must be one momentum per control point.")
        self._deformation, self._start = deformation, start
        self._origin = start.control_points.mean(axis=0)  # float32 sums need small coordinates
        head = [tile(self._inward(start.control_points)), tile(start.momenta / deformation.width)]
        self._tiles = len(head[0])
        self._options = (self._tiles, duration / deformation.steps, np.empty(0, deformation.precision))
        pieces = [np.concatenate([*head, tile(piece)]) for piece in _cut(self._inward(start.points))]
        self._pieces = list((map if len(pieces) == 1 else ordered_map)(self._integrate, pieces))

    @property
    def end(self) -> State:
        """The state after the whole duration."""
        return self._outward([states[-1] for states, _ in self._pieces])

    @property
    def path(self) -> State:
        """The state at each of the ``steps`` + 1 times, along a leading axis."""
        return self._outward([states for states, _ in self._pieces])

    def pull_back(self, point_gradient: Floats, control_gradient: Floats | None = None) -> State:
        """From a function's gradient in the final points, its gradient in the start: exact for the discrete scheme.

        ``control_gradient`` is for a function of the final control points too.
        """

        def one(job: tuple[tuple[Floats, Floats], Floats]) -> Floats:
            (states, halfway), piece = job
            gradient = np.zeros(states.shape[1:])
            if control_gradient is not None and states is self._pieces[0][0]:
                gradient[: self._tiles] = tile(control_gradient / size)
            gradient[2 * self._tiles :] = tile(piece / size)
            integrator.backward(states, halfway, *self._options, gradient)
            return gradient * size

        size = float(np.abs(point_gradient).max(initial=0.0)) or 1.0  # keeps float32 in range, whatever the units
        jobs = list(zip(self._pieces, _cut(point_gradient), strict=True))
        gradients = list((map if len(jobs) == 1 else ordered_map)(one, jobs))
        for other in gradients[1:]:
            gradients[0][: 2 * self._tiles] += other[: 2 * self._tiles]
        return self._unpack(gradients)

    def _integrate(self, first: Floats) -> tuple[Floats, Floats]:
        steps = self._deformation.steps
        states = np.empty((steps + 1, *first.shape))
        halfway = np.empty((steps if self._deformation.scheme == "midpoint" else 0, *first.shape))
        states[0] = first
        integrator.forward(states, halfway, *self._options)
        return states, halfway

    def _inward(self, points: Floats) -> Floats:
        return np.asarray((points - self._origin) / self._deformation.width)

    def _outward(self, pieces: list[Floats]) -> State:
        q, p, x = (part * self._deformation.width for part in self._unpack(pieces))
        return State(q + self._origin, p, x + self._origin)

    def _unpack(self, pieces: list[Floats]) -> State:
        c, shape = self._tiles, self._start.momenta.shape
        carried = np.concatenate([piece[..., 2 * c :, :, :] for piece in pieces], axis=-3)
        return State(
            untile(pieces[0][..., :c, :, :], shape),
            untile(pieces[0][..., c : 2 * c, :, :], shape),
            untile(carried, self._start.points.shape),
        )


def _cut(points: Floats) -> list[Floats]:
    return [points[start : start + POINTS_PER_PIECE] for start in range(0, max(len(points), 1), POINTS_PER_PIECE)]
