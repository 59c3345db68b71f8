"""A surface's oriented tangent planes, and the turn from one to its neighbour's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...calibrated.discretisation import Discretisation
from ...geometry.frames import cross, dot, from_normals
from ...geometry.search import FACING_AWAY
from ...manifold import Manifold
from ...results import Finding
from ...support.arrays import Floats, Indices, Mask, Sparse, in_space, inner
from ...support.dense import solve_each
from ...support.graphs import pattern
from ..diffusion import Steps, unfolded_pairs

# Keeps a quadric flat in any direction that a point's neighbours leave open.
RIDGE = 1e-4
# With fewer neighbours than this, or on a border, a quadric is fitted to their neighbours too.
ENOUGH = 7
# The normals of a closed surface cancel. Over this share of the area, it has no clear outside.
OPEN = 0.25


@dataclass(frozen=True, eq=False)
class Planes:
    """`nodes` in three dimensions, with frames that are right-handed about the `normals` (3, k)."""

    nodes: Discretisation
    normals: Floats

    @classmethod
    def of(cls, m: Manifold, purpose: str) -> "Planes":
        """`purpose` names the tool, for the refusal of anything but a surface."""
        nodes, ambient = m.nodes.geometry, m.points.shape[1]
        if m.dim != 2 or ambient > 3:
            raise Finding.warning(
                "dimension",
                f"{purpose} needs a surface in two or three dimensions.",
                "Use points that lie on one, and dim=2.",
                "surface",
            ).refusal()

        def build() -> "Planes":
            flat = np.tile([0.0, 0.0, 1.0], (len(nodes.weights), 1))
            normals = (m.nodes.normals() if ambient == 3 else flat).T
            return _refined(cls.across(replace(nodes, points=in_space(nodes.points)), normals))

        return nodes.keep(b"planes", build)

    @property
    def nbytes(self) -> int:
        """About the memory held beside the manifold's own, with `steps` and `sides`."""
        return 100 * len(self.nodes.weights) + 40 * len(self.nodes.w)

    @classmethod
    def across(cls, nodes: Discretisation, normals: Floats) -> "Planes":
        """The planes at right angles to `normals`, of any length."""
        normals = normals / np.sqrt(dot(normals, normals))
        return cls(replace(nodes, frames=from_normals(normals)), normals)

    @cached_property
    def steps(self) -> Steps:
        return unfolded_pairs(self.nodes)

    @cached_property
    def sides(self) -> Floats:
        """Per pair, -1 where the orientation breaks, as it must on a Moebius strip; else 1."""
        here, there = self.normals[:, self.nodes.i], self.normals[:, self.nodes.j]
        return np.where(dot(here, there) < FACING_AWAY, -1.0, 1.0)

    @cached_property
    def turns(self) -> Floats:
        """(2, 2, pairs) matrices that carry a vector from j's frame to i's, by the least turn."""
        i, j, frames = self.nodes.i, self.nodes.j, self.nodes.frames
        here, there = self.normals[:, i], self.normals[:, j] * self.sides
        axis = frames[0][:, j]
        axis -= (here + there) * (dot(axis, here) / (1 + dot(here, there)))
        cos, sin = dot(frames[0][:, i], axis), dot(frames[1][:, i], axis)
        return np.array([[cos, -sin * self.sides], [sin, cos * self.sides]])

    def carrying(self, into_i: Floats, into_j: Floats) -> Sparse:
        """A (2k, 2k) matrix that sums the neighbours' vectors at each node, by these weights."""
        i, j, size = self.nodes.i, self.nodes.j, 2 * len(self.nodes.weights)
        a, b = into_i > 0, into_j > 0
        rows, columns = np.r_[i[a], j[b]], np.r_[j[a], i[b]]
        forward, back = self.turns[:, :, a] * into_i[a], self.turns[:, :, b] * into_j[b]
        blocks = np.concatenate([forward, back.transpose(1, 0, 2)], axis=2)
        slots = 2 * rows + np.arange(2)[:, None, None], 2 * columns + np.arange(2)[:, None]
        rows, columns = (np.broadcast_to(slot, blocks.shape).ravel() for slot in slots)
        return sp.csr_matrix((blocks.ravel(), (rows, columns)), (size, size))

    def along(self, first: Floats) -> "Planes":
        """The same planes, with the unit vectors `first`, (2, k) in these frames, as first axes."""
        axis = self.in_space(first)
        frames = np.array([axis, cross(self.normals, axis)])
        return Planes(replace(self.nodes, frames=frames), self.normals)

    def in_space(self, local: Floats) -> Floats:
        """Vectors (2, k) in the frames, as (3, k)."""
        return np.asarray(self.nodes.frames[0] * local[0] + self.nodes.frames[1] * local[1])

    def in_frames(self, vectors: Floats, at: Indices | slice = slice(None)) -> Floats:
        """The tangent parts (2, m) of vectors (3, m) at the nodes `at`."""
        return np.array([dot(axis[:, at], vectors) for axis in self.nodes.frames])


def _refined(planes: Planes) -> Planes:
    """The planes that touch a quadric through each node's neighbours."""
    nodes, count = planes.nodes, len(planes.nodes.weights)
    moments, loads = np.zeros((5, 5, count)), np.zeros((5, count))
    joined = pattern(np.r_[nodes.i, nodes.j], np.r_[nodes.j, nodes.i], (count, count))
    few = np.flatnonzero((np.diff(joined.indptr) < ENOUGH) | (nodes.border_weights > 0))
    further = (joined[few] @ joined).tocoo()
    for here, there in ((nodes.i, nodes.j), (nodes.j, nodes.i), (few[further.row], further.col)):
        offsets = (nodes.points[there] - nodes.points[here]).T / nodes.spacing[here]
        (x, y), z = planes.in_frames(offsets, here), dot(planes.normals[:, here], offsets)
        # With z^2 among the squares, the fit is exact on a sphere of any size.
        terms = x, y, x * x + z * z / 2, x * y, y * y + z * z / 2
        weight = 1 / (dot(offsets, offsets) + 1)
        for a, term in enumerate(terms):
            loads[a] += np.bincount(here, weight * term * z, count)
            for b in range(a + 1):
                moments[a, b] += np.bincount(here, weight * term * terms[b], count)
                moments[b, a] = moments[a, b]
    moments += RIDGE * np.eye(5)[:, :, None]
    slopes = solve_each(moments.T, loads.T[:, :, None])[:, :2, 0].T
    return Planes.across(nodes, planes.normals - planes.in_space(slopes))


def outward_signs(
    m: Manifold, normals: Floats, facing: Floats | None, voters: Mask
) -> tuple[Floats, list[Finding]]:
    """Per point, -1 if at the `voters` of its part the `normals` oppose `facing`, and else 1."""
    if facing is not None and facing.any():
        votes = np.bincount(m.parts, voters * m.weights * inner(normals, facing))
        return np.where(votes < 0, -1.0, 1.0)[m.parts], []
    is_open = bool(np.linalg.norm(np.average(normals, axis=0, weights=m.weights)) > OPEN)
    message = "The surface is open and has no normals, so its outside is a guess."
    return np.ones(len(normals)), [Finding("outside", "Outside", message)] * is_open


def unit(vectors: Floats) -> Floats:
    """Directions along the first axis. A vector of no length takes the first axis."""
    length = np.sqrt(dot(vectors, vectors))
    fallback = np.eye(len(vectors), 1) * np.ones_like(vectors)
    return np.asarray(np.divide(vectors, length, out=fallback, where=length > 0))
