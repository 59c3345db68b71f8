"""Layers of skin that lie close: the two sides of a wing, and clothes over what they cover."""

from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats, Indices, Mask, Sparse, inner
from ....support.graphs import laplacian
from .skin import Skin

# Samples around each that are searched for one on another layer.
SEARCHED = 48
# Normals within this cosine of each other, or of opposite, belong to parallel layers.
PARALLEL = 0.6
# In character sizes, the gap at which a link has lost most of its strength.
GAP = 0.015
# An island covers others if this share of it lies over them, and not just a rim beside theirs.
COVERING = 0.5


class Links(NamedTuple):
    """SkinSamples, the nearest to each on another layer, and the gaps between."""

    here: Indices
    there: Indices
    gaps: Floats

    def laplacian(self, strengths: Floats, count: int) -> Sparse:
        """At a strength of 1 and no gap, a link pulls as a neighbour on the skin does."""
        return laplacian(
            self.here, self.there, strengths * np.exp(-((self.gaps / GAP) ** 2)), count
        )


def layers(skin: Skin) -> tuple[Links, Links]:
    """The links through thin walls, and from an island to one that it covers, or that covers it."""
    samples = skin.samples
    near = skin.tree.query(samples.points, np.arange(min(SEARCHED, len(samples))) + 1)[1]
    offsets, normals = samples.points[near] - samples.points[:, None], samples.normals[:, None]
    others, gaps = samples.normals[near], np.abs(inner(offsets, normals))
    facing, behind = inner(others, normals), inner(offsets, normals - others) <= 0
    own = samples.islands[near] == samples.islands[:, None]
    in_line = inner(offsets, offsets) - gaps**2 < samples.areas[near]
    over = in_line & ~own & (facing > PARALLEL)
    covered = np.bincount(samples.islands, samples.areas * over.any(1))
    over &= (covered > COVERING * np.bincount(samples.islands, samples.areas))[
        samples.islands, None
    ]

    def nearest(fits: Mask) -> Links:
        here = np.flatnonzero(fits.any(1))
        slot = fits.argmax(1)[here]
        return Links(here, near[here, slot], gaps[here, slot])

    return nearest(in_line & own & behind & (facing < -PARALLEL)), nearest(over)
