"""Which reader takes which file. Readers are imported at first use, since they bring heavy libraries."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .cohort import Specimen
from .shapes import Shape

#: File ending, module and reader. An ending comes before any shorter one that it ends with.
READERS = (
    *((suffix, "images", "read_image") for suffix in (".seg.nrrd", ".nii.gz", ".nii", ".nrrd", ".nhdr")),
    *((suffix, "images", "read_image") for suffix in (".mha", ".mhd", ".mgz", ".mgh")),
    *((suffix, "meshes", "read_mesh") for suffix in (".vtk", ".vtp", ".stl", ".ply", ".obj")),
    (".mrk.json", "markups", "read_markups_json"),
    (".json", "markups", "read_markups_json"),
    (".fcsv", "markups", "read_fcsv"),
)
#: Readers of files that define whole cohorts, tried before tables: ending, module and reader. Such a reader returns
#: the file's specimens, or None if the file is not in its format.
COHORT_READERS: tuple[tuple[str, str, str], ...] = ()


def shape_suffix(path: Path) -> str:
    """The ending by which a file is known to hold a shape, in lower case; empty if it has none."""
    return next((suffix for suffix, _, _ in READERS if path.name.lower().endswith(suffix)), "")


def shape_name(path: Path) -> str:
    """A shape file's name without its ending; empty for any other file."""
    return path.name[: -len(shape_suffix(path))]


def bids_fields(path: Path) -> dict[str, str]:
    """The subject and visit in a BIDS name such as ``sub-01_ses-2_dseg.nii.gz``."""
    found = {
        field: re.search(rf"(?:^|_){key}-([A-Za-z0-9]+)", path.name)
        for field, key in (("subject", "sub"), ("visit", "ses"))
    }
    return {field: match[1] for field, match in found.items() if match}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Make any failure to read ``path`` an InputError that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error


def read_specimens(path: Path) -> list[Specimen] | None:
    """The specimens of a file that one of the ``COHORT_READERS`` takes."""
    for suffix, module, reader in COHORT_READERS:
        if path.name.lower().endswith(suffix):
            specimens: list[Specimen] | None = getattr(importlib.import_module(f".{module}", __package__), reader)(path)
            if specimens is not None:
                return specimens
    return None


def read_shape(path: Path) -> Shape:
    """The shape in one file."""
    with reading(path):
        if not path.stat().st_size:
            raise InputError("The file is empty.")
        for suffix, module, reader in READERS:
            if suffix == shape_suffix(path):
                shape: Shape = getattr(importlib.import_module(f".{module}", __package__), reader)(path)
                return shape
        raise InputError(
            f"This kind of file is not supported. Shapes are read from {', '.join(r[0] for r in READERS)}."
        )
