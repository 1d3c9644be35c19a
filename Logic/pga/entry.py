"""Incremental PGA as three commands."""

from typing import TYPE_CHECKING

from ..analysis import Analysis, Command, Request, Sample
from ..progress import Progress
from .settings import PgaInputSettings, PgaSettings

if TYPE_CHECKING:
    from ..results.result import Result

_LOGIC = "pga.logic.PgaLogic"


class _Classification(Command):
    """Its result must not take the place of a model."""

    def execute(self, request: Request, progress: Progress, *, report: bool = True) -> "Result":
        from .saved import refuse_to_replace

        refuse_to_replace(request.output)
        return super().execute(request, progress, report=report)


class _Exclusive(Command):
    """Two updates of one folder at once would each leave out the other's specimens."""

    def execute(self, request: Request, progress: Progress, *, report: bool = True) -> "Result":
        from .saved import exclusively

        with exclusively(request.output):
            return super().execute(request, progress, report=report)


ANALYSIS = Analysis(
    name="pga",
    title="Incremental shape model",
    summary="A shape model that takes each new patient without refitting, and shows where the patient falls.",
    commands=(
        Command(_LOGIC, "fit", "Start a model from a cohort, and measure how well it tells groups apart.", PgaSettings),
        _Exclusive(
            _LOGIC,
            "update",
            (
                "Add specimens to a model, without the earlier scans, and see where they fall. "
                "Settings that are left out are as in the fit."
            ),
            PgaInputSettings,
            takes_model=True,
            in_place=True,
        ),
        _Classification(
            _LOGIC,
            "classify",
            (
                "See where specimens fall in a model, and their nearest cases. The model stays as it is. "
                "Settings that are left out are as in the fit."
            ),
            PgaInputSettings,
            takes_model=True,
        ),
    ),
    result="pga.result.PgaResult",
    sample=Sample(
        "Synthetic hippocampus-like label maps, half with a thin head", "pga.sample.write_sample", {"group": "group"}
    ),
)
