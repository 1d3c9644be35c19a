"""The regression as a command."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis import Analysis, Command, Request, Sample
from ..progress import Progress
from .settings import RegressionSettings

if TYPE_CHECKING:
    from .result import RegressionResult


def _run(request: Request, progress: Progress) -> "RegressionResult":
    from .logic import RegressionLogic

    return RegressionLogic(request.settings).run(request.cohort, progress)


def _result_class() -> "type[RegressionResult]":
    from .result import RegressionResult

    return RegressionResult


def _write_sample(folder: Path) -> Path:
    from .sample import write_ageing_cohort

    return write_ageing_cohort(folder)


_SUMMARY = "How shape changes with age, sex, diagnosis or other covariates, each given the others."
ANALYSIS = Analysis(
    name="regress",
    title="Regression on covariates",
    summary=_SUMMARY,
    commands=(Command("", _SUMMARY, RegressionSettings, _run),),
    result_class=_result_class,
    sample=Sample(
        "Synthetic hippocampus-like label maps that thin with age",
        _write_sample,
        {"covariates": ["age", "sex", "group"]},
    ),
)
