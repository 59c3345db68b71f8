"""From a raw cloud to one that the clean operator can take."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Indices, Mask
from ...support.progress import Progress, span
from ..merging import Merged, merge
from ..neighborhoods import Cloud
from .averaging import average
from .noise import Noise, measure
from .probes import Probes
from .sites import Sites
from .strays import find_outliers, has_outliers

# Fewer points than this cannot show that their misfit stays the same over two scales.
FEWEST_POINTS = 200
# Seams and sharp tips may go without a normal.
NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Settled:
    """The nodes to solve on, and what was found on the way. Masks are over the input points.

    noise: None where it cannot be measured. noisy: the points in noisy places.
    outlier: those left out. between: those that lie beside their node's own point.
    sides_given: whether the caller's normals cover nearly all the points.
    """

    merged: Merged
    cloud: Cloud
    noise: Noise | None
    noisy: Mask
    layered: Mask
    outlier: Mask
    between: Mask
    sides_given: bool


def measured(cloud: Cloud) -> Noise | None:
    """The noise of a curve or a surface in at most three coordinates; else None."""
    if cloud.count < FEWEST_POINTS or not cloud.dim < cloud.ambient <= 3:
        return None
    return measure(Probes(Sites.of(cloud), cloud.dim))


def settle(merged: Merged, cloud: Cloud, mend: bool, progress: Progress) -> Settled:
    """Measure the noise. With `mend`, leave out the outliers and average the noisy places."""
    nowhere, noise = np.zeros(len(merged.node_of), bool), measured(cloud)
    sides = cloud.normals is not None and bool(cloud.normals.any(0).mean() > NEARLY_ALL)
    untouched = Settled(merged, cloud, noise, nowhere, nowhere, nowhere, nowhere, sides)
    if noise is None:
        return untouched
    everything, kept = noise.probes.sites, np.arange(cloud.count)
    if mend and has_outliers(noise):
        sound = np.flatnonzero(~find_outliers(noise, span(progress, 0, 0.3)))
        if FEWEST_POINTS <= len(sound) < cloud.count:
            kept, noise = sound, measure(Probes(everything.take(sound), cloud.dim))
    if len(kept) == cloud.count and not noise.noisy.any():
        return untouched

    def at_points(mask: Mask) -> Mask:
        full = np.zeros(cloud.count, bool)
        full[kept] = mask
        return full[merged.node_of]

    probe, near = noise.probe_of_sites()
    noisy, layered = at_points(noise.noisy[probe] & near), at_points(noise.layered[probe] & near)
    if not mend:
        return replace(untouched, noisy=noisy, layered=layered)
    sites, per_node = noise.probes.sites, np.where(near, noise.per_node[probe], 1)
    clusters = average(
        sites, noise.deviation[probe] * near, per_node, cloud.dim, span(progress, 0.3)
    )
    nodes = sites.take(clusters.first, clusters.columns)
    nodes.normals = clusters.normals
    cluster_of = np.full(cloud.count, -1)
    cluster_of[kept] = clusters.of_site
    left_out = np.flatnonzero(cluster_of < 0)
    if len(left_out):
        cluster_of[left_out] = nodes.nearest(everything.take(left_out))
    fewer, cloud_of_nodes = _as_cloud(nodes, cloud, merged, cluster_of, kept[clusters.first])
    outlier = ~at_points(np.ones(len(kept), bool))
    between = (merged.node_of != merged.node_of[fewer.first][fewer.node_of]) & ~outlier
    return Settled(fewer, cloud_of_nodes, noise, noisy, layered, outlier, between, sides)


def _as_cloud(
    nodes: Sites, cloud: Cloud, merged: Merged, cluster_of: Indices, first: Indices
) -> tuple[Merged, Cloud]:
    """The averaged `nodes` in place of `merged` and its `cloud`."""
    parts = None if nodes.part is None else np.unique(nodes.part, return_inverse=True)[1]
    again = merge(nodes.columns[: cloud.ambient].T, parts)
    fewer = Merged(
        again.points,
        again.unit * merged.unit,
        again.node_of[cluster_of[merged.node_of]],
        merged.first[first[again.first]],
        again.tree,
    )
    normals = None if nodes.normals is None else nodes.normals.T[again.first]
    return fewer, Cloud(fewer, cloud.dim, False, normals)
