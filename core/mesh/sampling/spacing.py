"""The sizing field: a graded spacing, wide on flat faces and closer wherever the shape is fine."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices, Mask
from ..surface import Surface, search, spread
from .thin_features import on_limbs

#: The area over the widest spacing's square. Enough for the first dozens of modes.
LEAST_SAMPLES = 5_000
# The same for each piece, so that the smallest is still a surface.
PIECE_SAMPLES = 60
# Many small pieces share this number, down to the fewest each. Past the most, they get none.
SHARED_SAMPLES, FEWEST_SAMPLES, MOST_PIECES = 20_000, 20, 2_000
# The spacing grows by this much per unit of distance. Faster, and a coarse cell looks like a hole.
GRADING = 0.35
# In radians between neighbours. Their chord is then within 1% of the arc.
TURN = 0.45
# Bends ask for no finer spacing than this share of the widest: they then hold too little area.
FINEST_BEND = 1 / 3
# All that passes along a thin limb goes through its bends, so there the limit is this much lower.
THINNEST = 1 / 16
# In radians. Below this an edge is flat, but for float32's rounding.
LEAST_BEND = 1e-3
# With even samples, this many span the usual gap between creases: fewer cannot tell a rod from a
# curve. They number between these, since nothing refines them.
ACROSS, EVEN_SAMPLES = 5, (8_000, 60_000)
# A search for the nearest place is much quicker if it may be off by this share.
ROUGHLY = 0.1


@dataclass(frozen=True, eq=False)
class Spacing:
    """A wanted spacing at every point of a surface.

    widest: per piece. places, pieces, sizes: where a finer one is asked for, and how fine.
    finest: what the budget allows; it overrides those places.
    """

    surface: Surface
    widest: Floats
    places: Floats
    pieces: Indices
    sizes: Floats
    finest: float = 0.0
    centroids: Floats | None = None

    def on_faces(self) -> "Spacing":
        """With `centroids`: at each triangle's, what is asked for, whatever `finest` is."""
        if self.centroids is not None:
            return self
        surface, asked = self.surface, np.empty(len(self.surface.triangles))
        faces = surface.by_place
        asked[faces] = self._asked(surface.centroids.take(faces, axis=0), faces)
        return replace(self, centroids=asked)

    def at_centroids(self) -> Floats:
        asked = self.on_faces().centroids
        assert asked is not None
        return np.minimum(np.maximum(asked, self.finest), self.widest[self.surface.face_pieces])

    def at(self, points: Floats, faces: Indices) -> Floats:
        widest = self.widest[self.surface.face_pieces[faces]]
        return np.minimum(np.maximum(self._asked(points, faces), self.finest), widest)

    def _asked(self, points: Floats, faces: Indices) -> Floats:
        """The least of the sizes, each grown over its distance. One search finds about that place.

        For it, a place is lifted off the surface by the distance over which its size grows from 0.
        """
        pieces, tree = self.surface.face_pieces[faces], self._tree
        wanted = self.widest[pieces]
        lifted = np.column_stack([self.surface.apart(points, pieces), np.zeros(len(points))])
        gap, near = search(tree, lifted, 1, self.widest.max() / GRADING, ROUGHLY)
        rows = np.flatnonzero(near < tree.n)
        sizes = self.sizes[near[rows]]
        grown = sizes + np.sqrt(np.maximum((GRADING * gap[rows]) ** 2 - sizes**2, 0))
        wanted[rows] = np.minimum(wanted[rows], grown)
        return wanted

    def finer(self, places: Floats, pieces: Indices, sizes: Floats) -> "Spacing":
        """With more places that ask for a spacing."""
        more = Spacing(self.surface, self.widest, places, pieces, sizes)
        return replace(
            self,
            centroids=np.minimum(replace(self, finest=0.0).at_centroids(), more.at_centroids()),
            places=np.vstack([self.places, places]),
            pieces=np.r_[self.pieces, pieces],
            sizes=np.r_[self.sizes, sizes],
        )

    def differs_from(self, coarser: "Spacing") -> Mask:
        """The triangles on which the places that `finer` added to `coarser` may count."""
        surface, known = self.surface, len(coarser.places)
        added = surface.apart(self.places[known:], self.pieces[known:])
        middles = surface.apart(surface.centroids, surface.face_pieces)
        reach = coarser.at_centroids() / GRADING + surface.longest
        return search(cKDTree(added, balanced_tree=False), middles, 1, reach.max())[0] < reach

    @cached_property
    def _tree(self) -> cKDTree:
        places = self.surface.apart(self.places, self.pieces)
        return cKDTree(np.column_stack([places, self.sizes / GRADING]), balanced_tree=False)


def needy_pieces(surface: Surface) -> Mask:
    """Per piece, whether its vertices and its share of the samples are too few for a surface."""
    areas, pieces = np.bincount(surface.face_pieces, surface.areas), surface.pieces
    points = np.bincount(pieces[pieces >= 0]) + LEAST_SAMPLES * areas / areas.sum()
    return np.asarray(points < 2 * FEWEST_SAMPLES)


def even_spacing(surface: Surface) -> Spacing:
    """One spacing everywhere. Slender or crumpled shapes get more samples."""
    area, creases = surface.areas.sum(), surface.lengths[surface.creases].sum()
    step = np.sqrt(area / np.clip((ACROSS * creases) ** 2 / area, *EVEN_SAMPLES))
    widest, nowhere = np.full(surface.face_pieces.max() + 1, step), np.zeros(0, np.intp)
    return Spacing(surface, widest, np.zeros((0, 3)), nowhere, np.zeros(0))


def widest_spacing(surface: Surface, samples: int = LEAST_SAMPLES) -> Floats:
    """Per piece: its share of so many `samples`, and enough to make it a surface."""
    areas, needy = np.bincount(surface.face_pieces, surface.areas), needy_pieces(surface).sum()
    each = np.clip(SHARED_SAMPLES / max(needy, 1), FEWEST_SAMPLES, PIECE_SAMPLES)
    widest = np.full(len(areas), np.sqrt(areas.sum() / samples))
    return np.minimum(widest, np.sqrt(areas / each)) if needy <= MOST_PIECES else widest


def first_spacing(surface: Surface, samples: int = 0) -> Spacing:
    """What the pieces' sizes and the surface's bends ask for. `samples` is that of `Shape`."""
    least, turn = (
        (max(samples, 2 * LEAST_SAMPLES), TURN / 2**0.5) if samples else (LEAST_SAMPLES, TURN)
    )
    widest = widest_spacing(surface, least)
    pieces = surface.pieces[surface.edges[:, 0]]
    # A crease gets a row of samples instead, and counts only as far as its faces bend again.
    again = np.sort(surface.bends[surface.edge_of], axis=1)[surface.faces_at, 1].min(axis=0)
    bends = np.where(surface.creases, np.minimum(surface.bends, 2 * again), surface.bends)
    limit = widest[pieces]
    edges = np.flatnonzero(bends > LEAST_BEND)
    row, where = spread(np.ceil(surface.lengths[edges] / limit[edges]).astype(np.intp))
    edge = edges[row]
    sizes = turn * _widths(surface, edge, where) / bends[edge]
    asks = sizes < limit[edge]
    edge, where, sizes = edge[asks], where[asks], sizes[asks]
    lengths, floor = surface.lengths[edge], FINEST_BEND * limit[edge]
    share, held = 1 / np.ceil(lengths / limit[edge]), np.flatnonzero(sizes < floor)
    places, amounts = surface.on_edges(edge, where), bends[edge] * share * lengths
    floor[held[on_limbs(surface, edge[held], places[held], amounts[held], limit[edge[held]])]] *= (
        THINNEST
    )
    sizes = np.maximum(sizes, floor)
    # Between places the spacing grows again, so those that ask for a fine one are repeated.
    row, shift = spread((sizes < lengths) * np.ceil(share * lengths / sizes / 3.01).astype(np.intp))
    places = surface.on_edges(edge[row], where[row] + (shift - 0.5) * share[row])
    return Spacing(surface, widest, places, pieces[edge[row]], sizes[row])


def _widths(surface: Surface, edges: Indices, where: Floats) -> Floats:
    """What the bend at places on `edges` is spread over: half of the face on either side.

    That narrows towards the tip of a fan, as on a horn or a spike.
    """
    face, corner = np.divmod(surface.slots[:, edges], 3)
    start, end = surface.points[surface.edges[edges].T]
    lengths, tops = (
        surface.lengths[edges],
        surface.points[surface.triangles[face, (corner + 2) % 3]],
    )
    foot = np.einsum("fij,ij->fi", tops - start, end - start) / lengths**2
    foot = np.clip(foot, 1e-9, 1 - 1e-9)
    share = np.minimum(where / foot, (1 - where) / (1 - foot))
    # A triangle's edge across from the place may be a flat diagonal, with more of the face beyond.
    forward = surface.triangles[face, corner] == surface.edges[edges, 0]
    across = surface.edge_of[face, (corner + 1 + (forward == (where < foot))) % 3]
    share[surface.bends[across] < surface.bends[edges] / 2] = 1 / 2
    means = surface.areas[face] / lengths
    return np.asarray(np.minimum(2 * (share * means).sum(axis=0), means.sum(axis=0)))
