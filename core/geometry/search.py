"""The one search for nearest neighbours, with the parts and sides that keep some apart."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import flags
from ..support.progress import Progress
from ..support.threads import Result, each, slices, thread_count
from .frames import dot

# Neighbours times points per chunk: a dozen float32 arrays of this size stay in cache.
CHUNK = 100_000
# The paper's delta is the mean distance to this many neighbours, by dimension.
SPACING_NEIGHBOURS = {1: 4, 2: 10, 3: 15}
# Normals further apart than this cosine belong to two sides of a sheet, not to one crease.
FACING_AWAY = -0.5
# The reach of this many nodes of a chunk tells that of nearly all the others.
SCOUTS = 64
# A neighbourhood with this share of its sites on the centre's own side has enough of them.
FULL = 0.8


@dataclass(frozen=True)
class Neighbours:
    """The k nearest sites of n centres, nearest first.

    index, distance: (k, n). offsets: (3, k, n). real: (k, n), false across parts and sides.
    searched: (n,), no site nearer than this is unseen, where the search tells that.
    """

    index: Indices
    distance: Floats
    offsets: Floats
    real: Mask
    searched: Floats | None = None

    def within(self, ranks: slice) -> "Neighbours":
        """Only the neighbours of these ranks."""
        return Neighbours(
            self.index[ranks], self.distance[ranks], self.offsets[:, ranks], self.real[ranks]
        )

    @property
    def reach(self) -> Floats:
        """(n,) the distance to the farthest."""
        return np.asarray(self.distance.max(0) + np.float32(1e-9))

    def spacing(self, dim: int) -> Floats:
        """The paper's delta at each centre, if that is not among its neighbours."""
        nearest = self.distance[: SPACING_NEIGHBOURS[dim]]
        total = nearest.sum(0) / np.maximum((nearest > 0).sum(0), 1)
        return np.where(total > 0, total, 1)


class Sites:
    """n points to search among.

    columns: their `ambient` coordinates, padded to three rows at least. normals: (3, n) or None.
    part: (n,) a further coordinate that sets parts `apart`, or None.
    """

    def __init__(
        self,
        columns: Floats,
        ambient: int,
        part: Floats | None,
        normals: Floats | None,
        apart: float,
    ) -> None:
        self.columns, self.part, self.normals, self.apart = columns, part, normals, apart
        self.ambient, self.count = ambient, columns.shape[1]

    def unsided(self) -> "Sites":
        """The same sites without their normals, so that a search finds other sides too."""
        sites = Sites(self.columns, self.ambient, self.part, None, self.apart)
        sites.tree = self.tree
        return sites

    def take(self, which: Indices | slice, columns: Floats | None = None) -> "Sites":
        """Some of the sites, moved to `columns` if those are given."""
        return Sites(
            self.columns[:, which] if columns is None else columns,
            self.ambient,
            None if self.part is None else self.part[which],
            None if self.normals is None else self.normals[:, which],
            self.apart,
        )

    @property
    def rows(self) -> Floats:
        """The coordinates that are searched, a row for each site."""
        columns = self.columns[: self.ambient]
        return columns.T if self.part is None else np.vstack([columns, self.part]).T

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.rows, balanced_tree=False)

    def query(self, rows: Floats, count: int, bound: float = np.inf) -> tuple[Floats, Indices]:
        """The nearest within `bound`. A search is quicker if it knows about how far to look."""
        query = partial(self.tree.query, k=np.arange(count) + 1, distance_upper_bound=bound)
        if len(rows) < 8 * SCOUTS:
            return query(rows)
        reach = np.sort(query(rows[:: len(rows) // SCOUTS])[0][:, -1])[-2]
        distance, index = query(rows, distance_upper_bound=min(1.02 * reach, bound))
        short = np.flatnonzero(np.isinf(distance[:, -1]))
        distance[short], index[short] = query(rows[short])
        return distance, index

    def visit(
        self,
        centres: "Sites",
        which: Indices,
        count: int,
        work: Callable[[Indices, Neighbours], Result],
        progress: Progress | None = None,
        stage: str = "",
    ) -> list[Result]:
        """`work` on runs of the centres `which`, each with their `count` nearest sites."""
        runs = [which[run] for run in slices(len(which), CHUNK // count)]
        _ = self.tree  # built before the threads share it
        return each(
            lambda run: work(run, self.around(centres.take(run), count)), runs, progress, stage
        )

    def around(self, centres: "Sites", count: int) -> Neighbours:
        """The `count` nearest of each centre, itself included if it is a site.

        Beside another side, the search goes further, to make up for the sites of that one.
        """
        near = self._around(centres, count)
        short = np.flatnonzero(near.real.mean(0) < FULL)
        if self.normals is not None and len(short) and count < self.count:
            wider = self._around(centres.take(short), 2 * count)
            order = np.argsort(~wider.real, axis=0, kind="stable")[:count]
            for name in ("index", "distance", "offsets", "real"):
                getattr(near, name)[..., short] = getattr(wider, name)[
                    ..., order, np.arange(len(short))
                ]
        return near

    def _around(self, centres: "Sites", count: int) -> Neighbours:
        distance, index = self.query(centres.rows, min(count, self.count))
        distance = np.ascontiguousarray(distance.T, np.float32)
        index = np.ascontiguousarray(index.T)
        real = distance < 0.75 * self.apart
        distance *= real
        if self.normals is not None and centres.normals is not None:
            real &= dot(self.normals[:, index], centres.normals[:, None]) >= FACING_AWAY
        return Neighbours(
            index, distance, self.offsets(np.arange(centres.count), index, centres), real
        )

    def offsets(self, i: Indices, j: Indices, centres: "Sites | None" = None) -> Floats:
        """The vectors from sites i, or those of `centres`, to sites j; the coordinate first."""
        offsets = np.empty((len(self.columns), *j.shape), np.float32)
        for out, column, start in zip(
            offsets, self.columns, (centres or self).columns, strict=True
        ):
            np.subtract(column.take(j), start.take(i), out=out, casting="same_kind")
        return offsets

    def nearest(self, centres: "Sites") -> Indices:
        """The nearest site of each centre, on its own side if one is near."""
        if self.normals is None:
            return np.asarray(self.tree.query(centres.rows, workers=thread_count())[1])

        def work(run: Indices, near: Neighbours) -> Indices:
            return np.asarray(np.take_along_axis(near.index, near.real.argmax(0)[None], 0)[0])

        return np.concatenate(self.visit(centres, np.arange(centres.count), 6, work))


def may_reach(points: Floats, others: Floats, reach: float) -> Mask:
    """True for all `points` within `reach` of one of the `others`, and for few that are far off.

    It hashes a grid of that size (Teschner et al., 2003), and so costs far less than a search.
    """
    if not 0 < reach < np.inf or not len(points) or not len(others):
        return np.full(len(points), len(others) > 0)
    size = 1 << (16 * len(others)).bit_length()
    strides = np.random.default_rng(0).integers(0, size, points.shape[1:], np.int64)

    def slots(rows: Floats) -> Indices:
        cells = np.floor(np.clip((rows - others[0]) / reach, -1e9, 1e9)).astype(np.int64)
        return np.asarray(np.einsum("nd,d->n", cells, strides) & (size - 1))

    taken = flags(slots(others), size)
    for stride in strides:
        taken |= np.roll(taken, stride) | np.roll(taken, -stride)
    return np.asarray(taken[slots(points)])
