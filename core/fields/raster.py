"""Drawing a field into an image, through its triangles' UVs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..errors import InputError
from ..support.arrays import Floats, Indices
from ..support.graphs import ranges
from ..support.limits import require_memory
from ..support.threads import slices

#: Pixels drawn at a time, which bounds the memory for a large image.
_BATCH = 250_000
#: Bytes that a pixel takes besides its values: two flags, and the search for the nearest island.
_OVERHEAD = 12
#: Bytes that a pixel of a batch takes, and a triangle.
_PER_DRAWN, _PER_TRIANGLE = 400, 200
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


def check_memory(size: int, channels: int, triangles: int = 0) -> None:
    """Refuse an image that `draw` could not hold."""
    need = size**2 * (4 * channels + _OVERHEAD) + _PER_TRIANGLE * triangles
    need += _PER_DRAWN * min(_BATCH, size**2)
    require_memory(need, f"An image of {size} pixels a side", "Choose a smaller size.")


def draw(uvs: Floats, values: Floats, size: int, labels: bool = False) -> Raster:
    """`uvs` is (m, 3, 2) and `values` (m, 3, c). With `labels`, values are not blended."""
    check_memory(size, values.shape[2], len(uvs))
    places = uvs.astype(np.float64) * size - 0.5
    areas = _cross(places[:, 1] - places[:, 0], places[:, 2] - places[:, 0])
    usable = np.abs(areas) > 1e-12
    places, values, areas = places[usable], values[usable], areas[usable]
    pixels = np.zeros((size * size, values.shape[2]), np.float32)
    covered, clashing = np.zeros((2, size * size), bool)
    slack = _CLASH * np.ptp(values) + 1e-6 * np.abs(values).max() if len(values) else 0.0
    drawn = 0
    for face, x, y in _covered(places, size):
        at = y * size + x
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
    spills = places.min() < -1 or places.max() > size
    outside = max(0.0, 1 - drawn / (np.abs(areas).sum() / 2)) if spills else 0.0
    clash = np.count_nonzero(clashing) / np.count_nonzero(covered)
    image = pixels.reshape(size, size, -1)
    if not covered.all():
        empty = np.logical_not(covered, out=covered).reshape(size, size)
        rows, columns = distance_transform_edt(empty, return_distances=False, return_indices=True)
        for strip in slices(size, max(_BATCH // size, 1)):
            image[strip] = image[rows[strip], columns[strip]]
    return Raster(image, float(clash), float(outside))


def _covered(places: Floats, size: int) -> Iterator[tuple[Indices, Indices, Indices]]:
    """The triangle, column and row of each pixel whose centre is in one, in batches of rows."""
    low, high = places[:, :, 1].min(axis=1), places[:, :, 1].max(axis=1)
    for face, y in _whole_numbers(low, high, size):
        start = places[face]
        end = np.roll(start, -1, axis=1)
        crossed = (start[:, :, 1] <= y[:, None]) != (end[:, :, 1] <= y[:, None])
        rise = np.where(crossed, end[:, :, 1] - start[:, :, 1], 1)
        x = start[:, :, 0] + (y[:, None] - start[:, :, 1]) / rise * (end[:, :, 0] - start[:, :, 0])
        left, right = np.where(crossed, x, size).min(axis=1), np.where(crossed, x, -1).max(axis=1)
        for row, column in _whole_numbers(left, right, size):
            yield face[row], column, y[row]


def _whole_numbers(low: Floats, high: Floats, size: int) -> Iterator[tuple[Indices, Indices]]:
    """In batches: whose range it is in, and each whole number in the image from `low` to `high`."""
    first, beyond = (np.ceil(end).clip(0, size).astype(np.int64) for end in (low, high))
    counts = np.maximum(beyond - first, 0)
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _BATCH)) + 1
    for owners in np.split(np.arange(len(counts)), cuts):
        yield np.repeat(owners, counts[owners]), ranges(first[owners], counts[owners])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
