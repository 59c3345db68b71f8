"""Leica's PTX: scans as grids in the scanner's own frame, each with the pose that registers it."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...support.arrays import Floats
from ..cloud import PointList, assemble, join
from ..text import Lines, whole_number

#: Columns, rows, the scanner's place and three axes, and the four rows of the pose.
_HEADER = 10
_START = re.compile(
    r"\s*(\d+\s*\n\s*){2}(\S+([ \t]+\S+){2}\s*\n\s*){4}(\S+([ \t]+\S+){3}\s*\n\s*){4}"
)
#: What follows x, y and z, by the number of values on a line.
_NAMES = {
    3: "",
    4: "intensity",
    6: "red green blue",
    7: "intensity red green blue",
    10: "intensity red green blue nx ny nz",
}


def claims(start: str, file: Path) -> bool:
    return file.suffix.lower() == ".ptx" or _START.match(start) is not None


def read(texts: list[str], file: Path) -> PointList:
    lines, scans, row, gaps = Lines.of(texts), [], 0, 0
    while row < len(lines):
        header = lines.take(row, _HEADER, "lines of a scan's header")
        columns, rows = (
            whole_number(header.texts[i].strip(), f"Line {header.numbers[i]}: the grid's size")
            for i in (0, 1)
        )
        header[2:6].table(3)
        pose = header[6:].table(4)
        if not np.allclose(pose[:, 3], [0, 0, 0, 1], atol=1e-6):
            raise header.refusal(6, "the pose's last column is not 0, 0, 0, 1. Export it again.")
        table = _returns(lines.take(row + _HEADER, columns * rows, "points"))
        row += _HEADER + columns * rows
        gaps += columns * rows - len(table)
        if len(table):
            if table.shape[1] == 10:
                table[:, 7:] = _turned(table[:, 7:], pose)
            named = dict(zip(_NAMES[table.shape[1]].split(), table.T[3:]))
            scans.append(assemble(_turned(table[:, :3], pose) + pose[3, :3], named))
    if not scans:
        raise InputError("There are no points: no beam of the scan came back. Export it again.")
    return join(scans, [f"Left out {gaps:,} places that have no position."] if gaps else [])


def _turned(vectors: Floats, pose: Floats) -> Floats:
    """The pose acts on row vectors."""
    return np.einsum("ni,ij->nj", vectors, pose[:3, :3])


def _returns(block: Lines) -> Floats:
    """The rows with a position. The others are 0 0 0, and may be written shorter."""
    values, widths = block.values()
    block.check_widths(np.minimum(widths, 3), 3)
    starts = np.cumsum(widths) - widths
    hit = np.flatnonzero(values[starts[:, None] + np.arange(3)].any(axis=1))
    width = int(widths[hit[0]]) if len(hit) else 3
    if width not in _NAMES:
        raise block.refusal(hit[0], f"it has {width} numbers, and a point has 4 or 7. Correct it.")
    Lines([], block.numbers[hit]).check_widths(widths[hit], width)
    return values[starts[hit, None] + np.arange(width)]
