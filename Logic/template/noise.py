"""The size of the noise, and on a surface how many independent points it amounts to."""

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats
from ..geometry.mesh import Mesh

_PROBES = 400


def residual_sigma(residuals: Floats, independent_points: float, *, scale: bool) -> float:
    """σ from Procrustes residuals (n, k, m), with (n - 1)(km - m - m(m - 1)/2) degrees of freedom, less 1 with scale.

    Where only ``independent_points`` of the k err independently, the alignment absorbs that much more of the noise.
    """
    count, points, dimension = residuals.shape
    absorbed = (dimension * (dimension + 1) / 2 + scale) / (independent_points * dimension)
    return float(np.sqrt(np.vdot(residuals, residuals) / ((count - 1) * points * dimension * (1 - absorbed))))


def _probes(mesh: Mesh) -> Floats:
    """Vertices spread by area, so that averages over them do not depend on the meshing."""
    total = np.cumsum(mesh.vertex_measures)
    return np.asarray(np.searchsorted(total, (np.arange(_PROBES) + 0.5) / _PROBES * total[-1]))


def correlation_length(mesh: Mesh, residuals: Floats) -> float:
    """The distance at which the residuals' correlation has fallen to 1/e; 0 if there are none."""
    probes, fields = _probes(mesh), residuals.transpose(1, 0, 2).reshape(residuals.shape[1], -1)
    variances, distances = (fields**2).sum(axis=1), cdist(mesh.vertices[probes], mesh.vertices)
    bins = np.ceil(distances / distances.max() * 80).astype(np.intp).ravel()

    def per_bin(values: Floats) -> Floats:
        return np.asarray(np.bincount(bins, (values * mesh.vertex_measures).ravel()))

    pooled = per_bin((variances[probes, None] + variances) / 2)
    used = pooled > 0
    if not used[0]:
        return 0.0
    correlation = per_bin(fields[probes] @ fields.T)[used] / pooled[used]
    lags = per_bin(distances)[used] / per_bin(np.ones(distances.shape))[used]
    below = np.flatnonzero(correlation < 1 / np.e)
    if not len(below):
        return float(lags[-1])
    return float(np.interp(1 / np.e, correlation[[below[0], below[0] - 1]], lags[[below[0], below[0] - 1]]))


def effective_points(mesh: Mesh, length: float) -> float:
    """The number of independent points that err as much, on average, as a field with correlation exp(-r² / length²).

    On a broad surface it is area / (π length²). It is never more than the vertices, nor fewer than pin down a shape.
    """
    if length <= 0:
        return float(len(mesh.vertices))
    correlation = np.exp(-cdist(mesh.vertices[_probes(mesh)], mesh.vertices, "sqeuclidean") / length**2)
    count = 1 / np.average(correlation.mean(axis=0), weights=mesh.vertex_measures)
    return float(np.clip(count, min(mesh.dimension + 1, len(mesh.vertices)), len(mesh.vertices)))
