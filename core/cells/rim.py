"""The border as small pieces, each belonging to one node."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, Mask

# The cosine of 40 degrees: where the border turns more than this, it has a corner.
SMOOTH = 0.77


@dataclass(frozen=True)
class Rim:
    """A node's share of each border facet that it is a corner of: an end, an edge or a triangle.

    corners: (dim, r), the owner first. size: (r,). normal: (dim, r), unit, in the owner's frame.
    """

    corners: Indices
    size: Floats
    normal: Floats

    def weights(self, count: int) -> Floats:
        """Per node, its share of the border; the paper's A."""
        return np.bincount(self.corners[0], self.size, count).astype(float)

    def coverage(self, chosen: Mask) -> Floats:
        """Per node, how much of its share a condition on the `chosen` nodes acts on.

        All of it, except that a flux through one side stops at the corner of the next.
        """
        count, owner = len(chosen), self.corners[0]
        within = chosen[self.corners].all(0)
        mean = np.array([np.bincount(owner, axis * within, count)[owner] for axis in self.normal])
        beyond = ~within & ((mean * self.normal).sum(0) < SMOOTH * np.linalg.norm(mean, axis=0))
        lost = np.bincount(owner, self.size * beyond, count)
        return np.asarray(chosen * (1 - lost / np.maximum(self.weights(count), 1e-300)))
