"""The template analysis as a command."""

from ..analysis import Analysis, Command, Sample
from .settings import TemplateSettings

_SUMMARY = "The mean shape of each group, with a check of its bias and a correction."
ANALYSIS = Analysis(
    name="template",
    title="Template and bias check",
    summary=_SUMMARY,
    commands=(Command("template.logic.TemplateLogic", "", _SUMMARY, TemplateSettings),),
    result="template.result.TemplateResult",
    sample=Sample("Synthetic hippocampus-like label maps", "data.samples.write_hippocampus_cohort", {"group": "group"}),
)
