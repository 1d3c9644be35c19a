"""Readers of label maps and images: NIfTI, NRRD, Slicer's seg.nrrd, MetaImage and FreeSurfer's MGZ."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from ..geometry.mesh import Mesh
from .formats import shape_suffix
from .limits import BEST_COMPRESSION, MOST_VOXELS, check_claim, stored_bytes
from .shapes import LPS_TO_RAS, LabelMap, Observation, Segment


@dataclass(frozen=True, eq=False)
class Volume(Observation):
    """A grey-level image, (i, j, k), with the ``affine`` that takes (i, j, k, 1) to RAS millimetres."""

    voxels: Floats
    affine: Floats
    kind: ClassVar[str] = "images"

    def describe(self) -> dict[str, Any]:
        size = " × ".join(map(str, self.voxels.shape))
        return {
            "points": int(np.prod(self.voxels.shape[:3])),
            "dimension": 3,
            "summary": f"{self.kind} of {size} voxels",
        }

    def preview(self) -> Mesh:
        """The edges of the image's box."""
        corners = np.indices((2, 2, 2)).reshape(3, -1).T * self.voxels.shape[:3] - 0.5
        edges = [(corner, corner | bit) for corner in range(8) for bit in (1, 2, 4) if not corner & bit]
        return Mesh(corners @ self.affine[:3, :3].T + self.affine[:3, 3], np.array(edges))


class VolumeSeries(Volume):
    """An image with several values per voxel, (i, j, k, values), such as a diffusion scan."""

    kind: ClassVar[str] = "4D images"


def read_image(path: Path) -> LabelMap | Volume:
    """A label map if the voxels look like labels, else an image. Spacing, direction and origin are honoured."""
    voxels, affine, segments = read_voxels(path)
    if len(voxels) > 1 and not segments:
        return VolumeSeries(np.moveaxis(voxels, 0, -1), affine)
    labels = as_labels(voxels)
    return Volume(voxels[0], affine) if labels is None else LabelMap(labels, affine, segments)


def read_voxels(path: Path) -> tuple[Floats, Floats, tuple[Segment, ...]]:
    """A file's voxels as they are stored, (layer, i, j, k), with their affine and any segments."""
    voxels, affine, segments = (_read_freesurfer if path.suffix.lower() in (".mgz", ".mgh") else _read_itk)(path)
    if not np.isfinite(affine).all() or np.linalg.matrix_rank(affine[:3, :3]) < 3:
        raise InputError("Its header gives the voxels no valid size or direction.")
    if voxels.dtype.kind not in "iubf":
        raise InputError(f"Its voxels are of the type {voxels.dtype}, not plain numbers.")
    return voxels, affine, segments


def as_labels(voxels: Floats) -> Indices | None:
    """The voxels as integers; None for fractions, or for many values that change from one voxel to the next."""
    if voxels.dtype.kind == "f":
        voxels = np.nan_to_num(voxels)
        rounded = np.rint(voxels)
        if np.abs(voxels - rounded).max() > 1e-3 or np.abs(rounded).max() >= 2**31:
            return None
        voxels = rounded.astype(np.int32)
    inside = voxels[:, 1:] != 0
    patchy = (inside & (voxels[:, 1:] == voxels[:, :-1])).sum() < inside.sum() / 2
    return None if patchy and len(np.unique(voxels)) > 32 else voxels


def _check_size(path: Path, size: tuple[int, ...], bytes_each: int, header: int = 0) -> None:
    """Before reading: ITK allocates what a header claims, and fills what a short NIfTI file lacks with zeros."""
    if len(size) < 3 or min(size) < 1:
        raise InputError(f"It is a {' × '.join(map(str, size))} image, not a 3D volume.")
    if np.prod(size, dtype=float) > MOST_VOXELS:
        raise InputError(f"Its header claims {' × '.join(map(str, size))} voxels; the limit is {MOST_VOXELS:,}.")
    needed, suffix = header + int(np.prod(size)) * bytes_each, shape_suffix(path)
    if suffix in (".nii", ".nii.gz", ".mgz", ".mgh"):
        check_claim(needed, stored_bytes(path, needed), f"{' × '.join(map(str, size))} voxels")
    elif suffix not in (".nhdr", ".mhd"):
        check_claim(needed, BEST_COMPRESSION * path.stat().st_size, f"{' × '.join(map(str, size))} voxels")


def _read_freesurfer(path: Path) -> tuple[Floats, Floats, tuple[Segment, ...]]:
    import nibabel

    try:
        image = nibabel.load(path)
        _check_size(path, tuple(map(int, image.shape)), image.get_data_dtype().itemsize)
        voxels = np.moveaxis(np.asanyarray(image.dataobj).reshape(*image.shape[:3], -1), -1, 0)
        return voxels, np.array(image.affine, np.float64), ()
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
        bits, header = (
            int(float(reader.GetMetaData(key))) if reader.HasMetaDataKey(key) and ".nii" in path.name else 0
            for key in ("bitpix", "vox_offset")
        )
        _check_size(path, reader.GetSize(), max(bits // 8, 1), header)
        image = reader.Execute()
    except RuntimeError as error:
        beside = ", or its data file is not beside it" * (shape_suffix(path) in (".nhdr", ".mhd"))
        raise InputError(f"It is cut short, damaged or not an image{beside}.") from error
    keys = {key: image.GetMetaData(key) for key in image.GetMetaDataKeys() if key.startswith("Segment")}
    layers, dimension = image.GetNumberOfComponentsPerPixel(), image.GetDimension()
    segments = _segments(keys, layers)
    affine = np.eye(4)
    affine[:3, :3] = np.reshape(image.GetDirection(), (dimension, dimension))[:3, :3] * image.GetSpacing()[:3]
    affine[:3, 3] = image.GetOrigin()[:3]
    affine[:3] *= LPS_TO_RAS[:, None]
    voxels = sitk.GetArrayFromImage(image).reshape(-1, *image.GetSize()[2::-1], layers)  # (time, k, j, i, layer)
    return voxels.transpose(0, 4, 3, 2, 1).reshape(-1, *image.GetSize()[:3]), affine, segments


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
