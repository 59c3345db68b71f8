"""ESRI's text grid of heights. Each cell with a height gives a point at its centre."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...support.arrays import Floats
from ..cloud import PointList, assemble
from ..text import Lines, check_count, whole_number

_KEYS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata(?:_value)?"
_ENTRY = re.compile(rf"(?im)^[ \t\"]*({_KEYS})[ \t\",;:=]+([^\s\";]*[^\s\",;])")
#: What stands for no height, if the header does not say.
_NO_DATA = -9999.0
#: The ends of float32's range are usual marks, and nothing this large is a height.
_HUGE = 1e30
#: The digits that C prints by default, and that survive single precision.
_DIGITS = 6
#: Cells with few decimals may have moved the mark by this share, as -9999.9 is moved to -10000.
_MOVED = 1e-4


def claims(start: str, file: Path) -> bool:
    return not {"ncols", "nrows"}.isdisjoint(key.lower() for key, _ in _ENTRY.findall(start))


def read(texts: list[str], file: Path) -> PointList:
    lines, row = Lines.of(texts), 0
    header: dict[str, str] = {}
    while row < len(lines) and ((entry := _ENTRY.match(lines.texts[row])) or not header):
        if entry:
            header[entry[1].lower().replace("centre", "center").removesuffix("_value")] = entry[2]
        row += 1

    def number(*keys: str) -> float:
        try:
            return float(next(header[key] for key in keys if key in header).replace(",", "."))
        except (StopIteration, ValueError):
            raise InputError(f"The grid's header has no number for {keys[-1]}. Add it.") from None

    columns, rows = (whole_number(header.get(key, ""), key) for key in ("ncols", "nrows"))
    heights, _ = lines[row:].values()  # a row of the grid need not be a line
    check_count(columns * rows, len(heights), "cells")
    if len(heights) > columns * rows or not len(heights):
        raise InputError(
            f"The header counts {columns * rows:,} cells, and there are {len(heights):,}. "
            "Correct the header."
        )
    known = _known(heights, number("nodata") if "nodata" in header else _NO_DATA)
    down, across = np.divmod(np.flatnonzero(known), columns)
    axes = []
    for axis, cells in [("x", across), ("y", rows - 1 - down)]:  # the first row is the northmost
        step = number(f"d{axis}", "cellsize")
        if not step > 0:
            raise InputError(f"The grid's cell size is {step:g}. Give one above 0.")
        half = 0.0 if f"{axis}llcenter" in header else 0.5
        axes.append(number(f"{axis}llcenter", f"{axis}llcorner") + (cells + half) * step)
    gaps = len(known) - len(down)
    notes = [f"Left out {gaps:,} cells that have no height."] if gaps else []
    return assemble(np.column_stack([*axes, heights[known]]), {}, notes)


def _known(heights: Floats, mark: float) -> NDArray[np.bool_]:
    """The cells that are not `mark`, which the header and the cells may round differently."""
    known = np.abs(heights) < _HUGE
    if not abs(mark) < _HUGE:
        return known
    half_digit = 10 ** (np.floor(np.log10(abs(mark))) + 1 - _DIGITS) / 2 if mark else 0
    marked = np.abs(heights - mark) <= half_digit
    if not marked.any():
        rounded = [round(mark, decimals) for decimals in range(_DIGITS)]
        marked = np.isin(heights, [r for r in rounded if abs(r - mark) <= _MOVED * abs(mark)])
    return np.asarray(known & ~marked)
