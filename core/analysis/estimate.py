"""How far results are likely off, by Richardson's argument: build at another density and compare.

Bare points are thinned. Faces can be sampled more finely instead, which tells more.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..manifold import Manifold, as_manifold
from ..modes import eigenpairs
from ..prepare import prepare
from ..results import Finding, some_points
from ..shape import Shape
from ..support.arrays import Floats, Indices, norms
from ..support.progress import Progress, span
from .diffusion import smooth

# The eigenvalues that are compared, beside those of the constants.
MODES = 20
# The change in those over their true error, at the median of 28 real shapes: from all the points to
# a half and to a quarter, and from a mesh's samples to twice as many.
THINNED, REFINED = {2: 1.0, 4: 2.2}, 0.6
# A mesh with more points than this is thinned too, as twice as many would take minutes.
MOST_REFINED = 200_000
# The share of the points that is named as differing most.
NAMED = 0.03


def estimate_error(manifold: Manifold, *, progress: Progress | None = None) -> float:
    """About how far the lowest 20 eigenvalues are off, on average, as a share of themselves.

    Smooth fields are off by about as much. It cannot see what all samplings miss alike.
    """
    return _compared(as_manifold(manifold), span(progress))[0]


def error_finding(m: Manifold, progress: Progress) -> Finding:
    """`estimate_error`, with the points where a blur of the positions changes most."""
    error, other, common, highest = _compared(m, span(progress, 0, 0.8))
    own, theirs = (smooth(each, each.points, highest**-0.5) for each in (m.refined, other))
    nearest = cKDTree(m.refined.points[common]).query(m.points)[1]
    change = norms(own[common] - theirs)[nearest] * ~m.nodes.stray[: len(m.points)]
    named = np.sort(np.argsort(-change)[: int(NAMED * len(change)) + 1])
    message = (
        f"Results are likely off by about {100 * error:.2g}%, going by a build of another density. "
        f"That differs most at {some_points(len(named))}."
    )
    remedy = "The true error is usually within a factor of three of this."
    return Finding("error", "Estimated error", message, remedy, named)


def _compared(m: Manifold, progress: Progress) -> tuple[float, Manifold, Indices, float]:
    """The estimate; the build behind it; its points among `m`'s; the last eigenvalue."""
    shape, count = m.nodes.shape, len(m.nodes.of_point)
    assert shape is not None
    values, found = _waves(m, span(progress, 0, 0.2)), []
    trials: list[tuple[Shape, Indices, float]] = []
    if shape.by_faces and shape.automatic and shape.may_sample and count <= MOST_REFINED:
        finer = replace(shape, fill=True, samples=2 * len(m.nodes.first))
        trials.append((finer, np.arange(len(shape.points)), REFINED))
    else:
        order = np.random.default_rng(0).permutation(count)
        for one_in, change in THINNED.items():
            kept: Indices = np.sort(order[: count // one_in])
            trials.append((_thinned(m, shape, kept), kept, change))
    if in_doubt := bool(m.noisy and shape.noisy is None and m.warnings):
        # What was averaged out may have been a wall, which fewer points would lose just the same.
        trials.append((replace(shape, noisy=False), np.arange(count), 1.0))
    for number, (trial, kept, change) in enumerate(trials):
        report = span(span(progress, 0.2), number / len(trials), (number + 1) / len(trials))
        with suppress(InputError):
            other = Manifold.around(trial.points, prepare(trial, span(report, 0, 0.6)))
            error = float(np.abs(_waves(other, span(report, 0.6)) / values - 1).mean() / change)
            found.append((error, other, kept))
    if not found:
        raise InputError(
            "With fewer of these points there is no shape left to compare with, so do not trust "
            "the result. Add points."
        )
    progress(1.0, "Error estimated")
    # A thin wall that fails only among the fewest points says nothing of all of them.
    best = min(found[:2], key=lambda each: each[0])
    return *(max(best, found[-1], key=lambda each: each[0]) if in_doubt else best), float(
        values[-1]
    )


def _waves(m: Manifold, progress: Progress) -> Floats:
    return eigenpairs(m, m.parts.max() + 1 + MODES, progress=progress).values[-MODES:]


def _thinned(m: Manifold, shape: Shape, kept: Indices) -> Shape:
    """The points `kept` of those that `m` was solved on, as bare points with its options."""
    nodes = m.nodes
    normals = None
    if nodes.given_normals is not None:
        normals = nodes.given_normals.T[nodes.of_point[kept]]
    apart = shape.parts is not None or shape.by_faces or shape.is_wire
    return Shape(
        nodes.refinement.points[kept],
        m.dim,
        shape.method,
        shape.bandwidth,
        shape.kernel,
        shape.t,
        noisy=bool(shape.noisy) if shape.by_faces or shape.is_wire else shape.noisy,
        normals=normals,
        parts=nodes.parts[kept] if apart else None,
        marks=(np.flatnonzero(np.isin(kept, nodes.boundary)),),
    )
