"""Reading point lists: text as people and spreadsheets save it, and NumPy's .npy."""

import codecs
import os
import tokenize
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..support.arrays import Floats, as_points
from ..support.limits import require_memory
from .point_tables import parse_table

# Text too, but their rows of faces or settings would pass for points.
_OTHER_FORMATS = (".obj", ".ply", ".stl", ".off", ".pcd", ".ptx", ".vtk")
# The UTF-32 marks go first, since one of them begins like UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Peak memory over a file's size: its bytes, text and lines, and at worst a string per number.
_MEMORY_FACTOR = 12
# An array of three rows and more columns than this holds a point per column.
_MOST_COLUMNS = 16


def read_points(path: str | os.PathLike[str]) -> Floats:
    """The points of a text or .npy point list, as (n, 3) float64. Two columns mean z = 0.

    A file that could be read in two ways raises InputError, naming the line and the cause.
    """
    file = Path(path)
    try:
        found = _read(file)
        return as_points(np.pad(found, [(0, 0), (0, 3 - found.shape[1])]))
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None


def _read(file: Path) -> Floats:
    if file.suffix.lower() in _OTHER_FORMATS:
        raise InputError("This is not a plain point list. Open it with an importer for its format.")
    if file.suffix.lower() == ".npz":
        raise InputError("An .npz holds several arrays. Save the points alone, as .npy.")
    require_memory(
        _MEMORY_FACTOR * file.stat().st_size, f"Reading {file.name}", "Thin or split the file."
    )
    with file.open("rb") as stream:
        start = stream.read(len(np.lib.format.MAGIC_PREFIX))
        if start != np.lib.format.MAGIC_PREFIX:
            return parse_table(_decoded(start + stream.read()))
    return _read_array(file)


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:4096].count(0) > len(data[:4096]) / 4:
        # UTF-16 without a mark: every other byte of a digit is zero.
        encoding = "utf-16-be" if data[:4096:2].count(0) > data[1:4096:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("The file is cut short, or is not text. Save it again.") from None
        # Legacy code pages agree on digits and separators, and the other letters do not matter.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"Line {line} has a zero byte, so the file is neither text nor .npy. "
            "Save it as CSV, one point a row."
        )
    return text


def _read_array(file: Path) -> Floats:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Mapping checks the declared shape against the file's size before allocating.
            array = np.array(np.load(file, mmap_mode="r", allow_pickle=False))
    except (ValueError, TypeError, SyntaxError, OverflowError, EOFError, tokenize.TokenError):
        raise InputError(
            "The file is damaged, or holds Python objects. Save an (n, 3) array of numbers."
        ) from None
    fields = {name.lower(): name for name in array.dtype.names or ()}
    if {"x", "y"} <= fields.keys():
        array = np.column_stack([array[fields[axis]].ravel() for axis in "xyz" if axis in fields])
    elif array.ndim > 2 and array.shape[-1] == 3:
        array = array.reshape(-1, 3)
    elif array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > _MOST_COLUMNS:
        array = array.T
    if array.dtype.kind not in "iuf" or array.ndim != 2 or array.shape[1] < 2:
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}. "
            "Save an (n, 3) array of real numbers."
        )
    return array[:, :3]
