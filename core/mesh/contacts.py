"""Where a surface's pieces touch or cut into each other or themselves, and joining them there."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..calibrated.method import Calibrated
from ..calibrated.ties import tied
from ..geometry.frames import cross, dot
from ..geometry.merging import z_order
from ..geometry.search import may_reach
from ..nodes import Nodes
from ..support.arrays import Floats, Indices, Mask, norms, unit
from .sampling.fragments import cut
from .sampling.samples import Samples
from .surface import Surface, search, spread

# Pieces touch if their gap is under this share of the smaller one's width, the root of its area.
TOUCH = 2e-3
# A piece meets itself only to within this share of the shape's size: any wider gap is a gap.
COINCIDENT = 1e-5
# A pair within this many of its lengths from such a place passes there.
BESIDE = 3
# Faces are searched through fragments: this many, besides one for each small face.
FRAGMENTS = 10_000
# Each fragment is tried against this many of another piece.
NEAREST = 4
# Pairs of faces tried at a time.
CHUNK = 100_000


def contacts(surface: Surface, step: Floats) -> tuple[Floats, Indices]:
    """Points where two pieces meet, (k, 3), and those pieces, (2, k).

    `step` gives each piece the distance between such points along a line of contact.
    """
    pieces = surface.face_pieces
    slack = TOUCH * np.sqrt(np.bincount(pieces, surface.areas))
    pairs = _near_faces(surface, slack.max())
    places: list[Floats] = [np.zeros((0, 3))]
    owners: list[Indices] = [np.zeros((2, 0), np.intp)]
    for first in range(0, pairs.shape[1], CHUNK):
        faces = pairs[:, first : first + CHUNK]
        pair, start, end = _meetings(surface, faces, slack[pieces[faces]].min(axis=0))
        meeting = pieces[faces[:, pair]]
        counts = (norms(end - start) / step[meeting].min(axis=0)).astype(np.intp) + 1
        row, where = spread(counts)
        places.append(start[row] + where[:, None] * (end - start)[row])
        owners.append(meeting[:, row])
    return np.vstack(places), np.hstack(owners)


def joined(
    nodes: Nodes, samples: Samples, places: Floats, pieces: Indices
) -> tuple[Nodes, Indices]:
    """`nodes`, with a pair at each of `places` between the nearest points of its two `pieces`.

    Those points are returned too.
    """
    apart = samples.surface.apart
    tree = cKDTree(apart(samples.points, samples.pieces), balanced_tree=False)
    pairs = np.array([search(tree, apart(places, piece), 1, np.inf)[1] for piece in pieces])
    pairs = pairs[:, ~nodes.stray[pairs].any(axis=0)]
    geometry = tied(nodes.geometry, nodes.of_point[pairs])
    return replace(nodes, geometry=geometry, method=Calibrated(geometry)), np.unique(pairs)


def cut_through(samples: Samples, pairs: Indices) -> Mask:
    """Which `pairs` of points, (2, k), lie beside a place where their piece meets itself.

    The pairs must be far apart along the surface.
    """
    surface, faces = samples.surface, samples.face[pairs]
    corners = surface.triangles[faces]
    apart = ~(corners[0, :, :, None] == corners[1, :, None]).any(axis=(1, 2))
    rows = np.flatnonzero(apart & np.equal(*samples.pieces[pairs]))[:CHUNK]
    slack = np.full(len(rows), COINCIDENT * surface.size)
    rows = rows[_meetings(surface, faces[:, rows], slack)[0]]
    ends = samples.points[pairs]
    middles = ends.mean(axis=0)
    return np.asarray(cKDTree(middles[rows]).query(middles)[0] < BESIDE * norms(ends[0] - ends[1]))


def _near_faces(surface: Surface, slack: float) -> Indices:
    """(2, k) faces of different pieces that may meet."""
    count, pieces = len(surface.triangles), surface.face_pieces
    if not pieces.any():
        return np.zeros((2, 0), np.intp)
    longest = surface.longest
    size = max(np.sqrt(surface.areas.sum() / FRAGMENTS), 1e-9 * surface.size)
    small, large = np.flatnonzero(longest <= size), np.flatnonzero(longest > size)
    found = cut(surface, large, lambda points, _: np.full(len(points), size), 30 * FRAGMENTS)
    face = np.r_[small, found.face]
    points = np.vstack([surface.centroids[small], found.points])
    order = z_order(points)
    face, points = face[order], points.take(order, axis=0)
    label, radius, keys = pieces[face], np.minimum(longest[face], size), []
    # Two labels differ first in one bit, so each pair of pieces is met in one of these rounds.
    for bit in range(int(label.max()).bit_length()):
        lifted, halves = surface.apart(points, label >> (bit + 1)), (label >> bit) & 1 == 1
        sides: list[Indices] = [np.flatnonzero(halves), np.flatnonzero(~halves)]
        for k in (0, 1):
            here, there = (lifted.take(sides[k - n], axis=0) for n in (0, 1))
            sides[k] = sides[k][may_reach(here, there, size + slack)]
        for own, others in (sides, sides[::-1]):
            tree = cKDTree(lifted.take(others, axis=0), 32, False, balanced_tree=False)
            gap, near = search(tree, lifted.take(own, axis=0), NEAREST, size + slack)
            row, rank = np.nonzero(np.isfinite(gap))
            one, other = own[row], others[near[row, rank]]
            close = gap[row, rank] < radius[one] + radius[other] + slack
            low, high = np.sort([face[one[close]], face[other[close]]], axis=0)
            keys.append(low.astype(np.int64) * count + high)
    met = np.sort(np.concatenate(keys))
    return np.array(np.divmod(met[np.diff(met, prepend=-1) > 0], count))


def _meetings(surface: Surface, faces: Indices, slack: Floats) -> tuple[Indices, Floats, Floats]:
    """Segments that both faces of a pair hold: each one's pair, start and end."""
    # The pair is the last axis here, and the coordinate the first.
    numbers = surface.triangles.take(faces, axis=0).transpose(0, 2, 1)
    corners = surface.points.T.copy().take(numbers, axis=1)
    planes = surface.planes.T.copy().take(faces, axis=1)
    heights = dot(corners - corners[:, ::-1, :1], planes[:, ::-1, None])
    straddle = (heights.min(axis=1) <= slack) & (heights.max(axis=1) >= -slack)
    rows = np.flatnonzero(straddle.all(axis=0))
    corners, planes = corners.take(rows, axis=-1), planes.take(rows, axis=-1)
    parts = [
        _clipped(corners[:, k], corners[:, 1 - k], planes[:, 1 - k], slack[rows]) for k in (0, 1)
    ]
    pair, start, end = (np.concatenate(arrays) for arrays in zip(*parts))
    # Faces that cut through each other share the line between two such crossings.
    order = np.argsort(pair, kind="stable")
    same = np.flatnonzero(np.diff(pair[order]) == 0)
    one, other, middle = order[same], order[same + 1], (start + end) / 2
    pair = rows[np.r_[pair, pair[one]]]
    return pair, np.vstack([start, middle[one]]), np.vstack([end, middle[other]])


def _clipped(
    own: Floats, other: Floats, plane: Floats, slack: Floats
) -> tuple[Indices, Floats, Floats]:
    """The stretches of the edges of triangles `own`, (3, 3, k), within `slack` of `other`."""
    start, corners = own - other[:, :1], other - other[:, :1]
    along, step = unit((np.roll(other, -1, axis=1) - other).T).T, np.roll(own, -1, axis=1) - own
    enter, leave = np.zeros(own.shape[1:]), np.ones(own.shape[1:])
    # The directions along the edges cut off the spikes that sharp corners would grow.
    for axis in (plane, *cross(along, plane[:, None]).swapaxes(0, 1), *along.swapaxes(0, 1)):
        bounds, at, rate = dot(axis, corners), dot(axis, start), dot(axis, step)
        rate = np.copysign(np.maximum(np.abs(rate), 1e-9 * slack), rate)
        cuts = (bounds.min(axis=0) - slack - at) / rate, (bounds.max(axis=0) + slack - at) / rate
        np.maximum(enter, np.minimum(*cuts), out=enter)
        np.minimum(leave, np.maximum(*cuts), out=leave)
    corner, pair = np.nonzero(enter <= leave)
    first, step = own[:, corner, pair], step[:, corner, pair]
    return pair, (first + enter[corner, pair] * step).T, (first + leave[corner, pair] * step).T
