"""What a mesh's faces add when the user asks: samples that fill them, and the paper's weights."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import cKDTree

from ..errors import InputError
from ..support.arrays import Floats, Indices, Mask, Sparse, as_indices, as_points, unit
from ..support.graphs import components, first_come

# Enough for the first dozens of modes, and solved in about a second.
_LEAST_SAMPLES = 6_000
# Slender or crumpled shapes get more, up to here.
_MOST_SAMPLES = 60_000
# Samples across the typical gap between creases: fewer cannot tell a rod from a curve.
_SAMPLES_ACROSS = 5
# Faces that meet at more than 30 degrees form a crease, as in Blender's Smooth by Angle.
_CREASE_COSINE = np.cos(np.radians(30))
# With this many candidates a sample, kept this many spacings apart, about one in five is left.
_CANDIDATES = 5
_CLEARANCE = 0.7
# Samples whose normals are over 120 degrees apart lie on the two sides of a thin wall.
_OPPOSITE_COSINE = -0.5


@dataclass(frozen=True, eq=False)
class Filling:
    """A mesh's n vertices, followed by samples of its surface: N points in all.

    points: (N, 3).
    interpolation: sparse (N, n), from values at the vertices to values at every point.
    marks: for each set of marked vertices, the points on it and on the edges within it.
    normals: (N, 3) unit vectors; zero at a vertex without faces.
    origin: (N,), a vertex of the face that each point lies on.
    """

    points: Floats
    interpolation: Sparse
    marks: list[Indices]
    normals: Floats
    origin: Indices


class _Mesh:
    """Triangles and their sides."""

    def __init__(self, points: ArrayLike, triangles: ArrayLike) -> None:
        self.points = as_points(points)
        if self.points.shape[1] != 3:
            raise InputError("Faces need points with three coordinates: give shape (n, 3).")
        corners = _rows(triangles, 3, len(self.points), "The triangles")
        a, b, c = self.points[corners.T]
        cross = np.cross(b - a, c - a)
        self.triangles, self.normals = corners, unit(cross)
        self.areas = np.linalg.norm(cross, axis=1) / 2
        if not self.areas.any():
            raise InputError("The mesh has no faces with any area. Turn off the use of faces.")
        keys = self.keys(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        self.side_keys, self.side_of, self.uses = np.unique(
            keys, return_inverse=True, return_counts=True
        )
        self.sides = np.column_stack(np.divmod(self.side_keys, len(self.points)))
        self.lengths = np.linalg.norm(np.subtract(*self.points[self.sides.T]), axis=1)
        self.open = self.uses == 1

    def keys(self, edges: Indices) -> Indices:
        return edges.min(axis=1).astype(np.int64) * len(self.points) + edges.max(axis=1)

    def gather(self, targets: Indices, count: int, per_triangle: Floats) -> Floats:
        """Sum each triangle's row onto its three corners or sides."""
        columns = np.repeat(per_triangle, 3, axis=0).T
        return np.column_stack([np.bincount(targets.ravel(), c, count) for c in columns])

    def side_normals(self) -> tuple[Floats, Mask]:
        """Each side's normal, and whether the surface ends, branches or folds there."""
        total = self.gather(self.side_of, len(self.sides), self.normals)
        # Two unit normals at an angle a sum to a vector of squared length 2 + 2 cos a.
        folded = (total**2).sum(axis=1) < 2 + 2 * _CREASE_COSINE - 1e-4
        return unit(total), folded | (self.uses != 2)

    def sides_within(self, vertices: Indices) -> Mask:
        """Sides with both ends among `vertices`, but for those that cross from rim to rim."""
        chords = np.isin(self.sides, self.sides[self.open]).all(axis=1) & ~self.open
        return np.isin(self.sides, vertices).all(axis=1) & ~chords

    def parts(self) -> Indices:
        return components(self.sides[:, 0], self.sides[:, 1], len(self.points))


def fill_faces(
    points: ArrayLike, triangles: ArrayLike, edges: ArrayLike, marks: Sequence[ArrayLike] = ()
) -> Filling:
    """Add evenly spaced samples to a mesh whose vertices are too few to describe its surface.

    triangles: (m, 3), the faces' triangulation. edges: (k, 2), the mesh's own edges, without the
    diagonals of that triangulation. marks: sets of vertices, such as boundaries.

    Creases, open borders and marked edges get rows of samples, and the faces a Poisson-disk
    pattern. Where the vertices are already that dense, nothing is added. The same mesh always
    gives the same samples.
    """
    mesh = _Mesh(points, triangles)
    count = len(mesh.points)
    marked = [np.unique(as_indices(mark, count, "A mark")) for mark in marks]
    real = np.isin(mesh.side_keys, mesh.keys(_rows(edges, 2, count, "The edges")))
    marked_sides = [mesh.sides_within(vertices) & real for vertices in marked]
    side_normals, creases = mesh.side_normals()
    spacing = _spacing(mesh.areas.sum(), mesh.lengths[creases].sum())

    side, along = _along_sides(mesh.lengths, np.any([creases, *marked_sides], axis=0), spacing)
    face, within = _within_faces(mesh.areas, spacing)
    blocks = [
        (np.arange(count)[:, None], np.ones((count, 1))),
        (mesh.sides[side], along),
        (mesh.triangles[face], within),
    ]
    interpolation = sparse.vstack([_blend(*block, count) for block in blocks], format="csr")
    origin = np.concatenate([corners[:, 0] for corners, _ in blocks])
    vertex_normals = unit(mesh.gather(mesh.triangles, count, mesh.normals))
    normals = np.vstack([vertex_normals, side_normals[side], mesh.normals[face]])
    samples = interpolation @ mesh.points

    kept = _thinned(samples, normals, mesh.parts()[origin], count + len(side), spacing)
    on_marks = [
        np.concatenate([vertices, count + np.flatnonzero(sides[side])])
        for vertices, sides in zip(marked, marked_sides)
    ]
    return Filling(samples[kept], interpolation[kept], on_marks, normals[kept], origin[kept])


def face_weights(
    points: ArrayLike, triangles: ArrayLike, boundary: ArrayLike = ()
) -> tuple[Floats, Floats]:
    """The paper's V, (n,), and A, one per point of `boundary`, taken from a triangle mesh.

    V is a third of the area of the triangles at a vertex, and A half the length of its open
    edges. A marked vertex that is on no open edge gets the width of its area, sqrt(V).
    """
    mesh = _Mesh(points, triangles)
    count = len(mesh.points)
    weights = mesh.gather(mesh.triangles, count, mesh.areas[:, None] / 3)[:, 0]
    if not weights.all():
        raise InputError(
            f"{(weights == 0).sum()} vertices belong to no face, so faces give them no weight. "
            "Delete the loose vertices, or let the weights be estimated from the points."
        )
    halves = np.repeat(mesh.lengths[mesh.open] / 2, 2)
    border = np.bincount(mesh.sides[mesh.open].ravel(), halves, count)
    lengths = np.where(border > 0, border, np.sqrt(weights))
    return weights, lengths[as_indices(boundary, count, "The boundary")]


def _rows(indices: ArrayLike, width: int, count: int, name: str) -> Indices:
    array = np.asarray(indices)
    if array.size and array.shape[1:] != (width,):
        raise InputError(f"{name} have shape {array.shape}: give {width} vertex numbers a row.")
    return as_indices(array.ravel(), count, name).reshape(-1, width)


def _spacing(area: float, crease_length: float) -> float:
    wanted = (_SAMPLES_ACROSS * crease_length) ** 2 / area
    return float(np.sqrt(area / np.clip(wanted, _LEAST_SAMPLES, _MOST_SAMPLES)))


def _along_sides(lengths: Floats, chosen: Mask, spacing: float) -> tuple[Indices, Floats]:
    """Even rows of samples on the chosen sides: each one's side, and its weights on the ends."""
    # Slivers can have any length for their area: their rows stay within the budget too.
    spacing = max(spacing, lengths[chosen].sum() / _MOST_SAMPLES)
    inner = np.where(chosen, np.maximum(np.rint(lengths / spacing) - 1, 0), 0).astype(np.intp)
    side = np.repeat(np.arange(len(lengths)), inner)
    rank = np.arange(len(side)) - (np.cumsum(inner) - inner)[side]
    position = (rank + 1) / (inner[side] + 1)
    return side, np.column_stack([1 - position, position])


def _within_faces(areas: Floats, spacing: float) -> tuple[Indices, Floats]:
    """Candidates spread by area, in random order: each one's triangle and barycentric weights."""
    generator, reach = np.random.default_rng(0), np.cumsum(areas)
    count = round(_CANDIDATES * reach[-1] / spacing**2)
    face = np.searchsorted(reach, (generator.permutation(count) + 0.5) * reach[-1] / count)
    cuts = np.sort(generator.random((count, 2)), axis=1)
    return face, np.diff(cuts, prepend=0, append=1)


def _blend(corners: Indices, weights: Floats, count: int) -> Sparse:
    starts = np.arange(len(corners) + 1) * corners.shape[1]
    return sparse.csr_matrix((weights.ravel(), corners.ravel(), starts), (len(corners), count))


def _thinned(points: Floats, normals: Floats, parts: Indices, fixed: int, spacing: float) -> Mask:
    """Keep the first `fixed` points, and each later one that is clear of those kept before it."""
    close = cKDTree(points).sparse_distance_matrix(
        cKDTree(points[fixed:]), _CLEARANCE * spacing, output_type="ndarray"
    )
    pairs = np.array([close["i"], close["j"] + fixed])
    early, late = pairs[:, pairs[0] < pairs[1]]
    facing = np.einsum("ij,ij->i", normals[early], normals[late])
    rivals = (parts[early] == parts[late]) & (facing > _OPPOSITE_COSINE)
    return first_come(early[rivals], late[rivals], len(points))
