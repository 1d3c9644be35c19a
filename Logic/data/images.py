"""Readers of label maps: NIfTI, NRRD, Slicer's seg.nrrd, MetaImage and FreeSurfer's MGZ."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .formats import shape_suffix
from .shapes import LPS_TO_RAS, LabelMap, Segment

#: Far above a whole-body CT; a header that claims more is refused before anything is allocated.
MOST_VOXELS = 2**32


def read_label_map(path: Path) -> LabelMap:
    """Read a label map, honouring its spacing, direction and origin."""
    voxels, affine, segments = (_read_freesurfer if path.suffix.lower() in (".mgz", ".mgh") else _read_itk)(path)
    if not np.isfinite(affine).all() or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise InputError("Its header gives the voxels no valid size or direction.")
    return LabelMap(as_labels(voxels), affine, segments)


def as_labels(voxels: Floats) -> Indices:
    """(layer, i, j, k) voxels as integers. Grey levels and probabilities are refused."""
    advice = "Segment or threshold it first, for instance in Slicer's Segment Editor."
    if voxels.dtype.kind == "f":
        voxels = np.nan_to_num(voxels)
        rounded = np.rint(voxels)
        if np.abs(voxels - rounded).max() > 1e-3 or np.abs(rounded).max() >= 2**31:
            raise InputError(f"It holds fractions, so it is an image or a probability map, not a label map. {advice}")
        voxels = rounded.astype(np.int32)
    elif voxels.dtype.kind not in "iub":
        raise InputError(f"It holds values of type {voxels.dtype}, not labels.")
    inside = voxels[:, 1:] != 0
    if (inside & (voxels[:, 1:] == voxels[:, :-1])).sum() < inside.sum() / 2 and len(np.unique(voxels)) > 32:
        raise InputError(f"It holds grey levels, not labels. {advice}")
    return voxels


def _check_size(size: tuple[int, ...]) -> None:
    if len(size) < 3 or min(size[:3]) < 1 or any(extra > 1 for extra in size[3:]):
        raise InputError(f"It is a {' × '.join(map(str, size))} image; a label map must be one 3D volume.")
    if np.prod(size, dtype=float) > MOST_VOXELS:
        raise InputError(f"Its header claims {' × '.join(map(str, size))} voxels, more than can be read.")


def _read_freesurfer(path: Path) -> tuple[Floats, Floats, tuple[Segment, ...]]:
    import nibabel

    try:
        image = nibabel.load(path)
        _check_size(tuple(map(int, image.shape)))
        return np.asanyarray(image.dataobj).reshape(1, *image.shape[:3]), np.array(image.affine, np.float64), ()
    except InputError:
        raise
    except Exception as error:  # NiBabel lets through whatever gzip, struct and NumPy raise
        raise InputError(f"It is damaged or not a FreeSurfer volume ({error}).") from error


def _read_itk(path: Path) -> tuple[Floats, Floats, tuple[Segment, ...]]:
    import SimpleITK as sitk

    suffix = shape_suffix(path)
    if suffix not in (".nhdr", ".mhd") and not (str(path).isascii() and path.name.endswith(suffix)):
        # ITK knows only lower-case endings, and on Windows only ASCII paths.
        with tempfile.TemporaryDirectory() as folder:
            return _read_with(sitk, shutil.copyfile(path, Path(folder, "image" + suffix)))
    return _read_with(sitk, path)


def _read_with(sitk: Any, path: Path) -> tuple[Floats, Floats, tuple[Segment, ...]]:
    reader = sitk.ImageFileReader()
    reader.SetFileName(str(path))
    try:
        reader.ReadImageInformation()
        _check_size(reader.GetSize())
        image = reader.Execute()
    except RuntimeError as error:
        reason = re.sub(r"^.*?(ERROR|error): *(\w+ ?\(0x\w+\): )?", "", " ".join(str(error).split()))
        raise InputError(f"It is damaged or not an image ({reason[:200]}).") from error
    keys = {key: image.GetMetaData(key) for key in image.GetMetaDataKeys() if key.startswith("Segment")}
    layers, dimension = image.GetNumberOfComponentsPerPixel(), image.GetDimension()
    segments = _segments(keys, layers)
    if layers > 1 and not segments:
        raise InputError(f"Each voxel holds {layers} values, as in a colour image; a label map has one.")
    affine = np.eye(4)
    affine[:3, :3] = np.reshape(image.GetDirection(), (dimension, dimension))[:3, :3] * image.GetSpacing()[:3]
    affine[:3, 3] = image.GetOrigin()[:3]
    affine[:3] *= LPS_TO_RAS[:, None]
    return sitk.GetArrayFromImage(image).reshape(*image.GetSize()[2::-1], layers).T, affine, segments


def _segments(keys: dict[str, str], layers: int) -> tuple[Segment, ...]:
    segments: list[Segment] = []
    while f"Segment{len(segments)}_ID" in keys or f"Segment{len(segments)}_Name" in keys:
        index = len(segments)
        prefix = f"Segment{index}_"
        name = keys.get(prefix + "Name") or keys.get(prefix + "ID", str(index + 1))
        try:  # before Slicer 4.11 each segment had a layer of its own, with the value 1
            segment = Segment(name, int(keys.get(prefix + "LabelValue", 1)), int(keys.get(prefix + "Layer", index)))
        except ValueError as error:
            raise InputError(f"The header's description of segment '{name}' is damaged.") from error
        if not 0 <= segment.layer < layers:
            raise InputError(f"Segment '{name}' is said to be in layer {segment.layer}, which the file does not have.")
        segments.append(segment)
    return tuple(segments)
