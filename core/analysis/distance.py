"""Distance along the shape by the heat method (Crane, Weischedel and Wardetzky, 2013).

Heat spreads from the sources for a short time; its direction of flow is that of the shortest
paths; and a Poisson solve finds the function whose gradient is that unit field.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..calibrated.discretisation import Discretisation
from ..calibrated.poisson import solve_on_nodes
from ..conditions import Constraints
from ..errors import InputError, SolverError
from ..manifold import Manifold, as_manifold
from ..solvers.linear import LinearSolver
from ..support.arrays import Floats, Mask, as_indices
from ..support.graphs import flags
from ..support.limits import require_memory
from ..support.progress import Progress, span
from .diffusion import Steps, tangent_slopes, unfolded_pairs

#: The heat's decay length sqrt(t), in point spacings.
DECAY = 1.0
#: The farthest point is at most this many decay lengths away, which bounds the number of bands.
LONGEST = 2000
#: In decay lengths: a band's width, and its far margin, which its cold end spoils.
BAND, MARGIN = 18, 5
#: A band's solve has this tolerance, so heat down to this share of its peak has five digits.
TOLERANCE, TRUSTED = 1e-11, 1e-6
#: A walk that meets a border at a cosine under this may only be zigzagging along it.
GRAZING = 0.15


def geodesic_distance(
    manifold: Manifold, sources: ArrayLike, *, progress: Progress | None = None
) -> Floats:
    """(n,) the distance along the shape to the nearest of the points `sources`.

    It is infinite on a separate part that has no source. Neighbouring sources act as the curve or
    region that they sample.
    """
    m = as_manifold(manifold)
    chosen = as_indices(sources, len(m.points), "The list of sources")
    if not len(chosen):
        raise InputError("There are no sources. Give at least one point to measure from.")
    nodes, report = m.nodes.geometry, span(progress)
    count = len(nodes.weights)
    require_memory(200 * len(nodes.w), "The distance", "Use fewer points, or the draft.")
    held = flags(m.nodes.of_point[chosen], count)
    report(0.0, "Walking from the sources")
    lengths = sparse.csr_matrix((np.sqrt(nodes.square), (nodes.i, nodes.j)), (count, count))
    walk = dijkstra(lengths, directed=False, indices=np.flatnonzero(held), min_only=True)
    reached = np.isfinite(walk)

    distance = walk.copy()
    # On a curve the walk from point to point is the distance itself.
    if nodes.dim > 1 and (reached & ~held).any():
        if nodes.links is not None:
            # The divergence is a sum over pairs, and the stiffness must match it.
            nodes = replace(nodes, links=None, _solvers={})
        steps = unfolded_pairs(nodes)
        outflow = _outflow(nodes, tangent_slopes(nodes, np.where(reached, walk, 0), steps))
        level = _log_heat(nodes, held, walk, outflow, span(progress, 0.1, 0.6))
        rises = _rises(nodes, _directions(nodes, -level, steps), steps, held)
        fit = _integrated(nodes, rises, held, span(progress, 0.7, 1))
        # No path is shorter than the straight line, which may end between two sources. None is
        # longer than the walk, unless noise has let that pick short steps.
        line = cKDTree(nodes.points[held]).query(nodes.points)[0]
        least = np.sqrt(np.maximum(line**2 - nodes.spacing**2, 0))
        distance[reached] = np.maximum(fit if m.noisy else np.minimum(fit, walk), least)[reached]
    report(1.0, "Distance found")
    return m.nodes.to_points(distance, (chosen, 0.0))


def _integrated(nodes: Discretisation, rises: Floats, held: Mask, progress: Progress) -> Floats:
    """The function, zero on the sources, whose differences over the pairs best fit `rises`."""
    flow, zero = nodes.w * rises, np.zeros(len(held))
    load = zero + np.bincount(nodes.j, flow, len(held)) - np.bincount(nodes.i, flow, len(held))
    constraints = Constraints(held, zero, zero, zero)
    return solve_on_nodes(nodes, load, constraints, progress=progress).values


def _log_heat(
    nodes: Discretisation, held: Mask, walk: Floats, outflow: Floats, progress: Progress
) -> Floats:
    """log u, where u - t laplace u = 0 and u = 1 on the sources; zero on parts without any.

    u falls by a factor e with each decay length, so it soon drops below any solver's tolerance,
    and underflows on long shapes. It is therefore found band by band, outwards: each band is
    rescaled, and takes the heat of the bands before it as its boundary values.
    """
    parts, weights, count = nodes.parts, nodes.weights, len(held)
    reached = np.isfinite(walk)
    farthest = np.zeros(parts.max() + 1)
    np.maximum.at(farthest, parts[reached], walk[reached])
    spacing = np.bincount(parts, weights * nodes.spacing) / np.bincount(parts, weights)
    decay = np.maximum(DECAY * spacing, farthest / LONGEST)[parts]
    matrix = nodes.stiffness + sparse.diags(weights / decay**2 + outflow / decay)
    matrix, depth = matrix.tocsr(), walk / decay

    level, todo = np.zeros(count), reached & ~held
    shore = np.flatnonzero(held)  # The finished nodes that may have unfinished neighbours.
    while todo.any():
        progress(1 - todo.sum() / reached.sum(), "Spreading heat")
        shore = shore[matrix[shore] @ todo.astype(float) < 0]
        heat = np.exp(level[shore] - level[shore].max())
        inflow = -(heat @ matrix[shore]) * todo
        end = depth[inflow >= 1e-3 * TRUSTED * inflow.max()].max() + BAND
        band = np.flatnonzero(todo & (depth <= end))
        solver = LinearSolver(matrix[band][:, band], nodes.dim)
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


def _directions(nodes: Discretisation, field: Floats, steps: Steps) -> Floats:
    """Unit vectors up `field` in each node's frame, (dim, k); zero where it is flat."""
    slopes = tangent_slopes(nodes, field, steps)
    size = np.linalg.norm(slopes, axis=0)
    return np.divide(slopes, size, out=np.zeros_like(slopes), where=size > 0)


def _outflow(nodes: Discretisation, slopes: Floats) -> Floats:
    """The border's size at each node, times the cosine at which paths run into it.

    An insulated border bends the flow along itself. Letting this much heat out keeps it straight.
    `slopes` is the gradient of the walk.
    """
    # By Green's formula, the stiffness matrix times x is the flux of x through the border.
    outward = np.einsum("adn,nd->an", nodes.frames, nodes.stiffness @ nodes.points)
    across = (outward * slopes).sum(axis=0) / (np.linalg.norm(outward, axis=0) + 1e-300)
    # The walk overstates both components, so the one along the border bounds the other.
    along_squared = (slopes * slopes).sum(axis=0) - across * across
    cosine = np.minimum(across, np.sqrt(np.clip(1 - along_squared, 0, 1)))
    return nodes.border_weights * np.maximum(cosine - GRAZING, 0) / (1 - GRAZING)


def _rises(nodes: Discretisation, unit: Floats, steps: Steps, held: Mask) -> Floats:
    """Per pair, how much the distance grows from i to j, if its gradient is `unit`."""
    length = np.sqrt(nodes.square)
    first, last = (
        np.clip((unit[:, end] * step).sum(axis=0) / length, -1, 1)
        for end, step in zip((nodes.i, nodes.j), steps)
    )
    # A source has no direction of its own.
    first, last = np.where(held[nodes.i], last, first), np.where(held[nodes.j], first, last)
    # Where paths fan out, the mean of the two cosines falls short by the squared cosine of half
    # the angle between them. Dividing by it is exact for paths from one point.
    spread = np.maximum(np.arccos(first) - np.arccos(last), 0)
    return length * np.clip((first + last) / np.maximum(1 + np.cos(spread), 1e-9), -1, 1)
