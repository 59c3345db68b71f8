"""Vertex groups as arrays, in Object Mode. Blender has no bulk access to them."""

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats
from . import attributes, node_trees


def read(obj: Object, name: str) -> Floats:
    """The weights, 0 outside the group. A throwaway node tree copies them to an attribute."""
    count = attributes.point_count(obj.data)
    if count == 0:
        return np.zeros(0, np.float32)
    target = attributes.free_name(obj, "weights")
    tree = node_trees.Tree("Read Weights")
    reader = bpy.data.objects.new("Read Weights", obj.data)
    try:
        tree.finish(tree.store(tree.geometry, target, "FLOAT", tree.attribute(name, "FLOAT")[0]))
        reader.modifiers.new("Read Weights", "NODES").node_group = tree.group
        bpy.context.scene.collection.objects.link(reader)
        evaluated = reader.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return attributes.read(evaluated.data, target)
    finally:
        bpy.data.batch_remove([reader, tree.group])


def write(obj: Object, name: str, weights: Floats) -> None:
    """Set the weights, to 24 bits. Points of weight 0 are left out of the group.

    One call can give many points one weight, so each weight is added up from its three bytes.
    """
    if name in obj.vertex_groups:
        obj.vertex_groups[name].remove(range(len(weights)))
    else:
        obj.vertex_groups.new(name=name)
    group = obj.vertex_groups[name]
    steps = np.rint(np.clip(weights, 0, 1).astype(np.float64) * 2**24).astype(np.int32)
    for shift, digits in [(16, steps >> 16), (8, steps >> 8 & 255), (0, steps & 255)]:
        order = np.argsort(digits.astype(np.uint16), kind="stable")
        for digit, members in enumerate(np.split(order, np.cumsum(np.bincount(digits))[:-1])):
            if digit and len(members):
                group.add(members.tolist(), digit * 2.0 ** (shift - 24), "ADD")
