"""Rebuilding an operator only around the points that changed.

A point's cell and weights depend on its surroundings alone. So a build on a patch agrees with a
whole one, but for a margin along the patch's own edge, which is cut off.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..calibrated.discretisation import Discretisation
from ..calibrated.method import Calibrated
from ..cells.rim import Rim
from ..discretise import discretise, shares_of
from ..errors import InputError
from ..geometry.cones import Cones
from ..geometry.refinement import Refinement
from ..nodes import Nodes
from ..shape import Shape
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.graphs import components, flags
from ..support.progress import Progress
from .sampling.samples import Samples
from .surface import search

# Steps from a change that are rebuilt, and further steps of margin. Each is about 1.5 spacings.
REBUILT, MARGIN = 3, 3
# A step goes along the old pairs, and to this many nearest points.
NEAREST = 10
# A patch with more than this share of the points saves too little.
LARGEST = 0.7
_AT_NODES = ("frames", "weights", "border_weights", "spacing")
_AT_PAIRS = ("w", "square", "adjacent")


@dataclass(frozen=True, eq=False)
class _Share:
    """A build, the new number of each of its points or -1, and the new points that it serves."""

    nodes: Nodes
    numbers: Indices
    serves: Mask

    @cached_property
    def points(self) -> Indices:
        """A new point for each of its nodes."""
        return self.numbers[self.nodes.first]

    @cached_property
    def used(self) -> Mask:
        """The nodes that it gives."""
        return (self.points >= 0) & self.serves[self.points]


def rebuilt(old: Nodes, samples: Samples, shape: Shape, progress: Progress) -> Nodes:
    """The operator of `shape`, which `samples` make. `old` had no marks, and many of its points."""
    before = old.refinement
    assert isinstance(before, Samples)
    if isinstance(shape.normals, Cones) and not shape.noisy:
        places = samples.surface.apart(samples.points, samples.pieces)
        tree = cKDTree(places, balanced_tree=False)
        target = _matches(before, samples, tree)
        inner, outer = _patch(old, target, tree, shape.boundary[samples.on_border[shape.boundary]])
        if not inner.any():
            return _spliced([_Share(old, target, ~inner)], shape)
        if outer.mean() < LARGEST:
            rows = np.flatnonzero(outer)
            try:
                patch = discretise(_within(shape, rows, outer), progress, measure=False)[0]
                return _spliced([_Share(old, target, ~inner), _Share(patch, rows, inner)], shape)
            except InputError:  # the patch alone is no surface
                pass
    return discretise(shape, progress, measure=False)[0]


def _matches(before: Samples, after: Samples, tree: cKDTree) -> Indices:
    """For each old point, its number among the new ones, or -1."""
    surface, count = before.surface, before.count
    places = surface.apart(before.points, before.pieces)[count:]
    gap, near = search(tree, places, 1, 1e-12 * surface.size)
    return np.r_[np.arange(count), np.where(np.isfinite(gap) & (near >= count), near, -1)]


def _patch(old: Nodes, target: Indices, tree: cKDTree, marked: Indices) -> tuple[Mask, Mask]:
    """Among the new points, those to rebuild, and those with their margin."""
    pairs, kept = old.geometry, target >= 0
    nodes = flags(old.of_point[~kept], len(old.first))
    found = ~flags(target[kept], tree.n) | flags(marked, tree.n)
    asked, steps = np.zeros(tree.n, bool), []
    for _ in range(REBUILT + MARGIN):
        nodes[old.of_point[kept][found[target[kept]]]] = True
        near = search(tree, tree.data[found & ~asked], min(NEAREST, tree.n), np.inf)[1]
        asked |= found
        found[near] = True
        touching = nodes[pairs.i] | nodes[pairs.j]
        nodes[old.of_point[kept][found[target[kept]]]] = True
        nodes[pairs.i[touching]] = nodes[pairs.j[touching]] = True
        found[target[kept & nodes[old.of_point]]] = True
        steps.append(found.copy())
        if found.mean() >= LARGEST:
            return found, found
    return steps[REBUILT - 1], found


def _within(shape: Shape, rows: Indices, chosen: Mask) -> Shape:
    cones, number = shape.normals, np.cumsum(chosen) - 1
    assert isinstance(cones, Cones)
    return replace(
        shape,
        points=shape.points[rows],
        normals=cones.take(rows),
        parts=None if shape.parts is None else shape.parts[rows],
        marks=tuple(number[mark[chosen[mark]]] for mark in shape.marks),
    )


def _spliced(shares: list[_Share], shape: Shape) -> Nodes:
    """The old build's share, whose nodes keep their order, and after those any patch's."""
    points, old = shape.points, shares[0].nodes
    first = np.concatenate([share.points[share.used] for share in shares])
    of_point, stray = _nodes_of(shares, first, points)

    def at_nodes(field: Callable[[Nodes], Any]) -> Any:
        return np.concatenate([np.compress(s.used, field(s.nodes), -1) for s in shares], axis=-1)

    numbers: list[Indices] = [of_point[share.points].astype(np.int32) for share in shares]
    pairs, rims = _pairs(shares, numbers, len(first)), map(_rim, shares, numbers)
    touching = np.flatnonzero(pairs["adjacent"])
    centre = old.refinement.points[old.first[0]] - old.geometry.points[0]
    geometry = replace(
        old.geometry,
        points=points.take(first, axis=0) - centre,
        parts=components(pairs["i"][touching], pairs["j"][touching], len(first)),
        rim=Rim(*(np.concatenate(arrays, axis=-1) for arrays in zip(*rims))),
        links=_links(shares[-1].nodes.geometry, numbers[-1], len(first)),
        **{name: at_nodes(attrgetter(f"geometry.{name}")) for name in _AT_NODES},
        **pairs,
    )
    return Nodes(
        Refinement(points),
        shape.boundary,
        geometry,
        Calibrated(geometry),
        of_point,
        first,
        stray,
        shares_of(of_point, stray),
        given_normals=at_nodes(attrgetter("given_normals")),
    )


def _nodes_of(shares: list[_Share], first: Indices, points: Floats) -> tuple[Indices, Mask]:
    """Each point's node among those at the points `first`, and whether it is a stray."""
    node = np.full(len(points) + 1, -1)
    node[first] = np.arange(len(first))
    of_point, stray = np.full(len(points), -1), np.zeros(len(points), bool)
    for share in shares:
        own = np.flatnonzero((share.numbers >= 0) & share.serves[share.numbers])
        of_point[share.numbers[own]] = node[share.points[share.nodes.of_point[own]]]
        stray[share.numbers[own]] = share.nodes.stray[own]
    if (lost := of_point < 0).any():  # they went with a node that the other build does not have
        of_point[lost] = cKDTree(points[first], balanced_tree=False).query(points[lost])[1]
    return of_point, stray


def _pairs(shares: list[_Share], numbers: list[Indices], count: int) -> dict[str, Any]:
    """The fields of the pairs, in order. A pair with an end in the patch is the patch's."""

    def chosen(which: int, needs: np.ufunc) -> dict[str, Any]:
        used, solved = shares[which].used, shares[which].nodes.geometry
        rows = np.flatnonzero(needs(used.take(solved.i), used.take(solved.j)))
        found = {name: getattr(solved, name).take(rows) for name in ("i", "j", *_AT_PAIRS)}
        return {**found, **{end: numbers[which].take(found[end]) for end in "ij"}}

    old = chosen(0, np.logical_and)
    if len(shares) == 1:
        return old
    new = chosen(1, np.logical_or)
    new["i"], new["j"] = np.sort([new["i"], new["j"]], axis=0)
    rows = np.unique(new["i"].astype(np.int64) * count + new["j"], return_index=True)[1]
    rows = rows[new["i"][rows] != new["j"][rows]]
    slots = np.searchsorted(old["i"], new["i"][rows], "right")
    return {name: np.insert(values, slots, new[name][rows]) for name, values in old.items()}


def _rim(share: _Share, number: Indices) -> tuple[Indices, Floats, Floats]:
    rim = share.nodes.geometry.rim
    own = share.used[rim.corners[0]]
    return number[rim.corners[:, own]], rim.size[own], rim.normal[:, own]


def _links(solved: Discretisation, number: Indices, count: int) -> Sparse | None:
    if solved.links is None:
        return None
    entries = solved.links.tocoo()
    return sp.csr_matrix((entries.data, (number[entries.row], number[entries.col])), (count, count))
