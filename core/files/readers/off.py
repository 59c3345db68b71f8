"""Geomview's OFF, as text, with its variants for normals, colors and homogeneous coordinates."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...support.arrays import Floats, Indices
from ..cloud import NO_EDGES, PointList, assemble
from ..text import Lines, runs, whole_number
from .unnamed_columns import is_normal

# Some collections leave out the line break after the keyword.
_KEYWORD = re.compile(r"\s*(ST)?(C)?(N)?(C)?(4)?(n)?OFF(?=$|[\s\d])")


def claims(start: str, file: Path) -> bool:
    first = Lines.of(start.split("\n")).texts[:1]
    return file.suffix.lower() == ".off" or any(map(_KEYWORD.match, first))


def read(texts: list[str], file: Path) -> PointList:
    lines = Lines.of(texts)
    first = "".join(lines.texts[:1])
    keyword = _KEYWORD.match(first)  # it is optional
    texture, color, normal, late_color, homogeneous, sized = (
        keyword.groups() if keyword else [""] * 6
    )
    words, row = first[keyword.end() if keyword else 0 :].split(), 1
    while len(words) < 2 + bool(sized):
        words += lines.take(row, 1, "line of counts").texts[0].split()
        row += 1
    dimension = whole_number(words.pop(0), "The dimension") if sized else 3
    if dimension not in (2, 3):
        raise InputError(f"Its points have {dimension} coordinates. Export them with 3.")
    count, face_count = (whole_number(word, "The number of points or faces") for word in words[:2])
    block = lines.take(row, count, "points")
    if not count:
        raise InputError("There are no points: the header counts none. Export it again.")
    names = ["w"] * bool(homogeneous) + ["nx", "ny", "nz"] * bool(normal)
    last = ["s", "t"] * bool(texture)
    if color or late_color:
        channels = len(block.texts[0].split()) - dimension - len(names) - len(last)
        names += ["color_index"] if channels == 1 else ["red", "green", "blue", "alpha"][:channels]
    names += last
    # Some programs add columns without saying so in the keyword.
    width = max(dimension + len(names), len(block.texts[0].split()))
    names += [f"column_{column + 1}" for column in range(dimension + len(names), width)]
    table = block.table(width)
    if names[:4] == ["nx", "ny", "nz", "red"] and _has_color_first(table.T[dimension:], channels):
        names[: 3 + channels] = names[3 : 3 + channels] + names[:3]
    columns = dict(zip(names, table.T[dimension:]))
    points = table[:, :dimension] / (columns.pop("w")[:, None] if homogeneous else 1)
    notes: list[str] = []
    faces = _faces(lines.take(row + count, face_count, "faces"), notes)
    # Some list their edges after the faces.
    edges = int(words[2]) if len(words) > 2 and re.fullmatch("[0-9]{1,18}", words[2]) else 0
    if len(lines) != row + count + face_count + edges:
        lines.check_end(row + count + face_count)
    elif edges:
        notes.append(NO_EDGES)
    return assemble(points, columns, notes, faces)


def _has_color_first(columns: Floats, channels: int) -> bool:
    """MeshLab writes the color before the normal, and normals of any length."""
    if is_normal(columns[:3]):
        return False
    are_levels = (columns[:channels] == np.rint(columns[:channels]).clip(0, 255)).all()
    return bool(are_levels or is_normal(columns[channels : channels + 3]))


def _faces(block: Lines, notes: list[str]) -> tuple[Floats, Indices]:
    """Each line has a size, as many corners, and perhaps a color."""
    values, widths = block.values()
    starts = np.cumsum(widths) - widths
    sizes = values[starts]
    if len(bad := np.flatnonzero(~((sizes >= 0) & (sizes < widths) & (sizes == np.rint(sizes))))):
        raise block.refusal(bad[0], "it is not a face. Correct the line, or the counts at the top.")
    if (widths > sizes + 1).any():
        notes.append("Left out the colors on its faces.")
    return values[runs(starts + 1, sizes.astype(np.int64))], sizes.astype(np.int64)
