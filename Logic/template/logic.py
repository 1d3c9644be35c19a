"""``TemplateLogic``: from a cohort to each group's template and its bias."""

import itertools
from typing import Any

import numpy as np

from ..arrays import Indices
from ..correspondence import reporting
from ..correspondence.points import CorrespondingPoints, corresponding_points
from ..data.cohort import Cohort
from ..data.transfer import checksums
from ..errors import InputError
from ..geometry.procrustes import LandmarkSpace
from ..parallel import threads
from ..progress import Progress, portion, silent
from ..wording import counted, listed
from . import overlays, presentation
from .estimate import Frame, GroupFit, fit_group, norm_factor
from .result import TemplateResult
from .settings import TemplateSettings


class TemplateLogic:
    """The Fréchet mean of each group by Procrustes analysis, with a check of its bias and a correction.

    Parameters
    ----------
    settings : TemplateSettings, optional
        By default the whole cohort is one group, size is kept, and σ is estimated.

    Examples
    --------
    >>> result = TemplateLogic(TemplateSettings(group="group")).run(load_cohort("cohort.csv"))
    >>> result.groups["control"].verdict
    'negligible'
    """

    def __init__(self, settings: TemplateSettings | None = None) -> None:
        self.settings = settings or TemplateSettings()

    def run(self, cohort: Cohort | Any, progress: Progress | None = None) -> TemplateResult:
        """Analyse a cohort, or an array of landmarks of shape (specimens, landmarks, 2 or 3).

        ``progress(fraction, message)`` is called along the way; an exception from it ends the run.
        """
        cohort = cohort if isinstance(cohort, Cohort) else Cohort.from_arrays(cohort)
        progress = progress or silent
        members = _members(cohort, self.settings.group)
        with threads(self.settings.threads):
            shapes = corresponding_points(cohort, self.settings, portion(progress, 0.0, 0.95))
            frame, fits = self._frame(shapes), dict[str, GroupFit]()
            for name, rows in members.items():
                progress(0.95 + 0.05 * len(fits) / len(members), "Estimating the template and its bias")
                random = np.random.default_rng(self.settings.seed)
                fits[name] = fit_group(shapes.points[rows], shapes.cells, frame, self.settings, random)
            return self._result(cohort, shapes, members, fits)

    def _frame(self, shapes: CorrespondingPoints) -> Frame:
        """Templates lie on the first specimen that is not a mirror image; those of unitless numbers are centred."""
        _, point_count, dimension = shapes.points.shape
        fewest = 3 if dimension == 3 or self.settings.scale else 2
        if point_count < fewest:
            raise InputError(f"This template needs at least {fewest} landmarks, but has {point_count}.")
        centred, first = LandmarkSpace().project(shapes.points), int(shapes.mirrored.argmin())
        centre = shapes.points[first].mean(axis=0) if shapes.placed else np.zeros(dimension)
        return Frame(centred[first], centre, float(np.linalg.norm(centred, axis=(1, 2)).mean()))

    def _result(
        self, cohort: Cohort, shapes: CorrespondingPoints, members: dict[str, Indices], fits: dict[str, GroupFit]
    ) -> TemplateResult:
        groups, aligned = {name: fit.summary for name, fit in fits.items()}, np.empty_like(shapes.points)
        for name, rows in members.items():
            aligned[rows] = fits[name].aligned
        space, factor = LandmarkSpace(), norm_factor(aligned.shape[1], shapes.cells)
        pairs = [
            {
                "groups": [first, second],
                "distance": factor * space.distance(*space.project(np.stack([a.template, b.template]))),
                "corrected_distance": factor * space.distance(*space.project(np.stack([a.corrected, b.corrected]))),
            }
            for (first, a), (second, b) in itertools.combinations(groups.items(), 2)
        ]
        farthest = max(pairs, key=lambda pair: pair["distance"], default=None)  # type: ignore[arg-type, return-value]
        notes = [f"Group {name}: {note}" if len(fits) > 1 else note for name, fit in fits.items() for note in fit.notes]
        drawn, views = overlays.describe(cohort, shapes, members, fits)
        return TemplateResult(
            analysis="template",
            title="Template and bias check",
            headline=presentation.headline(groups, farthest, shapes),
            values={
                "group_distance": farthest["distance"] if farthest else None,
                "group_distances": pairs,
                **reporting.values(cohort, shapes),
                "groups": {name: group.to_json() for name, group in groups.items()},
            },
            settings=self.settings.to_dict(),
            inputs=checksums(cohort),
            arrays={"aligned": aligned, **reporting.arrays(shapes)},
            warnings=notes + reporting.warnings(cohort, shapes),
            problems=shapes.problems,
            offers=reporting.offers(shapes),
            figures=presentation.figures(groups, farthest, shapes) + reporting.figures(shapes),
            tables=presentation.tables(cohort, shapes, members, fits, pairs),
            plots=presentation.plots(fits, shapes, self.settings.scale) + reporting.plots(shapes),
            overlays=drawn,
            views=views,
            methods=f"{reporting.methods(shapes)} {presentation.methods(self.settings, shapes)}",
        )


#: More groups than this are surely a column of identifiers or measurements.
MOST_GROUPS = 100


def _members(cohort: Cohort, column: str | None) -> dict[str, Indices]:
    """The rows of each group, in order of first appearance."""
    if len(cohort) < 2:
        raise InputError(f"A template needs at least 2 specimens, but the cohort has {len(cohort)}.")
    if column is None:
        return {"all": np.arange(len(cohort))}
    members: dict[str, list[int]] = {}
    for row, value in enumerate(cohort.column(column)):
        members.setdefault(value, []).append(row)
    if blank := members.get(""):
        names = listed((cohort.specimens[row].name for row in blank), 4)
        raise InputError(
            f"Column '{column}' is empty for {counted(len(blank), 'specimen')} ({names}). Fill it in or remove them."
        )
    if len(members) > MOST_GROUPS:
        raise InputError(
            f"Column '{column}' has {len(members):,} different values. Group by one with at most {MOST_GROUPS}."
        )
    if single := [f"'{name}'" for name, rows in members.items() if len(rows) < 2]:
        raise InputError(
            f"A template needs at least 2 specimens, but in column '{column}' only one has {listed(single, 4)}. "
            "Correct a misspelt group, or remove those rows."
        )
    return {name: np.array(rows) for name, rows in members.items()}
