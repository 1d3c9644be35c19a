"""Limits on what is read, far above real use, and checks of a header's claims against its file.

They run before a library allocates anything, so a damaged or hostile file is refused quickly and in little memory.
"""

import gzip
import mmap
import re
import zipfile
import zlib
from pathlib import Path

from ..errors import InputError

MOST_TEXT_BYTES = 2**29
MOST_MESH_BYTES = 2**32
MOST_VOXELS = 2**31
MOST_CELLS = 20_000_000  #: of a workbook's sheet
#: Deflate cannot do better than this, and no file of ours is compressed by anything stronger.
BEST_COMPRESSION = 1100


def check_size(path: Path, most: int) -> int:
    """The file's size, if it is within the limit."""
    if (size := path.stat().st_size) > most:
        raise InputError(f"It has {size / 2**20:,.0f} MiB; the limit for such a file is {most / 2**20:,.0f} MiB.")
    return size


def check_claim(claimed: float, held: float, what: str) -> None:
    """Refuse a header that claims more bytes than the file can hold."""
    if claimed > held:
        raise InputError(f"It is cut short or damaged: its header claims {what}, more than the file holds.")


def check_no_entities(xml: bytes) -> None:
    """XML entities can swell a small file without bound, and no format read here needs them."""
    if re.search(rb"<!(DOCTYPE|ENTITY)", xml.replace(b"\0", b"")):
        raise InputError("It declares XML entities, which are not read.")


def check_workbook(path: Path) -> None:
    """Refuse a workbook that unpacks to too much, or has entities."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_TEXT_BYTES:
            raise InputError(f"It unpacks to more than {MOST_TEXT_BYTES // 2**20} MiB. Save the one sheet as CSV.")
        for member in archive.infolist():
            if member.filename.endswith((".xml", ".rels")):
                check_no_entities(archive.read(member))


def stored_bytes(path: Path, enough: int) -> int:
    """How many bytes a file holds, unpacked if it is gzipped; counting stops at ``enough``."""
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            return path.stat().st_size
    total = 0
    try:
        with gzip.open(path) as file:
            while total <= enough and (piece := len(file.read(2**20))):
                total += piece
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"It is cut short or damaged ({error}).") from error
    return total


def check_mesh(path: Path) -> None:
    """Refuse a mesh file whose counts it cannot back, which VTK would allocate for, or read as garbage."""
    check_size(path, MOST_MESH_BYTES)
    check = {".vtk": _check_vtk, ".vtp": _check_vtp, ".stl": _check_stl, ".ply": _check_ply}.get(path.suffix.lower())
    if check is not None:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            check(data)


def _check_vtk(data: mmap.mmap) -> None:
    sections = rb"\n(?:POINTS|POINT_DATA|CELL_DATA|POLYGONS|LINES|VERTICES|TRIANGLE_STRIPS|CELLS)"
    for numbers in re.findall(sections + rb"((?: +\d{1,30}){1,2})", data):
        count = max(map(int, numbers.split()))
        check_claim(count, len(data), f"{count:,} points or cells")


def _check_vtp(data: mmap.mmap) -> None:
    check_no_entities(data[: max(data.find(b"<VTKFile"), 0)])
    for count in map(int, re.findall(rb'NumberOf(?:Points|Polys|Lines|Verts|Strips|Tuples)="\s*(\d{1,30})', data)):
        check_claim(count, BEST_COMPRESSION * len(data), f"{count:,} points or cells")


def _check_stl(data: mmap.mmap) -> None:
    if b"\0" not in data[:1024] and data[:80].lstrip().lower().startswith(b"solid"):
        if b"endsolid" not in data[-1024:].lower():
            raise InputError("It is cut short: it does not end with 'endsolid'.")
        return
    count = int.from_bytes(data[80:84], "little")
    check_claim(84 + 50 * count, len(data), f"{count:,} triangles")


_PLY_BYTES = {b"char": 1, b"uchar": 1, b"short": 2, b"ushort": 2, b"int": 4, b"uint": 4, b"float": 4, b"double": 8}
_PLY_BYTES |= {b"%s%d" % (kind, bits): bits // 8 for kind in (b"int", b"uint", b"float") for bits in (8, 16, 32, 64)}


def _check_ply(data: mmap.mmap) -> None:
    """VTK's reader crashes on a short binary file, and takes a short text file for a whole one."""
    end = data.find(b"end_header")
    start, rows, needed, count, corners = data.find(b"\n", max(end, 0)) + 1, 0, 0, 0, 0
    if data[:3] != b"ply" or end < 0 or not start:
        raise InputError("It is damaged or not a ply mesh: it has no whole header.")
    try:
        for word, *rest in filter(None, map(bytes.split, data[:end].splitlines())):
            if word == b"element":
                count, corners = int(rest[1]), 3 * (rest[0] == b"face")
                rows += count
            elif word == b"property":
                is_list = rest[0] == b"list"
                needed += count * (_PLY_BYTES[rest[is_list]] + (corners * _PLY_BYTES[rest[2]] if is_list else 0))
                corners *= not is_list
    except (LookupError, ValueError) as error:
        raise InputError("Its header is damaged.") from error
    if b"format ascii" in data[:end]:
        check_claim(rows, data[start:].rstrip().count(b"\n") + 1, f"{rows:,} points and cells")
    else:
        check_claim(needed, len(data) - start, f"{rows:,} points and cells")
