"""Sound triangles on distinct vertices, and what follows from them."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..geometry.frames import dot
from ..geometry.merging import z_order
from ..support.arrays import Floats, Indices, Mask, Sparse, norms, unit
from ..support.graphs import components, flags, pattern, ranges, sums
from ..support.threads import thread_count

# A patch whose normals sum to less than this share of its area encloses something.
ENCLOSING = 0.5
# Faces that meet at more than 30 degrees form a crease, as in Blender's Smooth by Angle.
CREASE = np.radians(30.01)


class Surface:
    """What `repair.repaired` makes of a mesh with n vertices.

    points: (v, 3) the distinct vertices. vertex_of: (n,) which one each of the mesh's is.
    triangles: (m, 3), wound either way. polygons: (m,) the face that each was cut from.
    edges: (e, 2) ends, the lower first. edge_of: (m, 3), where edge k runs from corner k to k + 1.
    faces_per_edge: (e,) how many triangles each edge has.
    """

    def __init__(
        self, points: Floats, vertex_of: Indices, triangles: Indices, polygons: Indices
    ) -> None:
        self.points, self.vertex_of = points, vertex_of
        self.triangles, self.polygons = triangles, polygons
        start, end = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
        keys = np.minimum(start, end).astype(np.int64) * len(points) + np.maximum(start, end)
        self._by_edge = np.argsort(keys)
        keys = keys[self._by_edge]
        new = np.diff(keys, prepend=-1) > 0
        self._starts = np.flatnonzero(new)
        self.edges = np.column_stack(np.divmod(keys[self._starts], len(points)))
        self.faces_per_edge = np.diff(self._starts, append=len(keys))
        edge_of = np.empty(len(keys), np.intp)
        edge_of[self._by_edge] = np.cumsum(new) - 1
        self.edge_of = edge_of.reshape(-1, 3)

    @cached_property
    def _doubled(self) -> Floats:
        """Each triangle's normal as it is wound, at the length of twice its area."""
        a, b, c = self.points.take(self.triangles.T, axis=0)
        return np.cross(b - a, c - a)

    @cached_property
    def areas(self) -> Floats:
        return norms(self._doubled) / 2

    @cached_property
    def centroids(self) -> Floats:
        return np.asarray(self.points.take(self.triangles.T, axis=0).mean(axis=0))

    @cached_property
    def by_place(self) -> Indices:
        """The triangles in Z-order. Searches are much quicker if each is near the last."""
        return z_order(self.centroids)

    @cached_property
    def segments(self) -> Floats:
        """(2, 3, e) each edge's start, and the step from there to its end."""
        start, end = self.points.T.copy().take(self.edges.T, axis=1).swapaxes(0, 1)
        return np.stack([start, end - start])

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt(dot(self.segments[1], self.segments[1]))

    @cached_property
    def longest(self) -> Floats:
        """(m,) the length of each triangle's longest edge."""
        return np.asarray(self.lengths.take(self.edge_of.T).max(axis=0, initial=0))

    @cached_property
    def planes(self) -> Floats:
        """(m, 3) unit normals as the triangles are wound."""
        return unit(self._doubled)

    @cached_property
    def pieces(self) -> Indices:
        """(v,) a label from 0 for each connected piece; -1 for a vertex without a face."""
        count = len(self.points)
        labels = components(self.edges[:, 0], self.edges[:, 1], count)
        used = flags(self.triangles.ravel(), count)
        return np.where(used, (np.cumsum(flags(labels[used], count)) - 1)[labels], -1)

    @cached_property
    def face_pieces(self) -> Indices:
        return self.pieces[self.triangles[:, 0]]

    @cached_property
    def faces_at(self) -> Indices:
        """(2, e) the first and the last triangle of each edge."""
        return self.slots // 3

    @cached_property
    def slots(self) -> Indices:
        """(2, e) the same as 3 * triangle + the corner that the edge starts at."""
        return np.asarray(self._by_edge[[self._starts, self._starts + self.faces_per_edge - 1]])

    @cached_property
    def signs(self) -> Floats:
        """(m,) 1 or -1: what makes neighbours agree. 0 on a patch with one side, as Möbius's.

        A patch that encloses something faces out. Any other faces as most of it did.
        """
        count, (first, last) = len(self.triangles), self.slots[:, self.faces_per_edge == 2]
        clash = self.triangles.ravel()[first] == self.triangles.ravel()[last]
        near, far = first // 3, last // 3
        if clash.any():
            # Each triangle is here twice, once for each of its sides.
            far = np.r_[far + count * clash, far + count * ~clash]
            front, back = components(np.r_[near, near + count], far, 2 * count).reshape(2, -1)
            signs, patch = np.sign(back - front), np.minimum(front, back)
        else:
            signs, patch = np.ones(count, np.intp), components(near, far, count)
        areas, doubled = self.areas, self._doubled * signs[:, None]
        total = np.maximum(np.bincount(patch, areas), 1e-300)
        centres = sums(patch, self.centroids * areas[:, None]) / total[:, None]
        middles = self.centroids - centres[patch]
        volume = np.bincount(patch, np.einsum("ij,ij->i", middles, doubled))
        encloses = norms(sums(patch, doubled)) < 2 * ENCLOSING * total
        vote = np.where(encloses, volume, np.bincount(patch, signs * areas))
        return np.asarray(signs * np.copysign(1.0, vote)[patch])

    @cached_property
    def normals(self) -> Floats:
        """(m, 3) unit normals that agree with their neighbours; zero where none can."""
        return np.asarray(self.planes * self.signs[:, None])

    @cached_property
    def edge_normals(self) -> Floats:
        """(e, 3) halfway between the faces' normals; zero where more than two faces meet."""
        return unit(self.normals[self.faces_at].sum(axis=0)) * (self.faces_per_edge <= 2)[:, None]

    @cached_property
    def angles(self) -> Floats:
        """(m, 3) the angle at each corner."""
        squares = self.lengths[self.edge_of] ** 2
        return np.arctan2(
            4 * self.areas[:, None], squares.sum(axis=1)[:, None] - 2 * squares[:, [1, 2, 0]]
        )

    @cached_property
    def vertex_normals(self) -> Floats:
        """(v, 3) the mean by angle of the faces' normals; zero where that means nothing."""
        starts = 3 * np.arange(len(self.angles) + 1)
        shape = len(self.points), len(self.angles)
        normals = sp.csc_matrix((self.angles.ravel(), self.triangles.ravel(), starts), shape)
        normals = unit(normals @ self.normals)
        normals[self.edges[self.faces_per_edge > 2]] = 0
        return np.asarray(normals)

    @cached_property
    def bends(self) -> Floats:
        """(e,) the angle by which the surface turns at each edge that has two faces."""
        first, last = self.slots
        clash = self.triangles.ravel()[first] == self.triangles.ravel()[last]
        cosines = np.einsum("ij,ij->i", *self.planes[self.faces_at]) * np.where(clash, -1, 1)
        return np.asarray(np.arccos(np.clip(cosines, -1, 1)) * (self.faces_per_edge == 2))

    @cached_property
    def creases(self) -> Mask:
        """(e,) where the surface folds, ends or branches."""
        return np.asarray((self.bends > CREASE) | (self.faces_per_edge != 2))

    def on_edges(self, edges: Indices, where: Floats) -> Floats:
        """The points of `edges` that lie this share of the way along them."""
        start, step = self.segments.take(edges, axis=2)
        return np.ascontiguousarray((start + where * step).T)

    def inward(self, edges: Indices, faces: Indices) -> Floats:
        """The direction at right angles from each of `edges` into one of its `faces`."""
        start, step = self.segments.take(edges, axis=2)
        middle = self.centroids.take(faces, axis=0).T - start
        return unit((middle - step * (dot(middle, step) / dot(step, step))).T)

    @cached_property
    def size(self) -> float:
        """The diagonal of the box around the vertices."""
        return float(norms(np.ptp(self.points, axis=0)))

    def apart(self, points: Floats, labels: Indices) -> Floats:
        """`points` with a fourth coordinate that puts different labels far from each other."""
        return np.column_stack([points, 2 * self.size * labels])

    @cached_property
    def edges_beside(self) -> Sparse:
        """(e, e), non-zero where two edges belong to one triangle."""
        rows, columns = self.edge_of[:, [0, 0, 1, 1, 2, 2]], self.edge_of[:, [1, 2, 0, 2, 0, 1]]
        return pattern(rows.ravel(), columns.ravel(), (len(self.edges),) * 2)

    def edges_within(self, vertices: Indices) -> Mask:
        """The polygons' edges with both ends among the mesh's `vertices`.

        One that crosses the surface between two chosen stretches of rim is left out.
        """
        count, is_open = len(self.points), self.faces_per_edge == 1
        inside = flags(self.vertex_of[vertices], count)[self.edges].all(axis=1)
        chord = flags(self.edges[is_open & inside].ravel(), count)[self.edges].all(axis=1)
        diagonal = np.equal(*self.polygons[self.faces_at])
        return np.asarray(inside & (is_open | ~(chord | diagonal)))


def search(
    tree: cKDTree, points: Floats, count: int, reach: float, slack: float = 0.0
) -> tuple[Floats, Indices]:
    """The `count` nearest within `reach`, on all cores if there are many `points`."""
    workers = thread_count() if len(points) > 2_000 else 1
    gap, near = tree.query(points, count, slack, distance_upper_bound=reach, workers=workers)
    return gap, near


def along_segments(points: Floats, starts: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Column by column, where from 0 to 1 a segment is nearest a point, and the gap squared."""
    offset = points - starts
    where = np.clip(dot(offset, steps) / (dot(steps, steps) + 1e-300), 0, 1)
    offset -= where * steps
    return where, dot(offset, offset)


def spread(counts: Indices) -> tuple[Indices, Floats]:
    """For each of `counts`, that many even places between 0 and 1: their row, and the place."""
    row = np.arange(len(counts)).repeat(counts)
    return row, (ranges(np.zeros_like(counts), counts) + 0.5) / counts[row]
