"""Loops from what people mark and draw, which has no order and no direction.

Both come from a short tour.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...errors import InputError, LimitError
from ...geometry.refinement import Refinement
from ...manifold import Manifold
from ...results import Finding
from ...support.arrays import Floats, Indices, norms
from ...support.graphs import components, first_come, flags, sums
from ...support.progress import Progress
from .ground import Ground, laid
from .paths import run_of
from .signed import Sides, across_band, even_odd
from .strokes import Stroke
from .tours import tour

#: A tour takes time and memory with the square of its stops, so more marks are thinned.
MOST_STOPS = 1500
#: Marks with more marked neighbours than this, on average, are a band and not a line.
LINE = 2.6
#: A band that is thinned to fewer stops than this is a patch.
FEWEST_BEADS = 6
#: A step of this many usual ones is a gap.
GAP = 3.5
#: A gap of under this share of all the marks' length is closed by the shortest path.
SMALL_GAP = 0.1
#: Ends that are further apart than this share of the way between them are those of a line.
CLOSING = 0.75
#: In spacings, or in the marks' usual distance from the loop: one further off is not on it.
MISSED = 5
#: A curve is near the surface while, mostly, it is within this share of its own size.
NEAR = 0.5

Loop = list[Stroke]


def from_marks(m: Manifold, vertices: Refinement, marked: Indices, progress: Progress) -> Sides:
    """The sides of the lines or bands that the vertices `marked` of the refined `m` lie in."""
    given, marked = marked, marked[~m.nodes.stray[marked]]
    marked = marked[np.unique(m.points[marked], axis=0, return_index=True)[1]]
    if len(marked) < 3:
        raise InputError(f"A loop needs three different points, not {len(marked)}. Mark more.")
    edges = _marked_edges(m, marked)
    if edges is None or np.bincount(edges.ravel(), minlength=1).max() > 2:
        is_band = edges is not None or _is_band(m, marked)
        if is_band and (found := across_band(m, vertices.within(given), progress)):
            return found
        if edges is None or 2 * edges.shape[1] > LINE * len(marked):
            edges = np.zeros((2, 0), np.intp)
            if is_band or len(marked) > MOST_STOPS:
                marked = _beads(m, marked, vertices.count, is_band)
    return even_odd(m, _in_order(m, marked, edges), progress)


def missed(m: Manifold, marked: Indices, distance: Floats) -> Indices:
    """Those of `marked` that lie much further than the rest from where `distance` is zero."""
    away = np.abs(distance[marked]) / m.spacing[marked]
    return marked[away > MISSED * max(1, np.median(away))]


def from_lines(m: Manifold, lines: Sequence[Floats], progress: Progress) -> Sides:
    """The sides of `lines` near the refined `m`. Those that are open make one loop together."""
    return even_odd(m, _drawn_loops(m, lines), progress)


def _in_order(m: Manifold, marked: Indices, edges: Indices) -> list[Loop]:
    """Loops through the points `marked`, by the `edges` between them where there are any."""
    places = m.points[marked]
    costs = cdist(places, places)
    # A ring of edges is a loop by itself, however near the next one is.
    chain = components(edges[0], edges[1], len(marked))
    is_ring = np.bincount(chain, np.bincount(edges.ravel(), minlength=len(marked)) != 2) == 0
    costs += (
        2 * GAP * costs.max() * (chain[:, None] != chain) * (is_ring[chain, None] | is_ring[chain])
    )
    costs[edges[0], edges[1]] = costs[edges[1], edges[0]] = 0
    order = tour(costs)
    usual = GAP * max(
        np.median(norms(np.diff(places[order], axis=0))), np.median(m.spacing[marked])
    )

    def runs(order: Indices, longest: float) -> list[Indices]:
        """`order`, cut at longer steps. A run that can be closed by a shorter one is."""
        found = np.split(order, 1 + np.flatnonzero(costs[order[:-1], order[1:]] > longest))
        return [
            np.r_[run, run[0]]
            if costs[run[0], run[-1]] < min(longest, CLOSING * run_of(places[run])[-1])
            else run
            for run in found
            if len(run) > 1
        ]

    whole = SMALL_GAP * run_of(places[order])[-1]
    rings = [run for run in runs(order, usual) if run[0] == run[-1]]
    # Among scattered marks, a short run ends near its start by chance.
    rings = [run for run in rings if len(run) > FEWEST_BEADS or is_ring[chain[run[0]]]]
    rest = order[~np.isin(order, np.concatenate([order[:0], *rings]))]
    loops = [[run] for run in rings] + [runs(rest, max(usual, whole))]
    return [[Stroke(places[run], marked[run]) for run in loop] for loop in loops if loop]


def _drawn_loops(m: Manifold, lines: Sequence[Floats]) -> list[Loop]:
    lines = [line for line in lines if len(line) > 1 and np.ptp(line, axis=0).any()]
    if not lines:
        raise InputError("The curve has no length. Draw a loop on the shape.")
    if len(lines) > MOST_STOPS // 2:
        raise LimitError(f"{len(lines):,} splines are over the limit of {MOST_STOPS // 2}.")
    spacing, loops, strokes = np.median(m.spacing), [], []
    for line in lines:
        run = run_of(line)
        even = np.linspace(0, run[-1], min(int(run[-1] / spacing) + 2, 20 * MOST_STOPS))
        even = np.union1d(even, run)
        drawn = np.column_stack([np.interp(even, run, axis) for axis in line.T])
        stroke = Stroke(*laid(m.nodes, drawn))
        if np.median(norms(stroke.places - drawn)) > NEAR * norms(np.ptp(line, axis=0)):
            message = "The curve is too far from the surface to be laid on it."
            raise Finding.warning("far", message, "Move it closer.").refusal()
        if np.array_equal(line[0], line[-1]):
            loops.append([stroke])
        else:
            strokes.append(stroke)
    if not strokes:
        return loops
    ends = np.vstack([stroke.places[[0, -1]] for stroke in strokes])
    costs, own = cdist(ends, ends), np.arange(len(ends))
    costs += costs.max()
    costs[own, own ^ 1] = 0
    rank = np.argsort(tour(costs)).reshape(-1, 2)
    return [*loops, [each if a < b else each.reversed() for each, (a, b) in zip(strokes, rank)]]


def _marked_edges(m: Manifold, marked: Indices) -> Indices | None:
    """(2, e) positions in `marked` of the mesh's edges between them; None without faces."""
    if len(marked) > MOST_STOPS or (surface := Ground.of(m.nodes).surface) is None:
        return None
    slot = np.zeros(len(surface.points), np.intp)
    slot[surface.vertex_of[marked]] = np.arange(len(marked))
    return np.asarray(slot[surface.edges[surface.edges_within(marked)]].T)


def _is_band(m: Manifold, marked: Indices) -> bool:
    nodes = m.nodes.geometry
    held = flags(m.nodes.of_point[marked], len(nodes.weights))
    return bool(2 * (held[nodes.i] & held[nodes.j] & nodes.adjacent).sum() > LINE * held.sum())


def _beads(m: Manifold, marked: Indices, count: int, is_band: bool) -> Indices:
    """Marks along the middle of the others, a band's width apart. There are `count` vertices."""
    nodes, places, radius = m.nodes.geometry, m.points[marked], 0.0
    held = flags(m.nodes.of_point[marked], len(nodes.weights))
    if is_band:
        others = m.points[:count][~held[m.nodes.of_point[:count]]]
        radius = 2 * cKDTree(others).query(places)[0].max() if len(others) else np.inf
    radius = min(
        max(radius, float(nodes.spacing[held].mean())), 2 * float(norms(np.ptp(places, axis=0)))
    )
    while True:
        cells = np.unique(np.floor(places / (radius / 2)), axis=0, return_index=True)[1]
        beads = places[np.random.default_rng(0).permutation(cells)]
        early, late = cKDTree(beads).query_pairs(radius, output_type="ndarray").T
        beads = beads[first_come(early, late, len(beads))]
        if len(beads) <= MOST_STOPS:
            break
        radius *= 1.5
    if len(beads) < FEWEST_BEADS:
        message = "The marked points are a patch, not a loop."
        raise Finding.warning("patch", message, "Mark only its outline.").refusal()
    for _ in range(3):  # Lloyd's method
        labels = np.unique(cKDTree(beads).query(places)[1], return_inverse=True)[1]
        beads = sums(labels, places) / np.bincount(labels)[:, None]
    return np.unique(marked[cKDTree(places).query(beads)[1]])
