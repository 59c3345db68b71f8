"""Cells of a volume: the Voronoi cells of its Delaunay tetrahedra, cut at the border."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh

from ..errors import InputError
from ..geometry.cloud import Cloud
from ..geometry.frames import TINY, cross, dot
from ..support.arrays import Floats, Indices, Mask
from ..support.dense import product
from ..support.graphs import at_both_ends, components, flags, row_numbers
from ..support.progress import Progress
from ..support.threads import each, slices
from .rim import Rim
from .tetrahedra import Tetrahedra, inside_solid, triangulate
from .voronoi import Cells

# Faces below this share of a typical one come from the jitter that splits a lattice's cubes.
SMALLEST_FACE = 2e-4
# A circumcentre is followed through at most this many tetrahedra to see if it leaves the solid.
WALK = 12
# A patch of a curved volume: few enough points to be nearly flat, and a halo that closes them.
PATCH, HALO = 24, 64
# A part that strays less than this many spacings from three dimensions is flat.
FLAT = 1e-2
# Enough to reach the next layer of a lattice stretched eightfold.
LAYER_NEIGHBOURS = 220
# Only a solid's border has flat neighbourhoods; beyond this share, there is nothing else.
FLAT_SHARE = 0.7

Faces = tuple[Indices, Indices, Floats]


def solid_cells(cloud: Cloud, marked: Mask, progress: Progress) -> Cells:
    """Algorithm 7 for dim = 3, keeping the cells' faces."""
    count = cloud.count
    thin = cloud.survey()
    if thin.any():
        thin[thin] = ~_between_layers(cloud, np.flatnonzero(thin))
    if thin.mean() > FLAT_SHARE:
        raise InputError(
            "The points lie on a surface or a curve, and do not fill a volume. "
            "Set the dimension to 2 (surface) or 1 (curve), or add points inside the solid."
        )
    progress(0.1, "Building cells")
    pieces = _pieces(cloud)
    if not pieces:
        raise InputError("No part has enough points to fill a volume. Let the parts join.")
    found, rims = [], []
    for number, (nodes, points, own) in enumerate(pieces):
        mesh = triangulate(points, cloud.spacing[nodes])
        inside = inside_solid(mesh, marked[nodes], cloud.spacing[nodes])
        rims.append(_rim(mesh, inside, nodes, own))
        i, j, conductance = _faces(cloud, mesh, inside, nodes)
        share = (1.0 * own[i] + own[j]) / 2
        found.append((nodes[i], nodes[j], conductance * share))
        progress(0.1 + 0.9 * (number + 1) / len(pieces), "Building cells")

    i, j, conductance = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    faces = sp.csr_matrix((conductance, (np.minimum(i, j), np.maximum(i, j))), (count, count))
    i, j, conductance = row_numbers(faces), faces.indices, faces.data
    kept = conductance > SMALLEST_FACE * np.minimum(cloud.spacing[i], cloud.spacing[j])
    # Dropping a negative face must not add to the volume.
    offsets = cloud.offsets(i, j)
    cones = conductance * dot(offsets, offsets) / 6
    extra_volume = np.maximum(
        at_both_ends(i, j, cones * ~kept, count), -0.3 * at_both_ends(i, j, cones * kept, count)
    )
    i, j, conductance = i[kept], j[kept], conductance[kept]
    rim = Rim(*(np.concatenate(arrays, axis=-1) for arrays in zip(*rims, strict=True)))
    return Cells(i, j, conductance, components(i, j, count), rim, extra_volume)


def _between_layers(cloud: Cloud, nodes: Indices) -> Mask:
    """Which of these nodes with flat neighbourhoods lie in a stack of layers, as in a stretched
    lattice. Their spacing is raised to suit the gap."""

    def work(chunk: Indices) -> Mask:
        near = cloud.neighbours(chunk, LAYER_NEIGHBOURS)
        across = cloud.frames[2][:, None, chunk]
        sine = dot(across, near.offsets) / (near.distance + TINY)
        gap = np.max([np.where(s > 0.9, near.distance, np.inf).min(0) for s in (sine, -sine)], 0)
        found: Mask = np.isfinite(gap)
        cloud.spacing[chunk[found]] = np.maximum(cloud.spacing[chunk], 0.6 * gap)[found]
        return found

    return np.concatenate(each(work, cloud.chunks(nodes, LAYER_NEIGHBOURS)))


def _pieces(cloud: Cloud) -> list[tuple[Indices, Floats, Mask]]:
    """What to triangulate at once: nodes, their three coordinates, and whose cells count.

    A flat part is one piece. One that curves through a higher dimension is cut into patches.
    """
    pieces = []
    for nodes in cloud.given_parts():
        if len(nodes) < 5:
            continue
        points, spread = _flattened(cloud.columns[:, nodes])
        if spread < FLAT * np.median(cloud.spacing[nodes]):
            pieces.append((nodes, points, np.ones(len(nodes), bool)))
            continue
        for own in _patches(cloud.columns, nodes):
            around = np.union1d(own, cloud.neighbours(own, HALO).index)
            pieces.append((around, _flattened(cloud.columns[:, around])[0], np.isin(around, own)))
    return pieces


def _flattened(points: Floats) -> tuple[Floats, float]:
    """Points (d, n) along their three main axes, and how far they stray from those."""
    if len(points) == 3:
        return points, 0.0
    centred = points - points.mean(1, keepdims=True)
    turned = product(eigh(product(centred, centred.T))[1].T, centred)
    return turned[-3:], float(np.abs(turned[:-3]).max())


def _patches(columns: Floats, nodes: Indices) -> list[Indices]:
    if len(nodes) <= PATCH:
        return [nodes]
    points = columns[:, nodes]
    halves = np.array_split(nodes[np.argsort(points[points.var(1).argmax()], kind="stable")], 2)
    return [patch for half in halves for patch in _patches(columns, half)]


def _border_faces(mesh: Tetrahedra, inside: Mask) -> tuple[Indices, Indices]:
    opposite, which = np.nonzero(inside & ~np.r_[inside, False][mesh.beside])
    return which, opposite


def _rim(
    mesh: Tetrahedra, inside: Mask, nodes: Indices, own: Mask
) -> tuple[Indices, Floats, Floats]:
    """The fields of a `Rim`: each border triangle, split by its corners' Voronoi cells."""
    faces = _border_faces(mesh, inside)
    corners = mesh.face(*faces)
    corners = np.hstack([np.roll(corners, turn, axis=0) for turn in range(3)])
    a, b, c = (mesh.points[:, corner] for corner in corners)
    area = np.linalg.norm(cross(b - a, c - a), axis=0) / 2 + 1e-300
    at_a, at_b, at_c = dot(b - a, c - a), dot(a - b, c - b), dot(a - c, b - c)
    size = (dot(b - a, b - a) * at_c + dot(c - a, c - a) * at_b) / (16 * area)
    # The circumcentre of an obtuse triangle is outside it; the longest side's midpoint stands in.
    size = np.where(at_a < 0, area / 2, np.where(np.minimum(at_b, at_c) < 0, area / 4, size))
    kept = own[corners[0]]
    return nodes[corners[:, kept]], size[kept], np.tile(-mesh.plane(*faces)[1], 3)[:, kept]


def _centres_inside(mesh: Tetrahedra, inside: Mask) -> Floats:
    """The circumcentres, with those beyond the border moved onto it."""
    centre, within = mesh.centre.copy(), np.r_[inside, False]
    rim = flags(mesh.face(*_border_faces(mesh, inside)).ravel(), mesh.points.shape[1])
    which = at = np.flatnonzero(inside & rim[mesh.corners].any(0))
    for _ in range(WALK):
        planes = [mesh.plane(at, opposite) for opposite in range(4)]
        heights = np.array([dot(normal, centre[:, which] - point) for point, normal in planes])
        opposite, columns = heights.argmin(0), np.arange(len(at))
        depth, ahead = heights[opposite, columns], mesh.beside[opposite, at]
        normal = np.array([normal for _, normal in planes])[opposite, :, columns].T
        moving, blocked = depth < -1e-9, ~within[ahead]
        centre[:, which] -= normal * depth * (moving & blocked)
        which, at = which[moving], np.where(blocked, at, ahead)[moving]
        if not len(which):
            break
    # A centre still on its way settles where the walk has got to.
    reached = mesh.points[:, mesh.corners[:, at]].mean(1)
    far = np.linalg.norm(centre[:, which] - reached, axis=0) > np.ptp(
        mesh.points[:, mesh.corners[:, at]], axis=1
    ).max(0)
    centre[:, which[far]] = reached[:, far]
    return centre


def _faces(cloud: Cloud, mesh: Tetrahedra, inside: Mask, nodes: Indices) -> Faces:
    """Each edge's Voronoi face over its length: right triangles from edge to face to centre."""
    centre, count = _centres_inside(mesh, inside), len(nodes)

    def work(which: Indices) -> Faces:
        found = []
        for opposite in range(4):
            point, normal = mesh.plane(which, opposite)
            height = dot(normal, centre[:, which] - point)
            face = mesh.face(which, opposite)
            sides = [mesh.points[:, face[k - 1]] - mesh.points[:, face[k - 2]] for k in range(3)]
            twice_area = np.linalg.norm(cross(sides[0], sides[1]), axis=0) + 1e-300
            for k in range(3):
                cotangent = -dot(sides[k - 1], sides[k - 2]) / twice_area
                found.append((*np.sort(face[[k - 1, k - 2]], axis=0), height * cotangent / 4))
        i, j, shares = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        summed = sp.csr_matrix((shares, (i, j)), (count, count))
        return row_numbers(summed), summed.indices, summed.data

    kept = np.flatnonzero(inside)
    found = each(work, [kept[rows] for rows in slices(len(kept), 30_000)])
    i, j, conductance = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return i, j, conductance
