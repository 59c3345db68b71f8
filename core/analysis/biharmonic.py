"""Fields that bend least: the thin-plate energy, the integral of (laplace u)^2.

Weights are the bounded biharmonic weights of Jacobson, Baran, Popović and Sorkine (2011), with
their sum held at one. They are found by the alternating direction method of multipliers, so that
one factorisation serves every handle and many steps.
"""

import numpy as np
import scipy.sparse as sp

from ..calibrated.discretisation import Discretisation
from ..solvers.direct import checked_factors
from ..support.arrays import Floats, Mask
from ..support.progress import Progress

#: The bounds act as a spring whose waves are this many to the width of one handle's share.
#: A soft one finds the broad shape, and a stiff one then meets the bounds.
WAVES = (1.0, 2.0, 4.0)
#: Steps for each spring, relaxed by this factor. They end once no weight changes by this much.
STEPS, RELAXED, TOLERANCE = 20, 1.7, 2e-4


class ThinPlate:
    """The factorised energy on the nodes that are not `held`, plus `spring` times u^2.

    Without a spring, each part needs a held node.
    """

    def __init__(self, nodes: Discretisation, held: Mask, spring: float = 0.0) -> None:
        self.free = free = ~held
        self._weighed = nodes.stiffness[free] @ sp.diags(1 / nodes.weights)
        rows = (self._weighed @ nodes.stiffness).tocsr()
        self._coupling = rows[:, held]
        if free.any():
            matrix = (rows[:, free] + sp.diags(spring * nodes.weights[free])).tocsr()
            self._solve = checked_factors(matrix, nodes.dim, nodes.points[free])

    def bending(self, wanted: Floats) -> Floats:
        """The load under which the stiffness matrix times u is nearest to `wanted`, and not 0."""
        return np.asarray(self._weighed @ wanted)

    def __call__(self, values: Floats, load: Floats | float = 0.0) -> Floats:
        """`values`, (k, c), with the free rows solved for. `load` has a row for each of those."""
        found = values.copy()
        if self.free.any():
            found[self.free] = self._solve(load - self._coupling @ values[~self.free])
        return found


def bounded_weights(nodes: Discretisation, held: Mask, start: Floats, progress: Progress) -> Floats:
    """(k, c) weights of at least 0 that sum to one, and are as at the `start` where `held`."""
    width = (nodes.weights[~held].sum() / start.shape[1]) ** (1 / nodes.dim)
    weights, force = _on_simplex(start), np.zeros_like(start)
    for stage, waves in enumerate(WAVES):
        spring = float(waves / width) ** 4
        plate, pull = ThinPlate(nodes, held, spring), spring * nodes.weights[~held, None]
        for done in range(STEPS):
            progress((stage + done / STEPS) / len(WAVES), "Smoothing the weights")
            free = plate(start, pull * (weights - force / spring)[~held])
            wanted = RELAXED * free + (1 - RELAXED) * weights + force / spring
            before, weights = weights, _on_simplex(wanted)
            force = spring * (wanted - weights)
            if max(np.abs(weights - before).max(), np.abs(weights - free).max()) < TOLERANCE:
                break
    weights[held] = start[held]
    return weights


def _on_simplex(rows: Floats) -> Floats:
    """The nearest rows that are at least 0 and sum to one."""
    running = np.cumsum(-np.sort(-rows, axis=1), axis=1) - 1
    level = (running / np.arange(1, rows.shape[1] + 1)).max(axis=1, keepdims=True)
    return np.asarray(np.maximum(rows - level, 0))
