"""A scan's points without their noise, their normals, and their outliers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics.noise import projection_findings
from ..errors import InputError
from ..geometry.frames import TINY, dot
from ..geometry.inputs import as_cloud, as_normals
from ..manifold import Manifold
from ..mesh.polygons import Faces, as_triangles
from ..mesh.repair import repaired
from ..mesh.sampling.samples import vertices_of
from ..results import Finding, warnings_of
from ..scan.averaging import as_nodes, gather
from ..scan.creases import sharpened
from ..scan.denoising import measured, without
from ..scan.noise import Noise
from ..scan.normals import vetted_normals
from ..scan.outliers import few_or_evident, find_outliers
from ..support.arrays import Floats, Indices, as_points
from ..support.graphs import flags
from ..support.progress import Progress, span

# In deviations. Noise puts hardly a point further off, so one that seems so is on a detail.
FARTHEST_MOVE = 4.0


@dataclass(frozen=True, eq=False)
class Cleaned:
    """What `clean_up` estimates, with a row per input point.

    points: (n, 3), moved onto the surface where it is noisy. Clean points and outliers stay.
    normals: (n, 3), unit, consistent on each part. An outlier has that of the nearest point.
    outliers: the indices of the points that belong to no surface.
    noise: (n,) the deviation of the noise around each point, as a length; zero where clean.
    warnings: the text of the `findings`, which say why these may be wrong.
    """

    points: Floats
    normals: Floats
    outliers: Indices
    noise: Floats
    warnings: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


def clean_up(
    points: ArrayLike,
    *,
    faces: Faces | None = None,
    normals: ArrayLike | None = None,
    parts: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Cleaned:
    """Denoise a scan of a surface, (n, 3), keeping its edges; orient it; find its outliers.

    The new normals point outwards, or to the side of most of the given `normals`, which may be
    noisy or flipped here and there. Without those, `faces` give them, and so keep the two sides of
    a thin wall apart. `parts` are those of `Manifold`.
    """
    given = as_points(points)
    if given.shape[1] != 3:
        raise InputError(f"The points have shape {given.shape}: give a surface in space, (n, 3).")
    triangles, polygons = as_triangles(faces, given)
    if normals is None and len(triangles):
        normals = vertices_of(repaired(given, triangles, polygons)).normals
    own = None if normals is None else as_normals(normals, given, 2)
    sides = None if own is None else vetted_normals(given, own)
    merged, cloud = as_cloud(given, 2, False, sides, parts)
    count, noise = cloud.count, measured(cloud)
    moves, fitted, deviation = np.zeros((3, count)), np.zeros((3, count)), np.zeros(count)
    kept: Indices = np.arange(count)
    some = kept
    if noise is not None:
        outlier = few_or_evident(find_outliers(noise, span(progress, 0, 0.2)), noise)
        kept, noise = without(outlier, noise)
        found = _denoised(noise, span(progress, 0.2, 0.8))
        moves[:, kept], fitted[:, kept], deviation[kept], some = *found[:3], kept[found[3]]
    cleaned = given + moves.T[merged.node_of] * merged.unit

    # The cells of one point of each cluster say which are neighbours, and which are left alone.
    chosen = merged.first[some]
    m = Manifold(
        cleaned[chosen],
        bandwidth=0,
        noisy=False,
        normals=None if sides is None else sides[chosen],
        parts=None if parts is None else np.asarray(parts)[chosen],
        progress=span(progress, 0.8, 0.95),
    )
    everything = cloud.take(slice(None), cloud.columns + moves)
    nearest = everything.take(some).nearest(everything)
    rough = m.nodes.normals()[m.nodes.of_point[nearest]].T
    turned = np.where(fitted.any(0), fitted * np.where(dot(fitted, rough) < 0, -1, 1), rough)
    turned = turned.T[merged.node_of]
    if own is not None:
        part = m.parts[nearest][merged.node_of]
        turned *= np.where(np.bincount(part, np.sign(dot(turned.T, own.T))) < 0, -1, 1)[part, None]
    # A speck that touches the surface is a flaw in the cells, and no outlier.
    gap = np.linalg.norm(m.points - m.points[m.representative], axis=1)
    adrift = m.nodes.stray & (gap > m.spacing)
    stray = (~flags(kept, count) | adrift[nearest])[merged.node_of]
    cleaned[stray] = given[stray]
    span(progress)(1.0, "Cleaned up")
    rough_places = (f for f in m.findings if f.problem and f.key in ("dimension", "thin"))
    findings = tuple(Finding.warning(finding.key, finding.message) for finding in rough_places)
    if noise is not None:
        findings += tuple(projection_findings(noise))
    deviation = deviation[merged.node_of] * merged.unit
    return Cleaned(
        cleaned, turned, np.flatnonzero(stray), deviation, warnings_of(findings), findings
    )


def _denoised(noise: Noise, progress: Progress) -> tuple[Floats, Floats, Floats, Indices]:
    """Per site: its move, its normal if it has moved, its deviation; then one of each cluster."""
    sites = noise.probes.sites
    moves, normals = np.zeros((2, 3, sites.count))
    deviation = (local := noise.at_sites()).deviation
    if not deviation.any():
        return moves, normals, deviation, np.arange(sites.count)
    clusters = gather(sites, local, 2, span(progress, 0, 0.6))
    patches = sharpened(clusters, deviation[clusters.seeds], span(progress, 0.6))
    moved = np.flatnonzero(flags(clusters.noisy, len(clusters.seeds))[clusters.of_site])
    own = clusters.of_site[moved]
    patches = patches.take(np.searchsorted(clusters.noisy, own))
    offsets = (sites.columns[:, moved] - clusters.centres.columns[:, own]).astype(np.float32)
    step = patches.project(offsets) - offsets
    limit = FARTHEST_MOVE * deviation[moved] / (np.sqrt(dot(step, step)) + TINY)
    moves[:, moved], normals[:, moved] = step * np.minimum(limit, 1), patches.normals(offsets)
    return moves, normals, deviation, as_nodes(sites, clusters)[0]
