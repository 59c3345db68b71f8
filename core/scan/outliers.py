"""Outliers: points that belong to no surface.

Where a surface is well sampled, `find_outliers` takes those that hover off a robust quadric through
their neighbours. What is left, and all of sparse photogrammetry, has no quadric to go by: there
`find_dust` asks the Voronoi cells, before a cloud of strays forms a huge surface of its own.
"""

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.frames import TINY, dot
from ..geometry.quadrics import fit, look
from ..geometry.search import Neighbours
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import pattern
from ..support.progress import Progress, span
from ..support.threads import thread_count
from .noise import Noise
from .probes import FEW, THIN

# A point is lonely if this neighbour is this many times as far as usual, noise aside. Among
# random points, about one in a million is.
RANK, LONELY = 8, 1.9
# A scan has outliers if this many probes, and this share of them, stand out.
SEEN, SEEN_SHARE = 3, 0.004
# Noise leaves about one point in 100,000 this many deviations off.
FAR = 4.5
# In spacings. A point nearer to the surface than this does no harm.
HARMLESS = 0.4
# The patch that judges a point runs through this many others.
NEIGHBOURS = 24
# Outliers are told from coarse places only where this share of the probes sees a smooth surface,
# and among this many points.
WELL_SAMPLED, FEWEST_POINTS = 0.7, 1000
# A patch of a sparse but sound place is thinner than this, and its own point as near to it.
SOUND = 0.12
# Only points this many times sparser than the median can be dust.
SPARSE = 4.0
# On coarse parts of real meshes, over 75% of neighbours agree; among strays, about 40%.
COHERENT = 0.7
# Each round judges a point without the neighbours that the last one found to be dust.
ROUNDS = 4


def has_outliers(noise: Noise) -> bool:
    """Whether enough probes stand out to make a search of all the points worth its time."""
    probes, many = noise.probes, noise.probes.many
    reach, enough = probes.near.distance[RANK], max(SEEN, SEEN_SHARE * probes.count)
    hovering = (many.first > 2 * FAR) & (many.first * many.residual > 2 * HARMLESS * many.step)
    sparse = reach > LONELY * np.quantile(probes.typical(reach), 0.05)
    if (sparse | hovering).sum() < enough or probes.sites.count < FEWEST_POINTS:
        return False
    good = _good(noise)
    if good.mean() < WELL_SAMPLED:
        return False
    lonely = reach > _loneliness(noise, good)
    if lonely.any():
        adrift = lonely & ~_in_sheet(probes.near.within(slice(1, FEW + 1)), probes.dim)
        # Where many lonely points lie in the surface, the rest are its coarse places too.
        lonely = adrift & (adrift.sum() > WELL_SAMPLED * lonely.sum())
    return bool((lonely | hovering).sum() >= enough)


def few_or_evident(outlier: Mask, noise: Noise) -> Mask:
    """`outlier`, unless they are many though the probes saw none: those are coarse places."""
    return outlier & (outlier.mean() < 2 * SEEN_SHARE or has_outliers(noise))


def find_outliers(noise: Noise, progress: Progress) -> Mask:
    """Which of the probes' sites are outliers."""
    probes, sites, good = noise.probes, noise.probes.sites, _good(noise)
    if not good.any():
        return np.zeros(sites.count, bool)
    nearest = probes.at.nearest(sites)
    reach = sites.tree.query(sites.rows, [RANK + 1], workers=thread_count())[0][:, 0]
    lonely = reach > _loneliness(noise, good)[nearest]
    core, deviation = np.flatnonzero(~lonely), noise.deviation[nearest]
    if len(core) <= NEIGHBOURS:
        return np.zeros(sites.count, bool)

    def off_core(run: Indices, near: Neighbours) -> Mask:
        return _hovers(near.within(slice(1, None)), deviation[run], lonely[run], probes.dim)

    # Where noise exceeds the spacing, a patch of a few points tells nothing, nor is one needed.
    judged, stray = np.flatnonzero(noise.level[nearest] < 1), lonely.copy()
    if len(judged):
        found = sites.take(core).visit(
            sites, judged, NEIGHBOURS + 1, off_core, span(progress), "Looking for outliers"
        )
        stray[judged] = np.concatenate(found)
    return stray


def find_dust(cloud: Cloud, owner: Indices, to: Indices) -> Mask:
    """Sparse nodes whose Voronoi neighbours, `to`, neither list them nor share their plane."""
    count = cloud.count
    sparse = cloud.spacing > SPARSE * np.median(cloud.spacing)
    dust = np.zeros(count, bool)
    if not sparse[owner].any():
        return dust
    rows = np.flatnonzero(sparse[owner] | sparse[to])
    listed = pattern(owner[rows], to[rows], (count, count))
    rows = rows[sparse[owner[rows]]]
    owner, to = owner[rows], to[rows]
    mutual = np.asarray(listed[to, owner]).ravel() > 0
    agreement = mutual * cloud.level_at(to, cloud.offsets(owner, to))
    sides = np.bincount(owner, minlength=count)
    for _ in range(ROUNDS):
        own = np.bincount(owner, agreement * ~dust[to], count)
        score = (own + listed @ own / 2) / np.maximum(sides + listed @ sides / 2, 1)
        dust |= sparse & (np.maximum(score, own / np.maximum(sides, 1) - 0.1) < COHERENT)
    return dust


def _good(noise: Noise) -> Mask:
    """The probes that lie in a smooth or a noisy surface."""
    probes = noise.probes
    reach = probes.near.distance[RANK]
    smooth = probes.typical(probes.many.thickness) < THIN * (0.5 + 0.5 * noise.noisy)
    return np.asarray(smooth | ((noise.level > 3 * THIN) & (reach < 4 * noise.deviation)))


def _loneliness(noise: Noise, good: Mask) -> Floats:
    """Per probe, how far a lonely point's neighbour `RANK` is, by the nearest good probe."""
    probes, chosen = noise.probes, np.flatnonzero(good)
    usual = np.median(probes.near.distance[RANK][probes.others], axis=0)
    limit = LONELY * usual + 2 * noise.deviation
    return np.asarray(limit[chosen[probes.at.take(chosen).nearest(probes.at)]])


def _hovers(near: Neighbours, deviation: Floats, lonely: Mask, dim: int) -> Mask:
    """Whether each centre is off the patch of its neighbours, or, if lonely, beyond it."""
    patches, squares = fit(near.offsets, near.real, dim)
    # Other outliers among the neighbours must not widen the tolerance.
    scale = 2.2 * np.median(squares, axis=0) + TINY
    patches, squares = fit(near.offsets, near.real / (1 + squares / (4 * scale)) ** 2, dim)
    residual = np.maximum(np.sqrt(2.9 * np.median(squares, axis=0)), deviation)
    origin = np.zeros((3, 1, len(residual)), np.float32)
    off, aside = patches.residuals(origin)[:, 0], patches.local(origin)[:dim, 0]
    spacing = patches.spread[0] * np.sqrt(4 * np.pi / NEIGHBOURS)
    # A point across a crease is off the patch too, but so are its closest neighbours.
    alone = np.sqrt(np.sort(squares[:4], axis=0)[2]) < np.sqrt(dot(off, off)) / 3
    hovering = (dot(off, off) > np.maximum(FAR * residual, HARMLESS * spacing) ** 2) & (
        alone | lonely
    )
    return np.asarray(hovering | (lonely & (dot(aside, aside) > (3 * patches.spread[0]) ** 2)))


def _in_sheet(near: Neighbours, dim: int) -> Mask:
    """Whether the neighbours form a thin patch that passes through the centre."""
    seen = look(near, dim)
    off = seen.patches.residuals(np.zeros((3, 1, len(seen.reach)), np.float32))[:, 0]
    size = 2 * seen.patches.spread[0]
    return np.asarray(np.maximum(seen.residual, np.sqrt(dot(off, off)) / 2) < SOUND * size)
