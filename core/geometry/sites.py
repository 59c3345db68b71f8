"""Points to search among, with the parts and sides that keep some of them apart."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask
from ..support.progress import Progress
from ..support.threads import Result, each, slices, thread_count
from .frames import dot
from .neighborhoods import CHUNK, FACING_AWAY, Cloud

# A neighbourhood with this share of its sites on the centre's own side has enough of them.
FULL = 0.8


@dataclass(frozen=True)
class Around:
    """The k nearest sites of n centres, nearest first.

    index, distance: (k, n). offsets: (3, k, n). real: (k, n), false across parts and sides.
    """

    index: Indices
    distance: Floats
    offsets: Floats
    real: Mask

    def within(self, ranks: slice) -> "Around":
        """Only the neighbours of these ranks."""
        return Around(
            self.index[ranks], self.distance[ranks], self.offsets[:, ranks], self.real[ranks]
        )

    @property
    def reach(self) -> Floats:
        """(n,) the distance to the farthest."""
        return np.asarray(self.distance.max(0) + np.float32(1e-9))


class Sites:
    """columns: (3, n) positions. part: (n,) a coordinate that sets parts `apart`, or None.

    normals: (3, n) or None.
    """

    def __init__(
        self, columns: Floats, part: Floats | None, normals: Floats | None, apart: float
    ) -> None:
        self.columns, self.part, self.normals, self.apart = columns, part, normals, apart
        self.count = columns.shape[1]

    @classmethod
    def of(cls, cloud: Cloud) -> "Sites":
        """The nodes of a cloud of at most three coordinates."""
        part = cloud.tree.data[:, -1] if cloud.tree.m > cloud.ambient else None
        sites = cls(cloud.columns, part, cloud.normals, cloud.apart)
        if cloud.ambient == 3:
            sites.tree = cloud.tree
        return sites

    def take(self, which: Indices | slice, columns: Floats | None = None) -> "Sites":
        """Some of the sites, moved to `columns` if those are given."""
        return Sites(
            self.columns[:, which] if columns is None else columns,
            None if self.part is None else self.part[which],
            None if self.normals is None else self.normals[:, which],
            self.apart,
        )

    @property
    def rows(self) -> Floats:
        """(n, 3 or 4) the coordinates that are searched."""
        return self.columns.T if self.part is None else np.vstack([self.columns, self.part]).T

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.rows, balanced_tree=False)

    def visit(
        self,
        centres: "Sites",
        which: Indices,
        count: int,
        work: Callable[[Indices, Around], Result],
        progress: Progress | None = None,
        stage: str = "",
    ) -> list[Result]:
        """`work` on runs of the centres `which`, each with their `count` nearest sites."""
        runs = [which[run] for run in slices(len(which), CHUNK // count)]
        _ = self.tree  # built before the threads share it
        return each(
            lambda run: work(run, self.around(centres.take(run), count)), runs, progress, stage
        )

    def around(self, centres: "Sites", count: int) -> Around:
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

    def _around(self, centres: "Sites", count: int) -> Around:
        distance, index = self.tree.query(centres.rows, min(count, self.count))
        distance = np.ascontiguousarray(distance.reshape(centres.count, -1).T, np.float32)
        index = np.ascontiguousarray(index.reshape(centres.count, -1).T)
        real = distance < 0.75 * self.apart
        distance *= real
        if self.normals is not None and centres.normals is not None:
            real &= dot(self.normals[:, index], centres.normals[:, None]) >= FACING_AWAY
        return Around(index, distance, self.offsets(centres, index), real)

    def offsets(self, centres: "Sites", index: Indices) -> Floats:
        """The vectors (3, k, n) from each centre to its sites `index`."""
        offsets = np.empty((3, *index.shape), np.float32)
        for out, column, centre in zip(offsets, self.columns, centres.columns, strict=True):
            np.subtract(column.take(index), centre, out=out, casting="same_kind")
        return offsets

    def nearest(self, centres: "Sites") -> Indices:
        """The nearest site of each centre, on its own side if one is near."""
        if self.normals is None:
            return np.asarray(self.tree.query(centres.rows, workers=thread_count())[1])

        def work(run: Indices, near: Around) -> Indices:
            return np.asarray(np.take_along_axis(near.index, near.real.argmax(0)[None], 0)[0])

        return np.concatenate(self.visit(centres, np.arange(centres.count), 6, work))
