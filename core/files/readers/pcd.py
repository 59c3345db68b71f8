"""The Point Cloud Library's PCD: text, binary or compressed. Organised clouds have gaps."""

import re
import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...support.arrays import Floats
from ...support.limits import require_memory
from ..cloud import Columns, PointList, assemble, distinct, take_points
from ..text import CUT_SHORT, Lines, check_count, decoded, narrowed, split_lines, whole_number
from . import lzf

_TYPES = {"f4", "f8", *(f"{kind}{size}" for kind in "iu" for size in (1, 2, 4, 8))}
_PACKED_COLORS = ("rgb", "rgba")
#: Peak memory over the size of the unpacked points.
_MEMORY_FACTOR = 6


class _Field(NamedTuple):
    name: str
    dtype: "np.dtype[Any]"
    width: int

    @property
    def size(self) -> int:
        return self.dtype.itemsize * self.width

    @property
    def is_color(self) -> bool:
        return self.name.lower() in _PACKED_COLORS and self.width == 1 and self.size == 4


def begins(start: str) -> bool:
    return all(re.search(rf"(?m)^\s*{key}\s", start) for key in ("(FIELDS|COLUMNS)", "DATA"))


def read(data: bytes) -> PointList:
    end = re.search(rb"[\r\n][ \t]*DATA[ \t]+(\w+)[ \t]*(\r*\n|\r|$)", data)
    if end is None:
        raise InputError(f"The header does not end in a DATA line. {CUT_SHORT}")
    lines = split_lines(data[: end.start()].decode(errors="replace"))
    header = {words[0]: words[1:] for words in map(str.split, Lines.of(lines).texts)}
    fields, count = _fields(header), _count(header)
    body, storage = data[end.end() :], end[1].decode().lower()
    if storage == "ascii":
        arrays = _read_text(Lines.of(split_lines(decoded(body)), len(lines) + 2), fields, count)
    elif storage == "binary":
        arrays = _read_binary(body, fields, count)
    elif storage == "binary_compressed":
        arrays = _read_compressed(body, fields, count)
    else:
        raise InputError(f"DATA {storage[:40]} is not PCD. Save it as ascii or binary.")
    named = [(item, values) for item, values in zip(fields, arrays) if item.name != "_"]  # padding
    columns: Columns = {}
    for name, (item, values) in zip(distinct(item.name for item, _ in named), named):
        if name == item.name and item.is_color:
            blue, green, red, alpha = _unpacked(values)
            columns.update(red=red, green=green, blue=blue)
            columns.update({"alpha": alpha} if name.lower() == "rgba" else {})
        else:
            columns[name] = values[:, 0] if values.shape[1] == 1 else values
    return assemble(take_points(columns), columns, gaps=True)


def _unpacked(colors: NDArray[Any]) -> NDArray[Any]:
    """Blue, green, red and alpha, from four bytes or from what `_packed_text` gave."""
    if colors.itemsize == 4:
        return np.ascontiguousarray(colors).view(np.uint8).T
    unknown = np.isnan(colors[:, 0])
    levels = _unpacked(np.nan_to_num(colors).astype("<u4"))
    return np.where(unknown, np.nan, levels / 255) if unknown.any() else levels


def _fields(header: dict[str, list[str]]) -> list[_Field]:
    names = header.get("FIELDS") or header.get("COLUMNS") or []
    # The first versions had only floats, one to a field.
    sizes, kinds, widths = (
        header.get(key, [default] * len(names))
        for key, default in [("SIZE", "4"), ("TYPE", "F"), ("COUNT", "1")]
    )
    types = [kind.lower() + size for kind, size in zip(kinds, sizes)]
    counts = [whole_number(width, "COUNT") for width in widths]
    alike = len(names) == len(sizes) == len(kinds) == len(counts)
    if not (names and alike and _TYPES.issuperset(types) and all(counts)):
        raise InputError("FIELDS, SIZE, TYPE and COUNT do not fit together. Correct the header.")
    return [_Field(n, np.dtype(f"<{t}"), c) for n, t, c in zip(names, types, counts)]


def _count(header: dict[str, list[str]]) -> int:
    keys = header.keys() & {"WIDTH", "HEIGHT", "POINTS"}
    given = {key: whole_number(" ".join(header[key]), key) for key in keys}
    grid = given.get("WIDTH", 0) * given.get("HEIGHT", 1)
    count = given.get("POINTS", grid)
    if grid and count != grid:
        raise InputError(
            f"POINTS is {count:,}, but WIDTH times HEIGHT is {grid:,}. Correct the header."
        )
    if not count:
        raise InputError("There are no points: the header counts none. Export it again.")
    return count


def _read_text(lines: Lines, fields: list[_Field], count: int) -> list[NDArray[Any]]:
    block = lines.take(0, count, "points")
    lines.check_end(count)
    table = block.table(sum(item.width for item in fields))
    arrays, column = [], 0
    for item in fields:
        values = table[:, column : column + item.width]
        if item.is_color:
            arrays.append(_packed_text(values, item, block, column))
        else:
            arrays.append(narrowed(values, item.dtype))
        column += item.width
    return arrays


def _packed_text(values: Floats, item: _Field, block: Lines, column: int) -> Floats:
    """Each color's integer, or NaN. It is written as that, or as the float with the same bits."""
    known = np.isfinite(values)
    values = np.where(known, values, 0)
    as_integer = block.texts[values.argmax()].split()[column].isdigit() and values.min() >= 0
    is_float = item.dtype.kind == "f" and not as_integer
    bits = values.astype("<f4").view("<u4") if is_float else values.astype("i8").astype("<u4")
    return np.where(known, bits.astype(np.float64), np.nan)


def _read_binary(body: bytes, fields: list[_Field], count: int) -> list[NDArray[Any]]:
    stride = sum(item.size for item in fields)
    check_count(count, len(body) // stride, "points")
    if body[count * stride :].strip(b"\0\r\n"):  # the library pads its files with zeros
        raise InputError("The file goes on after all that its header counts. Correct the header.")
    starts = np.cumsum([0, *(item.size for item in fields)]).tolist()
    return [
        np.ndarray((count, item.width), item.dtype, body, start, (stride, item.dtype.itemsize))
        for item, start in zip(fields, starts)
    ]


def _read_compressed(body: bytes, fields: list[_Field], count: int) -> list[NDArray[Any]]:
    """Unpacked, these hold all of the first field, then all of the next."""
    packed, size = struct.unpack("<II", body[:8].ljust(8, b"\xff"))
    check_count(packed, len(body) - 8, "compressed bytes")
    stored = [item.size * count for item in fields]
    if size != sum(stored):  # padding need not be stored
        stored = [0 if item.name == "_" else part for item, part in zip(fields, stored)]
    if size != sum(stored) or size > lzf.MOST_GAIN * packed:
        raise InputError(f"The compressed data do not hold {count:,} points. {CUT_SHORT}")
    require_memory(_MEMORY_FACTOR * size, "Unpacking the points", "Thin or split the file.")
    data, arrays, start = lzf.unpack(body[8 : 8 + packed], size), [], 0
    for item, part in zip(fields, stored):
        values = np.frombuffer(memoryview(data)[start : start + part], item.dtype)
        arrays.append(values.reshape(count, -1) if part else values)
        start += part
    return arrays
