"""Ways between nodes, on a curve, a surface or a volume, in the nodes' own coordinates."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...calibrated.discretisation import Discretisation
from ...nodes import Nodes
from ...support.arrays import Floats, Indices, inner, norms, unit
from ...support.progress import Progress, span
from .ground import Ground
from .marching import march
from .seeds import around
from .spokes import Spokes
from .strips import Way, shortest_chain, taut

#: A pair costs this many more of its lengths for each spacing of a detour through it.
VALLEY = 8.0
#: A way that is this share longer than the distance is sought again, in two halves.
ASTRAY = 0.001
#: In spacings: a straight way may pass this far outside a volume's border.
OUTSIDE = 0.2
#: A straight way through a volume passes over at most this many nodes of its chain.
LONGEST = 60


def ways(
    nodes: Nodes,
    places: Floats,
    hosts: Indices,
    legs: Sequence[tuple[int, int]],
    progress: Progress,
) -> list[Way]:
    """The shortest way for each leg, from one of `places` at the nodes `hosts` to another."""
    geometry = nodes.geometry
    if geometry.dim != 2:
        return [_by_pairs(geometry, *hosts[list(leg)]) for leg in legs]
    spokes, found, fields = Spokes.of(nodes), [], dict[int, Floats]()
    ground = Ground.of(nodes)
    for done, leg in enumerate(legs):
        fields = {stop: fields[stop] for stop in leg if stop in fields}
        for turn, stop in enumerate(leg):
            if stop not in fields:
                first = (done + 0.4 * turn) / len(legs)
                partners = hosts[[other for each in legs if stop in each for other in each]]
                report = span(progress, first, first + 0.4 / len(legs))
                fields[stop] = _from_node(spokes, hosts[stop], partners, report)
        progress((done + 0.8) / len(legs), "Pulling the path taut")
        out, back = (fields[stop] for stop in leg)
        found.append(_between(ground, spokes, out, back, hosts[list(leg)], places[list(leg)]))
    return found


def _from_node(spokes: Spokes, node: int, until: Indices, progress: Progress) -> Floats:
    seeds = around(spokes, np.array([node]), *np.zeros((2, 1), complex))
    return march(spokes, seeds, progress, until)


def _between(
    ground: Ground, spokes: Spokes, out: Floats, back: Floats, ends: Indices, places: Floats
) -> Way:
    """The way between `places` at the nodes `ends`, from which `out` and `back` are measured."""
    chain = _valley(spokes, out, back, *ends)
    way = taut(ground, spokes, chain, places)
    if (
        len(chain) < 3
        or way.length < (1 + ASTRAY) * out[ends[1]] + norms(places - ground.points[ends]).sum()
    ):
        return way
    # Between two poles all ways are as short, and a chain strays from one to another.
    middle = chain[len(chain) // 2]
    between = _from_node(spokes, middle, ends, span(None))
    halves = (
        _valley(spokes, out, between, ends[0], middle),
        _valley(spokes, between, back, middle, ends[1]),
    )
    return min(way, taut(ground, spokes, np.concatenate(halves), places), key=lambda w: w.length)


def _valley(spokes: Spokes, out: Floats, back: Floats, start: int, end: int) -> Indices:
    """A chain of nodes along which the distances from `start` and from `end` have the least sum."""
    nodes = np.flatnonzero(np.isfinite(out))
    total = out + np.minimum(back, back[np.isfinite(back)].max())
    rows = spokes.touching(nodes)
    rows = rows[(spokes.centre[rows] < spokes.to[rows]) & np.isfinite(out[spokes.to[rows]])]
    i, j = spokes.centre[rows], spokes.to[rows]
    detour = (np.maximum(total[i], total[j]) - total.min()) / spokes.spacing[i]
    costs = np.abs(spokes.step[rows]) * (1 + VALLEY * detour)
    return shortest_chain(sp.csr_matrix((costs, (i, j)), (len(out),) * 2), start, end)


def _by_pairs(nodes: Discretisation, start: int, end: int) -> Way:
    kept = nodes.adjacent | (nodes.dim == 3) | (False if nodes.ties is None else nodes.ties)
    entries = np.sqrt(nodes.square[kept]), (nodes.i[kept], nodes.j[kept])
    chain = shortest_chain(sp.csr_matrix(entries, (len(nodes.weights),) * 2), start, end)
    return Way.along(nodes.points, _straightened(nodes, chain) if nodes.dim == 3 else chain)


def _straightened(nodes: Discretisation, chain: Indices) -> Indices:
    """Of a chain through a volume, the nodes that straight lines inside it cannot pass by."""
    one, other = np.triu_indices(len(chain), 1)
    one, other = one[other - one <= LONGEST], other[other - one <= LONGEST]
    start, step = nodes.points[chain[one]], nodes.points[chain[other]] - nodes.points[chain[one]]
    sizes = 3 * (other - one)
    line = np.arange(len(one)).repeat(sizes)
    share = (np.arange(len(line)) - (np.cumsum(sizes) - sizes)[line]) / sizes[line]
    probes = start[line] + share[:, None] * step[line]
    near = cKDTree(nodes.points).query(probes)[1]
    # By Green's formula, the stiffness matrix times x is the flux of x through the border.
    outward = unit(nodes.stiffness @ nodes.points) * (nodes.border_weights > 0)[:, None]
    offsets, spacing = probes - nodes.points[near], nodes.spacing[near]
    outside = (inner(offsets, outward[near]) > OUTSIDE * spacing) | (norms(offsets) > 2 * spacing)
    kept = (np.bincount(line, outside, len(one)) == 0) | (other == one + 1)
    graph = sp.csr_matrix((norms(step)[kept], (one[kept], other[kept])), (len(chain),) * 2)
    return chain[shortest_chain(graph, 0, len(chain) - 1)]
