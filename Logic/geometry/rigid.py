"""Rigid alignment of shapes without corresponding points, from any starting pose, and detection of mirror images."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, spatial
from scipy.spatial.transform import Rotation

from ..arrays import Flags, Floats
from ..held import Held, Tick
from ..progress import Progress, portion, saying, silent
from .mesh import Mesh
from .proximity import Locator

#: A structure has a handedness if the typical specimen fits this many times better one way round than the other.
HANDED = 1.2
#: A specimen is a mirror image if reflecting it leaves less than this share of its misfit: in a handed structure, and
#: in a nearly symmetric one, where chance alone favours the reflection half of the time.
MIRROR_RATIOS = (0.95, 0.5)
_SAMPLES = 600
_GRID = 48
_FINE_SAMPLES = 5000
_POLISHING_STEPS = 12


@dataclass(frozen=True)
class Motion:
    """x -> x @ matrix + shift, where the matrix is a rotation or a reflection."""

    matrix: Floats
    shift: Floats

    def apply(self, mesh: Mesh) -> Mesh:
        """The moved mesh, still facing outward."""
        cells = mesh.cells if np.linalg.det(self.matrix) > 0 else mesh.cells[:, ::-1]
        return Mesh(mesh.vertices @ self.matrix + self.shift, cells)

    def undo(self, points: Floats) -> Floats:
        """Where moved points came from."""
        return np.asarray((points - self.shift) @ self.matrix.T)

    def inverse(self) -> "Motion":
        """The motion back."""
        return Motion(self.matrix.T, -self.shift @ self.matrix.T)


class Alignment(NamedTuple):
    """A cohort brought into the frame of its most typical specimen. Sizes are kept."""

    motions: list[Motion]
    mirrored: Flags  #: the minority that are mirror images of the rest
    reference: int
    radii: Floats


class _Cloud:
    """Even samples of a shape, centred and of unit radius, so that neither meshing nor size misleads the search."""

    def __init__(self, points: Floats, centre: Floats, radius: float) -> None:
        self.points, self.centre, self.radius = points, centre, radius
        self.tree = spatial.cKDTree(points)
        self.moments, self.axes = np.linalg.eigh(points.T @ points / len(points))
        self.axes[:, 0] *= np.linalg.det(self.axes)

    @classmethod
    def of(cls, mesh: Mesh) -> "_Cloud":
        centre, radius = mesh.centroid, mesh.radius
        return cls(_thin(mesh.sample(5 * _SAMPLES) - centre) / radius, centre, radius)


class _Pose(NamedTuple):
    misfit: float
    matrix: Floats
    shift: Floats


def _thin(points: Floats) -> Floats:
    """Farthest-point sampling: every leading part of the result covers the shape evenly."""
    chosen, nearest = np.zeros(_SAMPLES, np.int64), np.full(len(points), np.inf)
    squared = (points**2).sum(axis=1)
    for index in range(1, _SAMPLES):
        last = chosen[index - 1]
        np.minimum(nearest, squared - points @ (2 * points[last]) + squared[last], out=nearest)
        chosen[index] = nearest.argmax()
    return np.asarray(points[chosen])


@cache
def _starts(dimension: int) -> Floats:
    """Rotations between principal frames: every matching of the axes, and others for shapes without clear axes."""
    if dimension == 2:
        return np.asarray(Rotation.from_euler("z", np.arange(16)[:, None] * np.pi / 8).as_matrix()[:, :2, :2])
    return np.concatenate([Rotation.create_group(name).as_matrix() for name in ("O", "I")])


def _fit_pairs(moving: Floats, fixed: Floats, handedness: Floats) -> tuple[Floats, Floats]:
    """Least-squares motions between batches of paired points, with determinants ``handedness``."""
    here, there = moving.mean(axis=-2, keepdims=True), fixed.mean(axis=-2, keepdims=True)
    u, _, vt = np.linalg.svd(np.swapaxes(moving - here, -1, -2) @ fixed)
    u[..., -1] *= (np.linalg.det(u @ vt) * handedness)[..., None]
    return u @ vt, there - here @ u @ vt


class _Target:
    """A cloud that others are aligned to, with a grid of nearest samples for the coarse search."""

    def __init__(self, cloud: _Cloud) -> None:
        self.cloud = cloud
        self._reach = 1.3 * np.abs(cloud.points).max()
        dimension = cloud.points.shape[1]
        owners = np.full((_GRID,) * dimension, -1)
        owners[self._cell(cloud.points)] = np.arange(len(cloud.points))
        filled = ndimage.distance_transform_edt(owners < 0, return_distances=False, return_indices=True)
        self._nearest = owners[tuple(filled)]

    def _cell(self, points: Floats) -> tuple[Floats, ...]:
        cells = np.clip((points / self._reach + 1) * (_GRID / 2), 0, _GRID - 1).astype(np.intp)
        return tuple(np.moveaxis(cells, -1, 0))

    def search(self, moving: _Cloud, handedness: float) -> _Pose:
        """The best pose: a few rough steps of iterated closest points from every start, then the best few refined."""
        axes = moving.axes.copy()
        axes[:, 0] *= handedness
        matrices, few = axes @ _starts(len(axes)) @ self.cloud.axes.T, moving.points[:100]
        shifts, misfits = np.zeros((len(matrices), 1, len(axes))), np.zeros(0)
        for survivors in (24, 8):
            for _ in range(5):
                moved = few @ matrices + shifts
                matches = self.cloud.points[self._nearest[self._cell(moved)]]
                misfits = ((moved - matches) ** 2).sum(axis=(1, 2))
                matrices, shifts = _fit_pairs(few, matches, np.array(handedness))
            best = np.argsort(misfits, kind="stable")[:survivors]
            matrices, shifts = matrices[best], shifts[best]
        distinct: list[int] = []
        for index, matrix in enumerate(matrices):
            if all(np.linalg.norm(matrix - matrices[other]) > 0.6 for other in distinct):  # about 25 degrees
                distinct.append(index)
        poses = [self.refine(moving, _Pose(0.0, matrices[i], shifts[i]), 200, 6) for i in distinct[:4]]
        return self.refine(moving, min(poses, key=lambda pose: pose.misfit), _SAMPLES, 6)

    def refine(self, moving: _Cloud, pose: _Pose, count: int, steps: int) -> _Pose:
        """Iterated closest points, matched both ways so that no part of either shape is ignored."""
        misfit, matrix, shift = pose
        ours, theirs = moving.points[:count], self.cloud.points[:count]
        for _ in range(steps):
            forth, targets = self.cloud.tree.query(ours @ matrix + shift)
            back, sources = moving.tree.query((theirs - shift) @ matrix.T)
            misfit = float(np.sqrt((forth @ forth + back @ back) / (2 * count)))
            pairs = np.concatenate([ours, moving.points[sources]]), np.concatenate([self.cloud.points[targets], theirs])
            matrix, shift = _fit_pairs(*pairs, np.sign(np.linalg.det(matrix)))
        return _Pose(misfit, matrix, shift)


class _Build(NamedTuple):
    """What says how typical a specimen is, and where it lies."""

    topology: int
    proportions: Floats
    centre: Floats
    radius: float

    @classmethod
    def of(cls, mesh: Mesh, cloud: _Cloud) -> "_Build":
        topology = len(mesh.vertices) - len(mesh.edges()[0]) + len(mesh.cells) * mesh.is_surface
        proportions = np.log([*np.sqrt(np.abs(cloud.moments) + 1e-9), cloud.radius, mesh.extent])
        return cls(topology, proportions, cloud.centre, cloud.radius)


def _typical(builds: Sequence[_Build], among: Flags | None = None) -> int:
    """Of the specimens with the commonest topology, the one whose size and proportions are nearest the median."""
    among = np.ones(len(builds), bool) if among is None else among
    topology, features = np.array([b.topology for b in builds]), np.array([b.proportions for b in builds])
    commonest = Counter(topology[among]).most_common(1)[0][0]
    scores = np.abs(features - np.median(features, axis=0)).sum(axis=1)
    return int(np.where(among & (topology == commonest), scores, np.inf).argmin())


def _sampled(mesh: Mesh) -> tuple[_Cloud, _Build]:
    return (cloud := _Cloud.of(mesh)), _Build.of(mesh, cloud)


def _both_ways(target: _Target, sampled: tuple[_Cloud, _Build]) -> tuple[_Pose, _Pose, _Build]:
    return target.search(sampled[0], 1.0), target.search(sampled[0], -1.0), sampled[1]


def _average(target: _Cloud, clouds: list[_Cloud], poses: list[_Pose]) -> _Cloud:
    """The target's samples, each moved to the median of its matches: a reference without one specimen's quirks."""
    matches = [
        cloud.points[cloud.tree.query((target.points - pose.shift) @ pose.matrix.T)[1]] @ pose.matrix + pose.shift
        for cloud, pose in zip(clouds, poses, strict=True)
    ]
    return _Cloud(np.median(matches, axis=0), target.centre, target.radius)


def mirror_limit(ratios: Floats) -> float:
    """From a cohort's ratios of misfit with and without reflection, the ratio below which one is a mirror image."""
    return MIRROR_RATIOS[0 if np.median(np.abs(np.log(ratios))) > np.log(HANDED) else 1]


def align_cohort(meshes: Held[Mesh], *, reflect: bool = False, progress: Progress = silent) -> Alignment:
    """Align all meshes rigidly. Mirror images are always found, and with ``reflect`` also reflected."""

    def tick(start: float, stop: float) -> Tick:
        return saying(portion(progress, start, stop), "Aligning the specimens")

    few = meshes.sample(30).map(_sampled).keep()
    some, share = few.collect(), len(few) / (len(few) + len(meshes))
    first = some[_typical([build for _, build in some])][0]
    found = few.map(partial(_both_ways, _Target(first))).collect(tick(0.0, share))
    average = _average(first, [cloud for cloud, _ in some], [min(own[:2], key=lambda p: p.misfit) for own in found])
    found = meshes.map(_sampled).map(partial(_both_ways, _Target(average))).collect(tick(share, 1.0))
    pairs, builds = [own[:2] for own in found], [own[2] for own in found]
    ratios = np.array([(mirror.misfit + 1e-12) / (direct.misfit + 1e-12) for direct, mirror in pairs])
    limit = mirror_limit(ratios)
    # The reference may itself be on the minority's side. In a tie, the first specimen's side is the cohort's.
    if ((ratios < limit).sum(), ratios[0] < limit) > ((1 / ratios < limit).sum(), False):
        pairs, ratios = [(mirror, direct) for direct, mirror in pairs], 1 / ratios
    mirrored = ratios < limit
    poses = [pair[int(reflect and flag)] for pair, flag in zip(pairs, mirrored, strict=True)]
    reference = _typical(builds, ~mirrored)
    back, home = poses[reference], builds[reference]
    motions = []
    for build, pose in zip(builds, poses, strict=True):
        matrix = pose.matrix @ back.matrix.T
        offset = (pose.shift * build.radius - back.shift * home.radius).ravel() @ back.matrix.T
        motions.append(Motion(matrix, home.centre + offset - build.centre @ matrix))
    return Alignment(motions, mirrored, reference, np.array([build.radius for build in builds]))


class Match(NamedTuple):
    """A motion onto a reference, and the distance that is left, in radii."""

    motion: Motion
    misfit: float


class Reference:
    """A fixed shape that others are aligned to one at a time, so that none depends on the rest."""

    def __init__(self, mesh: Mesh) -> None:
        self._target = _Target(_Cloud.of(mesh))
        self._unit = _normalised(mesh)
        self._locator = Locator(self._unit)

    @staticmethod
    def typical(meshes: Sequence[Mesh]) -> Mesh:
        """The mesh that makes the best reference for the others."""
        return meshes[_typical([_sampled(mesh)[1] for mesh in meshes])]

    def match(self, mesh: Mesh) -> tuple[Match, Match]:
        """The best rotation and the best reflection. Sizes are kept, and do not affect the choice."""
        cloud, home, unit = _Cloud.of(mesh), self._target.cloud, _normalised(mesh)
        locator, found = Locator(unit), []
        rough, fine = ((_weighted(unit, count), _weighted(self._unit, count)) for count in (_SAMPLES, _FINE_SAMPLES))
        poses = [self._polish(locator, *rough, self._target.search(cloud, side), 1e-3) for side in (1.0, -1.0)]
        for pose in poses:
            _, matrix, shift = self._polish(locator, *fine, pose, 1e-5) if pose.misfit <= poses[0].misfit else pose
            motion = Motion(matrix, home.centre + shift.ravel() * cloud.radius - cloud.centre @ matrix)
            found.append(Match(motion, pose.misfit))
        return found[0], found[1]

    def _polish(self, locator: Locator, ours: "_Weighted", theirs: "_Weighted", pose: _Pose, tolerance: float) -> _Pose:
        """Gauss-Newton on the distances to the surfaces themselves, both ways, which samples only approximate."""
        _, matrix, shift = pose
        best, weights, dimension = (
            pose._replace(misfit=np.inf),
            np.append(ours.weights, theirs.weights) / 2,
            len(matrix),
        )
        for _ in range(_POLISHING_STEPS):
            matched = locator.closest((theirs.points - shift) @ matrix.T).points
            moving = np.concatenate([ours.points, matched]) @ matrix + shift
            gaps = np.concatenate([self._locator.closest(moving[: len(ours.points)]).points, theirs.points]) - moving
            lengths = np.linalg.norm(gaps, axis=1)
            misfit = float(np.sqrt(weights @ lengths**2))
            if misfit >= (1 - tolerance) * best.misfit:
                break
            best = _Pose(misfit, matrix, shift)
            padding = ((0, 0), (0, 3 - dimension))
            normals = np.pad(gaps, padding) / np.maximum(lengths, 1e-12)[:, None]
            design = np.hstack([np.cross(np.pad(moving, padding), normals), normals])
            # Damped, since nothing holds a ball's or a cylinder's turn about its axis.
            step = np.linalg.solve((design.T * weights) @ design + 1e-3 * np.eye(6), design.T @ (weights * lengths))
            turn = Rotation.from_rotvec(step[:3]).as_matrix().T[:dimension, :dimension]
            matrix, shift = matrix @ turn, shift @ turn + step[3 : 3 + dimension]
        return best


class _Weighted(NamedTuple):
    points: Floats
    weights: Floats


def _weighted(mesh: Mesh, most: int) -> _Weighted:
    """Points that stand for the area: the vertices where there are suitably many, since they add no sampling noise."""
    if _SAMPLES <= len(mesh.vertices) <= most:
        return _Weighted(mesh.vertices, mesh.vertex_measures / mesh.measures.sum())
    return _Weighted(mesh.sample(most), np.full(most, 1 / most))


def _normalised(mesh: Mesh) -> Mesh:
    return mesh.moved((mesh.vertices - mesh.centroid) / mesh.radius)
