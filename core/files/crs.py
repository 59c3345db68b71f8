"""The units that a coordinate reference system states: as WKT, as a .prj, or as GeoTIFF keys.

Each function gives None where nothing is stated. Datums and projections are of no concern here.
"""

import math
import re
import struct
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError
from .text import decoded
from .units import FOOT, SURVEY_FOOT, Units

_HORIZONTAL = (
    "PROJCS|PROJ(ECTED)?CRS|GEO[GC]CS|GEOG(RAPHIC)?CRS|GEOD(ETIC)?CRS|LOCAL_CS|ENG(INEERING)?CRS"
)
_TOKEN = re.compile(r'"[^"]*"|(\w+)\s*[\[(]|([\])])|([^\s,"\[\]()]+)')
_NUMBER = re.compile(r"\+?(\d+\.?\d*|\.\d+)(E[+-]?\d+)?")
#: ArcInfo's words for units, in degrees and in metres.
_ARC_ANGLES = {"DD": 1.0, "DM": 1 / 60, "DS": 1 / 3600, "RADIANS": math.degrees(1)}
_ARC_LENGTHS = {"METERS": 1.0, "FEET": SURVEY_FOOT}

_MODEL, _GEOGRAPHIC, _ANGLE_UNIT, _ANGLE_SIZE = 1024, 2048, 2054, 2055
_SEMI_MAJOR, _SEMI_MINOR, _INVERSE_FLATTENING = 2057, 2058, 2059
_PROJECTED, _LENGTH_UNIT, _LENGTH_SIZE, _VERTICAL, _HEIGHT_UNIT = 3072, 3076, 3077, 4096, 4099
#: The model type of longitude and latitude, and the record that holds keys' real values.
_IS_GEOGRAPHIC, DOUBLES = 2, 34736
#: EPSG's codes for units, in degrees and in metres.
_ANGLES: dict[float, float] = {9101: math.degrees(1), 9103: 1 / 60, 9104: 1 / 3600, 9105: 0.9}
_LENGTHS: dict[float, float] = {9001: 1.0, 9002: FOOT, 9003: SURVEY_FOOT, 9014: 6 * FOOT}
#: EPSG's vertical systems that are not in metres, as of its version 11.
_HEIGHTS: dict[float, float] = {
    **dict.fromkeys([5614, 5754, 6130, 6131, 6132, 8050, 8051, 8228, 8897], FOOT),
    **dict.fromkeys([5702, 6358, 6359, 6360, 8052, 8053], SURVEY_FOOT),
}
#: EPSG's UTM zones, all in metres, on ETRS89, NAD83, NAD83(2011) and WGS 84.
_UTM = [(25828, 25838), (26901, 26923), (6328, 6348), (32601, 32660), (32701, 32760)]


@dataclass
class _Node:
    """KEYWORD[...] in WKT, without its quoted names."""

    keyword: str
    words: list[str] = field(default_factory=list)
    children: list["_Node"] = field(default_factory=list)

    def numbers(self) -> list[float]:
        return [float(word) for word in self.words if _NUMBER.fullmatch(word)]

    def units(self, keywords: str) -> list[float]:
        """The sizes of the units of this system or its axes, and not of what it is based on."""
        axes = [part for axis in self.children if axis.keyword == "AXIS" for part in axis.children]
        named = (node for node in (*self.children, *axes) if re.fullmatch(keywords, node.keyword))
        return [size for node in named for size in node.numbers()[:1] if size]


def _nodes(text: str) -> list[_Node]:
    """Every node, each before its children."""
    nodes: list[_Node] = []
    unclosed = [_Node("")]
    for keyword, closing, word in _TOKEN.findall(text.upper()):
        if keyword:
            nodes.append(_Node(keyword))
            unclosed[-1].children.append(nodes[-1])
            unclosed.append(nodes[-1])
        elif closing and len(unclosed) > 1:
            unclosed.pop()
        elif word:
            unclosed[-1].words.append(word)
    return nodes


def from_wkt(text: str) -> Units | None:
    """From WKT 1, its ESRI dialect or WKT 2, anywhere in `text`."""
    nodes = _nodes(text)

    def first(keywords: str) -> _Node:
        return next((node for node in nodes if re.fullmatch(keywords, node.keyword)), _Node(""))

    system = first(_HORIZONTAL)
    if not system.keyword:
        return None
    heights = first("VERT_?CS|VERT(ICAL)?CRS").units("(LENGTH)?UNIT")
    if not (system.keyword.startswith("GEOG") or _is_ellipsoidal(system)):
        lengths = system.units("(LENGTH)?UNIT")
        heights += system.units("LINUNIT") + lengths[2:]
        return Units.of_lengths(next(iter(lengths), None), next(iter(heights), None))
    angles = system.units("(ANGLE)?UNIT")
    heights += system.units("LENGTHUNIT|LINUNIT") + angles[2:]
    units = Units(_degrees(angles[0]) if angles else 1.0, next(iter(heights), 1.0))
    ellipsoid = first("SPHEROID|ELLIPSOID")
    if len(sizes := ellipsoid.numbers()) < 2:
        return units
    semi_major = sizes[0] * next(iter(ellipsoid.units("(LENGTH)?UNIT")), 1.0)
    return replace(units, semi_major=semi_major, flattening=sizes[1] and 1 / sizes[1])


def _is_ellipsoidal(system: _Node) -> bool:
    return any(node.keyword == "CS" and "ELLIPSOIDAL" in node.words for node in system.children)


def _degrees(radians: float) -> float:
    """Files cut the degree's size short at any digit."""
    return 1.0 if math.isclose(math.degrees(radians), 1, rel_tol=1e-4) else math.degrees(radians)


def from_prj(file: Path) -> Units | None:
    """From the .prj beside `file`, which holds WKT or ArcInfo's older lines of a key and a word."""
    for suffix in (".prj", ".PRJ"):
        with suppress(OSError, InputError):
            text = decoded(file.with_suffix(suffix).read_bytes())
            return from_wkt(text) or _from_arc_info(text)
    return None


def _from_arc_info(text: str) -> Units | None:
    said = dict(re.findall(r"(PROJECTION|Z?UNITS)[ \t]+(\S+)", text.upper()))
    if "PROJECTION" not in said:
        return None
    across, up = said.get("UNITS", ""), _ARC_LENGTHS.get(said.get("ZUNITS", ""))
    if said["PROJECTION"] == "GEOGRAPHIC":
        return Units(_ARC_ANGLES.get(across, 1.0), up or 1.0)
    return Units.of_lengths(_ARC_LENGTHS.get(across), up)


def from_geo_keys(directory: bytes, doubles: bytes) -> Units | None:
    """From a GeoKeyDirectoryTag and its GeoDoubleParamsTag."""
    keys: dict[int, float] = {}
    for key, place, _, value in struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8]):
        if place == 0 and value:
            keys[key] = value
        elif place == DOUBLES and 8 * value + 8 <= len(doubles):
            (keys[key],) = struct.unpack_from("<d", doubles, 8 * value)
    if not keys.keys() & {_MODEL, _GEOGRAPHIC, _PROJECTED}:
        return None
    up = _LENGTHS.get(keys.get(_HEIGHT_UNIT, 0)) or _HEIGHTS.get(keys.get(_VERTICAL, 0))
    if keys.get(_MODEL, 0 if _PROJECTED in keys else _IS_GEOGRAPHIC) != _IS_GEOGRAPHIC:
        across = _LENGTHS.get(keys.get(_LENGTH_UNIT, 0)) or keys.get(_LENGTH_SIZE)
        is_utm = any(first <= keys.get(_PROJECTED, 0) <= last for first, last in _UTM)
        return Units.of_lengths(across or (1.0 if is_utm else None), up)
    angle = _ANGLES.get(keys.get(_ANGLE_UNIT, 0)) or _degrees(keys.get(_ANGLE_SIZE, 0)) or 1.0
    units = Units(angle, up or 1.0)
    if not (semi_major := keys.get(_SEMI_MAJOR)):
        return units
    inverse = keys.get(_INVERSE_FLATTENING)
    flattening = 1 / inverse if inverse else 1 - keys.get(_SEMI_MINOR, semi_major) / semi_major
    return replace(units, semi_major=semi_major, flattening=flattening)
