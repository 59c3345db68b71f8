"""Quadrics that stop at a crease of the shape, where a plain fit would round it off.

The refit weighs neighbours by their normals and their heights, as bilateral filtering does.
"""

import numpy as np

from ..geometry.frames import dot
from ..geometry.quadrics import Quadrics, fit, joined
from ..geometry.search import Neighbours
from ..support.arrays import Floats, Indices
from ..support.progress import Progress, span
from .averaging import Clusters

# A patch with this many times the usual residual holds an edge or a detail.
SUSPECT = 1.3
# In deviations. Clusters that lie one above another in thick noise leave up to this residual.
STACKED = 0.9
# Enough neighbours that those on one side of an edge still average the noise.
NEIGHBOURS = 48
# A patch's residual, the mean over its points, counts as that of this many.
TRUST = 20.0
# Neighbours whose normals differ by this squared sine, of 27 degrees, count for a third.
TURN = 0.2
# In deviations: neighbours this far off a patch lie beyond the edge.
BEYOND = 3.0


def sharpened(clusters: Clusters, deviation: Floats, progress: Progress) -> Quadrics:
    """The clusters' patches, refitted to one side where they straddle an edge.

    Each suspect adopts the best fitting of its neighbours' patches that passes through it. Then it
    is fitted to the neighbours that adopted a like one. `deviation` has one value a cluster.
    """
    centres, noisy = clusters.centres.take(clusters.noisy), clusters.noisy
    patches, sizes = clusters.patches.take(np.arange(len(noisy))), clusters.sizes[noisy]
    ratio = patches.residual / deviation[noisy]
    usual = np.ones(len(noisy), np.float32)
    for kind in (sizes > 1, sizes == 1):
        if kind.any():
            usual[kind] = np.median(ratio[kind]) * deviation[noisy][kind]
    suspects = np.flatnonzero((patches.residual > SUSPECT * usual) & (ratio > STACKED))
    if not len(suspects):
        return patches
    normals = patches.normals(np.zeros((3, len(noisy)), np.float32))

    def adopt(run: Indices, near: Neighbours) -> Quadrics:
        theirs, back = patches.take(near.index.ravel()), -near.offsets.reshape(3, 1, -1)
        aside, off = theirs.local(back)[:2, 0], theirs.residuals(back)[0, 0]
        cost = (TRUST * theirs.residual**2 + off**2).reshape(near.index.shape) / usual[run] ** 2
        cost += (dot(aside, aside) / (2 * theirs.spread[0] ** 2)).reshape(cost.shape)
        best = np.where(near.real, cost, np.inf).argmin(0)
        chosen = theirs.take(best * len(run) + np.arange(len(run)))
        chosen.centre[:] += near.offsets[:, best, np.arange(len(run))]
        return chosen

    def refit(run: Indices, near: Neighbours) -> Quadrics:
        turn = 1 - dot(normals[:, near.index], normals[:, None, run]) ** 2
        weight = np.exp(-turn / TURN - (near.distance / near.reach) ** 2) * near.real
        weight *= sizes[near.index]
        off = patches.take(run).residuals(near.offsets)[0] / (BEYOND * usual[run])
        return fit(near.offsets, weight / (1 + off**2) ** 2, 2)[0]

    for done, work in enumerate((adopt, refit, refit)):
        report = span(progress, done / 3, (done + 1) / 3)
        found = joined(centres.visit(centres, suspects, NEIGHBOURS, work, report, "Keeping edges"))
        patches.put(suspects, found)
        normals[:, suspects] = found.normals(np.zeros((3, len(suspects)), np.float32))
    return patches
