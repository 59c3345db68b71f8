"""Changing one bone's weights, while the other bones make up the difference."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Mask, Sparse
from .influences import limited, scaled, totals

# A change smaller than this is rounding.
SAME = 1e-6


def rebalanced(
    points: Floats, weights: Sparse, free: Mask, bone: int, values: Floats, most: int
) -> tuple[Sparse, Mask]:
    """`weights`, (n, b), with `values` for `bone` and each row's sum kept; and the rows changed.

    The other `free` bones share the rest as they did, or as at the nearest point that has some.
    Locked ones stay, and limit the values. A row that had no weight is brought to a sum of one.
    If no other free bone has any weight, there is no sum to keep. most: a row's bones at most.
    """
    alone = np.arange(len(free)) == bone
    old = np.asarray(weights @ (1.0 * alone))
    others, locked = (weights @ sp.diags(1.0 * which) for which in (free & ~alone, ~free))
    rest, values = totals(others), np.clip(values, 0, 1)
    changed, has = np.abs(values - old) > SAME, np.flatnonzero(rest > 0)
    room = np.where(totals(weights) > 0, old + rest, 1)
    values = np.minimum(values, room if len(has) else np.maximum(1 - totals(locked), 0))
    if len(has):
        donors, lacking = np.arange(len(points)), np.flatnonzero(changed & (rest == 0))
        donors[lacking] = has[cKDTree(points[has]).query(points[lacking])[1]]
        slots = most - (values > 0) - np.asarray((locked > 0).sum(1)).ravel()
        others = scaled(limited(others[donors], np.maximum(slots, 1), 0.0), room - values)
    own = sp.csr_matrix(values[:, None]) @ sp.csr_matrix(1.0 * alone)
    return sp.csr_matrix(others + own), changed
