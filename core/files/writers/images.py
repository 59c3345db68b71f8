"""Square images as the bytes of a file, made strip by strip so that none is ever whole in memory.

Each takes the strips from the top down, and the rows within each likewise.
"""

import struct
import zlib
from collections.abc import Iterable

import numpy as np

from ...support.arrays import Floats

#: The rows that OpenEXR's ZIP compression takes at a time. All strips but the last are multiples.
BLOCK = 16
#: zlib's quickest level: a higher one takes three times as long, for a tenth fewer bytes.
_LEVEL = 1


def png(strips: Iterable[Floats], size: int, channels: int) -> bytes:
    """8-bit RGB or RGBA, from strips (rows, size, 4) of values from 0 to 1."""
    packer = zlib.compressobj(_LEVEL)
    header = struct.pack(">IIBBBBB", size, size, 8, {3: 2, 4: 6}[channels], 0, 0, 0)
    parts = [b"\x89PNG\r\n\x1a\n", _chunk(b"IHDR", header)]
    for strip in strips:
        levels = np.rint(strip[..., :channels].clip(0, 1) * 255).astype(np.uint8)
        # Each row starts with a 1: the filter that stores the difference from the left.
        rows = np.ones((len(strip), 1 + size * channels), np.uint8)
        rows[:, 1:] = np.diff(levels, axis=1, prepend=np.uint8(0)).reshape(len(strip), -1)
        parts.append(_chunk(b"IDAT", packer.compress(rows.tobytes())))
    return b"".join([*parts, _chunk(b"IDAT", packer.flush()), _chunk(b"IEND", b"")])


def _chunk(kind: bytes, content: bytes) -> bytes:
    check = zlib.crc32(kind + content)
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", check)


def exr(strips: Iterable[Floats], size: int) -> bytes:
    """OpenEXR with one channel of 32-bit floats, the luminance, from strips (rows, size)."""
    window = struct.pack("<4i", 0, 0, size - 1, size - 1)
    attributes = [
        ("channels", "chlist", b"Y\0" + struct.pack("<4i", 2, 0, 1, 1) + b"\0"),
        ("compression", "compression", b"\3"),
        ("dataWindow", "box2i", window),
        ("displayWindow", "box2i", window),
        ("lineOrder", "lineOrder", b"\0"),
        ("pixelAspectRatio", "float", struct.pack("<f", 1)),
        ("screenWindowCenter", "v2f", struct.pack("<2f", 0, 0)),
        ("screenWindowWidth", "float", struct.pack("<f", 1)),
    ]
    header = b"\x76\x2f\x31\x01\2\0\0\0"
    for name, kind, value in attributes:
        header += f"{name}\0{kind}\0".encode() + struct.pack("<i", len(value)) + value
    blocks: list[bytes] = []
    for strip in strips:
        for start in range(0, len(strip), BLOCK):
            content = _zipped(strip[start : start + BLOCK].astype("<f4").tobytes())
            blocks.append(struct.pack("<ii", BLOCK * len(blocks), len(content)) + content)
    lengths = [len(header) + 1 + 8 * len(blocks), *map(len, blocks[:-1])]
    return b"".join([header, b"\0", np.cumsum(lengths, dtype="<u8").tobytes(), *blocks])


def _zipped(raw: bytes) -> bytes:
    """The even bytes and then the odd ones, as differences; or `raw`, if that is no longer."""
    parted = np.frombuffer(raw, np.uint8).reshape(-1, 2).T.ravel()
    steps = np.diff(parted, prepend=np.uint8(128)) + np.uint8(128)
    packed = zlib.compress(steps.tobytes(), _LEVEL)
    return packed if len(packed) < len(raw) else raw
