"""What the parts of the template analysis start from, and what each adds to the result."""

from dataclasses import dataclass, field
from typing import Any

from ..arrays import Floats, Indices
from ..correspondence.points import CorrespondingPoints
from ..data.cohort import Cohort
from ..data.loading import Problem
from ..results.parts import Cell, Figure, Offer, Overlay, Plot, Table, View
from .estimate import Frame, GroupFit, Noise, Superimposition, norm_factor
from .settings import TemplateSettings


@dataclass(frozen=True)
class Fitted:
    """A cohort with its groups' templates."""

    cohort: Cohort
    settings: TemplateSettings
    shapes: CorrespondingPoints
    members: dict[str, Indices]
    subjects: Indices
    frame: Frame
    pooled: Superimposition  #: of the whole cohort, without regard to group
    replicate_noise: Noise | None
    fits: dict[str, GroupFit]

    @property
    def factor(self) -> float:
        """Takes a root sum of squares over the points to a distance."""
        return norm_factor(self.shapes.points.shape[1], self.shapes.cells)

    def titled(self, text: str) -> str:
        """The title of an axis or a legend, with the unit of length."""
        return f"{text} ({self.shapes.unit})" if self.shapes.unit else text


@dataclass
class Section:
    """The fields are those of ``Result``, but for ``columns``, which join the table of specimens."""

    headline: str = ""
    methods: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Floats] = field(default_factory=dict)
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    overlays: list[Overlay] = field(default_factory=list)
    views: list[View] = field(default_factory=list)

    def __add__(self, other: "Section") -> "Section":
        def joined(ours: Any, theirs: Any) -> Any:
            if isinstance(ours, str):
                return f"{ours} {theirs}".strip()
            return ours | theirs if isinstance(ours, dict) else ours + theirs

        return Section(**{name: joined(value, getattr(other, name)) for name, value in vars(self).items()})
