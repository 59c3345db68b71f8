"""Delaunay tetrahedra of a solid's points, and which of them lie inside it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, QhullError

from ..errors import InputError
from ..geometry.frames import cross, dot
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags
from ..support.threads import each, slices

# Moving points by this share of a spacing splits a lattice's cubes into proper tetrahedra.
JITTER = 1e-5
# An empty ball this many times the usual one around it is outside the solid. Radii vary less
# in space than in the plane, so this is below the ratio for surfaces.
HOLE_RATIO = 2.6
# From there the outside runs on into narrowing gaps, through balls that overlap this deeply.
SHORE_RATIO, DEEP = 1.4, 0.8
HULL = -1


@dataclass(frozen=True)
class Tetrahedra:
    """points: (3, n). corners, beside: (4, m); `beside` is the one opposite each corner, or HULL.

    centre: (3, m) and radius: (m,) of the circumspheres.
    """

    points: Floats
    corners: Indices
    beside: Indices
    centre: Floats
    radius: Floats

    def face(self, which: Indices, opposite: Indices | int) -> Indices:
        """The three nodes, (3, len(which)), of the face opposite a corner."""
        return np.stack([self.corners[(opposite + k) % 4, which] for k in (1, 2, 3)])

    def plane(self, which: Indices, opposite: Indices | int) -> tuple[Floats, Floats]:
        """A point of that face, and its inward unit normal."""
        a, b, c = (self.points[:, nodes] for nodes in self.face(which, opposite))
        normal = cross(b - a, c - a)
        side = np.sign(dot(normal, self.points[:, self.corners[opposite, which]] - a))
        return a, normal * (side / np.sqrt(dot(normal, normal) + 1e-300))

    def overlap(self, a: Indices, b: Indices) -> Floats:
        """The cosine at which two circumspheres meet: 1 if they coincide, -1 if they only touch."""
        between, r, s = self.centre[:, a] - self.centre[:, b], self.radius[a], self.radius[b]
        return (r * r + s * s - dot(between, between)) / (2 * r * s)


def triangulate(points: Floats, spacing: Floats) -> Tetrahedra:
    """The Delaunay tetrahedra of points (3, n)."""
    moved = points + JITTER * spacing * np.random.default_rng(0).uniform(-1, 1, points.shape)
    try:
        mesh = Delaunay(moved.T)
    except QhullError:
        raise InputError(
            "The points do not fill a volume. Set the dimension to 2 (surface), or add points."
        ) from None
    corners = np.ascontiguousarray(mesh.simplices.T)

    def spheres(rows: slice) -> Floats:
        origin = moved[:, corners[0, rows]]
        a, b, c = (moved[:, nodes] - origin for nodes in corners[1:, rows])
        volume = dot(a, cross(b, c))
        offset = cross(b, c) * dot(a, a) + cross(c, a) * dot(b, b) + cross(a, b) * dot(c, c)
        offset /= 2 * np.where(np.abs(volume) > 1e-60, volume, 1e-60)
        return np.vstack([origin + offset, np.sqrt(dot(offset, offset))])

    found = np.hstack(each(spheres, slices(corners.shape[1], 20_000)))
    return Tetrahedra(moved, corners, np.ascontiguousarray(mesh.neighbors.T), found[:3], found[3])


def inside_solid(mesh: Tetrahedra, marked: Mask, spacing: Floats) -> Mask:
    """Which tetrahedra belong to the solid, convex or not.

    Those with an inner point are inside unless their ball is wide. Those between border points
    side with the balls that theirs overlaps most deeply.
    """
    corners, count = mesh.corners, len(marked)
    # A border point of a coarsely filled solid has wide balls on both sides, hence the spacing.
    usual = np.minimum(_usual_radius(mesh, marked), spacing)
    on_hull = np.zeros(count, bool)
    for opposite in range(4):
        on_hull[mesh.face(np.flatnonzero(mesh.beside[opposite] == HULL), opposite)] = True
    # A stray point beside the solid has wide balls only, and must not vouch for them.
    scale = np.where(on_hull & ~marked, 0, usual)[corners].max(0)
    scale = np.where(scale > 0, scale, usual[corners].min(0))
    ratio = mesh.radius / np.maximum(scale, 1e-30)

    marks = marked[corners].sum(0)
    wide = ratio > HOLE_RATIO
    # A point that crowds a marked border makes a flat tetrahedron that is still inside.
    rows = np.flatnonzero(wide & (marks > 1) & (marks < 4))
    spread = mesh.points[:, corners[:, rows]]
    longest = np.sqrt(np.max([dot(*[spread - spread[:, [k]]] * 2) for k in range(3)], axis=(0, 1)))
    wide[rows[longest < 2 * HOLE_RATIO * scale[rows]]] = False
    shore, front = (ratio > SHORE_RATIO) & (marks == 0), np.flatnonzero(wide)
    while len(front):
        here, there = np.tile(front, 4), mesh.beside[:, front].ravel()
        open_ = (there != HULL) & shore[there] & ~wide[there]
        here, there = here[open_], there[open_]
        front = np.unique(there[mesh.overlap(here, there) > DEEP])
        wide[front] = True

    rim = marked | on_hull | flags(corners[:, wide & (marks < 4)].ravel(), count)
    open_question = rim[corners].all(0)
    inside = ~wide & ~open_question
    # Wide balls between marks fill a cavity, unless no inner point nearby gives a scale.
    outside = wide & ((marks < 4) | (usual[corners] > 0).all(0))
    return _flood(mesh, inside, outside)


def _usual_radius(mesh: Tetrahedra, marked: Mask) -> Floats:
    """Per node, the lower third of the radii around it, leaving out those between four marks."""
    order = np.flatnonzero(~marked[mesh.corners].all(0))
    order = order[np.argsort(mesh.radius[order])]
    slots = np.ones(4 * len(order), np.int8), mesh.corners[:, order].T.ravel()
    shape = len(order), len(marked)
    around = sp.csr_matrix((*slots, 4 * np.arange(len(order) + 1)), shape).tocsc()
    sizes = np.diff(around.indptr)
    usual = np.zeros(len(marked))
    usual[sizes > 0] = mesh.radius[
        order[around.indices[(around.indptr[:-1] + sizes // 3)[sizes > 0]]]
    ]
    return usual


def _flood(mesh: Tetrahedra, inside: Mask, outside: Mask) -> Mask:
    """Give each undecided tetrahedron the side that it reaches through the widest passages."""
    undecided = np.flatnonzero(~inside & ~outside)
    count = len(undecided)
    # The graph's nodes are the undecided, then the inside, then the outside, which HULL indexes.
    number = np.r_[np.where(inside, count, count + 1), count + 1]
    number[undecided] = np.arange(count)
    rows, columns, depths = [], [], []
    centre, radius = mesh.centre[:, undecided], mesh.radius[undecided]
    for opposite in range(4):
        other = mesh.beside[opposite, undecided]
        cosine = mesh.overlap(undecided, other)
        point, normal = mesh.plane(undecided, opposite)
        depths.append(np.where(other == HULL, dot(normal, point - centre) / radius, cosine))
        rows.append(np.arange(count))
        columns.append(number[other])
    i, j, cost = (
        np.concatenate(rows),
        np.concatenate(columns),
        3 - np.concatenate(depths).clip(-1, 1),
    )
    order = np.argsort(cost)
    order = order[np.unique((i.astype(np.int64) * (count + 2) + j)[order], return_index=True)[1]]
    # With the two sides joined at no cost, a spanning tree ties everything to one of them.
    entries = np.r_[cost[order], 1.0], (np.r_[i[order], count], np.r_[j[order], count + 1])
    tree = minimum_spanning_tree(sp.csr_matrix(entries, (count + 2,) * 2)).tocoo()
    side = components(tree.row[tree.data > 1], tree.col[tree.data > 1], count + 2)
    inside = inside.copy()
    inside[undecided] = side[:count] == side[count]
    return inside
