"""The tangent cones of samples, from the faces that they lie on."""

import numpy as np

from ...geometry.cones import MOST_SECTORS, Cones
from ...support.arrays import Floats, Indices, inner, norms, unit
from ...support.graphs import components, flags, sums
from ..surface import Surface
from .samples import Samples

# Faces whose normals average to less than this, the cosine of 30 degrees, are no one plane.
PLANAR = 0.87


class Sectors:
    """The sectors of a surface: those of its vertices, two for each crease, and a whole turn.

    Every point off the creases uses the last with its own normal.
    """

    def __init__(self, surface: Surface) -> None:
        owner, planes, axes, halves, sound = _at_vertices(surface)
        at_vertex = np.bincount(owner, minlength=len(surface.points))
        edges = np.flatnonzero(surface.creases)
        faces = surface.faces_at[:, edges].T.ravel()
        whole = len(owner) + len(faces)
        starts = np.where(at_vertex > 0, np.cumsum(at_vertex) - at_vertex, whole)
        counts = np.maximum(at_vertex, 1) * (sound & (at_vertex <= MOST_SECTORS))
        self._at_vertices = np.stack([starts, counts])[:, surface.vertex_of]
        # The last column serves the samples that lie on no edge.
        self._at_edges = np.tile([[whole], [1]], len(surface.edges) + 1)
        self._at_edges[0, edges] = len(owner) + 2 * np.arange(len(edges))
        self._at_edges[1, edges] = np.minimum(surface.faces_per_edge[edges], 2)
        planes = np.vstack([planes, surface.normals[faces], np.zeros(3)])
        axes = np.vstack([axes, surface.inward(edges.repeat(2), faces), np.zeros(3)])
        halves = np.r_[halves, np.full(len(faces), np.pi / 2), 4]
        self._table = [each.T.astype(np.float32, order="C") for each in (planes, axes, halves)]
        self._ripples = _ripples(surface)

    def cones(self, samples: Samples, normals: Floats) -> Cones:
        """`normals` (N, 3) with their sectors. A point whose normal is zero gets none."""
        first, count = np.hstack(
            [self._at_vertices, self._at_edges.take(samples.edge[samples.count :], axis=1)]
        )
        known = inner(normals, normals) > 0
        # The two sides of a slit are told apart by little else than their shear.
        ripples = self._ripples[samples.face] * ~samples.on_border
        return Cones(normals, first, count * known, ripples, *self._table)


def _ripples(surface: Surface) -> Floats:
    """Per triangle, the lesser of the greatest outward and inward bends at its corners.

    Over two such bends, neighbours lie on opposite sides of each other's planes, like two sheets.
    """
    edges, (first, last) = np.flatnonzero(~surface.creases), surface.faces_at[:, ~surface.creases]
    outward = inner(surface.inward(edges, last), surface.normals[first]) < 0
    greatest, bends = np.zeros((2, len(surface.points)), np.float32), surface.bends[edges]
    slots = surface.edges[edges] + len(surface.points) * outward[:, None]
    np.maximum.at(greatest.ravel(), slots.ravel(), bends.astype(np.float32).repeat(2))
    return np.asarray(greatest.take(surface.triangles.T, axis=1).max(axis=1).min(axis=0))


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
