"""The Laplace-Beltrami eigenproblem."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat

import numpy as np
import scipy.sparse as sp

from .arrays import Floats, as_count, as_positive
from .conditions import Condition, Constraints
from .discretisation import Discretisation
from .eigensolvers import lowest_pairs
from .errors import InputError, LimitError
from .graphs import groups
from .limits import MAX_MODES, require_memory
from .manifold import Manifold, as_manifold
from .progress import Progress, span
from .results import Spectrum


def eigenpairs(
    manifold: Manifold,
    count: int,
    conditions: Iterable[Condition] = (),
    *,
    beta: float = 1e-4,
    progress: Progress | None = None,
) -> Spectrum:
    """The `count` lowest solutions of -laplace u = lambda u.

    Conditions count with their values taken as zero, and a border without one is free. The
    calibrated method's vectors are orthonormal in `manifold.mass`. Each vector's entry of
    largest size is positive. `beta` is the Robin penalty of method="paper" (Algorithm 5).
    """
    m = as_manifold(manifold)
    count, beta = as_count(count, "The number of modes"), as_positive(beta, "beta")
    constraints = m._constraints(conditions, homogeneous=True)
    free = int((~constraints.held).sum())
    if count > free:
        raise InputError(
            f"{count} modes were asked for, but {free} distinct points are free to move. "
            "Ask for fewer modes, or add points."
        )
    if count > MAX_MODES:
        raise LimitError(f"{count} modes are over the limit of {MAX_MODES}. Ask for fewer.")
    require_memory(
        120 * len(m.points) * (count + 8),
        f"{count} modes of {len(m.points):,} points",
        "Ask for fewer modes, or use fewer points.",
    )
    report = span(progress)
    if m._paper is not None:
        from .paper_solvers import modes

        spectrum = modes(m._paper, count, constraints, beta=beta, progress=report)
    else:
        spectrum = _on_nodes(m._nodes, count, constraints, report)
    vectors = spectrum.vectors[m._node_of]
    vectors *= _signs(spectrum.vectors)
    report(1.0, "Modes found")
    warnings = tuple(dict.fromkeys(m.warnings + constraints.warnings + spectrum.warnings))
    return replace(spectrum, vectors=vectors, warnings=warnings)


def _signs(vectors: Floats) -> Floats:
    """Per column, the sign of its largest entry; of the first, where symmetry ties them."""
    size = np.abs(vectors)
    first = (size >= (1 - 1e-4) * size.max(0)).argmax(0)
    return np.asarray(np.copysign(1.0, vectors[first, np.arange(len(first))]))


def _on_nodes(
    nodes: Discretisation, count: int, constraints: Constraints, progress: Progress
) -> Spectrum:
    """Part by part, so that each mode lives on one part and equal parts lose none."""
    leak = nodes.border_weights * constraints.leak
    stiffness = nodes.stiffness + sp.diags(leak, format="csr") if leak.any() else nodes.stiffness
    floating = nodes.floating(constraints.held | (leak > 0))
    volume = np.bincount(nodes.parts, nodes.weights)
    members, total = groups(nodes.parts), len(nodes.weights)
    varying = count - int(floating.sum())
    found, residual, steps, done = [], 0.0, 0, 0
    for part in np.argsort(-volume, kind="stable"):
        rows = members[part][~constraints.held[members[part]]]
        report = span(progress, done / total, (done + len(members[part])) / total)
        done += len(members[part])
        constant = int(floating[part])
        if constant:
            found.append((0.0, rows, np.full(len(rows), volume[part] ** -0.5)))
        if varying > 0 and len(rows) > constant:
            left, right = (
                a if len(rows) == total else a[rows][:, rows] for a in (stiffness, nodes.mass)
            )
            own = lowest_pairs(left, right, min(varying + constant, len(rows)), nodes.dim, report)
            found += list(zip(own.values, repeat(rows), own.vectors.T))[constant:]
            residual, steps = max(residual, own.residual), steps + own.iterations
        found = sorted(found, key=lambda mode: mode[0])[:count]

    vectors = np.zeros((count, total))
    for vector, (_, rows, entries) in zip(vectors, found, strict=True):
        vector[rows] = entries
    warnings = []
    if floating.sum() > 1:
        warnings.append(
            f"The points form {floating.sum()} separate free parts, and each adds a constant mode "
            "of eigenvalue 0. Ask for more modes, or delete the small parts."
        )
    values = np.array([mode[0] for mode in found])
    return Spectrum(values, vectors.T, residual, steps, tuple(warnings))
