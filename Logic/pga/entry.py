"""Incremental PGA as three commands."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis import Analysis, Command, Request, Sample
from ..progress import Progress
from .settings import PgaInputSettings, PgaSettings

if TYPE_CHECKING:
    from ..results.result import Result
    from .logic import PgaLogic
    from .result import PgaResult


def _logic(request: Request) -> "PgaLogic":
    from .logic import PgaLogic

    return PgaLogic(PgaSettings.from_dict(request.settings.to_dict()))


def _fit(request: Request, progress: Progress) -> "PgaResult":
    return _logic(request).run(request.cohort, progress)


def _update(request: Request, progress: Progress) -> "PgaResult":
    assert request.model is not None
    return _logic(request).update(request.model, request.cohort, progress)


def _classify(request: Request, progress: Progress) -> "PgaResult":
    from .saved import refuse_to_replace

    assert request.model is not None
    refuse_to_replace(request.output)
    return _logic(request).classify(request.model, request.cohort, progress)


class _Exclusive(Command):
    """Two updates of one folder at once would each leave out the other's specimens."""

    def execute(self, request: Request, progress: Progress, *, report: bool = True) -> "Result":
        from .saved import exclusively

        with exclusively(request.output):
            return super().execute(request, progress, report=report)


def _result_class() -> "type[PgaResult]":
    from .result import PgaResult

    return PgaResult


def _write_sample(folder: Path) -> Path:
    from .sample import write_sample

    return write_sample(folder)


ANALYSIS = Analysis(
    name="pga",
    title="Incremental shape model",
    summary="A shape model that takes each new patient without refitting, and shows where the patient falls.",
    commands=(
        Command("fit", "Start a model from a cohort, and measure how well it tells groups apart.", PgaSettings, _fit),
        _Exclusive(
            "update",
            "Add specimens to a model, without the earlier scans, and see where they fall.",
            PgaInputSettings,
            _update,
            takes_model=True,
            in_place=True,
        ),
        Command(
            "classify",
            "See where specimens fall in a model, and their nearest cases. The model stays as it is.",
            PgaInputSettings,
            _classify,
            takes_model=True,
        ),
    ),
    result_class=_result_class,
    sample=Sample("Synthetic hippocampus-like label maps, half with a thin head", _write_sample, {"group": "group"}),
)
