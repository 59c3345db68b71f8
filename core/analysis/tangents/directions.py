"""Flat coordinates around a point, and fields of directions from a few given ones.

These are the logarithmic map and the parallel transport of the vector heat method (Sharp, Soliman
and Crane, 2019), but vectors are carried by an upwind sweep along the distance, not by diffusion.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ...errors import InputError
from ...geometry.frames import dot
from ...manifold import Manifold, as_refined
from ...solvers.linear import LinearSolver
from ...support.arrays import (
    Floats,
    Indices,
    Mask,
    Sparse,
    as_floats,
    as_indices,
    as_positive,
    in_space,
)
from ...support.graphs import at_both_ends, laplacian
from ...support.limits import require_memory
from ...support.progress import Progress, span
from .front import Front
from .planes import Planes, unit

# A vector with less than this share of its length along the surface has no direction on it.
ALONG_SURFACE = 0.1
# Within about 15 degrees of level, "up" on a surface is too unsteady to go by.
LEVEL = 0.25
# Peak bytes per pair of nodes, as measured.
BYTES_PER_PAIR = 800
# A direction to this relative error is far better than the tangent planes are.
TOLERANCE = 1e-6
STRAY_REMEDY = "Choose a point on the surface, or clean up the points."


def log_map(
    manifold: Manifold,
    source: int,
    *,
    up: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Floats:
    """(n, 2) geodesic polar coordinates around the point `source`, as x and y.

    Seen from the side that the normals face, y is a quarter turn anticlockwise from x. It starts
    along `up`: by default the z axis, or the y axis where the surface is level. What unrolls flat
    keeps its shape, behind holes too. Separate parts get infinite coordinates.
    """
    (m, vertices), report = as_refined(manifold), span(progress)
    chosen = as_indices(source, vertices.count, "The source")
    if len(chosen) != 1:
        raise InputError(f"A log map has one source, not {len(chosen)}. Give one point's number.")
    if m.nodes.stray[chosen[0]]:
        raise InputError(f"The source is a stray point, away from the surface. {STRAY_REMEDY}")
    planes, centre = _planes(m, "A log map"), m.nodes.of_point[chosen]
    x, y = _upward(planes, centre, up, m.points.shape[1])
    front = Front(m, planes, chosen, span(report, 0, 0.6))
    report(0.6, "Carrying the axes")
    start = np.zeros((len(front.distance), 2, 2))
    start[centre] = [[y, x], [-x, y]]
    carried = front.vectors(start).T
    first = unit(carried[0])
    second = np.array([-first[1], first[0]])
    axes = first, np.where(dot(second, carried[1]) < 0, -second, second)

    report(0.8, "Unrolling")
    flat = m.nodes.to_points(_unrolled(front, axes))
    # Points that share a node lie around it.
    aside = in_space(m.points - m.nodes.to_points(m.nodes.from_points(m.points))).T * ~m.nodes.stray
    flat += np.array([dot(planes.in_space(a)[:, m.nodes.of_point], aside) for a in axes]).T
    flat -= flat[chosen]
    flat[np.isinf(front.distance)[m.nodes.of_point]] = np.inf
    report(1.0, "Unrolled")
    return flat[: vertices.count]


def _unrolled(front: Front, axes: tuple[Floats, Floats]) -> Floats:
    """(k, 2) sums of the steps from the source, measured along the carried `axes`."""
    i, j = front.planes.nodes.i, front.planes.nodes.j
    at_i, at_j = front.planes.steps
    step = np.array([dot(axis[:, i], at_i) + dot(axis[:, j], at_j) for axis in axes]) / 2
    sweep = front.numbers()
    flat = sweep(np.array([front.mean(-each, each) for each in step]).T).T
    # Where paths meet from two sides their mean falls back towards the centre, and would show the
    # middle of a decal again. So the radius is summed by itself.
    length, seen = np.hypot(*flat), (flat[:, j] - step, flat[:, i] + step)
    radius = sweep(front.mean(np.hypot(*seen[0]) - length[j], np.hypot(*seen[1]) - length[i]))
    # The distance is the better radius, as far as curvature has made the paths disagree. Where
    # they agree the surface unrolls, and a way round a hole is longer than its radius.
    doubt = sweep(front.mean(np.hypot(*(seen[0] - flat[:, i])), np.hypot(*(seen[1] - flat[:, j]))))
    radius += np.clip(front.distance - radius, -doubt, doubt)
    return np.asarray(unit(flat) * radius).T


def _upward(planes: Planes, centre: Indices, up: ArrayLike | None, ambient: int) -> Floats:
    """The map's y axis, in the frame of the node `centre`."""
    if up is None:
        y, z = planes.in_frames(np.eye(3)[:, 1:], centre).T
        return np.asarray(z / np.hypot(*z) if np.hypot(*z) > LEVEL else y / np.hypot(*y))
    given = _as_vectors(up, 1, ambient, "The up direction").T
    local = planes.in_frames(given, centre)[:, 0]
    if np.hypot(*local) <= ALONG_SURFACE * np.sqrt(dot(given, given))[0]:
        raise InputError("The up direction does not run along the surface. Give one that does.")
    return np.asarray(local / np.hypot(*local))


def transport(
    manifold: Manifold,
    indices: ArrayLike,
    vectors: ArrayLike,
    *,
    blend: float = 0.5,
    progress: Progress | None = None,
) -> Floats:
    """(n, d) tangent vectors, carried from the `vectors` (m, d) at the m points `indices`.

    Each is laid into the surface at its own length, and carried along the shortest paths without
    turning. The field is then smoothed over `blend` times the distance from those points, so that
    it has no seams where paths meet; 0 gives the plain parallel transport from the nearest.

    Vectors on strays, or straight out of the surface, are left out. A separate part without any
    gets zeros.
    """
    (m, vertices), report = as_refined(manifold), span(progress)
    chosen = as_indices(indices, vertices.count, "The list of points")
    if not len(chosen):
        raise InputError("No direction is given. Give a vector at one point or more.")
    given = _as_vectors(vectors, len(chosen), m.points.shape[1], "The vectors")
    blend = as_positive(blend, "The blend", or_zero=True)
    if (stray := m.nodes.stray[chosen]).all():
        raise InputError(f"The directions are all on strays, away from the surface. {STRAY_REMEDY}")
    planes, chosen, given = _planes(m, "Transport"), chosen[~stray], given[~stray]
    scale = np.abs(given).max() or 1.0
    local, lengths, held = _at_nodes(planes, m.nodes.of_point[chosen], given / scale)
    if not held.any():
        raise InputError(
            "The directions point straight out of the surface, or have no length. "
            "Turn them along the surface."
        )

    front = Front(m, planes, chosen[held[m.nodes.of_point[chosen]]], span(report, 0, 0.5))
    report(0.5, "Carrying the directions")
    planes = planes.along(unit(front.vectors(local.T[:, :, None])[:, :, 0].T))
    field, reached = planes.nodes.frames[0], np.isfinite(front.distance)
    is_even = np.ptp(lengths[held]) < TOLERANCE
    lengths = front.numbers()(lengths)
    if blend and (free := reached & ~held).any():
        nodes = planes.nodes
        pull = nodes.weights / np.where(free, blend * front.distance, 1) ** 2
        degree = sp.diags(np.repeat(at_both_ends(nodes.i, nodes.j, nodes.w, len(held)), 2))
        # In frames along the carried field the answer is near a constant, which suits multigrid.
        both = np.repeat(pull, 2), np.repeat(free, 2), np.tile([1.0, 0.0], len(held))
        bending = degree - planes.carrying(nodes.w, nodes.w)
        field = planes.in_space(unit(_relaxed(bending, *both, span(report, 0.6)).reshape(-1, 2).T))
        if not is_even:
            stiffness = laplacian(nodes.i, nodes.j, nodes.w, len(held))
            lengths = _relaxed(stiffness, pull, free, lengths, span(None))
    report(1.0, "Directions found")
    field = unit(m.nodes.to_points(field.T).T) * m.nodes.to_points(lengths * scale)
    return np.asarray(field.T[: vertices.count, : m.points.shape[1]])


def _at_nodes(planes: Planes, at: Indices, given: Floats) -> tuple[Floats, Floats, Mask]:
    """The mean unit direction (2, k) and length of the `given` rows, and which nodes have any."""
    count = len(planes.nodes.weights)
    local, length = planes.in_frames(given.T, at), np.sqrt(dot(given.T, given.T))
    usable = np.hypot(*local) > ALONG_SURFACE * length
    uses = np.maximum(np.bincount(at, usable, count), 1)
    mean = np.array([np.bincount(at, axis * usable, count) for axis in unit(local)]) / uses
    held = np.hypot(*mean) > ALONG_SURFACE
    return unit(mean) * held, np.bincount(at, length * usable, count) / uses * held, held


def _relaxed(
    stiffness: Sparse, pull: Floats, free: Mask, values: Floats, progress: Progress
) -> Floats:
    """`values`, smoothed on the `free` rows: stiffness @ u + pull (u - values) = 0."""
    progress(0.0, "Smoothing")
    matrix = (stiffness + sp.diags(pull)).tocsr()[free][:, free]
    change = LinearSolver(matrix, 2).solve(-(stiffness @ values)[free], TOLERANCE, None, progress)
    values = values.copy()
    values[free] += change[0]
    return values


def _planes(m: Manifold, purpose: str) -> Planes:
    require_memory(BYTES_PER_PAIR * len(m.nodes.geometry.w), purpose, "Use fewer points.")
    return Planes.of(m, purpose)


def _as_vectors(vectors: ArrayLike, count: int, ambient: int, name: str) -> Floats:
    array = as_floats(vectors, name)
    if array.shape not in [(ambient,), (count, ambient)]:
        raise InputError(f"{name} have shape {array.shape}: give {(count, ambient)}.")
    return in_space(np.broadcast_to(array, (count, ambient)))
