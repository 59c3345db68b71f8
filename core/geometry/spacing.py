"""The spacing of millions of points, well enough to draw them, without a search for neighbours."""

import numpy as np

from ..support.arrays import Floats
from .merging import z_order

#: Steps that share an estimate, and which of them it is, by length. The longer ones are jumps.
_RUN, _RANK = 32, 14
#: Points from which the cloud's box is found.
_SAMPLE = 10_000


def rough_spacing(points: Floats) -> Floats:
    """(n,) the usual step between distinct points in Z-order, near each; 0 if all coincide."""
    # One far stray would make the curve's cells too coarse for the rest.
    low, high = np.quantile(points[:: len(points) // _SAMPLE + 1], [0.01, 0.99], axis=0)
    margin = 10 * (high - low).max()
    order = np.argsort(z_order(np.clip(points, low - margin, high + margin)))
    moves = np.diff(points.take(order, axis=0), axis=0)
    squares = np.einsum("nd,nd->n", moves, moves)
    steps = squares[squares > 0]
    spacing = np.zeros(len(points))
    if len(steps):
        runs = np.pad(steps, (0, -len(steps) % _RUN), "symmetric").reshape(-1, _RUN)
        usual = np.sqrt(np.partition(runs, _RANK, axis=1)[:, _RANK])
        passed = np.r_[0, np.cumsum(squares > 0)]
        spacing[order] = usual.take(passed // _RUN, mode="clip")
    return spacing
