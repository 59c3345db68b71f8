"""A character's repaired surface at unit size, and the islands that it falls into."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError, LimitError
from ...points.faces.repair import repaired
from ...points.faces.surface import Surface
from ...support.arrays import Floats, Indices, Mask, as_indices, as_points
from ...support.graphs import components
from ...support.limits import MAX_POINTS

# In character sizes: vertices this close are copies, which the rounding of transforms has parted.
COPY = 2e-6
# Pieces whose rims run this close, in character sizes, were one skin: a crack too wide to weld.
CRACK = 0.003
# A rim's vertex looks at this many others for one that is across a crack.
ACROSS = 6


@dataclass(frozen=True, eq=False)
class Shell:
    """surface: its k points are (vertex - centre) / size.

    islands: (k,) a label for each piece, or chain of `cracked` pieces; one for all bare points.
    """

    surface: Surface
    centre: Floats
    size: float
    islands: Indices
    cracked: Mask

    @cached_property
    def first(self) -> Indices:
        """(k,) a vertex at each point; the first vertex for a point that was welded away."""
        first = np.zeros(len(self.islands), np.intp)
        first[self.surface.vertex_of[::-1]] = np.arange(len(self.surface.vertex_of))[::-1]
        return first


def inner(a: Floats, b: Floats) -> Floats:
    """The inner product over the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def as_shell(points: ArrayLike, faces: ArrayLike | None) -> Shell:
    """A caller's vertices and faces, checked and repaired."""
    vertices = as_points(points)
    if vertices.shape[1] != 3:
        raise InputError(f"The points have shape {vertices.shape}: bones need (n, 3).")
    if len(vertices) > MAX_POINTS:
        raise LimitError(f"{len(vertices):,} points are over {MAX_POINTS:,}. Thin them out.")
    low, high = vertices.min(0), vertices.max(0)
    centre, size = low / 2 + high / 2, float((high - low).max()) or 1.0
    surface = _welded((vertices - centre) / size, _triangles(faces, len(vertices)))
    pieces = surface.pieces + 1
    one, other = _across_cracks(surface, pieces)
    islands = components(one, other, pieces.max() + 1)[pieces]
    return Shell(surface, centre, size, islands, np.isin(pieces, one))


def _welded(points: Floats, triangles: Indices) -> Surface:
    """Repaired, with all the copies of a vertex as one point, so that no pose can part them."""
    surface = repaired(points, triangles, hinges=True)
    points = surface.points
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    near = tree.query(points, [2, 3], distance_upper_bound=COPY)[1]
    one, slot = np.nonzero(near < len(points))
    if not len(one):
        return surface
    labels = components(one, near[one, slot], len(points))
    points = points[np.unique(labels, return_index=True)[1][labels]]
    return repaired(points[surface.vertex_of], triangles, hinges=True)


def _across_cracks(surface: Surface, pieces: Indices) -> tuple[Indices, Indices]:
    """Pairs of a piece most of whose rim runs along others' rims, and one of those."""
    rim = np.unique(surface.sides[surface.uses == 1])
    if not len(rim):
        return rim, rim
    points, own = surface.points[rim], pieces[rim]
    near = cKDTree(points).query(points, ACROSS, distance_upper_bound=CRACK)[1]
    other = np.append(own, -1)[near]
    across = (other >= 0) & (other != own[:, None])
    mostly = np.bincount(own, across.any(1)) > np.bincount(own) / 2
    rows, slots = np.nonzero(across & mostly[own, None])
    return own[rows], other[rows, slots]


def _triangles(faces: ArrayLike | None, count: int) -> Indices:
    try:
        polygons = np.asarray(() if faces is None else faces)
    except ValueError:
        raise InputError("The faces differ in their corner counts. Give triangles.") from None
    if polygons.size == 0:
        return np.zeros((0, 3), np.intp)
    if polygons.ndim != 2 or polygons.shape[1] < 3:
        raise InputError(f"The faces have shape {polygons.shape}: give (m, 3) vertex numbers.")
    corners = as_indices(polygons.ravel(), count, "The faces").reshape(polygons.shape)
    return np.vstack([corners[:, [0, i, i + 1]] for i in range(1, len(corners.T) - 1)])
