"""Algorithms 2 to 6 of the paper, for any mix of conditions.

Every condition is du/dn = flux - leak * u, so that K = L + 2 B diag(leak) and b = I f + 2 B flux.
A Dirichlet value g on the border is the Robin condition with leak 1 / beta and flux g / beta.
Two cases that the paper leaves open are settled here. A held point off the border has no weight
in B, so its equation is replaced by u = g. On a part with nothing held, where L is singular, f
loses the constant that unbalances it, and u is the least-squares solution with zero mean.
"""

from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..conditions import Constraints, Controls, floating_findings
from ..errors import InputError, SolverError
from ..results import Finding, Solution, Spectrum
from ..support.arrays import Floats
from ..support.limits import require_memory
from ..support.progress import Progress, span
from .matrices import PaperOperator
from .system import UNSTABLE, is_stiff, system_for

#: ALM's default stop: a boundary error far below the method's own, or the paper's 100 steps.
ALM_TOLERANCE, ALM_STEPS = 1e-6, 100
#: Net over gross source above which a free part's imbalance is more than quadrature error.
IMBALANCE = 0.05
#: The boundary error above which the penalty has visibly failed to hold the values.
LOOSE = 0.02
#: An eigenvalue above this / t belongs to a wave that I damps to the size of its own error.
UNRESOLVED = 1e4
FEWER = "Ask for fewer modes, or use the calibrated method."


class _Problem:
    """Conditions in the form above, with their linear system."""

    def __init__(self, op: PaperOperator, constraints: Constraints, beta: float) -> None:
        self.op, self.beta = op, beta
        self.penalised = constraints.held & (op.border_weights > 0)
        self.pins = constraints.held & ~self.penalised
        self.leak = np.where(op.border_weights > 0, constraints.leak, 0.0)
        self.leak[self.penalised] = 1 / self.beta

        anchors = np.bincount(op.parts, self.pins | (self.leak > 0))
        free = np.flatnonzero(anchors == 0)
        sizes = np.bincount(op.parts, op.weights)
        free = free[np.argsort(-sizes[free], kind="stable")]
        count = len(op.weights)
        members = sparse.csr_matrix((np.ones(count), (op.parts, np.arange(count))))
        #: One row for each part with nothing held, largest first: 1 on its nodes.
        self.free_parts = members[free]

        # Grounding one well-connected node of each free part removes L's null space.
        by_part = np.lexsort((-op.degree, op.parts))
        pinned = self.pins.copy()
        pinned[by_part[np.searchsorted(op.parts[by_part], free)]] = True
        self.system = system_for(op, self.leak, pinned)

    def means(self, values: Floats, weights: Floats) -> Floats:
        """At each node of a free part, the part's weighted mean of `values`; zero elsewhere."""
        parts = self.free_parts
        return parts.T @ (parts @ (weights * values) / (parts @ weights))


def solve(
    op: PaperOperator,
    source: Floats,
    constraints: Constraints,
    controls: Controls,
    progress: Progress,
) -> Solution:
    """-laplace u = source by Algorithms 2 and 4, or with `alm` by Algorithm 6.

    ALM stops when the boundary error is at most `tolerance`, or with a warning after
    `max_iterations` steps. That error is the root mean square of g - u over the border, relative
    to that of g, or to that of u over the shape if this is larger. Without ALM, both stop GMRES.
    """
    alm, stop = controls.alm, (controls.tolerance, controls.max_iterations)
    tolerance, most = stop[0] or ALM_TOLERANCE, stop[1] or ALM_STEPS
    stop = (None, None) if alm else stop
    progress(0.0, "Solving")
    problem = _Problem(op, constraints, controls.beta)
    system, edge = problem.system, problem.penalised
    alm = alm and bool(edge.any())
    system.prepare(op, min(most, 30) if alm else 1)

    # Solving for u - lift keeps 1 / beta out of b, where it would swamp the residual.
    lift = np.where(constraints.held, constraints.value, 0.0)
    robin = is_stiff(op, problem.leak) & ~edge
    lift[robin] = constraints.flux[robin] / problem.leak[robin]
    flux = np.where(robin, 0.0, constraints.flux)
    findings = _free_findings(problem, source * op.weights, flux * op.border_weights)
    source = source - problem.means(source + flux * op.border_weights / op.weights, op.weights)
    b = op.integrate(source, op.weights) + 2 * op.integrate(flux, op.border_weights)
    b -= problem.means(b, op.weights) + op.laplace(lift)
    first = span(progress, 0.0, 1 / most if alm else 1.0)
    u, residual, steps = system.solve(op, b, partial(_tick, first, "Solving"), *stop)
    u += lift - problem.means(u, op.weights)

    def boundary_error() -> float:
        goal, lengths = constraints.value[edge], op.border_weights[edge]
        scale = max(_rms(goal, lengths), _rms(u, op.weights))
        return _rms(goal - u[edge], lengths) / scale if scale else 0.0

    if not alm:
        if edge.any() and (error := boundary_error()) > LOOSE:
            message = f"The penalty misses the held values by {error:.0%}."
            remedy = "Lower beta, which is a length, or use ALM."
            findings.append(Finding.warning("penalty", message, remedy))
        progress(1.0, "Solving")
        return Solution(u, residual, steps, findings=tuple(findings))

    history = [boundary_error()]
    while history[-1] > tolerance and len(history) < most:
        step = span(progress, len(history) / most, (len(history) + 1) / most)
        step(0.0, "Iterating ALM")
        # w grows by (g - u) / beta and b by 2 B times that, so u grows by this solution.
        change = system.penalty @ np.where(edge, constraints.value - u, 0.0)[system.leaky]
        growth, step_residual, _ = system.solve(op, change, partial(_tick, step, "Iterating ALM"))
        u += growth
        residual = max(residual, step_residual)
        history.append(boundary_error())
        if history[-1] > max(2 * history[0], 1e-12):
            raise SolverError(
                f"ALM diverges: the boundary error rose from {history[0]:.1e} to "
                f"{history[-1]:.1e} in {len(history)} steps. Raise beta, or turn ALM off."
            )
    if history[-1] > tolerance:
        rising = history[-1] > min(history)
        message = (
            f"ALM stopped after {most} steps with a boundary error of {history[-1]:.1e}, above "
            f"the tolerance of {tolerance:.1e}."
        )
        remedy = (
            "The error was rising: raise beta." if rising else "Lower beta or allow more steps."
        )
        findings.append(Finding.warning("alm", message, remedy))
    progress(1.0, "Iterating ALM")
    return Solution(u, residual, len(history), (), tuple(history), tuple(findings))


def modes(
    op: PaperOperator,
    count: int,
    constraints: Constraints,
    beta: float,
    progress: Progress,
) -> Spectrum:
    """The lowest `count` solutions of K v = gamma I v, by Algorithms 3 and 5.

    Each vector has sum(V v^2) = 1. Vectors of one eigenvalue are orthogonal in that inner
    product; the others only as nearly as the method is accurate, since K is not symmetric.
    """
    progress(0.0, "Finding modes")
    problem = _Problem(op, constraints, beta)
    constants = problem.free_parts[:count].toarray().T
    values, vectors = np.zeros(constants.shape[1]), constants
    residual, steps, findings = 0.0, 0, []
    if count > len(values):
        gammas, waves, steps = _waves(problem, count - len(values), progress)
        stiff = problem.system.apply(op, waves)
        heavy = gammas * op.integrate(waves, op.weights) * ~problem.system.pinned[:, None]
        residual = float((linalg.norm(stiff - heavy, axis=0) / linalg.norm(heavy, axis=0)).max())
        if not residual < 1e-3:
            raise SolverError(f"The modes did not converge (residual {residual:.1e}). {UNSTABLE}")
        if (np.abs(gammas.imag) > 0.01 * gammas.real).any():
            message = (
                "Some eigenvalues of the paper's unsymmetric matrix are complex; these are their "
                "real parts."
            )
            remedy = "Ask for fewer modes, or use more points."
            findings.append(Finding.warning("complex", message, remedy))
        values = np.concatenate([values, gammas.real])
        vectors = np.hstack([vectors, _real_basis(gammas, waves, op.weights)])
    progress(1.0, "Finding modes")
    vectors = vectors / np.sqrt(np.einsum("n,nk,nk->k", op.weights, vectors, vectors))
    return Spectrum(values, vectors, residual, steps, findings=tuple(findings))


def _waves(problem: _Problem, count: int, report: Progress) -> tuple[np.ndarray, np.ndarray, int]:
    """The lowest non-zero eigenpairs, complex, and the number of solves that they took.

    I is numerically singular, so these come from the largest eigenvalues of K^-1 I. Each free
    part's constant is projected out, which lets K share its factors with the Poisson problem.
    """
    op, system, size = problem.op, problem.system, len(problem.leak)
    # Spare pairs let Arnoldi find every copy of a repeated eigenvalue.
    wanted = count + 4
    basis = max(2 * wanted + 1, 30)
    dense = 2 * basis > size
    require_memory(8 * size * (6 * size if dense else basis + 12 * wanted), "The modes", FEWER)
    expected, steps = size if dense else 2 * basis, 0
    system.prepare(op, expected)
    masses = op.weights * op.integrate(np.ones(size), op.weights)

    def tick(_: float = 0.0) -> None:
        report(steps / (steps + expected / 2), "Finding modes")

    def inverse(v: Floats) -> Floats:
        nonlocal steps
        steps += 1
        tick()
        v = np.where(problem.pins, 0.0, v - problem.means(v, masses))
        u = system.solve(op, op.integrate(v, op.weights), tick)[0]
        return u - problem.means(u, masses)

    if dense:
        inverses, vectors = linalg.eig(np.stack([inverse(v) for v in np.eye(size)], axis=1))
    else:
        start = np.random.default_rng(0).standard_normal(size)
        operator = LinearOperator((size, size), inverse, dtype=float)
        try:
            inverses, vectors = eigs(
                operator, wanted, which="LR", v0=start, ncv=basis, tol=1e-10, maxiter=100
            )
        except ArpackError:
            raise SolverError(f"The modes did not converge. {FEWER}") from None
    resolved = np.flatnonzero(inverses.real > op.t / UNRESOLVED)
    if len(resolved) < count:
        found = len(resolved) + problem.free_parts.shape[0]
        raise InputError(
            f"The kernel resolves only {found} modes on these points. Ask for fewer, or lower "
            "the bandwidth."
        )
    lowest = resolved[np.argsort(-inverses.real[resolved], kind="stable")[:count]]
    lowest = lowest[np.argsort((1 / inverses[lowest]).real, kind="stable")]
    return 1 / inverses[lowest], vectors[:, lowest], 0 if dense else steps


def _real_basis(gammas: np.ndarray, waves: np.ndarray, weights: Floats) -> Floats:
    """Real vectors that span each eigenspace. A conjugate pair counts as one eigenspace."""
    basis, root = np.empty(waves.shape), np.sqrt(weights)[:, None]
    breaks = np.flatnonzero(np.diff(gammas.real) > 1e-8 * gammas.real[1:]) + 1
    for group in np.split(np.arange(len(gammas)), breaks):
        both = root * np.hstack([waves[:, group].real, waves[:, group].imag])
        basis[:, group] = linalg.qr(both, mode="economic", pivoting=True)[0][:, : len(group)] / root
    return basis


def _free_findings(problem: _Problem, sources: Floats, fluxes: Floats) -> list[Finding]:
    """What the solution assumes on the parts where nothing is held."""
    net = problem.free_parts @ (sources + fluxes)
    gross = problem.free_parts @ (np.abs(sources) + np.abs(fluxes))
    unbalanced, total = int((np.abs(net) > IMBALANCE * gross).sum()), problem.op.parts.max() + 1
    return list(floating_findings(unbalanced, len(net), total))


def _rms(values: Floats, weights: Floats) -> float:
    return float(linalg.norm(values * np.sqrt(weights / weights.sum()), check_finite=False))


def _tick(report: Progress, stage: str, fraction: float) -> None:
    report(fraction, stage)
