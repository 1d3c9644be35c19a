"""The settings of fitting a PGA model, and of using one."""

from dataclasses import dataclass
from typing import Literal

from ..correspondence.settings import MESHES, SERIES, SpecimenSettings
from ..settings import setting


@dataclass(frozen=True, kw_only=True)
class PgaInputSettings(SpecimenSettings):
    """How specimens are read: the flags of ``pga update`` and ``pga classify``. Most default to those of the fit."""

    group: str | None = setting(
        None,
        "Group",
        "The column that holds each specimen's group, such as a diagnosis. A model remembers the one it was fitted by.",
        advanced=False,
        column=True,
    )
    bvals: str | None = setting(
        None, "b-values file", "The b-values of all the scans. By default the .bval file beside each.", only_for=SERIES
    )
    bvecs: str | None = setting(
        None,
        "b-vectors file",
        "The gradient directions of all the scans, in FSL's convention. By default the .bvec file beside each.",
        only_for=SERIES,
    )


@dataclass(frozen=True, kw_only=True)
class PgaSettings(PgaInputSettings):
    """The settings of ``PgaLogic``. Each is also a flag of ``shapestats pga fit``, whose help explains it."""

    components: int = setting(
        10,
        "Components",
        "How many modes of variation describe a specimen. It cannot be changed after the fit.",
        minimum=1,
        maximum=200,
        advanced=False,
    )
    mask: str | None = setting(
        None,
        "Region mask file",
        "A label map whose voxels are the region to analyse. By default every voxel with signal.",
        advanced=False,
        only_for=SERIES,
    )
    positive: str | None = setting(
        None,
        "Group to detect",
        "The group that sensitivity refers to. By default, of two groups, the one that is not named like a control "
        "group; with more, the average over all.",
    )
    neighbours: int = setting(1, "Neighbours", "How many of the nearest cases vote on a group.", minimum=1, maximum=99)
    repeats: int = setting(
        100, "Hold-out repeats", "How many random splits measure the accuracy.", minimum=2, maximum=10000
    )
    test_share: float = setting(
        0.3, "Share held out", "The share of each group's subjects that a split tests.", minimum=0.05, maximum=0.8
    )
    scale: bool = setting(
        False, "Remove size", "Scale the surfaces to one size. Landmarks always lose their size.", only_for=MESHES
    )
    falloff: float | None = setting(
        None,
        "Distance falloff τ",
        "The distance from the boundary over which the transform falls to 1/e. By default the grid's spacing.",
        unit="mm",
        positive=True,
        only_for=MESHES,
    )
    grid_points: int = setting(
        12000,
        "Grid points",
        "Roughly how many points the distance transform is sampled at. More resolve finer detail.",
        minimum=500,
        maximum=1000000,
        only_for=MESHES,
    )
    series: Literal["auto", "density", "diffusion"] = setting(
        "auto",
        "4D images hold",
        "'density': a histogram in each voxel. 'diffusion': a diffusion scan. 'auto': diffusion if there are b-values.",
        only_for=SERIES,
    )
