"""Stanford PLY: text or binary, of either byte order, with faces, and Gaussian splats' centres."""

import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .. import crs
from ..cloud import NO_EDGES, Columns, PointList, assemble, distinct, take_points
from ..text import (
    CUT_SHORT,
    Lines,
    check_count,
    decoded,
    narrowed,
    runs,
    split_lines,
    whole_number,
)
from ..units import MARKS, Units

_NAMES = {
    "b": "char int8",
    "B": "uchar uint8",
    "h": "short int16",
    "H": "ushort uint16",
    "i": "int int32",
    "I": "uint uint32",
    "q": "int64",
    "Q": "uint64",
    "e": "float16",
    "f": "float float32",
    "d": "double float64",
}
_TYPES = {name: code for code, names in _NAMES.items() for name in names.split()}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
#: The constant spherical harmonic, 1 / (2 sqrt(pi)), by which splats store their base color.
_HARMONIC = 0.28209479177387814
#: Our exports mark with this comment what they write twice for other programs' sake.
COPY = "pim_copy"
_CORNERS = ("vertex_indices", "vertex_index")

#: Each list's values in one array, and its length in each row.
_Lists = dict[str, tuple[NDArray[Any], NDArray[Any]]]


@dataclass
class _Element:
    """properties: each one's name, its type, and for a list the type of its length."""

    name: str
    count: int
    properties: list[tuple[str, str, str]] = field(default_factory=list)


def begins(start: str) -> bool:
    return re.match(r"(?i)\s*ply[ \t]*\n", start) is not None


def read(data: bytes) -> PointList:
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*(\r*\n|\r|$)", data)
    if end is None:
        raise InputError(f"The header has no end_header. {CUT_SHORT}")
    header = split_lines(data[: end.start()].decode(errors="replace"))
    order, elements, copies = _parse_header(header)
    if order == "=":
        lines = Lines.of(split_lines(decoded(data[end.end() :])), len(header) + 2)
        found = _read_text(lines, elements)
    else:
        found = _read_binary(data, end.end(), elements)
    if "vertex" not in found:
        raise InputError("There are no points: it has no vertex element. Export it again.")
    columns, lists = found["vertex"]
    if "packed_position" in columns:
        raise InputError("These splats are compressed. Export them as an uncompressed PLY.")
    columns = {name: values for name, values in columns.items() if name not in copies}
    notes = [f'The list "{name}" on each point was left out.' for name in lists]
    if all(f"f_dc_{index}" in columns for index in range(3)):
        notes.append("These are Gaussian splats: the points are their centres.")
        for index, name in enumerate(("red", "green", "blue")):
            shade = 0.5 + _HARMONIC * np.nan_to_num(columns[f"f_dc_{index}"])
            columns.setdefault(name, np.clip(shade, 0, 1))
    faces = _faces(found, notes)
    return assemble(take_points(columns), columns, notes, faces, gaps=True, units=_units(header))


def _units(header: list[str]) -> Units | None:
    text = "\n".join(header)
    marks = re.findall(rf"(?m)^comment ({'|'.join(MARKS)}) (-?\d+\.?\d*(?:e[+-]\d+)?)\s*$", text)
    return Units.of_marks({name: float(size) for name, size in marks}) or crs.from_wkt(text)


def _faces(
    found: dict[str, tuple[Columns, _Lists]], notes: list[str]
) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The corners and sizes of faces and strips. All else but the points goes into `notes`."""
    parts = []
    for element, (columns, lists) in found.items():
        corners = next((name for name in _CORNERS if name in lists), None)
        if corners and element in ("face", "tristrips"):
            parts.append(lists[corners] if element == "face" else _triangles(*lists[corners]))
            if element == "tristrips":
                notes.append(f"Its triangle strips became {len(parts[-1][1]):,} faces.")
            if rest := [name for name in (*columns, *lists) if name != corners]:
                what = "colors and other values" if "red" in " ".join(rest) else "values"
                notes.append(f"Left out the {what} on its faces: {', '.join(rest)}.")
        elif element != "vertex":
            notes.append(NO_EDGES if element == "edge" else f'Left out its element "{element}".')
    if len(parts) < 2:
        return next(iter(parts), None)
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def _triangles(strips: NDArray[Any], sizes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each three corners in a row are a triangle. A strip ends with its list, or at a -1."""
    if strips.dtype.kind == "u" and strips.itemsize == 4:  # where -1 is the highest value
        strips = np.where(strips == np.iinfo(strips.dtype).max, -1, strips.astype(np.int64))
    strips = np.insert(strips, np.cumsum(sizes, dtype=np.int64) - sizes.astype(np.int64), -1)
    places = np.arange(len(strips))
    along = places - np.maximum.accumulate(np.where(strips == -1, places, 0))
    last = np.flatnonzero(along >= 3)
    is_turned = along[last] % 2 == 0  # every other one runs the other way round
    a, b, c = strips[last - 2 + is_turned], strips[last - 1 - is_turned], strips[last]
    # Strips are joined by naming a corner twice.
    triangles = np.column_stack([a, b, c])[(a != b) & (b != c) & (a != c)]
    return triangles.ravel(), np.full(len(triangles), 3)


def _parse_header(lines: list[str]) -> tuple[str, list[_Element], list[str]]:
    order, copies = "", []
    elements: list[_Element] = []
    for number, line in enumerate(lines, 1):
        match line.split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count]:
                elements.append(_Element(name, whole_number(count, f"Line {number}: the count")))
            case ["property", "list", size, kind, name] if (
                order and elements and kind in _TYPES and _TYPES.get(size, "f") not in "efd"
            ):
                elements[-1].properties.append((name, order + _TYPES[kind], order + _TYPES[size]))
            case ["property", kind, *words] if order and elements and words and kind in _TYPES:
                elements[-1].properties.append((" ".join(words), order + _TYPES[kind], ""))
            case ["comment", word, *names] if word == COPY:
                copies += names
            case ["format" | "element" | "property", *_]:
                raise InputError(f"Line {number}: {line[:60]!r} is not PLY. Correct the header.")
    if not order:
        raise InputError("The header names no format. Export the file again.")
    for element in elements:
        names = distinct(name for name, _, _ in element.properties)
        element.properties = [(name, *old[1:]) for name, old in zip(names, element.properties)]
    return order, [element for element in elements if element.properties and element.count], copies


def _read_text(lines: Lines, elements: list[_Element]) -> dict[str, tuple[Columns, _Lists]]:
    found, row = {}, 0
    for element in elements:
        block = lines.take(row, element.count, f"{element.name} rows")
        values, widths = block.values()
        starts, used = np.cumsum(widths) - widths, np.zeros(element.count, np.int64)
        columns, lists = {}, {}
        if not any(size for _, _, size in element.properties):
            block.check_widths(widths, len(element.properties))
        for name, kind, size in element.properties:
            first = values.take(starts + used, mode="clip")
            used += 1
            if not size:
                columns[name] = narrowed(first, kind)
                continue
            if len(bad := np.flatnonzero(~((first >= 0) & (used + first <= widths)))):
                raise block.refusal(bad[0], "its list is not as long as it says. Correct the line.")
            sizes = first.astype(np.int64)
            lists[name] = (values[runs(starts + used, sizes)], sizes)
            used += sizes
        block.check_widths(widths, used.astype(float))
        found[element.name] = (columns, lists)
        row += element.count
    lines.check_end(row)
    return found


def _read_binary(
    data: bytes, at: int, elements: list[_Element]
) -> dict[str, tuple[Columns, _Lists]]:
    found = {}
    for element in elements:
        least = sum(struct.calcsize(size or kind) for _, kind, size in element.properties)
        check_count(element.count, (len(data) - at) // least, f"{element.name} rows")
        columns, lists, at = _even_rows(data, at, element) or _uneven_rows(data, at, element)
        found[element.name] = (columns, lists)
    if data[at:].strip(b"\0\r\n \x1a"):
        raise InputError(
            f"{len(data) - at:,} bytes follow all that the header counts, so the header is wrong "
            "or the file was copied as text. Copy or export it again."
        )
    return found


def _walk(data: bytes, at: int, element: _Element, count: int) -> tuple[NDArray[np.int64], int]:
    """Where each property of `count` rows starts, and where the last row ends."""
    steps = [
        (struct.calcsize(kind), struct.Struct(size) if size else None)
        for _, kind, size in element.properties
    ]
    starts = []
    try:
        for _ in range(count):
            for width, size in steps:
                starts.append(at)
                length = size.unpack_from(data, at)[0] if size else 1
                at += length * width + (size.size if size else 0)
                if length < 0 or at > len(data):
                    raise struct.error
    except struct.error:
        raise InputError(f"A {element.name}'s list runs past the end. {CUT_SHORT}") from None
    return np.array(starts, np.int64).reshape(count, -1), at


def _even_rows(data: bytes, at: int, element: _Element) -> tuple[Columns, _Lists, int] | None:
    """The quick way, if every row's lists are as long as the first's."""
    (starts,), end = _walk(data, at, element, 1)
    stride, count = end - at, element.count
    if at + stride * count > len(data):
        return None
    columns, lists = {}, {}
    for (name, kind, size), start in zip(element.properties, starts.tolist()):
        first: NDArray[Any] = np.ndarray(count, size or kind, data, start, stride)
        if not size:
            columns[name] = first
        elif (first != first[0]).any():
            return None
        else:
            shape, strides = (count, int(first[0])), (stride, struct.calcsize(kind))
            rows: NDArray[Any] = np.ndarray(shape, kind, data, start + first.itemsize, strides)
            lists[name] = (rows.ravel(), first)
    return columns, lists, at + stride * count


def _uneven_rows(data: bytes, at: int, element: _Element) -> tuple[Columns, _Lists, int]:
    starts, end = _walk(data, at, element, element.count)

    def gather(kind: str, places: NDArray[Any]) -> NDArray[Any]:
        return np.ndarray(len(data) - struct.calcsize(kind) + 1, kind, data, 0, 1)[places]

    columns, lists = {}, {}
    for (name, kind, size), places in zip(element.properties, starts.T):
        if not size:
            columns[name] = gather(kind, places)
            continue
        sizes = gather(size, places).astype(np.int64)
        within = runs(np.zeros_like(sizes), sizes) * struct.calcsize(kind)
        firsts = np.repeat(places + struct.calcsize(size), sizes)
        lists[name] = (gather(kind, firsts + within), sizes)
    return columns, lists, end
