"""Telling from their values what columns without a name are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats
from ..cloud import Columns

#: Rows from which the columns are judged.
_SAMPLE = 2000
#: How far from 1 a normal's length may be: it may be written with two decimals.
_UNIT_SLACK = 0.02
#: By how much red, green and blue must agree better to be put before a fourth column.
_CLEARER = 0.2
#: More numbers on a line than any scanner writes for one point.
_GRID_COLUMNS = 16
#: Fewer numbers are a grid too, from this many on, if each column follows the last this closely.
_NARROW_GRID, _FOLLOWS = 6, 0.9


def name_columns(numbered: dict[int, NDArray[Any]]) -> tuple[Columns, list[str]]:
    """Names for columns that are counted from 0, and notes on what was assumed."""
    names, notes = {column: f"column_{column + 1}" for column in numbered}, []
    free = {c: v[:: len(v) // _SAMPLE + 1].astype(float) for c, v in numbered.items()}

    def triples() -> dict[int, Floats]:
        starts = (c for c in free if c + 1 in free and c + 2 in free)
        return {c: np.array([free[c], free[c + 1], free[c + 2]]) for c in starts}

    def claim(start: int, parts: str, meaning: str) -> None:
        for column, name in enumerate(parts.split(), start):
            names[column] = name
            del free[column]
        notes.append(
            f"Columns {start + 1} to {start + 3} have no names, and were read as {meaning}."
        )

    if units := [start for start, triple in triples().items() if is_normal(triple)]:
        claim(units[0], "nx ny nz", "normals")
    colors = {start: t for start, t in triples().items() if _is_color(t, alone=len(free) == 3)}
    if colors:
        start = min(colors)
        # Of four such columns, intensity comes first by custom, unless the values speak against it.
        if start + 1 in colors:
            is_alpha = np.ptp(colors[start + 1][2]) == 0 and np.ptp(colors[start][0]) > 0
            clearer = _agreement(colors[start]) > _agreement(colors[start + 1]) + _CLEARER
            start += not (is_alpha or clearer)
        claim(start, "red green blue", "colors")
    if free:
        kept = ", ".join(names[column] for column in list(free)[:3]) + " and more" * (len(free) > 3)
        notes.append(f"Beside x, y and z there are numbers without a name, kept as {kept}.")
    return {names[column]: values for column, values in numbered.items()}, notes


def _is_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def is_normal(triple: Floats) -> bool:
    lengths = np.sqrt((triple**2).sum(axis=0))
    known = lengths[lengths > 0]
    return 2 * len(known) > len(lengths) and bool((np.abs(known - 1) < _UNIT_SLACK).all())


def _is_color(triple: Floats, alone: bool) -> bool:
    highest = triple.max(axis=1)
    if not triple.min() >= 0:
        return False
    if not _is_whole(triple):
        return alone and bool(highest.max() <= 1)
    return bool(
        0 < highest.max() <= 255 or (alone and 255 < highest.min() <= highest.max() < 2**16)
    )


def _agreement(triple: Floats) -> float:
    """The least correlation between the three. A real scene's channels rise and fall together."""
    return float(_correlations(triple).min())


def _correlations(rows: Floats) -> Floats:
    """Of each row with the one before it; of the first, with the last."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.sqrt((centred**2).sum(axis=1, keepdims=True)), 1e-30)
    return np.asarray((unit * np.roll(unit, 1, axis=0)).sum(axis=1))


def could_be_numbers(first: Floats, following: list[Floats]) -> bool:
    """Whether `first`, with the columns `following` it, could be the points' numbers."""
    if len(first) < 2 or first.min() < -1 or not _is_whole(first):
        return False
    if (np.diff(first) > 0).all():
        return True
    steps = np.diff(np.unique(first))
    measured = [not _is_whole(column) for column in following]
    if measured == [False, True, True, True]:  # a scan's row and column, before x, y and z
        return True
    if all(measured[:3]) or (sum(measured[:3]) == 2 and 2 * (len(steps) + 1) >= len(first)):
        return bool(first.any())
    # Among other whole numbers: coordinates that lie this evenly would repeat.
    even = len(steps) > 2 and np.median(steps) == steps.min()
    return bool(even and len(steps) + 1 == len(first))


def could_be_heights(columns: list[Floats]) -> bool:
    """Whether each column is much like the next, as in a grid of heights."""
    if len(columns) < _NARROW_GRID:
        return False
    table = np.array([column[:: len(column) // _SAMPLE + 1] for column in columns])
    if len(columns) <= _GRID_COLUMNS:
        is_tall = table.shape[1] >= _NARROW_GRID  # a few rows agree by chance
        return is_tall and bool(_correlations(table)[1:].min() > _FOLLOWS)
    steps, spread = np.abs(np.diff(table, axis=0)), np.median(np.abs(table - np.median(table)))
    return bool(max(np.median(steps), np.median(steps[:3])) <= spread / 2)
