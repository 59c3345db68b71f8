"""Drawing a field into an image, through its triangles' UVs."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..errors import InputError
from ..support.arrays import Floats, Indices
from ..support.graphs import ranges

#: Pixels drawn at a time, which bounds the memory for a large image.
_BATCH = 1_000_000
#: Faces that share a pixel disagree if their values differ by this share of the range.
_CLASH = 0.05


class Raster(NamedTuple):
    """pixels: (size, size, c), the bottom row first. Between the islands, the nearest island's.

    clashing: the share of the covered pixels on which faces with other values overlap.
    outside: the share of the UVs' area that misses the image.
    """

    pixels: Floats
    clashing: float
    outside: float


def draw(uvs: Floats, values: Floats, size: int, labels: bool = False) -> Raster:
    """`uvs` is (m, 3, 2) and `values` (m, 3, c). With `labels`, values are not blended."""
    places = uvs.astype(np.float64) * size - 0.5
    areas = _cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0])
    usable = np.abs(areas) > 1e-12
    places, values, areas = places[usable], values[usable], areas[usable]
    pixels = np.zeros((size * size, values.shape[2]), np.float32)
    covered, clashing = np.zeros((2, size * size), bool)
    slack = _CLASH * np.ptp(values) + 1e-6 * np.abs(values).max() if len(values) else 0.0
    drawn = 0
    batch = np.cumsum(np.minimum(np.abs(areas) / 2, size * size)) // _BATCH
    for faces in np.split(np.arange(len(areas)), np.flatnonzero(np.diff(batch)) + 1):
        face, x, y = _covered(places[faces], size)
        face, at = faces[face], y * size + x
        to_corners = places[face] - np.column_stack([x, y])[:, None]
        shares = _cross(np.roll(to_corners, -1, 1), np.roll(to_corners, -2, 1)) / areas[face, None]
        if labels:
            found = values[face, shares.argmax(axis=1)]
        else:
            found = np.einsum("nk,nkc->nc", shares.clip(0, 1), values[face])
        clashing[at[covered[at] & (np.abs(pixels[at] - found) > slack).any(axis=1)]] = True
        pixels[at], covered[at] = found, True
        clashing[at[(np.abs(pixels[at] - found) > slack).any(axis=1)]] = True
        drawn += len(at)
    # An island that is too small to hold a pixel's centre still gets its pixel.
    centres = np.rint(places.mean(axis=1))
    inside = ((centres >= 0) & (centres < size)).all(axis=1)
    at = (centres[inside, 1] * size + centres[inside, 0]).astype(np.int64)
    pixels[at[~covered[at]]] = values[inside, 0][~covered[at]]
    covered[at] = True
    if not covered.any():
        raise InputError("The UV map covers no part of the image. Unwrap the mesh first.")
    nearest = distance_transform_edt(
        ~covered.reshape(size, size), return_distances=False, return_indices=True
    )
    spills = places.min() < -1 or places.max() > size
    outside = max(0.0, 1 - drawn / (np.abs(areas).sum() / 2)) if spills else 0.0
    pixels = pixels.reshape(size, size, -1)[tuple(nearest)]
    return Raster(pixels, float(clashing.sum() / covered.sum()), float(outside))


def _covered(places: Floats, size: int) -> tuple[Indices, Indices, Indices]:
    """The triangle, column and row of each pixel whose centre is in one, row by row."""
    face, y = _whole_numbers(places[:, :, 1].min(axis=1), places[:, :, 1].max(axis=1), size)
    start, end = places[face], np.roll(places, -1, axis=1)[face]
    crossed = (start[:, :, 1] <= y[:, None]) != (end[:, :, 1] <= y[:, None])
    rise = np.where(crossed, end[:, :, 1] - start[:, :, 1], 1)
    x = start[:, :, 0] + (y[:, None] - start[:, :, 1]) / rise * (end[:, :, 0] - start[:, :, 0])
    left, right = np.where(crossed, x, size).min(axis=1), np.where(crossed, x, -1).max(axis=1)
    row, column = _whole_numbers(left, right, size)
    return face[row], column, y[row]


def _whole_numbers(low: Floats, high: Floats, size: int) -> tuple[Indices, Indices]:
    """Each whole number from `low` up to `high` that is in the image, and whose range it is in."""
    first, beyond = (np.ceil(end).clip(0, size).astype(np.int64) for end in (low, high))
    counts = np.maximum(beyond - first, 0)
    return np.repeat(np.arange(len(counts)), counts), ranges(first, counts)


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
