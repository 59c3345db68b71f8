"""Bones as segments or chains of them, and how far points lie from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError
from ...support.arrays import Floats, Indices, Mask, as_floats, norms
from ...support.graphs import ranges

# Beads this far apart, in character sizes, stand for a bone where only rough distances matter.
BEAD_SPACING = 0.004
# A bone far longer than the character gets no more beads than this.
MOST_BEADS = 500


@dataclass(frozen=True, eq=False)
class Skeleton:
    """b bones. heads, tails: (b, 3). parents: (b,), -1 for none. names: empty if unknown.

    curves: by the number of each bone that is bent at rest, (k, 3) places from head to tail.
    """

    heads: Floats
    tails: Floats
    parents: Indices
    names: tuple[str, ...] = ()
    curves: dict[int, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.heads)

    def moved(self, centre: Floats, size: float) -> "Skeleton":
        heads, tails = (self.heads - centre) / size, (self.tails - centre) / size
        curves: dict[int, Floats] = {
            bone: (places - centre) / size for bone, places in self.curves.items()
        }
        return replace(self, heads=heads, tails=tails, curves=curves)

    def only(self, bones: Indices) -> "Skeleton":
        """These bones, without their hierarchy."""
        curves = {k: self.curves[b] for k, b in enumerate(bones.tolist()) if b in self.curves}
        return Skeleton(self.heads[bones], self.tails[bones], np.full(len(bones), -1), (), curves)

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
        offsets = _from_segments(points, self.heads, self.tails)
        for bone, places in self.curves.items():
            each = _from_segments(points, places[:-1], places[1:])
            offsets[:, :, bone] = each[:, np.arange(len(points)), (each**2).sum(0).argmin(1)]
        return offsets

    def beads(self) -> tuple[Floats, Indices]:
        """Places at even steps along the bones, and the bone of each."""
        straight = np.setdiff1d(np.arange(len(self)), list(self.curves))
        starts = np.vstack([self.heads[straight], *(each[:-1] for each in self.curves.values())])
        ends = np.vstack([self.tails[straight], *(each[1:] for each in self.curves.values())])
        bones = np.concatenate([straight, *([b] * (len(c) - 1) for b, c in self.curves.items())])
        counts = np.minimum(norms(ends - starts) / BEAD_SPACING, MOST_BEADS).astype(np.intp) + 1
        segment = np.repeat(np.arange(len(counts)), counts)
        along = (ranges(np.zeros_like(counts), counts) + 0.5) / counts[segment]
        return starts[segment] + along[:, None] * (ends - starts)[segment], bones[segment]

    @cached_property
    def _beads(self) -> cKDTree:
        return cKDTree(self.beads()[0])

    def depths(self, points: Floats, most: float) -> Floats:
        """About each point's distance from the nearest bone, up to `most`."""
        return np.minimum(self._beads.query(points, distance_upper_bound=most)[0], most)

    def outward(self, points: Floats) -> Floats:
        """About the unit vector to each point from the nearest bone."""
        distance, bead = self._beads.query(points)
        return np.asarray((points - self._beads.data[bead]) / (distance[:, None] + 1e-30))


def _from_segments(points: Floats, starts: Floats, ends: Floats) -> Floats:
    axes = (ends - starts).T[:, None].astype(np.float32)
    offsets = points.T[:, :, None].astype(np.float32) - starts.T[:, None].astype(np.float32)
    along = (offsets * axes).sum(0) / np.maximum((axes**2).sum(0), np.float32(1e-20))
    return np.asarray(offsets - np.clip(along, 0, 1) * axes)


def as_skeleton(
    heads: ArrayLike,
    tails: ArrayLike,
    parents: ArrayLike | None = None,
    names: tuple[str, ...] = (),
    curves: dict[int, Floats] | None = None,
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
    return Skeleton(starts, ends, above, names, curves or {})
