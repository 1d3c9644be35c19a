"""The longitudinal analysis as commands."""

from ..analysis import Analysis, Command, Sample
from . import settings as kinds

_LOGIC = "longitudinal.logic.LongitudinalLogic"
ANALYSIS = Analysis(
    name="longitudinal",
    title="Longitudinal model",
    summary="How a shape changes with age, and how early and how fast each subject does so.",
    commands=(
        Command(
            _LOGIC,
            "fit",
            "The average trajectory of subjects seen at several ages, with each one's onset and pace.",
            kinds.LongitudinalSettings,
        ),
        Command(
            _LOGIC,
            "personalize",
            "The pace and onset of new subjects in a fitted model, with intervals.",
            kinds.VisitSettings,
            takes_model=True,
        ),
        Command(
            _LOGIC,
            "predict",
            "Shape and volume at any age, with an interval: of subjects, or of the population.",
            kinds.PredictionSettings,
            takes_model=True,
            inputs="optional",
        ),
        Command(
            _LOGIC,
            "simulate",
            "A synthetic cohort that resembles a fitted model's own.",
            kinds.SimulationSettings,
            takes_model=True,
            inputs="none",
        ),
        Command(
            _LOGIC,
            "cofactors",
            "Test whether sex, genotype or other columns go with a model's pace, onset or shape.",
            kinds.CofactorSettings,
            takes_model=True,
            inputs="none",
        ),
        Command(
            _LOGIC,
            "validate",
            "The error on subjects left out of the fit, to choose the number of sources. It fits once per fold.",
            kinds.ValidationSettings,
        ),
        Command(
            _LOGIC, "geodesic", "The trajectory of one subject alone, by geodesic regression.", kinds.GeodesicSettings
        ),
    ),
    result="longitudinal.result.LongitudinalResult",
    sample=Sample("Synthetic shrinking hippocampus-like surfaces", "longitudinal.samples.write_cohort", {"sources": 3}),
)
