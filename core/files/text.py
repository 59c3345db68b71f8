"""Text files: their encoding, their lines, and blocks of numbers between blanks."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..errors import InputError
from ..support.arrays import Floats, Indices

# The UTF-32 marks go first, since one of them begins like UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Invisible marks, typeset minus signs and full-width forms, as their plain selves.
_TYPESET = {0xFEFF: "", 0x200B: "", 0x2212: "-", 0x2013: "-"} | {
    code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)
}
#: Lines that are split into words at a time, which bounds the memory for the words.
_BATCH = 100_000
CUT_SHORT = "The file is cut short, or its header is wrong. Copy or export it again."


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text is in one of them."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:64]
    if marked is None and start.count(0) > len(start) / 4:
        # Without a mark: every other byte of a digit is zero.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if min(even, odd) < max(even, odd) / 4:
            return "utf-16-be" if even > odd else "utf-16-le"
    return marked


def decoded(data: bytes) -> str:
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("The file is cut short, or is not text. Save it again.") from None
        # Legacy code pages agree on digits and separators, and the other letters do not matter.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"Line {line} has a zero byte, so the file is neither text nor of a known format. "
            "Export it as PLY, LAS or CSV."
        )
    return text


def split_lines(text: str) -> list[str]:
    if not text.isascii():
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009\u2019](?=\d{3}(?!\d))", "'", text)
        text = re.sub(r"[\x85\u2028]", "\n", text.translate(_TYPESET))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a").split("\n")


def whole_number(word: str, what: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,18}", word):
        raise InputError(f"{what} is {word[:40]!r}, which is no count. Correct the header.")
    return int(word)


def check_count(declared: int, found: int, what: str) -> None:
    """Hold a header's count to what the file has room for. Call it before allocating."""
    if declared > found:
        raise InputError(
            f"The header promises {declared:,} {what}, and there are {max(found, 0):,}. {CUT_SHORT}"
        )


@dataclass(frozen=True)
class Lines:
    """Lines that are not empty, and the number of each in the file."""

    texts: list[str]
    numbers: Indices

    @classmethod
    def of(cls, lines: Sequence[str], first: int = 1) -> "Lines":
        """Without empty lines, and without comments after #."""
        if any("#" in line for line in lines):
            lines = [line.partition("#")[0] for line in lines]
        filled = np.fromiter(map(bool, map(str.strip, lines)), bool, len(lines))
        return cls(list(compress(lines, filled.tolist())), np.flatnonzero(filled) + first)

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, part: slice) -> "Lines":
        return Lines(self.texts[part], self.numbers[part])

    def refusal(self, row: int, cause: str) -> InputError:
        return InputError(f"Line {self.numbers[row]}: {cause}")

    def take(self, start: int, count: int, what: str) -> "Lines":
        check_count(count, len(self) - start, what)
        return self[start : start + count]

    def check_end(self, row: int) -> None:
        if row < len(self):
            raise self.refusal(
                row, "the file goes on after all that its header counts. Correct the header."
            )

    def values(self) -> tuple[Floats, Indices]:
        """Every number in one list, and how many each line has."""
        parts = [self[at : at + _BATCH].batch() for at in range(0, len(self), _BATCH)]
        values, widths = zip(*parts or [(np.zeros(0), np.zeros(0, np.int64))])
        return np.concatenate(values), np.concatenate(widths)

    def table(self, width: int) -> Floats:
        """The numbers of lines that must each have `width`."""
        values, widths = self.values()
        self.check_widths(widths, width)
        return values.reshape(len(self), width)

    def check_widths(self, widths: Indices, wanted: int | Floats) -> None:
        if len(wrong := np.flatnonzero(widths != wanted)):
            expected = np.broadcast_to(wanted, widths.shape)[wrong[0]]
            raise self.refusal(
                wrong[0],
                f"it has {widths[wrong[0]]} numbers, and should have {expected:g}. "
                "Correct the line or the header.",
            )

    def batch(self) -> tuple[Floats, Indices]:
        """As `values`, all at once."""
        texts = self.texts
        if not any("." in text for text in texts):  # some programs follow the system's language
            texts = [text.replace(",", ".") for text in texts]
        try:
            table = np.loadtxt(texts, comments=None, ndmin=2)
            return table.ravel(), np.full(len(texts), table.shape[1], np.int64)
        except ValueError:
            rows = [text.split() for text in texts]
        values: list[float] = []
        for row, words in enumerate(rows):
            try:
                values += map(float, words)
            except ValueError:
                shown = self.texts[row].strip()[:60]
                cause = f"{shown!r} is not numbers between blanks. Correct the line."
                raise self.refusal(row, cause) from None
        return np.array(values), np.array([*map(len, rows)], np.int64)


def runs(starts: Indices, sizes: Indices) -> Indices:
    """start, start + 1 and so on for each run, in one list."""
    ends = np.cumsum(sizes, dtype=np.int64)
    return np.repeat(starts - ends + sizes, sizes) + np.arange(ends[-1:].sum(), dtype=np.int64)


def narrowed(values: Floats, dtype: "np.dtype[np.generic] | str") -> Floats:
    """Parsed numbers as integers, where the header says so and they are."""
    if np.dtype(dtype).kind == "f":
        return values
    whole = values.astype(dtype)
    return whole if (whole == values).all() else values
