"""The cells of a table of text: its separator, its quotes, and how its numbers are written."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...support.arrays import Floats

# In order of preference; None is any run of blanks.
_SEPARATORS = (";", "\t", "|", ",", None)
# A spreadsheet's #N/A, #REF! and the like are missing values, not comments.
_COMMENT = re.compile(r'"?(#(?!N/?[AV]|[A-Z/0]+[!?])|//|%|!|```|sep=.$)')
_TRAILING_COMMENT = re.compile(r"\s+(#|//)(\s.*)?$|(?<=\d)\s+(#|//)[^,;\t|]*$")
BLANK = " \t\xa0,;|\"'"
_WORD = re.compile(r'"[^"]*"|\S+')
# A comment, or a whole field in quotes. An inch mark does not begin a field.
_QUOTED = re.compile(r'(?m)^[ \t]*(?:#|//).*|(?<![^,;\t| \n])"([^"]*(?:""[^"]*)*)"(?![^,;\t| \n])')


def _notation(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eEdD][+-]?\d+)?")


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


@dataclass
class Row:
    number: int
    fields: list[str]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"Line {self.number}: {cause}")

    def cell(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    def numeric(self) -> list[int]:
        return [column for column, text in enumerate(self.fields) if is_number(text)]


def join_notes(lines: list[str]) -> list[str]:
    """The lines, with each quoted field on one. Empty lines keep the later ones' numbers."""
    if not any(line.count('"') % 2 for line in lines):
        return lines

    def mark(field: re.Match[str]) -> str:
        is_ditto = re.fullmatch(r"(?s) *\n.*\d.*[,;\t| ]", field[1] or "")  # a lone " on two rows
        return field[0] if is_ditto else field[0].replace("\n", "\0")

    joined = []
    for line in _QUOTED.sub(mark, "\n".join(lines)).split("\n"):
        joined += [line.replace("\0", " "), *[""] * line.count("\0")]
    return joined


def is_comment(line: str) -> bool:
    return _COMMENT.match(line.lstrip()) is not None


def split(line: str, separator: str | None) -> list[str]:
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


def is_number(text: str) -> bool:
    undefined = text.lstrip("+-").lower() in ("nan", "inf", "infinity")
    return undefined or any(notation.fullmatch(text) for notation in _NOTATIONS.values())


def find_separator(lines: list[str]) -> str | None:
    """The separator that best explains the most lines."""
    digits = np.array([[_digits_read(line, s) for line in lines] for s in _SEPARATORS])
    best = (digits > 0) & (digits == digits.max(axis=0))
    return _SEPARATORS[best.sum(axis=1).argmax()]


def _digits_read(line: str, separator: str | None) -> int:
    """How much of the line is numbers when it is cut at `separator`."""
    if separator is None and _digits_read(line, "\t") and not re.search(r"\d +[-+.\d]", line):
        return 0  # what blanks would add to tabs is digits in a label
    numbers = [field for field in split(line, separator) if is_number(field)]
    if separator == "\t":  # 100 200 300 beside a tab is three numbers, not one in groups
        numbers = [field for field in numbers if not re.fullmatch(r"-?\d+( \d+)+", field)]
    return sum(map(str.isdigit, "".join(numbers))) if len(numbers) >= 2 else 0


def convert(rows: list[Row], separator: str | None) -> Floats:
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
