"""From a cohort's rows to subjects, each with visits in order of age, each with the same structures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..correspondence.surfaces import limit_detail
from ..data.cohort import Cohort
from ..data.loading import Problem, load_shapes, summarise
from ..data.shapes import Landmarks
from ..data.text import is_number, to_number
from ..errors import InputError
from ..geometry.mesh import Mesh
from ..progress import Progress
from ..wording import counted, listed
from .anatomy import Part, Shape
from .settings import VisitSettings


@dataclass(frozen=True)
class Subject:
    """One subject's visits."""

    name: str
    ages: Floats
    shapes: list[Shape]
    rows: list[int]  #: each visit's first row in the cohort
    fields: dict[str, str]  #: the columns that have one value for all its visits
    #: After alignment, (visits, d + 1, d): [x, 1] @ this takes a point back to where that visit's file has it.
    placements: Floats | None = None


@dataclass(frozen=True)
class Visits:
    """A longitudinal cohort, as it was read."""

    cohort: Cohort
    subjects: list[Subject]
    structures: tuple[str, ...]
    kind: str
    unit: str
    landmarks: tuple[str, ...]
    problems: list[Problem]
    notes: list[str]

    @property
    def shapes(self) -> list[Shape]:
        """Every visit of every subject."""
        return [shape for subject in self.subjects for shape in subject.shapes]

    @property
    def warnings(self) -> list[str]:
        """The notes on the cohort, then the problems of its rows."""
        return self.notes + summarise(self.cohort, self.problems)

    def with_shapes(self, shapes: Iterable[Shape]) -> "Visits":
        """The same visits with other shapes, given in the order of ``shapes``."""
        remaining = iter(shapes)
        return replace(self, subjects=[replace(s, shapes=[next(remaining) for _ in s.ages]) for s in self.subjects])


def _refuse_rows(cohort: Cohort, rows: list[int], problem: str, advice: str) -> None:
    if rows:
        names = listed((cohort.specimens[row].name for row in rows), 4)
        raise InputError(f"{problem} for {counted(len(rows), 'specimen')} ({names}). {advice}")


def schedule(cohort: Cohort, *, one_subject: bool = False) -> dict[str, dict[float, dict[str, int]]]:
    """By subject, age and structure, the row of the cohort. With ``one_subject``, subjects need not be named."""
    if not len(cohort):
        raise InputError("The cohort is empty. Add a table with the columns subject, age and file.")
    columns = {column.casefold() for column in cohort.columns}
    if missing := [name for name in ("subject", "age")[one_subject:] if name not in columns]:
        raise InputError(
            "A longitudinal analysis needs each visit's subject and age, but the cohort has no "
            f"{' or '.join(missing)}. "
            "Add a table with the columns subject, age and file, or name other columns (--subject-column, "
            "--age-column)."
        )
    names = cohort.column("subject") if "subject" in columns else [""] * len(cohort)
    names = ["subject"] * len(cohort) if one_subject and not any(names) else names
    ages = cohort.column("age")
    _refuse_rows(cohort, [r for r, name in enumerate(names) if not name], "The subject is missing", "Fill it in.")
    bad = [row for row, age in enumerate(ages) if not is_number(age)]
    _refuse_rows(cohort, bad, "The age is missing or not a number", "Give it in years, or remove those rows.")
    structures = cohort.column("structure") if "structure" in columns else [""] * len(cohort)
    found: dict[str, dict[float, dict[str, int]]] = {}
    for row, (name, age, structure) in enumerate(zip(names, ages, structures, strict=True)):
        if (first := found.setdefault(name, {}).setdefault(to_number(age), {}).setdefault(structure, row)) != row:
            raise InputError(
                f"Rows {first + 1} and {row + 1} are both subject {name} at age {age}. Give the ages more precisely, "
                "remove one, or tell different structures apart in a column 'structure'."
            )
    wanted = set(structures)
    partial = [min(rows.values()) for own in found.values() for rows in own.values() if set(rows) != wanted]
    _refuse_rows(cohort, partial, "A structure is missing at the visit", f"Each visit needs {listed(sorted(wanted))}.")
    return found


def read_visits(cohort: Cohort, settings: VisitSettings, progress: Progress, *, one_subject: bool = False) -> Visits:
    """Read and check every visit."""
    plan = schedule(cohort, one_subject=one_subject)
    listed_structures = sorted(next(iter(next(iter(plan.values())).values())))
    if settings.structures and len(listed_structures) > 1:
        raise InputError("The cohort's column 'structure' names the structures already; leave out --structures.")
    if len(set(settings.structures)) < len(settings.structures):
        raise InputError("A structure is named twice (--structures).")
    names = settings.structures or tuple(listed_structures)
    parts: list[dict[int, Part]] = []
    problems, notes, labels, kinds, unit = list[Problem](), list[str](), list[str](), list[str](), "mm"
    for index, name in enumerate(names):
        column = listed_structures[0] if settings.structures else name
        rows = sorted(visit[column] for own in plan.values() for visit in own.values())
        loaded = load_shapes(
            replace(cohort, specimens=[cohort.specimens[row] for row in rows]),
            label=tuple(name.split("+")) if settings.structures else settings.label,
            landmarks=settings.landmarks,
            reduce=lambda mesh: limit_detail(mesh, 400),
            progress=lambda share, text, done=index: progress((done + share) / len(names), text),  # type: ignore[misc]
        )
        loaded = replace(loaded, cohort=cohort, problems=[p._replace(row=rows[p.row]) for p in loaded.problems])
        loaded.require_no_errors()
        if not isinstance(first := loaded.shapes[0], Landmarks | Mesh):
            raise InputError(f"This analysis takes landmarks, meshes or segmentations, not {loaded.kind}.")
        if (settings.label or settings.structures) and loaded.kind != "segmentations":
            raise InputError(f"Labels were chosen, but the cohort holds {loaded.kind}, which have none.")
        if isinstance(first, Landmarks):
            points = np.stack([shape.points for shape in loaded.shapes if isinstance(shape, Landmarks)])
            own = [Part(one, None) for one in (points if points[..., 2:].any() else points[..., :2])]
            labels, unit = labels + list(first.names), first.unit
        else:
            own = [Part.of(shape) for shape in loaded.shapes if isinstance(shape, Mesh)]
        parts.append(dict(zip(rows, own, strict=True)))
        # Times may be counted from an event, so a negative one is no fault here.
        problems += [problem for problem in loaded.problems if not problem.text.startswith("Its age")]
        notes, kinds = notes + loaded.notes, [*kinds, loaded.kind]
    if len({next(iter(own.values())).family for own in parts}) > 1:
        raise InputError(f"The structures must be of one kind and dimension, but they are {listed(kinds)}.")
    subjects = []
    for name, own_plan in plan.items():
        ages = sorted(own_plan)
        visits = [[own_plan[age][s] for s in listed_structures] * max(1, len(settings.structures)) for age in ages]
        shapes = [tuple(own[row] for own, row in zip(parts, rows, strict=True)) for rows in visits]
        fields = _constant_fields(cohort, [row for rows in visits for row in rows])
        subjects.append(Subject(name, np.array(ages), shapes, [rows[0] for rows in visits], fields))
    problems += _stray_ages(subjects)
    problems, notes = sorted(set(problems)), list(dict.fromkeys(notes))
    return Visits(cohort, subjects, names if len(names) > 1 else ("",), kinds[0], unit, tuple(labels), problems, notes)


def _stray_ages(subjects: list[Subject]) -> list[Problem]:
    low, middle, high = np.percentile(np.concatenate([subject.ages for subject in subjects]), [10, 50, 90])
    return [
        Problem(row, "warning", f"Its age, {age:g}, is far from all the others. Is it mistyped, or in another unit?")
        for subject in subjects
        for row, age in zip(subject.rows, subject.ages, strict=True)
        if abs(age - middle) > 4 * (high - low) > 0
    ]


def _constant_fields(cohort: Cohort, rows: list[int]) -> dict[str, str]:
    values: dict[str, set[str]] = {}
    for row in rows:
        for column, value in cohort.specimens[row].fields.items():
            if value and column.casefold() not in ("subject", "age", "structure", "visit"):
                values.setdefault(column, set()).add(value)
    return {column: own.pop() for column, own in values.items() if len(own) == 1}
