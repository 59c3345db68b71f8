"""CSV that a spreadsheet opens unchanged."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from ..cloud import distinct
from ..table import FORMAT_NAME, Table
from ..units import MARKS

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"(?i)\s*([-=+@#$(.,\d]|(true|false)\s*$|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+$)"
)


def write(path: Path, table: Table) -> None:
    named, marks = list(table.columns()), table.marks()
    texts = ("'" + name if _NOT_TEXT.match(name) else name for name, _ in named)
    header = io.StringIO()
    csv.writer(header, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(
        ["x", "y", "z", *distinct(texts, [*"xyzXYZ", FORMAT_NAME, *MARKS]), *marks]
    )
    columns = [*table.points.T, *(values for _, values in named)]
    # Enough digits to give back every bit.
    cells = ["%r" if column.dtype == np.float64 else "%.10g" for column in columns]
    row = ",".join([*cells, *map(str, marks.values())]) + "\n"
    # Without the mark, spreadsheets read other letters in the system's code page.
    encoding = "utf-8" if header.getvalue().isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as stream:
        stream.write(header.getvalue())
        for start in range(0, len(table.points), 10_000):
            block = np.column_stack([column[start : start + 10_000] for column in columns])
            stream.write(row * len(block) % tuple(block.ravel().tolist()))
