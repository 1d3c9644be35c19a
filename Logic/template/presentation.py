"""The template analysis in words, tables and plots."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..correspondence import reporting
from ..correspondence.points import CorrespondingPoints
from ..geometry.procrustes import LandmarkSpace
from ..results.parts import PALETTE, Band, Cell, Figure, Plot, Series, Table, colour_for
from ..wording import measured
from . import overlays
from .bias import THRESHOLDS, VERDICTS
from .estimate import GroupFit
from .result import GroupTemplate
from .section import Fitted, Section
from .settings import TemplateSettings

Pair = dict[str, Any]

PAPER = (
    "Miolane, Holmes and Pennec, “Template shape estimation: correcting an asymptotic bias”, "
    "SIAM Journal on Imaging Sciences, 2017"
)
_SIGMA_NOTES = {
    "given": "As given.",
    "replicates": "From the repeated digitisations.",
    "residuals": "Estimated from the cohort's spread, which includes real variation: an upper bound.",
}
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
    "correction_norm",
    "recommended_correction",
    "mean_curvature",
    "radius_of_gyration",
    "corrected_radius_of_gyration",
)


def templates(fitted: Fitted) -> tuple[Section, list[str]]:
    """The templates and their bias, and the names of the two that are farthest apart."""
    cohort, shapes, fits, unit = fitted.cohort, fitted.shapes, fitted.fits, fitted.shapes.unit
    groups, aligned, space = {n: fit.summary for n, fit in fits.items()}, np.empty_like(shapes.points), LandmarkSpace()
    for name, rows in fitted.members.items():
        aligned[rows] = fits[name].aligned
    pairs = group_pairs(
        {name: space.project(np.stack([group.template, group.corrected])) for name, group in groups.items()},
        lambda first, second: fitted.factor * space.distance(first, second),
    )
    farthest = max(pairs, key=lambda pair: pair["distance"], default=None)
    notes = [f"Group {name}: {note}" if len(fits) > 1 else note for name, fit in fits.items() for note in fit.notes]
    drawn, views = overlays.describe(cohort, shapes, fitted.members, fits)
    mixed = ("The cohort mixes mirror images, so this template is distorted. ") * bool(
        (shapes.mirrored & ~shapes.reflected).any()
    )
    over = "over all landmarks together" if shapes.cells is None else "per point of the shape"
    singularity = "a straight line" if shapes.points.shape[2] == 3 else "a single point"
    radius = Figure(
        "Radius of gyration",
        by_group(
            groups,
            lambda g: (
                f"{measured(g.radius_of_gyration, unit, 4)} "
                f"({measured(g.corrected_radius_of_gyration, unit, 4)} corrected)"
            ),
        ),
        "The root-mean-square distance of the points from their centre, which noise enlarges.",
    )
    section = Section(
        headline=mixed + headline(groups, farthest, unit, 4 if shapes.cells is None else 2),
        methods=f"{reporting.methods(shapes)} {methods(fitted)}",
        values={
            "group_distance": farthest["distance"] if farthest else None,
            "group_distances": pairs,
            **reporting.values(cohort, shapes),
            "groups": {name: group.to_json() for name, group in groups.items()},
        },
        arrays={"aligned": aligned, **reporting.arrays(shapes)},
        warnings=notes + shapes.notes,
        problems=list(shapes.problems),
        offers=reporting.offers(shapes),
        figures=[*figures(groups, farthest, unit, over, singularity), radius, *reporting.figures(shapes)],
        tables=tables(shapes, fits, pairs),
        plots=plots(fits, shapes, fitted.settings.scale) + reporting.plots(shapes),
        overlays=drawn,
        views=views,
    )
    return section, farthest["groups"] if farthest else []


def group_pairs(shapes: dict[str, Floats], distance: Callable[[Floats, Floats], Any]) -> list[Pair]:
    """The distances between groups, each given as its template and its corrected template."""
    return [
        {
            "groups": [first, second],
            "distance": float(distance(a[0], b[0])),
            "corrected_distance": float(distance(a[1], b[1])),
        }
        for (first, a), (second, b) in itertools.combinations(shapes.items(), 2)
    ]


def by_group(groups: dict[str, Any], text: Callable[[Any], str]) -> str:
    """One figure's text for the only group, or for each of the first few."""
    if len(groups) == 1:
        return text(next(iter(groups.values())))
    return "; ".join([f"{name}: {text(group)}" for name, group in groups.items()][:6] + ["…"] * (len(groups) > 6))


def _percent(share: float) -> str:
    return "under 0.001 %" if share < 1e-5 else measured(100 * share, "%", 2)


def headline(groups: dict[str, GroupTemplate], farthest: Pair | None, unit: str, digits: int) -> str:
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
        text += " The noise is too large to correct for, by either bootstrap."
    elif worst.verdict != VERDICTS[0] and worst.sigma_estimated:
        text += " That counts all variation as error; give the measurement error σ for a firm verdict."
    elif worst.verdict == VERDICTS[2]:
        text += " Use the corrected template."
    elif any(group.bias_norm > group.standard_error > 0 for group in groups.values()):
        text += " With this many specimens it may still exceed the template's standard error."
    if farthest:
        apart = measured(farthest["distance"], unit or "units", digits)
        text += (
            f" The {'' if len(groups) == 2 else 'most different '}templates, "
            f"{' and '.join(farthest['groups'])}, are {apart} apart."
        )
    return text


def figures(
    groups: dict[str, GroupTemplate], farthest: Pair | None, unit: str, over: str, singularity: str
) -> list[Figure]:
    """The headline numbers; the table of groups has them all."""

    def each(text: Callable[[GroupTemplate], str]) -> str:
        return by_group(groups, text)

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
            _SIGMA_NOTES[next(iter(groups.values())).sigma_source],
        ),
        Figure(
            "σ / d",
            each(lambda g: f"{measured(g.noise_ratio, digits=2)} ({g.verdict})"),
            f"d is the template's distance from {singularity}. "
            f"The bias is negligible below {THRESHOLDS[0]} and needs correcting above {THRESHOLDS[1]}.",
        ),
    ]
    if farthest:
        text = (
            f"{measured(farthest['distance'], unit, 4)} ({measured(farthest['corrected_distance'], unit, 4)} corrected)"
        )
        found.append(Figure("Group distance", text, f"Between {' and '.join(farthest['groups'])}, {over}."))
    return found


def group_table(groups: dict[str, GroupTemplate]) -> Table:
    """Each group's numbers."""
    rows: list[list[Cell]] = [[name, *(getattr(group, c) for c in _GROUP_COLUMNS)] for name, group in groups.items()]
    return Table("groups", "Groups", ["group", *_GROUP_COLUMNS], rows)


def specimen_table(fitted: Fitted, section: Section) -> Table:
    """The specimens, with the columns and problems that the whole analysis has gathered in ``section``."""
    cohort, points = fitted.cohort, fitted.shapes.points
    group, distance = np.empty(len(cohort), object), np.empty(len(cohort))
    for name, indices in fitted.members.items():
        group[indices], distance[indices] = name, fitted.fits[name].distances
    columns = {
        "specimen": [specimen.name for specimen in cohort.specimens],
        "group": group.tolist(),
        "centroid_size": np.linalg.norm(points - points.mean(axis=1, keepdims=True), axis=(1, 2)).tolist(),
        "distance_to_template": distance.tolist(),
        **section.columns,
        **reporting.specimen_columns(replace(fitted.shapes, problems=section.problems)),
    }
    return Table("specimens", "Specimens", list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def tables(shapes: CorrespondingPoints, fits: dict[str, GroupFit], pairs: list[Pair]) -> list[Table]:
    """Groups, their distances and, for landmarks, the templates' coordinates."""
    found = [group_table({name: fit.summary for name, fit in fits.items()})]
    rows: list[list[Cell]] = [[*pair["groups"], pair["distance"], pair["corrected_distance"]] for pair in pairs]
    if len(pairs) > 1:
        found.append(
            Table("group-distances", "Distances between groups", ["first", "second", "distance", "corrected"], rows)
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


def methods(fitted: Fitted) -> str:
    """The analysis, as a methods paragraph states it."""
    settings, group = fitted.settings, next(iter(fitted.fits.values())).summary
    return (
        f"The template{f' of each value of {settings.group}' if settings.group else ''} is the Fréchet mean by "
        f"generalised Procrustes analysis, {'with' if settings.scale else 'without'} scaling and without reflections. "
        + bias_methods(settings, group, fitted.shapes.unit)
    )


def bias_methods(settings: TemplateSettings, group: GroupTemplate, unit: str) -> str:
    """How the bias was found and corrected."""
    sigma = {
        "given": f"set to {measured(group.sigma, unit)}",
        "replicates": f"measured as {measured(group.sigma, unit)} from repeated digitisations",
        "residuals": "estimated from the Procrustes residuals",
    }[group.sigma_source]
    if group.noise_length is not None:
        sigma += " and acting on the number of independent points that its correlation length implies"
    return (
        f"Its asymptotic bias was computed in closed form, with the noise σ {sigma}, and corrected by the "
        f"{settings.correct} bootstrap (seed {settings.seed}), following {PAPER}."
    )
