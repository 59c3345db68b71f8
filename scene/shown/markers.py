"""Where the boundaries are, for the viewport to draw."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats, Indices
from ..data import attributes, geometry
from ..stored import store
from . import display

#: More dots or lines than this on one boundary only hide each other.
_MOST_DRAWN = 20_000


class Marker(NamedTuple):
    """A boundary's number of points; and in local space, (k, 3) dots and (2 l, 3) lines' ends."""

    points: int
    dots: Floats
    lines: Floats


def markers(obj: Object) -> dict[str, Marker]:
    """By boundary. They follow modifiers that only move the vertices."""
    sound = [b for b in store.settings(obj).boundaries if not store.boundary_fault(obj, b)]
    if not sound:
        return {}
    with geometry.unmodified(obj) as data:
        points, edges = geometry.local_positions(data), geometry.edges(data)
        masks = {boundary.name: attributes.read(data, boundary.attribute) for boundary in sound}
    if obj.modifiers or getattr(obj.data, "shape_keys", None):
        with geometry.drawn(obj) as data:
            if attributes.point_count(data) == len(points):
                points = geometry.local_positions(data)
    return {
        name: Marker(
            int(mask.sum()),
            points[_some(np.flatnonzero(mask))],
            points[_some(edges[mask[edges[:, 0]] & mask[edges[:, 1]]]).ravel()],
        )
        for name, mask in masks.items()
    }


def clearance(obj: Object) -> float:
    """How far, in local units, the balls that show the points stand out from them."""
    if display.style(obj) in ("", "SURFACE") or obj.mode == "EDIT":
        return 0.0
    has_radii = display.RADIUS in obj.data.attributes and attributes.point_count(obj.data)
    return float(np.quantile(attributes.read(obj.data, display.RADIUS), 0.9)) if has_radii else 0.0


def _some(rows: Indices) -> Indices:
    return rows[:: len(rows) // _MOST_DRAWN + 1]
