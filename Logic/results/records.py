"""A result's dataclasses of numbers and small arrays, as they stand in ``result.json``."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def to_entry(record: Any) -> dict[str, Any]:
    """The fields by name, with arrays as lists."""
    return {name: np.asarray(value).tolist() for name, value in vars(record).items()}


def from_entry(kind: type[Record], entry: dict[str, Any]) -> Record:
    """The inverse of ``to_entry``. Keys that are no field, as a later release may add, are passed over."""
    known = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{key: np.array(v) if isinstance(v, list) else v for key, v in entry.items() if key in known})
