"""Tools that spread, smooth or differentiate values on the points.

The paper defines none of them, so with method="paper" they use the points' Voronoi cells.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..calibrated.discretisation import Discretisation
from ..calibrated.poisson import free_solver
from ..errors import InputError
from ..geometry.frames import dot
from ..manifold import Manifold, as_refined, joined_for
from ..solvers.linear import LinearSolver
from ..support.arrays import Floats, Indices, Mask, as_floats, as_indices, as_positive
from ..support.dense import solve_each
from ..support.graphs import at_both_ends, flags, groups
from ..support.limits import require_memory
from ..support.progress import Progress, span
from .biharmonic import ThinPlate, bounded_weights

#: With this many implicit steps, every wave is damped to within 0.033 of what a Gaussian does.
SMOOTHING_STEPS = 8
#: Blurred over this many times its length, a part is at its mean to eight digits.
SETTLED = 4
#: The automatic smoothing distance, as a share of the bounding box's diagonal.
USUAL_BLUR = 1 / 30
#: Keeps the fit finite where a point's neighbours do not span its tangent space.
RIDGE = 1e-9
#: A node whose tangent plane holds under this share of its pairs' squared lengths is on a crease.
FOLDED = 0.9

Steps = tuple[Floats, Floats]
#: From the nodes, those that are held, and rows that are right there, to all the rows.
Fill = Callable[[Discretisation, Mask, Floats, Progress], Floats]


def interpolate(
    manifold: Manifold,
    indices: ArrayLike,
    values: ArrayLike,
    smooth: bool = False,
    *,
    progress: Progress | None = None,
) -> Floats:
    """The smoothest field that has `values`, (m,) or (m, c), at the m points `indices`.

    It is harmonic elsewhere, so it stays within the values' range. A part that is left apart with
    no known point takes one value, from where the rest of the shape comes nearest to it.
    With `smooth` it bends least instead: single points make no peaks, but it may overshoot.
    """
    m, vertices = as_refined(manifold)
    known = as_indices(indices, vertices.count, "The list of known points")
    if not len(known):
        raise InputError("No point is known. Give at least one to fill in from.")
    given = as_columns(values, len(known))
    held = vertices.within(known)
    fill = _thin_plate if smooth else _harmonic
    filled = _filled(m, held, vertices.carrying(known, held) @ given, fill, span(progress))
    filled = filled[: vertices.count]
    # Copies of a point may be given different values, as along a seam, and keep them.
    filled[known] = given
    return filled.reshape(len(filled), *np.shape(values)[1:])


def harmonic_weights(
    manifold: Manifold,
    handles: Iterable[ArrayLike],
    smooth: bool = False,
    *,
    progress: Progress | None = None,
) -> Floats:
    """(n, len(handles)) weights that sum to one: 1 on their own handle, 0 on the others.

    A handle is a list of indices. Handles that overlap share those points equally, and a part that
    is left apart without a handle follows the nearest point rigidly.
    With `smooth` they bend least within 0 to 1, and so leave each handle with a level slope.
    """
    m, vertices = as_refined(manifold)
    listed = list(handles) if isinstance(handles, Iterable) else []
    if not listed:
        raise InputError("There are no handles. Give a list of them, each a list of point numbers.")
    names = [f"Handle {k + 1} of {len(listed)}" for k in range(len(listed))]
    members = [
        vertices.within(as_indices(each, vertices.count, name)) for each, name in zip(listed, names)
    ]
    if empty := [k for k, each in enumerate(members) if not len(each)]:
        raise InputError(
            f"{names[empty[0]]} has no points, so nothing can follow it. "
            "Assign some points to it, or leave it out."
        )
    require_memory(40 * len(m.points) * len(members), "The weights", "Use fewer handles.")
    owner = np.repeat(np.eye(len(members)), [len(each) for each in members], axis=0)
    fill = _bounded if smooth else _harmonic
    weights = _filled(m, np.concatenate(members), owner, fill, span(progress))[: vertices.count]
    return weights / weights.sum(axis=1, keepdims=True)


def joined_between(m: Manifold, known: Indices, given: Floats) -> Manifold:
    """The refined `m`, joined as it must be to fill in between the rows `given` at `known`."""
    # Any mix of the columns that tells different rows apart will do.
    levels = (given * np.sqrt(2 + np.arange(given.shape[1]))).sum(axis=1)
    return joined_for(m, m.nodes.of_point[known], levels)


def _filled(m: Manifold, known: Indices, given: Floats, fill: Fill, progress: Progress) -> Floats:
    m = joined_between(m, known, given)
    nodes, count = m.nodes.geometry, len(m.nodes.geometry.weights)
    require_memory(40 * len(m.points) * given.shape[1], "The result", "Use fewer columns.")
    held = flags(m.nodes.of_point[known], count)
    values = m.nodes.from_points(given, known)
    if not held.all():
        progress(0.0, "Spreading values")
        values = fill(nodes, held, values, progress)
    progress(1.0, "Spreading values")
    if fill is not _thin_plate:
        values = np.clip(values, given.min(axis=0), given.max(axis=0))
    source = nearest_in(nodes.points, nodes.parts, ~nodes.floating(held)[nodes.parts])
    return m.nodes.to_points(values[source], (known, given))


def _middle(rows: Floats) -> Floats:
    """For centring: a large offset would otherwise use up the solver's tolerance."""
    return np.asarray(rows.min(axis=0) / 2 + rows.max(axis=0) / 2)


def _harmonic(nodes: Discretisation, held: Mask, values: Floats, progress: Progress) -> Floats:
    middle = _middle(values[held])
    right = nodes.stiffness[~held][:, held] @ (middle - values[held])
    solver = free_solver(nodes, held, np.zeros(len(held)))
    values[~held] = solver.solve(right, progress=progress)[0] + middle
    return values


def _thin_plate(nodes: Discretisation, held: Mask, values: Floats, progress: Progress) -> Floats:
    middle = _middle(values[held])
    return ThinPlate(nodes, held | nodes.floating(held)[nodes.parts])(values - middle) + middle


def _bounded(nodes: Discretisation, held: Mask, values: Floats, progress: Progress) -> Floats:
    start = _harmonic(nodes, held, values, span(progress, 0, 0.1))
    return bounded_weights(nodes, held, start, span(progress, 0.1))


def smooth(
    manifold: Manifold, values: ArrayLike, distance: float, *, progress: Progress | None = None
) -> Floats:
    """`values`, (n,) or (n, c), blurred along the shape by a Gaussian of deviation `distance`.

    This is heat flow for the time distance^2 / 2. It keeps each part's weighted mean, and stays
    within the values' range.
    """
    m, vertices = as_refined(manifold)
    given = as_columns(values, vertices.count)
    distance = as_positive(distance, "The distance", or_zero=True)
    if distance == 0:
        return given.reshape(np.shape(values)).copy()
    nodes, report = m.nodes.geometry, span(progress)
    parts, weights = nodes.parts, nodes.weights
    # No part is longer than a chain of all its points; a longer time makes the matrix singular.
    chain = np.bincount(parts, nodes.spacing)
    step = np.minimum(distance, SETTLED * chain)[parts] ** 2 / (2 * SMOOTHING_STEPS)
    inertia = weights / np.maximum(step, 1e-30 * nodes.spacing**2)

    report(0.0, "Preparing the solver")
    solver = nodes.keep(
        b"smooth" + np.float64(distance).tobytes(),
        lambda: LinearSolver(nodes.stiffness + sparse.diags(inertia), nodes.dim, nodes.points),
    )
    field = m.nodes.from_points(vertices.lift(given))
    means = part_means(field, parts, weights)
    field -= means
    solver.expect(SMOOTHING_STEPS * field.shape[1])
    for done in range(SMOOTHING_STEPS):
        report(done / SMOOTHING_STEPS, "Smoothing")
        field = solver.solve(inertia[:, None] * field)[0]
    report(1.0, "Smoothing")
    field += means - part_means(field, parts, weights)
    field = np.clip(field, given.min(axis=0), given.max(axis=0))
    return m.nodes.to_points(field)[: vertices.count].reshape(np.shape(values))


def usual_blur(points: Floats) -> float:
    """A smoothing distance that suits the shape's size, which a far outlier does not set."""
    low, high = np.quantile(points, [0.001, 0.999], axis=0)
    return USUAL_BLUR * float(np.linalg.norm(high - low))


def patches(m: Manifold, chosen: Indices) -> list[Indices]:
    """The `chosen` points, split where they are no neighbours, in the order of their first."""
    rows = m.representative[chosen]
    labels = connected_components(m.stiffness[rows][:, rows], directed=False)[1]
    return sorted((chosen[patch] for patch in groups(labels)), key=np.min)


def gradient(manifold: Manifold, values: ArrayLike) -> Floats:
    """(n, d) tangent vectors towards higher `values`, (n,), as long as the slope.

    Each is the least-squares fit to the point's neighbours, weighted as in the stiffness matrix.
    """
    m, vertices = as_refined(manifold)
    given = as_columns(values, vertices.count)
    if np.ndim(values) != 1:
        raise InputError("A gradient needs one number per point. Give one column at a time.")
    nodes = m.nodes.geometry
    field = m.nodes.from_points(vertices.lift(given))[:, 0]
    slopes = Slopes(nodes, unfolded_pairs(nodes))(field)
    return m.nodes.to_points(np.einsum("an,adn->nd", slopes, nodes.frames))[: vertices.count]


def unfolded_pairs(nodes: Discretisation) -> Steps:
    """The step from i to j of each pair at its true length: (dim, pairs) in each end's frame."""
    i, j = nodes.i.astype(np.intp), nodes.j.astype(np.intp)
    steps = [axis.take(j) - axis.take(i) for axis in np.ascontiguousarray(nodes.points.T)]

    def seen_from(end: Indices) -> Floats:
        local = np.zeros((nodes.dim, len(end)))
        for out, axis in zip(local, nodes.frames, strict=True):
            for component, step in zip(axis, steps, strict=True):
                out += component.take(end) * step
        return local

    seen = seen_from(i), seen_from(j)
    squares = [dot(local, local) for local in seen]
    if nodes.creased:
        _open_creases(nodes, seen, squares)
    for local, square in zip(seen, squares):
        local *= np.sqrt(nodes.square / np.maximum(square, 1e-12 * nodes.square))
    return seen


def _open_creases(nodes: Discretisation, seen: Steps, squares: list[Floats]) -> None:
    """On a crease, steps are foreshortened across it and not along it. Stretch them back."""
    count, ends = len(nodes.weights), (nodes.i, nodes.j)
    whole = at_both_ends(*ends, nodes.w * nodes.square, count)
    kept = sum(np.bincount(end, nodes.w * square, count) for end, square in zip(ends, squares))
    creased = kept < FOLDED * whole
    rows = [np.flatnonzero(creased[end]) for end in ends]
    node = np.concatenate([end[row] for end, row in zip(ends, rows)])
    x, y = np.hstack([local[:, row] for local, row in zip(seen, rows)])
    w = nodes.w[np.concatenate(rows)]
    xx, xy, yy = (np.bincount(node, w * part, count)[node] for part in (x * x, x * y, y * y))
    # The moments' two eigenvalues, and the direction of the lesser.
    split, angle = np.hypot(xx - yy, 2 * xy), np.arctan2(-2 * xy, yy - xx) / 2
    least = np.maximum((xx + yy - split) / 2, 1e-6 * whole[node])
    stretch = np.sqrt(1 + np.minimum(split, (whole - kept)[node]) / least) - 1
    across = np.array([np.cos(angle), np.sin(angle)])
    gains = np.split(across * stretch * (x * across[0] + y * across[1]), [len(rows[0])], axis=1)
    for local, square, row, gain in zip(seen, squares, rows, gains):
        local[:, row] += gain
        square[row] = dot(local[:, row], local[:, row])


class Slopes:
    """Called on a field, gives its gradient in each node's frame, (dim, k)."""

    def __init__(self, nodes: Discretisation, steps: Steps) -> None:
        count, dim = len(nodes.weights), nodes.dim
        self.ends = nodes.i.astype(np.intp), nodes.j.astype(np.intp)
        self.w, self.steps = nodes.w, steps
        moments = np.zeros((count, dim, dim))
        for end, local in zip(self.ends, steps):
            for a, pull in enumerate(nodes.w * local):
                for b in range(a + 1):
                    moments[:, a, b] += np.bincount(end, pull * local[b], count)
                    moments[:, b, a] = moments[:, a, b]
        ridge = RIDGE * (np.trace(moments, axis1=1, axis2=2) + RIDGE * nodes.weights)
        moments += ridge[:, None, None] * np.eye(dim)
        inverse = solve_each(moments, np.broadcast_to(np.eye(dim), moments.shape))
        self.inverse = np.ascontiguousarray(inverse.T)

    def __call__(self, field: Floats) -> Floats:
        flow = self.w * (field.take(self.ends[1]) - field.take(self.ends[0]))
        loads = np.zeros((len(self.inverse), len(field)))
        for end, local in zip(self.ends, self.steps):
            for load, step in zip(loads, local):
                load += np.bincount(end, flow * step, len(field))
        return dot(self.inverse, loads)


def as_columns(values: ArrayLike, count: int) -> Floats:
    """(count,) or (count, c) finite numbers, as (count, c)."""
    array = as_floats(values, "The values")
    if array.ndim not in (1, 2) or len(array) != count or not array.size:
        raise InputError(
            f"The values have shape {array.shape}: give {count} numbers, or {count} rows of them."
        )
    return array.reshape(count, -1)


def part_means(columns: Floats, parts: Indices, weights: Floats) -> Floats:
    """In each row, the weighted mean of `columns` over that row's part."""
    shares = weights / np.bincount(parts, weights)[parts]
    return (sparse.csr_matrix((shares, (parts, np.arange(len(parts))))) @ columns)[parts]


def nearest_in(points: Floats, parts: Indices, inside: Mask) -> Indices:
    """Each point `inside` itself; for a whole part outside, the inside point nearest to it."""
    source, rest = np.arange(len(points)), np.flatnonzero(~inside)
    if len(rest):
        gap, nearest = cKDTree(points[inside]).query(points[rest])
        order = np.lexsort((gap, parts[rest]))
        closest = order[np.searchsorted(parts[rest][order], parts[rest])]
        source[rest] = np.flatnonzero(inside)[nearest[closest]]
    return source
