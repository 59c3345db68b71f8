"""Noisy points, gathered by Lloyd's iteration and projected by robust moving least squares."""

from dataclasses import dataclass

import numpy as np

from ..geometry.frames import TINY, dot, principal_axes
from ..geometry.quadrics import Quadrics, fit, joined
from ..geometry.search import Neighbours, Sites
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import flags
from ..support.progress import Progress, span
from .noise import Local
from .probes import MANY

# Rounds of Lloyd's iteration. Two make the clusters even, and columns across the noise.
ROUNDS = 2
# In deviations of the noise: neighbours this far off a patch belong to another wall.
OFF_PATCH = 2.5
# The farthest neighbour's weight is e to the minus this.
TAPER = 2.0
# A residual of this many deviations comes from a second wall; a patch leaves it in three rounds.
WALL, WALL_ROUNDS = 1.6, 3
# In spreads of the neighbours: their centre lies twice this far inwards from a straight border,
# and a cluster's edge this far from its middle.
ONE_SIDED, HALF_WIDTH = 0.28, 0.45
# Neighbours of a patch on a plain shape: its tapered weights end well within the scale tested.
WIDE = 72
# No part is thinned to fewer nodes than this.
FEWEST_NODES = 200


@dataclass(frozen=True)
class Clusters:
    """k clusters of n sites, and the patches of those that are noisy.

    of_site: (n,) each site's cluster. seeds: (k,) a site of each. centres: their centroids.
    sizes: (k,). noisy: the clusters that have one of `patches`, in offsets from their centre.
    """

    of_site: Indices
    seeds: Indices
    centres: Sites
    sizes: Indices
    noisy: Indices
    patches: Quadrics


def gather(sites: Sites, noise: Local, dim: int, progress: Progress) -> Clusters:
    """Clusters of about `noise.per_node` sites. Some site must be noisy."""
    seeds, loose = _seeds(sites, noise.per_node), np.flatnonzero(noise.per_node > 1)
    of_site = np.zeros(sites.count, np.intp)
    of_site[seeds] = np.arange(len(seeds))
    centres, sizes = sites.take(seeds), np.ones(len(seeds), np.intp)
    rounds = ROUNDS if len(seeds) < sites.count else 0

    def patches(which: Indices, done: int) -> Quadrics:
        report = span(progress, done / (rounds + 1), (done + 1) / (rounds + 1))
        deviation, plain = noise.deviation[seeds], noise.plain[seeds] & (done == rounds)
        return _fitted(centres, which, sizes, deviation, plain, dim, report)

    for done in range(rounds):
        which, moved = np.flatnonzero(noise.per_node[seeds] > 1), centres.columns.copy()
        moved[:, which] += patches(which, done).project(np.zeros((3, len(which)), np.float32))
        of_site[loose] = sites.take(seeds, moved).nearest(sites.take(loose))
        sizes = np.bincount(of_site, minlength=len(seeds))
        used = sizes > 0
        of_site, seeds, sizes = (np.cumsum(used) - 1)[of_site], seeds[used], sizes[used]
        centres = sites.take(
            seeds, np.array([np.bincount(of_site, x) for x in sites.columns]) / sizes
        )
    noisy = np.flatnonzero(noise.deviation[seeds] > 0)
    return Clusters(of_site, seeds, centres, sizes, noisy, patches(noisy, rounds))


def as_nodes(sites: Sites, clusters: Clusters) -> tuple[Indices, Sites]:
    """The site that stands for each cluster, and the same moved onto the shape.

    Where it was moved, its normal is the fitted one, on the side of its own.
    """
    first, which, patches = clusters.seeds.copy(), clusters.noisy, clusters.patches
    middles = clusters.centres.columns[:, which]
    if len(first) < sites.count:
        first[which] = _representatives(sites, clusters.of_site, which, middles, patches)
    nodes = sites.take(first)
    offsets = (nodes.columns[:, which] - middles).astype(np.float32)
    nodes.columns[:, which] = middles + patches.project(offsets)
    if nodes.normals is not None:
        fitted = patches.normals(offsets)
        nodes.normals[:, which] = fitted * np.sign(dot(fitted, nodes.normals[:, which]))
    return first, nodes


def _seeds(sites: Sites, per_node: Floats) -> Indices:
    """One site in every `per_node`, evenly along the Z-order of each part."""
    order, chance = np.arange(sites.count), 1 / per_node
    part = np.zeros(sites.count, np.intp)
    if sites.part is not None:
        part = np.unique(sites.part, return_inverse=True)[1]
        order = np.argsort(part, kind="stable")
    chance = np.clip(chance, FEWEST_NODES / np.bincount(part)[part], 1)[order]
    passed = np.ceil(np.cumsum(chance * (chance < 1)))
    return np.sort(order[(np.diff(passed, prepend=0) > 0) | (chance == 1)])


def _fitted(
    centres: Sites,
    which: Indices,
    sizes: Indices,
    deviation: Floats,
    plain: Mask,
    dim: int,
    progress: Progress,
) -> Quadrics:
    """A patch around each of the centres `which`, in offsets from it."""
    weights = sizes.astype(np.float32)

    def work(run: Indices, near: Neighbours) -> Quadrics:
        return _robust_fit(near, weights[near.index], deviation[run], dim)

    # Wider patches also even out a real scanner's ripples.
    pieces, wide = [], plain[which]
    for chosen, count, start in [(~wide, MANY, 0), (wide, WIDE, 1 - wide.mean())]:
        if chosen.any():
            report, stage = span(progress, start, start + chosen.mean()), "Averaging out noise"
            pieces += centres.visit(centres, which[chosen], count * dim // 2, work, report, stage)
    return joined(pieces).take(np.argsort(np.argsort(wide, kind="stable")))


def _robust_fit(near: Neighbours, sizes: Floats, deviation: Floats, dim: int) -> Quadrics:
    """Quadrics that a centre's own noise does not sway, and that keep to its own wall."""
    weight = near.real * sizes
    # Weights that fell with the full distance would favour neighbours with the centre's own error.
    tangents = principal_axes(near.offsets - near.offsets.mean(1, keepdims=True), dim)[0]
    along = np.einsum("adn,dkn->akn", tangents, near.offsets)
    square = dot(along, along)
    weight *= np.exp(-TAPER * square / (square.max(0) + TINY))
    patches = fit(near.offsets, weight, dim)[0]
    walls = np.flatnonzero(patches.residual > WALL * deviation)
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
    sites: Sites, of_site: Indices, which: Indices, middles: Floats, patches: Quadrics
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
