"""The base of every analysis's result."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..arrays import Floats
from ..data.checks import Problem
from ..data.images import Volume
from ..data.shapes import Landmarks
from ..errors import InputError
from ..geometry.mesh import Mesh
from ..progress import Progress, silent
from ..wording import listed
from .parts import Cell, Figure, Offer, Overlay, Plot, Table, View


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Content:
    """What a result says and shows, apart from which run it is of."""

    headline: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Floats] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    overlays: list[Overlay] = field(default_factory=list)
    views: list[View] = field(default_factory=list)
    methods: str = ""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Content):
    """What an analysis found. ``save`` writes it to a folder, and ``shapestats.load_result`` opens that again.

    Attributes
    ----------
    headline : str
        The finding, in a sentence or two.
    values : dict
        The analysis's numbers, as they stand in ``result.json``.
    arrays : dict of str to array
        Its larger numbers, as they stand in ``arrays.npz``.
    warnings : list of str
        What to know before relying on it.
    settings : dict
        The settings that it was run with.

    The other attributes describe its display and may change between releases.
    """

    analysis: str
    title: str
    settings: dict[str, Any]
    inputs: list[dict[str, str]]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def table(self, name: str) -> dict[str, list[Cell]]:
        """The columns of ``name``.csv, as ``pandas.DataFrame`` takes them."""
        for table in self.tables:
            if table.name == name:
                return {column: [row[index] for row in table.rows] for index, column in enumerate(table.columns)}
        raise InputError(f"This result has no table '{name}', only {listed(table.name for table in self.tables)}.")

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, progress: Progress = silent) -> Path:
        """Write the result folder, atomically, and return its path. An earlier result there is replaced."""
        from .storage import write_result

        return write_result(self, Path(folder), report=report, progress=progress)

    @property
    def slot(self) -> str:
        """A scene holds one result per slot: the analysis's name, followed by the verb if it only *uses* a model."""
        return self.analysis

    def exported_shapes(self) -> Iterator[tuple[str, str, Mesh | Landmarks | Volume]]:
        """The shapes to save as files that Slicer opens: subfolder, name (any text) and shape."""
        return iter(())
