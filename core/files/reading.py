"""Reading points from a file of any known format. The content decides, before the ending."""

import codecs
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..support.arrays import Floats
from ..support.limits import require_memory
from . import crs, text
from .cloud import PointList
from .readers import colmap, esri_grid, las, npy, off, pcd, ply, point_tables, pts, ptx, unread
from .units import Units, look_geographic

#: Enough of a file's start to tell its format.
_HEAD = 8192
#: Peak memory over a file's size. Text: its bytes, its lines, and at worst a string per number.
_TEXT_MEMORY, _BINARY_MEMORY = 12, 6
_BINARY = re.compile(rb"LASF|\x93NUMPY|(?s:.*)\n(format|DATA) binary")
_LOOK_GEOGRAPHIC = (
    "x and y look like longitude and latitude, but the file does not say so, and they are taken "
    "as lengths. If they are degrees, name the columns longitude and latitude, or put a .prj that "
    "says so beside the file."
)
_UNFIT = (
    "The file's numbers do not fit the longitude and latitude or the units that it states, and "
    "are taken as lengths. If they are degrees, check their order and correct any out of range."
)
#: The notes after which every result may be wrong.
WARNINGS = (_LOOK_GEOGRAPHIC, _UNFIT)


def read_points(path: str | os.PathLike[str]) -> Floats:
    """The points of a scan or a point list, as (n, 3) float64. Two columns mean z = 0.

    A file that could be read in two ways raises InputError, naming the line and the cause.
    """
    return read_cloud(path).points


def read_cloud(path: str | os.PathLike[str]) -> PointList:
    """As `read_points`, with the colors, normals and other columns as `attributes`."""
    file = Path(path)
    try:
        # Any bits may stand where a float is expected. What is not finite is dealt with by name.
        with np.errstate(all="ignore"):
            return _with_units(_read(file), file)
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _with_units(cloud: PointList, file: Path) -> PointList:
    """`cloud` with units only if they matter and are credible, and with a note on them."""
    units = cloud.units or crs.from_prj(file) or Units()
    notes = [] if cloud.units or units == Units() else ["Its units are from the .prj beside it."]
    if not units.fit(cloud.points):
        units, notes = Units(), [*notes, _UNFIT]
    elif not units.angle_unit and look_geographic(cloud.points):
        notes.append(_LOOK_GEOGRAPHIC)
    if units == Units():
        return replace(cloud, units=None, notes=(*cloud.notes, *notes))
    return replace(cloud, units=units, notes=(*cloud.notes, *notes, units.note()))


def _read(file: Path) -> PointList:
    suffix = file.suffix.lower()
    with file.open("rb") as stream:
        head = stream.read(_HEAD)
    unread.refuse(head, file)
    if not head:
        raise InputError("There are no points: the file is empty. Export or copy it again.")
    factor = _BINARY_MEMORY if _BINARY.match(head) else _TEXT_MEMORY
    require_memory(factor * file.stat().st_size, f"Reading {file.name}", "Thin or split the file.")
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return npy.read(file)
    data = file.read_bytes()
    if head.startswith(las.SIGNATURE):
        return las.read(data)
    if text.wide_encoding(head):
        data = text.decoded(data).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    start = "\n".join(text.split_lines(data[:_HEAD].decode(errors="replace")))
    for mixed in (ply, pcd):
        if mixed.begins(start):
            return mixed.read(data)
    if suffix in (".ply", ".pcd", ".las"):
        raise InputError(
            f"It does not begin as a {suffix[1:].upper()} file does. "
            "Export it again, or if it is a plain list of points, end its name with .txt."
        )
    lines = text.split_lines(text.decoded(data))
    del data
    for reader in (off, esri_grid, colmap, ptx, pts):
        if reader.claims(start, file):
            return reader.read(lines, file)
    return point_tables.read(lines)
