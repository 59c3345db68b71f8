"""Shape analysis from the modes: signatures, Shape-DNA, segmentation and low-pass filtering."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.spatial import cKDTree

from ..errors import InputError
from ..geometry.refinement import Refinement
from ..manifold import Manifold, as_refined
from ..results import Spectrum
from ..support.arrays import Floats, Indices, Mask, as_count, as_floats, as_positive
from ..support.dense import product
from ..support.limits import require_memory
from .diffusion import as_columns, nearest_in, part_means

#: An eigenvalue under this share of the largest is a part's constant, zero but for rounding.
ZERO = 1e-12
#: A part under this share of the largest one's volume gets no segment of its own.
MINOR_PART = 0.01
#: k-means is run from this many seedings, on a sample of at most this many points.
SEEDINGS, SAMPLE = 8, 20_000
LLOYD_STEPS = 100


def heat_kernel_signature(spectrum: Spectrum, times: ArrayLike | None = None) -> Floats:
    """The heat left at each point after each of `times`: sum of exp(-lambda t) phi^2.

    Returns (n, len(times)). Times are squared lengths; the default is 16 from `signature_times`.
    Sun, Ovsjanikov and Guibas, 2009.
    """
    times = signature_times(spectrum, 16) if times is None else _series(times, "The times")
    if (times < 0).any():
        raise InputError("A time is negative: give times of at least 0.")
    values = np.where(_waves(spectrum, 0), spectrum.values, 0.0)
    return _filtered(spectrum, np.exp(-np.outer(values, times)))


def signature_times(spectrum: Spectrum, count: int) -> Floats:
    """Log-spaced times, from where the last mode has decayed to 1e-4 to where the first has."""
    values = spectrum.values[_waves(spectrum, 1)]
    return np.log(1e4) * np.exp(-_spread(np.log(values[-1]), np.log(values[0]), count))


def wave_kernel_signature(
    spectrum: Spectrum, energies: ArrayLike | None = None, width: float | None = None
) -> Floats:
    """Where a particle of each energy is likely to be: a mean of phi^2 over a band of modes.

    Returns (n, len(energies)); each column integrates to one. An energy is a log eigenvalue, and
    the band a Gaussian of deviation `width` about it. The defaults are 16 energies from
    `signature_energies`, and 7% of the spectrum's range. Aubry, Schlickewei and Cremers, 2011.
    """
    waves = _waves(spectrum, 1)
    logs = np.log(spectrum.values[waves])
    if energies is None:
        energies = signature_energies(spectrum, 16)
    # The floor keeps a band from splitting an eigenvalue that only rounding has split.
    width = max(0.07 * np.ptp(logs), 0.05) if width is None else as_positive(width, "width")
    exponents = (logs[:, None] - _series(energies, "The energies")) ** 2
    bands = np.zeros((len(waves), exponents.shape[1]))
    bands[waves] = np.exp((exponents.min(axis=0) - exponents) / width / (2 * width))
    return _filtered(spectrum, bands / bands.sum(axis=0))


def signature_energies(spectrum: Spectrum, count: int) -> Floats:
    """Evenly spaced log eigenvalues, two default band widths inside the spectrum's ends."""
    low, high = np.log(spectrum.values[_waves(spectrum, 1)][[0, -1]])
    return _spread(low + 0.14 * (high - low), high - 0.14 * (high - low), count)


def shape_dna(manifold: Manifold, spectrum: Spectrum) -> Floats:
    """The non-zero eigenvalues that the shape would have at unit length, area or volume.

    They do not change when the shape is moved, scaled, or bent without stretching.
    Reuter, Wolter and Peinecke, 2006.
    """
    _with_samples(manifold, spectrum)
    return spectrum.values[_waves(spectrum, 1)] * manifold.weights.sum() ** (2 / manifold.dim)


def shape_distance(first: ArrayLike, second: ArrayLike) -> float:
    """The root mean square of the log ratios of two Shape-DNAs, over their common length.

    0.01 means that the eigenvalues differ by about 1%. Ratios keep the high modes, which are the
    largest and the least accurate, from outweighing the rest.
    """
    a, b = _series(first, "The first Shape-DNA"), _series(second, "The second Shape-DNA")
    if min(a.min(), b.min()) <= 0:
        raise InputError("A Shape-DNA holds only positive numbers: make it with shape_dna().")
    common = min(len(a), len(b))
    return float(np.sqrt(np.mean((np.log(a[:common]) - np.log(b[:common])) ** 2)))


def low_pass(manifold: Manifold, spectrum: Spectrum, values: ArrayLike | None = None) -> Floats:
    """The least-squares fit of the modes to `values`, (n,) or (n, c); by default to the points.

    Each part keeps its mean, so the result moves with the shape.
    """
    m, vertices, vectors = _with_samples(manifold, spectrum)
    field = manifold.points if values is None else values
    columns = vertices.lift(as_columns(field, vertices.count))
    parts, weights = m.parts, m.weights
    require_memory(4 * vectors.nbytes, "The filter", "Use fewer modes.")
    base, waves = part_means(columns, parts, weights), vectors[:, _waves(spectrum, 1)]
    waves -= part_means(waves, parts, weights)
    weighted = waves.T * weights
    amounts = linalg.lstsq(product(weighted, waves), product(weighted, columns - base), 1e-10)[0]
    return (base + product(waves, amounts))[: vertices.count].reshape(np.shape(field))


def flattened_parts(m: Manifold, spectrum: Spectrum) -> Mask:
    """Per part, whether it has too few of the modes for `low_pass` to keep its dimensions."""
    # Modes have unit norm, so this counts each part's.
    owned = np.bincount(m.parts, m.weights * (spectrum.vectors**2).sum(axis=1))
    return np.asarray((owned < m.dim + 1.5) & (np.arange(len(owned)) != owned.argmax()))


def segment(manifold: Manifold, spectrum: Spectrum, count: int) -> Indices:
    """A label from 0 to `count` - 1 for each point, the largest segment first.

    Separate parts come apart first; then k-means on the lowest modes splits off limbs and
    lobes. A part that gets no segment of its own joins the nearest one. The spectrum needs
    `count` modes, and one more for each such part.
    """
    m, vertices, vectors = _with_samples(manifold, spectrum)
    count = as_count(count, "The number of segments")
    weights, parts = m.weights, m.parts
    volumes = np.bincount(parts, weights)
    major = np.argsort(-volumes, kind="stable")[:count]
    major = major[volumes[major] >= MINOR_PART * volumes.max()]
    inside = np.isin(parts, major)

    energy = np.einsum("n,nk,nk->k", weights * inside, vectors, vectors)
    usable = np.flatnonzero(_waves(spectrum, 0) & (energy > 0.5))
    if len(usable) < count - len(major):
        needed = len(spectrum.values) + count - len(major) - len(usable)
        raise InputError(
            f"{count} segments need at least {needed} modes on this shape, and there are "
            f"{len(spectrum.values)}. Find more modes, or ask for fewer segments."
        )
    modes = vectors[np.ix_(inside, usable[: count - len(major)])]
    # Further apart than any two points of one part, so that no segment spans two.
    apart = 10 * (np.linalg.norm(np.ptp(modes, axis=0)) or 1.0) * (parts[inside, None] == major)

    labels = np.empty(len(parts), np.intp)
    labels[inside] = _k_means(np.hstack([modes, apart]), weights[inside], count)
    labels = labels[nearest_in(m.points, parts, inside)]
    return np.argsort(np.argsort(-np.bincount(labels, weights), kind="stable"))[
        labels[: vertices.count]
    ]


def _k_means(features: Floats, weights: Floats, count: int) -> Indices:
    """Weighted k-means, the best of several k-means++ seedings."""
    rng = np.random.default_rng(0)
    sample, shares = features, weights
    if len(features) > SAMPLE:
        sample = features[rng.choice(len(features), SAMPLE, p=weights / weights.sum())]
        shares = np.ones(SAMPLE)
    trials = [_lloyd(sample, shares, _seeds(sample, shares, count, rng)) for _ in range(SEEDINGS)]
    centres = min(trials, key=lambda trial: trial[0])[1]
    return cKDTree(centres).query(features)[1]


def _seeds(features: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    seeds, gaps = [], np.full(len(features), np.inf)
    odds = weights
    for _ in range(count):
        if not odds.any():
            raise InputError(f"The modes do not tell {count} segments apart. Ask for fewer.")
        seeds.append(features[rng.choice(len(features), p=odds / odds.sum())])
        gaps = np.minimum(gaps, ((features - seeds[-1]) ** 2).sum(axis=1))
        odds = weights * gaps
    return np.array(seeds)


def _lloyd(features: Floats, weights: Floats, centres: Floats) -> tuple[float, Floats]:
    """The cost and the centres that Lloyd's iteration settles on."""
    rows, previous = np.arange(len(features)), None
    for _ in range(LLOYD_STEPS):
        labels = ((centres**2).sum(axis=1) - product(features, 2 * centres.T)).argmin(axis=1)
        if previous is not None and np.array_equal(labels, previous):
            break
        previous = labels
        members = sparse.csr_matrix((weights, (labels, rows)), (len(centres), len(rows)))
        totals = np.bincount(labels, weights, len(centres))[:, None]
        np.divide(members @ features, totals, out=centres, where=totals > 0)
    return float(weights @ ((features - centres[labels]) ** 2).sum(axis=1)), centres


def _waves(spectrum: Spectrum, least: int) -> np.ndarray:
    """Which modes have a non-zero eigenvalue; there must be `least` of them."""
    if not isinstance(spectrum, Spectrum):
        raise InputError(
            f"The spectrum is of type {type(spectrum).__name__}: give what eigenpairs() returns."
        )
    waves = spectrum.values > ZERO * spectrum.values.max()
    if waves.sum() < least:
        raise InputError(
            f"All {len(waves)} modes are constant, one for each separate part of the shape. "
            "Find more modes, or delete the stray parts."
        )
    return waves


def _with_samples(manifold: Manifold, spectrum: Spectrum) -> tuple[Manifold, Refinement, Floats]:
    """`as_refined`, and the modes at all its points: linear between the vertices, if not kept."""
    _waves(spectrum, 0)
    (m, vertices), vectors, kept = as_refined(manifold), spectrum.vectors, spectrum.at_samples
    if len(vectors) != vertices.count:
        raise InputError(
            f"The modes have {len(vectors)} rows and the manifold "
            f"{vertices.count} points. Give the modes of this manifold."
        )
    if kept is not None and kept.shape == (vertices.added, vectors.shape[1]):
        return m, vertices, np.vstack([vectors, kept])
    return m, vertices, vertices.lift(vectors)


def _series(values: ArrayLike, name: str) -> Floats:
    array = np.atleast_1d(as_floats(values, name))
    if array.ndim != 1 or not len(array):
        raise InputError(f"{name} must be one flat list of at least one number.")
    return array


def _spread(first: float, last: float, count: int) -> Floats:
    return np.linspace(first, last, count) if count > 1 else np.array([(first + last) / 2])


def _filtered(spectrum: Spectrum, filters: Floats) -> Floats:
    size = spectrum.vectors.nbytes + 8 * len(spectrum.vectors) * filters.shape[1]
    require_memory(size, "The signature", "Ask for fewer scales.")
    return product(spectrum.vectors**2, filters)
