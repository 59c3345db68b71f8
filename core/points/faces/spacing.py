"""How far apart samples should be: wide on flat faces, and closer wherever the shape is fine."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices
from ...support.graphs import ranges
from .surface import Surface

#: The area over the widest spacing's square. Enough for the first dozens of modes.
LEAST_SAMPLES = 5_000
# The same for each piece, so that the smallest is still a surface.
PIECE_SAMPLES = 60
# The spacing grows by this much per unit of distance. Faster, and a coarse cell looks like a hole.
GRADING = 0.35
# In radians between neighbours. Their chord is then within 1% of the arc.
TURN = 0.45
# Bends ask for no finer spacing than this share of the widest: they then hold too little area.
FINEST_BEND = 1 / 3
# Spacings are rounded down to powers of this, each with a tree of the places that ask for it.
STEP = 2**0.5


@dataclass(frozen=True, eq=False)
class Spacing:
    """A wanted spacing at every point of a surface.

    widest: per piece. places, pieces, sizes: where a finer one is asked for, and how fine.
    finest: what the budget allows; it overrides those.
    """

    surface: Surface
    widest: Floats
    places: Floats
    pieces: Indices
    sizes: Floats
    finest: float = 0.0

    def at(self, points: Floats, faces: Indices) -> Floats:
        pieces = self.surface.face_pieces[faces]
        wanted, lifted = self.widest[pieces], self.surface.apart(points, pieces)
        for size, tree in self._trees:
            rows = np.flatnonzero(wanted > size)
            reach = (wanted.max(initial=size) - size) / GRADING
            distance = tree.query(lifted[rows], distance_upper_bound=reach)[0]
            wanted[rows] = np.minimum(wanted[rows], size + GRADING * distance)
        return np.maximum(wanted, self.finest)

    def finer(self, places: Floats, pieces: Indices, sizes: Floats) -> "Spacing":
        """With more places that ask for a spacing."""
        return replace(
            self,
            places=np.vstack([self.places, places]),
            pieces=np.r_[self.pieces, pieces],
            sizes=np.r_[self.sizes, sizes],
        )

    @cached_property
    def _trees(self) -> list[tuple[float, cKDTree]]:
        top = self.widest.max()
        levels = np.rint(np.log(top / np.maximum(self.sizes, self.finest)) / np.log(STEP))
        lifted = self.surface.apart(self.places, self.pieces)
        return [
            (top / STEP**level, cKDTree(lifted[levels == level], balanced_tree=False))
            for level in np.unique(levels[levels > 0])[::-1]
        ]


def first_spacing(surface: Surface) -> Spacing:
    """What the pieces' sizes and the surface's bends ask for."""
    areas = np.bincount(surface.face_pieces, surface.areas)
    widest = np.sqrt(np.minimum(areas.sum() / LEAST_SAMPLES, areas / PIECE_SAMPLES))
    pieces = surface.pieces[surface.sides[:, 0]]
    # A side's bend is spread over half of the face on either side of it.
    width = surface.areas[surface.faces_at].sum(axis=0) / surface.lengths
    sizes = TURN * width / np.maximum(surface.bends, 1e-9)
    sizes = np.maximum(sizes, FINEST_BEND * widest[pieces])
    sides = np.flatnonzero((sizes < np.minimum(widest[pieces], surface.lengths)) & ~surface.creases)
    counts = np.ceil(surface.lengths[sides] / widest[pieces[sides]]).astype(np.intp)
    side = sides.repeat(counts)
    where = (ranges(np.zeros_like(counts), counts) + 0.5) / counts.repeat(counts)
    return Spacing(surface, widest, surface.on_sides(side, where), pieces[side], sizes[side])
