"""A surface's vertices, and samples between them at a spacing that varies from place to place.

Creases, borders and marked edges get rows of samples first, and the faces a pattern around those.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...geometry.refinement import Refinement, shared_by_copies
from ...support.arrays import Floats, Indices, Mask, Sparse
from ...support.graphs import blending, flags
from ..surface import Surface
from .fragments import cut
from .poisson_disk import crowded, poisson_disk
from .spacing import Spacing

# Rows on creases are at most this many spacings apart, so that no cell reaches across them.
ROW = 0.9
# Vertices alone cover a face whose edges are shorter than this many spacings.
COVERED = 1.5
# A cell that holds less than this share of an edge may be missed.
FINEST_STRETCH = 2.0**-12
# A spacing that asks too much is widened to fit this share of the budget. That is judged by area,
# and the rest leaves room for rows and slivers, which go by length.
AIM = 0.8
# Samples that are still over the budget are drawn again, at least this many times as far apart.
LEAST_WIDENING = 1.05
# If the spacing changes on more than this share of the faces, all are sampled again.
MOSTLY_CHANGED = 0.4
_PER_POINT = ("points", "interpolation", "normals", "face", "edge")


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples(Refinement):
    """N points: the mesh's n vertices, then samples on edges and in faces.

    normals: (N, 3). face: (N,) a triangle that each lies on; -1 for a loose vertex.
    edge: (N,) the edge that a sample lies on, or -1. rows: (e,) the edges that got such samples.
    """

    surface: Surface
    normals: Floats
    face: Indices
    edge: Indices
    rows: Mask

    @property
    def nbytes(self) -> int:
        held = [*vars(self).values(), *vars(self.surface).values()]
        return super().nbytes + sum(item.nbytes for item in held if isinstance(item, np.ndarray))

    @property
    def pieces(self) -> Indices:
        """(N,) each point's piece; -1 for a loose vertex."""
        return np.where(self.face < 0, -1, self.surface.face_pieces[self.face])

    @cached_property
    def on_border(self) -> Mask:
        """(N,) the points on open edges."""
        surface = self.surface
        edges = surface.faces_per_edge == 1
        ends = flags(surface.edges[edges].ravel(), len(surface.points))
        found = edges[self.edge] & (self.edge >= 0)
        found[: len(surface.vertex_of)] = ends[surface.vertex_of]
        return np.asarray(found)

    def within(self, vertices: Indices) -> Indices:
        """`vertices`, then the samples on the faces and along the edges that they span."""
        inside = np.union1d(super().within(vertices), self.along(vertices))
        return np.r_[vertices, inside[inside >= self.count]]

    def along(self, vertices: Indices, walls: bool = True) -> Indices:
        """`vertices`, then the samples on the edges between them, or `walls` in place of rows."""
        if not self.added:
            return vertices
        edges = self.surface.edges_within(vertices)
        found = edges[self.edge] & (self.edge >= 0)
        if walls:
            found |= self.wall(np.flatnonzero(edges & ~self.rows))
        return np.r_[vertices, self.count + np.flatnonzero(found[self.count :])]

    def is_off_border(self, vertices: Indices) -> bool:
        on_rim = self.surface.edges_within(vertices) & (self.surface.faces_per_edge == 1)
        return bool(self.added and len(vertices) and not on_rim.any())

    def walls_where(self, vertices: Mask, holds: Callable[[Floats], Mask]) -> Mask:
        """The `wall` along the edges between `vertices` at whose middles something `holds`."""
        if not vertices.any():
            return np.zeros(len(self.points), bool)
        edges = np.flatnonzero(self.surface.edges_within(np.flatnonzero(vertices)))
        return self.wall(edges[holds(self.surface.on_edges(edges, np.full(len(edges), 0.5)))])

    def wall(self, edges: Indices) -> Mask:
        """(N,) the points whose cells `edges` run through: a wall without gaps, row or no row."""
        surface, found = self.surface, np.zeros(len(self.points), bool)
        if not len(edges):
            return found
        tree = cKDTree(surface.apart(self.points, self.pieces), balanced_tree=False)

        def nearest(edges: Indices, where: Floats) -> Indices:
            pieces = surface.pieces[surface.edges[edges, 0]]
            gap, near = tree.query(surface.apart(surface.on_edges(edges, where), pieces), 4)
            turn = np.einsum("pkd,pd->pk", self.normals[near], surface.edge_normals[edges])
            best = np.argmin(gap + surface.size * (turn < 0), 1)
            return np.asarray(near[np.arange(len(near)), best])

        low, width = np.zeros(len(edges)), 1.0
        first, last = nearest(edges, low), nearest(edges, low + 1)
        # Cells are convex, so a stretch with both ends in one meets no other.
        while (split := first != last).any() and width > FINEST_STRETCH:
            edges, low, width = edges[split], low[split], width / 2
            middle = nearest(edges, low + width)
            found[middle] = True
            edges, low = np.tile(edges, 2), np.r_[low, low + width]
            first, last = np.r_[first[split], middle], np.r_[middle, last[split]]
        return found


def vertices_of(surface: Surface, oriented: bool = True) -> Samples:
    """The vertices alone. Their normals are zero unless they are `oriented`."""
    vertex_of = surface.vertex_of
    face = np.full(len(surface.points), -1)
    face[surface.triangles] = np.arange(len(surface.triangles))[:, None]
    return Samples(
        surface.points[vertex_of],
        sp.identity(len(vertex_of), format="csr"),
        vertex_of,
        surface=surface,
        normals=surface.vertex_normals[vertex_of] if oriented else np.zeros((len(vertex_of), 3)),
        face=face[vertex_of],
        edge=np.full(len(vertex_of), -1),
        rows=np.zeros(len(surface.edges), bool),
    )


def sample(spacing: Spacing, budget: int) -> tuple[Samples, Spacing]:
    """At most `budget` samples, and the spacing that they have.

    Creases and borders get rows, and faces a Poisson-disk pattern. Where the vertices are that
    dense, nothing is added.
    """
    spacing, surface = _within(spacing, budget), spacing.surface
    vertices = vertices_of(surface)
    while True:
        found = _with_rows(vertices, spacing, surface.creases, budget)
        if found.added <= budget:
            found = _with_pattern(found, spacing, _uncovered(spacing), budget)
        if found.added <= budget:
            return found, spacing
        usual = float(np.median(spacing.at_centroids()[found.face[found.count :]]))
        finest = max(spacing.finest, usual) * max(found.added / budget, LEAST_WIDENING)
        widest = spacing.widest * max(1, finest / spacing.widest.max())
        spacing = replace(spacing, finest=finest, widest=widest)


def resampled(samples: Samples, old: Spacing, new: Spacing, budget: int) -> tuple[Samples, Spacing]:
    """`sample` for a spacing that is `finer` than the one of `samples`. Most of those may stay."""
    surface = samples.surface
    changed = new.differs_from(old)
    if changed.mean() < MOSTLY_CHANGED:
        edges = flags(surface.edge_of[changed].ravel(), len(surface.edges)) & samples.rows
        kept = ~np.where(samples.edge < 0, changed[samples.face], edges[samples.edge])
        kept[: samples.count] = True
        found = _with_rows(_only(samples, kept), new, edges, budget)
        uncovered = _uncovered(new)
        found = _with_pattern(found, new, uncovered[changed[uncovered]], budget)
        if found.added <= budget:
            return found, new
    return sample(new, budget)


def along_marks(samples: Samples, spacing: Spacing, marked: Mask, budget: int) -> Samples:
    """With rows on the `marked` edges too. The pattern makes way for them, and closes up."""
    surface, known = samples.surface, len(samples.points)
    more = _with_rows(samples, spacing, marked & ~samples.rows, budget)
    if len(more.points) == known:
        return more
    places = surface.apart(more.points, more.pieces)
    near = flags(surface.edges[more.edge[known:]].ravel(), len(surface.points))
    near[surface.triangles[near[surface.triangles].any(axis=1)]] = True
    darts = np.flatnonzero((more.edge < 0) & near[surface.triangles[more.face]].any(axis=1))
    darts = darts[darts >= samples.count]
    wanted = spacing.at(more.points[darts], more.face[darts])
    rows = places[known:], more.normals[known:]
    gone = darts[crowded((places[darts], more.normals[darts]), wanted, rows)]
    rest = _only(more, ~flags(gone, len(places)))
    return _with_pattern(rest, spacing, np.unique(more.face[gone]), budget)


def _only(samples: Samples, kept: Mask) -> Samples:
    fields: dict[str, Any] = {name: getattr(samples, name)[kept] for name in _PER_POINT}
    return replace(samples, **fields)


def _with_rows(samples: Samples, spacing: Spacing, edges: Mask, budget: int) -> Samples:
    surface = samples.surface
    edge, where = _rows(spacing, np.flatnonzero(edges), budget)
    blend = blending(surface.edges[edge], np.column_stack([1 - where, where]), len(surface.points))
    places = surface.on_edges(edge, where), blend, surface.edge_normals[edge]
    return _with(
        replace(samples, rows=samples.rows | edges), *places, surface.faces_at[0, edge], edge
    )


def _with_pattern(samples: Samples, spacing: Spacing, faces: Indices, budget: int) -> Samples:
    surface, pieces = samples.surface, samples.surface.face_pieces
    vertices = np.unique(surface.vertex_of, return_index=True)[1]
    distinct = np.r_[vertices, samples.count : len(samples.points)]
    distinct = distinct[samples.face[distinct] >= 0]
    places = surface.apart(samples.points[distinct], pieces[samples.face[distinct]])
    fixed, known = (places, samples.normals[distinct]), spacing.at_centroids()
    found = poisson_disk(
        surface, faces, spacing.at, budget, pieces, surface.normals, fixed, 0, known
    )
    blend = blending(surface.triangles[found.face], found.shares, len(surface.points))
    normals, nowhere = surface.normals[found.face], np.full(len(found.face), -1)
    return _with(samples, found.points, blend, normals, found.face, nowhere)


def _with(
    samples: Samples, points: Floats, blend: Sparse, normals: Floats, face: Indices, edge: Indices
) -> Samples:
    """With more points. `blend` leads to them from the surface's distinct vertices."""
    surface = samples.surface
    blend = blend @ shared_by_copies(surface.vertex_of, len(surface.points))
    return replace(
        samples,
        points=np.vstack([samples.points, points]),
        interpolation=sp.vstack([samples.interpolation, blend], format="csr"),
        normals=np.vstack([samples.normals, normals]),
        face=np.r_[samples.face, face],
        edge=np.r_[samples.edge, edge],
    )


def _uncovered(spacing: Spacing) -> Indices:
    """The faces that are too large for their corners to sample."""
    surface = spacing.surface
    return surface.by_place[(surface.longest > COVERED * spacing.at_centroids())[surface.by_place]]


def _within(spacing: Spacing, budget: int) -> Spacing:
    """With its finest spacing raised until the samples fit the budget."""
    spacing = replace(spacing, finest=0.0).on_faces()
    faces, known = _uncovered(spacing), 3 * spacing.at_centroids()
    rough = cut(spacing.surface, faces, lambda *at: 3 * spacing.at(*at), 2 * budget, 0, known)
    wanted, finest = rough.wanted / 3, 0.0
    while (rough.areas / np.maximum(wanted, finest) ** 2).sum() > budget * (AIM if finest else 1):
        finest = 1.1 * max(finest, wanted.min())
    return replace(spacing, finest=finest)


def _rows(spacing: Spacing, edges: Indices, budget: int) -> tuple[Indices, Floats]:
    """Samples that divide `edges` finely enough: each one's edge, and its place from 0 to 1."""
    surface = spacing.surface
    low, width = np.zeros(len(edges)), np.ones(len(edges))
    found, places, count = [edges[:0]], [low[:0]], 0
    while len(edges) and count <= budget:
        wanted = spacing.at(surface.on_edges(edges, low + width / 2), surface.faces_at[0, edges])
        parts = np.ceil(width * surface.lengths[edges] / (ROW * wanted)).astype(np.intp)
        # A long stretch is halved, since the spacing may vary along it.
        parts[parts > 5] = 2
        row, rank = np.nonzero((np.arange(5) < parts[:, None]) & (parts[:, None] > 1))
        edges, width = edges[row], width[row] / parts[row]
        low = low[row] + rank * width
        found.append(edges[rank > 0])
        places.append(low[rank > 0])
        count += len(found[-1])
    return np.concatenate(found), np.concatenate(places)
