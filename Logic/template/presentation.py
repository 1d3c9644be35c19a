"""The template analysis in words, tables and plots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Indices
from ..correspondence import reporting
from ..correspondence.points import CorrespondingPoints
from ..data.cohort import Cohort
from ..results.parts import PALETTE, Band, Cell, Figure, Plot, Series, Table, colour_for
from ..wording import measured
from .bias import THRESHOLDS, VERDICTS
from .estimate import GroupFit
from .result import GroupTemplate
from .settings import TemplateSettings

Pair = dict[str, Any]

_OPENINGS = dict(zip(VERDICTS, ("Bias is negligible", "Bias is borderline", "Bias needs correcting"), strict=True))
_GROUP_COLUMNS = (
    "count",
    "verdict",
    "sigma",
    "distance_to_singularity",
    "noise_ratio",
    "bias_norm",
    "standard_error",
    "size",
)


def _percent(share: float) -> str:
    return "under 0.001 %" if share < 1e-5 else measured(100 * share, "%", 2)


def headline(groups: dict[str, GroupTemplate], farthest: Pair | None, shapes: CorrespondingPoints) -> str:
    """The worst group's verdict, what to do about it, and how far apart the groups are."""
    name, worst = max(groups.items(), key=lambda item: item[1].noise_ratio)
    differ = len({group.verdict for group in groups.values()}) > 1
    share = worst.bias_norm / worst.size if differ else max(group.bias_norm / group.size for group in groups.values())
    bound = "at most " if (worst.sigma_estimated or (len(groups) > 1 and not differ)) and share >= 1e-5 else ""
    text = (
        f"{_OPENINGS[worst.verdict]}{f' in group {name}' if differ else ''}: {bound}{_percent(share)} of the "
        "template's size."
    )
    if not all(group.correction_converged for group in groups.values()):
        text += " The noise is too large to correct for."
    elif worst.verdict != VERDICTS[0] and worst.sigma_estimated:
        text += " That counts all variation as error; give the measurement error σ for a firm verdict."
    elif worst.verdict == VERDICTS[2]:
        text += " Use the corrected template."
    elif any(group.bias_norm > group.standard_error > 0 for group in groups.values()):
        text += " With this many specimens it may still exceed the template's standard error."
    if farthest:
        apart = measured(farthest["distance"], shapes.unit or "units", 4 if shapes.cells is None else 2)
        text += (
            f" The {'' if len(groups) == 2 else 'most different '}templates, "
            f"{' and '.join(farthest['groups'])}, are {apart} apart."
        )
    if (shapes.mirrored & ~shapes.reflected).any():
        text = "The cohort mixes mirror images, so this template is distorted. " + text
    return text


def figures(groups: dict[str, GroupTemplate], farthest: Pair | None, shapes: CorrespondingPoints) -> list[Figure]:
    """The headline numbers; the table of groups has them all."""

    def each(text: Callable[[GroupTemplate], str]) -> str:
        if len(groups) == 1:
            return text(next(iter(groups.values())))
        return "; ".join([f"{name}: {text(group)}" for name, group in groups.items()][:6] + ["…"] * (len(groups) > 6))

    unit, estimated = shapes.unit, any(group.sigma_estimated for group in groups.values())
    over = "over all landmarks together" if shapes.cells is None else "per point of the shape"
    found = [
        Figure("Specimens", each(lambda g: f"{g.count:,}")),
        Figure("Bias", each(lambda g: measured(g.bias_norm, unit, 2)), f"How far noise pushes the template, {over}."),
        Figure(
            "Standard error",
            each(lambda g: measured(g.standard_error, unit, 2)),
            (
                "How far the template would move with another sample of this size. "
                "Unlike the bias, it shrinks with more specimens."
            ),
        ),
        Figure(
            "Noise σ",
            each(lambda g: measured(g.sigma, unit)),
            "Estimated from the cohort's spread, which includes real variation: an upper bound."
            if estimated
            else "As given.",
        ),
        Figure(
            "σ / d",
            each(lambda g: f"{measured(g.noise_ratio, digits=2)} ({g.verdict})"),
            "d is the template's distance from a "
            f"{'straight line' if shapes.points.shape[2] == 3 else 'single point'}. "
            f"The bias is negligible below {THRESHOLDS[0]} and needs correcting above {THRESHOLDS[1]}.",
        ),
    ]
    if farthest:
        text = (
            f"{measured(farthest['distance'], unit, 4)} ({measured(farthest['corrected_distance'], unit, 4)} corrected)"
        )
        found.append(
            Figure("Group distance", text, f"Between {' and '.join(farthest['groups'])}, {over}. It is not a test.")
        )
    return found


def tables(
    cohort: Cohort,
    shapes: CorrespondingPoints,
    members: dict[str, Indices],
    fits: dict[str, GroupFit],
    pairs: list[Pair],
) -> list[Table]:
    """Groups, specimens and, for landmarks, the templates' coordinates."""
    rows: list[list[Cell]] = [[name, *(getattr(fit.summary, c) for c in _GROUP_COLUMNS)] for name, fit in fits.items()]
    found = [Table("groups", "Groups", ["group", *_GROUP_COLUMNS], rows)]
    if len(pairs) > 1:
        rows = [[*pair["groups"], pair["distance"], pair["corrected_distance"]] for pair in pairs]
        found.append(
            Table("group-distances", "Distances between groups", ["first", "second", "distance", "corrected"], rows)
        )
    group, distance = np.empty(len(cohort), object), np.empty(len(cohort))
    for name, indices in members.items():
        group[indices], distance[indices] = name, fits[name].distances
    columns = {
        "specimen": [specimen.name for specimen in cohort.specimens],
        "group": group.tolist(),
        "centroid_size": np.linalg.norm(
            shapes.points - shapes.points.mean(axis=1, keepdims=True), axis=(1, 2)
        ).tolist(),
        "distance_to_template": distance.tolist(),
        **reporting.specimen_columns(shapes),
    }
    found.append(
        Table("specimens", "Specimens", list(columns), [list(row) for row in zip(*columns.values(), strict=True)])
    )
    if shapes.cells is None:
        axes = ("ras" if shapes.placed else "xyz")[: shapes.points.shape[2]]
        rows = [
            [name, landmark, *numbers]
            for name, fit in fits.items()
            for landmark, numbers in zip(
                shapes.names,
                np.column_stack([fit.summary.template, fit.summary.corrected, fit.summary.variability]).tolist(),
                strict=True,
            )
        ]
        header = ["group", "landmark", *axes, *(f"corrected_{axis}" for axis in axes), "variability"]
        found.append(Table("template", "Template coordinates", header, rows))
    return found


def plots(fits: dict[str, GroupFit], shapes: CorrespondingPoints, scale: bool) -> list[Plot]:
    """Where each group stands on the curve of bias against noise, and the specimens' distances."""
    unit, found, curves = f" ({shapes.unit})" if shapes.unit else "", [], []
    ratios = [fit.summary.noise_ratio for fit in fits.values() if fit.summary.noise_ratio > 0]
    ends = np.array([min([0.01, *ratios]) / 1.3, max([1.0, *ratios]) * 1.3])
    for index, (name, fit) in enumerate(fits.items()):
        if (share := 100 * fit.summary.bias_norm / fit.summary.size) > 0:
            ratio, colour = fit.summary.noise_ratio, colour_for(index)
            curves.append(Series("line", ends, share * (ends / ratio) ** 2, colour=colour))
            curves.append(Series("points", np.array([ratio]), np.array([share]), name, colour))
    if curves:
        edges, colours = [float(ends[0]), *THRESHOLDS, float(ends[1])], (PALETTE[2], PALETTE[6], PALETTE[5])
        bands = [Band(edges[i], edges[i + 1], VERDICTS[i], colours[i]) for i in range(3)]
        caption = "The dot is this cohort; the line is the bias at other noise levels, to second order in σ."
        title = "Bias of shape against noise" if scale else "Bias against noise"
        found.append(
            Plot(
                "bias",
                title,
                "Noise over distance to the singularity, σ / d",
                "Bias (% of size)",
                curves,
                bands,
                True,
                caption,
            )
        )
    series = [
        Series("histogram", fit.distances, label=name, colour=colour_for(i))
        for i, (name, fit) in enumerate(fits.items())
    ]
    caption = "A specimen far to the right is unusual, or has an error in it."
    return [
        *found,
        Plot(
            "distances",
            "Spread about the template",
            f"Distance to the template{unit}",
            "Specimens",
            series,
            caption=caption,
        ),
    ]


def methods(settings: TemplateSettings, shapes: CorrespondingPoints) -> str:
    """The analysis, as a methods paragraph states it."""
    sigma = (
        "estimated from the Procrustes residuals"
        if settings.sigma is None
        else f"set to {measured(settings.sigma, shapes.unit)}"
    )
    if shapes.cells is not None:
        sigma += " and acting on the number of independent points that its correlation length implies"
    return (
        f"The template{f' of each value of {settings.group}' if settings.group else ''} is the Fréchet mean "
        "by generalised "
        f"Procrustes analysis, {'with' if settings.scale else 'without'} scaling and without reflections. "
        "Its asymptotic "
        f"bias was computed in closed form, with the noise σ {sigma}, and corrected by the {settings.correct} "
        "bootstrap "
        f"(seed {settings.seed}), following Miolane, Holmes and Pennec, “Template shape estimation: correcting an "
        "asymptotic bias”, SIAM Journal on Imaging Sciences, 2017."
    )
