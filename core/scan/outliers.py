"""Outliers of a scan: points that hover off the surface that the others sample."""

import numpy as np

from ..geometry.frames import TINY, dot
from ..geometry.quadrics import fit
from ..geometry.sites import Around, Sites
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags
from ..support.progress import Progress, span
from ..support.threads import thread_count
from .noise import Noise
from .probes import FEW, REGION, THIN, look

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

    def off_core(run: Indices, near: Around) -> Mask:
        return _hovers(near.within(slice(1, None)), deviation[run], lonely[run], probes.dim)

    # Where noise exceeds the spacing, a patch of a few points tells nothing, nor is one needed.
    judged, stray = np.flatnonzero(noise.level[nearest] < 1), lonely.copy()
    if len(judged):
        found = sites.take(core).visit(
            sites, judged, NEIGHBOURS + 1, off_core, span(progress), "Looking for outliers"
        )
        stray[judged] = np.concatenate(found)
    suspects = np.flatnonzero(stray & lonely)
    if len(suspects):
        stray[suspects] = ~_sparse_but_sound(sites, suspects, probes.dim)
    return stray


def _good(noise: Noise) -> Mask:
    """The probes that lie in a smooth or a noisy surface."""
    probes = noise.probes
    reach = probes.near.distance[RANK]
    good = ((noise.level > 3 * THIN) & (reach < 4 * noise.deviation)) | (
        probes.typical(probes.many.thickness) < THIN * (0.5 + 0.5 * noise.noisy)
    )
    # Outliers have probes too, but few alike in density.
    alike = np.abs(np.log((reach[probes.others] + TINY) / (reach + TINY))) < np.log(LONELY)
    rank, probe = np.nonzero(good & good[probes.others] & alike)
    group = components(probe, probes.others[rank, probe], probes.count)
    return np.asarray(good & (np.bincount(group)[group] >= REGION) & (alike.mean(0) > 0.3))


def _loneliness(noise: Noise, good: Mask) -> Floats:
    """Per probe, how far a lonely point's neighbour `RANK` is, by the nearest good probe."""
    probes, chosen = noise.probes, np.flatnonzero(good)
    usual = np.median(probes.near.distance[RANK][probes.others], axis=0)
    limit = LONELY * usual + 2 * noise.deviation
    return np.asarray(limit[chosen[probes.at.take(chosen).nearest(probes.at)]])


def _hovers(near: Around, deviation: Floats, lonely: Mask, dim: int) -> Mask:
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


def _in_sheet(near: Around, dim: int) -> Mask:
    """Whether the neighbours form a thin patch that passes through the centre."""
    seen = look(near, dim)
    off = seen.patches.residuals(np.zeros((3, 1, len(seen.reach)), np.float32))[:, 0]
    size = 2 * seen.patches.spread[0]
    return np.asarray(np.maximum(seen.residual, np.sqrt(dot(off, off)) / 2) < SOUND * size)


def _sparse_but_sound(sites: Sites, suspects: Indices, dim: int) -> Mask:
    """Which suspects lie in a sheet with others of their kind, as the far end of a scan does."""

    def work(run: Indices, near: Around) -> Indices:
        near = near.within(slice(1, None))
        return np.vstack([_in_sheet(near, dim), near.index])

    found = np.hstack(sites.visit(sites, suspects, FEW + 1, work))
    flat, index = flags(suspects[found[0] > 0], sites.count), found[1:]
    fellows = flags(suspects, sites.count)[index].sum(0)
    sound = flags(suspects[(fellows >= 3) & (flat[index].sum(0) > 0.5 * fellows)], sites.count)
    rank, own = np.nonzero((sound & flat)[suspects] & (sound & flat)[index])
    group = components(suspects[own], index[rank, own], sites.count)
    large = np.bincount(group)[group] >= NEIGHBOURS
    return np.asarray(sound[suspects] & (large[index].sum(0) > 0.5 * fellows))
