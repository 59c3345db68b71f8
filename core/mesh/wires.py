"""Meshes of edges without faces, such as a converted curve: their edges give the samples."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..geometry.detours import Detours
from ..geometry.refinement import Refinement, shared_by_copies
from ..support.arrays import Floats, Indices
from ..support.graphs import blending, components, pattern, ranges

# Samples over the whole length: at first, and at most.
FEWEST, MOST = 8_000, 64_000
# Even a short piece beside long ones gets this many.
PER_PIECE = 16
# Points within NEAR spacings may be joined. That is a short cut if they are over STEPS apart.
NEAR, STEPS = 3, 32


def welded(points: Floats, edges: Indices) -> tuple[Indices, Indices]:
    """Each vertex's first copy, and the distinct edges between those."""
    _, first, copy_of = np.unique(points, True, True, axis=0)
    vertex_of = first[copy_of.ravel()]
    ends = np.unique(np.sort(vertex_of[edges], axis=1), axis=0)
    return vertex_of, ends[ends[:, 0] != ends[:, 1]]


def sampled(points: Floats, edges: Indices) -> tuple[Refinement, Indices, Indices]:
    """The vertices and even samples of the edges, close enough to tell a coil's turns apart.

    Also each point's piece, and the points at which a piece touches itself all the same.
    """
    vertex_of, ends = welded(points, edges)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    pieces = components(ends[:, 0], ends[:, 1], len(points))[vertex_of]
    own = np.bincount(pieces[ends[:, 0]], lengths)[pieces[ends[:, 0]]]
    count = FEWEST
    while True:
        spacing = np.minimum(lengths.sum() / count, own / PER_PIECE)
        shares, links = _divided(vertex_of, ends, np.ceil(lengths / spacing).astype(np.intp))
        samples = Refinement(shares @ points, shares, vertex_of)
        touching = _touching(samples.points, links, pieces[samples.origin])
        if not len(touching) or count >= MOST:
            return samples, pieces[samples.origin], touching
        count *= 2


def _divided(vertex_of: Indices, ends: Indices, parts: Indices) -> tuple[sp.csr_matrix, Indices]:
    """Edges cut into `parts`: each point's shares of the vertices, and the (m, 2) steps."""
    count, edge = len(vertex_of), np.arange(len(ends)).repeat(parts)
    rank = ranges(np.zeros_like(parts), parts)
    inner = rank > 0
    start = np.where(inner, count + np.cumsum(inner) - 1, ends[edge, 0])
    stop = np.where(rank == parts[edge] - 1, ends[edge, 1], np.roll(start, -1))
    where = (rank / parts[edge])[inner]
    between = blending(ends[edge[inner]], np.c_[1 - where, where], count)
    shares = sp.vstack(
        [sp.identity(count), between @ shared_by_copies(vertex_of, count)], format="csr"
    )
    return shares, np.c_[start, stop]


def _touching(points: Floats, links: Indices, pieces: Indices) -> Indices:
    """The points that have a neighbour in space which is far off along their own piece."""
    a, b = links.T
    count, used = len(points), np.unique(links)
    reach = np.zeros(count)
    np.maximum.at(reach, links, NEAR * np.linalg.norm(points[a] - points[b], axis=1)[:, None])
    lifted = np.c_[points, 2 * reach.max() * pieces][used]
    gap, near = cKDTree(lifted).query(lifted, min(4 * NEAR, len(used)))
    row, rank = np.nonzero(gap < reach[used, None])
    i, j = used[row], used[near[row, rank]]
    steps = pattern(np.r_[a, b, used], np.r_[b, a, used], (count, count)).astype(bool)
    # Only pairs beyond the next few steps need the wider look.
    within = steps @ steps
    far = np.asarray((within @ within)[i, j]).ravel() == 0
    if not far.any():
        return i[far]
    i, j = np.r_[a, i[far]], np.r_[b, j[far]]
    suspect = np.arange(len(i)) >= len(a)
    detour = Detours(i, j, np.ones(len(i)), suspect, np.ones(count)).of_pairs()
    return np.unique(i[suspect][detour > STEPS])
