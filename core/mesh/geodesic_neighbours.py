"""The geodesic neighbour test: which pairs are near in space, but not along the faces."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..geometry.frames import dot
from ..geometry.search import FACING_AWAY
from ..support.arrays import Floats, Indices, Mask, inner
from ..support.graphs import pattern, row_numbers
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
# More than the ways in which a front can reach one edge.
_MET = np.float32(1e6)


def through_air(samples: Samples, i: Indices, j: Indices) -> Mask:
    """Per pair, whether its points are of one piece, but no short path on the faces joins them."""
    surface = samples.surface
    start, end, border = samples.face[i], samples.face[j], samples.on_border
    points, normals = samples.points.T.copy(), samples.normals.T.astype(np.float32)
    step = (points.take(j, axis=1) - points.take(i, axis=1)).astype(np.float32)
    here, there = normals.take(i, axis=1), normals.take(j, axis=1)
    turn = dot(here, there)
    slack = SHEAR + SHEAR_OF_TURN * np.sqrt(np.abs(2 - 2 * turn))
    shear = dot(here + there, step)
    plain = (turn > ALIGNED) & (shear**2 <= slack**2 * dot(step, step))
    pieces = samples.pieces
    found = np.zeros(len(i), bool)
    doubted = (~plain | border[i] | border[j]) & (pieces[i] == pieces[j]) & (start != end)
    rows = np.flatnonzero(doubted)
    given = np.flatnonzero(np.maximum(i[rows], j[rows]) < samples.count)
    rows = np.delete(rows, given[_are_edges(surface, i[rows[given]], j[rows[given]])])

    def follow(piece: slice) -> None:
        chunk = rows[piece]
        one, other = points.take(i[chunk], axis=1), points.take(j[chunk], axis=1)
        balls = np.vstack([(one + other) / 2, ROOM**2 * dot(one - other, one - other)])
        apart = np.flatnonzero(~_share_a_corner(surface, start[chunk], end[chunk], balls))
        chunk = chunk[apart]
        found[chunk] = _blocked(surface, start[chunk], end[chunk], balls.take(apart, axis=1))

    each(follow, slices(len(rows), CHUNK))
    return found


def facing_away(vertices: Samples) -> int:
    """How many vertices have their very nearest on the back of a wall, or across a gap."""
    surface, first = vertices.surface, np.unique(vertices.surface.vertex_of, return_index=True)[1]
    places, normals = surface.apart(surface.points, surface.pieces), surface.vertex_normals
    near = search(cKDTree(places, balanced_tree=False), places, 2, np.inf)[1][:, 1]
    rows = np.flatnonzero(inner(normals, normals[near]) < FACING_AWAY)
    return int(through_air(vertices, first[rows], first[near[rows]]).sum())


def _are_edges(surface: Surface, i: Indices, j: Indices) -> Mask:
    """Whether each pair of the mesh's vertices is an edge."""
    ends, count = surface.vertex_of[np.stack([i, j])], len(surface.points)
    keys = ends.min(axis=0).astype(np.int64) * count + ends.max(axis=0)
    edges = surface.edges[:, 0] * count + surface.edges[:, 1]
    return np.asarray(edges.take(np.searchsorted(edges, keys), mode="clip") == keys)


def _share_a_corner(surface: Surface, start: Indices, end: Indices, balls: Floats) -> Mask:
    """Whether the two faces have a common corner in their ball: its centre, and radius squared."""
    own, other = surface.triangles.take(start, axis=0).T, surface.triangles.take(end, axis=0).T
    found = np.zeros(len(start), bool)
    for corner in own:
        offsets = surface.points.take(corner, axis=0).T - balls[:3]
        found |= (corner == other).any(axis=0) & (dot(offsets, offsets) < balls[3])
    return found


def _blocked(surface: Surface, start: Indices, end: Indices, balls: Floats) -> Mask:
    """Whether a flood from face `start`, held within a ball, stops short of face `end`."""
    blocked, goal = np.ones(len(start), bool), surface.edge_of.take(end, axis=0).T.copy()
    pair: Indices = np.arange(len(start)).repeat(3)
    edge = surface.edge_of.take(start, axis=0).ravel()
    last = pattern(pair[:0], pair[:0], (len(start), len(surface.edges)))
    for _ in range(STEPS):
        ball = balls.take(pair, axis=1)
        squares = along_segments(ball[:3], *surface.segments.take(edge, axis=2))[1]
        inside = np.flatnonzero(squares < ball[3])
        pair, edge = pair[inside], edge[inside]
        blocked[pair[(goal.take(pair, axis=1) == edge).any(axis=0)]] = False
        going = np.flatnonzero(blocked[pair])
        if not len(going):
            return blocked
        starts = np.r_[0, np.cumsum(np.bincount(pair[going], minlength=len(start)))]
        front = sp.csr_matrix((np.ones(len(going), np.float32), edge[going], starts), last.shape)
        # In a breadth-first search, only the last two fronts can be met again.
        reached = front @ surface.edges_beside - (front + last) * _MET
        new = np.flatnonzero(reached.data > 0)
        pair, edge = (x[new].astype(np.intp) for x in (row_numbers(reached), reached.indices))
        last = front
    blocked[pair] = False
    return blocked
