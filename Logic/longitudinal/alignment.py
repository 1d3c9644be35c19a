"""Rigid alignment of visits: each to its subject's first, and those to the cohort or to a template. Size is kept."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.spatial.transform import Rotation

from ..arrays import Flags, Floats
from ..correspondence.points import mirror_images
from ..data.loading import Problem
from ..geometry.procrustes import best_rotations
from ..geometry.proximity import Locator
from ..geometry.rigid import Motion, align_cohort
from ..parallel import ordered_map
from ..progress import Progress, portion
from .anatomy import Part, Shape, joined
from .visits import Subject, Visits

#: Shapes count as unaligned if rigid motions remove this many times the squared distance that they leave: between a
#: subject's visits, and between subjects.
_WITHIN, _BETWEEN = 1.5, 9.0


def _moved(shape: Shape, motion: Motion, corresponding: bool = False) -> Shape:
    return tuple(
        Part(part.points @ motion.matrix + motion.shift, part.cells)
        if corresponding or part.cells is None
        else Part.of(motion.apply(part.mesh))
        for part in shape
    )


def _centre(shape: Shape) -> Floats:
    whole = joined(shape)
    return np.asarray(whole.points.mean(axis=0) if whole.cells is None else whole.mesh.centroid)


class _Matcher:
    """Finds the rigid motion that brings a shape closest to a fixed one, structure by structure."""

    def __init__(self, fixed: Shape, corresponding: bool) -> None:
        self._fixed, self._centre = fixed, _centre(fixed)
        self._locators = [] if corresponding else [Locator(part.mesh) for part in fixed]

    def _samples(self, shape: Shape, count: int = 400) -> list[Floats]:
        return [part.mesh.sample(count) if self._locators else part.points for part in shape]

    def _gaps(self, samples: list[Floats], motion: Motion) -> tuple[Floats, Floats]:
        moved = [points @ motion.matrix + motion.shift for points in samples]
        matches = [locator.closest(points).points for locator, points in zip(self._locators, moved, strict=False)]
        return np.concatenate(moved), np.concatenate(matches or [p.points for p in self._fixed]) - np.concatenate(moved)

    def misfit(self, shape: Shape) -> float:
        """The mean squared distance of the shape as it lies."""
        still = Motion(np.eye(len(self._centre)), 0 * self._centre)
        return float((self._gaps(self._samples(shape), still)[1] ** 2).sum(axis=1).mean())

    def match(self, shape: Shape, thorough: bool = False) -> Motion:
        """From the shape's own orientation and, if that fits badly or if ``thorough``, from its principal axes'."""
        if not self._locators:
            ours, theirs = joined(shape).points, joined(self._fixed).points
            matrix = best_rotations((ours - ours.mean(axis=0))[None], theirs - theirs.mean(axis=0))[0]
            return Motion(matrix, theirs.mean(axis=0) - ours.mean(axis=0) @ matrix)
        samples, centre, dimension = self._samples(shape), _centre(shape), len(self._centre)
        misfit, best = self._refine(samples, Motion(np.eye(dimension), self._centre - centre), 12)
        if thorough or misfit > (0.04 * min(part.radius for part in shape)) ** 2:
            ours, theirs = (_axes(np.concatenate(own)) for own in (samples, self._samples(self._fixed)))
            turns = Rotation.create_group("C4" if dimension == 2 else "O" if thorough else "D2").as_matrix()
            few, matrices = self._samples(shape, 80), ours @ turns[:, :dimension, :dimension] @ theirs.T
            tried = [self._refine(few, Motion(matrix, self._centre - centre @ matrix), 4) for matrix in matrices]
            other_misfit, other = self._refine(samples, min(tried, key=lambda pose: pose[0])[1], 12)
            best = other if other_misfit < 0.7 * misfit else best  # a symmetric shape keeps its own orientation
        return best

    def _refine(self, samples: list[Floats], motion: Motion, steps: int) -> tuple[float, Motion]:
        """Damped Gauss-Newton steps on the distances to the fixed shape."""
        dimension, best = len(self._centre), (np.inf, motion)
        for _ in range(steps):
            points, gaps = self._gaps(samples, motion)
            distances = np.linalg.norm(gaps, axis=1)
            if not (misfit := float(np.mean(distances**2))) < 0.9995 * best[0] or not misfit:
                return min(best, (misfit, motion), key=lambda pose: pose[0])
            best, centre = (misfit, motion), points.mean(axis=0)
            radius, pad = np.sqrt(points.var(axis=0).sum()), ((0, 0), (0, 3 - dimension))
            normals = np.pad(gaps / np.maximum(distances, 1e-300)[:, None], pad)
            design = np.hstack([np.cross(np.pad(points - centre, pad) / radius, normals), normals])
            step = np.linalg.solve(design.T @ design + 2e-3 * len(design) * np.eye(6), design.T @ distances)
            turn = Rotation.from_rotvec(step[:3] / radius).as_matrix().T[:dimension, :dimension]
            motion = Motion(motion.matrix @ turn, (motion.shift - centre) @ turn + centre + step[3 : 3 + dimension])
        return best


def _axes(points: Floats) -> Floats:
    axes = np.linalg.eigh(np.cov(points.T))[1]
    axes[:, 0] *= np.linalg.det(axes)
    return np.asarray(axes)


def lies_apart(shapes: Sequence[Shape], template: Shape | None = None) -> bool:
    """Whether any shape is centred far from the template, or without one from the rest."""
    centres = np.array([_centre(shape) for shape in shapes])
    middle = _centre(template) if template else np.median(centres, axis=0)
    return bool(np.linalg.norm(centres - middle, axis=1).max() > 0.6 * joined(shapes[0]).radius)


def _compare_poses(pairs: list[tuple[Shape, Shape]], corresponding: bool) -> tuple[float, float, Floats]:
    """The squared distance that rigid motions remove from pairs, what they leave, and how they move points."""
    removed, left, displacements, probes = 0.0, 0.0, [], joined(pairs[0][0]).points
    for fixed, moving in pairs:
        matcher = _Matcher(fixed, corresponding)
        after = matcher.misfit(_moved(moving, motion := matcher.match(moving)))
        removed, left = removed + matcher.misfit(moving) - after, left + after
        displacements.append((probes @ motion.matrix + motion.shift - probes).ravel())
    return removed, left, np.array(displacements)


def differ_in_pose(subjects: Sequence[Subject], corresponding: bool) -> bool:
    """Whether any visit lies apart from the rest, or pose is most of the difference between visits or subjects.

    Progression and anatomy can look partly like rigid motion too. So a drift that is steady over time does not count,
    and between subjects pose must be nearly all.
    """
    if lies_apart([shape for subject in subjects for shape in subject.shapes]):
        return True
    followed = [subject for subject in subjects if len(subject.ages) > 1]
    followed = followed[:: 1 + len(followed) // 15]
    removed, left, moves = _compare_poses([pair for s in followed for pair in pairwise(s.shapes[:4])], corresponding)
    gaps = np.concatenate([np.diff(subject.ages[:4]) for subject in followed])
    erratic = ((moves - np.outer(gaps, gaps @ moves) / (gaps @ gaps)) ** 2).sum() if len(gaps) > 1 else 0.0
    if removed * erratic > _WITHIN * left * (moves**2).sum():
        return True
    between = list(pairwise(subject.shapes[0] for subject in subjects[:: 1 + len(subjects) // 20]))
    removed, left = _compare_poses(between, corresponding)[:2] if between else (0.0, 0.0)
    return removed > _BETWEEN * left


def _mirror(shape: Shape, corresponding: bool) -> Shape:
    dimension = shape[0].points.shape[1]
    return _moved(shape, Motion(np.diag([-1.0, 1.0, 1.0][:dimension]), np.zeros(dimension)), corresponding)


def _align_baselines(
    shapes: list[Shape], template: Shape | None, corresponding: bool, reflect: bool, progress: Progress
) -> tuple[list[Shape], Flags]:
    """The shapes in one pose, and which of them are mirror images."""
    if template is not None and len(shapes) > 1:
        each = [_align_baselines([shape], template, corresponding, reflect, progress) for shape in shapes]
        return [own[0] for own, _ in each], np.concatenate([flags for _, flags in each])
    everything, mirrored = ([template] if template else []) + shapes, np.zeros(len(shapes), bool)
    if len(everything) == 1:
        return shapes, mirrored
    if corresponding:
        mirrored = mirror_images(np.stack([joined(shape).points for shape in everything]))[-len(shapes) :]
    elif len(shapes[0]) == 1:
        found = align_cohort([shape[0].mesh for shape in everything], reflect=reflect, progress=progress)
        motions, mirrored = found.motions[-len(shapes) :], found.mirrored[-len(shapes) :]
        shapes = [_moved(shape, motion) for shape, motion in zip(shapes, motions, strict=True)]
        if template:
            shapes = [_moved(shapes[0], Motion(found.motions[0].matrix.T, found.motions[0].undo(0 * motions[0].shift)))]
        return shapes, mirrored
    shapes = [_mirror(s, True) if reflect and flag else s for s, flag in zip(shapes, mirrored, strict=True)]
    fixed = template or shapes[int(mirrored.argmin())]
    for _ in range(3 if corresponding and not template else 1):
        matcher = _Matcher(fixed, corresponding)
        shapes = list(ordered_map(lambda s, to=matcher: _moved(s, to.match(s, True)), shapes))  # type: ignore[misc]
        if corresponding:
            fixed = tuple(Part(np.mean([s[k].points for s in shapes], axis=0), p.cells) for k, p in enumerate(fixed))
    return shapes, mirrored


def align_visits(
    visits: Visits, template: Shape | None, corresponding: bool, reflect: bool, progress: Progress
) -> Visits:
    """The visits in one pose: the template's if there is one."""
    firsts = [subject.shapes[0] for subject in visits.subjects]
    baselines, mirrored = _align_baselines(firsts, template, corresponding, reflect, portion(progress, 0.0, 0.5))

    def follow(index: int) -> list[Shape]:
        matcher, shapes = _Matcher(baselines[index], corresponding), visits.subjects[index].shapes
        if reflect and mirrored[index]:
            shapes = [_mirror(shape, corresponding) for shape in shapes]
        # The baseline's own motion first, since a subject's visits are usually in much the same pose.
        landed = tuple(Part(part.points, None) for part in baselines[index])
        motion = _Matcher(landed, True).match(shapes[0])
        later = [_moved(shape, motion) for shape in shapes[1:]]
        return [baselines[index], *(_moved(shape, matcher.match(shape)) for shape in later)]

    shapes: list[Shape] = []
    for index, own in enumerate(ordered_map(follow, range(len(baselines)))):
        shapes += own
        progress(0.5 + 0.5 * (index + 1) / len(baselines), "Aligning the visits")
    text = "Its subject was reflected, as a mirror image of the rest."
    if not reflect:
        text = "Its subject is a mirror image of the rest (left among right?). Reflect it (--reflect) or remove it."
    problems = [Problem(visits.subjects[index].rows[0], "warning", text) for index in np.flatnonzero(mirrored)]
    subjects = [
        replace(after, placements=np.stack(list(map(_way_back, after.shapes, before.shapes))))
        for after, before in zip(visits.with_shapes(shapes).subjects, visits.subjects, strict=True)
    ]
    return replace(visits, subjects=subjects, problems=visits.problems + problems)


def _way_back(moved: Shape, original: Shape) -> Floats:
    ours, theirs = joined(moved).points, joined(original).points
    matrix = linalg.orthogonal_procrustes(ours - ours.mean(axis=0), theirs - theirs.mean(axis=0))[0]
    return np.vstack([matrix, theirs.mean(axis=0) - ours.mean(axis=0) @ matrix])
