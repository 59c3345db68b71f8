"""Each node's pairs in the order in which they lie around it, and the triangles between them.

This is the local triangulation of Sharp and Crane (2020): neighbouring fans need not agree. Places
in a node's tangent plane are complex numbers.
"""

from dataclasses import dataclass, fields

import numpy as np
import scipy.sparse as sp

from ...calibrated.discretisation import Discretisation
from ...geometry.frames import dot
from ...nodes import Nodes
from ...support.arrays import Complexes, Floats, Indices, Mask, inner
from ...support.graphs import ranges
from ...support.limits import require_memory
from ..diffusion import unfolded_pairs

#: In radians. Two spokes further apart than this have a border between them, and no triangle.
WIDEST = 2.8
#: Nor have two that are nearer than this.
FLAT = 1e-6
#: In radians: the narrowest notch in a border that is told from its edges.
NOTCH = 0.2
#: A pair that passes over other cells cuts the corner of a crease. So it counts only while the
#: squared sine of its angle with both tangent planes is under this.
LEVEL = 0.05
#: Peak bytes per pair of nodes, as measured.
BYTES_PER_PAIR = 400


@dataclass(frozen=True, eq=False)
class Spokes:
    """A row for each end of each pair: node by node, anticlockwise in its frame, then its ties.

    starts: (k + 1,) each node's first row. centre, to: a row's two nodes.
    step: from one to the other along the surface, in the centre's plane.
    after, before: the centre's next row and its last. back: the row of the pair's other end.
    hand: -1 if the two frames are mirror images, 1 if not, and 0 for a tie between pieces.
    adjacent: whether the two cells touch.
    spans: whether the triangle of a row and the next is part of the surface.
    base: that triangle's far side. apex: its centre, with that side along the real axis from 0.
    """

    starts: Indices
    centre: Indices
    to: Indices
    step: Complexes
    after: Indices
    before: Indices
    back: Indices
    hand: Indices
    adjacent: Mask
    spans: Mask
    base: Floats
    apex: Complexes
    spacing: Floats

    @classmethod
    def of(cls, nodes: Nodes) -> "Spokes":
        """Those of a surface, which keeps them."""
        geometry = nodes.geometry
        return geometry.keep(b"spokes", lambda: _build(geometry, is_raw(nodes)))

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, item.name).nbytes for item in fields(self))

    def rows(self, nodes: Indices) -> tuple[Indices, Indices]:
        """The rows of `nodes`, and how many each has."""
        first = self.starts.take(nodes)
        sizes = self.starts.take(nodes + 1) - first
        return ranges(first, sizes), sizes

    def touching(self, nodes: Indices) -> Indices:
        """The rows of `nodes` that lead to a cell beside their own, or along a tie."""
        rows = self.rows(nodes)[0]
        return np.asarray(rows[self.adjacent[rows] | (self.hand[rows] == 0)])

    def triangles(self, nodes: Indices) -> Indices:
        """(t, 3) each of `nodes` with two neighbours in turn whose cells touch its own."""
        rows = self.rows(nodes)[0]
        rows = rows[self.adjacent[rows]]
        after, whole = self.after[rows], self.spans[rows] | self._in_line(rows)
        while len(over := np.flatnonzero(~self.adjacent[after])):
            whole[over] &= self.spans[after[over]] | self._in_line(after[over])
            after[over] = self.after[after[over]]
        opening = np.angle(self.step[after] * self.step[rows].conj())
        whole &= (opening > FLAT) & (opening < WIDEST)
        return np.column_stack([self.centre[rows], self.to[rows], self.to[after]])[whole]

    def _in_line(self, rows: Indices) -> Mask:
        return np.asarray(np.abs(np.angle(self.step[self.after[rows]] / self.step[rows])) <= FLAT)

    def carried(self, rows: Indices, vectors: Complexes) -> Complexes:
        """`vectors` in the planes of the rows' centres, as their far ends see them."""
        turned = -vectors / self.step[rows]
        turned.imag *= self.hand[rows]
        return np.asarray(turned * self.step[self.back[rows]] * (self.hand[rows] != 0))


def is_raw(nodes: Nodes) -> bool:
    """Whether the nodes are a scan whose noise was left in, for a wide kernel to average."""
    return nodes.shape is not None and bool(nodes.shape.noisy)


def in_planes(nodes: Discretisation, at: Indices, vectors: Floats) -> Complexes:
    """The parts of `vectors`, (m, d), in the tangent planes of the nodes `at`."""
    first, second = (inner(axis[:, at].T, vectors) for axis in nodes.frames)
    return np.asarray(first + 1j * second)


def _build(nodes: Discretisation, raw: bool) -> Spokes:
    require_memory(BYTES_PER_PAIR * len(nodes.w), "Measuring", "Use fewer points, or the draft.")
    count, (kept, at_i, at_j, hand) = len(nodes.weights), _pairs(nodes, raw)
    i, j = nodes.i[kept].astype(np.int32), nodes.j[kept].astype(np.int32)
    centre, step, hand = np.r_[i, j], np.r_[at_i, -at_j], np.tile(hand, 2)
    keys = 8.0 * centre + np.where(hand == 0, 4, np.angle(step))
    order = np.argsort(keys, kind="stable")
    rows, slot = np.arange(len(order), dtype=np.int32), np.empty(len(order), np.int32)
    slot[order] = rows
    centre, to, step, hand = centre[order], np.r_[j, i][order], step[order], hand[order]

    starts = np.r_[0, np.cumsum(np.bincount(centre, minlength=count))]
    sizes = np.bincount(centre[hand != 0], minlength=count)
    after, first = rows + (hand != 0), starts[:-1][sizes > 0]
    after[first + sizes[sizes > 0] - 1] = first
    before = np.empty_like(after)
    before[after] = rows
    opening = np.angle(step[after] * step.conj())
    lengths = sp.csr_matrix((np.abs(step), to, starts), (count, count))
    known = np.asarray(lengths[to, to[after]]).ravel()
    base, apex = _triangles(step, step[after], known)
    spans = (opening > FLAT) & (opening < WIDEST)
    # A notch in the border is no triangle, however narrow.
    owner, outward = _beyond_border(nodes)
    past = np.searchsorted(keys[order], 8.0 * owner + np.angle(outward))
    notches = before[np.where(past < starts[owner] + sizes[owner], past, starts[owner])]
    spans[notches[known[notches] == 0]] = False
    return Spokes(
        starts=starts,
        centre=centre,
        to=to,
        step=step,
        after=after,
        before=before,
        back=np.roll(slot, len(i))[order],
        hand=hand,
        adjacent=np.tile(nodes.adjacent[kept], 2)[order],
        spans=spans,
        base=base,
        apex=apex,
        spacing=nodes.spacing,
    )


def _pairs(nodes: Discretisation, raw: bool) -> tuple[Mask, Complexes, Complexes, Indices]:
    """Which pairs count; their steps from i to j, as each end sees them; and their `hand`."""
    ends = nodes.i.astype(np.intp), nodes.j.astype(np.intp)
    chord = np.array([axis.take(ends[1]) - axis.take(ends[0]) for axis in nodes.points.T])
    square, steps, lefts, rises = dot(chord, chord) + 1e-300, [], [], []
    for end, (x, y) in zip(ends, unfolded_pairs(nodes)):
        first, second = nodes.frames.take(end, axis=2)
        rises.append(1 - (dot(first, chord) ** 2 + dot(second, chord) ** 2) / square)
        lefts.append(second * x - first * y)
        # A pair straight along the normal has a length, but no direction.
        length, step = np.sqrt(nodes.square), x + 1j * y
        steps.append(np.where(np.abs(step) < 0.999 * length, length, step))
    ties = np.zeros(len(square), bool) if nodes.ties is None else nodes.ties
    # Where noise is left in, the shortest of many pairs is always too short.
    kept = nodes.adjacent | ties | ((np.maximum(*rises) < LEVEL) & (not raw))
    # An arc that leaves its chord at a small angle a is longer by a^2 / 6.
    is_chord = (np.abs(nodes.square - square) < 1e-5 * square) & ~ties
    arc = 1 + np.maximum(np.minimum(*rises), 0) * is_chord / 6
    hand = (np.where(dot(*lefts) < 0, -1, 1) * ~ties).astype(np.int8)
    return kept, (steps[0] * arc)[kept], (steps[1] * arc)[kept], hand[kept]


def _beyond_border(nodes: Discretisation) -> tuple[Indices, Complexes]:
    """For each end of each border edge: the node, and a direction just outside that edge."""
    (owner, other), (x, y) = nodes.rim.corners, nodes.rim.normal
    along = in_planes(nodes, owner, nodes.points[other] - nodes.points[owner])
    real = nodes.rim.size > 0
    return owner[real], (along + NOTCH * np.abs(along) * (x + 1j * y))[real]


def _triangles(left: Complexes, right: Complexes, known: Floats) -> tuple[Floats, Complexes]:
    """`base` and `apex`. Where the far side is a pair too, it has that pair's `known` length."""
    a, b = np.abs(left), np.abs(right)
    base = np.where((known > np.abs(a - b)) & (known < a + b), known, np.abs(right - left))
    base = np.maximum(base, 1e-9 * a)
    x = (a * a - b * b + base * base) / (2 * base)
    return base, x + 1j * np.sqrt(np.maximum(a * a - x * x, 0))
