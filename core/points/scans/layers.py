"""Two layers of points: passes of a scanner that do not register, or the sides of a thin wall."""

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from ..frames import cross
from .patches import RIDGE, monomials
from .probes import Probes, look

# Passes lie a rigid motion apart, which explains this share of how the gap varies. A wall's
# thickness has no reason to follow one.
EXPLAINED = 0.55
# In spacings. Three quarters of a clean wall's layers are smoother than this; a scan's are not.
OWN_NOISE = 0.05
# Layers on less of a scan than this are its thin parts.
WIDESPREAD = 0.4
ROUNDS = 4


def judge_layers(
    probes: Probes, rough: Mask, layered: Mask, one_in: Indices
) -> tuple[bool, bool, bool]:
    """Whether to merge the layers; whether each has noise of its own; whether they are passes."""
    scale = int(np.median(one_in[layered]))
    which = np.flatnonzero(rough | layered)
    near = probes.thinned(which, scale)
    seen = look(near, 2)
    normal, position = seen.patches.axes[2], probes.at.columns[:, which]
    passes = _explained(position, normal.astype(float), seen.misfit) > EXPLAINED
    if passes:
        return True, True, True
    local = seen.patches.local(near.offsets)
    terms = monomials(local[:2] / seen.patches.spread[0])
    own = _own_misfit(terms, local[2], seen.patches.residuals(near.offsets)[0], near.real)
    noisy = bool(np.quantile((own / seen.step)[layered[which]], 0.25) * scale**0.5 > OWN_NOISE)
    return noisy and bool(layered[which].mean() > WIDESPREAD), noisy, False


def _explained(position: Floats, normal: Floats, misfit: Floats) -> float:
    """The share of the misfit's variation that the best small rigid motion accounts for."""
    if len(misfit) < 100 or misfit.std() < 0.2 * misfit.mean():
        return 0.0
    position = position - position.mean(1, keepdims=True)
    moves = np.vstack([normal, cross(position, normal) / position.std()]).T
    best = 0.0
    # The gap is |moves @ motion|. Each start guesses the signs by one probe's own motion.
    for start in np.argsort(-misfit)[: len(misfit) // 4 : len(misfit) // 32]:
        motion = moves[start] * [1, 1, 1, 0, 0, 0]
        for _ in range(2 * ROUNDS):
            signed = misfit * np.sign((moves * motion).sum(1))
            motion = np.linalg.lstsq(moves, signed, rcond=1e-3)[0]
        gap = np.abs((moves * motion).sum(1))
        # The median leaves out the places where the shape itself is rough.
        floor = np.quantile(misfit, 0.05)
        left = np.median(np.abs(misfit - np.hypot(gap, floor)))
        best = max(best, 1 - (left / np.median(np.abs(misfit - np.median(misfit)))) ** 2)
    return float(best)


def _own_misfit(terms: Floats, height: Floats, residual: Floats, real: Mask) -> Floats:
    """The deviation from two patches, an even slope apart, each point taking the nearer."""
    for _ in range(ROUNDS):
        both = np.concatenate([terms, terms[:3] * np.sign(residual)]) * real
        normal = np.einsum("akn,bkn->nab", both, both) + RIDGE * np.eye(len(both))
        fitted = np.linalg.solve(normal, np.einsum("akn,kn->na", both, height)[..., None])[..., 0].T
        residual = height - np.einsum("akn,an->kn", terms, fitted[: len(terms)])
    left = np.abs(height - np.einsum("akn,an->kn", both, fitted))
    # A normal deviation is 1.48 median sizes, and nine terms take a sixth of it.
    return np.asarray(1.75 * np.median(left, axis=0))
