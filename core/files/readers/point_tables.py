"""Finding the coordinates in a table of text whose separator, header and notation are unknown.

Nothing that could be a point is skipped, and nothing is guessed between two likely readings:
both raise InputError with the line's number.
"""

import re
from collections import Counter
from contextlib import suppress
from itertools import compress, takewhile

import numpy as np

from ...errors import InputError
from ...support.arrays import Floats
from .. import crs
from ..cloud import Columns, PointList, assemble, distinct
from ..table import FORMAT_NAME
from ..text import narrowed
from ..units import MARKS, Units
from . import headers
from .headers import Header
from .table_cells import (
    BLANK,
    Row,
    convert,
    find_separator,
    is_comment,
    is_number,
    join_notes,
    split,
)
from .unnamed_columns import could_be_heights, could_be_numbers, name_columns

# Lines from which the layout is worked out. All lines are then held to it.
_SAMPLE = 200
_MISSING = re.compile(r"(?i)|-|[+-]?(nan|inf(inity)?)|#?n/?a|null|none")
_NAME_ALL = "Add a header that names every column, with x, y and z."
_TOTALS = ("total", "totals", "sum", "mean", "average")


def read(lines: list[str], skipped: int = 0, customary: dict[int, str] | None = None) -> PointList:
    """The points in `lines`, which follow `skipped` others in their file.

    customary: by the number of columns, the names of those after x, y and z, if there is no header.
    """
    lines = join_notes(lines)
    content = [i for i, line in enumerate(lines) if line.strip(BLANK) and not is_comment(line)]
    picked = sorted({*content[:: len(content) // _SAMPLE + 1], *content[-2:]})
    separator = find_separator([lines[i] for i in picked])

    def row(index: int) -> Row:
        return Row(skipped + index + 1, split(lines[index], separator))

    sample = [r for r in map(row, picked) if len(r.numeric()) >= 2]
    if not sample:
        first = (
            f" Line {skipped + content[0] + 1} is {lines[content[0]][:40]!r}." if content else ""
        )
        raise InputError(f"There are no points.{first} Give x, y and z on each line.")
    votes = Counter(column for r in sample for column in r.numeric())
    numeric = sorted(column for column in votes if 2 * votes[column] >= len(sample))
    start = next((i for i in content if _is_point(row(i), numeric[:3])), None)
    start = sample[0].number - skipped - 1 if start is None else start
    sample = [row(start), *(r for r in sample if r.number > skipped + start + 1)]

    def is_aligned(header: Row) -> bool:
        return _is_aligned(header, sample, numeric, separator)

    header = headers.find(lines[:start], skipped, separator, is_aligned)
    columns = _columns(header, sample, numeric, separator)

    body = [i for i in content if i >= start]
    while len(body) > 1 and _is_footer(row(body[-1]), columns):
        body.pop()
    table = _read_plain([lines[i] for i in body], separator, columns)
    if table is not None:
        points = table[:, columns]
        others = {c: table[:, c] for c in range(table.shape[1]) if c not in columns}
    else:
        repeated = row(header.number - skipped - 1).fields if header else None
        rows = [r for r in map(row, body) if r.fields not in (repeated, header and header.fields)]
        points = convert([_cells(r, sample[0], columns, separator) for r in rows], separator)
        others = _other_columns(rows, [c for c in votes if c not in columns], separator)

    names = header.names() if header and is_aligned(header) else []
    is_named = bool(names and header and header.axes)
    taken = _taken(header, columns) if header and names else []
    if custom := (customary or {}).get(len(sample[0].fields)):
        is_named, names = is_named or not names, names or ["x", "y", "z", *custom.split()]
    if not is_named:
        following = [*points.T[1:], *(others[c] for c in sorted(others) if c > columns[-1])]
        if not names and could_be_heights([points[:, 0], *following]):
            raise sample[0].refusal(
                "the rows could be points or a grid of heights. Add a header that names x, y and "
                "z, or an ESRI grid's header with ncols, nrows, xllcorner, yllcorner and cellsize."
            )
        is_first = not any(c < columns[0] for c in others)
        if is_first and len(following) > 2 and could_be_numbers(points[:, 0], following):
            raise sample[0].refusal(
                f"the first number could be x or the point's number. {_NAME_ALL}"
            )
    attributes, notes = _named(others, names)
    lost = {c for r in sample for c, text in enumerate(r.fields) if text} - {*columns, *others}
    if lost:
        labels = (
            names[c] if c < len(names) and names[c] else f"column {c + 1}" for c in sorted(lost)
        )
        notes.append(f"Left out what is not numbers: {', '.join(labels)}.")
    marks = {name: attributes.pop(name)[0] for name in MARKS if name in attributes}
    units = Units.of_marks(marks) or crs.from_wkt("\n".join(lines[:start]))
    units = units or (header.units() if header else None)
    return assemble(points, attributes, [*taken, *notes], units=units)


def _taken(header: Header, columns: list[int]) -> list[str]:
    """A note on which columns are the axes, unless their names leave no doubt."""
    if header.axes and header.is_plain:
        return []
    names = (header.cell(column) or f"column {column + 1}" for column in columns)
    note = "Took " + ", ".join(f'"{name}" as {axis}' for name, axis in zip(names, "xyz")) + "."
    return [note if header.axes else f"{note} If others are meant, name them x, y and z."]


def _other_columns(rows: list[Row], columns: list[int], separator: str | None) -> dict[int, Floats]:
    """Those of the columns that hold numbers throughout. A cell may be empty, or say NaN."""
    found = {}
    for column in sorted(columns):
        cells = [Row(row.number, [row.cell(column)]) for row in rows]
        known = [not _MISSING.fullmatch(cell.fields[0]) for cell in cells]
        with suppress(InputError):
            if any(known):
                values = np.full(len(rows), np.nan)
                values[known] = convert(list(compress(cells, known)), separator)[:, 0]
                found[column] = values
    return found


def _named(others: dict[int, Floats], names: list[str]) -> tuple[Columns, list[str]]:
    """The columns by their names, or else by what they seem to be."""
    given = {c: names[c] for c in others if c < len(names) and names[c]}
    columns, notes = name_columns({c: values for c, values in others.items() if c not in given})
    columns.update(zip(distinct(given.values(), columns), (others[c] for c in given)))
    columns.pop(FORMAT_NAME, None)
    # Colors of 0 and 1 alone would, as integers, be all but black.
    return {n: narrowed(v, "i8") if v.max() > 1 else v for n, v in columns.items()}, notes


def _is_point(row: Row, columns: list[int]) -> bool:
    """Whether `row` is meant as a point, be it a damaged one, and not as a title or a count."""
    if row.fields == ["", *map(str, range(len(row.fields) - 1))]:  # pandas' default header
        return False
    measured = [column for column in row.numeric() if not row.fields[column].isdigit()]
    if columns and len(measured) >= len(columns):  # shifted by a label of several words
        return True
    numbers = [row.cell(column) for column in columns if is_number(row.cell(column))]
    return len(numbers) >= 2 or (numbers == row.fields[:1] and not row.cell(0).isdigit())


def _is_footer(row: Row, columns: list[int]) -> bool:
    if row.cell(0).lower().rstrip(":") in _TOTALS:
        return True
    return not _is_point(row, columns) and row.cell(0)[:1].isalpha() and columns[0] == 0


def _is_aligned(header: Row, sample: list[Row], numeric: list[int], separator: str | None) -> bool:
    """Between blanks, a name of two words shifts those after it."""
    width, widths = len(header.fields), {len(row.fields) for row in sample}
    return width in widths or (separator is not None and width > max(numeric, default=width))


def _columns(
    header: Header | None, sample: list[Row], numeric: list[int], separator: str | None
) -> list[int]:
    """Which columns hold x, y and perhaps z."""
    named = header.axes if header else []
    if header is not None and numeric:
        aligned = _is_aligned(header, sample, numeric, separator)
        # Of three numbers, one may count the points. The other two then lie in a plane.
        for least in (2, *[3] * len(numeric)) if aligned else ():
            is_other = numeric[0] not in named and header.is_count_or_time(numeric[0])
            numeric = numeric[1:] if is_other and len(numeric) > least else numeric
        if named and aligned:
            header.take_third(numeric)
            if len(header.axes) == 2 and set(numeric) - set(named):
                raise header.refusal(
                    "the header names x and y, but not z. Name z, or remove the other columns."
                )
            return header.axes
        if named and (named != sorted(named) or (named[0] > 0 and len(numeric) > 3)):
            raise header.refusal("the header does not match the rows. Give each column one name.")
    used = sorted({column for row in sample for column, text in enumerate(row.fields) if text})
    onward = [column for column in used if numeric and column >= numeric[0]]
    columns = list(takewhile(numeric.__contains__, onward))[:3]
    doubt = _doubt(sample, numeric, separator)
    if doubt is None and len(columns) < 3 and (len(columns) < 2 or columns != onward):
        doubt = "there are not three numbers side by side."
    if doubt:
        raise sample[0].refusal(f"{doubt} {_NAME_ALL}")
    return columns


def _doubt(sample: list[Row], numeric: list[int], separator: str | None) -> str | None:
    """Why the first three numbers of a row might not be its coordinates."""
    first, *others = sample
    if separator == "," and len(numeric) > 3:
        whole = all(re.fullmatch(r"[+-]?\d+", r.cell(c) or "0") for r in sample for c in numeric)
        fractions = all(r.cell(c)[:1] != "-" for r in sample for c in numeric[1:6:2])
        if whole and (fractions or len({len(row.fields) for row in sample}) > 1):
            return "the commas could be decimal commas; if so, put semicolons between the numbers."
    counting = first.fields == [str(column) for column in range(len(first.fields))]
    if counting and others and not any(row.cell(0).lstrip("-").isdigit() for row in others):
        return "0, 1, 2 could be a point or the columns' names; if it is names, remove it."
    return None


def _read_plain(lines: list[str], separator: str | None, columns: list[int]) -> Floats | None:
    """The quick way, for a full table of plain numbers with finite `columns`; else None."""
    if separator == ";" and not any("." in line for line in lines):
        lines = [line.replace(",", ".") for line in lines]
    try:
        table = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
        return table if np.isfinite(table[:, columns]).all() else None
    except (ValueError, IndexError):
        return None


def _cells(row: Row, first: Row, columns: list[int], separator: str | None) -> Row:
    """The row's coordinates, unless a lost or an extra separator may have shifted them."""
    excess = len(row.fields) - len(first.fields)
    if (separator is None and excess) or (separator == "," and excess > 0):
        found, expected = (
            len(list(takewhile(is_number, r.fields[min(columns) :]))) for r in (row, first)
        )
        if found != expected:
            raise row.refusal(
                f"it has {found} numbers, and line {first.number} has {expected}. Give every "
                "point the same columns, and start other lines with #."
            )
    return Row(row.number, [row.cell(column) for column in columns])
