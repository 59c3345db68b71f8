"""A few points at which the whole cloud is measured, and what their neighbourhoods look like."""

import numpy as np

from ..geometry.quadrics import look
from ..geometry.search import Neighbours, Sites
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components

# One point in this many is a probe, which keeps the cost near 2% of a build.
ONE_IN = 50
# Fewer give shares that are too coarse, and more add nothing.
FEWEST, MOST = 400, 4000
# Twice, and five times, the six terms of a quadric.
FEW, MANY = 12, 32
# A median over this many probes is steady to about a tenth.
REGION = 13
# A patch under this thickness has found the surface.
THIN = 0.2


def scattered(count: int) -> Floats:
    """The same random numbers in [0, 1) on every run."""
    return np.random.default_rng(0).random(count)


class Probes:
    """Probes spread evenly over `sites`, which are in Z-order, each with a region of others.

    index: (p,) their sites. near: their `MANY` nearest sites. few, many: the patches through
    `FEW` and all of those. others: (REGION, p) the nearest probes; wide: the patch through them;
    region: the same, with a probe itself in place of those too far to speak for it.
    alone: the probes for which most are.
    """

    def __init__(self, sites: Sites, dim: int) -> None:
        count = int(np.clip(sites.count // ONE_IN, min(FEWEST, sites.count // 2), MOST))
        self.index = ((np.arange(count) + scattered(count)) * (sites.count / count)).astype(np.intp)
        self.sites, self.at, self.count = sites, sites.take(self.index), count
        self.dim, self.near = dim, sites.around(self.at, MANY)
        self.few, self.many = look(self.near.within(slice(FEW)), dim), look(self.near, dim)
        others = self.at.around(self.at, REGION)
        self.wide = look(others, dim)
        self._thinned: dict[int, Sites] = {}
        self.others, self.radius = others.index, others.reach
        close = (others.distance > 0) & (others.distance < 2 * self.radius[others.index])
        self.region = np.where(close, others.index, np.arange(count))
        self.alone = close.mean(0) < 0.5

    def typical(self, values: Floats) -> Floats:
        """The median of `values`, one a probe, over each probe's region."""
        return np.asarray(np.sort(values[self.region], axis=0)[len(self.region) // 2])

    def groups(self, chosen: Mask) -> Indices:
        """A label per probe, equal where `chosen` probes join through their regions."""
        rank, probe = np.nonzero(chosen & chosen[self.region])
        return components(probe, self.region[rank, probe], self.count)

    def thinned(self, which: Indices, one_in: int) -> Neighbours:
        """The neighbourhoods of the probes `which` among one in so many of the sites."""
        if one_in not in self._thinned:
            kept = np.flatnonzero(scattered(self.sites.count) * one_in < 1)
            self._thinned[one_in] = self.sites.take(kept)
        return self._thinned[one_in].around(self.at.take(which), MANY)
