"""Text files as people save them: encodings, missing values and numbers."""

import codecs
import math
import re
from pathlib import Path

from ..errors import InputError

MISSING = frozenset({"", "na", "n/a", "nan", "null", "#n/a", ".", "?", "-", "--"})
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, warnings: list[str] | None = None) -> str:
    """A file's text, with ``\\n`` line ends. Text that is not Unicode is read as Western European, with a warning."""
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2] and len(data) > 1:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
        if warnings is not None:
            warnings.append(
                f"{path.name} is not in UTF-8 and was read as Windows-1252. If letters look wrong, save it as UTF-8."
            )
    if "\0" in text:
        raise InputError("It is not a text file.")
    # Among line feeds, a lone carriage return is a stray: Slicer leaves them inside the rows of some fcsv files.
    return text.replace("\r", "" if "\n" in text else "\n").rstrip("\x1a")


def is_missing(text: str) -> bool:
    """Whether a cell is one of the usual spellings of a missing value."""
    return text.strip().casefold() in MISSING


def is_number(text: str) -> bool:
    """Whether ``to_number`` reads a finite number from the text."""
    return bool(_NUMBER.fullmatch(plain := text.strip().replace("−", "-"))) and math.isfinite(float(plain))


def to_number(text: str) -> float:
    """The number in a cell, or NaN if it is missing."""
    if is_number(text):
        return float(text.replace("−", "-"))
    if is_missing(text):
        return math.nan
    raise InputError(f"'{text[:40]}' is not a number.")
