"""Flat maps of patches, as complex numbers.

Lengths are kept by the local-global method of Liu, Zhang, Xu, Gotsman and Gortler (2008), from the
smoothest field of directions (Knöppel et al., 2013), which is exact on whatever unrolls. Angles are
kept by the spectral conformal map (Mullen et al., 2008), or with pins by least squares (Lévy et
al., 2002). Sums over pairs of points take the place of those over triangles.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ...solvers.direct import checked_factors
from ...support.arrays import Complexes, Floats, Mask, Sparse
from ...support.graphs import flags
from ...support.progress import Progress
from .descent import descend
from .patches import Patches, direction

#: Steps of inverse iteration for the directions, and from there for the conformal map.
DIRECTION_STEPS, CONFORMAL_STEPS = 8, 3
#: Keeping lengths ends when nothing moves by this share of the size, or after so many steps.
TOLERANCE, MOST_STEPS = 1e-5, 50

Solve = Callable[[Complexes], Complexes]


def unrolled(patches: Patches) -> Complexes:
    """A first map, which is nowhere mirrored as a whole."""
    field = np.exp(2j * np.pi * np.random.default_rng(0).random(len(patches.nodes)))
    field = _lowest(patches, patches.connection, field, DIRECTION_STEPS, centred=False)
    solve = _holding(patches, patches.stiffness, _anchors(patches, np.zeros(len(field), bool)))
    return solve(patches.moments.conj().T @ direction(field).conj() / 2, 0 * field)


def keeping_lengths(
    patches: Patches, start: Complexes, pinned: Mask, progress: Progress
) -> Complexes:
    """The map nearest to a turn at every node. The `pinned` nodes stay as at the `start`."""
    held, back = _anchors(patches, pinned), (patches.moments.conj().T / 2).tocsr()
    solve = _holding(patches, patches.stiffness, held)
    # The pins may be far from their neighbours, so the first step is a plain one.
    found = solve(back @ direction(patches.moments @ start), start)

    def energy(pairs: Floats) -> tuple[float, Floats]:
        flat = pairs.view(complex)
        turns, pushed = patches.moments @ flat, patches.stiffness @ flat
        value = (flat.conj() * pushed).real.sum() - np.abs(turns).sum()
        return float(value) / 2, (pushed - back @ direction(turns)).view(float)

    def correction(gradient: Floats) -> Floats:
        return solve(gradient.view(complex), 0 * start).view(float)

    tolerance = TOLERANCE * float(patches.sizes.max()) ** 0.5
    for done, pairs in enumerate(
        descend(energy, correction, found.view(float), MOST_STEPS, tolerance)
    ):
        progress(done / MOST_STEPS, "Keeping lengths")
        found = pairs.view(complex)
    return found


def keeping_angles(patches: Patches, start: Complexes, pinned: Mask) -> Complexes:
    """The map nearest to a turn and a scale at every node. Free patches keep their area."""
    moments = patches.moments
    matrix = (
        patches.stiffness - moments.conj().T @ sp.diags(0.5 / patches.spread) @ moments
    ).tocsr()
    pins = np.bincount(patches.patch, pinned)[patches.patch]
    flat = start
    if (pins < 2).any():
        free = at_true_size(patches, _lowest(patches, matrix, start, CONFORMAL_STEPS, centred=True))
        free *= direction(patches.mean(free.conj() * start))
        shift = patches.mean((start - free) * pinned) / np.maximum(
            patches.mean(1.0 * pinned).real, 1e-300
        )
        flat = np.where(pins < 2, free + shift, start)
    return _holding(patches, matrix, pinned | (pins < 2))(0 * flat, flat)


def at_true_size(patches: Patches, flat: Complexes) -> Complexes:
    """Each patch about its middle, and scaled to the area that it has on the surface."""
    p, q = patches.derivatives(flat)
    growth = patches.mean(np.abs(np.abs(p) ** 2 - np.abs(q) ** 2)).real
    return np.asarray((flat - patches.mean(flat)) / np.sqrt(np.where(growth > 0, growth, 1)))


def _anchors(patches: Patches, pinned: Mask) -> Mask:
    """The pinned nodes, and one of each patch that has none."""
    first = flags(np.unique(patches.patch, return_index=True)[1], len(patches.patch))
    return pinned | (first & (np.bincount(patches.patch, pinned) == 0)[patches.patch])


def _lowest(
    patches: Patches, matrix: Sparse, start: Complexes, steps: int, centred: bool
) -> Complexes:
    """Each patch's lowest eigenvector, by inverse iteration; if `centred`, beside the constant."""
    shares = patches.areas / patches.sizes[patches.patch]
    solve, found = _factors(matrix + sp.diags(1e-6 * shares), patches.points), start
    for _ in range(steps):
        found = solve(shares * (found - centred * patches.mean(found)))
        found = found - centred * patches.mean(found)
        found /= np.sqrt(patches.mean(np.abs(found) ** 2).real) + 1e-300
    return found


def _holding(
    patches: Patches, matrix: Sparse, held: Mask
) -> Callable[[Complexes, Complexes], Complexes]:
    """solve(load, values): with `matrix`, for the nodes that are not `held` at those values."""
    if held.all():
        return lambda load, values: values
    rows = matrix[~held]
    solve, coupling = _factors(rows[:, ~held], patches.points[~held]), rows[:, held]

    def solved(load: Complexes, values: Complexes) -> Complexes:
        found = values.copy()
        found[~held] = solve(load[~held] - coupling @ values[held])
        return found

    return solved


def _factors(matrix: Sparse, places: Floats) -> Solve:
    """Of a real or Hermitian matrix. The latter is solved as a real one of twice the size."""
    if matrix.dtype.kind != "c":
        factors, shape = checked_factors(matrix.tocsr(), 2, places), (-1, 2)
    else:
        real = sp.kron(matrix.real, np.eye(2), "csr") + sp.kron(
            matrix.imag, [[0, -1], [1, 0]], "csr"
        )
        real.eliminate_zeros()
        factors, shape = checked_factors(real, 2, places.repeat(2, axis=0)), (-1, 1)
    return lambda load: np.ravel(factors(load.view(float).reshape(shape))).view(complex)
