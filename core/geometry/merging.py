"""From input points to nodes: centred, scaled, free of copies, and sorted along a curve."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags
from ..support.threads import thread_count

# Copies of a seam lie closer than this share of the spacing; real samples rarely do.
COPY_DISTANCE = 3e-3
# A vertex of a triangle soup has fewer copies than this, so this neighbour is a real one.
PAST_COPIES = 32
# Coordinates whose squares and cubes stay well inside float64.
LARGEST_SIZE = 1e60
# Up to this many short searches are done before a second thread has started.
FEW_QUERIES = 20_000
# Numbers of ten bits, with two zeros put between any two bits.
_SPREAD = (((np.arange(1024)[:, None] >> np.arange(10)) & 1) << 3 * np.arange(10)).sum(1, np.int64)


@dataclass(frozen=True)
class Merged:
    """points: (k, d) nodes, in units of `unit`. node_of: (n,). first: (k,) an input point each."""

    points: Floats
    unit: float
    node_of: Indices
    first: Indices
    tree: cKDTree


def merge(points: Floats, parts: Indices | None) -> Merged:
    """Merge coincident and nearly coincident points of the same part."""
    size = max(float(np.ptp(column)) for column in np.clip(points, -1e300, 1e300).T)
    if size > LARGEST_SIZE or 0 < size < 1 / LARGEST_SIZE:
        raise InputError(f"The points span {size:.0e} units. Scale them to a size nearer to 1.")
    first, node_of = _distinct(points, parts)
    nodes = points[first]
    nodes -= np.median(nodes[:: len(nodes) // 1000 + 1], axis=0)
    # A power of two, so that scaling rounds nothing.
    unit = float(2.0 ** np.round(np.log2(_typical_spacing(nodes))))
    nodes /= unit
    close = np.ones(len(nodes), bool)
    while True:
        tree = build_tree(nodes, None if parts is None else parts[first])
        labels = _copies(tree, close)
        if labels is None:
            return Merged(nodes, unit, node_of, first, tree)
        _, kept, labels = np.unique(labels, return_index=True, return_inverse=True)
        nodes, first, node_of, close = nodes[kept], first[kept], labels[node_of], close[kept]


def part_distance(points: Floats) -> float:
    """A distance greater than any between two of the points."""
    return 4 * float(np.abs(points).max()) * points.shape[1] ** 0.5 + 1


def build_tree(points: Floats, parts: Indices | None) -> cKDTree:
    """A k-d tree in which different parts lie at least `part_distance` apart."""
    if parts is not None:
        points = np.column_stack([points, parts * part_distance(points)])
    return cKDTree(points, balanced_tree=False)


def _distinct(points: Floats, parts: Indices | None) -> tuple[Indices, Indices]:
    """One input point per distinct position, in Z-order, and each input point's number there."""
    key = morton_codes(points)
    order = np.argsort(key)
    tied = np.flatnonzero(np.diff(key[order]) == 0)
    new = np.ones(len(points), bool)
    if len(tied):
        slots = np.flatnonzero(flags(np.r_[tied, tied + 1], len(points)))
        chosen = order[slots]
        rows = points[chosen] if parts is None else np.column_stack([points[chosen], parts[chosen]])
        rank = np.lexsort([chosen, *rows.T, key[chosen]])
        order[slots] = chosen[rank]
        new[slots[1:]] = (np.diff(rows[rank], axis=0) != 0).any(1)
    node_of = np.empty(len(points), np.intp)
    node_of[order] = np.cumsum(new) - 1
    return order[new], node_of


def z_order(points: Floats) -> Indices:
    """The rows in an order that keeps near points near. Searches are much quicker in it."""
    return np.argsort(morton_codes(points), kind="stable")


def morton_codes(points: Floats) -> Indices:
    """Of the first three coordinates: near in the list means near in memory."""
    columns = np.ascontiguousarray(points[:, :3].T)
    columns = columns - columns.min(1, keepdims=True, initial=np.inf)
    cells = (columns / columns.max(initial=1e-300) * (2**20 - 1)).astype(np.int64)
    key = np.zeros(len(points), np.int64)
    for axis, cell in enumerate(cells):
        key |= (_SPREAD[cell >> 10] << 30 | _SPREAD[cell & 1023]) << axis
    return key


def _typical_spacing(nodes: Floats) -> float:
    """About the distance between neighbours, from short runs of the sorted points."""
    if len(nodes) < 2:
        return 1.0
    stride = min(PAST_COPIES, len(nodes) // 2)
    steps = np.linalg.norm(np.diff(nodes[::stride], axis=0), axis=1)
    steps = steps[steps > 0]
    return float(np.median(steps)) / stride**0.5 if len(steps) else 1.0


def _copies(tree: cKDTree, suspect: Mask) -> Indices | None:
    """Labels that join nodes a rounding error apart, or None if there are none.

    Only `suspect` nodes are tried, and those with no other near them are cleared in it.
    """
    reach, workers = 4 * COPY_DISTANCE, thread_count() if suspect.sum() > FEW_QUERIES else 1
    nearest = tree.query(tree.data[suspect], [2], distance_upper_bound=reach, workers=workers)[0]
    suspect[suspect] = np.isfinite(nearest[:, 0])
    close = np.flatnonzero(suspect)
    if not len(close):
        return None
    distance, near = tree.query(tree.data[close], min(PAST_COPIES, tree.n), workers=workers)
    # The local spacing decides, so that dense patches survive; the floor catches big heaps.
    limit = np.clip(COPY_DISTANCE * distance[:, -1:] / 3, COPY_DISTANCE / 100, reach)
    rows, columns = np.nonzero((distance < limit) & (near != close[:, None]))
    return components(close[rows], near[rows, columns], tree.n) if len(rows) else None
