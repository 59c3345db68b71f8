"""Meshes of edges without faces, such as a converted curve: their edges give the samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..results import Finding
from ..support.arrays import Floats, Indices
from ..support.graphs import components, flags, pattern, ranges
from .face_samples import Filling

# Samples over the whole length: at first, and at most.
FEWEST, MOST = 8_000, 64_000
# Even a short piece beside long ones gets this many.
PER_PIECE = 16
# Points within NEAR spacings may be joined. That is a short cut if they are over STEPS apart.
NEAR, STEPS = 3, 32


@dataclass(frozen=True, eq=False)
class Wire:
    """The points to solve on, each one's piece, and what to tell the user."""

    filling: Filling
    pieces: Indices
    findings: tuple[Finding, ...]


def sampled(points: Floats, edges: Indices, marks: Sequence[Indices]) -> Wire:
    """The vertices and even samples of the edges, close enough to tell a coil's turns apart."""
    _, first, copy_of = np.unique(points, True, True, axis=0)
    welded = first[copy_of.ravel()]
    ends = np.unique(np.sort(welded[edges], axis=1), axis=0)
    ends = ends[ends[:, 0] != ends[:, 1]]
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    pieces = components(ends[:, 0], ends[:, 1], len(points))[welded]
    own = np.bincount(pieces[ends[:, 0]], lengths)[pieces[ends[:, 0]]]
    count = FEWEST
    while True:
        spacing = np.minimum(lengths.sum() / count, own / PER_PIECE)
        shares, links = _divided(len(points), ends, np.ceil(lengths / spacing).astype(np.intp))
        at = shares @ points
        origin = np.asarray(shares.argmax(axis=1)).ravel()
        touching = _touching(at, links, pieces[origin])
        if not len(touching) or count >= MOST:
            break
        count *= 2
    held = [flags(welded[mark], len(points))[welded].astype(float) for mark in marks]
    expanded = [
        np.r_[mark, len(points) + np.flatnonzero((shares @ on)[len(points) :] > 1 - 1e-9)]
        for mark, on in zip(marks, held)
    ]
    added = len(at) - len(points)
    done = f", with {added:,} samples of its edges" * bool(added)
    findings = [Finding("shape", "Shape", f"Solved as a curve{done}.")]
    if len(touching):
        message = "The wire touches or crosses itself, so values may take a short cut."
        remedy = "Move it apart there, or merge the vertices if it is meant to join."
        findings.append(Finding("crossing", "Self-contact", message, remedy, touching, True))
    filling = Filling(at, shares, expanded, np.zeros_like(at), origin)
    return Wire(filling, pieces[origin], tuple(findings))


def _divided(count: int, ends: Indices, parts: Indices) -> tuple[sp.csr_matrix, Indices]:
    """Edges cut into `parts`: each point's shares of the vertices, and the (m, 2) steps."""
    edge = np.arange(len(ends)).repeat(parts)
    rank = ranges(np.zeros_like(parts), parts)
    inner = rank > 0
    start = np.where(inner, count + np.cumsum(inner) - 1, ends[edge, 0])
    stop = np.where(rank == parts[edge] - 1, ends[edge, 1], np.roll(start, -1))
    where = (rank / parts[edge])[inner]
    rows = np.c_[1 - where, where].ravel(), ends[edge[inner]].ravel(), 2 * np.arange(len(where) + 1)
    shares = sp.vstack([sp.identity(count), sp.csr_matrix(rows, (len(where), count))], format="csr")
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
    within = within @ within
    far = np.asarray(within[i, j]).ravel() == 0
    rows, row = np.unique(i[far], return_inverse=True)
    if not len(rows):
        return rows
    reached = within[rows]
    for _ in range(STEPS // 4 - 1):
        reached = reached @ within
    return np.unique(i[far][np.asarray(reached[row, j[far]]).ravel() == 0])
