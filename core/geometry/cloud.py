"""A shape's nodes with their tangent spaces: where each one's neighbours lie along the shape."""

from collections.abc import Callable

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import groups
from ..support.threads import each, slices
from . import frames as tangent
from .folds import Folds
from .frames import TINY, cross, dot, normalised
from .merging import Merged, part_distance
from .search import CHUNK, FACING_AWAY, Neighbours, Sites

# A search and its cells take hundreds of calls, and at each the threads pass the interpreter lock.
# That costs more than the cache gains, so their chunks are larger than `search.CHUNK`.
SEARCH_CHUNK = 300_000
# Few neighbours follow a coarse mesh best; noise needs many to average out.
FIT_CLEAN, FIT_NOISY = 8, 48

Flatten = Callable[[], tuple[Floats, Floats]]


class Cloud(Sites):
    """Distinct points of a `dim`-dimensional shape, in units near their spacing.

    `frames` (dim, d, n) and `spacing` (n,) are filled in by whoever builds the cells.
    """

    #: Whether the points are samples of faces, which know their creases and judge the result.
    on_faces = False
    #: Whether pairs are measured as `Folds`, which suits scattered points, but not a mesh's
    #: vertices, which sit on its creases. And whether the normals for that are our own estimate.
    folded = estimated = False
    #: Whether noise is left in the points, or in their given normals. Folds would see creases.
    raw = False
    #: In degrees, the shape's angle at each node that is known to lie on a border; else infinite.
    openings: Floats | None = None

    def __init__(self, merged: Merged, dim: int, noisy: bool, normals: Floats | None) -> None:
        count, ambient = merged.points.shape
        # Padding to three coordinates lets flat input take the same paths as any other.
        columns = np.zeros((max(ambient, 3), count))
        columns[:ambient] = merged.points.T
        part = merged.tree.data[:, -1] if merged.tree.m > ambient else None
        super().__init__(columns, ambient, part, None, part_distance(merged.points))
        self.dim, self.tree, self.noisy = dim, merged.tree, noisy and ambient > dim
        if normals is not None and (dim, ambient) == (2, 3):
            self.normals = np.ascontiguousarray(normals.T, np.float32)
        self.frames = np.zeros((dim, len(self.columns), self.count), np.float32)
        self.spacing = np.ones(self.count, np.float32)

    def chunks(self, nodes: Indices, neighbours: int) -> list[Indices]:
        """`nodes` in pieces that suit work on that many neighbours each."""
        size = SEARCH_CHUNK * 3 // (neighbours * len(self.columns))
        # Half a piece is still worth a second thread.
        size = min(size, max(-(-len(nodes) // 2), size // 4))
        return [nodes[piece] for piece in slices(len(nodes), max(size, 16))]

    def given_parts(self) -> list[Indices]:
        """The nodes of each part that the caller labelled; all of them if there are no labels."""
        return [np.arange(self.count)] if self.part is None else groups(self.part)

    def neighbours(self, nodes: Indices, count: int) -> Neighbours:
        """Up to `count` others of each node, on its own part and side; itself for one missing."""
        return self._own_side(nodes, *self._nearest(nodes, count))[0]

    def flat_neighbours(self, nodes: Indices, count: int) -> tuple[Neighbours, Flatten]:
        """`neighbours`, and a function that will `flatten` them once the frames are fitted."""
        near = self.neighbours(nodes, count)
        return near, lambda: self.flatten(nodes, near.index, near.offsets)

    def _nearest(self, nodes: Indices, count: int) -> tuple[Indices, Floats]:
        found = min(count + 1, self.count)
        distance, index = self.query(self.tree.data[nodes], found, self.apart * 0.75)
        reach = distance[:, -1] if found < self.count else np.full(len(nodes), np.inf)
        index = np.ascontiguousarray(index[:, 1:].T)
        if not np.isfinite(distance[:, -1]).all():
            index = np.where(index < self.count, index, nodes)
        return index, reach

    def _own_side(
        self, nodes: Indices, index: Indices, reach: Floats, away: Mask | None = None
    ) -> tuple[Neighbours, Indices]:
        """The neighbours that are not `away` come first. Also gives the slot that each had."""
        slots = index[:0]
        if self.normals is not None:
            away = self.foreign(nodes, index) if away is None else away
            slots = np.argsort(away, axis=0, kind="stable") * len(nodes) + np.arange(len(nodes))
            index = np.where(away, nodes, index).take(slots)
        offsets = self.offsets(nodes, index)
        distance = np.sqrt(dot(offsets, offsets))
        return Neighbours(index, distance, offsets, distance > 0, reach), slots

    def foreign(self, i: Indices, j: Indices) -> Mask:
        """Whether the normals put nodes j, (k, n), on another sheet than nodes i, (n,)."""
        assert self.normals is not None
        if self.folded:
            return self._folds(i, j, self.offsets(i, j)).foreign()
        return dot(self.normals[:, j], self.normals[:, None, i]) < FACING_AWAY

    def _folds(self, i: Indices, j: Indices, offsets: Floats) -> Folds:
        assert self.normals is not None
        here, there = self.normals.take(i, axis=1), self.normals.take(j, axis=1)
        return Folds(here[:, None] if j.ndim > i.ndim else here, there, offsets, self.estimated)

    def shield(self, i: Indices, j: Indices, kernel: Floats) -> None:
        """Zero the `kernel` of pairs that are known to lie on different sheets. None are, here."""

    def fit_frames(self, nodes: Indices, near: Neighbours) -> Mask:
        """Set the frames of `nodes`; return where the neighbours span too few dimensions."""
        count = FIT_NOISY if self.noisy else FIT_CLEAN * max(self.dim - 1, 1)
        frames, thin = tangent.fit(near.offsets, near.distance, self.dim, count)
        if self.normals is not None and not self.noisy:
            normals = self.normals[:, nodes]
            frames = np.where(normals.any(0), tangent.from_normals(normals), frames)
        self.frames[:, :, nodes] = frames
        return thin

    def adopt_normals(self, normals: Floats | None) -> None:
        """Go by estimated normals from now on, where they are not zero."""
        if normals is not None:
            known = normals.any(0)
            self.normals, self.frames[:, :, known] = (
                normals,
                tangent.from_normals(normals[:, known]),
            )

    def survey(self, nodes: Indices | None = None, count: int = 16) -> Mask:
        """`fit_frames`, and the spacing, from `count` neighbours; of all nodes by default."""
        count = max(count, FIT_NOISY) if self.noisy else count
        nodes = np.arange(self.count) if nodes is None else nodes

        def work(nodes: Indices) -> Mask:
            near = self.neighbours(nodes, count)
            self.spacing[nodes] = near.spacing(self.dim)
            return self.fit_frames(nodes, near)

        return np.concatenate(each(work, self.chunks(nodes, count)))

    def along(self, i: Indices, j: Indices, offsets: Floats | None = None) -> Floats:
        """The offsets from i to j; on a noisy shape, without their part off the mean tangent."""
        offsets = self.offsets(i, j) if offsets is None else offsets
        if not self.noisy:
            return offsets
        axes = [*self._frames_like(i, j), *self.frames[:, :, j]]

        def mean_projection(vectors: Floats) -> Floats:
            return np.sum([axis * (dot(axis, vectors) / 2) for axis in axes], axis=0)

        # The mean P of two projections shortens tangents a little; 3 P^2 - 2 P^3 does not.
        twice = mean_projection(mean_projection(offsets))
        flat = 3 * twice - 2 * mean_projection(twice)
        # Points stacked along the normal must stay distinct.
        return flat + 1e-3 * (offsets - flat)

    def squares(self, i: Indices, j: Indices) -> Floats:
        """The squared lengths of `along`."""

        def work(pairs: slice) -> Floats:
            offsets = self.along(i[pairs], j[pairs])
            if self.folded:
                offsets = self._folds(i[pairs], j[pairs], offsets).unfolded()
            return dot(offsets, offsets)

        return np.concatenate(each(work, slices(len(i), CHUNK)))

    def unfold(self, i: Indices, j: Indices) -> Floats:
        """Where nodes j lie in the tangent spaces of nodes i, at their true distance."""
        return self.flatten(i, j, self.offsets(i, j))[0]

    def flatten(self, i: Indices, j: Indices, offsets: Floats) -> tuple[Floats, Floats]:
        """`unfold` of known offsets, and the squared cosine of each one's elevation."""
        offsets = self.along(i, j, offsets)
        if self.folded:
            offsets = self._folds(i, j, offsets).unfolded()
        elif self.normals is not None and not self.noisy:
            offsets = self.over_creases(i, j, offsets, self.normals)
        return self._in_frames(i, j, offsets)

    def _in_frames(self, i: Indices, j: Indices, offsets: Floats) -> tuple[Floats, Floats]:
        local = np.stack([dot(axis, offsets) for axis in self._frames_like(i, j)])
        level = (dot(local, local) + TINY) / (dot(offsets, offsets) + TINY)
        # A neighbour straight along the normal has no direction, and stays at the origin.
        local *= (level > 1e-10) / np.sqrt(level + TINY)
        return local, level

    def level_at(self, j: Indices, offsets: Floats) -> Floats:
        """The squared cosine of each offset's elevation over the tangent space at its far end."""
        local = np.stack([dot(axis, offsets) for axis in self.frames.take(j, axis=2)])
        return (dot(local, local) + TINY) / (dot(offsets, offsets) + TINY)

    def _frames_like(self, i: Indices, j: Indices) -> Floats:
        frames = self.frames.take(i, axis=2)
        return frames[:, :, None] if j.ndim > i.ndim else frames

    def over_creases(self, i: Indices, j: Indices, offsets: Floats, normals: Floats) -> Floats:
        """Turn offsets into the tangent plane about the crease that the two normals imply."""
        here, there = normals[:, np.broadcast_to(i, j.shape)], normals[:, j]
        crease = cross(here, there)
        sharp = dot(crease, crease) > 0.1
        crease = normalised(crease)
        across = cross(crease, here)
        lengthwise, sideways, height = (dot(axis, offsets) for axis in (crease, across, here))
        # At a knife's edge `sideways` is noise, and the neighbour's normal tells the side.
        side = np.where(np.abs(sideways) > 0.3 * np.abs(height), sideways, -height)
        turned = crease * lengthwise + across * np.copysign(np.hypot(sideways, height), side)
        return np.where(sharp, turned, offsets)
