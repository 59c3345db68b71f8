"""The checks of a point set and its per-point options, shared by everything that takes them."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, LimitError
from ..support.arrays import Floats, Indices, as_count, as_floats, unit
from ..support.limits import MAX_POINTS, require_memory
from .cloud import Cloud
from .cones import ConeCloud, Cones
from .merging import Merged, merge

# Peak bytes per point of the default method, by dimension.
BYTES_PER_POINT = {1: 600, 2: 1150, 3: 8000}


def as_cloud(
    points: Floats, dim: int, noisy: bool, normals: ArrayLike | None, parts: ArrayLike | None
) -> tuple[Merged, Cloud]:
    """Merge copies among checked `points`, and set up their neighbourhoods."""
    count, ambient = points.shape
    if as_count(dim, "The dimension") > min(3, ambient):
        raise InputError(
            f"The dimension is {dim}: use 1 (curve), 2 (surface) or 3 (volume), "
            f"and no more than the points' {ambient} coordinates."
        )
    if count > MAX_POINTS:
        raise LimitError(f"{count:,} points are over the limit of {MAX_POINTS:,}. Thin them out.")
    require_memory(
        count * (BYTES_PER_POINT[dim] + 60 * ambient), f"{count:,} points", "Thin them out."
    )
    directions = None if normals is None else as_normals(normals, points, dim)
    merged = merge(points, None if parts is None else as_labels(parts, count))
    if directions is not None:
        nodes = len(merged.first)
        summed = np.stack([np.bincount(merged.node_of, c, nodes) for c in directions.T], axis=1)
        directions = unit(summed.astype(float), 1e-3)
        if isinstance(normals, Cones) and not noisy:
            return merged, ConeCloud(merged, directions, normals)
    return merged, Cloud(merged, int(dim), bool(noisy), directions)


def as_normals(normals: ArrayLike, points: Floats, dim: int) -> Floats:
    """Checked normals, of unit length or zero."""
    array = as_floats(normals, "The normals")
    if array.shape != points.shape:
        raise InputError(
            f"The normals have shape {array.shape}: give one per point, {points.shape}."
        )
    if (dim, points.shape[1]) != (2, 3):
        raise InputError("Normals serve surfaces in three dimensions only. Leave them out.")
    return unit(array)


def as_labels(parts: ArrayLike, count: int) -> Indices:
    """Checked labels, as numbers from 0."""
    try:
        array = np.asarray(parts)
        if array.shape == (count,) and (array == array).all():
            return np.unique(array, return_inverse=True)[1]
    except (TypeError, ValueError):
        pass
    raise InputError(f"The parts must be {count} labels, one per point, such as whole numbers.")
