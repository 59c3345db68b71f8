"""Whether bare points lie along a curve, on a surface or in a volume."""

from numpy.typing import ArrayLike

from ..support.arrays import as_points
from .merging import merge
from .roughness import likely_dimension


def clear_dimension(points: ArrayLike) -> int:
    """1 or 3 where the points clearly sample a curve or fill a volume; else 2."""
    array = as_points(points)
    if array.shape[1] != 3 or len(array) < 16:
        return min(array.shape[1], 2)
    return likely_dimension(merge(array, None).tree, 2)
