"""The longitudinal analysis as commands."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..analysis import Analysis, Command, Request, Sample
from ..progress import Progress
from ..settings import Settings
from . import settings as kinds

if TYPE_CHECKING:
    from .result import LongitudinalResult


def _run(verb: str, request: Request, progress: Progress) -> "LongitudinalResult":
    """Call the logic's method of this name. Settings that the fit does not have are that method's keywords."""
    from .logic import LongitudinalLogic

    given, shared = request.settings.to_dict(), {option.name for option in kinds.LongitudinalSettings.options()}
    logic = LongitudinalLogic(kinds.LongitudinalSettings.from_dict({k: v for k, v in given.items() if k in shared}))
    if verb == "fit":  # beside the output, so that a run into any folder there finds it
        return logic.run(request.cohort, progress, checkpoints=request.output.absolute().parent)
    command, arguments = ANALYSIS.command(verb), {name: value for name, value in given.items() if name not in shared}
    arguments |= {"model": request.model} if command.takes_model else {}
    arguments |= {} if command.inputs == "none" else {"cohort": request.cohort}
    arguments |= {} if verb == "cofactors" else {"progress": progress}
    result: LongitudinalResult = getattr(logic, verb)(**arguments)
    return result


def _command(verb: str, summary: str, settings: type[Settings], **details: Any) -> Command:
    return Command(verb, summary, settings, partial(_run, verb), **details)


def _result_class() -> "type[LongitudinalResult]":
    from .result import LongitudinalResult

    return LongitudinalResult


def _write_sample(folder: Path) -> Path:
    from .samples import write_cohort

    return write_cohort(folder)


ANALYSIS = Analysis(
    name="longitudinal",
    title="Longitudinal model",
    summary="How a shape changes with age, and how early and how fast each subject does so.",
    commands=(
        _command(
            "fit",
            "The average trajectory of subjects seen at several ages, with each one's onset and pace.",
            kinds.LongitudinalSettings,
        ),
        _command(
            "personalize",
            "The pace and onset of new subjects in a fitted model, with intervals.",
            kinds.VisitSettings,
            takes_model=True,
        ),
        _command(
            "predict",
            "Shape and volume at any age, with an interval: of subjects, or of the population.",
            kinds.PredictionSettings,
            takes_model=True,
            inputs="optional",
        ),
        _command(
            "simulate",
            "A synthetic cohort that resembles a fitted model's own.",
            kinds.SimulationSettings,
            takes_model=True,
            inputs="none",
        ),
        _command(
            "cofactors",
            "Test whether sex, genotype or other columns go with a model's pace, onset or shape.",
            kinds.CofactorSettings,
            takes_model=True,
            inputs="none",
        ),
        _command(
            "validate",
            "The error on subjects left out of the fit, to choose the number of sources. It fits once per fold.",
            kinds.ValidationSettings,
        ),
        _command("geodesic", "The trajectory of one subject alone, by geodesic regression.", kinds.GeodesicSettings),
    ),
    result_class=_result_class,
    sample=Sample("Synthetic shrinking hippocampus-like surfaces", _write_sample, {"sources": 3}),
)
