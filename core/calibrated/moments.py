"""Rescaling of pair weights until each point's first and second moments meet a target.

With C the map from weights to moments, this seeks the weights nearest to the start, in relative
terms, with C w = C target. The rows of each point are made orthonormal first. Every pair has two
ends, so the iteration's eigenvalues then lie in [0, 2], and the steps of Brakhage's nu-method need
no inner products: the result at a point depends on its surroundings alone, however it is cut up.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..geometry.cloud import Cloud
from ..geometry.frames import TINY
from ..geometry.search import CHUNK
from ..support.arrays import Floats, Indices, Sparse
from ..support.graphs import groups
from ..support.progress import Progress, span
from ..support.threads import each, slices, threads

# The moments' error falls about as STEPS^(-2 NU); by then it is below the method's own.
STEPS, NU = 24, 1.0
# Just over the largest eigenvalue, where the iteration damps least.
LARGEST = 2.05
# No weight falls below this share of its start, so all stay positive.
FLOOR = np.float32(0.02)
# Keeps a point with fewer pairs than moments from asking for huge changes.
DAMPING = 1e-3
# Points share a table if their numbers of pairs are within this ratio, and they are within this
# many of each other in the list, so that their twins stay in cache.
PADDING, NEAR = 1.4, 50_000
# From this many points on, memory counts for more than the time to widen 32-bit indices.
COMPACT = 500_000


def moment_count(dim: int) -> int:
    """How many first and second moments a point has."""
    return dim + dim * (dim + 1) // 2


def match_moments(
    cloud: Cloud, i: Indices, j: Indices, start: Floats, target: Floats, progress: Progress
) -> Floats:
    """Positive weights near `start` with the moments of `target`, for pairs sorted by i."""
    blocks, place = _blocks(cloud, i, j, start, target, span(progress, 0, 0.4))
    pulls = np.zeros((2, blocks[-1].own.stop), np.float32)
    # The calls are so short that further threads would mostly wait for the interpreter lock.
    shares = [blocks[::2], blocks[1::2]] if cloud.count > NEAR else [blocks]
    with threads(len(shares)) as run:
        for k in range(STEPS + 1):
            run(partial(_advance, k=k, pulls=pulls), shares)
            progress(0.4 + 0.6 * k / STEPS, "Calibrating")
    del blocks, shares
    return start + np.sqrt(start) * pulls[STEPS % 2].take(place)


def _advance(blocks: list["_Block"], k: int, pulls: Floats) -> None:
    for block in blocks:
        block.advance(k, pulls)


def _blocks(
    cloud: Cloud, i: Indices, j: Indices, start: Floats, target: Floats, progress: Progress
) -> tuple[list["_Block"], Indices]:
    """The blocks, and where an end of each pair lies among all their entries."""
    count = cloud.count
    starts = np.searchsorted(i, np.arange(count + 1, dtype=i.dtype))
    # Pairs count from 1 here, because adding sparse matrices drops zeros.
    ends = sp.csr_matrix((np.arange(1, len(i) + 1, dtype=np.int32), j, starts), (count, count))
    ends += ends.T
    place, tables = np.empty(2 * len(i) + 1, np.int32), list(_tables(np.diff(ends.indptr)))
    # Unlike many small arrays, a large one goes back to the system when it is freed.
    nodes, width, before = tables[-1]
    store = np.empty((before + width * len(nodes), moment_count(cloud.dim) + 2), np.float32)
    build = partial(_Block, cloud, ends, start, target, place, store)
    blocks = each(lambda table: build(*table), tables, progress, "Calibrating")
    for block in blocks:
        block.twins[:] = place.take(block.twins)
        if count < COMPACT:
            block.twins = block.twins.astype(np.intp)
    return blocks, place[1::2].copy()


def _tables(degree: Indices) -> Iterator[tuple[Indices, int, int]]:
    """Points that are near and have about as many pairs; that many; and the entries before them."""
    before = 0
    for near in slices(len(degree), NEAR):
        nodes = near.start + np.flatnonzero(degree[near])
        for kind in groups(np.floor(np.log(degree[nodes]) / np.log(PADDING)).astype(np.int16)):
            width = int(degree[nodes[kind]].max(initial=1))
            for piece in slices(len(kind), 2 * CHUNK // width):
                yield nodes[kind[piece]], width, before
                before += width * (piece.stop - piece.start)


class _Block:
    """The orthonormal moments of n points, in tables (width, n) with an entry for each pair's end.

    A weight is its start, plus the root of that times the pulls of its two ends. A point's pulls
    are its moments, which hold that root too, times its multipliers.
    """

    def __init__(
        self,
        cloud: Cloud,
        ends: Sparse,
        start: Floats,
        target: Floats,
        place: Indices,
        store: Floats,
        nodes: Indices,
        width: int,
        before: int,
    ) -> None:
        self.own = slice(before, before + width * len(nodes))
        tables = store[self.own].reshape(-1, width, len(nodes))
        self.least, self.moments = tables[0], tables[2:]
        slots = ends.indptr[nodes] + np.arange(width)[:, None]
        real = slots < ends.indptr[nodes + 1]
        pair = ends.data.take(slots, mode="clip").astype(np.intp) - 1
        other = np.where(real, ends.indices.take(slots, mode="clip"), nodes)
        # The last place serves all padding, which has no weight and so does not mind its pull.
        end = np.where(real, 2 * pair + (other < nodes), -1)
        place[end.ravel()] = np.arange(self.own.start, self.own.stop)
        #: The other end of each entry's pair: its number, until `_blocks` knows its place.
        self.twins: Indices = tables[1].view(np.int32)
        self.twins[:] = np.where(real, end ^ 1, -1)
        root = np.sqrt(start.take(pair)) * real
        np.multiply(root, FLOOR - 1, out=self.least)

        local = cloud.unfold(nodes, other) * (real / cloud.spacing[nodes])
        first = local * root
        np.concatenate([first, *(x * first[a:] for a, x in enumerate(local))], out=self.moments)
        for a, power in enumerate(self.moments):
            # Gram-Schmidt at each point, in the inner product that the starting weights give.
            products = _sums(self.moments[: a + 1], power)
            overlaps = products[:a]
            rest = (1 + DAMPING) * products[a] - (overlaps * overlaps).sum(0)
            power -= np.einsum("akn,an->kn", self.moments[:a], overlaps)
            power *= 1 / np.sqrt(np.maximum(rest, TINY))
        change = target.take(pair).astype(np.float32) / (root + TINY) * real - root
        self.wanted = _sums(self.moments, change)
        self.multipliers, self.step = np.zeros((2, *self.wanted.shape), np.float32)

    def advance(self, k: int, pulls: Floats) -> None:
        """Step k of Brakhage's nu-method. Writes the next step's pulls; at last, their sums."""
        last, out = pulls[1 - k % 2], pulls[k % 2, self.own].reshape(self.least.shape)
        if k:
            last.take(self.twins, out=out, mode="wrap")
            out += last[self.own].reshape(out.shape)
            np.maximum(out, self.least, out=out)
        if k < STEPS:
            excess = self.wanted - _sums(self.moments, out) if k else self.wanted
            self.step *= _common(k + 1) * k * (2 * k - 1) / (2 * k + 2 * NU - 1)
            self.step += excess * (_common(k + 1) * 4 * (k + NU) / LARGEST)
            self.multipliers += self.step
            np.einsum("akn,an->kn", self.moments, self.multipliers, out=out)


def _sums(moments: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("akn,kn->an", moments, weights))


def _common(k: int) -> float:
    return (2 * k + 2 * NU - 1) / ((k + 2 * NU - 1) * (2 * k + 4 * NU - 1))
