"""The header of a table of text: its names, which of them are the axes, and their units."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from ..units import FOOT, SURVEY_FOOT, Units
from .table_cells import Row, is_comment, split

#: Lines above the points in which the header is looked for.
_REACH = 200
_BRACKETS = re.compile(r" *(\(.*?\)|\[.*?\])")
#: While a line is split, each pair of brackets is one character of the private use area.
_PRIVATE = 0xE000

#: Spellings of units, and their sizes in metres and in degrees.
_LENGTHS = {
    "m|met(er|re)s?|masl": 1.0,
    "mm|millimet(er|re)s?": 1e-3,
    "cm|centimet(er|re)s?": 1e-2,
    "km|kilomet(er|re)s?": 1e3,
    "ftus|usft|sft": SURVEY_FOOT,
    "i?ft|feet|foot": FOOT,
    "in|inch(es)?": FOOT / 12,
}
_ANGLES = {"°|deg(rees?)?|dd": 1.0, "rad(ians?)?": math.degrees(1), "gon": 0.9}
_UNIT = re.compile("|".join([*_LENGTHS, *_ANGLES]))

_AFFIX = r"(pos(ition)?|coord(inate)?s?|koordinate|points?|pt|p|loc(ation)?|vertex)"
_HEIGHT = "elev(ation)?|height|alt(itude)?"
#: Whole names that leave no doubt, the best first.
_X, _Y, _Z = (
    [axis, f"{_AFFIX}{axis}|{axis}{_AFFIX}", aliases]
    for axis, aliases in [
        ("x", "east(ing)?|points0"),
        ("y", "north(ing)?|points1"),
        ("z", f"{_HEIGHT}|points2"),
    ]
)
#: Words that tell an axis anywhere in a name.
_LONGITUDE, _LATITUDE = "lon|lng|long|longitud(e|o)?", "lat|latitud(e|o)?"
_EAST, _NORTH = "east(ing)?|rechts(wert)?|ost(wert)?", "north(ing)?|hoch(wert)?|nord(wert)?"
_UP = f"{_HEIGHT}|z|h|ht|hgt|ele?|rl|a?msl|hae|h(ö|oe)he|altura|cota|quota"
#: Words that make a column something other than a position: a rate, a direction or an error.
_OTHER = (
    "normals?|v|vel(ocity)?|speed|a|acc(el(eration)?|uracy)?|quat(ernion)?|rot(ation)?|gyro?|mag|"
    "force|d|delta|disp(lacement)?|dir(ection)?|sd|std(ev|dev)?|sig(ma)?|err(or)?|rms|var|"
    "res(idual)?|scale|size|offset|ant(enna)?|geoid"
)
#: Letters that do so before x, y and z, as in nx, qx and fx.
_OTHER_VECTOR = re.compile(f"{_OTHER}|[befgmnqrsu]")
_COUNTER = re.compile(rf"{_AFFIX}?(f?id|objectid|index|idx|no|nr|num(ber)?|name|unnamed0)?")
_TIME = re.compile(r"t|ts|sec(onds?)?|frame|step|epoch|date|zeit|\w*(time|stamp)\w*")


def _words(text: str) -> list[str]:
    """In lower case, cut at signs and at the capitals of camel case."""
    return re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _size(words: list[str], units: dict[str, float]) -> float | None:
    """Of the first of `units` that is among the words."""
    found = (size for unit, size in units.items() for word in words if re.fullmatch(unit, word))
    return next(found, None)


@dataclass
class Header(Row):
    """A row of names, as the file spells them.

    axes: the columns of x, y and perhaps z; empty if they are not known.
    is_plain: whether their names leave no doubt.
    unit_row: the cells of the line below, which may give the units.
    """

    axes: list[int] = field(default_factory=list)
    is_plain: bool = True
    unit_row: list[str] = field(default_factory=list)

    def names(self) -> list[str]:
        """Each column's name, without what is in brackets unless that tells it from another."""
        short = [self._short(column) for column in range(len(self.fields))]
        counts = Counter(short)
        return [name if counts[name] == 1 else full for name, full in zip(short, self.fields)]

    def is_count_or_time(self, column: int) -> bool:
        name = "".join(self._stem(column))
        is_seconds = re.fullmatch(r"(?i)t[_ /](s|ms|us|ns|sec)", self._short(column))
        return bool(_COUNTER.fullmatch(name) or _TIME.fullmatch(name) or is_seconds)

    def units(self) -> Units | None:
        """What the axes' names say that they measure, if they say it."""
        if not self.axes:
            return None
        x, y, z = [*map(self._unit_words, self.axes), []][:3]
        up = _size(z, _LENGTHS)
        across = {_size(x, _LENGTHS), _size(y, _LENGTHS)} - {None}
        angle = _size(x, _ANGLES) if _size(y, _ANGLES) else None
        if not across and (angle or self._has(self.axes[0], _LONGITUDE)):
            is_depth = any(self._has(column, "depth") for column in self.axes[2:])
            return Units(angle or 1.0, (up or 1.0) * (-1 if is_depth else 1))
        if len(across) == 2 and Units.of_lengths(*across) != Units():
            raise self.refusal("x and y are in different units. Give them in the same.")
        return Units.of_lengths(across.pop(), up) if across else None

    def find_axes(self, loosely: bool) -> None:
        """Set `axes` from the usual names, or `loosely` from those that hint at them too."""
        x, y = self._called("x", _X), self._called("y", _Y)
        heights = [_UP, "up"]
        if not (x and y) and loosely:
            self.is_plain = False
            if self._having(_LONGITUDE) and self._having(_LATITUDE):
                x, y = self._having(_LONGITUDE), self._having(_LATITUDE)
                heights.append("depth")
            elif not ((x := self._having(_EAST)) and (y := self._having(_NORTH))):
                x, y = self._called("x", ["e"]), self._called("y", ["n"])
                heights.append("u")
        if x and y:
            z = self._called("z", _Z)
            if not z and loosely:
                z = self._one("z", next(filter(None, map(self._having, heights)), []))
                self.is_plain &= not z
            self.axes = self._one("x", x) + self._one("y", y) + z
        elif loosely:
            self.axes = self._triple()

    def take_third(self, numeric: list[int]) -> None:
        """Take the third of the `numeric` columns for z, if the first two are x and y.

        A plain x and y would have a plain z beside them, so there it may be a value in the plane.
        """
        is_bare = self.is_plain and all(self._stem(c) == _words(self._short(c)) for c in self.axes)
        fits = len(numeric) > 2 and sorted(self.axes) == numeric[:2]
        if fits and not is_bare and not self.is_count_or_time(numeric[2]):
            self.axes, self.is_plain = [*self.axes, numeric[2]], False

    def _short(self, column: int) -> str:
        return _BRACKETS.sub("", self.cell(column)).strip()

    def _stem(self, column: int) -> list[str]:
        """The words of a name, without the unit at their end."""
        words = _words(self._short(column))
        while len(words) > 1 and _UNIT.fullmatch(words[-1]):
            words.pop()
        return words

    def _unit_words(self, column: int) -> list[str]:
        text = f"{self.cell(column)} {Row(0, self.unit_row).cell(column)}"
        words = _words(text)[1:]
        return [word for word in words[:-1] if word != "in"] + words[-1:]  # "in feet" is no inch

    def _has(self, column: int, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self._stem(column))

    def _having(self, pattern: str) -> list[int]:
        """The columns with that word alone, or else among words that do not speak against it."""
        stems = {c: self._stem(c) for c in range(len(self.fields)) if self._has(c, pattern)}
        alone = [column for column, words in stems.items() if len(words) == 1]
        # "degrees_east" is a unit, in the row below the names.
        names = [column for column, words in stems.items() if not _UNIT.fullmatch(words[0])]
        return alone or [column for column in names if not self._has(column, _OTHER)]

    def _called(self, axis: str, patterns: list[str]) -> list[int]:
        names = ["".join(self._stem(column)) for column in range(len(self.fields))]
        matches = ([c for c, name in enumerate(names) if re.fullmatch(p, name)] for p in patterns)
        return self._one(axis, next(filter(None, matches), []))

    def _one(self, axis: str, found: list[int]) -> list[int]:
        if len(found) > 1:
            found = [column for column in found if self._short(column).isalpha()] or found
        if len(found) > 1:
            raise self.refusal(f"{len(found)} columns could be {axis}. Rename the others.")
        return found

    def _triple(self) -> list[int]:
        """The first three names that differ only in x, y and z, as tx, ty and tz do."""
        names = [" ".join(self._stem(column)) for column in range(len(self.fields))]
        for name in names:
            for letter in re.finditer(r"\bx|x\b", name):
                before, after = name[: letter.start()], name[letter.end() :]
                triple = [before + axis + after for axis in "xyz"]
                is_other = any(map(_OTHER_VECTOR.fullmatch, f"{before} {after}".split()))
                if set(triple) <= set(names) and not is_other:
                    return [*map(names.index, triple)]
        return []


def find(
    preamble: list[str], skipped: int, separator: str | None, is_aligned: Callable[[Row], bool]
) -> Header | None:
    """The last line above the points that names the axes, or else the last that is no comment."""
    fallback, below = None, list[str]()
    for index in reversed(range(len(preamble))[-_REACH:]):
        header = Header(skipped + index + 1, _fields(preamble[index], separator), unit_row=below)
        # A title may mention a latitude. It has figures too, or not a word for each column.
        header.find_axes(loosely=is_aligned(header) and not header.numeric())
        if header.axes:
            return header
        if any(header.names()) and not is_comment(preamble[index]):
            fallback = fallback or header
        if is_aligned(header):
            below = header.fields
    return fallback


def _fields(line: str, separator: str | None) -> list[str]:
    """What is in brackets stays with the name before it, whatever separators it holds."""
    hidden: dict[int, str] = {}

    def hide(brackets: re.Match[str]) -> str:
        hidden[code := _PRIVATE + len(hidden)] = brackets[0]
        return chr(code)

    if not re.match(r"\s*#[,;\t|]", line):  # there, # is the name of a column
        line = re.sub(r"^\s*[#/%!]+ *((?i:columns|fields) *:)?", "", line)
    fields = split(_BRACKETS.sub(hide, line), separator)
    if len(fields) == 1:
        fields = re.split(r"[\s,;]+", fields[0])
    return [text.translate(hidden).strip() for text in fields]
