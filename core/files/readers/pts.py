"""Leica's PTS: for each scan a count, then rows of x, y, z, intensity, red, green and blue."""

import re
from pathlib import Path

from ..cloud import PointList, join
from ..text import check_count
from . import point_tables

_COUNT = re.compile(r"\s*([0-9]{1,18})[\s,;]*")
#: What follows x, y and z, by the number of values on a line.
_NAMES = {4: "intensity", 7: "intensity red green blue"}


def claims(start: str, file: Path) -> bool:
    return _COUNT.fullmatch(start.lstrip().partition("\n")[0]) is not None


def read(lines: list[str], file: Path) -> PointList:
    """Any list may begin with a number. Only in a .pts must that be its count."""
    certain = file.suffix.lower() == ".pts"
    filled = [index for index, line in enumerate(lines) if line.strip()]
    starts, at = [], 0
    while at < len(filled) and (count := _COUNT.fullmatch(lines[filled[at]])):
        starts.append((filled[at], int(count[1])))
        at += int(count[1]) + 1
    ends = [index for index, _ in starts[1:]] + [len(lines)]
    scans, notes = [], []
    for (start, declared), end in zip(starts, ends):
        part = lines[start + 1 : end]
        if len(starts) > 1 and not declared and not any(map(str.strip, part)):
            continue
        scans.append(point_tables.read(part, start + 1, _NAMES if certain else {}))
        found = len(scans[-1].points)
        if certain or len(starts) > 1:
            check_count(declared, found, f"points on line {start + 1}")
        if found != declared:
            notes.append(f"Line {start + 1} says {declared:,}, and {found:,} points follow.")
    return join(scans, notes) if scans else point_tables.read(lines)
