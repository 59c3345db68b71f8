"""Whether bare points lie along a curve, on a surface or in a volume."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.cloud import Cloud
from ..geometry.merging import merge
from ..geometry.quadrics import look
from ..geometry.search import Neighbours
from ..support.arrays import Floats, as_points
from ..support.dense import eigh_each
from .denoising import measured
from .noise import Noise
from .probes import THIN
from .rows import HOLLOW

# Shares come out within about 0.03 at this many points.
PROBES = 300
# Stretched quads pass for lines among few neighbours, and fingers for solids among many.
SCALES = (16, 48, 144)
# This many neighbours lie along a curve, even where it is wound into a tight coil.
ALONG_A_CURVE = 6
# An axis counts as a dimension where the points spread this far along it, against the longest.
SPREAD = 0.4
# This share of the points must agree.
CLEAR = 2 / 3
# Fewer points than this say nothing.
FEWEST = 16


def clear_dimension(points: ArrayLike) -> int:
    """1 or 3 where the points clearly sample a curve or fill a volume; else 2."""
    array = as_points(points)
    if array.shape[1] > 3 or len(array) < FEWEST:
        return min(array.shape[1], 2)
    cloud = Cloud(merge(array, None), 2, False, None)
    return likely_dimension(cloud, 2, lambda: measured(cloud)) if cloud.count >= FEWEST else 2


def likely_dimension(cloud: Cloud, expected: int, noise: Callable[[], Noise | None]) -> int:
    """1 or 3 if the points look so at every scale, or at some scale as `expected`; else 2.

    A thick surface and far-apart scan lines look so too, so their `noise` has the last word.
    """
    scales = [k for k in SCALES if 4 * k <= cloud.count] or [max(cloud.count // 4, 3)]
    probes = cloud.take(np.random.default_rng(0).permutation(cloud.count)[:PROBES])
    near = cloud.around(probes, scales[-1])
    dimensions = np.array([_dimensions(near.within(slice(k))) for k in scales])
    curve, solid = ((dimensions == dim).mean(axis=1) > CLEAR for dim in (1, 3))
    closest = _dimensions(near.within(slice(ALONG_A_CURVE + 1))) == 1
    if expected == 1 and (curve.any() or closest.mean() > (1 + CLEAR) / 2):
        return 1
    wire = curve[-1] and _fills_its_tube(near)
    if not curve.all() and not solid.all() and not wire:
        return 2
    found = noise() if expected == 2 else None
    if found is not None and found.noisy.mean() - found.swamped > 0.5:
        return 2
    return 3 if solid.all() else 1


def _fills_its_tube(near: Neighbours) -> bool:
    """Whether the points scatter about a curve, and lie neither in a flat strip nor on a tube."""
    thickness = np.median(look(near.within(slice(SCALES[0])), 2).thickness)
    return bool(thickness > THIN / 2 and np.median(look(near, 1).evenness) < HOLLOW)


def _dimensions(near: Neighbours) -> Floats:
    """Along how many axes each neighbourhood spreads."""
    offsets = near.offsets * near.real
    around = (offsets - offsets.sum(1, keepdims=True) / near.real.sum(0)) * near.real
    variances = eigh_each(np.einsum("akn,bkn->nab", around, around))[0]
    return np.asarray((variances > SPREAD**2 * variances[:, -1:]).sum(axis=1))
