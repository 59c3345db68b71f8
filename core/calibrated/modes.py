"""The eigenproblem on the calibrated matrices."""

from itertools import repeat

import numpy as np
import scipy.sparse as sp

from ..conditions import Constraints
from ..errors import InputError
from ..results import Finding, Spectrum
from ..solvers.eigensolvers import lowest_pairs
from ..support.graphs import groups
from ..support.progress import Progress, span
from .discretisation import Discretisation
from .medium import Medium


def modes_on_nodes(
    nodes: Discretisation, count: int, constraints: Constraints, progress: Progress
) -> Spectrum:
    """Part by part, so that each mode lives on one part and equal parts lose none."""
    still = constraints.held | nodes.insulated
    if count > (~still).sum():
        raise InputError(
            f"{count} modes were asked for, but {(~still).sum()} free points conduct. "
            "Ask for fewer modes, or raise the conductivity above 0."
        )
    leak = nodes.flow_weights * constraints.leak
    stiffness = nodes.stiffness + sp.diags(leak, format="csr") if leak.any() else nodes.stiffness
    # The eigensolvers place their shift for a conductivity of 1.
    scale = nodes.typical_conductivity if isinstance(nodes, Medium) else 1.0
    stiffness = stiffness if scale == 1 else stiffness / scale
    floating = nodes.floating(still | (leak > 0))
    volume = np.bincount(nodes.parts, nodes.weights)
    members, total = groups(nodes.parts), len(nodes.weights)
    varying = count - int(floating.sum())
    found, residual, steps, done = [], 0.0, 0, 0
    order = np.argsort(-volume, kind="stable")
    for part in order[np.bincount(nodes.parts, ~still)[order] > 0]:
        rows = members[part][~still[members[part]]]
        report = span(progress, done / total, (done + len(members[part])) / total)
        done += len(members[part])
        constant = int(floating[part])
        if constant:
            found.append((0.0, rows, np.full(len(rows), volume[part] ** -0.5)))
        if varying > 0 and len(rows) > constant:
            left, right = (
                a if len(rows) == total else a[rows][:, rows] for a in (stiffness, nodes.mass)
            )
            wanted = min(varying + constant, len(rows))
            own = lowest_pairs(left, right, wanted, nodes.dim, nodes.points[rows], report)
            found += list(zip(own.values, repeat(rows), own.vectors.T))[constant:]
            residual, steps = max(residual, own.residual), steps + own.iterations
        found = sorted(found, key=lambda mode: mode[0])[:count]

    vectors = np.zeros((count, total))
    for vector, (_, rows, entries) in zip(vectors, found, strict=True):
        vector[rows if len(rows) < total else slice(None)] = entries
    findings = []
    if floating.sum() > 1:
        message = (
            f"The points form {floating.sum()} separate free parts, and each adds a constant mode "
            "of eigenvalue 0."
        )
        remedy = "Ask for more modes, or delete the small parts."
        findings.append(Finding.warning("constants", message, remedy))
    values = scale * np.array([mode[0] for mode in found])
    return Spectrum(values, vectors.T, residual, steps, findings=tuple(findings))
