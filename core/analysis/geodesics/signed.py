"""Signed distance to curves on a surface, which may have gaps.

The nodes beside the curves are held at 1 on the left and -1 on the right. The harmonic function
between them tells every node's side, as a winding number does (Feng, Gillespie and Crane, 2023),
and its zero line closes the gaps. The distance is then marched from the curves and that line.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...calibrated.discretisation import Discretisation
from ...errors import InputError, LimitError
from ...manifold import Manifold, as_refined
from ...results import Finding
from ...solvers.linear import LinearSolver
from ...support.arrays import Complexes, Floats, Indices, Mask, as_indices
from ...support.graphs import at_both_ends, components, flags, laplacian
from ...support.progress import Progress, span
from ..distance import joined_to
from ..tangents.planes import Planes
from .bands import sides_of_band
from .marching import march
from .seeds import Seeds, around
from .spokes import Spokes
from .strokes import BESIDE, Segments, Stroke, segments_of

#: In spacings. Nearer to a curve than this, the held values fall towards zero.
RAMP = 0.5
#: So they do this near to its ends, where a step would send the zero line astray.
TAPER = 12
#: In spacings. A shorter zero line that meets no curve is a node or two on the wrong side.
SPECK = 2
#: Curves bound nothing if lines that meet none of them are over this share of their length.
UNBOUNDED = 0.25
#: Each loop takes a solve and a march.
MOST_LOOPS = 64


def signed_distance(
    manifold: Manifold, curves: Iterable[ArrayLike], *, progress: Progress | None = None
) -> Floats:
    """(n,) the distance along a surface to `curves`: positive on their left, negative on the right.

    A curve is a list of point numbers in order, joined by shortest paths. Left is as seen from the
    side that the normals face. Gaps between the curves' ends are closed smoothly, and count as
    curve. A part that is left apart without a curve is at infinity.
    """
    m, vertices = as_refined(manifold)
    listed = list(curves) if isinstance(curves, Iterable) else []
    if not listed:
        raise InputError("There are no curves. Give a list of them, each a list of point numbers.")
    if all(isinstance(each, int | np.integer) for each in listed):
        listed = [np.asarray(listed)]
    names = [f"Curve {k + 1} of {len(listed)}" for k in range(len(listed))]
    chosen = [as_indices(each, vertices.count, name) for each, name in zip(listed, names)]
    for at, name in zip(chosen, names):
        if not len(at) or not np.ptp(m.points[at], axis=0).any():
            raise InputError(f"{name} has no length. Give it two different points or more.")
    found = sides(m, [Stroke(m.points[at], at) for at in chosen], span(progress)).distance
    on_curves = np.concatenate(chosen)
    found[on_curves[~m.nodes.stray[on_curves]]] = 0
    return found[: vertices.count]


@dataclass(frozen=True, eq=False)
class Sides:
    """The signed `distance` at every point, and the lengths of its zero line: what was `drawn`,
    what closed the `gaps`, and what lies `elsewhere`, as round a handle that joins both sides."""

    distance: Floats
    drawn: float
    gaps: float
    elsewhere: float


def sides(m: Manifold, strokes: Sequence[Stroke], progress: Progress) -> Sides:
    """Of `strokes` on the refined `m`."""
    progress(0.0, "Laying the curves")
    normals = Planes.of(m, "A signed distance").normals
    m = joined_to(m, np.concatenate([stroke.at for stroke in strokes]))
    nodes, spokes = m.nodes.geometry, Spokes.of(m.nodes)
    drawn = segments_of(m, normals, strokes, span(progress, 0.1, 0.3))
    seeds = around(spokes, drawn.hosts, drawn.start, drawn.end)
    side, count, spacing = _sides_of(seeds, drawn), len(nodes.weights), nodes.spacing[seeds.nodes]
    away, room = np.abs(seeds.ray) / spacing, drawn.room[seeds.segment] / spacing
    sure = (side != 0) & (~drawn.doubled[seeds.segment] | drawn.doubled.all())
    level = np.zeros(count)
    level[seeds.nodes] = sure * side * np.minimum(away / RAMP, 1) * np.minimum(room / TAPER, 1)
    if not level.any():
        raise InputError("The curves are too short to have two sides. Draw longer ones.")
    _fill_in(nodes, flags(seeds.nodes[sure], count), level, span(progress, 0.3, 0.7))

    known = flags(seeds.nodes[side != 0], count)
    rows, start, end = _zero_line(spokes, level, known)
    hosts, lengths = spokes.centre[rows], _lengths(nodes, level, known)
    line = components(np.tile(hosts, 2), spokes.to[np.r_[rows, spokes.after[rows]]], count)
    at_end = flags(line[seeds.nodes[room <= 1]], count)[line]
    elsewhere = ~at_end & (np.bincount(line, lengths)[line] > SPECK * nodes.spacing)
    # In the tip of a sharp corner, only the nearest segment can tell.
    tips = ~sure & (side != 0) & (away < BESIDE / 2)
    level[seeds.nodes[tips]] = side[tips]
    if lengths[elsewhere & _on_pieces(nodes, drawn.hosts)].sum() > UNBOUNDED * drawn.length:
        raise Finding.warning(
            "unbounded",
            "The loop bounds nothing: a way leads round from one side of it to the other.",
            "Draw it round a region, and run several curves with the inside on the same hand.",
        ).refusal()
    if (kept := (at_end | elsewhere)[hosts]).any():
        hosts = np.r_[drawn.hosts, hosts[kept]]
        seeds = around(spokes, hosts, np.r_[drawn.start, start[kept]], np.r_[drawn.end, end[kept]])
    distance = march(spokes, seeds, span(progress, 0.7, 1)) * np.where(level < 0, -1, 1)
    progress(1.0, "Signed distance found")
    added = float(lengths[at_end].sum()), float(lengths[elsewhere].sum())
    return Sides(m.nodes.to_points(distance), drawn.length, *added)


def even_odd(m: Manifold, loops: Sequence[Sequence[Stroke]], progress: Progress) -> Sides:
    """Of several loops that may each run either way: the sign changes at every one."""
    if len(loops) > MOST_LOOPS:
        raise LimitError(f"{len(loops):,} loops are over the limit of {MOST_LOOPS}. Use fewer.")
    distance, lengths = np.full(len(m.points), np.inf), np.zeros(3)
    for done, loop in enumerate(loops):
        own = sides(m, loop, span(progress, done / len(loops), (done + 1) / len(loops)))
        # Outside is positive, as on the parts that this loop does not reach.
        reached = np.isfinite(own.distance)
        balance = np.sign(own.distance[reached]) * m.weights[reached]
        inside = reached & (own.distance * np.copysign(1, balance.sum()) < 0)
        sign = np.where(inside != np.signbit(distance), -1, 1)
        distance = sign * np.minimum(np.abs(distance), np.abs(own.distance))
        lengths += own.drawn, own.gaps, own.elsewhere
    return Sides(distance, *lengths)


def across_band(m: Manifold, marked: Indices, progress: Progress) -> Sides | None:
    """From the middle of a band of points `marked`, if that parts the refined `m`."""
    m = joined_to(m, marked)
    nodes, spokes = m.nodes.geometry, Spokes.of(m.nodes)
    level = sides_of_band(nodes, flags(m.nodes.of_point[marked], len(nodes.weights)))
    if level is None:
        return None
    _fill_in(nodes, level != 0, level, span(progress, 0, 0.3))
    known = np.zeros(len(level), bool)
    rows, start, end = _zero_line(spokes, level, known)
    if not len(rows):
        return None
    distance = march(spokes, around(spokes, spokes.centre[rows], start, end), span(progress, 0.3))
    distance[(level < 0) & np.isfinite(distance)] *= -1
    return Sides(m.nodes.to_points(distance), float(_lengths(nodes, level, known).sum()), 0, 0)


def _sides_of(seeds: Seeds, drawn: Segments) -> Floats:
    """Per seed, 1 on the left of the curves, -1 on their right, and 0 beyond an end."""
    side = np.where(seeds.place.imag < 0, -1.0, 1.0) * drawn.hand[seeds.segment]
    turn = drawn.turns[1 * (seeds.place.real > 0.5), seeds.segment]
    # Outside a sharp corner, a node can lie on the inner side of one segment's line.
    side = np.where(~seeds.beside & (np.abs(turn) > np.pi / 2), -np.sign(turn), side)
    return np.where(~seeds.beside & np.isnan(turn), 0, side)


def _fill_in(nodes: Discretisation, held: Mask, level: Floats, progress: Progress) -> None:
    """Make `level` harmonic on the rest of the parts that have `held` nodes."""
    free = ~held & ~nodes.floating(held)[nodes.parts]
    if free.any():
        rows = laplacian(nodes.i, nodes.j, nodes.w, len(held))[free]
        level[free] = LinearSolver(rows[:, free], 2).solve(-(rows @ level), progress=progress)[0]


def _zero_line(spokes: Spokes, level: Floats, known: Mask) -> tuple[Indices, Complexes, Complexes]:
    """The triangles that it cuts the centre off, unless all are `known`; and its ends in each."""
    below = level < 0
    nodes = np.unique(spokes.centre[below[spokes.centre] != below[spokes.to]])
    rows, after = spokes.rows(nodes)[0], spokes.after
    rows = rows[spokes.spans[rows]]
    centre, left, right = spokes.centre[rows], spokes.to[rows], spokes.to[after[rows]]
    alone = (below[centre] != below[left]) & (below[centre] != below[right])
    rows = rows[alone & ~(known[centre] & known[left] & known[right])]
    own = level[spokes.centre[rows]]
    start, end = (spokes.step[r] * own / (own - level[spokes.to[r]]) for r in (rows, after[rows]))
    return rows, start, end


def _lengths(nodes: Discretisation, level: Floats, known: Mask) -> Floats:
    """(k,) each node's share of that line's length, from the pairs that it cuts (Crofton)."""
    i, j, below = nodes.i, nodes.j, level < 0
    cut = (below[i] != below[j]) & ~(known[i] & known[j])
    shares = np.pi / 8 * nodes.w[cut] * np.sqrt(nodes.square[cut])
    return at_both_ends(i[cut], j[cut], shares, len(level))


def _on_pieces(nodes: Discretisation, hosts: Indices) -> Mask:
    """The nodes that are joined to one of `hosts` without a tie."""
    own = slice(None) if nodes.ties is None else ~nodes.ties
    pieces = components(nodes.i[own], nodes.j[own], len(nodes.weights))
    return np.asarray(np.isin(pieces, pieces[hosts]))
