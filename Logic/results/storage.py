"""The result folder's format. docs/results.md describes it."""

import datetime
import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.checks import Problem
from ..data.images import Volume
from ..data.shapes import Landmarks
from ..errors import ResultError
from ..progress import Progress, portion
from ..version import __version__
from .encoding import decode, encode
from .folders import INDEX, digests, staged
from .result import Result
from .safe_text import file_stem, write_csv

#: Raise it with any change that an earlier release could not read, and keep reading every earlier version.
FORMAT_VERSION = 1

_IN_INDEX = ("analysis", "headline", "warnings", "settings", "inputs")
_IN_DISPLAY = ("title", "methods", "problems", "offers", "figures", "tables", "plots", "overlays", "views")
_RESERVED = ("product", "format_version", "product_version", "created", "seed", "files", *_IN_INDEX)


def write_result(result: Result, folder: Path, *, report: bool, progress: Progress) -> Path:
    """Write the whole folder beside its destination, then put it in place."""
    from .plots import draw_plot

    if clashes := set(result.values) & set(_RESERVED):
        raise ValueError(f"A result's values cannot be called {sorted(clashes)}.")
    with staged(folder) as staging:
        progress(0.0, "Saving the result")
        np.savez_compressed(staging / "arrays.npz", **result.arrays)  # type: ignore[arg-type]
        display_arrays: dict[str, Floats] = {}
        _write_json(
            staging / "display.json", encode({name: getattr(result, name) for name in _IN_DISPLAY}, display_arrays)
        )
        np.savez(staging / "display.npz", **display_arrays)  # type: ignore[arg-type]
        for table in result.tables:
            write_csv(staging / f"{table.name}.csv", table)
        _write_shapes(result, staging)
        progress(0.2, "Drawing the plots")
        for plot in result.plots:
            (staging / "plots").mkdir(exist_ok=True)
            (staging / "plots" / f"{plot.name}.png").write_bytes(draw_plot(plot))
        if report:
            from .report import write_report

            write_report(result, staging, portion(progress, 0.4, 1.0))
        index = {
            "product": "ShapeStats",
            "format_version": FORMAT_VERSION,
            "product_version": __version__,
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            **{name: getattr(result, name) for name in _IN_INDEX},
            "seed": result.settings["seed"],
            **result.values,
            "files": digests(staging),
        }
        _write_json(staging / INDEX, index, indent=1)
    progress(1.0, "Done")
    return folder


def _write_json(path: Path, value: Any, indent: int | None = None) -> None:
    path.write_text(json.dumps(value, indent=indent, allow_nan=False) + "\n", "utf-8")


def _write_shapes(result: Result, folder: Path) -> None:
    from ..data.markups import write_markups_json
    from ..data.meshes import write_mesh

    taken: dict[str, set[str]] = {}
    for subfolder, name, shape in result.exported_shapes():
        (folder / subfolder).mkdir(exist_ok=True)
        stem = file_stem(name, taken.setdefault(subfolder, set()))
        if isinstance(shape, Landmarks):
            write_markups_json(folder / subfolder / f"{stem}.mrk.json", shape)
        elif isinstance(shape, Volume):
            _write_volume(folder / subfolder / f"{stem}.nii.gz", shape)
        else:
            write_mesh(folder / subfolder / f"{stem}.vtp", shape)


def _write_volume(path: Path, volume: Volume) -> None:
    import nibabel

    image = nibabel.Nifti1Image(np.asarray(volume.voxels, np.float32), volume.affine)
    image.set_qform(volume.affine, "aligned")
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path)


def read_result(folder: Path, result_class: Callable[[str], type[Result]]) -> Result:
    """Open a result folder; ``result_class`` gives the class for an analysis's name."""
    if not (folder / INDEX).is_file():
        raise ResultError(f"{folder} is not a ShapeStats result: it has no {INDEX}.")
    try:
        index = json.loads((folder / INDEX).read_text("utf-8"))
        if index.get("product") != "ShapeStats":
            raise ResultError(f"{folder} is not a ShapeStats result: its {INDEX} is some other program's.")
        if index["format_version"] > FORMAT_VERSION:
            raise ResultError(
                f"{folder} was saved by ShapeStats {index['product_version']} in format "
                f"{index['format_version']}, and this "
                f"is ShapeStats {__version__}, which reads formats up to {FORMAT_VERSION}. "
                "Update ShapeStats to open it."
            )
        display = decode(json.loads((folder / "display.json").read_text("utf-8")), _read_arrays(folder / "display.npz"))
        display["problems"] = [Problem(*problem) for problem in display["problems"]]
        return result_class(index["analysis"])(
            values={name: value for name, value in index.items() if name not in _RESERVED},
            arrays=_read_arrays(folder / "arrays.npz"),
            **{name: index[name] for name in _IN_INDEX},
            **display,
        )
    except OSError as error:
        raise ResultError(f"The result in {folder} cannot be read: {error.strerror} ({error.filename}).") from error
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        RecursionError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise ResultError(f"The result in {folder} is damaged ({type(error).__name__}: {error}).") from error


def _read_arrays(path: Path) -> dict[str, Floats]:
    with path.open("rb") as file:
        return dict(np.load(file, allow_pickle=False))
