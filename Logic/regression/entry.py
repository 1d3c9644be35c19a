"""The regression as a command."""

from ..analysis import Analysis, Command, Sample
from .settings import RegressionSettings

_SUMMARY = "How shape changes with age, sex, diagnosis or other covariates, each given the others."
ANALYSIS = Analysis(
    name="regress",
    title="Regression on covariates",
    summary=_SUMMARY,
    commands=(Command("regression.logic.RegressionLogic", "", _SUMMARY, RegressionSettings),),
    result="regression.result.RegressionResult",
    sample=Sample(
        "Synthetic hippocampus-like label maps that thin with age",
        "regression.sample.write_ageing_cohort",
        {"covariates": ["age", "sex", "group"]},
    ),
)
