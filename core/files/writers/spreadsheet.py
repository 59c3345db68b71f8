"""CSV that a spreadsheet opens unchanged."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from ..cloud import distinct
from ..table import FORMAT, FORMAT_NAME, Table

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"(?i)\s*([-=+@#$(.,\d]|(true|false)\s*$|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+$)"
)


def write(path: Path, table: Table) -> None:
    named = list(table.columns())
    texts = ("'" + name if _NOT_TEXT.match(name) else name for name, _ in named)
    header = io.StringIO()
    csv.writer(header, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(
        ["x", "y", "z", *distinct(texts, [*"xyzXYZ", FORMAT_NAME]), FORMAT_NAME]
    )
    columns = [*table.points.T, *(values for _, values in named)]
    # Enough digits to give back every bit.
    row = ",".join("%r" if c.dtype == np.float64 else "%.10g" for c in columns) + f",{FORMAT}\n"
    # Without the mark, spreadsheets read other letters in the system's code page.
    encoding = "utf-8" if header.getvalue().isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as stream:
        stream.write(header.getvalue())
        for start in range(0, len(table.points), 10_000):
            block = np.column_stack([column[start : start + 10_000] for column in columns])
            stream.write(row * len(block) % tuple(block.ravel().tolist()))
