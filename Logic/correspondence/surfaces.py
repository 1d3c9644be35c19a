"""Corresponding surfaces: align the specimens, fit an atlas, and measure how well each deformed template fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..deformation.atlas import Atlas, estimate_atlas
from ..deformation.control_points import attachment_width_for, control_grid
from ..errors import InputError
from ..geometry.cleaning import is_closed
from ..geometry.mesh import Mesh
from ..geometry.proximity import surface_distance
from ..geometry.remesh import edge_length_for, remesh
from ..geometry.rigid import align_cohort
from ..parallel import ordered_map
from ..progress import Progress, portion, silent
from .settings import ShapeSettings

#: A surface is kept with at most this many times the template's vertices; finer detail cannot affect the fit.
DETAIL = 8
_CURVE_VERTICES = 200


@dataclass(frozen=True)
class SurfaceFit:
    """An atlas, and its deformed templates placed on the specimens."""

    atlas: Atlas
    attachment: str
    vertices: Floats  #: (n, v, d), each in its specimen's own frame
    to_specimen: Floats  #: (n, d + 1, d): [x, 1] @ this takes a point from the atlas's frame to the specimen's
    mirrored: Flags
    mean_distance: Floats  #: (n,), between each specimen's surface and its deformed template
    largest_distance: Floats

    @property
    def poor(self) -> Flags:
        """The fits that are far worse than the cohort's, or poor beside the attachment's width."""
        median = np.median(self.mean_distance)
        spread = 1.4826 * np.median(np.abs(self.mean_distance - median))
        width = self.atlas.attachment_width
        return np.asarray(self.mean_distance > np.clip(max(median + 5 * spread, 1.5 * median), width / 25, width / 4))


def limit_detail(mesh: Mesh, vertex_count: int) -> Mesh:
    """The mesh, remeshed if it is much finer than a template of ``vertex_count`` vertices can use."""
    if mesh.is_surface and len(mesh.vertices) > 2 * DETAIL * vertex_count:
        return remesh(mesh, edge_length_for(mesh, DETAIL * vertex_count))
    return mesh


def fit_surfaces(meshes: Sequence[Mesh], settings: ShapeSettings, progress: Progress = silent) -> SurfaceFit:
    """Bring clean meshes, in any poses, into correspondence."""
    meshes = list(ordered_map(lambda mesh: limit_detail(mesh, settings.vertices), meshes))
    vertex_count = settings.vertices if meshes[0].is_surface else min(settings.vertices, _CURVE_VERTICES)
    _check_widths(sorted(meshes, key=lambda mesh: mesh.extent)[len(meshes) // 2], vertex_count, settings)
    alignment = align_cohort(meshes, reflect=settings.reflect, progress=portion(progress, 0.0, 0.15))
    targets = [motion.apply(mesh) for motion, mesh in zip(alignment.motions, meshes, strict=True)]
    # Size is set aside during the fit and restored after it: local deformations are a poor way to grow a whole shape.
    centre, radii = targets[alignment.reference].centroid, np.array([target.radius for target in targets])
    sizes = radii / np.median(radii)
    targets = [
        target.moved((target.vertices - centre) / size + centre) for target, size in zip(targets, sizes, strict=True)
    ]
    attachment = settings.attachment
    if attachment == "auto":
        oriented = meshes[0].cells.shape[1] == meshes[0].dimension and all(map(is_closed, meshes))
        attachment = "current" if oriented else "varifold"
    start = targets[alignment.reference]
    atlas = estimate_atlas(
        targets,
        start=start,
        vertex_count=vertex_count,
        attachment=attachment,
        deformation_width=settings.kernel_width,
        attachment_width=settings.attachment_width,
        progress=portion(progress, 0.15, 0.96),
    )
    to_specimen = np.stack(
        [
            np.vstack([size * motion.matrix.T, motion.undo(centre * (1 - size))])
            for motion, size in zip(alignment.motions, sizes, strict=True)
        ]
    )
    vertices = atlas.vertices @ to_specimen[:, :-1] + to_specimen[:, -1:]
    distances = []
    for pair in ordered_map(
        lambda row: surface_distance(atlas.template.moved(vertices[row]), meshes[row]), range(len(meshes))
    ):
        distances.append(pair)
        progress(0.96 + 0.04 * len(distances) / len(meshes), "Measuring the fits")
    mean, largest = np.array(distances).T
    return SurfaceFit(atlas, attachment, vertices, to_specimen, alignment.mirrored, mean, largest)


def _check_widths(typical: Mesh, vertex_count: int, settings: ShapeSettings) -> None:
    """Refuse, before the slow part, widths that cannot work on a shape of this size."""
    if settings.kernel_width:
        control_grid(typical, settings.kernel_width)
    edge, width = edge_length_for(typical, vertex_count), settings.attachment_width
    if width and not 0.7 * edge <= width <= 2 * typical.extent:
        raise InputError(
            f"The comparison width (--attachment-width) must lie between {0.7 * edge:.3g} and "
            f"{2 * typical.extent:.3g} for "
            "these shapes; a smaller one needs more vertices. "
            f"The automatic choice is {attachment_width_for(typical):.3g}."
        )
