"""Curves on a surface, as short segments in the tangent planes of the nodes beside them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.frames import cross
from ...manifold import Manifold
from ...support.arrays import Complexes, Floats, Indices, Mask, in_space, inner, norms, unit
from ...support.graphs import groups, ranges
from ...support.progress import Progress, span
from .ground import Ground
from .paths import SAME
from .routes import ways
from .spokes import in_planes

#: In spacings: the longest segment.
STEP = 0.7
#: In spacings. A straight line is on the surface while it is this low over the nearest node's
#: plane, and this near to that node.
LOW, NEAR = 0.1, 1.0
#: A curve runs back along itself within this many spacings, at a cosine under this.
BESIDE, BACK = 0.7, -0.8
#: The nearest segments that are tried for that.
TRIED = 16


@dataclass(frozen=True, eq=False)
class Stroke:
    """`places` in order, each beside one of the points `at`. A loop ends where it starts."""

    places: Floats
    at: Indices

    def reversed(self) -> "Stroke":
        return Stroke(self.places[::-1], self.at[::-1])


@dataclass(frozen=True, eq=False)
class Segments:
    """Each runs from `start` to `end` in the plane of its host, and is listed for both its nodes.

    hand: -1 where the host's frame is seen from behind, and else 1.
    turns: (2, s) the angle by which the curve turns left at each end; NaN where it ends there.
    room: how far its middle is from the nearer end of the curve; infinite on a loop.
    doubled: whether the curve runs back along it, so that its sides cannot be told there.
    """

    hosts: Indices
    start: Complexes
    end: Complexes
    hand: Floats
    turns: Floats
    room: Floats
    doubled: Mask
    lengths: Floats

    @property
    def length(self) -> float:
        return float(self.lengths.sum() / 2)


def segments_of(
    m: Manifold, normals: Floats, strokes: Sequence[Stroke], progress: Progress
) -> Segments:
    """`normals`, (3, k), tell left from right. A stroke has a gap where it changes parts."""
    nodes, origin, runs = m.nodes.geometry, Ground.of(m.nodes).origin, []
    for stroke in strokes:
        kept = ~m.nodes.stray[stroke.at]
        places, hosts = stroke.places[kept] - origin, m.nodes.of_point[stroke.at[kept]]
        labels = np.cumsum(np.diff(nodes.parts[hosts], prepend=-1) != 0)
        runs += [(places[run], hosts[run]) for run in groups(labels) if len(run) > 1]
    tree, found = cKDTree(nodes.points, balanced_tree=False), []
    for done, (places, hosts) in enumerate(runs):
        report = span(progress, done / len(runs), (done + 1) / len(runs))
        found.append(_along(m, normals, *_dense(m, normals, tree, places, hosts, report)))
    if not sum(each.length for each in found):
        raise InputError(
            "The curves have no two points in turn on one part of the surface. Draw them on it."
        )
    columns = {
        item.name: np.hstack([getattr(each, item.name) for each in found])
        for item in fields(Segments)
    }
    return Segments(**columns)


def _dense(
    m: Manifold, normals: Floats, tree: cKDTree, places: Floats, hosts: Indices, progress: Progress
) -> tuple[Floats, Indices]:
    """With more places between these: on straight lines where those stay on the surface."""
    nodes = m.nodes.geometry
    if m.noisy and places.shape[1] == 3:
        up = normals[:, hosts].T
        places = places - up * inner(up, places - nodes.points[hosts])[:, None]
    steps, spacing = np.diff(places, axis=0), nodes.spacing[hosts]
    sizes = np.ceil(norms(steps) / (STEP * np.minimum(spacing[1:], spacing[:-1])) + 1e-9).astype(
        np.intp
    )
    leg = np.arange(len(steps)).repeat(sizes)
    share = ranges(np.zeros_like(sizes), sizes) / sizes[leg]
    probes = places[leg] + share[:, None] * steps[leg]
    near = np.where(share == 0, hosts[leg], tree.query(probes)[1])
    offsets, up = in_space(probes - nodes.points[near]) / nodes.spacing[near, None], normals.T[near]
    facing = np.maximum(inner(up, normals.T[hosts[leg]]), inner(up, normals.T[hosts[leg + 1]]))
    off = (np.abs(inner(offsets, up)) > LOW) | (norms(offsets) > NEAR) | (facing < 0)
    off = (off | (nodes.parts[near] != nodes.parts[hosts[0]])) & (share > 0)
    # A step from one node to the next is as straight as the nodes can tell.
    paired = np.asarray(nodes.stiffness[hosts[:-1], hosts[1:]]).ravel() != 0
    bent = np.flatnonzero((np.bincount(leg, off) > 0) & ~paired)
    kept = ~np.isin(leg, bent) & ~off
    pieces = [(leg[kept], probes[kept], near[kept]), ([len(steps)], places[-1:], hosts[-1:])]
    for k, way in zip(
        bent, ways(m.nodes, places, hosts, [(k, k + 1) for k in bent.tolist()], progress)
    ):
        line = np.vstack([places[k], way.points[1:-1]])
        pieces.append((np.full(len(line), k), line, way.hosts[:-1]))
    legs, line, at = (np.concatenate(column) for column in zip(*pieces))
    order = np.argsort(legs, kind="stable")
    return line[order], at[order]


def _along(m: Manifold, normals: Floats, line: Floats, at: Indices) -> Segments:
    nodes = m.nodes.geometry
    kept = np.r_[True, norms(np.diff(line, axis=0)) > 100 * SAME * nodes.spacing[at[1:]]]
    line, at = line[kept], at[kept]
    steps = in_space(np.diff(line, axis=0))
    before, after = np.vstack([steps[-1:], steps]), np.vstack([steps, steps[:1]])
    turns = np.full(len(line), np.nan)
    if len(steps):
        turns = np.arctan2(inner(np.cross(before, after), normals.T[at]), inner(before, after))
        if norms(line[0] - line[-1]) > 100 * SAME * nodes.spacing[at[0]]:
            turns[[0, -1]] = np.nan
    hosts, first = np.r_[at[:-1], at[1:]], np.tile(np.arange(len(steps)), 2)
    start, end = (in_planes(nodes, hosts, line[first + k] - nodes.points[hosts]) for k in (0, 1))
    own = cross(*(in_space(axis[:, hosts].T).T for axis in nodes.frames))
    hand = np.where(inner(own.T, normals.T[hosts]) < 0, -1.0, 1.0)
    doubled = _doubled(line, normals.T[at], nodes.spacing[at])[first]
    run = np.cumsum(norms(steps)) - norms(steps) / 2
    length = float(norms(steps).sum())
    room = np.minimum(run, length - run)[first] + (0 if np.isnan(turns[0]) else np.inf)
    return Segments(
        hosts, start, end, hand, turns[[first, first + 1]], room, doubled, norms(steps)[first]
    )


def _doubled(line: Floats, normals: Floats, spacing: Floats) -> Mask:
    """Per step of `line`, whether another runs the other way just beside it, on its sheet."""
    middles, ahead = (line[1:] + line[:-1]) / 2, unit(np.diff(line, axis=0))
    if len(middles) < 2:
        return np.zeros(len(middles), bool)
    gaps, near = cKDTree(middles).query(middles, min(TRIED, len(middles)))
    close = (gaps < BESIDE * spacing[:-1, None]) & (inner(normals[near], normals[:-1, None]) > 0)
    return np.asarray((close & (inner(ahead[near], ahead[:, None]) < BACK)).any(axis=1))
