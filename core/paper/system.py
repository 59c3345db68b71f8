"""The paper's linear system K u = b, with K = L + 2 B diag(leak), solved directly or by GMRES.

K is not symmetric and has hundreds of entries a row, so the calibrated method's solvers do not
apply, and a factorisation pays only for small systems or many right-hand sides.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from ..errors import LimitError, SolverError
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.limits import require_memory
from .matrices import NARROWER, PaperOperator, matrix_bytes

#: The relative residual that a solve aims for, and the one above which it is refused.
TOLERANCE, ACCEPTABLE = 1e-10, 1e-6
#: GMRES takes 20 to 40 steps on an even sampling, so it seldom restarts.
RESTART, MOST_STEPS = 100, 400
#: Floating-point operations that SuperLU does in the time GMRES spends on a matrix entry.
FLOPS_PER_ENTRY = 300
#: Coarse unknowns by dimension that factorise in about a second.
COARSE_SIZE = {1: 200_000, 2: 20_000, 3: 2_500}
UNSTABLE = "Raise beta or the bandwidth, or use the calibrated method."


def system_for(op: PaperOperator, leak: Floats, pinned: Mask) -> "System":
    """The system for these conditions: the operator's last one where it matches."""
    last = op.system
    if last is None or not (np.array_equal(last.leak, leak) and (last.pinned == pinned).all()):
        op.system = last = None  # Free the old factors first.
        op.system = System(op, leak, pinned)
    return op.system


class System:
    """K on the nodes that are not `pinned`; u is zero on the others.

    The methods take the operator as an argument, since a reference to it would make a cycle that
    keeps gigabytes alive until the garbage collector runs.
    """

    def __init__(self, op: PaperOperator, leak: Floats, pinned: Mask) -> None:
        self.leak, self.pinned = leak, pinned
        self.leaky = np.flatnonzero(leak)
        self.penalty = op.integral_columns(self.leaky, 2 * (leak * op.border_weights)[self.leaky])
        self.factors: Any = None
        self.preconditioner: Preconditioner | None = None

    @property
    def nbytes(self) -> int:
        """Memory held."""
        factors = 12 * self.factors.nnz if self.factors else 0
        return matrix_bytes(self.penalty) + factors + getattr(self.preconditioner, "nbytes", 0)

    def apply(self, op: PaperOperator, u: Floats) -> Floats:
        """K u, with zero in the pinned rows."""
        product = op.laplace(u) + self.penalty @ u[self.leaky]
        product[self.pinned] = 0
        return product

    def prepare(self, op: PaperOperator, solves: int) -> None:
        """Factorise, if that is quicker for about `solves` right-hand sides and fits in memory."""
        flops, fill = _factor_cost(op)
        saved = solves * (FLOPS_PER_ENTRY * (op.kernel.nnz + 1e5) - 6 * fill)
        if self.factors is None and flops < saved:
            with suppress(LimitError):  # GMRES needs far less memory.
                self._factorise(op)

    def solve(
        self,
        op: PaperOperator,
        b: Floats,
        tick: Callable[[float], None],
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> tuple[Floats, float, int]:
        """u, its relative residual and the GMRES steps. `tick` gets the fraction done.

        If GMRES stalls a direct solve takes over, unless the caller has limited the steps.
        """
        b = np.where(self.pinned, 0.0, b)
        size = np.abs(b).max()
        if size == 0:
            return b, 0.0, 0
        b = b / size

        def residual_of(u: Floats) -> float:
            return float(np.linalg.norm(self.apply(op, u) - b) / np.linalg.norm(b))

        if self.factors is None:
            goal = tolerance or TOLERANCE
            u, steps = self._iterate(op, b, tick, goal, max_iterations or MOST_STEPS)
            if (residual := residual_of(u)) <= (tolerance or 100 * TOLERANCE):
                return size * u, residual, steps
            if max_iterations:
                raise SolverError(
                    f"The solver reached a residual of only {residual:.1e} in {steps} steps. "
                    "Allow more steps, or loosen the tolerance."
                )
            try:
                self._factorise(op)
            except LimitError:
                raise SolverError(
                    f"The solver stalled at a residual of {residual:.1e}, and a direct solve "
                    f"does not fit in memory. {UNSTABLE}"
                ) from None
        u = np.zeros(len(b))
        for _ in range(3):  # Iterative refinement makes up for the weak pivoting.
            rest = b - self.apply(op, u) if u.any() else b
            u[~self.pinned] += self.factors.solve(rest[~self.pinned])
            if (residual := residual_of(u)) <= TOLERANCE:
                break
        if not residual <= ACCEPTABLE:
            raise SolverError(
                f"The paper's system is too ill-conditioned (residual {residual:.1e}). {UNSTABLE}"
            )
        return size * u, residual, 0

    def columns(self, op: PaperOperator, nodes: Indices) -> Sparse:
        """The columns `nodes` of K."""
        own = sparse.identity(len(self.leak), format="csr")[nodes]
        rows = own.multiply(op.degree) - sparse.diags(op.weights[nodes] / op.t) @ op.kernel[nodes]
        return (rows.T + self.penalty @ own[:, self.leaky].T).tocsc()

    def _factorise(self, op: PaperOperator) -> None:
        needed = 24 * _factor_cost(op)[1] + 4 * matrix_bytes(op.kernel)
        require_memory(int(needed), "A direct solve", NARROWER)
        free = np.flatnonzero(~self.pinned)
        self.factors, self.preconditioner = _lu(self.columns(op, free)[free]), None

    def _iterate(
        self, op: PaperOperator, b: Floats, tick: Callable[[float], None], goal: float, most: int
    ) -> tuple[Floats, int]:
        if self.preconditioner is None:
            needed = 8 * RESTART * len(b) + matrix_bytes(op.kernel) // 2
            require_memory(needed, "The iterative solver", NARROWER)
            self.preconditioner = Preconditioner(op, self)
        inverse, steps = self.preconditioner, 0

        def count(residual: float) -> None:
            nonlocal steps
            steps += 1
            tick(np.log(max(residual, goal)) / np.log(goal))

        # Preconditioned from the right, so that GMRES minimises the true residual.
        product = LinearOperator((len(b),) * 2, lambda y: self.apply(op, inverse(y)), dtype=float)
        # With "legacy", maxiter counts steps and not restarts.
        y, _ = gmres(
            product,
            b,
            rtol=goal,
            restart=RESTART,
            maxiter=most,
            callback=count,
            callback_type="legacy",
        )
        return inverse(y), steps


class Preconditioner:
    """An approximate inverse of K.

    The penalised border nodes, whose block is ill-conditioned, are solved exactly. On the rest, L
    acts like its diagonal on waves shorter than the kernel, and like the Laplacian on longer
    ones, which a coarse problem on boxes of points resolves.
    """

    def __init__(self, op: PaperOperator, system: System) -> None:
        stiff = is_stiff(op, system.leak) & ~system.pinned
        self.border = np.flatnonzero(stiff)
        self.coupling = system.columns(op, self.border)
        self.border_factors = _lu(self.coupling[self.border])

        inner = np.flatnonzero(~stiff & ~system.pinned)
        diagonal = op.degree + 2 * op.peak * op.border_weights * system.leak
        self.scaling = np.zeros(len(stiff))
        self.scaling[inner] = 1 / diagonal[inner]
        boxes = _boxes(op, inner)
        shape = len(stiff), boxes.max(initial=-1) + 1
        self.spread = sparse.csr_matrix((np.ones(len(inner)), (inner, boxes)), shape)
        self.gather = (sparse.diags(op.weights) @ self.spread).T.tocsr()
        coarse = (
            self.gather @ (sparse.diags(op.degree) @ self.spread)
            - self.gather @ (op.kernel @ self.gather.T) / op.t
            + self.gather @ system.penalty @ self.spread[system.leaky]
        )
        self.coarse_factors = _lu(coarse)
        self.nbytes = matrix_bytes(self.coupling) + 40 * len(stiff)
        self.nbytes += 12 * (self.border_factors.nnz + self.coarse_factors.nnz)

    def __call__(self, residual: Floats) -> Floats:
        at_border = self.border_factors.solve(residual[self.border])
        rest = residual - self.coupling @ at_border
        u = self.scaling * rest + self.spread @ self.coarse_factors.solve(self.gather @ rest)
        u[self.border] = at_border
        return u


def is_stiff(op: PaperOperator, leak: Floats) -> Mask:
    """Where beta is under the kernel's width, so that the penalty outweighs L."""
    return leak * np.sqrt(op.t) > 1


def _boxes(op: PaperOperator, nodes: Indices) -> Indices:
    """A label for each of `nodes`: its part, and its box in a grid a few kernel widths fine."""
    side = 2 * np.sqrt(op.t)
    most = max(COARSE_SIZE[op.dim], 2 * (op.parts.max() + 1))
    points = op.points[nodes] - op.points.min(axis=0)
    while True:
        labels = op.parts[nodes].astype(np.int64)
        for axis in points.T:
            slot = np.unique(np.floor(axis / side), return_inverse=True)[1]
            labels = np.unique(labels * len(nodes) + slot, return_inverse=True)[1]
        count = labels.max(initial=-1) + 1
        if count <= most:
            return labels
        side *= max(1.1, (count / most) ** (1 / op.dim))


def _factor_cost(op: PaperOperator) -> tuple[float, float]:
    """Estimates of a factorisation's operations and entries, from its widest separator."""
    count = len(op.weights)
    per_row = op.kernel.nnz / count + 1
    separator = min(count, 0.6 * per_row ** (1 / op.dim) * count ** (1 - 1 / op.dim))
    fill = min(count**2, 2 * count * per_row + 16 * separator**2)
    return fill**2 / count, fill


def _lu(matrix: Sparse) -> Any:
    try:
        return splu(
            matrix.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=1e-3,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise SolverError(f"The paper's system is singular. {UNSTABLE}") from None
    except MemoryError:
        raise LimitError(f"A direct solve does not fit in memory. {NARROWER}") from None
