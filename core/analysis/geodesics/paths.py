"""Shortest paths through given places, laid on the shape: a tape measure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...calibrated.discretisation import Discretisation
from ...errors import InputError
from ...manifold import Manifold, as_refined
from ...nodes import Nodes
from ...results import Finding
from ...support.arrays import Floats, Indices, as_indices, inner, norms, unit
from ...support.progress import Progress, span
from ..distance import are_apart, joined_to
from .ground import Ground, arches
from .routes import ways
from .spokes import is_raw
from .strips import Way

#: In spacings. Over this length, a path comes down from a noisy point to the denoised surface.
LANDING = 8
#: A path is moved on to a face that lies within this many spacings.
NEAR_FACE = 0.4
#: How often its steps are halved for that, to follow the bends between faces.
HALVINGS = 2
#: The cosine of 30 degrees. Two legs that part at less than this run back along each other.
BACK = 0.87
#: In spacings: places closer than this are one.
SAME = 1e-6


def geodesic_path(
    manifold: Manifold,
    indices: ArrayLike,
    *,
    closed: bool = False,
    progress: Progress | None = None,
) -> Floats:
    """(p, d) the shortest path on the shape through the points `indices`, in that order.

    With `closed` it goes on to the first again, and needs three. Separate parts are joined as the
    manifold's `join` says, and points that are left apart are refused.
    """
    m, vertices = as_refined(manifold)
    chosen = as_indices(indices, vertices.count, "The list of points")
    return trace(m, m.points[chosen], chosen, bool(closed), span(progress)).points


@dataclass(frozen=True, eq=False)
class Path:
    """points: (p, d). stops: the row of each place that it was led through, and of its end.

    gaps: the lengths of its steps from one piece to another.
    """

    points: Floats
    stops: Indices
    gaps: Floats

    @property
    def run(self) -> Floats:
        """(p,) the length up to each point."""
        return run_of(self.points)

    @property
    def doubles_back(self) -> bool:
        """Of a closed path: whether it leaves some stop the way it came."""
        run = self.run
        at, reach = run[self.stops[:-1]], 0.1 * np.diff(run[self.stops]).min()
        before, after = (
            np.column_stack([np.interp((at + step) % run[-1], run, x) for x in self.points.T])
            - self.points[self.stops[:-1]]
            for step in (-reach, reach)
        )
        return bool((inner(unit(before), unit(after)) > BACK).any())


def trace(m: Manifold, places: Floats, at: Indices, closed: bool, progress: Progress) -> Path:
    """The path through `places`, which lie on the refined `m` beside its points `at`."""
    same = norms(np.diff(places, axis=0)) <= SAME * m.spacing[at[1:]]
    kept = np.flatnonzero(np.r_[len(at) > 0, ~same])
    if closed and len(kept) > 1 and norms(places[0] - places[-1]) <= SAME * m.spacing[at[0]]:
        kept = kept[:-1]
    places, at = places[kept], at[kept]
    if len(at) < 2 + closed:
        what, least = ("A closed path", "three") if closed else ("A path", "two")
        raise InputError(f"{what} needs {least} different points, not {len(at)}. Give more.")
    nodes = _joined(m, at).nodes
    origin, hosts, stray = Ground.of(nodes).origin, nodes.of_point[at], nodes.stray[at]
    legs = [(k, (k + 1) % len(at)) for k in range(len(at) - 1 + closed)]
    on_shape = np.where(stray[:, None], nodes.geometry.points[hosts], places - origin)
    found = ways(nodes, on_shape, hosts, legs, span(progress, 0, 0.95))
    lines = [places[:1]]
    for way, leg in zip(found, map(list, legs)):
        line: Floats = _laid(nodes, way) + origin
        spacing = nodes.geometry.spacing[hosts[leg]]
        if m.noisy and m.dim == 2:
            line = _landed(line, (places[leg] - line[[0, -1]]) * ~stray[leg, None], spacing)
        # From a stray, or a place beside a curve, the way leads straight to the shape.
        apart = stray[leg] | (m.dim != 2)
        line = np.vstack([places[leg[0]], line[1 - apart[0] : len(line) - 1 + apart[1]]])
        moves = np.minimum(norms(np.diff(line, axis=0)), norms(line[1:] - places[leg[1]]))
        lines.append(np.vstack([line[1:][moves > SAME * spacing.min()], places[leg[1]]]))
    progress(1.0, "Path found")
    gaps = [norms(np.diff(way.points, axis=0))[_over_ties(nodes.geometry, way)] for way in found]
    return Path(np.vstack(lines), np.cumsum([len(line) for line in lines]) - 1, np.hstack(gaps))


def _joined(m: Manifold, at: Indices) -> Manifold:
    """`m` with one part that holds all the points `at`."""
    if not are_apart(m, at) or not are_apart(m := joined_to(m, at[:1]), at):
        return m
    shape = m.nodes.shape
    tried = shape is not None and shape.joining != "never" and shape.parts is None
    raise Finding.warning(
        "apart",
        f"The points lie on separate parts{', too far apart to join' * tried}, so no path runs "
        "between them.",
        "Choose points on one part" + ("." if tried else ', or give join="needed".'),
    ).refusal()


def run_of(line: Floats) -> Floats:
    """The length of `line` up to each of its points."""
    return np.r_[0, np.cumsum(norms(np.diff(line, axis=0)))]


def _over_ties(nodes: Discretisation, way: Way) -> Indices:
    """The steps of `way` that lead from one piece to another."""
    if nodes.ties is None:
        return np.zeros(0, np.intp)
    hosts, count = way.hosts.astype(np.int64), len(nodes.weights)
    low, high = np.sort([hosts[:-1], hosts[1:]], axis=0)
    ties = nodes.i[nodes.ties].astype(np.int64) * count + nodes.j[nodes.ties]
    return np.flatnonzero(np.isin(low * count + high, ties))


def _laid(nodes: Nodes, way: Way) -> Floats:
    """The places of `way`, on the faces if there are any, and else on the smooth surface."""
    geometry, ground = nodes.geometry, Ground.of(nodes)
    if geometry.dim != 2 or is_raw(nodes):
        return way.points
    if not ground.has_faces:
        return way.points + arches(geometry, way.ends, way.share)
    count, parts = len(way.points), 2**HALVINGS
    where = np.arange(parts * (count - 1) + 1) / parts
    where = where[(where % 1 == 0) | ~np.isin(where // 1, _over_ties(geometry, way))]
    line = np.column_stack([np.interp(where, np.arange(count), axis) for axis in way.points.T])
    # A foot on a triangle's outline means that the face below was not among those tried.
    feet, inside = ground.feet(line)
    inside &= norms(feet - line) < NEAR_FACE * geometry.spacing[way.hosts[where.astype(np.intp)]]
    return np.where(inside[:, None], feet, line)


def _landed(line: Floats, offsets: Floats, spacing: Floats) -> Floats:
    """`line` with its two ends moved by `offsets`, and what is near them by less and less."""
    run = run_of(line)
    reach = np.minimum(LANDING * spacing, run[-1]) + 1e-300
    shares = np.maximum(1 - np.array([run, run[-1] - run]) / reach[:, None], 0)
    return np.asarray(line + np.einsum("ep,ed->pd", shares, offsets))
