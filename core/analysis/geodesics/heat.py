"""The two linear problems of the heat method, for one set of sources after another.

The second is factorised without its sources. Those are loads on a few nodes, whose sizes follow
from those nodes' own part of the inverse (Woodbury's identity).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgesv

from ...calibrated.discretisation import Discretisation
from ...calibrated.poisson import grounding
from ...errors import SolverError
from ...solvers.cholesky import Cholesky, NotDefinite
from ...solvers.direct import affordable
from ...solvers.linear import LinearSolver
from ...support.arrays import Floats, Indices, Mask, Sparse
from ...support.graphs import with_diagonal
from ...support.progress import Progress

#: The heat's decay length sqrt(t), in point spacings.
DECAY = 1.0
#: The farthest point is at most this many decay lengths away, which bounds the number of bands.
LONGEST = 2000
#: In decay lengths: a band's width, and its far margin, which its cold end spoils.
BAND, MARGIN = 18, 5
#: A band's solve has this tolerance, so heat down to this share of its peak has five digits.
TOLERANCE, TRUSTED = 1e-11, 1e-6
#: Loads on more nodes than this times the root of their number cost more than starting afresh.
MOST_LOADS = 6
#: What one distance costs without a factorisation, in iterative solves.
SOLVES = 2


class Heat:
    """Solves on `nodes`, with a factorisation if that fits in `room` bytes."""

    def __init__(self, nodes: Discretisation, room: float) -> None:
        # The divergence is a sum over pairs, and the stiffness must match it.
        nodes = nodes if nodes.links is None else replace(nodes, links=None)
        self.stiffness, self.weights, self.parts = nodes.stiffness, nodes.weights, nodes.parts
        self.places, self.dim = nodes.points, nodes.dim
        volumes = np.bincount(self.parts, self.weights)
        self.decay = DECAY * np.bincount(self.parts, self.weights * nodes.spacing) / volumes
        self.ground = grounding(nodes, np.zeros(len(self.parts), bool))
        self.plan = affordable(self.stiffness, self.places, SOLVES, room)

    @property
    def nbytes(self) -> int:
        """About the memory held, once it is factorised."""
        return int(12 * self.stiffness.nnz + (self.plan.nbytes if self.plan else 0))

    @cached_property
    def _fitting(self) -> Cholesky | None:
        if not self.plan:
            return None
        try:
            return Cholesky(with_diagonal(self.stiffness, self.ground), self.plan)
        except NotDefinite:
            return None

    def shore(self, held: Mask) -> Indices:
        """The `held` nodes that have a neighbour that is not."""
        rows = np.flatnonzero(held)
        return np.asarray(rows[self.stiffness[rows] @ (1.0 * ~held) < 0])

    def level(self, held: Mask, walk: Floats, outflow: Floats, progress: Progress) -> Floats:
        """log u, where u - t laplace u = 0 and u = 1 on the sources; zero on parts without any.

        `walk` is about the distance. `outflow`, per node, is the size of the border that lets
        heat out.
        """
        reached = np.isfinite(walk)
        todo, shore = reached & ~held, self.shore(held)
        farthest = np.zeros(len(self.decay))
        np.maximum.at(farthest, self.parts[reached], walk[reached])
        decay = np.maximum(self.decay, farthest / LONGEST)[self.parts]
        matrix = with_diagonal(self.stiffness, self.weights / decay**2 + outflow / decay)
        return self._in_bands(matrix, shore, todo, walk / decay, progress)

    def _in_bands(
        self, matrix: Sparse, shore: Indices, todo: Mask, depth: Floats, progress: Progress
    ) -> Floats:
        """`level` at the nodes `todo`, which lie `depth` decay lengths from the sources.

        u falls by a factor e with each decay length, so it soon drops below an iteration's
        tolerance, and underflows on long shapes. It is therefore found band by band, outwards:
        each band is rescaled, and takes the heat of the bands before it as its boundary values.
        """
        level, total = np.zeros(len(todo)), todo.sum()
        while todo.any():
            progress(1 - todo.sum() / total, "Spreading heat")
            shore = shore[matrix[shore] @ todo.astype(float) < 0]
            heat = np.exp(level[shore] - level[shore].max())
            inflow = -(heat @ matrix[shore]) * todo
            end = depth[inflow >= 1e-3 * TRUSTED * inflow.max()].max() + BAND
            band = np.flatnonzero(todo & (depth <= end))
            solver = LinearSolver(matrix[band][:, band], self.dim, self.places[band])
            u = solver.solve(inflow[band], TOLERANCE)[0]
            done = u > TRUSTED * u.max()
            if len(band) < todo.sum():
                done &= depth[band] <= end - MARGIN
            if not done.any():
                raise SolverError("Heat does not spread on these points. Check them for strays.")
            level[band[done]] = np.log(u[done]) + level[shore].max()
            todo[band[done]] = False
            shore = np.concatenate([shore, band[done]])
        return level

    def fit(self, load: Floats, held: Mask, free: Mask, progress: Progress) -> Floats:
        """u with stiffness @ u = load on the `free` nodes, which the `held` enclose; else zero."""
        shore = self.shore(held)
        grounded = np.flatnonzero((self.ground > 0) & free)
        rows = np.r_[shore, grounded]
        if len(rows) <= MOST_LOADS * len(held) ** 0.5 and self._fitting:
            # A negative give takes the grounding out again.
            give, load = np.r_[np.zeros(len(shore)), -1 / self.ground[grounded]], load * free
            loads = _loads(self._fitting, rows, give, -self._fitting(load)[rows])
            if np.isfinite(loads).all():
                return self._fitting(load + loads) * free
        u = np.zeros(len(held))
        solver = LinearSolver(self.stiffness[free][:, free], self.dim, self.places[free])
        u[free] = solver.solve(load[free], progress=progress)[0]
        return u


def _loads(factors: Cholesky, rows: Indices, give: Floats, wanted: Floats) -> Floats:
    """Loads c on `rows` whose solution u has u + give c = wanted there; NaN if there are none."""
    matrix = factors.inverse_among(rows)
    matrix[np.diag_indices(len(rows))] += give
    # Unit diagonals keep the pivots in place, and with them the digits of the faintest loads.
    scale = np.maximum(np.abs(give), np.abs(matrix.diagonal())) ** -0.5
    *_, sizes, failed = dgesv(matrix * scale * scale[:, None], wanted * scale)
    loads = np.zeros(len(factors.dissection.order))
    loads[rows] = np.nan if failed else sizes * scale
    return loads
