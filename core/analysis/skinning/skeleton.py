"""Bones as segments, and how far points lie from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError
from ...support.arrays import Floats, Indices, Mask, as_floats
from ...support.graphs import ranges

# Beads this far apart, in character sizes, stand for a bone where only rough distances matter.
BEAD_SPACING = 0.004
# A bone far longer than the character gets no more beads than this.
MOST_BEADS = 500


@dataclass(frozen=True, eq=False)
class Skeleton:
    """b bones. heads, tails: (b, 3). parents: (b,), -1 for none. names: empty if unknown."""

    heads: Floats
    tails: Floats
    parents: Indices
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.heads)

    def moved(self, centre: Floats, size: float) -> "Skeleton":
        return replace(self, heads=(self.heads - centre) / size, tails=(self.tails - centre) / size)

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.tails - self.heads, axis=1))

    @property
    def child_counts(self) -> Indices:
        return np.bincount(self.parents[self.parents >= 0], minlength=len(self))

    def descendants(self) -> Mask:
        """(b, b), set where the column's bone is the row's, or hangs from it."""
        below, bones = np.zeros((len(self), len(self)), bool), np.arange(len(self))
        above: Indices = bones
        while len(bones):
            below[above, bones] = True
            bones, above = bones[self.parents[above] >= 0], self.parents[above]
            above = above[above >= 0]
        return below

    def offsets(self, points: Floats) -> Floats:
        """(3, n, b): to each point from the nearest place on each bone."""
        axes = (self.tails - self.heads).T[:, None].astype(np.float32)
        offsets = points.T[:, :, None].astype(np.float32) - self.heads.T[:, None].astype(np.float32)
        along = (offsets * axes).sum(0) / np.maximum((axes**2).sum(0), np.float32(1e-20))
        return np.asarray(offsets - np.clip(along, 0, 1) * axes)

    @cached_property
    def _beads(self) -> cKDTree:
        counts = np.minimum(self.lengths / BEAD_SPACING, MOST_BEADS).astype(np.intp) + 1
        bone = np.repeat(np.arange(len(self)), counts)
        along = (ranges(np.zeros_like(counts), counts) + 0.5) / counts[bone]
        return cKDTree(self.heads[bone] + along[:, None] * (self.tails - self.heads)[bone])

    def depths(self, points: Floats, most: float) -> Floats:
        """About each point's distance from the nearest bone, up to `most`."""
        return np.minimum(self._beads.query(points, distance_upper_bound=most)[0], most)

    def outward(self, points: Floats) -> Floats:
        """About the unit vector to each point from the nearest bone."""
        distance, bead = self._beads.query(points)
        return np.asarray((points - self._beads.data[bead]) / (distance[:, None] + 1e-30))


def as_skeleton(
    heads: ArrayLike,
    tails: ArrayLike,
    parents: ArrayLike | None = None,
    names: tuple[str, ...] = (),
) -> Skeleton:
    """A caller's bones, checked."""
    starts, ends = as_floats(heads, "The heads"), as_floats(tails, "The tails")
    if starts.size == 0:
        raise InputError("There are no bones. Give a head and a tail for at least one.")
    if starts.shape[1:] != (3,) or ends.shape != starts.shape:
        raise InputError(
            f"The heads have shape {starts.shape} and the tails {ends.shape}: "
            "give both as (bones, 3)."
        )
    count = len(starts)
    above = np.full(count, -1) if parents is None else np.asarray(parents)
    if above.shape != (count,) or above.dtype.kind not in "iu" or (above >= count).any():
        raise InputError(f"The parents must be {count} bone numbers, with -1 for a root.")
    above = np.maximum(above.astype(np.intp), -1)
    top = above
    for _ in range(count.bit_length()):
        top = np.where(top < 0, -1, top[top])
    if (top >= 0).any():
        raise InputError(
            f"The parents of bone {np.argmax(top >= 0)} run in a circle. Give it a root."
        )
    return Skeleton(starts, ends, above, names)
