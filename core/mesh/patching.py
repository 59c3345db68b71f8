"""Rebuilding an operator only around the points that changed.

A point's cell and weights depend on its surroundings alone. So a build on a patch agrees with a
whole one, but for a margin along the patch's own edge, which is cut off.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..calibrated.method import Calibrated
from ..cells.rim import Rim
from ..discretise import discretise, shares_of
from ..errors import InputError
from ..geometry.cones import Cones
from ..geometry.merging import z_order
from ..geometry.refinement import Refinement
from ..nodes import Nodes
from ..shape import Shape
from ..support.arrays import Indices, Mask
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
            return _spliced(old, target, old, np.zeros(0, np.intp), inner, shape)
        if outer.mean() < LARGEST:
            rows = np.flatnonzero(outer)
            try:
                patch = discretise(_within(shape, rows, outer), progress, measure=False)[0]
                return _spliced(old, target, patch, rows, inner, shape)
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


def _spliced(
    old: Nodes, target: Indices, patch: Nodes, rows: Indices, inner: Mask, shape: Shape
) -> Nodes:
    """`patch` at the `inner` points and `old` elsewhere. Their points are `target` and `rows`."""
    points, count = shape.points, len(shape.points)
    parts = [(old, target, ~inner), *[(patch, rows, inner)] * bool(len(rows))]
    leader, stray = np.full(count, -1), np.zeros(count, bool)
    for nodes, numbers, own in parts:
        used = (numbers >= 0) & own[numbers]
        leader[numbers[used]] = numbers[nodes.first[nodes.of_point[used]]]
        stray[numbers[used]] = nodes.stray[used]
    first = np.flatnonzero(leader == np.arange(count))
    first = first[np.argsort(z_order(points[first]), kind="stable")]
    size, node = len(first), np.full(count + 1, -1)
    node[first] = np.arange(size)
    of_point = node[leader]
    if (lost := of_point < 0).any():  # they went with a node that the other build does not have
        of_point[lost] = cKDTree(points[first]).query(points[lost])[1]

    at_nodes: dict[str, list[Any]] = {}
    at_pairs: dict[str, list[Any]] = {}
    rims, links = [], None
    for nodes, numbers, own in parts:
        solved, point = nodes.geometry, numbers[nodes.first]
        number, mine = of_point[point], (point >= 0) & own[point]
        assert nodes.given_normals is not None
        fields = {name: getattr(solved, name) for name in _AT_NODES}
        for name, values in {**fields, "node": number, "normals": nodes.given_normals}.items():
            at_nodes.setdefault(name, []).append(values[..., mine])
        # A pair with an end in the patch is the patch's.
        taken = (np.logical_and if nodes is old else np.logical_or)(
            mine.take(solved.i), mine.take(solved.j)
        )
        ends = {"i": number.take(solved.i), "j": number.take(solved.j)}
        taken &= ends["i"] != ends["j"]
        for name, values in {**{n: getattr(solved, n) for n in _AT_PAIRS}, **ends}.items():
            at_pairs.setdefault(name, []).append(values[taken])
        edge = mine[solved.rim.corners[0]]
        rim = solved.rim
        rims.append((number[rim.corners[:, edge]], rim.size[edge], rim.normal[:, edge]))
        if solved.links is not None:
            entries = solved.links.tocoo()
            links = sp.csr_matrix(
                (entries.data, (number[entries.row], number[entries.col])), (size, size)
            )

    found: dict[str, Any] = {
        name: np.concatenate(arrays, axis=-1) for name, arrays in at_nodes.items()
    }
    order = np.argsort(found.pop("node"))
    found = {name: values[..., order] for name, values in found.items()}
    pairs: dict[str, Any] = {name: np.concatenate(arrays) for name, arrays in at_pairs.items()}
    one, other = pairs.pop("i"), pairs.pop("j")
    low, high = np.minimum(one, other), np.maximum(one, other)
    order = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    i, j = low[order].astype(np.int32), high[order].astype(np.int32)
    normals, centre = found.pop("normals"), old.refinement.points[old.first[0]]
    geometry = replace(
        old.geometry,
        points=points[first] - (centre - old.geometry.points[0]),
        i=i,
        j=j,
        parts=components(i, j, size),
        rim=Rim(*(np.concatenate(arrays, axis=-1) for arrays in zip(*rims))),
        links=links,
        **found,
        **{name: values[order] for name, values in pairs.items()},
    )
    shares = shares_of(of_point, stray)
    return Nodes(
        Refinement(points),
        shape.boundary,
        geometry,
        Calibrated(geometry),
        of_point,
        first,
        stray,
        shares,
        given_normals=normals,
    )
