"""From a raw cloud to one that the clean operator can take.

Noisy points are clustered, and projected onto their moving least squares surface (Levin, 2003;
Alexa et al., 2003). Unlike there, the support follows the noise that is measured at each place.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.merging import Merged, merge
from ..geometry.search import Sites
from ..support.arrays import Indices, Mask
from ..support.graphs import flags
from ..support.progress import Progress, span
from .averaging import as_nodes, gather
from .noise import Noise, measure
from .outliers import find_outliers, has_outliers
from .probes import Probes

# Fewer points than this cannot show that their residual stays the same over two scales.
FEWEST_POINTS = 200
# Seams and sharp tips may go without a normal.
NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Denoised:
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

    @classmethod
    def untouched(cls, merged: Merged, cloud: Cloud, noise: Noise | None = None) -> "Denoised":
        """The points as they are."""
        nowhere = np.zeros(len(merged.node_of), bool)
        sides = cloud.normals is not None and bool(cloud.normals.any(0).mean() > NEARLY_ALL)
        return cls(merged, cloud, noise, nowhere, nowhere, nowhere, nowhere, sides)


def measured(cloud: Cloud) -> Noise | None:
    """The noise of a curve or a surface in at most three coordinates; else None."""
    if cloud.count < FEWEST_POINTS or not cloud.dim < cloud.ambient <= 3:
        return None
    return measure(Probes(cloud, cloud.dim))


def without(outlier: Mask, noise: Noise) -> tuple[Indices, Noise]:
    """The sites that are no `outlier`, and their noise; all of them, if too few would be left."""
    kept, probes = np.flatnonzero(~outlier), noise.probes
    if not FEWEST_POINTS <= len(kept) < len(outlier):
        return np.arange(len(outlier)), noise
    return kept, measure(Probes(probes.sites.take(kept), probes.dim))


def denoise(merged: Merged, cloud: Cloud, mend: bool, progress: Progress) -> Denoised:
    """Measure the noise. With `mend`, leave out the outliers and average the noisy places."""
    noise = measured(cloud)
    untouched = Denoised.untouched(merged, cloud, noise)
    if noise is None:
        return untouched
    everything = noise.probes.sites
    kept: Indices = np.arange(cloud.count)
    if mend and has_outliers(noise):
        kept, noise = without(find_outliers(noise, span(progress, 0, 0.3)), noise)
    if len(kept) == cloud.count and not noise.noisy.any():
        return untouched

    def at_points(mask: Mask) -> Mask:
        return flags(kept[mask], cloud.count)[merged.node_of]

    local = noise.at_sites()
    noisy, layered = at_points(local.deviation > 0), at_points(local.layered)
    if not mend:
        cloud.raw = bool(noisy.mean() > 0.5)
        return replace(untouched, noisy=noisy, layered=layered)
    nodes = noise.probes.sites
    first: Indices = np.arange(nodes.count)
    of_site = first
    if noisy.any():
        clusters = gather(nodes, local, cloud.dim, span(progress, 0.3))
        of_site, (first, nodes) = clusters.of_site, as_nodes(nodes, clusters)
    cluster_of = np.full(cloud.count, -1)
    cluster_of[kept] = of_site
    left_out = np.flatnonzero(cluster_of < 0)
    if len(left_out):
        cluster_of[left_out] = nodes.nearest(everything.take(left_out))
    fewer, cloud_of_nodes = _as_cloud(nodes, cloud, merged, cluster_of, kept[first])
    cloud_of_nodes.raw = cloud.normals is not None and bool(noisy.mean() > 0.5)
    outlier = ~at_points(np.ones(len(kept), bool))
    between = (merged.node_of != merged.node_of[fewer.first][fewer.node_of]) & ~outlier
    sides = untouched.sides_given
    return Denoised(fewer, cloud_of_nodes, noise, noisy, layered, outlier, between, sides)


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
