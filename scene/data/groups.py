"""Vertex groups as arrays, in Object Mode. Blender has no bulk access to them."""

from collections.abc import Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from . import attributes, evaluation
from .modifiers import node_trees

# Groups read in one evaluation: a million points then take 128 MB.
_AT_ONCE = 32
# Each distinct weight takes a call, so a table is rounded to these steps: the coarse ones if it has
# more entries than the last. Game engines keep 255.
_FINE, _COARSE, _MANY = 2**20, 2**12, 300_000
# The groups that `thinned` leaves a vertex. Among 200 handles, the rest hold under a percent.
_MOST_GROUPS = 48


class Table(NamedTuple):
    """Weights that are not zero: each one's point, the number of its group, and itself."""

    points: Indices
    groups: Indices
    weights: Floats


def read(obj: Object, name: str) -> Floats:
    """The weights, 0 outside the group."""
    return _read(obj, [name])[0]


def read_many(obj: Object, names: Sequence[str]) -> Iterator[Floats]:
    """`read` for each name, in far fewer evaluations."""
    for start in range(0, len(names), _AT_ONCE):
        yield from _read(obj, names[start : start + _AT_ONCE])


def read_table(obj: Object, names: Sequence[str]) -> Table:
    """The groups, numbered as in `names`. One that does not exist is empty."""
    present = [number for number, name in enumerate(names) if name in obj.vertex_groups]
    parts = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.float32))]
    for number, weights in zip(present, read_many(obj, [names[number] for number in present])):
        members = np.flatnonzero(weights)
        parts.append((members, np.full(len(members), number, np.intp), weights[members]))
    return Table(*map(np.concatenate, zip(*parts)))


def _read(obj: Object, names: Sequence[str]) -> list[Floats]:
    """A throwaway node tree copies the weights to attributes."""
    if attributes.point_count(obj.data) == 0:
        return [np.zeros(0, np.float32) for _ in names]
    targets = [attributes.free_name(obj, f"weights {number}") for number in range(len(names))]
    shadowed = any(_is_shadowed(obj, name) for name in names)
    tree = node_trees.Tree("Read Weights")
    reader = bpy.data.objects.new("Read Weights", obj.data.copy() if shadowed else obj.data)
    try:
        if shadowed:
            names = [_renamed(reader, obj, name) for name in names]
        geometry = tree.geometry
        for name, target in zip(names, targets):
            geometry = tree.store(geometry, target, "FLOAT", tree.attribute(name, "FLOAT")[0])
        tree.finish(geometry)
        reader.modifiers.new("Read Weights", "NODES").node_group = tree.group
        bpy.context.scene.collection.objects.link(reader)
        evaluated = reader.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return [attributes.read(evaluated.data, target) for target in targets]
    finally:
        evaluation.discard(reader, tree.group, *[reader.data] * shadowed)


def _is_shadowed(obj: Object, name: str) -> bool:
    """Whether nodes would find something of Blender's own under a group's name, or nothing."""
    try:
        attributes.check_name(name)
    except InputError:
        return True
    return name in obj.data.attributes


def _renamed(copy: Object, obj: Object, name: str) -> str:
    """Give the group that is `name` on `obj` a harmless name on its `copy`."""
    if name not in obj.vertex_groups:
        return attributes.free_name(copy, "none")
    group = copy.vertex_groups[obj.vertex_groups[name].index]
    group.name = attributes.free_name(copy, "group")
    return str(group.name)


def write_table(obj: Object, names: Sequence[str], table: Table, free: Mask, chosen: Mask) -> None:
    """Replace the `free` groups among `names` at the `chosen` points, and make those needed.

    `table` is in the order of its points, and rounding it keeps each point's sum.
    """
    everyone = np.flatnonzero(chosen).tolist()
    for name in compress(names, free):
        if name in obj.vertex_groups:
            obj.vertex_groups[name].remove(everyone)
    points, groups, weights = (part[chosen[table.points] & free[table.groups]] for part in table)
    used, present = np.unique(groups).tolist(), obj.vertex_groups
    adders = {k: (present.get(names[k]) or present.new(name=names[k])).add for k in used}
    scale = _COARSE if len(points) > _MANY else _FINE
    totals = np.cumsum(weights, dtype=np.float64)
    first = np.diff(points, prepend=-1) > 0
    totals -= (totals - weights)[first][np.cumsum(first) - 1]
    totals = np.rint(totals * scale).astype(np.int64)
    steps = np.where(first, totals, np.diff(totals, prepend=0))
    keys = (groups.astype(np.int64) * (scale + 1) + np.minimum(steps, scale))[steps > 0]
    order = np.argsort(keys)
    distinct, starts = np.unique(keys[order], return_index=True)
    members, ends = points[steps > 0][order].tolist(), [*starts[1:].tolist(), len(keys)]
    for key, start, end in zip(distinct.tolist(), starts.tolist(), ends):
        group, step = divmod(key, scale + 1)
        adders[group](members[start:end], step / scale, "REPLACE")


def write(obj: Object, name: str, weights: Floats, old: Floats | None = None) -> Floats:
    """Set the weights, to 24 bits, and give them as stored. Points of weight 0 are left out.

    One call can give many points one weight, so each weight is added up from its three bytes.
    old: the group's weights now, if they are known. Only their members are then removed.
    """
    if name in obj.vertex_groups:
        members = range(len(weights)) if old is None else np.flatnonzero(old).tolist()
        obj.vertex_groups[name].remove(members)
    else:
        obj.vertex_groups.new(name=name)
    group = obj.vertex_groups[name]
    steps = np.rint(np.clip(weights, 0, 1).astype(np.float64) * 2**24).astype(np.int32)
    for shift, digits in [(16, steps >> 16), (8, steps >> 8 & 255), (0, steps & 255)]:
        order = np.argsort(digits.astype(np.uint16), kind="stable")
        ends = np.cumsum(np.bincount(digits, minlength=1)).tolist()
        for digit, (start, end) in enumerate(pairwise(ends), 1):
            if end > start:
                group.add(order[start:end].tolist(), digit * 2.0 ** (shift - 24), "ADD")
    return (steps / 2**24).astype(np.float32)


def thinned(weights: Floats) -> Floats:
    """(n, groups) with only each row's largest, which keep its sum.

    Blender searches all of a vertex's groups for each weight that it sets or reads.
    """
    if weights.shape[1] <= _MOST_GROUPS:
        return weights
    cut = np.partition(weights, -_MOST_GROUPS - 1, axis=1)[:, -_MOST_GROUPS - 1, None]
    kept = np.where(weights > cut, weights, 0)
    old, new = weights.sum(1, keepdims=True), kept.sum(1, keepdims=True)
    # A loose part that no handle reaches has the same weight in all.
    return np.where(new > old / 2, kept * old / np.maximum(new, 1e-30), weights)
