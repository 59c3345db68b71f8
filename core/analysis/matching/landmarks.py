"""Places that the caller says go together: single points, or regions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ...manifold import Manifold, as_refined
from ...support.arrays import Floats, Indices, as_indices
from .sides import Side

Regions = list[tuple[Indices, Indices]]
# A stray within this share of the root of the area still marks a place on the shape.
ASTRAY = 0.05


@dataclass(frozen=True, eq=False)
class Pins:
    """m landmarks, each on the first shape and on the second.

    regions: their nodes. centres: (m, 2, 3), which for a ring lie off the surface.
    nodes: (m, 2), the nearest to each centre.
    """

    regions: Regions
    centres: Floats
    nodes: Indices

    @classmethod
    def of(cls, regions: Regions, first: Side, second: Side) -> "Pins":
        centres, nodes = np.zeros((len(regions), 2, 3)), np.zeros((len(regions), 2), np.intp)
        for k, pair in enumerate(regions):
            for s, (side, region) in enumerate(zip((first, second), pair)):
                points = side.points[region]
                centres[k, s] = np.average(points, axis=0, weights=side.weights[region])
                nodes[k, s] = region[((points - centres[k, s]) ** 2).sum(axis=1).argmin()]
        return cls(regions, centres, nodes)


def as_regions(landmarks: Any, first: Manifold, second: Manifold) -> Regions:
    """The nodes of each landmark, checked."""
    if not isinstance(landmarks, Iterable):
        raise InputError("The landmarks must be a list of pairs: (in first, in second).")
    listed, regions = list(landmarks), []
    for number, pair in enumerate(listed, 1):
        name = f"Landmark {number} of {len(listed)}"
        if not isinstance(pair, Iterable) or len(ends := list(pair)) != 2:
            raise InputError(f"{name} is not a pair. Give (in first, in second).")
        a = _nodes(first, ends[0], f"{name}, on the first shape,")
        regions.append((a, _nodes(second, ends[1], f"{name}, on the second shape,")))
    return regions


def _nodes(manifold: Manifold, points: Any, name: str) -> Indices:
    m, vertices = as_refined(manifold)
    chosen = vertices.within(as_indices(points, vertices.count, name))
    if not len(chosen):
        raise InputError(f"{name} has no points. Give it some, or leave it out.")
    # The tip of a claw may count as a stray, and its node is as good a landmark.
    nodes, geometry = m.nodes.of_point[chosen], m.nodes.geometry
    gaps = np.linalg.norm(m.points[chosen] - m.points[m.nodes.first[nodes]], axis=1)
    near = ~m.nodes.stray[chosen] | (gaps < ASTRAY * geometry.weights.sum() ** (1 / m.dim))
    if not near.any():
        raise InputError(
            f"{name} is on a stray, away from the shape. Put it on the shape, or leave it out."
        )
    return np.unique(nodes[near])
