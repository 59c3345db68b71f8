"""The tangent cones of samples, from the faces that they lie on."""

import numpy as np

from ...geometry.cones import Cones
from ...support.arrays import Floats, Indices, norms, unit
from ...support.graphs import components, flags, sums
from ..surface import Surface
from .samples import Samples

# Faces whose normals average to less than this, the cosine of 30 degrees, are no one plane.
PLANAR = 0.87
# A corner with more sectors than this is left without any.
MOST_SECTORS = 12


def cones_of(samples: Samples, normals: Floats) -> Cones:
    """`normals` (N, 3) with their sectors. A point whose normal is zero gets none."""
    surface, count = samples.surface, len(normals)
    owner, planes, axes, halves, sound = _at_vertices(surface)
    at_vertex = np.bincount(owner, minlength=len(surface.points))
    sound &= at_vertex <= MOST_SECTORS

    rows = np.flatnonzero(surface.creases[samples.edge] & (samples.edge >= 0))
    edges = samples.edge[rows]
    faces = surface.faces_at[:, edges].T.ravel()
    start, end = surface.points[surface.edges[edges.repeat(2)].T]
    inward = surface.points[surface.triangles[faces]].mean(axis=1) - start
    along = unit(end - start)
    inward -= along * np.einsum("ij,ij->i", inward, along)[:, None]

    # The table ends with a whole turn, which every point off the creases uses with its own normal.
    whole, vertex_of = len(owner) + len(faces), surface.vertex_of
    first, sectors = np.full(count, whole), np.ones(count, np.intp)
    first[rows], sectors[rows] = (
        len(owner) + 2 * np.arange(len(rows)),
        surface.faces_per_edge[edges],
    )
    starts = np.where(at_vertex > 0, np.cumsum(at_vertex) - at_vertex, whole)
    first[: len(vertex_of)] = starts[vertex_of]
    sectors[: len(vertex_of)] = (np.maximum(at_vertex, 1) * sound)[vertex_of]
    return Cones(
        normals,
        first,
        sectors * normals.any(axis=1),
        np.vstack([planes, surface.normals[faces], np.zeros(3)]).T.astype(np.float32, order="C"),
        np.vstack([axes, unit(inward), np.zeros(3)]).T.astype(np.float32, order="C"),
        np.r_[halves, np.full(len(faces), np.pi / 2), 4].astype(np.float32),
    )


def _at_vertices(surface: Surface) -> tuple[Indices, Floats, Floats, Floats, np.ndarray]:
    """The sectors of vertices on creases, in order: vertex, normal, axis and half angle.

    Last, for every vertex, whether its faces between the creases are near enough to planes.
    """
    count, vertices = len(surface.points), surface.triangles.ravel()
    # Corners of one vertex are in one sector if an edge that is no crease lies between them.
    one, other = surface.slots[:, ~surface.creases]
    same = vertices[one] == vertices[other]
    after, other_after = one - one % 3 + (one + 1) % 3, other - other % 3 + (other + 1) % 3
    labels = components(
        np.r_[one, after],
        np.r_[np.where(same, other, other_after), np.where(same, other_after, other)],
        len(vertices),
    )
    angles = surface.angles.ravel()
    total = np.bincount(labels, angles)
    planes = sums(labels, surface.normals.repeat(3, axis=0) * angles[:, None])
    owner = np.empty(len(total), np.intp)
    owner[labels] = vertices
    sound = ~flags(owner[norms(planes) < PLANAR * total], count)

    pointed = flags(surface.edges[surface.creases].ravel(), count)
    corners = np.flatnonzero(pointed[vertices])
    face, corner = np.divmod(corners, 3)
    here = surface.points[vertices[corners]]
    ahead, behind = (
        unit(surface.points[surface.triangles[face, (corner + k) % 3]] - here) for k in (1, 2)
    )
    middles = unit(ahead + behind) * np.sin(angles[corners, None] / 2)
    kept, sector = np.unique(labels[corners], return_inverse=True)
    order = np.argsort(owner[kept], kind="stable")
    kept, axes = kept[order], sums(sector, middles)[order]
    # Faces that are not quite one plane blur the sector's edges.
    blur = np.sqrt(np.maximum(1 - norms(planes[kept]) / total[kept], 0))
    planes = unit(planes[kept])
    axes -= planes * np.einsum("ij,ij->i", axes, planes)[:, None]
    return owner[kept], planes, unit(axes), total[kept] / 2 + blur, sound
