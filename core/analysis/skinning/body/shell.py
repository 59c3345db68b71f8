"""A character's repaired surface at unit size, and the islands that it falls into."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ....errors import InputError, LimitError
from ....mesh.polygons import Faces, as_triangles
from ....mesh.repair import repaired
from ....mesh.surface import Surface
from ....support.arrays import Floats, Indices, Mask, as_points, norms
from ....support.graphs import components
from ....support.limits import MAX_POINTS

# In character sizes: vertices this close are copies, which the rounding of transforms has parted.
COPY = 2e-6
# Pieces whose rims run this close, in character sizes, were one skin: a crack too wide to weld.
CRACK = 0.003
# A rim's vertex looks at this many others for one that is across a crack.
ACROSS = 6
# Points far from the rest are strays if they hold less than this share of the points and the area.
STRAYS = 0.02
# An island with less than the first share of the area is too small to solve on. If such hold the
# second share, they are no specks but a skin of scales, blocks or shards, and make one island.
CRUMB, CRUMBLED = 1e-3, 0.3


@dataclass(frozen=True, eq=False)
class Shell:
    """surface: its k points are (vertex - centre) / size.

    islands: (k,) a label for each piece, or chain of `cracked` pieces; one for all bare points.
    faces: (m, 3) the triangles as they were given, on the vertices.
    """

    surface: Surface
    centre: Floats
    size: float
    islands: Indices
    cracked: Mask
    faces: Indices

    @cached_property
    def first(self) -> Indices:
        """(k,) a vertex at each point; the first vertex for a point that was welded away."""
        first = np.zeros(len(self.islands), np.intp)
        first[self.surface.vertex_of[::-1]] = np.arange(len(self.surface.vertex_of))[::-1]
        return first


def as_shell(points: ArrayLike, faces: Faces | None) -> Shell:
    """A caller's vertices and faces, checked and repaired."""
    vertices = as_points(points)
    if vertices.shape[1] != 3:
        raise InputError(f"The points have shape {vertices.shape}: bones need (n, 3).")
    if len(vertices) > MAX_POINTS:
        raise LimitError(f"{len(vertices):,} points are over {MAX_POINTS:,}. Thin them out.")
    triangles = as_triangles(faces, vertices)[0]
    low, high = _bounds(vertices, triangles)
    centre, size = low / 2 + high / 2, float((high - low).max()) or 1.0
    # A stray that lies far out is brought to the box, where its nearest skin is much the same.
    places = np.clip((vertices - centre) / size, -0.5, 0.5)
    surface = repaired(_snapped(places), triangles)
    pieces = surface.pieces + 1
    one, other = _across_cracks(surface, pieces)
    islands, cracked = components(one, other, pieces.max() + 1)[pieces], np.isin(pieces, one)
    areas = np.bincount(islands[surface.triangles[:, 0]], surface.areas, islands.max() + 1)
    crumbs = (areas > 0) & (areas < CRUMB * areas.sum())
    if areas[crumbs].sum() > CRUMBLED * areas.sum():
        cracked |= crumbs[islands]
        labels = np.where(crumbs, crumbs.argmax(), np.arange(len(crumbs)))
        islands = np.unique(labels, return_inverse=True)[1][islands]
    return Shell(surface, centre, size, islands, cracked, triangles)


def _bounds(points: Floats, triangles: Indices) -> tuple[Floats, Floats]:
    """The box around the points, but for far strays, beside which the character would be a dot."""
    low, high = np.quantile(points, (STRAYS, 1 - STRAYS), axis=0)
    margin = (high - low).max()
    near = ((points >= low - margin) & (points <= high + margin)).all(1)
    if not near.all() and len(triangles):
        # A dense head may hold nearly all the points, and a coarse body the area.
        areas = norms(np.cross(*(points[triangles.T[1:]] - points[triangles.T[0]])))
        far = ~near[triangles].all(1)
        attached = near[triangles[far]].any()
        near[triangles[far]] |= attached or areas[far].sum() > STRAYS * areas.sum()
    kept = points[near] if margin > 0 else points
    return kept.min(0), kept.max(0)


def _snapped(points: Floats) -> Floats:
    """With all the copies of a vertex in one place, so that no pose can part them."""
    cells = np.rint((points + 0.5) / (COPY / 2)).astype(np.int64)
    keys = (cells[:, 0] << 42) + (cells[:, 1] << 21) + cells[:, 2]
    _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
    places = points[first]
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    one, other = tree.query_pairs(COPY, output_type="ndarray").T
    labels = components(one, other, len(places))
    return np.asarray(places[np.unique(labels, return_index=True)[1]][labels[cell_of]])


def _across_cracks(surface: Surface, pieces: Indices) -> tuple[Indices, Indices]:
    """Pairs of a piece most of whose rim runs along others' rims, and one of those."""
    rim = np.unique(surface.edges[surface.faces_per_edge == 1])
    if not len(rim):
        return rim, rim
    points, own = surface.points[rim], pieces[rim]
    near = cKDTree(points).query(points, ACROSS, distance_upper_bound=CRACK)[1]
    other = np.append(own, -1)[near]
    across = (other >= 0) & (other != own[:, None])
    mostly = np.bincount(own, across.any(1)) > np.bincount(own) / 2
    rows, slots = np.nonzero(across & mostly[own, None])
    return own[rows], other[rows, slots]
