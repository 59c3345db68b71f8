"""The matrices L, I and B of the Point Integral Method, as section 5 of the paper prints them.

Li, Shi and Sun, "Point Integral Method for Solving Poisson-type Equations on Manifolds from Point
Clouds with Convergence Guarantees". With R_t(x, y) = C_t R(|x - y|^2 / 4t), and Rbar the integral
of R from its argument to infinity:

    L_ij = -R_t(p_i, p_j) V_j / t, rows summing to zero
    I_ij = Rbar_t(p_i, p_j) V_j
    B_ij = Rbar_t(p_i, s_j) A_j

C_t cancels in every algorithm. It is chosen here so that Rbar_t integrates to one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import gamma
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..errors import InputError
from ..geometry.search import FACING_AWAY
from ..results import Finding
from ..support.arrays import Floats, Indices, Sparse
from ..support.limits import require_memory
from ..support.progress import Progress, span

#: Pairs found at a time: enough to hide Python's overhead, few enough to need little memory.
CHUNK_PAIRS = 1_000_000
NARROWER = "Lower the bandwidth, use fewer points, or use the calibrated method."


@dataclass(frozen=True)
class Kernel:
    """R and Rbar as functions of r = |x - y|^2 / 4t. `integral` is None where Rbar is R."""

    shape: Callable[[Floats], Floats]
    integral: Callable[[Floats], Floats] | None
    cutoff: float
    bandwidth: float


KERNELS = {
    # An earlier cut-off leaves a step in Rbar that the Dirichlet penalty magnifies by 1 / beta.
    # The bandwidth is the one that the paper uses for general shapes.
    "gaussian": Kernel(lambda r: np.exp(-r), None, cutoff=12.0, bandwidth=0.75),
    # Wendland's functions. ALM diverges unless Rbar is positive definite, as this one is in up to
    # three dimensions. R ends at r = 1; beyond 0.88 it is under the Gaussian's cut-off value. The
    # bandwidth gives the variance of the default Gaussian.
    "compact": Kernel(
        lambda r: (1 - np.sqrt(r)) ** 5 * (5 * np.sqrt(r) + 1),
        lambda r: (1 - np.sqrt(r)) ** 6 * (35 * r + 18 * np.sqrt(r) + 3) / 28,
        cutoff=0.88,
        bandwidth=2.25,
    ),
}


class PaperOperator:
    """The kernel sums over k distinct points.

    Only the symmetric matrices `kernel` (R_t, without its diagonal) and `kernel_integral` (Rbar_t,
    likewise) are stored; for the Gaussian they are one. L, I and B are built on first use.
    """

    def __init__(
        self,
        points: Floats,
        dim: int,
        weights: Floats,
        border_weights: Floats,
        t: float,
        kernel: Sparse,
        kernel_integral: Sparse,
        peak: float,
    ) -> None:
        self.points, self.dim, self.t = points, dim, t
        self.weights, self.border_weights = weights, border_weights
        self.kernel, self.kernel_integral = kernel, kernel_integral
        #: Rbar_t(p, p).
        self.peak = peak
        #: The diagonal of L.
        self.degree: Floats = kernel @ weights / t
        # The graph is symmetric, so its strong components need no transposed copy.
        self.parts: Indices = connected_components(kernel, connection="strong")[1]
        #: The last linear system, kept by the solvers.
        self.system: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the system, whose factors SuperLU cannot write down."""
        return {**vars(self), "system": None}

    def laplace(self, u: Floats) -> Floats:
        """L u, for u of shape (k,) or (k, columns)."""
        return (self.degree * u.T).T - self.kernel @ (self.weights / self.t * u.T).T

    def integrate(self, f: Floats, weights: Floats) -> Floats:
        """I f when given the volume weights, B f when given the border weights."""
        weighted = (weights * f.T).T
        return self.kernel_integral @ weighted + self.peak * weighted

    def integral_columns(self, nodes: Indices, weights: Floats) -> Sparse:
        """The columns `nodes` of Rbar_t, each times its entry of `weights`."""
        own = sparse.identity(len(self.weights), format="csr")[nodes]
        return (sparse.diags(weights) @ (self.kernel_integral[nodes] + self.peak * own)).T

    @cached_property
    def stiffness(self) -> Sparse:
        """L. It is not symmetric, but diag(V) L is."""
        require_memory(2 * matrix_bytes(self.kernel), "The matrix L", NARROWER)
        coupling = self.kernel @ sparse.diags(self.weights / self.t)
        return (sparse.diags(self.degree) - coupling).tocsr()

    @cached_property
    def mass(self) -> Sparse:
        """I."""
        require_memory(3 * matrix_bytes(self.kernel), "The matrix I", NARROWER)
        return self.integral_columns(np.arange(len(self.weights)), self.weights).tocsr()

    @cached_property
    def boundary_mass(self) -> Sparse:
        """B as a square matrix, whose columns off the border are zero."""
        border = np.flatnonzero(self.border_weights)
        place = sparse.identity(len(self.weights), format="csr")[border]
        return (self.integral_columns(border, self.border_weights[border]) @ place).tocsr()

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the user should know about the kernel's reach."""
        alone = int((self.degree == 0).sum())
        if not alone:
            return ()
        message = (
            f"{alone} points have no neighbour within the kernel's reach, because the paper's "
            "method has one width for the whole shape."
        )
        remedy = "Raise the bandwidth, or use the calibrated method."
        return (Finding.warning("kernel", message, remedy),)

    @property
    def nbytes(self) -> int:
        """Memory held, with the matrices built so far and the last factorisation."""
        held = {id(value): value for value in vars(self).values()}.values()
        return sum(
            matrix_bytes(value) if sparse.issparse(value) else getattr(value, "nbytes", 0)
            for value in held
        )


def matrix_bytes(matrix: Sparse) -> int:
    """The memory of a compressed sparse matrix."""
    return int(matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes)


def assemble(
    points: Floats,
    dim: int,
    weights: Floats,
    border_weights: Floats,
    *,
    bandwidth: float | None = None,
    t: float | None = None,
    kernel: str = "gaussian",
    parts: Indices | None = None,
    normals: Floats | None = None,
    progress: Progress | None = None,
) -> PaperOperator:
    """The paper's operator on distinct `points` (k, d), with weights V and A, both (k,).

    The kernel's width is `t`, or sqrt(t) = bandwidth * delta. Pairs with different `parts` or
    opposite `normals` are left out.
    """
    chosen, report = KERNELS[kernel], span(progress)
    report(0.0, "Finding neighbours")
    tree = cKDTree(points)
    t = _width(tree, dim, bandwidth, t, chosen)
    reach = np.sqrt(4 * t * chosen.cutoff)
    profiles = [chosen.shape] + ([chosen.integral] if chosen.integral else [])

    sample = points[:: max(1, len(points) // 500)]
    per_row = tree.query_ball_point(sample, reach, return_length=True).mean()
    # Twelve bytes an entry, held twice while the chunks are joined.
    require_memory(int(24 * len(profiles) * per_row * len(points)), "The kernel matrix", NARROWER)

    scale = _normaliser(chosen, dim, t)
    blocks: list[list[Sparse]] = [[] for _ in profiles]
    step = max(1, int(CHUNK_PAIRS / per_row))
    for start in range(0, len(points), step):
        report(0.9 * start / len(points), "Summing the kernel")
        rows = _squared_distances(tree, slice(start, start + step), reach, parts, normals)
        for profile, stack in zip(profiles, blocks, strict=True):
            values = scale * profile(rows.data / (4 * t))
            stack.append(sparse.csr_matrix((values, rows.indices, rows.indptr), rows.shape))
    matrices = [sparse.vstack(blocks.pop(0), format="csr") for _ in profiles]
    if matrices[0].nnz == 0:
        raise InputError(
            f"The kernel reaches {reach:.3g}, which joins no two points. Raise t or the bandwidth."
        )
    peak = scale * float(profiles[-1](np.zeros(1))[0])
    operator = PaperOperator(
        points, dim, weights, border_weights, t, matrices[0], matrices[-1], peak
    )
    report(1.0, "Summing the kernel")
    return operator


def _width(tree: Any, dim: int, bandwidth: float | None, t: float | None, kernel: Kernel) -> float:
    """t, given or from delta: the mean distance to the 10 nearest points, or 15 in a volume."""
    if t is not None:
        return t
    neighbours = min(15 if dim == 3 else 10, tree.n - 1)
    delta = tree.query(tree.data, neighbours + 1)[0][:, 1:].mean()
    return float((kernel.bandwidth if bandwidth is None else bandwidth) * delta) ** 2


def _normaliser(kernel: Kernel, dim: int, t: float) -> float:
    """C_t, by Gauss-Legendre quadrature along the radius in units of 2 sqrt(t)."""
    nodes, shares = np.polynomial.legendre.leggauss(40)
    half = np.sqrt(kernel.cutoff) / 2
    radius = half * (nodes + 1)
    radial = half * shares @ ((kernel.integral or kernel.shape)(radius**2) * radius ** (dim - 1))
    return float(gamma(dim / 2) / (2 * (4 * np.pi * t) ** (dim / 2) * radial))


def _squared_distances(
    tree: Any, rows: slice, reach: float, parts: Indices | None, normals: Floats | None
) -> Sparse:
    """The squared distances from the points `rows` to the others that they are coupled with."""
    chunk = cKDTree(tree.data[rows])
    pairs = chunk.sparse_distance_matrix(tree, reach, output_type="ndarray")
    i, j, distance = pairs["i"], pairs["j"], pairs["v"]
    keep = i + rows.start != j
    if parts is not None:
        keep &= parts[rows][i] == parts[j]
    if normals is not None:
        own, other = normals[rows][i], normals[j]
        lengths = np.linalg.norm(own, axis=1) * np.linalg.norm(other, axis=1)
        keep &= np.einsum("ed,ed->e", own, other) >= FACING_AWAY * lengths
    return sparse.csr_matrix((distance[keep] ** 2, (i[keep], j[keep])), (chunk.n, tree.n))
