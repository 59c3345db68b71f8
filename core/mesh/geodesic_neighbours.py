"""The geodesic neighbour test: which pairs are near in space, but not along the faces."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.search import FACING_AWAY
from ..support.arrays import Floats, Indices, Mask, inner, norms
from ..support.graphs import flags, pattern, row_numbers
from ..support.threads import each, slices
from .sampling.samples import Samples
from .surface import Surface, along_segments, search

# Two points are plainly on one sheet if their normals are within 37 degrees, and each lies as far
# below the other's plane. The two sines may differ by this, and by this share of the normals' turn.
ALIGNED, SHEAR, SHEAR_OF_TURN = 0.8, 0.02, 0.7
# A path must stay within this many lengths of the pair's middle. That passes a fold of 70 degrees.
ROOM = 0.75
# A path through more triangles than this is taken to arrive.
STEPS = 40
# Pairs followed at a time.
CHUNK = 20_000


def through_air(samples: Samples, i: Indices, j: Indices) -> Mask:
    """Per pair, whether its points are of one piece, but no short path on the faces joins them."""
    start, end, border = samples.face[i], samples.face[j], samples.on_border
    points, normals = samples.points.T.copy(), samples.normals.T.astype(np.float32)
    step = (points.take(j, axis=1) - points.take(i, axis=1)).astype(np.float32)
    here, there = normals.take(i, axis=1), normals.take(j, axis=1)
    turn = (here * there).sum(axis=0)
    slack = SHEAR + SHEAR_OF_TURN * np.sqrt(np.abs(2 - 2 * turn))
    shear = ((here + there) * step).sum(axis=0)
    plain = (turn > ALIGNED) & (shear**2 <= slack**2 * (step**2).sum(axis=0))
    pieces = samples.pieces
    found = np.zeros(len(i), bool)
    doubted = (~plain | border[i] | border[j]) & (pieces[i] == pieces[j]) & (start != end)
    rows = np.flatnonzero(doubted)
    rows = rows[~_are_edges(samples, i[rows], j[rows])]

    def follow(piece: slice) -> None:
        chunk = rows[piece]
        ends = samples.points[i[chunk]], samples.points[j[chunk]]
        middles, radii = (ends[0] + ends[1]) / 2, ROOM * norms(ends[0] - ends[1])
        apart = ~_share_a_corner(samples.surface, start[chunk], end[chunk], middles, radii)
        chunk, middles, radii = chunk[apart], middles[apart], radii[apart]
        found[chunk] = _blocked(samples.surface, start[chunk], end[chunk], middles, radii)

    each(follow, slices(len(rows), CHUNK))
    return found


def facing_away(vertices: Samples) -> int:
    """How many vertices have their very nearest on the back of a wall, or across a gap."""
    surface, first = vertices.surface, np.unique(vertices.surface.vertex_of, return_index=True)[1]
    places, normals = surface.apart(surface.points, surface.pieces), surface.vertex_normals
    near = search(cKDTree(places, balanced_tree=False), places, 2, np.inf)[1][:, 1]
    rows = np.flatnonzero(inner(normals, normals[near]) < FACING_AWAY)
    return int(through_air(vertices, first[rows], first[near[rows]]).sum())


def _are_edges(samples: Samples, i: Indices, j: Indices) -> Mask:
    """Whether each pair is the two vertices of an edge."""
    surface, count = samples.surface, len(samples.surface.vertex_of)
    ends = surface.vertex_of[np.minimum([i, j], count - 1)]
    keys = ends.min(axis=0).astype(np.int64) * len(surface.points) + ends.max(axis=0)
    edges = surface.edges[:, 0] * len(surface.points) + surface.edges[:, 1]
    slots = np.minimum(np.searchsorted(edges, keys), len(edges) - 1)
    return np.asarray((edges[slots] == keys) & (np.maximum(i, j) < count))


def _share_a_corner(
    surface: Surface, start: Indices, end: Indices, middles: Floats, radii: Floats
) -> Mask:
    """Whether the two faces have a common corner within the ball."""
    own, other = surface.triangles[start].T, surface.triangles[end].T
    corner, pair = np.nonzero((own == other[0]) | (own == other[1]) | (own == other[2]))
    inside = norms(surface.points[own[corner, pair]] - middles[pair]) < radii[pair]
    return flags(pair[inside], len(start))


def _blocked(
    surface: Surface, start: Indices, end: Indices, middles: Floats, radii: Floats
) -> Mask:
    """Whether a flood from face `start`, held within a ball, stops short of face `end`."""
    shape = len(start), len(surface.edges)
    blocked, goal = np.ones(len(start), bool), surface.edge_of[end].T.copy()
    pair: Indices = np.arange(len(start)).repeat(3)
    edge, last = surface.edge_of[start].ravel(), pattern(pair[:0], pair[:0], shape)
    for _ in range(STEPS):
        if not len(pair):
            break
        ends = surface.points.take(surface.edges.take(edge, axis=0).T, axis=0)
        inside = along_segments(middles.take(pair, axis=0), *ends)[1] < radii[pair]
        pair, edge = pair[inside], edge[inside]
        blocked[
            pair[(goal[0, pair] == edge) | (goal[1, pair] == edge) | (goal[2, pair] == edge)]
        ] = False
        going = blocked[pair]
        # In a breadth-first search, only the last two fronts can be met again.
        front = pattern(pair[going], edge[going], shape)
        reached = front @ surface.edges_beside
        reached = reached - reached.multiply((front + last).sign())
        pair, edge, last = row_numbers(reached), reached.indices, front
    blocked[pair] = False
    return blocked
