"""Mesh files: vtk, vtp, stl, ply and obj. Untagged coordinates are LPS, as in Slicer."""

import re
from pathlib import Path
from typing import Any

from vtkmodules import vtkIOGeometry, vtkIOLegacy, vtkIOPLY, vtkIOXML
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from ..errors import InputError
from ..geometry.mesh import Mesh
from .limits import check_mesh
from .polydata import to_mesh, to_polydata
from .shapes import LPS_TO_RAS
from .vtk_messages import captured_messages

_READERS = {
    ".vtk": vtkIOLegacy.vtkDataSetReader,
    ".vtp": vtkIOXML.vtkXMLPolyDataReader,
    ".stl": vtkIOGeometry.vtkSTLReader,
    ".ply": vtkIOPLY.vtkPLYReader,
    ".obj": vtkIOGeometry.vtkOBJReader,
}


def read_polydata(path: Path) -> tuple[Any, bool]:
    """A file's polydata as it is stored, and whether it is tagged as RAS."""
    check_mesh(path)
    with path.open("rb") as file:
        head = file.read(2048)
    reader = _READERS[path.suffix.lower()]()
    reader.SetFileName(str(path))
    with captured_messages() as messages:
        reader.Update()
    data = reader.GetOutput()
    # A truncated legacy file only draws a warning, and leaves the unread coordinates as garbage.
    faults = [text for is_error, text in messages if is_error or re.search("error reading|premature", text, re.I)]
    if faults or data is None:
        raise InputError(
            f"It is damaged or not a {path.suffix[1:]} mesh" + (f" ({faults[0][:160]})." if faults else ".")
        )
    if data.IsA("vtkImageData"):
        raise InputError("It holds an image, not a mesh. Save label maps as NRRD or NIfTI.")
    tag = data.GetFieldData().GetAbstractArray("SPACE")
    if not data.IsA("vtkPolyData"):
        surface = vtkGeometryFilter()
        surface.SetInputData(data)
        surface.Update()
        data = surface.GetOutput()
    if tag is not None and tag.GetNumberOfValues():
        return data, bool(tag.GetVariantValue(0).ToString() == "RAS")
    return data, b"SPACE=RAS" in head


def read_mesh(path: Path) -> Mesh:
    """A surface or a curve, in RAS."""
    polydata, is_ras = read_polydata(path)
    mesh = to_mesh(polydata)
    return mesh if is_ras else mesh.moved(mesh.vertices * LPS_TO_RAS[: mesh.dimension])


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write a vtp file in LPS, tagged as Slicer tags its own."""
    polydata = to_polydata(mesh.vertices * LPS_TO_RAS[: mesh.dimension], mesh.cells)
    tag = vtkStringArray()
    tag.SetName("SPACE")
    tag.InsertNextValue("LPS")
    polydata.GetFieldData().AddArray(tag)
    writer = vtkIOXML.vtkXMLPolyDataWriter()
    writer.SetInputData(polydata)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()  # Python writes the file, so that a full disk is an exception
    writer.Write()
    path.write_text(writer.GetOutputString(), "utf-8")
