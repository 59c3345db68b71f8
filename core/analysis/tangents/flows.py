"""Directions that follow a slope, such as that of the distance from a place."""

import numpy as np

from ...errors import InputError
from ...manifold import Manifold
from ...support.arrays import Floats, norms, unit
from ...support.graphs import at_both_ends
from ...support.progress import Progress
from ..diffusion import gradient
from .directions import transport

# A change across the whole shape under this share of the values' size is float32's rounding.
ROUNDING = 1e-5


def along_slope(
    m: Manifold, values: Floats, least: float, blend: float, progress: Progress | None = None
) -> Floats:
    """(n, d) unit vectors towards higher `values`, on a manifold without samples.

    Where the slope is under `least`, as on a plateau or a ridge, they are carried from around it.
    Separate parts that are level throughout get zeros.
    """
    slopes = gradient(m, values)
    noise = ROUNDING * np.abs(values).max() / np.sqrt(m.weights.sum())
    is_steep = (norms(slopes) > max(least, noise)) & ~m.nodes.stray
    # A slope that is fitted half on a plateau may point anywhere.
    nodes = m.nodes.geometry
    level = np.bincount(m.nodes.of_point, is_steep, len(nodes.weights)) == 0
    beside = at_both_ends(nodes.i, nodes.j, 1.0 * (level[nodes.i] | level[nodes.j]), len(level))
    clear = is_steep & (beside == 0)[m.nodes.of_point]
    steep = np.flatnonzero(clear if clear.any() else is_steep)
    if not len(steep):
        raise InputError("The values are level, and so give no direction. Use some that vary.")
    return transport(m, steep, unit(slopes[steep]), blend=blend, progress=progress)
