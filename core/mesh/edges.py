"""What a mesh's own edges tell, for the options and marks that ask for them."""

import numpy as np
from scipy.spatial import cKDTree

from ..shape import Shape
from ..support.arrays import Floats, Indices, norms
from ..support.graphs import components, flags, groups

# Copies along a seam lie closer than this share of the shortest open edges.
SEAM = 1e-2


def parts_of(shape: Shape) -> Indices | None:
    """A label per vertex, if parts are kept apart. Vertices without an edge are one more part."""
    if not shape.loose_parts or shape.edges is None:
        return shape.parts
    (one, other), count = shape.edges.T, len(shape.points)
    return np.where(flags(shape.edges.ravel(), count), components(one, other, count) + 1, 0)


def open_loops(points: Floats, edges: Indices, weld: bool) -> list[Indices]:
    """The vertices of each loop of the open `edges`, the longest first.

    Importers split a mesh along its UV seams and sharp edges. With `weld`, that opens nothing.
    """
    linked = edges
    if weld:
        used, ends = np.unique(edges, return_inverse=True)
        reach = SEAM * np.quantile(norms(np.subtract(*points[edges.T])), 0.1)
        one, other = cKDTree(points[used]).query_pairs(reach, output_type="ndarray").T
        linked = np.sort(components(one, other, len(used))[ends.reshape(-1, 2)], axis=1)
        _, edge, counts = np.unique(linked, axis=0, return_inverse=True, return_counts=True)
        is_open = (counts[edge.ravel()] == 1) & (linked[:, 0] != linked[:, 1])
        edges, linked = edges[is_open], linked[is_open]
    loop = components(linked[:, 0], linked[:, 1], len(points))[linked[:, 0]]
    loops = [np.unique(edges[rows]) for rows in groups(loop) if len(rows)]
    return sorted(loops, key=len, reverse=True)
