"""Numbers and lists as they appear in sentences."""

import math
from collections.abc import Iterable
from typing import SupportsInt

DISCLAIMER = "ShapeStats is for research, not for diagnosis."


def counted(count: SupportsInt, noun: str) -> str:
    """``"1 voxel"``, ``"12 voxels"``."""
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """``"a, b and c"``, or for a long list ``"a, b, c and 12 more"``."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words) or "none"


def measured(value: float, unit: str = "", digits: int = 3) -> str:
    """A number to ``digits`` significant digits, without an exponent where that is readable, and its unit."""
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits}g} {unit}".strip()
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f} {unit}".strip()


def cell_text(value: object) -> str:
    """A table's cell as it is shown; the CSV file has every digit."""
    return "" if value is None else measured(value, digits=4) if isinstance(value, float) else str(value)


def time_left(seconds: float) -> str:
    """``"about 40 s left"``, ``"about 3 min left"``."""
    if seconds < 55:
        return f"about {5 * max(1, math.ceil(seconds / 5))} s left"
    return f"about {round(seconds / 60)} min left" if seconds < 5400 else f"about {seconds / 3600:.1f} h left"


def own_fault(error: BaseException) -> str:
    """What to tell the user of an exception that was not meant for them."""
    return f"ShapeStats met a fault of its own ({type(error).__name__}: {error}). Please report it."
