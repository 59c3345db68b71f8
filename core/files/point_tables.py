"""Finding the coordinates in a table of text whose separator, header and notation are unknown.

Nothing that could be a point is skipped, and nothing is guessed between two likely readings:
both raise InputError with the line's number.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ..errors import InputError
from ..support.arrays import Floats

# In order of preference; None is any run of blanks.
_SEPARATORS = (";", "\t", "|", ",", None)
# Lines from which the layout is worked out. All lines are then held to it.
_SAMPLE = 200
# A spreadsheet's #N/A, #REF! and the like are missing values, not comments.
_COMMENT = re.compile(r'"?(#(?!N/?[AV]|[A-Z/0]+[!?])|//|%|!|```|sep=.$)')
_TRAILING_COMMENT = re.compile(r"\s+(#|//)(\s.*)?$|(?<=\d)\s+(#|//)[^,;\t|]*$")
_BLANK = " \t\xa0,;|\"'"
# Invisible marks, typeset minus signs and full-width forms, as their plain selves.
_TYPESET = {0xFEFF: "", 0x200B: "", 0x2212: "-", 0x2013: "-"} | {
    code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)
}
_WORD = re.compile(r'"[^"]*"|\S+')
_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_AFFIX = r"(pos(ition)?|coord(inate)?s?|koordinate|points?|pt|p|loc(ation)?|vertex)"
_AXES = [
    ("x", "east(ing)?|points0"),
    ("y", "north(ing)?|points1"),
    ("z", "elev(ation)?|height|alt(itude)?|points2"),
]
_COUNTER = re.compile(rf"{_AFFIX}?(id|index|idx|no|nr|num(ber)?|name|unnamed0)?")
_TOTALS = ("total", "totals", "sum", "mean", "average")


def _notation(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eEdD][+-]?\d+)?")


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


@dataclass
class _Row:
    number: int
    fields: list[str]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"Line {self.number}: {cause}")

    def cell(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    def numeric(self) -> list[int]:
        return [column for column, text in enumerate(self.fields) if _is_number(text)]


def parse_table(text: str) -> Floats:
    """The (n, 3) or (n, 2) coordinates in `text`."""
    lines = _lines(text)
    content = [i for i, line in enumerate(lines) if line.strip(_BLANK) and not _is_comment(line)]
    picked = sorted({*content[:: len(content) // _SAMPLE + 1], *content[-2:]})
    separator = _separator([lines[i] for i in picked])

    def row(index: int) -> _Row:
        return _Row(index + 1, _split(lines[index], separator))

    sample = [r for r in map(row, picked) if len(r.numeric()) >= 2]
    if not sample:
        first = f" Line {content[0] + 1} is {lines[content[0]][:40]!r}." if content else ""
        raise InputError(f"There are no points.{first} Give x, y and z on each line.")
    votes = Counter(column for r in sample for column in r.numeric())
    numeric = sorted(column for column in votes if 2 * votes[column] >= len(sample))
    start = next((i for i in content if _is_point(row(i), numeric[:3])), sample[0].number - 1)
    sample = [row(start), *(r for r in sample if r.number > start + 1)]
    header = _header(lines[:start], separator)
    columns = _columns(header, sample, numeric, separator)

    body = [i for i in content if i >= start]
    while len(body) > 1 and _is_footer(row(body[-1]), columns):
        body.pop()
    points = _read_plain([lines[i] for i in body], separator, columns)
    if points is None:
        repeated = header.fields if header else None
        rows = (r for r in map(row, body) if r.fields != repeated)
        points = _convert([_cells(r, sample[0], columns, separator) for r in rows], separator)
    return points


def _lines(text: str) -> list[str]:
    if not text.isascii():
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009\u2019](?=\d{3}(?!\d))", "'", text)
        text = text.translate(_TYPESET)
    return re.split(r"\r*\n|[\r\x85\u2028]", text.rstrip("\x1a"))


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line.lstrip()) is not None


def _split(line: str, separator: str | None) -> list[str]:
    if "#" in line or "//" in line:
        line = _TRAILING_COMMENT.sub("", line)
    if '"' not in line:
        fields = line.split(separator)
    elif separator is None:
        fields = [word.strip('"') for word in _WORD.findall(line)]
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            fields = [line]
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_number(text: str) -> bool:
    undefined = text.lstrip("+-").lower() in ("nan", "inf", "infinity")
    return undefined or any(notation.fullmatch(text) for notation in _NOTATIONS.values())


def _separator(lines: list[str]) -> str | None:
    """The separator that best explains the most lines."""
    digits = np.array([[_digits_read(line, s) for line in lines] for s in _SEPARATORS])
    best = (digits > 0) & (digits == digits.max(axis=0))
    return _SEPARATORS[best.sum(axis=1).argmax()]


def _digits_read(line: str, separator: str | None) -> int:
    """How much of the line is numbers when it is cut at `separator`."""
    if separator is None and _digits_read(line, "\t") and not re.search(r"\d +[-+.\d]", line):
        return 0  # what blanks would add to tabs is digits in a label
    numbers = [field for field in _split(line, separator) if _is_number(field)]
    if separator == "\t":  # 100 200 300 beside a tab is three numbers, not one in groups
        numbers = [field for field in numbers if not re.fullmatch(r"-?\d+( \d+)+", field)]
    return sum(map(str.isdigit, "".join(numbers))) if len(numbers) >= 2 else 0


def _is_point(row: _Row, columns: list[int]) -> bool:
    """Whether `row` is meant as a point, be it a damaged one, and not as a title or a count."""
    if row.fields == ["", *map(str, range(len(row.fields) - 1))]:  # pandas' default header
        return False
    measured = [column for column in row.numeric() if not row.fields[column].isdigit()]
    if columns and len(measured) >= len(columns):  # shifted by a label of several words
        return True
    numbers = [row.cell(column) for column in columns if _is_number(row.cell(column))]
    return len(numbers) >= 2 or (numbers == row.fields[:1] and not row.cell(0).isdigit())


def _is_footer(row: _Row, columns: list[int]) -> bool:
    if row.cell(0).lower().rstrip(":") in _TOTALS:
        return True
    return not _is_point(row, columns) and row.cell(0)[:1].isalpha() and columns[0] == 0


def _name(field: str) -> str:
    return re.sub(r"[\W_]|[_ /](mm|cm|m|km|ft|in)$", "", field.lower())


def _named_axes(header: _Row) -> list[int]:
    """The columns called x, y and perhaps z; empty if there are none."""
    names, columns = [_name(field) for field in header.fields], []
    for axis, aliases in _AXES:
        for pattern in (axis, f"{_AFFIX}{axis}|{axis}{_AFFIX}", aliases):
            found = [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]
            found = [column for column in found if header.fields[column].isalpha()] or found
            if len(found) > 1:
                raise header.refusal(f"{len(found)} columns could be {axis}. Rename the others.")
            if found:
                columns += found
                break
        else:
            break
    return columns if len(columns) >= 2 else []


def _header(preamble: list[str], separator: str | None) -> _Row | None:
    """The last line above the points that names the axes, or else the last that is no comment."""
    fallback = None
    for index in reversed(range(len(preamble))[-_SAMPLE:]):
        line = _UNIT.sub("", preamble[index])
        comment = _is_comment(line)
        if not re.match(r"\s*#[,;\t|]", line):  # there, # is the name of a column
            line = re.sub(r"^\s*[#/%!]+ *((?i:columns|fields) *:)?", "", line)
        row = _Row(index + 1, _split(line, separator))
        if len(row.fields) == 1:
            row.fields = re.split(r"[\s,;]+", row.fields[0])
        if _named_axes(row):
            return row
        if fallback is None and row.fields and not comment:
            fallback = row
    return fallback


def _columns(
    header: _Row | None, sample: list[_Row], numeric: list[int], separator: str | None
) -> list[int]:
    """Which columns hold x, y and perhaps z."""
    named = _named_axes(header) if header else []
    if header is not None and numeric:
        # Between blanks, a name of two words shifts those after it.
        width, widths = len(header.fields), {len(row.fields) for row in sample}
        aligned = width in widths or (separator is not None and width > numeric[-1])
        if aligned:
            counter = _COUNTER.fullmatch(_name(header.cell(numeric[0])))
            numeric = numeric[1:] if counter and len(numeric) > 2 else numeric
        if named and aligned:
            if len(named) == 2 and set(numeric) - set(named):
                raise header.refusal(
                    "the header names x and y, but not z. Name z, or remove the other columns."
                )
            return named
        if named and (named != sorted(named) or (named[0] > 0 and len(numeric) > 3)):
            raise header.refusal("the header does not match the rows. Give each column one name.")
    used = sorted({column for row in sample for column, text in enumerate(row.fields) if text})
    onward = [column for column in used if numeric and column >= numeric[0]]
    columns = list(takewhile(numeric.__contains__, onward))[:3]
    doubt = _doubt(sample, numeric, separator)
    if doubt is None and len(columns) < 3 and (len(columns) < 2 or columns != onward):
        doubt = "there are not three numbers side by side."
    if doubt:
        raise sample[0].refusal(f"{doubt} Add a header that names every column, with x, y and z.")
    return columns


def _doubt(sample: list[_Row], numeric: list[int], separator: str | None) -> str | None:
    """Why the first three numbers of a row might not be its coordinates."""
    first, *others = sample
    if separator == "," and len(numeric) > 3:
        whole = all(re.fullmatch(r"[+-]?\d+", r.cell(c) or "0") for r in sample for c in numeric)
        fractions = all(r.cell(c)[:1] != "-" for r in sample for c in numeric[1:6:2])
        if whole and (fractions or len({len(row.fields) for row in sample}) > 1):
            return "the commas could be decimal commas; if so, put semicolons between the numbers."
    if others and len(numeric) > 3:
        counts = [row.cell(numeric[0]) for row in sample]
        if all(map(str.isdecimal, counts)) and (np.diff([*map(float, counts)]) > 0).all():
            return "the first number counts upwards, so it could be x or the point's number."
    counting = first.fields == [str(column) for column in range(len(first.fields))]
    if counting and others and not any(row.cell(0).lstrip("-").isdigit() for row in others):
        return "0, 1, 2 could be a point or the columns' names; if it is names, remove it."
    return None


def _read_plain(lines: list[str], separator: str | None, columns: list[int]) -> Floats | None:
    """The quick way, for a full table of plain finite numbers; None for any other."""
    if separator == ";" and not any("." in line for line in lines):
        lines = [line.replace(",", ".") for line in lines]
    try:
        points = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)[:, columns]
    except (ValueError, IndexError):
        return None
    return points if np.isfinite(points).all() else None


def _cells(row: _Row, first: _Row, columns: list[int], separator: str | None) -> _Row:
    """The row's coordinates, unless a lost or an extra separator may have shifted them."""
    excess = len(row.fields) - len(first.fields)
    if (separator is None and excess) or (separator == "," and excess > 0):
        found, expected = (
            len(list(takewhile(_is_number, r.fields[min(columns) :]))) for r in (row, first)
        )
        if found != expected:
            raise row.refusal(
                f"it has {found} numbers, and line {first.number} has {expected}. Give every "
                "point the same columns, and start other lines with #."
            )
    return _Row(row.number, [row.cell(column) for column in columns])


def _convert(rows: list[_Row], separator: str | None) -> Floats:
    cells = [text for row in rows for text in row.fields]

    def refusal(index: int, cause: str) -> InputError:
        return rows[index // len(rows[0].fields)].refusal(cause.format(repr(cells[index][:40])))

    # The first cell that each decimal mark cannot explain.
    fails = {
        mark: next((i for i, text in enumerate(cells) if not notation.fullmatch(text)), len(cells))
        for mark, notation in _NOTATIONS.items()
    }
    mark = max(fails, key=fails.__getitem__)
    if fails[mark] < len(cells):
        text = cells[fails[mark]]
        cause = "{} is not a finite number" if text else "a coordinate is missing"
        if any(notation.fullmatch(text) for notation in _NOTATIONS.values()):
            cause = "{} does not use the same decimal mark as the numbers before it"
        raise refusal(fails[mark], f"{cause}. Correct the line, or start it with # to skip it.")
    if min(fails.values()) == len(cells) and separator == ";" and "," in "".join(cells):
        mark = ","  # what semicolons are there for
    group = "," if mark == "." else "."
    grouped = [i for i, text in enumerate(cells) if group in text]
    if grouped and not any(mark in cells[i] or cells[i].count(group) > 1 for i in grouped):
        raise refusal(
            grouped[0],
            "{} could have decimals or thousands. Save with decimal points and no digit groups.",
        )
    plain = str.maketrans({mark: ".", "d": "e", "D": "e", group: None, "'": None, " ": None})
    values = np.array([float(text.translate(plain)) for text in cells])
    if not np.isfinite(values).all():
        raise refusal(int(np.argmin(np.isfinite(values))), "{} is too large. Correct the line.")
    return values.reshape(len(rows), -1)
