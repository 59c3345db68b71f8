"""COLMAP's points3D.txt: a number, x, y, z, a color, an error, and the images that saw it."""

import re
from pathlib import Path

import numpy as np

from ..cloud import PointList, assemble
from ..text import Lines, narrowed
from . import point_tables

_FIXED = 8
_HEADER = re.compile(r"(?m)^#\s*(3D point list with one line|POINT3D_ID, X, Y, Z)")
_ROW = re.compile(r"(\s*#.*\n)*\s*\d+( \S+){3}( \d+){3} \S+( \d+ \d+)* *\n")


def claims(start: str, file: Path) -> bool:
    """Some programs write the file without its comments."""
    named = file.stem.lower().startswith("points3d") and _ROW.match(start)
    return bool(_HEADER.search(start) or named)


def read(texts: list[str], file: Path) -> PointList:
    lines = Lines.of(texts)
    if not len(lines):
        return point_tables.read(texts)
    values, widths = lines.values()
    lines.check_widths(np.minimum(widths, _FIXED), _FIXED)
    table = values[(np.cumsum(widths) - widths)[:, None] + np.arange(_FIXED)]
    notes = []
    # Only a comment, which people leave as it is when they filter the rows.
    said = re.search(r"Number of points: ([0-9]{1,18})", "\n".join(texts[: lines.numbers[0] - 1]))
    if said and int(said[1]) != len(table):
        notes.append(f"Its comment counts {int(said[1]):,} points, and it has {len(table):,}.")
    columns = {
        **dict(zip(("red", "green", "blue"), narrowed(table[:, 4:7], "u1").T)),
        "point3d_id": narrowed(table[:, 0], "i8"),
        "error": table[:, 7],
        "track_length": (widths - _FIXED) // 2,
    }
    return assemble(table[:, 1:4], columns, notes)
