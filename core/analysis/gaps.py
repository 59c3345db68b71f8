"""Distance that carries on to the separate parts which no path reaches."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ..calibrated.bridges import bridges
from ..calibrated.method import Calibrated
from ..calibrated.ties import tied
from ..manifold import Manifold
from ..shape import Shape
from ..support.arrays import Floats, Indices, norms
from ..support.graphs import flags, groups, pattern
from ..support.progress import Progress
from .distance import are_apart, geodesic_distance, joined_to


def crosses_gaps(shape: Shape) -> bool:
    """Whether Blender's tools measure across gaps of any width: unless parts are kept apart."""
    wanted = shape.automatic if shape.join is None else shape.join != "never"
    return wanted and not shape.loose_parts and shape.parts is None


def distance_across_gaps(
    manifold: Manifold, sources: Indices, progress: Progress
) -> tuple[Floats, int]:
    """The distance from `sources` at every point, and how many parts took a gap to reach.

    Such a part is entered where it comes nearest to one that is reached, itself perhaps by a gap.
    """
    starts, entrances = crossings(manifold.points, manifold.parts, sources)
    # Parts do not feel each other, so one solve measures each from its own entrance.
    found = geodesic_distance(manifold, np.r_[sources, entrances], progress=progress)
    members, gaps = (
        groups(manifold.parts),
        norms(manifold.points[starts] - manifold.points[entrances]),
    )
    for start, entrance, gap in zip(starts, entrances, gaps):
        found[members[manifold.parts[entrance]]] += found[start] + gap
    return found, len(gaps)


def bridged(m: Manifold, at: Indices) -> Manifold:
    """The refined `m`, joined across gaps of any width if the points `at` lie on separate parts."""
    if not are_apart(m, at) or not are_apart(m := joined_to(m, at[:1]), at):
        return m
    old = m.nodes.geometry
    # With any one part as the source, the gaps that are crossed are the same spanning tree.
    geometry = old.keep(
        b"bridged", lambda: tied(old, np.array(crossings(old.points, old.parts, old.i[:1])))
    )
    return Manifold.around(
        m.points, replace(m.nodes, geometry=geometry, method=Calibrated(geometry))
    )


def crossings(points: Floats, parts: Indices, sources: Indices) -> tuple[Indices, Indices]:
    """For each part without a source: where its gap is left, and where it is entered.

    Each comes after the part that it is entered from.
    """
    count = int(parts.max()) + 1
    reached = flags(parts[sources], count)
    ends = bridges(points, parts, np.where(reached, 0, np.inf), np.where(reached, 0, -np.inf)).ends
    # One more node stands for all the parts with a source.
    one, other = np.where(reached[parts[ends]], count, parts[ends])
    tree = pattern(one, other, (count + 1, count + 1))
    order = breadth_first_order(tree, count, directed=False, return_predecessors=False)
    rank = np.zeros(count + 1, np.intp)
    rank[order] = np.arange(len(order))
    start, entrance = np.where(rank[one] < rank[other], ends, ends[::-1])
    turns = np.argsort(rank[parts[entrance]])
    return start[turns], entrance[turns]
