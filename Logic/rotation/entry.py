"""The rotation analysis as a command."""

from ..analysis import Analysis, Command, Sample
from .settings import RotationSettings

_SUMMARY = "The axis about which a joint turns, or a structure bends or twists, with its uncertainty."
ANALYSIS = Analysis(
    name="rotation",
    title="Rotation, bending and twisting axes",
    summary=_SUMMARY,
    commands=(Command("rotation.logic.RotationLogic", "", _SUMMARY, RotationSettings),),
    result="rotation.result.RotationResult",
    sample=Sample(
        "Synthetic markers on a flexing knee",
        "rotation.sample.write_knee",
        {"reference": ["THIGH1", "THIGH2", "THIGH3", "THIGH4"], "moving": ["SHANK1", "SHANK2", "SHANK3", "SHANK4"]},
    ),
)
