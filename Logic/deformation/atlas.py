"""The atlas of a cohort without corresponding points: a template, each specimen's momenta, and the noise.

The model is  specimen_i = shoot(momenta_i)(template) + noise. Three steps alternate, first on coarse meshes and then
on fine ones: register the template to every specimen; estimate the noise from what is left; move the template to the
centre of the cohort and correct its details.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg

from ..arrays import Floats
from ..geometry.cleaning import smooth
from ..geometry.mesh import Mesh
from ..geometry.proximity import Locator
from ..geometry.remesh import edge_length_for, remesh
from ..parallel import ordered_map
from ..progress import Progress, portion, silent
from .attachments import KERNEL_ATTACHMENTS, Attachment
from .control_points import attachment_width_for, control_grid, deformation_width_for, transfer_momenta
from .kernels import gram
from .registration import Match, Registration
from .shooting import Deformation

#: The template has settled when a round moves it by less than this share of the attachment's width (root mean square).
SETTLED = 0.02


class _Level(NamedTuple):
    coarseness: float  # of the meshes' edges and the attachment's width
    most_rounds: int
    iterations: int  # of each registration, in each round
    smoothing: int  # rounds, to rid the template of the first specimen's bumps, which are too small for any step to see
    share: float  # of the running time


_LEVELS = (_Level(2.0, 6, 4, 0, 0.15), _Level(1.0, 6, 4, 20, 0.85))
_LAST_ITERATIONS = 12


@dataclass(frozen=True)
class Atlas:
    """A fitted atlas. Lengths are in the meshes' units."""

    template: Mesh
    control_points: Floats  #: (c, d)
    momenta: Floats  #: (n, c, d)
    vertices: Floats  #: (n, v, d): the template deformed onto each specimen
    residuals: Floats  #: (n,): squared attachment distances
    noise_std: float  #: per dimension of the attachment's space
    deformation: Deformation
    attachment_width: float
    converged: bool


def noise_dimension(template: Mesh, attachment_width: float) -> float:
    """The dimension of a current's noise: d for each kernel-sized cell on the template, whatever its meshing."""
    return float(template.dimension * max(1.0, (template.extent / attachment_width) ** (template.cells.shape[1] - 1)))


def estimate_atlas(
    targets: Sequence[Mesh],
    *,
    start: Mesh,
    vertex_count: int = 1000,
    attachment: Literal["current", "varifold"] = "current",
    deformation_width: float | None = None,
    attachment_width: float | None = None,
    progress: Progress = silent,
) -> Atlas:
    """Fit an atlas to rigidly aligned ``targets``, beginning with the template ``start``, whose topology it keeps."""
    deformation = Deformation(width=deformation_width or deformation_width_for(start), steps=4)
    edge = edge_length_for(start, vertex_count)
    width = attachment_width or max(attachment_width_for(start), edge)
    fit = _Fit(start, len(targets), deformation, _typical_displacement(start, targets, width))
    meshes = _remesh_all(targets, edge, portion(progress, 0.0, 0.15))
    done, converged = 0.0, False
    for level in _LEVELS:
        report = portion(portion(progress, 0.15, 1.0), done, done := done + level.share)
        level_edge = max(edge, min(edge * level.coarseness, edge_length_for(start, 250)))
        fit.prepare(level_edge, width * level.coarseness, level.smoothing)
        fit.attachments = list(
            ordered_map(
                lambda mesh, at=level_edge: KERNEL_ATTACHMENTS[attachment](  # type: ignore[misc]
                    fit.template.cells, mesh if at == edge else remesh(mesh, at), width=fit.width
                ),
                meshes,
            )
        )
        slots = level.most_rounds + (2 if level is _LEVELS[-1] else 0)
        for index in range(level.most_rounds):
            fit.register(level.iterations, portion(report, index / slots, (index + 1) / slots))
            if converged := fit.update_template(details=level is _LEVELS[-1]) < SETTLED * fit.width:
                break
    fit.register(_LAST_ITERATIONS, portion(report, (index + 1) / slots, 1.0))
    return Atlas(
        template=fit.template,
        control_points=fit.control_points,
        momenta=fit.momenta,
        vertices=np.stack([match.vertices for match in fit.matches]),
        residuals=np.array([match.squared_distance for match in fit.matches]),
        noise_std=fit.noise_std,
        deformation=deformation,
        attachment_width=width,
        converged=converged,
    )


def _remesh_all(targets: Sequence[Mesh], edge: float, progress: Progress) -> list[Mesh]:
    meshes = []
    for mesh in ordered_map(lambda target: smooth(remesh(target, edge), 2), targets):
        meshes.append(mesh)
        progress(len(meshes) / len(targets), "Remeshing the surfaces")
    return meshes


def _typical_displacement(start: Mesh, targets: Sequence[Mesh], width: float) -> float:
    """The prior's scale for momenta: the root-mean-square gap that rigid alignment leaves."""
    locator = Locator(start)
    gaps = [np.mean(locator.closest(target.sample(200)).distances ** 2) for target in targets]
    return max(float(np.sqrt(np.mean(gaps))), width / 20)


class _Fit:
    """The estimates as they stand."""

    def __init__(self, template: Mesh, count: int, deformation: Deformation, displacement: float) -> None:
        self._deformation, self._displacement = deformation, displacement
        self.template = self._detailed = template
        self.control_points = control_grid(template, deformation.width)
        self.momenta = np.zeros((count, *self.control_points.shape))
        self.attachments: list[Attachment] = []
        self.matches: list[Match] = []
        self.width = self.noise_std = 0.0

    def prepare(self, edge: float, width: float, smoothing: int) -> None:
        """Remesh the template and lay its control points anew."""
        self.template, self.width, self.matches = remesh(self._detailed, edge), width, []
        self.template = smooth(self.template, smoothing)
        old, self.control_points = self.control_points, control_grid(self.template, self._deformation.width)
        self.momenta = transfer_momenta(self.momenta, old, self.control_points, self._deformation.width)

    def register(self, iterations: int, progress: Progress) -> None:
        """Improve every specimen's momenta, then estimate the noise."""
        if not self.matches:
            self._estimate_noise(list(ordered_map(self._residual, range(len(self.momenta)))))
        registration = Registration(
            source=self.template.vertices,
            control_points=self.control_points,
            deformation=self._deformation,
            noise_std=self.noise_std / self._displacement,
        )
        whiten = registration.preconditioner(self.attachments[0])

        def one(index: int) -> Match:
            attachment, start = self.attachments[index], self.momenta[index]
            return registration.fit(
                attachment, start=start, preconditioner=whiten, iterations=iterations, tolerance=1e-3
            )

        self.matches = []
        for match in ordered_map(one, range(len(self.momenta))):
            self.matches.append(match)
            progress(len(self.matches) / len(self.momenta), "Fitting the template to each specimen")
        self.momenta = np.stack([match.momenta for match in self.matches])
        self._estimate_noise([match.squared_distance for match in self.matches])

    def update_template(self, details: bool) -> float:
        """Shoot the template along the mean momenta, after correcting its ``details``. Returns how far it moved."""
        before, mean = self.template, self.momenta.mean(axis=0)
        vertices = before.vertices + self._detail_step() if details else before.vertices
        vertices = self._deformation.shoot(self.control_points, mean, vertices).end.points
        # The first mesh is carried along at full resolution, so that a coarse level costs it no thin part.
        carried = self._deformation.shoot(self.control_points, mean, self._detailed.vertices).end.points
        self._detailed = self._detailed.moved(carried)
        self.template, self.momenta = before.moved(vertices), self.momenta - mean
        return float(np.sqrt(np.mean(Locator(before).closest(vertices).distances ** 2)))

    def _detail_step(self) -> Floats:
        """A damped Gauss-Newton step on the mean attachment, among smooth displacements along the normals."""
        mesh = self.template
        if mesh.cells.shape[1] != mesh.dimension:
            return np.zeros(mesh.vertices.shape)
        width = max(self.width, attachment_width_for(mesh) / 2)
        chosen = np.unique(np.rint((mesh.vertices - mesh.centroid) / (0.8 * width)), axis=0, return_index=True)[1]
        bumps = gram(mesh.vertices, mesh.vertices[chosen], width)
        basis = mesh.vertex_normals[:, :, None] * bumps[:, None, :]
        hessian, mass = self.attachments[0].curvature(mesh.vertices, basis), (bumps.T * mesh.vertex_measures) @ bumps
        hessian += 0.2 * np.trace(hessian) / np.trace(mass) * mass + 1e-3 * hessian.diagonal().mean() * np.eye(
            len(mass)
        )
        gradient = np.mean([match.source_gradient for match in self.matches], axis=0)
        step = -basis @ linalg.solve(hessian, np.tensordot(gradient, basis), assume_a="pos")
        return np.asarray(step / max(1.0, 2 * float(np.linalg.norm(step, axis=1).max()) / self.width))

    def _residual(self, index: int) -> float:
        geodesic = self._deformation.shoot(self.control_points, self.momenta[index], self.template.vertices)
        return self.attachments[index](geodesic.end.points)[0]

    def _estimate_noise(self, residuals: list[float]) -> None:
        # The floor, a hundredth of a kernel-sized cell, keeps a perfect fit from switching the regularity off.
        floor = 0.01 * self.width ** (self.template.cells.shape[1] - 1)
        variance = max(float(np.mean(residuals)), 0.0) / noise_dimension(self.template, self.width)
        self.noise_std = max(float(np.sqrt(variance)), floor)
