"""Scenes as artists keep them: tubes in pieces, under modifiers, and posed."""

import bpy
import numpy as np
from objects import add, pim, select, state

from point_integral import scene
from point_integral.scene import figures
from point_integral.scene.data import attributes
from point_integral.scene.data.modifiers.node_trees import Tree

#: What a button takes.
SEEN = {"objects": "SELECTED", "positions": "REST", "join": "NEEDED"}


def sleeve(low, high, name="Sleeve", rings=12, around=16, radius=0.3):
    """An open tube along z."""
    heights = np.linspace(low, high, round(rings * (high - low)) + 1)
    obj = add(*figures.turned((0, 0, 0), np.full(len(heights), radius), heights, around))
    obj.name = name
    return obj


def choose(*objects):
    """Select just these, the first one active."""
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def hold(obj, name, where, value):
    choose(obj)
    select(obj, where(*scene.points(obj, positions="BASE").T))
    pim.mark_boundary(name=name)
    pim.set_condition(value=value)


def three_sleeves():
    """A tube from z = 0 to 3 with gaps, held at its ends, and selected with the middle active."""
    low, middle, high = sleeve(0, 1, "A"), sleeve(1.01, 2, "B"), sleeve(2.01, 3, "C")
    hold(low, "Low", lambda x, y, z: z < 0.01, "0")
    hold(high, "High", lambda x, y, z: z > 2.99, "1")
    high.data.point_integral.source.number = 0
    choose(middle, low, high)
    return low, middle, high


def mirrored(levels=1):
    """Half of a coarse tube from z = -2 to 2."""
    obj = sleeve(0, 2, "Half", rings=3, around=8)
    obj.modifiers.new("Mirror", "MIRROR").use_axis = (False, False, True)
    if levels:
        obj.modifiers.new("Finer", "SUBSURF").levels = levels
    return obj


def bent(obj, before=None):
    """Give it an armature that folds all above z = 1 down to the side. Returns the bone."""
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.collection.objects.link(rig)
    choose(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    bone = rig.data.edit_bones.new("Bone")
    bone.head, bone.tail = (0, 0, 1), (0, 0, 2)
    bpy.ops.object.mode_set(mode="OBJECT")
    scene.groups.write(obj, "Bone", (2 * scene.points(obj)[:, 2] - 1.5).clip(0, 1))
    obj.modifiers.new("Armature", "ARMATURE").object = rig
    if before is not None:
        obj.modifiers.move(len(obj.modifiers) - 1, before)
    rig.pose.bones[0].rotation_quaternion = (0.5, 0.866, 0, 0)
    choose(obj)
    return rig.pose.bones[0]


def nodes(obj, build):
    """Add Geometry Nodes whose output is `build(tree)`."""
    tree = Tree("Theirs")
    tree.finish(build(tree))
    obj.modifiers.new("Theirs", "NODES").node_group = tree.group


def drawn(obj, name="position"):
    """An attribute of what the viewport draws."""
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    try:
        return attributes.read_on_points(seen.to_mesh(), name)
    finally:
        seen.to_mesh_clear()


def whole_state():
    """What a result adds to the file, and what it must leave alone."""
    found = {"blocks": [sorted(each.keys()) for each in (bpy.data.meshes, bpy.data.node_groups)]}
    for obj in bpy.context.scene.objects:
        found[obj.name] = obj.modifiers.keys()
        if obj.type == "MESH":
            found[obj.name] = state(obj), obj.data.color_attributes.default_color_name
            for name in ("source", "version", "auto_update"):
                del found[obj.name][0]["settings"][name]
    return found
