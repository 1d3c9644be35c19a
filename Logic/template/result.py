"""The result of the template analysis."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..data.shapes import Landmarks
from ..geometry.mesh import Mesh
from ..results.result import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class GroupTemplate:
    """One group's template. Lengths are in the data's unit.

    ``size``, ``bias_norm`` and ``standard_error`` are root sums of squares over landmarks, and root mean squares over
    the vertices of a mesh.
    """

    count: int  #: specimens
    template: Floats  #: (k, m)
    corrected: Floats  #: (k, m): the template after the bootstrap correction
    bias: Floats  #: (k, m): the closed form
    variability: Floats  #: (k,): the standard deviation of each point's position
    size: float
    sigma: float
    sigma_estimated: bool  #: if so, σ and the bias are upper bounds
    noise_length: float | None  #: the noise's correlation length, on a mesh
    effective_points: float  #: how many points err independently
    distance_to_singularity: float  #: d, of that many points
    noise_ratio: float  #: σ / d
    verdict: str  #: "negligible", "borderline" or "correct"
    bias_norm: float
    standard_error: float
    correction_converged: bool
    correction_iterations: int

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "GroupTemplate":
        """The inverse of ``to_json``."""
        known = {field.name: entry[field.name] for field in fields(cls) if field.name in entry}
        arrays: dict[str, Any] = {name: np.array(value) for name, value in known.items() if isinstance(value, list)}
        return cls(**known | arrays)

    def to_json(self) -> dict[str, Any]:
        """As it stands in ``result.json``."""
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in vars(self).items()}


class TemplateResult(Result):
    """Templates by group, and the specimens aligned to them."""

    @cached_property
    def groups(self) -> dict[str, GroupTemplate]:
        """Each group's template, by name; an ungrouped cohort is the group ``"all"``."""
        return {name: GroupTemplate.from_json(group) for name, group in self.values["groups"].items()}

    @property
    def group_distance(self) -> float | None:
        """The distance between two groups' templates, or the largest such distance; None with one group."""
        distance: float | None = self.values["group_distance"]
        return distance

    @property
    def aligned(self) -> Floats:
        """(specimens, k, m): each specimen aligned to its group's template, in the cohort's order."""
        return self.arrays["aligned"]

    @property
    def cells(self) -> Indices | None:
        """The triangles or segments that all templates and aligned specimens share; None for landmarks."""
        return self.arrays.get("cells")

    def exported_shapes(self) -> Iterator[tuple[str, str, Mesh | Landmarks]]:
        """Each group's templates, and each specimen's corresponding surface where its input lies."""
        cells, names = self.cells, tuple(self.values["landmarks"])
        for name, group in self.groups.items():
            for suffix, points in (("template", group.template), ("corrected", group.corrected)):
                yield (
                    "templates",
                    f"{name}-{suffix}",
                    Landmarks(points, names) if cells is None else Mesh(points, cells),
                )
        if cells is not None and "atlas_fitted" in self.arrays:
            for name, points, reflected in zip(
                self.values["specimens"], self.arrays["atlas_fitted"], self.arrays["reflected"], strict=True
            ):
                yield "surfaces", name, Mesh(points, cells[:, ::-1] if reflected else cells)
