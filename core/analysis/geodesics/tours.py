"""A short order in which to visit some stops, by the 2-opt method (Croes, 1958)."""

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from ...support.arrays import Floats, Indices

#: Each round tries to replace this many of the longest steps.
TRIED = 64


def tour(costs: Floats, closed: bool = False) -> Indices:
    """An order of the stops with a small sum of `costs`, (s, s), from each to the next."""
    tree = minimum_spanning_tree(costs + costs.max() + 1e-300)
    # The last stop of a walk is a leaf. One more stop, at no cost from any, opens the tour.
    leaf = depth_first_order(tree, 0, False, False)[-1]
    order = np.r_[len(costs), depth_first_order(tree, leaf, False, False)]
    order = order[int(closed) :]
    costs, least = np.pad(costs, (0, 1)), 1e-9 * costs.max()
    while True:
        after = np.roll(order, -1)
        steps = costs[order, after]
        rows = np.argsort(-steps)[:TRIED]
        gains = (
            steps[rows, None] + steps - costs[order[rows]][:, order] - costs[after[rows]][:, after]
        )
        gains[np.arange(len(rows)), rows] = 0
        row, other = np.unravel_index(gains.argmax(), gains.shape)
        if gains[row, other] <= least:
            return order[1 - closed :]
        low, high = sorted((int(rows[row]), int(other)))
        order[low + 1 : high + 1] = order[high:low:-1].copy()
