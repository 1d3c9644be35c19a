"""The analyses that there are."""

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from .analysis import Analysis
from .errors import ResultError

if TYPE_CHECKING:
    from .results.result import Result

#: Each names a folder here, with an ``entry`` module, and a panel in Widgets/panels.
PACKAGES = ("template", "rotation", "longitudinal", "regression", "pga")


def analyses() -> dict[str, Analysis]:
    """Every analysis, by the name of its folder."""
    return {package: importlib.import_module(f".{package}.entry", __package__).ANALYSIS for package in PACKAGES}


def load_result(folder: str | os.PathLike[str]) -> "Result":
    """Open a result folder, or its ``result.json``, as the class that its analysis returned."""
    from .results.folders import INDEX
    from .results.storage import read_result

    def result_class(name: str) -> "type[Result]":
        for analysis in analyses().values():
            if analysis.name == name:
                return analysis.result_class()
        raise ResultError(f"{folder} holds a '{name}' analysis, which this ShapeStats does not have. Update it.")

    path = Path(folder)
    return read_result(path.parent if path.name == INDEX else path, result_class)
