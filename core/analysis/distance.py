"""Distance along the shape: summed on a curve, marched on a surface, and by heat in a volume."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..errors import InputError
from ..manifold import Manifold, as_refined, joined_for
from ..nodes import Nodes
from ..support.arrays import Floats, Indices, Mask, as_indices, norms
from ..support.graphs import flags
from ..support.progress import Progress, span
from .geodesics.ground import to_outline
from .geodesics.marching import march
from .geodesics.seeds import from_sources
from .geodesics.spokes import Spokes
from .geodesics.volumes import by_heat, pair_lengths, walked


def geodesic_distance(
    manifold: Manifold, sources: ArrayLike, *, progress: Progress | None = None
) -> Floats:
    """(n,) the distance along the shape to the nearest of the points `sources`.

    Neighbouring sources act as the curve or region that they sample. Separate parts are joined as
    the manifold's `join` says, and it is infinite on one that is left without a source. The way to
    or from a stray point is never under the straight line.
    """
    m, vertices = as_refined(manifold)
    chosen = vertices.within(as_indices(sources, vertices.count, "The list of sources"))
    if not len(chosen):
        raise InputError("There are no sources. Give at least one point to measure from.")
    return _at_points(joined_to(m, chosen), chosen, span(progress))[: vertices.count]


def joined_to(m: Manifold, sources: Indices) -> Manifold:
    """The refined `m`, with the parts that hold none of `sources` joined as its `join` says."""
    return joined_for(m, m.nodes.of_point[sources], np.zeros(len(sources)))


def are_apart(m: Manifold, at: Indices) -> bool:
    """Whether the points `at` of the refined `m` lie on more than one part."""
    return len(np.unique(m.nodes.geometry.parts[m.nodes.of_point[at]])) > 1


def _at_points(m: Manifold, chosen: Indices, report: Progress) -> Floats:
    """The distance at every point of the refined `m`, with its parts as they are."""
    stray = m.nodes.stray
    on_shape, off_shape = chosen[~stray[chosen]], chosen[stray[chosen]]
    distance = _from_nodes(m, on_shape, report) if len(on_shape) else np.full(len(stray), np.inf)
    if len(off_shape):
        # From a stray, the way leads straight to its node, and on from there.
        hosts = m.points[m.nodes.first[m.nodes.of_point[off_shape]]]
        gaps = norms(m.points[off_shape] - hosts)[cKDTree(hosts).query(m.points)[1]]
        line = cKDTree(m.points[off_shape]).query(m.points)[0]
        onward = _from_nodes(m, off_shape, report if not len(on_shape) else span(None)) + gaps
        distance = np.minimum(
            distance, np.where(stray & (line < gaps), line, np.maximum(onward, line))
        )
    if stray.any():
        line = cKDTree(m.points[chosen]).query(m.points[stray])[0]
        distance[stray] = np.maximum(distance[stray], line)
    distance[chosen] = 0
    report(1.0, "Distance found")
    return distance


def _from_nodes(m: Manifold, chosen: Indices, progress: Progress) -> Floats:
    """At every point, the distance from the points `chosen`, or for strays from their nodes."""
    held = flags(m.nodes.of_point[chosen], len(m.nodes.first))
    aside: Floats | None = None
    if m.nodes.blend is not None and not m.nodes.stray[chosen].any():
        # A node that averages a scan's points lies between them.
        aside = m.nodes.from_points(m.points[chosen], chosen) - m.nodes.from_points(m.points)
    elif m.dim == 2 and (moves := to_outline(m.nodes, chosen)) is not None:
        aside = m.nodes.from_points(moves, chosen)
    return m.nodes.to_points(between_nodes(m.nodes, held, progress, aside))


def between_nodes(
    nodes: Nodes, held: Mask, progress: Progress, aside: Floats | None = None
) -> Floats:
    """(k,) the distance from the `held` nodes; on a surface, from places `aside` (k, d) of them."""
    geometry = nodes.geometry
    progress(0.0, "Walking from the sources")
    if geometry.dim == 1:
        return walked(pair_lengths(geometry), held)
    if geometry.dim == 3:
        return by_heat(geometry, held, nodes.noisy, progress)
    spokes = Spokes.of(nodes)
    aside = np.broadcast_to(0.0, geometry.points.shape) if aside is None else aside
    return march(spokes, from_sources(geometry, spokes, held, aside), progress)
