"""The template analysis's settings."""

from dataclasses import dataclass
from typing import Literal

from ..correspondence.settings import MESHES, ShapeSettings
from ..settings import setting


@dataclass(frozen=True, kw_only=True)
class TemplateSettings(ShapeSettings):
    """The settings of ``TemplateLogic``. Each is also a flag of ``shapestats template``, whose help explains it."""

    group: str | None = setting(
        None,
        "Group by",
        "A column of the cohort; each of its values gets its own template.",
        advanced=False,
        column=True,
    )
    scale: bool = setting(
        False, "Remove size", "Scale the specimens to one size, to compare shape alone.", advanced=False
    )
    sigma: float | None = setting(
        None,
        "Measurement error σ",
        "The standard deviation of the error in one coordinate of one point. By default it is estimated from the "
        "cohort's spread, which includes real variation and so gives an upper bound.",
        unit="length",
        minimum=0,
        advanced=False,
    )
    correct: Literal["iterative", "nested"] = setting(
        "iterative",
        "Bias correction",
        "The iterative bootstrap removes the bias entirely if the noise is as assumed. "
        "The nested one removes most of it "
        "and relies less on that.",
    )
    noise_length: float | None = setting(
        None,
        "Error's correlation length",
        (
            "The distance along a surface over which errors are alike. "
            "By default it is estimated from the cohort's spread."
        ),
        unit="mm",
        positive=True,
        only_for=MESHES,
    )
