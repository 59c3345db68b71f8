"""Color maps, from values to the linear RGBA that Blender's color attributes hold.

Each map is kept as 33 evenly spaced sRGB colors, sampled from Matplotlib's copy.
Viridis, Magma, Inferno and Plasma: Nathaniel Smith, Stéfan van der Walt and Eric Firing (CC0).
Cividis: Jamie Nuñez, Christopher Anderton and Ryan Renslow. Cool-warm: Kenneth Moreland.
"""

import colorsys
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.arrays import Floats, as_count, as_floats

_KNOTS = {
    "VIRIDIS": (
        "440154 470d60 48186a 482374 472d7b 453681 424086 3f4989 3b528b 375a8d 33638d "
        "2f6a8e 2c728e 297a8e 26818e 23898e 21908c 1f988b 1f9f88 21a685 28ae80 31b57b "
        "3ebc74 4cc26c 5dc963 6ece58 82d34c 96d83f abdc32 c0df24 d5e21a eae51a fde725"
    ),
    "MAGMA": (
        "000004 030311 0a0822 130d33 1d1146 28115a 36106a 430f76 50127c 5d177f 691c81 "
        "762181 822681 8f2a81 9c2e7f a9327d b63779 c33b75 cf4170 db486a e65163 ee5c5e "
        "f5695c f9785d fb8761 fd9668 fea571 feb47b fec387 fed194 fde0a2 fceeb0 fcfdbf"
    ),
    "INFERNO": (
        "000004 040312 0b0724 150b37 210c4a 2e0a5a 3c0965 4a0c6b 57106d 63146e 70196e "
        "7d1e6d 89226a 962766 a32b61 af315c bb3755 c63e4d d14644 db4f3b e35932 eb6528 "
        "f1711e f67f14 f98d0a fb9c06 fcab0f fbba1f f9ca32 f5d949 f2e865 f3f586 fcffa4"
    ),
    "PLASMA": (
        "0d0887 220690 310596 3f049c 4c02a1 5901a5 6600a7 7201a8 7e03a8 8909a6 9511a2 "
        "9f1a9c a92396 b22c8e bb3587 c33e80 cb4778 d25071 d9596a e06263 e66c5c eb7555 "
        "f07f4f f48a48 f89441 fb9f3a fdab33 feb72d fdc328 fcd025 f9dd25 f5eb27 f0f921"
    ),
    "CIVIDIS": (
        "00224e 00285b 002e6a 043371 1a386f 273e6e 32436d 3b496c 434e6c 4b546c 52596d "
        "5a5f6e 61656f 686a71 6f7073 757676 7c7b78 848179 8b8778 938d78 9b9376 a39a75 "
        "aba072 b3a670 bbad6c c3b469 ccba64 d4c15f ddc958 e6d051 efd748 f8df3c fee838"
    ),
    "COOLWARM": (
        "3b4cc0 445acc 4d68d7 5775e1 6282ea 6c8ef1 779af7 82a5fb 8db0fe 98b9ff a3c2fe "
        "aec9fc b8d0f9 c2d5f4 ccd9ee d5dbe6 dddddd e5d8d1 ecd3c5 f1ccb9 f4c4ad f7bba0 "
        "f7b194 f7a687 f49a7b f18d6f ec7f63 e57058 de604d d55042 cb3e38 c0282f b40426"
    ),
}
#: The map that gives each whole number a color of its own, whatever the range.
DISTINCT = "DISTINCT"
#: The map whose linear color is the position in the range, as a shader reads a mask.
GREY = "GREY"
NAMES = (*_KNOTS, DISTINCT, GREY)
#: The maps whose neutral middle stands for zero.
DIVERGING = ("COOLWARM",)
#: Linear RGBA of NaN and infinity: a magenta that no map contains.
UNDEFINED = (1.0, 0.0, 1.0, 1.0)
# Finer than a screen's 8 bits, and odd, so that a diverging map has an exact middle.
_LEVELS = 2049


@cache
def _table(name: str) -> Floats:
    """The map at `_LEVELS` positions, followed by `UNDEFINED`."""
    if name == GREY:
        return _rows(to_srgb(np.linspace(0, 1, _LEVELS).repeat(3).reshape(-1, 3)))
    if name not in _KNOTS:
        raise InputError(f"There is no color map {name!r}: use one of {', '.join(NAMES)}.")
    knots = np.frombuffer(bytes.fromhex(_KNOTS[name]), np.uint8).reshape(-1, 3) / 255
    fine, coarse = np.linspace(0, 1, _LEVELS), np.linspace(0, 1, len(knots))
    srgb = np.column_stack([np.interp(fine, coarse, channel) for channel in knots.T])
    return _rows(srgb)


@cache
def _distinct_table() -> Floats:
    """Hues a golden angle apart, so that no two are the same, in three shades by turns."""
    shades = [(0.72, 0.88), (0.6, 1.0), (0.8, 0.62)]
    hues = (0.58 + 0.381966 * np.arange(_LEVELS)) % 1
    return _rows(np.array([colorsys.hsv_to_rgb(h, *shades[k % 3]) for k, h in enumerate(hues)]))


def _rows(srgb: Floats) -> Floats:
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return np.vstack([np.column_stack([linear, np.ones(_LEVELS)]), UNDEFINED]).astype(np.float32)


def to_srgb(rgba: ArrayLike) -> Floats:
    """Linear RGBA as a screen shows it."""
    result = np.array(rgba, dtype=np.float32)
    linear = np.clip(result[..., :3], 0, None)
    result[..., :3] = np.where(
        linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055
    )
    return result


def default_range(values: ArrayLike, name: str) -> tuple[float, float]:
    """The range that shows every finite value; centred on zero for a diverging map."""
    finite = np.asarray(values, dtype=np.float64)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    reach = max(abs(low), abs(high))
    return (-reach, reach) if name in DIVERGING else (low, high)


def is_flat(low: float, high: float) -> bool:
    """A range within float32 rounding belongs to a constant, whose noise must not be painted."""
    return abs(high - low) <= 4 * float(np.finfo(np.float32).eps) * max(abs(low), abs(high))


def colors(values: ArrayLike, name: str, low: float, high: float, bands: int = 0) -> Floats:
    """Linear RGBA, (n, 4) float32, with `low` and `high` at the ends of the map.

    Values beyond them take the end colors; `low` above `high` reverses the map. With `bands`,
    the range is cut into that many flat steps, whose edges are contour lines.
    """
    bands = as_count(bands, "The number of bands", 0)
    low, high = as_floats([low, high], "The color range").tolist()
    data = np.asarray(values, dtype=np.float64).ravel()
    defined = np.isfinite(data)
    if name == DISTINCT:
        level = np.where(defined, np.rint(np.where(defined, data, 0)) % _LEVELS, _LEVELS)
        return _distinct_table().take(level.astype(np.intp), axis=0)
    if is_flat(low, high):
        position = np.full(len(data), 0.5)
    else:
        position = np.clip((np.where(defined, data, low) - low) / (high - low), 0, 1)
    if bands:
        position = (np.minimum(np.floor(position * bands), bands - 1) + 0.5) / bands
    level = np.where(defined, np.rint(position * (_LEVELS - 1)), _LEVELS)
    return _table(name).take(level.astype(np.intp), axis=0)
