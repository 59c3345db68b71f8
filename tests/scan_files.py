"""One small coloured scan, written in each format as its specification lays it out."""

import itertools
import struct

import numpy as np

_rng = np.random.default_rng(0)
COUNT = 24
#: Exact in float32 and in thousandths, and with runs that compress.
POINTS = np.c_[np.arange(COUNT) // 6, _rng.integers(1, 400, (COUNT, 2))] / 8
LEVELS = _rng.integers(0, 256, (COUNT, 3))
NORMALS = np.tile([[0, 0.6, 0.8], [-1, 0, 0], [0.28, -0.96, 0]], (COUNT // 3, 1))
INTENSITY = _rng.integers(300, 2000, COUNT)
FACES = [[0, 1, 2], [2, 1, 3, 4], [5, 6, 7]]
PACKED = (LEVELS * [65536, 256, 1]).sum(axis=1).astype("<u4")


def rows(*columns):
    return "".join(" ".join(f"{v:.12g}" for v in row) + "\n" for row in np.column_stack(columns))


def records(layout, *columns):
    table = np.column_stack(columns).tolist()
    kinds = [float if code in "fd" else int for code in layout[1:]]
    return b"".join(struct.pack(layout, *(k(v) for k, v in zip(kinds, row))) for row in table)


def ply(storage, points=POINTS, faces=FACES):
    kinds = {"double": "x y z", "uchar": "red green blue", "float": "nx ny nz", "int": "intensity"}
    header = f"ply\nformat {storage} 1.0\ncomment no end_header yet\n"
    header += f"element camera 1\nproperty short lens\nelement vertex {COUNT}\n"
    header += "".join(f"property {k} {n}\n" for k, names in kinds.items() for n in names.split())
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    header += "property uchar flag\nend_header\n"
    columns = (points, LEVELS, NORMALS, INTENSITY)
    if storage == "ascii":
        lists = "".join(rows([len(f)], [f], [9]) for f in faces)
        return (header + "35\n" + rows(*columns) + lists).encode()
    order = ">" if "big" in storage else "<"
    lists = b"".join(struct.pack(f"{order}B{len(f)}iB", len(f), *f, 9) for f in faces)
    return header.encode() + b"##" + records(order + "dddBBBfffi", *columns) + lists


def lzf(data):
    """The longest earlier match at each place, overlapping ones too."""
    packed, at = b"", 0
    while at < len(data):
        size, start = 2, -1
        while size < min(264, len(data) - at):
            found = data.rfind(data[at : at + size + 1], 0, at + size)
            if found < 0:
                break
            size, start = size + 1, found
        if start < 0:
            packed, at = packed + bytes([len(run := data[at : at + 3]) - 1]) + run, at + 3
            continue
        high, low = divmod(at - start - 1, 256)
        more = [size - 9] if size >= 9 else []
        packed, at = packed + bytes([min(size - 2, 7) << 5 | high, *more, low]), at + size
    return packed


def pcd(storage):
    """Organised, with a row of gaps, and with padding."""
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z _ rgb normal_x normal_y normal_z intensity\n"
        "SIZE 4 4 8 1 4 4 4 4 2\nTYPE F F F U F F F F U\nCOUNT 1 1 1 3 1 1 1 1 1\n"
        f"WIDTH 6\nHEIGHT 5\nVIEWPOINT 1 2 3 1 0 0 0\nPOINTS 30\nDATA {storage}\n"
    ).encode()
    columns = [*POINTS.T, np.zeros((COUNT, 3)), PACKED.view("<f4"), *NORMALS.T, INTENSITY]
    columns = [np.insert(c, [6] * 6, np.nan if i < 3 else 0, axis=0) for i, c in enumerate(columns)]
    if storage == "ascii":
        return header + rows(*columns).encode()
    if storage == "binary":
        return header + records("<ffdBBBffffH", *columns) + bytes(100)
    types = ["<f4", "<f4", "<f8", "u1", *["<f4"] * 4, "<u2"]
    data = b"".join(column.astype(kind).tobytes() for column, kind in zip(columns, types))
    packed = lzf(data)
    return header + struct.pack("<II", len(packed), len(data)) + packed


def las(minor, kind, gain=257):
    """Class 2 with the key-point flag, second of three returns, and a scaled extra field."""
    size, one = 375 if minor == 4 else 227, np.ones(COUNT)
    whole = np.rint((POINTS - [100, 200, 300]) * 1000)
    if kind < 6:
        layout, fields = "<iiiHBBbBH", [one * 0b011010, one * 0b01000010, -one * 30, one, one]
    else:
        layout, fields = "<iiiHBBBBhH", [one * 0x32, one * 2, one * 2, one, -one * 5000, one]
    if kind != 2:
        layout, fields = layout + "d", [*fields, 3e8 + np.arange(COUNT) / 100]
    layout += "HHHh"
    extra = struct.pack("<2xBB32s76xd16xd48x", 4, 24, b"echo", 0.5, 7)
    described = struct.pack("<2x16sHH32x", b"LASF_Spec", 4, len(extra)) + extra
    header = bytearray(b"LASF".ljust(size, b"\0"))
    header[24:26] = 1, minor
    sizes = (size, size + len(described), 1, kind, struct.calcsize(layout), COUNT * (kind < 6))
    struct.pack_into("<HIIBHI", header, 94, *sizes)
    struct.pack_into("<6d", header, 131, 0.001, 0.001, 0.001, 100, 200, 300)
    if minor == 4:
        struct.pack_into("<Q", header, 247, COUNT)
    body = records(layout, whole, INTENSITY, *fields, LEVELS * gain, np.arange(COUNT))
    return bytes(header) + described + body


def bare_las(points, records=(), tails=None, minor=2, kind=0, fields=b"", encoding=0):
    """records: (user, number, content). fields: what follows z. tails: each point's extra bytes."""
    size, scales = {0: 20, 4: 57, 6: 30}[kind], [1e-7, 1e-7, 1e-3]
    if np.ptp(points[:, :2], axis=0).max() > 100:
        scales = [1e-3] * 3
    whole = np.rint((points - points[0]) / scales).astype("<i4")
    tails = [b""] * len(points) if tails is None else tails
    body = [(row.tobytes() + fields).ljust(size, b"\0") + tail for row, tail in zip(whole, tails)]
    described = b"".join(struct.pack("<2x16sHH32x", u, n, len(c)) + c for u, n, c in records)
    header = bytearray(b"LASF".ljust(375 if minor == 4 else 227, b"\0"))
    header[6], header[24:26] = encoding, (1, minor)
    sizes = (len(header), len(header) + len(described), len(records), kind, len(body[0]), len(body))
    struct.pack_into("<HIIBHI", header, 94, *sizes)
    struct.pack_into("<6d", header, 131, *scales, *points[0])
    return bytes(header) + described + b"".join(body)


def geo_keys(keys):
    entries = [word for key, value in keys.items() for word in (key, 0, 1, value)]
    directory = struct.pack(f"<{4 + len(entries)}H", 1, 1, 0, len(keys), *entries)
    return b"LASF_Projection", 34735, directory


def ptx():
    """Two scans. The second is turned by a quarter about z, moved, and has three gaps."""
    pose = np.array([[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [5, 6, 7, 1]])
    x, y, z = (POINTS[12:] - [5, 6, 7]).T
    table = np.c_[np.r_[POINTS[:12], np.c_[y, -x, z]], INTENSITY, LEVELS]
    first = "4\n3\n0 0 0\n" + rows(np.eye(3)) + rows(np.eye(4)) + rows(table[:12])
    second = "5\n3\n5 6 7\n" + rows(pose[:3, :3]) + rows(pose)
    return (first + second + "0 0 0 0.5\n0 0 0 0.5 0 0 0\n0 0 0 0\n" + rows(table[12:])).encode()


def off(keyword, *columns):
    faces = "".join(rows([len(f)], [f], [[0.5, 0.5, 1]]) for f in FACES)
    return f"{keyword}{COUNT} 3 0\n# a comment\n{rows(*columns)}{faces}".encode()


def colmap():
    lines = rows(90 - np.arange(COUNT), POINTS, LEVELS, INTENSITY / 1000).splitlines()
    tracks = itertools.cycle([" 1 20 2 31", " 4 7 5 9 6 2"])
    header = "# 3D point list with one line of data per point:\n# Number of points: 24\n"
    return (header + "".join(line + next(tracks) + "\n" for line in lines)).encode()


_TABLE = np.c_[POINTS, INTENSITY, LEVELS]
_OPAQUE = np.full(COUNT, 255)
SCANS = {
    "text.ply": ply("ascii"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "triangles.ply": ply("binary_big_endian", faces=FACES[::2]),
    "text.pcd": pcd("ascii"),
    "binary.pcd": pcd("binary"),
    "compressed.pcd": pcd("binary_compressed"),
    "eight bits.las": las(2, 2, gain=1),
    "old.las": las(2, 3),
    "new.las": las(4, 7),
    "two.ptx": ptx(),
    "two.pts": f"10\n{rows(_TABLE[:10])}14\n{rows(_TABLE[10:])}".encode(),
    "geomview.off": off("CNOFF\n", POINTS, NORMALS, LEVELS / 255, _OPAQUE / 255),
    "meshlab.off": off("CNOFF\n", POINTS, LEVELS, _OPAQUE, NORMALS),
    "long normals.off": off("NCOFF\n", POINTS, LEVELS, _OPAQUE, 6 * NORMALS),
    "homogeneous.off": off("C4OFF", 2 * POINTS, np.full(COUNT, 2), LEVELS),
    "points3D.txt": colmap(),
}
GRID = (
    b"NCOLS 3\nNROWS 2\nXLLCORNER 100\nYLLCORNER 200\nCELLSIZE 10\nNODATA_value -1\n"
    b"1.5 -1 3\n4 5 6\n"
)
