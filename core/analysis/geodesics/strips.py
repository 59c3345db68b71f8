"""The shortest way through the triangles beside a chain of nodes.

Dijkstra's method runs on Steiner points along the triangles' sides, in a strip that is laid again
around each result (Kanai and Suzuki, 2001). The crossings then slide along their sides until the
way is taut. It never leaves the triangles, so it follows creases and goes round holes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from ...mesh.closest import on_triangles
from ...support.arrays import Floats, Indices, Mask, Sparse, inner, norms
from .ground import Ground
from .spokes import Spokes

#: For each round: the rings of neighbours that widen the strip, and the Steiner points on a side.
ROUNDS = ((2, 5), (1, 12), (1, 11), (1, 12))
#: A round that gains less than this share of the length is the last.
SETTLED = 2e-4
#: How often each crossing slides to its best place.
SLIDES = 30
#: A pair that leaves the faces costs this many times its length. It may be the only way on.
BARRED = 10


@dataclass(frozen=True, eq=False)
class Way:
    """Places in order. Each lies the `share` of the way between two nodes, `ends`, (2, p).

    The first and the last lie anywhere in a triangle beside their node.
    """

    points: Floats
    ends: Indices
    share: Floats

    @classmethod
    def along(cls, points: Floats, chain: Indices) -> "Way":
        """From node to node."""
        return cls(points[chain], np.stack([chain, chain]), np.zeros(len(chain)))

    @property
    def hosts(self) -> Indices:
        """The nearer node of each place."""
        return np.where(self.share < 0.5, self.ends[0], self.ends[1])

    @property
    def length(self) -> float:
        return float(norms(np.diff(self.points, axis=0)).sum())


def shortest_chain(graph: Sparse, start: int, end: int) -> Indices:
    """The nodes from `start` to `end`, which the pairs of `graph` must join either way."""
    before = dijkstra(graph, False, end, return_predecessors=True)[1]
    chain = [start]
    while chain[-1] != end:
        chain.append(before[chain[-1]])
    return np.array(chain, np.intp)


def taut(ground: Ground, spokes: Spokes, chain: Indices, places: Floats) -> Way:
    """The way between two `places`, (2, d), that lie at the ends of the `chain`."""
    best, nodes = None, chain
    for rings, count in ROUNDS:
        for _ in range(rings):
            nodes = np.union1d(nodes, spokes.to[spokes.touching(nodes)])
        way = _slid(ground.points, _through(ground, spokes, nodes, count, chain[[0, -1]], places))
        if best is not None and way.length > (1 - SETTLED) * best.length:
            return way if way.length < best.length else best
        best, nodes = way, np.unique(way.ends)
    return way


def _through(
    ground: Ground, spokes: Spokes, nodes: Indices, count: int, hosts: Indices, places: Floats
) -> Way:
    """The shortest way on `count` Steiner points a side, among the triangles of `nodes`."""
    size, points = len(nodes), ground.points
    corners, pairs, barred = _strip(ground, spokes, nodes)
    keys, sides = np.unique(_sides(corners, size), return_inverse=True)
    steiner = size + count * sides.reshape(-1, 3, 1) + np.arange(count)
    ends = np.c_[np.tile(nodes, (2, 1)), nodes[np.array(np.divmod(keys, size))].repeat(count, 1)]
    share = np.r_[np.zeros(size), np.tile(np.arange(1, count + 1) / (count + 1), len(keys))]
    spots = points[ends[0]] + share[:, None] * (points[ends[1]] - points[ends[0]])

    links: list[tuple[Indices | int, Indices | int]] = [
        np.divmod(pairs, size),
        (corners[:, :, None], steiner),
        (steiner[:, :, :, None], steiner[:, [1, 2, 0], None]),
    ]
    first, within = len(spots), list[Indices]()
    for host, place in zip(np.searchsorted(nodes, hosts), places):
        foot, inside = _foot(spots, corners, host, place, spokes.spacing[nodes[host]])
        links.append(
            (len(spots), np.unique(np.r_[host, corners[inside].flat, steiner[inside].flat]))
        )
        spots, within = np.vstack([spots, foot]), [*within, inside]
    if len(np.intersect1d(within[0], within[1])):
        links.append((first, first + 1))
    one, other = np.hstack([np.reshape(np.broadcast_arrays(*link), (2, -1)) for link in links])
    # Each link costs a little, so that none is free and no way takes more than it needs.
    costs = norms(spots[one] - spots[other]) + 1e-7 * spokes.spacing[nodes].min()
    costs[: len(pairs)][barred] *= BARRED
    way = shortest_chain(sp.csr_matrix((costs, (one, other)), (len(spots),) * 2), first, first + 1)
    return Way(spots[way], np.c_[ends, np.tile(hosts, (2, 1))][:, way], np.r_[share, 0, 0][way])


def _strip(ground: Ground, spokes: Spokes, nodes: Indices) -> tuple[Indices, Indices, Mask]:
    """As positions in `nodes`: their triangles; keys of their pairs; and which leave the faces."""
    size, rows, fans = len(nodes), spokes.touching(nodes), spokes.triangles(nodes)
    rows, fans = rows[np.isin(spokes.to[rows], nodes)], fans[np.isin(fans, nodes).all(axis=1)]
    corners = np.unique(np.sort(np.searchsorted(nodes, fans), axis=1), axis=0).astype(np.int64)
    low, high = np.sort(np.searchsorted(nodes, [spokes.centre[rows], spokes.to[rows]]), axis=0)
    pairs = np.union1d(_sides(corners, size), low.astype(np.int64) * size + high)
    barred = ground.over_air(nodes[pairs // size], nodes[pairs % size])
    barred[barred] = np.isin(pairs[barred], _sides(corners, size))
    return corners[~np.isin(_sides(corners, size), pairs[barred]).any(axis=1)], pairs, barred


def _sides(corners: Indices, size: int) -> Indices:
    """(t, 3) a key for the side opposite each of the sorted `corners`."""
    return np.asarray(corners[:, [1, 0, 0]] * size + corners[:, [2, 2, 1]])


def _foot(
    spots: Floats, corners: Indices, host: int, place: Floats, spacing: float
) -> tuple[Floats, Indices]:
    """The closest point to `place` on the triangles around `host`, and those that hold it."""
    near = np.flatnonzero(np.isin(corners, corners[(corners == host).any(axis=1)]).any(axis=1))
    if not len(near):
        return spots[host], near
    shares, gaps = on_triangles(np.tile(place, (len(near), 1)), spots[corners[near]])
    feet = np.einsum("tc,tcd->td", shares, spots[corners[near]])
    foot = feet[gaps.argmin()]
    return foot, near[norms(feet - foot) < 1e-4 * spacing]


def _slid(points: Floats, way: Way) -> Way:
    """With each crossing moved to the line between its two neighbours, as they lie unfolded."""
    spots, share = way.points.copy(), way.share.copy()
    free = np.flatnonzero(way.ends[0] != way.ends[1])
    halves = [free[free % 2 == parity] for parity in (0, 1)]
    lines = [(points[a], points[b] - points[a]) for a, b in (way.ends[:, rows] for rows in halves)]
    for rows, (start, side) in list(zip(halves, lines)) * SLIDES:
        offsets = spots[np.stack([rows - 1, rows + 1])] - start
        where = inner(offsets, side) / inner(side, side)
        height = norms(offsets - where[..., None] * side) + 1e-12 * norms(side)
        share[rows] = np.clip((where * height[::-1]).sum(axis=0) / height.sum(axis=0), 0, 1)
        spots[rows] = start + share[rows, None] * side
    return replace(way, points=spots, share=share)
