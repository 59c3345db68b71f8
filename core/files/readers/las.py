"""ASPRS LAS 1.0 to 1.5, with point formats 0 to 10 and described extra bytes."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .. import crs
from ..cloud import Columns, PointList, assemble, distinct
from ..text import CUT_SHORT, check_count
from ..units import Units
from .unread import LAZ

SIGNATURE = b"LASF"
#: The header's size up to 1.2, and from 1.4, which added 64-bit counts.
_OLD_HEADER, _NEW_HEADER = 227, 375
_OLD = (
    "X:i4 Y:i4 Z:i4 intensity:u2 returns:u1 flags:u1 scan_angle:i1 user_data:u1 point_source_id:u2"
)
_NEW = (
    "X:i4 Y:i4 Z:i4 intensity:u2 returns:u1 flags:u1 classification:u1 user_data:u1 "
    "scan_angle:i2 point_source_id:u2 gps_time:f8"
)
_TIME, _RGB, _NIR, _WAVE = " gps_time:f8", " red:u2 green:u2 blue:u2", " nir:u2", " wave:V29"
_RECORDS = [
    *(_OLD + more for more in ("", _TIME, _RGB, _TIME + _RGB, _TIME + _WAVE, _TIME + _RGB + _WAVE)),
    *(_NEW + more for more in ("", _RGB, _RGB + _NIR, _WAVE, _RGB + _NIR + _WAVE)),
]
_FIRST_NEW = 6
#: Each field that shares a byte: that byte, the lowest bit, and the number of bits.
_OLD_BITS = {
    "return_number": ("returns", 0, 3),
    "number_of_returns": ("returns", 3, 3),
    "scan_direction_flag": ("returns", 6, 1),
    "edge_of_flight_line": ("returns", 7, 1),
}
#: In LAS 1.0 the class has its whole byte.
_FIRST_CLASS = {"classification": ("flags", 0, 8)}
_OLD_CLASS = {
    "classification": ("flags", 0, 5),
    "synthetic": ("flags", 5, 1),
    "key_point": ("flags", 6, 1),
    "withheld": ("flags", 7, 1),
}
_NEW_BITS = {
    "return_number": ("returns", 0, 4),
    "number_of_returns": ("returns", 4, 4),
    "synthetic": ("flags", 0, 1),
    "key_point": ("flags", 1, 1),
    "withheld": ("flags", 2, 1),
    "overlap": ("flags", 3, 1),
    "scanner_channel": ("flags", 4, 2),
    "scan_direction_flag": ("flags", 6, 1),
    "edge_of_flight_line": ("flags", 7, 1),
}
#: Degrees in a step of the new formats' scan angle.
_ANGLE_STEP = 0.006
_EXTRA_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")
#: An extra field's type, options, name, and three each of "no data" marks, scales and offsets.
_EXTRA = struct.Struct("<2xBB32s4x24s48x3d3d32x")
_HAS_NO_DATA, _HAS_SCALE, _HAS_OFFSET = 1, 8, 16
#: Variable-length records, by user and number.
_Records = dict[tuple[bytes, int], memoryview]
_DESCRIPTIONS, _PROJECTION, _GEO_KEYS, _WKT = (b"LASF_Spec", 4), b"LASF_Projection", 34735, 2112
#: The bit of the global encoding that puts WKT before GeoTIFF keys.
_PREFERS_WKT = 16


def read(data: bytes) -> PointList:
    check_count(_OLD_HEADER, len(data), "bytes of header")
    header_size, start, _, kind, stride, count = struct.unpack_from("<HIIBHI", data, 94)
    if kind & 0xC0:  # the two high bits mark compression
        raise InputError(LAZ)
    if data[24] != 1 or kind >= len(_RECORDS):
        raise InputError(
            f"LAS {data[24]}.{data[25]} with point format {kind} is not known. Save it as LAS 1.4."
        )
    layout = [field.split(":") for field in _RECORDS[kind].split()]
    record = np.dtype([(name, f"<{code}") for name, code in layout])
    if not _OLD_HEADER <= header_size <= start <= len(data) or stride < record.itemsize:
        raise InputError(f"The header's sizes do not fit together. {CUT_SHORT}")
    end = len(data)
    if data[25] >= 4 and header_size >= _NEW_HEADER:
        after, followers, long_count = struct.unpack_from("<QIQ", data, 235)
        count, end = long_count or count, min(after, end) if followers else end
    room = (end - start) // stride
    check_count(count, room, "points")
    if not count:
        raise InputError("There are no points: the header counts none. Export it again.")
    rows: NDArray[Any] = np.ndarray(count, record, data, start, stride)
    points = np.empty((count, 3))
    scales, offsets = np.frombuffer(data, "<f8", 6, 131).reshape(2, 3)
    if not scales.all():
        raise InputError("The header scales a coordinate by 0. Export the file again.")
    for axis, name in enumerate("XYZ"):
        points[:, axis] = rows[name] * scales[axis] + offsets[axis]

    records, notes = _records(data, start), []
    columns = _standard(rows, kind >= _FIRST_NEW, data[25])
    tails: NDArray[Any] = np.ndarray((count, stride), "u1", data, start)[:, record.itemsize :]
    extra, unread = _extra(tails, records.get(_DESCRIPTIONS, memoryview(b"")))
    columns.update(zip(distinct((name for name, _ in extra), columns), (v for _, v in extra)))
    if unread:
        notes.append(f"Left out {unread:,} extra bytes a point, which the file does not describe.")
    if _WAVE in _RECORDS[kind]:
        notes.append("Left out the waveforms.")
    if "withheld" in columns:
        marked = np.count_nonzero(columns["withheld"])
        notes.append(f'{marked:,} points are marked as not to be used: see "withheld".')
    if room > count and _WAVE not in _RECORDS[kind]:
        notes.append(f"The header counts {count:,} points, though the file has room for {room:,}.")
    return assemble(points, columns, notes, units=_units(records, bool(data[6] & _PREFERS_WKT)))


def _standard(rows: NDArray[Any], is_new: bool, minor: int) -> Columns:
    """The fields that are in use. The format has the others filled with zeros."""
    names = [name for name in rows.dtype.names or () if name not in ("X", "Y", "Z", "wave")]
    columns = {name: np.ascontiguousarray(rows[name]) for name in names}
    shared = {name: columns.pop(name) for name in ("returns", "flags")}
    layout = _NEW_BITS if is_new else _OLD_BITS | (_OLD_CLASS if minor else _FIRST_CLASS)
    for name, (byte, lowest, bits) in layout.items():
        columns[name] = (shared[byte] >> lowest) & (2**bits - 1)
    if is_new:
        columns["scan_angle"] = columns["scan_angle"] * np.float32(_ANGLE_STEP)
    used = {"intensity", "classification", *(name for name in columns if columns[name].any())}
    if used & set(channels := ("red", "green", "blue")):
        used.update(channels)
    return {name: values for name, values in columns.items() if name in used}


def _records(data: bytes, start: int) -> _Records:
    """The variable-length records. They may come before the points or after them."""
    records: _Records = {}
    at, _, count = struct.unpack_from("<HII", data, 94)
    places = [(at, count, start, struct.Struct("<2x16sHH32x"))]
    if data[25] >= 4 and at >= _NEW_HEADER:
        at, count = struct.unpack_from("<QI", data, 235)
        places.append((at, count, len(data), struct.Struct("<2x16sHQ32x")))
    for at, count, end, head in places:
        while count and at + head.size <= end:
            user, number, size = head.unpack_from(data, at)
            at, count = at + head.size + size, count - 1
            if at <= end:
                records[user.partition(b"\0")[0], number] = memoryview(data)[at - size : at]
    return records


def _units(records: _Records, prefers_wkt: bool) -> Units | None:
    keys, doubles, wkt = (
        bytes(records.get((_PROJECTION, number), b"")) for number in (_GEO_KEYS, crs.DOUBLES, _WKT)
    )
    stated = [crs.from_geo_keys(keys, doubles), crs.from_wkt(wkt.decode(errors="replace"))]
    first, second = stated[::-1] if prefers_wkt else stated
    if first and second and first.angle_unit == second.angle_unit and first.height_unit == 1:
        return replace(first, height_unit=second.height_unit)  # often only one speaks of heights
    return first or second


def _extra(
    tails: NDArray[np.uint8], descriptions: memoryview
) -> tuple[list[tuple[str, NDArray[Any]]], int]:
    """The fields in the bytes that follow each point, and how many of those bytes are in none."""
    found, at, unread = [], 0, tails.shape[1]
    whole = descriptions[: len(descriptions) // _EXTRA.size * _EXTRA.size]
    for code, options, label, marks, *numbers in _EXTRA.iter_unpack(whole):
        if code == 0:  # undocumented bytes, as many as `options` says
            at += options
            continue
        width, dtype = (code + 9) // 10, np.dtype("<" + _EXTRA_TYPES[(code - 1) % 10])
        size = width * dtype.itemsize
        if width > 3 or at + size > tails.shape[1]:
            break
        values = stored = np.ascontiguousarray(tails[:, at : at + size]).view(dtype)
        at, unread = at + size, unread - size
        if options & _HAS_SCALE:
            values = values * np.array(numbers[:width])
        if options & _HAS_OFFSET:
            values = values + np.array(numbers[3 : 3 + width])
        if options & _HAS_NO_DATA:
            # The mark is a value as stored, before scaling, and widened to eight bytes.
            mark = np.frombuffer(marks, f"<{dtype.kind}8", width)
            missing = stored == (mark.astype(dtype) if dtype.kind == "f" else mark)
            values = np.where(missing, np.nan, values) if missing.any() else values
        name = label.partition(b"\0")[0].decode(errors="replace") or "extra"
        found.append((name, values[:, 0] if width == 1 else values))
    return found, unread
