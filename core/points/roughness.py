"""How points lie about their neighbours: along lines, in sheets, in layers, or scattered."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Mask
from ..support.progress import Progress
from ..support.threads import each, slices

# Points at which a property of the whole cloud is measured: shares come out within about 0.02.
_PROBES = 1000
# Stretched quads pass for lines among few neighbours, and fingers for solids among many.
_SCALES = (16, 48, 144)
# An axis counts as a dimension where the points spread this far along it, against the longest.
_SPREAD = 0.4
# Four times the six terms of a quadric; and a wider set, to see whether the misfit grows.
_NEAR, _FAR = 24, 96
# The neighbours within about two spacings, which is as far as values leak.
_CLOSE = 16
# In spacings. Below this, scatter does the default operator no harm.
_ROUGH = 0.15
# Noise is the same at both scales. A misfit that comes from the shape at least doubles.
_STEADY = 1.4
# The misfit's mean size over its root mean square is 0.8 for noise, and 1 for two layers.
_NOISE_EVENNESS, _LAYER_EVENNESS = 0.86, 0.92
# Across a right-angled crease, neighbours rise less steeply than this sine of 65 degrees.
_STEEP = 0.9
# Chance does not give a neighbourhood this many times the typical scatter.
_BEYOND_NOISE = 2.5


@dataclass(frozen=True)
class _Fit:
    """A quadric through the neighbours of each of n points. Every array is (n,)."""

    misfit: Floats
    spacing: Floats
    evenness: Floats
    #: The sine of the steepest close neighbour's angle with the surface.
    rise: Floats


def _probes(tree: cKDTree) -> Floats:
    chosen = np.random.default_rng(0).choice(tree.n, min(_PROBES, tree.n), replace=False)
    return tree.data[chosen]


def _frames(tree: cKDTree, centres: Floats, count: int) -> tuple[Floats, Floats]:
    """Neighbours' offsets along their principal axes, longest first, and the spread on each."""
    offsets = tree.data[tree.query(centres, count)[1]] - centres[:, None]
    centred = offsets - offsets.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)
    return offsets @ axes[:, :, ::-1], np.sqrt(np.abs(variances[:, ::-1]))


def _fit(tree: cKDTree, centres: Floats, count: int) -> _Fit:
    local = _frames(tree, centres, count)[0]
    distance = np.linalg.norm(local, axis=2)
    spacing = distance[:, -1] * np.sqrt(np.pi / count)
    x, y, z = np.moveaxis(local, 2, 0) / spacing[:, None]
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    normal = terms @ terms.transpose(0, 2, 1) + 1e-6 * np.eye(6)
    fitted = terms.transpose(0, 2, 1) @ np.linalg.solve(normal, terms @ z[..., None])
    errors = np.abs(z - fitted[..., 0])
    squares = (errors**2).sum(axis=1) + 1e-30
    return _Fit(
        misfit=np.sqrt(squares / (count - 6)) * spacing,
        spacing=spacing,
        evenness=errors.sum(axis=1) / np.sqrt(squares * count),
        rise=(np.abs(local[:, 1:_CLOSE, 2]) / distance[:, 1:_CLOSE]).max(axis=1),
    )


def likely_dimension(tree: cKDTree, expected: int) -> int:
    """1 or 3 if the points look so at every scale, or at some scale as `expected`; else 2."""
    scales = [k for k in _SCALES if 4 * k <= tree.n] or [min(max(tree.n // 4, 3), tree.n)]
    spreads = np.array([_frames(tree, _probes(tree), k)[1] for k in scales])
    dimensions = (spreads > _SPREAD * spreads[..., :1]).sum(axis=2)
    for dimension in (1, 3):
        looks_so = (dimensions == dimension).mean(axis=1) > 2 / 3
        if looks_so.all() or (expected == dimension == 1 and looks_so.any()):
            return dimension
    return 2


def noise_level(tree: cKDTree) -> float:
    """A surface's scatter along its normal, in spacings; 0 if too little to matter."""
    if tree.n < 2 * _FAR:
        return 0.0
    near, far = (_fit(tree, _probes(tree), count) for count in (_NEAR, _FAR))
    level = near.misfit / near.spacing
    noisy = (level > _ROUGH) & (far.misfit < _STEADY * near.misfit)
    noisy &= far.evenness < _NOISE_EVENNESS
    return float(np.median(level[noisy])) if noisy.mean() > 1 / 3 else 0.0


def irregular(tree: cKDTree, noise: float, progress: Progress) -> tuple[Mask, Mask]:
    """Where a surface is rough; and where it lies in layers or turns back within a spacing or two.

    With `noise`, the second counts only what is well beyond that scatter.
    """
    if tree.n < 2 * _NEAR:
        return np.zeros(tree.n, bool), np.zeros(tree.n, bool)

    def work(piece: slice) -> Mask:
        fit = _fit(tree, tree.data[piece], _NEAR)
        level = fit.misfit / fit.spacing
        rough = level > _ROUGH
        folded = rough & (fit.rise > _STEEP)
        layered = (level > _ROUGH / 2) & (fit.evenness > _LAYER_EVENNESS)
        return np.array([rough, (folded | layered) & (level > _BEYOND_NOISE * noise)])

    rough, thin = np.hstack(each(work, slices(tree.n, 4096), progress, "Looking for thin places"))
    return rough, thin
