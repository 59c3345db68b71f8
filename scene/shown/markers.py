"""Where the boundaries are, for the viewport to draw."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats, Indices, Mask
from ..data import attributes, geometry
from ..stored import store, subject
from ..stored.readings import Reading
from . import display

#: More dots or lines than this on one boundary only hide each other.
_MOST_DRAWN = 20_000
#: Following marks onto more points than this would hold up the window after each change.
_MOST_FOLLOWED = 200_000


class Marker(NamedTuple):
    """A boundary's number of points; and in local space, (k, 3) dots and (2 l, 3) lines' ends."""

    points: int
    dots: Floats
    lines: Floats


def markers(obj: Object) -> dict[str, Marker]:
    """By boundary. They follow the modifiers, unless that would take too long."""
    sound = [b for b in store.settings(obj).boundaries if not store.boundary_fault(obj, b)]
    if not sound:
        return {}
    with geometry.drawn(obj) as data:
        drawn = geometry.local_positions(data)
    same = len(drawn) == attributes.point_count(obj.data)
    if not same and obj.mode == "OBJECT" and len(drawn) <= _MOST_FOLLOWED:
        with suppress(ImportError), subject.read([obj], Reading("DEFORMED")) as read:
            masks = {boundary.name: read.lead.marked(boundary) for boundary in sound}
            return _markers(read.lead.local, read.edges(), masks)
    if not store.has_points(obj):
        return {}
    with geometry.unmodified(obj) as data:
        points, edges = geometry.local_positions(data), geometry.edges(data)
        masks = {b.name: attributes.read(data, b.attribute) for b in sound if not b.places}
    return _markers(drawn if same and len(drawn) == len(points) else points, edges, masks)


def _markers(points: Floats, edges: Indices, masks: dict[str, Mask]) -> dict[str, Marker]:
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
