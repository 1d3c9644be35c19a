"""A description of a cohort, for ``shapestats inspect`` and the cohort table."""

from typing import Any

import numpy as np

from ..geometry.mesh import Mesh
from .loading import LoadedCohort, summarise
from .shapes import Landmarks, Observation
from .traces import MarkerTrace


def describe(loaded: LoadedCohort) -> dict[str, Any]:
    """The kind of data, its counts and its problems, as JSON. For meshes, ``points`` is the median vertex count."""
    shapes = [shape for shape in loaded.shapes if shape is not None]
    points = [
        shape.vertices if isinstance(shape, Mesh) else shape.points
        for shape in shapes
        if not isinstance(shape, Observation)
    ]
    first = shapes[0] if shapes else None
    description: dict[str, Any] = {
        "kind": loaded.kind,
        "count": len(loaded.cohort),
        "points": int(np.median([len(array) for array in points])) if points else 0,
        "dimension": points[0].shape[1] if points else 0,
        "unit": first.unit if isinstance(first, Landmarks) else "mm",
        "landmarks": list(first.names) if isinstance(first, Landmarks) else [],
        "columns": loaded.cohort.columns,
        "warnings": loaded.notes + summarise(loaded.cohort, loaded.problems),
        "notes": loaded.notes,
        "problems": [problem._asdict() for problem in loaded.problems],
    }
    what = "{points:,} landmarks in {dimension}D" if loaded.kind == "landmarks" else "{kind}"
    frames = [len(shape.points) for shape in shapes if isinstance(shape, MarkerTrace)]
    return {
        **description,
        "summary": what.format(**description),
        **(first.describe() if isinstance(first, Observation) else {}),
        **({"count": sum(frames)} if frames else {}),
    }
