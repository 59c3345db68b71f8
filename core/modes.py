"""The Laplace-Beltrami eigenproblem."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .conditions import Condition, on_samples
from .errors import InputError, LimitError
from .manifold import Manifold, as_refined
from .materials import method_with
from .results import Spectrum, warnings_of
from .support.arrays import Floats, as_count, as_positive
from .support.limits import MAX_MODES, require_memory
from .support.progress import Progress, span


def eigenpairs(
    manifold: Manifold,
    count: int,
    conditions: Iterable[Condition] = (),
    *,
    conductivity: ArrayLike = 1.0,
    beta: float = 1e-4,
    progress: Progress | None = None,
) -> Spectrum:
    """The `count` lowest solutions of -div(conductivity grad u) = lambda u.

    The conductivity is a number, or one per point. The modes are zero where it is.

    Conditions count with their values taken as zero, and a border without one is free. The
    calibrated method's vectors are orthonormal in `manifold.mass`, and each one's entry of largest
    size is positive; both with the samples, if there are any. `beta` is the Robin
    penalty of method="paper" (Algorithm 5).
    """
    m, vertices = as_refined(manifold)
    count, beta = as_count(count, "The number of modes"), as_positive(beta, "beta")
    conditions, findings = on_samples(conditions, vertices)
    constraints = m.nodes.constraints(conditions, homogeneous=True)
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
    spectrum = method_with(manifold, conductivity).modes(count, constraints, beta, report)
    vectors = m.nodes.to_points(spectrum.vectors, constraints.exact and (constraints.exact[0], 0.0))
    vectors *= [_sign(vector) for vector in spectrum.vectors.T]
    report(1.0, "Modes found")
    findings = (*manifold.findings, *findings, *constraints.findings, *spectrum.findings)
    return replace(
        spectrum,
        vectors=vectors[: vertices.count],
        at_samples=vectors[vertices.count :] if vertices.added else None,
        warnings=warnings_of(findings),
        findings=findings,
    )


def _sign(vector: Floats) -> float:
    """The sign of its largest entry; of the first, where symmetry ties them."""
    size = np.abs(vector)
    return float(np.copysign(1.0, vector[(size >= (1 - 1e-4) * size.max()).argmax()]))
