"""A caller's faces and edges: checked, and cut into triangles by ear clipping (Meisters, 1975)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.inputs import as_labels, as_normals
from ..shape import Shape
from ..support.arrays import Floats, Indices, Mask, as_indices, in_space, inner, norms
from ..support.graphs import flags, ranges, sums
from ..support.threads import slices
from .surface import Surface

Faces = ArrayLike | Iterable[ArrayLike]
# Pairs of an ear and a corner that are tried at a time.
CHUNK = 500_000


def as_shape(
    points: Floats, dim: int | None, faces: Faces | None, edges: ArrayLike | None, **options: Any
) -> Shape:
    """The arguments of a public function, with all left to `automatic` that they do not settle."""
    triangles, polygons = as_triangles(faces, points)
    links = None if edges is None or len(triangles) else _as_edges(edges, len(points))
    shape = Shape(points, dim, use_normals=options.get("normals") is not None, **options)
    if not len(triangles) and links is None:
        return shape
    if dim not in (None, 2, 2 if len(triangles) else 1):
        raise InputError(
            f"The dimension is {dim}, but faces make a surface and edges a curve. "
            "Leave out one or the other."
        )
    automatic = shape.method != "paper"
    if shape.normals is not None:
        options["normals"] = as_normals(shape.normals, points, 2)
    if shape.parts is not None:
        options["parts"] = as_labels(shape.parts, len(points))
    if links is not None and dim == 2 and not shape.use_normals:
        dim = None if automatic else 1
    # Samples would have no weights of their own.
    weighed = shape.weights is not None or shape.boundary_weights is not None
    return Shape(
        points,
        dim,
        triangles=triangles,
        polygons=polygons,
        edges=links,
        automatic=automatic,
        fill=None if automatic and not weighed else False,
        use_normals=shape.use_normals or None,
        own_normals=bool(shape.use_normals),
        apart=True,
        **options,
    )


def as_triangles(faces: Faces | None, points: Floats) -> tuple[Indices, Indices]:
    """(m, 3) triangles that cover `faces`, concave ones too, and (m,) the face of each."""
    corners, sizes = _listed(faces)
    if not len(sizes):
        return np.zeros((0, 3), np.intp), np.zeros(0, np.intp)
    if sizes.min() < 3:
        raise InputError(
            f"Face {sizes.argmin()} has {sizes.min()} corners. Give triangles, quads or larger "
            "polygons, and a wire's edges as `edges`."
        )
    if points.shape[1] not in (2, 3):
        raise InputError("Faces need points with two or three coordinates: give shape (n, 3).")
    corners = as_indices(corners, len(points), "The list of faces")
    if sizes.max() == 3:
        return corners.reshape(-1, 3), np.arange(len(sizes))
    return _clipped(in_space(points), corners, np.arange(len(sizes)).repeat(sizes))


def face_weights(points: Floats, triangles: Indices, boundary: Indices) -> tuple[Floats, Floats]:
    """The paper's V, (n,), and A, one per point of `boundary`, taken from a triangle mesh.

    V is a third of the area of the triangles at a vertex, and A half the length of its open
    edges. A marked vertex that is on no open edge gets the width of its area, sqrt(V).
    """
    count = len(points)
    mesh = Surface(points, np.arange(count), triangles, np.arange(len(triangles)))
    weights = np.bincount(triangles.ravel(), mesh.areas.repeat(3) / 3, count).astype(float)
    if not weights.all():
        raise InputError(
            f"{(weights == 0).sum()} vertices belong to no face, so faces give them no weight. "
            "Delete the loose vertices, or let the weights be estimated from the points."
        )
    rim = mesh.faces_per_edge == 1
    border = np.bincount(mesh.edges[rim].ravel(), mesh.lengths[rim].repeat(2) / 2, count)
    return weights, np.where(border > 0, border, np.sqrt(weights))[boundary]


def _as_edges(edges: Any, count: int) -> Indices | None:
    corners, sizes = _listed(edges, "edges")
    if (sizes != 2).any():
        raise InputError("The edges must have two point numbers each: give shape (e, 2).")
    return as_indices(corners, count, "The list of edges").reshape(-1, 2) if len(sizes) else None


def _listed(rows: Any, name: str = "faces") -> tuple[Any, Indices]:
    """All the rows' entries in one array, and the length of each row."""
    if rows is None:
        rows = ()
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        return rows.ravel(), np.full(len(rows), rows.shape[1])
    try:
        rows = list(rows)
        sizes = np.fromiter(map(len, rows), np.intp, len(rows))
        return np.concatenate(rows) if rows else sizes, sizes
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be rows of point numbers, one row for each.") from None


def _clipped(points: Floats, corners: Indices, face: Indices) -> tuple[Indices, Indices]:
    """Cut off, round by round, the ears of all polygons at once, but no two side by side."""
    found: list[tuple[Indices, Indices]] = []
    normals = None
    while len(face):
        rows, sizes = np.arange(len(face)), np.bincount(face)
        start, size = (np.cumsum(sizes) - sizes)[face], sizes[face]
        rank = rows - start
        before, after = start + (rank - 1) % size, start + (rank + 1) % size
        at = points[corners] - points[corners[start]]
        if normals is None:
            normals = sums(face, np.cross(at, at[after]))  # Newell's
        ear = _ears(at, before, after, face, normals[face])
        # A polygon that crosses itself, or has no area, may have none.
        ear |= (rank == 1) & ~flags(face[ear], len(sizes))[face]
        ear = np.where(size == 3, rank == 1, ear)
        odd = ear & (rank % 2 == 1)
        ear = odd | (ear & ~odd[before] & ~odd[after] & ~((after == start) & ear[after]))
        found.append((corners[np.c_[before, rows, after][ear]], face[ear]))
        left = ~ear & (np.bincount(face, ~ear)[face] > 2)
        corners, face = corners[left], face[left]
    triangles, polygons = map(np.concatenate, zip(*found))
    order = np.argsort(polygons, kind="stable")
    return triangles[order], polygons[order]


def _ears(at: Floats, before: Indices, after: Indices, face: Indices, normals: Floats) -> Mask:
    """The convex corners whose triangle holds no corner that is not convex."""

    def turn(a: Indices, b: Indices, c: Indices) -> Floats:
        return inner(np.cross(at[b] - at[a], at[c] - at[a]), normals[a])

    # Rounding must not make an ear of a corner on a straight edge, nor let one pass such a corner.
    slack = 1e-12 * norms(normals) ** 2
    ear = turn(before, np.arange(len(at)), after) > slack
    convex, others = np.flatnonzero(ear), np.flatnonzero(~ear)
    counts = np.bincount(face[others], minlength=face[-1] + 1)
    starts, convex = np.cumsum(counts) - counts, convex[counts[face[convex]] > 0]
    for run in slices(len(convex), CHUNK // max(counts.max(), 1)):
        own = face[convex[run]]
        tip, other = convex[run].repeat(counts[own]), others[ranges(starts[own], counts[own])]
        ends, inside = (before[tip], tip, after[tip]), np.ones(len(tip), bool)
        for a, b in zip(ends, (*ends[1:], ends[0])):
            inside &= (turn(a, b, other) >= -slack[tip]) & (at[a] != at[other]).any(axis=1)
        ear[tip[inside]] = False
    return np.asarray(ear)
