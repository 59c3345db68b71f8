"""What a mesh's faces and edges tell, for checks and for the options that ask for them."""

import numpy as np

from ..core.support.arrays import Floats, Indices, Mask

#: A closed surface needs about this many points before each has a ring of true neighbours.
FEWEST_POINTS = 16
#: Beyond this ratio of its sides, a triangle's far corner is not among the nearest points.
_SLIVER = 8
#: Copies along a seam lie closer than this share of the shortest open edges.
_SEAM = 1e-2
#: Edges with forks at more than this share of their vertices are a surface's net.
_FORKS = 0.25


def areas(points: Floats, triangles: Indices) -> Floats:
    a, b, c = (points[corner] for corner in triangles.T)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def is_sparse(points: Floats, triangles: Indices) -> bool:
    """Whether most of the surface lies in faces that its vertices do not sample."""
    if len(triangles) == 0 or not np.isfinite(points).all():
        return False
    corners = points[triangles]
    if len(np.unique(corners[: 100 * FEWEST_POINTS].reshape(-1, 3), axis=0)) < FEWEST_POINTS:
        return True
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    area = areas(points, triangles)
    return bool(area[sides.max(axis=1) > _SLIVER * sides.min(axis=1)].sum() > area.sum() / 2)


def is_wire(points: Floats, edges: Indices) -> bool:
    """Whether the edges string all the vertices into chains, with few forks, rather than a net."""
    if len(edges) == 0 or (points[edges[:, 0]] == points[edges[:, 1]]).all():
        return False
    degrees = np.bincount(edges.ravel(), minlength=len(points))
    return bool(degrees.min() > 0 and np.mean(degrees > 2) <= _FORKS)


def components(count: int, edges: Indices) -> Indices:
    """A label per vertex, shared by those that edges join."""
    from ..core.support import graphs  # Loads SciPy, which drawing the panel must not.

    return graphs.components(edges[:, 0], edges[:, 1], count)


def loose_parts(count: int, edges: Indices) -> Indices:
    """`components`, with all the vertices that have no edge as one more part: a cloud."""
    joined = np.bincount(edges.ravel(), minlength=count) > 0
    return np.where(joined, components(count, edges) + 1, 0)


def weld(points: Floats, edges: Indices) -> tuple[Indices, Mask]:
    """Open `edges` between labels that a point's copies share, and which of them stay open.

    Importers split a mesh along its UV seams and sharp edges, which opens nothing.
    """
    from scipy.spatial import KDTree

    used, ends = np.unique(edges, return_inverse=True)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    reach = _SEAM * np.quantile(lengths, 0.1)
    copies = KDTree(points[used]).query_pairs(reach, output_type="ndarray")
    welded = np.sort(components(len(used), copies)[ends.reshape(-1, 2)], axis=1)
    _, edge, uses = np.unique(welded, axis=0, return_inverse=True, return_counts=True)
    return welded, (uses[edge.ravel()] == 1) & (welded[:, 0] != welded[:, 1])
