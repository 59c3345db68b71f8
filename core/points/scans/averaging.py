"""Noisy points, gathered into clusters and moved onto patches fitted through those."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Indices
from ...support.graphs import flags
from ...support.progress import Progress, span
from ..frames import TINY, dot, principal_axes
from .patches import Patches, fit, joined
from .probes import MANY
from .sites import Around, Sites

# Rounds of Lloyd's iteration. Two make the clusters even, and columns across the noise.
ROUNDS = 2
# In deviations of the noise: neighbours this far off a patch belong to another wall.
OFF_PATCH = 2.5
# The farthest neighbour's weight is e to the minus this.
TAPER = 2.0
# A misfit of this many deviations comes from a second wall; a patch leaves it in three rounds.
WALL, WALL_ROUNDS = 1.6, 3
# In spreads of the neighbours: their centre lies twice this far inwards from a straight border,
# and a cluster's edge this far from its middle.
ONE_SIDED, HALF_WIDTH = 0.28, 0.45
# No part is thinned to fewer nodes than this.
FEWEST_NODES = 200


@dataclass(frozen=True)
class Clusters:
    """k clusters of n sites.

    of_site: (n,) each site's cluster. first: (k,) the site that stands for it.
    columns: (3, k) that site, moved onto the shape. normals: (3, k) the sites' own, or None;
    where they are noisy, the fitted ones on their side.
    """

    of_site: Indices
    first: Indices
    columns: Floats
    normals: Floats | None


def average(
    sites: Sites, deviation: Floats, per_node: Floats, dim: int, progress: Progress
) -> Clusters:
    """Clusters of about `per_node` sites. A site whose `deviation` is zero stays where it is."""
    seeds, loose = _seeds(sites, per_node), np.flatnonzero(per_node > 1)
    of_site = np.zeros(sites.count, np.intp)
    of_site[seeds] = np.arange(len(seeds))
    centres, sizes = sites.take(seeds), np.ones(len(seeds), np.intp)
    rounds = ROUNDS if len(seeds) < sites.count else 0
    for done in range(rounds):
        report = span(progress, done / (rounds + 1), (done + 1) / (rounds + 1))
        which, moved = np.flatnonzero(per_node[seeds] > 1), centres.columns.copy()
        if len(which):
            patches = _fitted(centres, which, sizes, deviation[seeds], dim, report)
            moved[:, which] += patches.project(np.zeros((3, len(which)), np.float32))
        of_site[loose] = sites.take(seeds, moved).nearest(sites.take(loose))
        sizes = np.bincount(of_site, minlength=len(seeds))
        used = sizes > 0
        of_site, seeds, sizes = (np.cumsum(used) - 1)[of_site], seeds[used], sizes[used]
        centres = sites.take(
            seeds, np.array([np.bincount(of_site, x) for x in sites.columns]) / sizes
        )

    first, columns = seeds.copy(), sites.columns[:, seeds]
    which, normals = np.flatnonzero(deviation[seeds] > 0), centres.normals
    if len(which):
        report = span(progress, rounds / (rounds + 1), 1)
        patches = _fitted(centres, which, sizes, deviation[seeds], dim, report)
        middles = centres.columns[:, which]
        if rounds:
            first[which] = _representatives(sites, of_site, which, middles, patches)
        offsets = (sites.columns[:, first[which]] - middles).astype(np.float32)
        columns[:, which] = middles + patches.project(offsets)
        if normals is not None:
            normals[:, which] = patches.axes[2] * np.sign(dot(patches.axes[2], normals[:, which]))
    return Clusters(of_site, first, columns, normals)


def _seeds(sites: Sites, per_node: Floats) -> Indices:
    """One site in every `per_node`, evenly along the Z-order of each part."""
    order, chance = np.arange(sites.count), 1 / per_node
    part = np.zeros(sites.count, np.intp)
    if sites.part is not None:
        part = np.unique(sites.part, return_inverse=True)[1]
        order = np.argsort(part, kind="stable")
    chance = np.clip(chance, FEWEST_NODES / np.bincount(part)[part], 1)[order]
    passed = np.floor(np.cumsum(chance * (chance < 1)))
    return np.sort(order[(np.diff(passed, prepend=0) > 0) | (chance == 1)])


def _fitted(
    centres: Sites, which: Indices, sizes: Indices, deviation: Floats, dim: int, progress: Progress
) -> Patches:
    """A patch around each of the centres `which`, in offsets from it."""
    weights = sizes.astype(np.float32)

    def work(run: Indices, near: Around) -> Patches:
        return robust_fit(near, weights[near.index], deviation[run], dim)

    count = MANY if dim == 2 else MANY // 2
    return joined(centres.visit(centres, which, count, work, progress, "Averaging out noise"))


def robust_fit(near: Around, sizes: Floats, deviation: Floats, dim: int) -> Patches:
    """Patches that a centre's own noise does not sway, and that keep to its own wall."""
    weight = near.real * sizes
    # Weights that fell with the full distance would favour neighbours with the centre's own error.
    tangents = principal_axes(near.offsets - near.offsets.mean(1, keepdims=True), dim)[0]
    along = np.einsum("adn,dkn->akn", tangents, near.offsets)
    square = dot(along, along)
    weight *= np.exp(-TAPER * square / (square.max(0) + TINY))
    patches, squares = fit(near.offsets, weight, dim)
    misfit = (squares * weight).sum(0) / weight.sum(0)
    walls = np.flatnonzero((misfit > (WALL * deviation) ** 2 * (3 - dim)) & (deviation > 0))
    if len(walls):
        offsets, weight = near.offsets[:, :, walls], weight[:, walls]
        width = 2 * (OFF_PATCH * deviation[walls].astype(np.float32)) ** 2
        off = patches.take(walls).residuals(offsets)
        off = off - off[:, :1]
        squares = dot(off, off)
        for _ in range(WALL_ROUNDS):
            own, squares = fit(offsets, weight * np.exp((squares.min(0) - squares) / width), dim)
        patches.put(walls, own)
    return patches


def _representatives(
    sites: Sites, of_site: Indices, which: Indices, middles: Floats, patches: Patches
) -> Indices:
    """Of the clusters `which`, the site nearest the middle; on a border, nearest the outer edge."""
    tangents, spread = patches.axes[: patches.dim], patches.spread[0]
    inward = np.einsum("adn,dn->an", tangents, patches.centre)
    length = np.sqrt(dot(inward, inward)) + TINY
    inward *= HALF_WIDTH * spread * np.clip(length / (ONE_SIDED * spread) - 1, 0, 1) / length
    members = np.flatnonzero(flags(which, of_site.max() + 1)[of_site])
    cluster = np.searchsorted(which, of_site[members])
    offsets = (sites.columns[:, members] - middles[:, cluster]).astype(np.float32)
    miss = np.einsum("adn,dn->an", tangents[:, :, cluster], offsets) + inward[:, cluster]
    # Sorting by cluster, and within it by a share under one that grows with the miss.
    cost = dot(miss, miss) / spread[cluster] ** 2
    order = np.argsort(cluster + 0.9 * cost / (1 + cost))
    return np.asarray(members[order[np.flatnonzero(np.diff(cluster[order], prepend=-1))]])
