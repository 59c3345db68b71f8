"""The surface that paths lie on: a mesh's faces, or the smooth one that bare points sample."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...calibrated.discretisation import Discretisation
from ...geometry.frames import cross, dot
from ...mesh.closest import MARKS, Closest
from ...mesh.repair import surface_of
from ...mesh.surface import Surface, along_segments, spread
from ...nodes import Nodes
from ...support.arrays import Floats, Indices, Mask, in_space, inner, norms
from ...support.graphs import flags, pair_graph
from .spokes import is_raw

#: Noise that was left in is blurred by this many means of the neighbours.
BLURS = 2
#: The faces that are tried for each place. Fewer miss the right one on a dense mesh.
TRIED = 16
#: A line has left the faces if its middle is this share of its length away from them.
OFF_FACES = 0.2
#: The cosine of 25 degrees. Only a line between planes that differ more can, or along a border.
BENT = 0.9
#: A place belongs to the nearest of this many points, with its height over each one's plane
#: counted this many times. That tells the two sides of a thin wall apart.
CANDIDATES, HEIGHT = 8, 20


class Ground:
    """points: the nodes' places, counted from `origin`, and without any noise that was left in."""

    def __init__(self, nodes: Nodes) -> None:
        geometry, shape = nodes.geometry, nodes.shape
        some = slice(None, None, 1 + len(nodes.first) // 20_000)
        shifts = nodes.refinement.points[nodes.first[some]] - geometry.points[some]
        self.origin: Floats = np.median(shifts, axis=0)
        self.points = _mean_surface(geometry) if is_raw(nodes) else geometry.points
        self._on_border, self._frames = geometry.border_weights > 0, geometry.frames
        self._shape = shape if shape is not None and shape.by_faces and not nodes.noisy else None
        self.nbytes = self.points.nbytes + (400 * len(self.points) + 80 * MARKS) * bool(self._shape)

    @classmethod
    def of(cls, nodes: Nodes) -> "Ground":
        """That of `nodes`, which keep it."""
        return nodes.geometry.keep(b"ground", lambda: cls(nodes))

    @cached_property
    def surface(self) -> Surface | None:
        """The faces, if the nodes lie on any."""
        return None if self._shape is None else surface_of(self._shape)

    @cached_property
    def _closest(self) -> Closest:
        assert self.surface is not None
        return Closest(self.surface)

    @property
    def has_faces(self) -> bool:
        return self.surface is not None

    def feet(self, places: Floats) -> tuple[Floats, Mask]:
        """The closest places on the faces, and whether each lies inside its triangle."""
        corners, shares, _ = self._closest.find(in_space(places + self.origin), TRIED)
        feet = np.einsum("pc,pcd->pd", shares, self._closest.points[corners])
        return feet[:, : places.shape[1]] - self.origin, shares.min(axis=1) > 1e-9

    def over_air(self, one: Indices, other: Indices) -> Mask:
        """Whether the line between two nodes cuts a corner, as cells may but faces do not."""
        found = self._on_border[one] & self._on_border[other]
        if len(self._frames[0]) == 3:
            here, there = (cross(*self._frames[:, :, end]) for end in (one, other))
            found |= np.abs(dot(here, there)) < BENT
        if not found.any() or not self.has_faces:
            return np.zeros(len(one), bool)
        start, end = self.points[one[found]], self.points[other[found]]
        middle = (start + end) / 2
        found[found] = norms(self.feet(middle)[0] - middle) > OFF_FACES * norms(end - start)
        return np.asarray(found)


def laid(nodes: Nodes, places: Floats) -> tuple[Floats, Indices]:
    """`places` moved on to the faces, or the nearest tangent planes; and a point beside each."""
    geometry, ground = nodes.geometry, Ground.of(nodes)
    places = places - ground.origin
    if ground.has_faces:
        places = ground.feet(places)[0] + ground.origin
        return places, _beside(nodes, places)
    hosts = cKDTree(geometry.points, balanced_tree=False).query(places)[1]
    aside = tangential(geometry.frames[:, :, hosts], places - geometry.points[hosts])
    aside /= np.maximum(norms(aside) / geometry.spacing[hosts], 1)[:, None]
    return ground.origin + geometry.points[hosts] + aside, nodes.first[hosts]


def to_outline(nodes: Nodes, chosen: Indices) -> Floats | None:
    """From the points `chosen` to the edges that outline their vertices; None if there are none.

    Where such an edge has no samples of its own, those beside it stand in for it.
    """
    count = len(nodes.of_point if nodes.shape is None else nodes.shape.points)
    if not chosen.min() < count <= chosen.max() or (surface := Ground.of(nodes).surface) is None:
        return None
    marked = flags(surface.vertex_of[chosen[chosen < count]], len(surface.points))
    buried = marked[surface.triangles[surface.faces_at]].all(axis=(0, 2))
    edges = np.flatnonzero(surface.edges_within(chosen[chosen < count]) & ~buried)
    if not len(edges):
        return None
    places = in_space(nodes.refinement.points[chosen])
    spacing = nodes.geometry.spacing[nodes.of_point[chosen]]
    row, where = spread(np.ceil(surface.lengths[edges] / np.median(spacing)).astype(np.intp))
    edges = edges[row[cKDTree(surface.on_edges(edges[row], where)).query(places)[1]]]
    where, squares = along_segments(places.T, *surface.segments.take(edges, axis=2))
    moved = (squares < spacing**2) & (chosen >= count)
    moves = (surface.on_edges(edges, where) - places) * moved[:, None]
    return np.asarray(moves[:, : nodes.geometry.points.shape[1]])


def _beside(nodes: Nodes, places: Floats) -> Indices:
    """For `places` on the shape: the point at each, or one beside it on its own sheet."""
    points = nodes.refinement.points
    gaps, near = cKDTree(points, balanced_tree=False).query(places, min(CANDIDATES, len(points)))
    frames = nodes.geometry.frames[:, :, nodes.of_point[near]]
    along = np.einsum("adpk,pkd->pka", frames, places[:, None] - points[near])
    height = np.sqrt(np.maximum(gaps**2 - inner(along, along), 0))
    return np.asarray(near[np.arange(len(near)), (gaps + HEIGHT * height).argmin(axis=1)])


def tangential(frames: Floats, vectors: Floats) -> Floats:
    """The parts of `vectors`, (n, d), in the planes of `frames`, (dim, d, n)."""
    return np.asarray(np.einsum("adn,an->nd", frames, np.einsum("adn,nd->an", frames, vectors)))


def arches(nodes: Discretisation, ends: Indices, share: Floats) -> Floats:
    """From this `share` of each chord between `ends`, to the arc that their planes imply."""
    chord = nodes.points[ends[1]] - nodes.points[ends[0]]
    first, last = (tangential(nodes.frames[:, :, end], chord) - chord for end in ends)
    # Beside a crease one plane holds the chord, and then there is no arc.
    lesser = np.where((norms(first) < norms(last))[:, None], first, -last)
    return np.asarray((share * (1 - share) * (inner(first, last) < 0))[:, None] * lesser)


def _mean_surface(nodes: Discretisation) -> Floats:
    count = len(nodes.weights)
    pairs = pair_graph(nodes.i, nodes.j, nodes.w * nodes.square, count)
    mean, blurred = sp.diags(1 / (pairs @ np.ones(count))) @ pairs, [nodes.points]
    for _ in range(3 * BLURS):
        blurred = [*blurred[-BLURS:], mean @ blurred[-1]]
    # A blur P shrinks the surface; 3 P^2 - 2 P^3 does not.
    moves = 3 * blurred[0] - 2 * blurred[-1] - nodes.points
    return np.asarray(nodes.points + moves - tangential(nodes.frames, moves))
