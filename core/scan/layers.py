"""Two layers of points: passes of a scanner that do not register, or the sides of a thin wall."""

import numpy as np
from scipy.linalg import lstsq

from ..geometry.frames import cross
from ..geometry.quadrics import RIDGE, look, monomials
from ..support.arrays import Floats, Indices, Mask
from ..support.dense import solve_each
from .probes import THIN, Probes

# Passes lie a rigid motion apart, which explains this share of how the gap varies. A wall's
# thickness has no reason to follow one.
EXPLAINED, BEYOND_DOUBT = 0.55, 0.9
# In spacings. Three quarters of a clean wall's layers are smoother than this; a scan's are not.
OWN_NOISE = 0.05
# Layers on less of a scan than this are its thin parts.
WIDESPREAD = 0.4
# Six terms explain much of fewer probes by chance.
FEWEST_PROBES, MOST_PROBES = 100, 800
# Choosing sides and fitting, in turn, settles in this many rounds.
ROUNDS = 4


def judge_layers(
    probes: Probes, rough: Mask, layered: Mask, one_in: Indices
) -> tuple[bool, bool, Floats | None]:
    """Whether to merge the layers; whether each has noise of its own; and, if they are passes,
    the gap between those at each probe."""
    scale, which = int(np.median(one_in[layered])), np.flatnonzero(rough | layered)
    near = probes.thinned(which, scale)
    seen = look(near, 2)
    everyone, most = np.arange(probes.count), max(probes.sites.count // 200, 1)
    wider, widest = (look(probes.thinned(everyone, min(k * scale, most)), 2) for k in (4, 12))
    # Among few points, layers that lie far apart turn the patch on its side.
    normal = np.where(wider.thickness < THIN, wider.patches.axes[2], widest.patches.axes[2])
    position = probes.at.columns - probes.at.columns[:, which].mean(1, keepdims=True)
    moves = np.vstack([normal, cross(position, normal) / position[:, which].std()]).T
    share = 0.0
    motion: Floats = np.zeros(6)
    # Where layers lie far apart or cross, they are not seen as such, but a wider patch fits badly.
    tries = [
        (which, seen.residual),
        (which, wider.residual[which]),
        (which, widest.residual[which]),
    ]
    if layered.mean() > WIDESPREAD / 2:
        tries.append((everyone, wider.residual))
    for chosen, residual in tries:
        some = slice(None, None, len(chosen) // MOST_PROBES + 1)
        found = _explained(moves[chosen][some], residual[some])
        share, motion = found if found[0] > share else (share, motion)
        if share > BEYOND_DOUBT:
            break
    if share > EXPLAINED:
        gap = 2 * np.abs((moves * motion).sum(1))
        return True, True, np.minimum(gap, 2 * np.maximum(wider.residual, widest.residual))
    local = seen.patches.local(near.offsets)
    terms = monomials(local[:2] / seen.patches.spread[0])
    own = _own_residual(terms, local[2], seen.patches.residuals(near.offsets)[0], near.real)
    noisy = bool(np.quantile((own / seen.step)[layered[which]], 0.25) * scale**0.5 > OWN_NOISE)
    return noisy and bool(layered[which].mean() > WIDESPREAD), noisy, None


def _explained(moves: Floats, residual: Floats) -> tuple[float, Floats]:
    """The share of the residual's variation that a small rigid motion accounts for, and half of
    that motion. `moves` (n, 6) says how far each of its terms moves a probe along its normal."""
    best = 0.0, np.zeros(6)
    variation = np.median(np.abs(residual - np.median(residual)))
    if len(residual) < FEWEST_PROBES or variation < 0.1 * np.median(residual):
        return best
    floor = np.quantile(residual, 0.05)
    # The half gap is |moves @ motion|. Each start guesses the signs by a probe with a wide one.
    starts = moves[np.argsort(-residual)[: len(residual) // 4 : len(residual) // 24]]
    for motion in np.vstack([starts, starts * [1, 1, 1, 0, 0, 0], starts * [0, 0, 0, 1, 1, 1]]):
        weight = np.ones(len(residual))
        for _ in range(2 * ROUNDS):
            signed = residual * np.sign((moves * motion).sum(1))
            motion = lstsq(moves * weight[:, None], signed * weight, cond=1e-3)[0]
            left = np.abs(residual - np.hypot((moves * motion).sum(1), floor))
            # Where the shape itself is rough, the residual is no gap.
            weight = 1 / np.hypot(left, 2 * np.median(left) + 1e-12)
        share = float(1 - (np.median(left) / variation) ** 2)
        best = (share, motion) if share > best[0] else best
    return best


def _own_residual(terms: Floats, height: Floats, off: Floats, real: Mask) -> Floats:
    """The deviation from two patches, an even slope apart, each point taking the nearer."""
    for _ in range(ROUNDS):
        both = np.concatenate([terms, terms[:3] * np.sign(off)]) * real
        normal = np.einsum("akn,bkn->nab", both, both) + RIDGE * np.eye(len(both))
        fitted = solve_each(normal, np.einsum("akn,kn->na", both, height)[..., None])[..., 0].T
        off = height - np.einsum("akn,an->kn", terms, fitted[: len(terms)])
    left = np.abs(height - np.einsum("akn,an->kn", both, fitted))
    # A normal deviation is 1.48 median sizes, and nine terms take a sixth of it.
    return np.asarray(1.75 * np.median(left, axis=0))
