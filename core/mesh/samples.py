"""A surface's vertices, and samples between them at a spacing that varies from place to place.

Creases, borders and marked edges get rows of samples first, and the faces a pattern around those.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..geometry.refinement import Refinement, shared_by_copies
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import blending, flags
from .fragments import cut
from .poisson_disk import poisson_disk
from .spacing import Spacing
from .surface import Surface

# Rows on creases are at most this many spacings apart, so that no cell reaches across them.
ROW = 0.9
# Vertices alone cover a face whose edges are shorter than this many spacings.
COVERED = 1.5
# A cell that holds less than this share of an edge may be missed.
FINEST_STRETCH = 2.0**-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples(Refinement):
    """N points: the mesh's n vertices, then samples on edges, then samples in faces.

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


def sample(spacing: Spacing, marked: Mask, budget: int) -> tuple[Samples, Spacing]:
    """About `budget` samples at most, and the spacing that they have.

    Creases, borders and `marked` edges get rows, and faces a Poisson-disk pattern. Where the
    vertices are that dense, nothing is added.
    """
    surface = spacing.surface
    spacing = _within(spacing, budget)
    given, rows, count = vertices_of(surface), surface.creases | marked, len(surface.points)
    edge, where = _rows(spacing, np.flatnonzero(rows), budget)
    points = np.vstack([given.points, surface.on_edges(edge, where)])
    normals = np.vstack([given.normals, surface.edge_normals[edge]])
    face = np.r_[given.face, surface.faces_at[0, edge]]

    distinct = np.r_[np.unique(surface.vertex_of, return_index=True)[1], given.count : len(points)]
    distinct = distinct[face[distinct] >= 0]
    pieces = surface.face_pieces
    fixed = surface.apart(points[distinct], pieces[face[distinct]]), normals[distinct]
    faces = _uncovered(spacing)
    found = poisson_disk(
        surface,
        faces,
        spacing.at,
        budget,
        pieces,
        surface.normals,
        fixed,
        0,
        spacing.at_centroids(),
    )
    on_edges = blending(surface.edges[edge], np.column_stack([1 - where, where]), count)
    in_faces = blending(surface.triangles[found.face], found.shares, count)
    blend = sp.vstack([on_edges, in_faces]) @ shared_by_copies(surface.vertex_of, count)
    samples = Samples(
        np.vstack([points, found.points]),
        sp.vstack([given.interpolation, blend], format="csr"),
        surface.vertex_of,
        surface=surface,
        normals=np.vstack([normals, surface.normals[found.face]]),
        face=np.r_[face, found.face],
        edge=np.r_[given.edge, edge, np.full(len(found.face), -1)],
        rows=rows,
    )
    return samples, spacing


def _uncovered(spacing: Spacing) -> Indices:
    """The faces that are too large for their corners to sample."""
    return np.flatnonzero(spacing.surface.longest > COVERED * spacing.at_centroids())


def _within(spacing: Spacing, budget: int) -> Spacing:
    """With its finest spacing raised until the samples fit the budget."""
    spacing = replace(spacing, finest=0.0).on_faces()
    faces, known = _uncovered(spacing), 3 * spacing.at_centroids()
    rough = cut(spacing.surface, faces, lambda *at: 3 * spacing.at(*at), 2 * budget, 0, known)
    wanted, finest = rough.wanted / 3, 0.0
    while (rough.areas / np.maximum(wanted, finest) ** 2).sum() > budget:
        finest = 1.1 * max(finest, wanted.min())
    return replace(spacing, finest=finest)


def _rows(spacing: Spacing, edges: Indices, budget: int) -> tuple[Indices, Floats]:
    """Samples that divide `edges` finely enough: each one's edge, and its place from 0 to 1."""
    surface = spacing.surface
    low, width = np.zeros(len(edges)), np.ones(len(edges))
    found, places, count = [edges[:0]], [low[:0]], 0
    while len(edges) and count < budget:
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
