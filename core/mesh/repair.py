"""From faces as they come to a `Surface`: seams and cracks close, doubled and empty faces go."""

import numpy as np
from scipy.spatial import cKDTree

from ..shape import Shape
from ..support.arrays import Floats, Indices, in_space, unit
from ..support.graphs import components, flags, sums
from .surface import Surface, along_segments, spread

# A crack is narrower than this share of the open edges beside it, and of the shape's diagonal:
# the second in a soup of single faces, where any gap is a crack, and the first otherwise.
CRACK_OF_EDGE, CRACK_OF_SHAPE = 0.15, (3e-4, 1.5e-3)
# A soup has at least this many pieces, and under this many triangles in each.
SOUP_PIECES, SOUP_TRIANGLES = 8, 2.5
# The cosine of 25 degrees: open vertices whose faces lie the same way belong to stacked sheets.
STACKED = 0.9
# A triangle lower than this share of its length is a line, but for float32's rounding.
FLAT = 2e-6
# Each round halves the number of vertices that lie on one long edge.
STITCHES = 8
# Copies of a vertex, or vertices on an edge, that are looked at in one round.
NEAREST = 8
# Faces are shuffled only within blocks of this many vertices, which fit a processor's cache.
BLOCK = 2**15


def surface_of(shape: Shape) -> Surface | None:
    """The repaired faces of `shape`; None if most of its points have none."""
    triangles, polygons, parts = shape.triangles, shape.polygons, shape.parts
    assert triangles is not None and polygons is not None
    kept = slice(None) if parts is None else np.ptp(parts[triangles], axis=1) == 0
    surface = repaired(in_space(shape.points), triangles[kept], polygons[kept], parts)
    used = surface.pieces[surface.vertex_of] >= 0
    return surface if used.mean() > 0.5 or (shape.fill and used.any()) else None


def repaired(
    given: Floats, faces: Indices, polygons: Indices | None = None, parts: Indices | None = None
) -> Surface:
    """The surface of the triangles `faces`, (m, 3). It has none if none has any area.

    polygons: (m,) the face that each triangle was cut from.
    parts: a label for each of the `given` points. Those with different labels are never welded.
    """
    owners = np.arange(len(faces)) if polygons is None else polygons
    keys = given if parts is None else np.column_stack([given, parts])
    # Sorted by position, so that the order of vertices and faces leaves no trace.
    order = np.lexsort(keys.T)
    new = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    vertex_of = np.empty(len(given), np.intp)
    vertex_of[order] = np.cumsum(new) - 1
    surface = _cleaned(given[order[new]], vertex_of, vertex_of[faces], owners)
    labels: Indices = np.zeros(len(surface.points), np.intp) if parts is None else parts[order[new]]
    if not (surface.faces_per_edge == 1).any():
        return surface
    pieces = surface.pieces.max() + 1
    is_soup = bool(pieces >= SOUP_PIECES and len(surface.triangles) < SOUP_TRIANGLES * pieces)
    lifted, widest = surface.apart(surface.points, labels), CRACK_OF_SHAPE[is_soup] * surface.size
    surface = _welded(surface, lifted, widest, is_soup)
    for _ in range(STITCHES):
        if (stitched := _stitched(surface, lifted, widest)) is None:
            break
        surface = stitched
    return surface


def _cleaned(points: Floats, vertex_of: Indices, faces: Indices, polygons: Indices) -> Surface:
    """Without doubled faces and those of no area, and in an order that positions decide."""
    # Sums of random words name sets of vertices, whatever their order.
    words = np.random.default_rng(0).integers(0, 2**63, len(points), np.uint64)
    corners = faces.T.copy()
    first = np.unique(words.take(corners).sum(axis=0), return_index=True)[1]
    first = first[np.argsort((corners.min(axis=0) // BLOCK)[first], kind="stable")]
    faces, polygons = faces.take(first, axis=0), polygons[first]
    surface = Surface(points, vertex_of, faces, polygons)
    kept = 2 * surface.areas > FLAT * surface.longest**2
    if (surface.faces_per_edge > 2).any():
        # The two copies of a polygon may be cut along different diagonals.
        corners = np.unique(polygons.astype(np.int64)[:, None] * len(points) + faces)
        names = np.zeros(polygons.max() + 1, np.uint64)
        np.add.at(names, corners // len(points), words[corners % len(points)])
        kept &= flags(np.unique(names, return_index=True)[1], len(names))[polygons]
    return surface if kept.all() else Surface(points, vertex_of, faces[kept], polygons[kept])


def _rim(surface: Surface, widest: float) -> tuple[Indices, Floats]:
    """The vertices on open edges, and for every vertex the widest crack that it may lie on."""
    edges = np.flatnonzero(surface.faces_per_edge == 1)
    reach = np.full(len(surface.points), widest)
    np.minimum.at(
        reach, surface.edges[edges].ravel(), CRACK_OF_EDGE * surface.lengths[edges].repeat(2)
    )
    return np.unique(surface.edges[edges]), reach


def _welded(surface: Surface, lifted: Floats, widest: float, is_soup: bool) -> Surface:
    """With the open vertices that lie across a crack from each other as one."""
    rim, reach = _rim(surface, widest)
    gap, near = cKDTree(lifted[rim]).query(lifted[rim], NEAREST, distance_upper_bound=widest)
    rows, columns = np.nonzero(np.isfinite(gap) & (gap > 0))
    one, other = rim[rows], rim[near[rows, columns]]
    close = gap[rows, columns] < np.minimum(reach[one], reach[other])
    if close.any() and not is_soup:
        corners = surface.points[surface.triangles]
        each = unit(corners.mean(axis=1, keepdims=True) - corners) * surface.angles[..., None]
        inward = unit(sums(surface.triangles.ravel(), each.reshape(-1, 3)))
        stacked = np.einsum("ij,ij->i", inward[one], inward[other]) > STACKED
        close &= ~stacked | (gap[rows, columns] < FLAT * surface.size)
    if not close.any():
        return surface
    labels = components(one[close], other[close], len(lifted))
    to = np.unique(labels, return_index=True)[1][labels]
    return _cleaned(surface.points, to[surface.vertex_of], to[surface.triangles], surface.polygons)


def _stitched(surface: Surface, lifted: Floats, widest: float) -> Surface | None:
    """With triangles split where another's vertex lies on their open edge; None if none does."""
    rim, reach = _rim(surface, widest)
    if not len(rim):
        return None
    face, corner = np.nonzero(surface.faces_per_edge[surface.edge_of] == 1)
    ends = surface.triangles[face[:, None], (corner[:, None] + np.arange(3)) % 3]
    # A vertex on the edge may be further from its middle than many that are not, so look along it.
    lengths = surface.lengths[surface.edge_of[face, corner]]
    probes = np.clip(np.ceil(lengths / np.median(lengths)), 1, NEAREST).astype(np.intp)
    edge, shift = spread(probes)
    start, end = lifted[ends[edge, 0]], lifted[ends[edge, 1]]
    places = start + shift[:, None] * (end - start)
    count = min(NEAREST, len(rim))
    vertex, edge = rim[cKDTree(lifted[rim]).query(places, count)[1].ravel()], edge.repeat(count)
    start, end = lifted[ends[edge, 0]].T, lifted[ends[edge, 1]].T
    where, squares = along_segments(lifted[vertex].T, start, end - start)
    gap = np.sqrt(squares)
    # The triangle must not turn over, and the vertex must not lie at an end.
    height = 2 * surface.areas[face[edge]] / lengths[edge]
    room = np.minimum(np.minimum(where, 1 - where) * lengths[edge], height)
    on = (gap < np.minimum(reach[vertex], CRACK_OF_EDGE / 10 * room)) & (vertex != ends[edge, 2])
    if not on.any():
        return None
    rows = np.flatnonzero(on)[np.argsort(np.abs(where[on] - 0.5), kind="stable")]
    rows = rows[np.unique(face[edge[rows]], return_index=True)[1]]
    split, (a, b, c), middle = face[edge[rows]], ends[edge[rows]].T, vertex[rows]
    faces = np.vstack([surface.triangles, np.column_stack([middle, b, c])])
    faces[split] = np.column_stack([a, middle, c])
    polygons = np.r_[surface.polygons, surface.polygons[split]]
    return Surface(surface.points, surface.vertex_of, faces, polygons)
