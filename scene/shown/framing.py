"""Bringing a scan into view. Frame Selected goes by its farthest stray, and leaves the clipping."""

import numpy as np

from ...core.support.arrays import Floats
from ..data import session

#: The share of the points that may lie beyond each side of the frame.
_STRAYS = 0.02
#: The view's distance in radii, for each millimetre of lens: the bulk fits, with a margin.
_DISTANCE_PER_MM = 0.055
#: Blender's own ratio of the far clipping distance to the near one, which depth buffers resolve.
_DEPTH_RANGE = 1e5


def frame(points: Floats) -> None:
    """Aim the viewports at the bulk of these points, in world space."""
    low, high = np.quantile(points, [_STRAYS, 1 - _STRAYS], axis=0)
    radius = float(np.linalg.norm(high - low)) / 2 or 1.0
    for space in session.viewports():
        view, distance = space.region_3d, _DISTANCE_PER_MM * space.lens * radius
        if view.view_perspective == "CAMERA":
            view.view_perspective = "PERSP"
        view.view_location, view.view_distance = (low + high) / 2, distance
        if not 10 * space.clip_start < distance < space.clip_end / 3:
            space.clip_end = max(100 * distance, 1e-3)
            space.clip_start = space.clip_end / _DEPTH_RANGE
