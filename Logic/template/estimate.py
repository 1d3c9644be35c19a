"""One group's template, with its noise, bias, verdict and correction."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from ..geometry.mesh import Mesh
from ..geometry.procrustes import LandmarkSpace, best_rotations
from . import bias, noise
from .bootstrap import correct_landmarks
from .result import GroupTemplate
from .settings import TemplateSettings


@dataclass(frozen=True)
class Frame:
    """Every group's template is turned toward ``pose``, moved to ``centre`` and, with scaling, given ``size``."""

    pose: Floats
    centre: Floats
    size: float


class GroupFit(NamedTuple):
    """A group's template, and its specimens in the template's frame."""

    summary: GroupTemplate
    aligned: Floats
    distances: Floats  #: of each specimen from the template
    notes: list[str]


def norm_factor(point_count: int, cells: Indices | None) -> float:
    """Norms over landmarks are plain. Over a mesh they are per vertex, so that they do not grow as it is refined."""
    return 1.0 if cells is None else point_count**-0.5


def fit_group(
    points: Floats, cells: Indices | None, frame: Frame, settings: TemplateSettings, random: np.random.Generator
) -> GroupFit:
    """Analyse (n, k, m) corresponding points."""
    count, point_count = points.shape[:2]
    space, notes = LandmarkSpace(settings.scale), []
    shapes = space.project(points)
    mean = space.mean(shapes)
    if not mean.converged:
        notes.append("The Procrustes mean did not settle; the shapes may be too different to have one clear mean.")
    size = frame.size if settings.scale else 1.0
    template = mean.point @ best_rotations(mean.point, frame.pose) * size
    aligned, size = space.align(shapes, template) * size, float(np.linalg.norm(template))
    distance = bias.distance_to_singularity(template)
    if distance <= 1e-9 * size:
        raise InputError(
            "The points lie on one straight line, so a turn about that line is undefined and no template exists. "
            "Include a landmark that is off the line."
        )
    # With scaling, the part of a specimen that lies along the template is its fitted size, not a residual.
    cosines = np.tensordot(aligned, template, 2) / size**2 if settings.scale else np.ones(count)
    residuals = aligned - cosines[:, None, None] * template
    independent, length = float(point_count), None
    if cells is not None:
        mesh = Mesh(template, cells)
        length = settings.noise_length or noise.correlation_length(mesh, residuals)
        independent = noise.effective_points(mesh, length)
    sigma = (
        noise.residual_sigma(residuals, independent, scale=settings.scale) if settings.sigma is None else settings.sigma
    )
    sigma = 0.0 if settings.sigma is None and sigma < 1e-12 * size else sigma  # identical specimens, up to rounding
    shared = float(np.sqrt(point_count / independent))  # points that err together weigh like one larger error
    expected = bias.closed_form_bias(template, sigma * shared, scale=settings.scale)
    correction = correct_landmarks(
        template, sigma / cosines.mean(), independent, scale=settings.scale, method=settings.correct, random=random
    )
    if not correction.converged:
        notes.append(
            "The noise is too large to correct for, so the corrected template is the uncorrected one. Is σ right?"
        )
    factor = norm_factor(point_count, cells)
    summary = GroupTemplate(
        count=count,
        template=template + frame.centre,
        corrected=(correction.template if correction.converged else template) + frame.centre,
        bias=expected,
        variability=np.sqrt((residuals**2).sum(axis=(0, 2)) / (count - 1)),
        size=size * factor,
        sigma=sigma,
        sigma_estimated=settings.sigma is None,
        noise_length=length,
        effective_points=independent,
        distance_to_singularity=distance / shared,
        noise_ratio=sigma * shared / distance,
        verdict=bias.verdict(sigma * shared / distance),
        bias_norm=float(np.linalg.norm(expected)) * factor,
        standard_error=float(np.linalg.norm(residuals) / np.sqrt(count * (count - 1))) * factor,
        correction_converged=correction.converged,
        correction_iterations=correction.iterations,
    )
    return GroupFit(summary, aligned + frame.centre, np.linalg.norm(aligned - template, axis=(1, 2)) * factor, notes)
