"""Named offsets of an object's points that can be turned off, played by frame, or applied.

On a mesh they are shape keys. A point cloud has none, so there they are attributes, which a
modifier of Blender's own nodes adds to the positions. All is local, and in Object Mode.
"""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats
from . import attributes, geometry, kinds
from .modifiers import node_trees

#: The custom property that marks our node groups, with the name of their key.
TAG = "point_integral_key"
#: What a key's name is extended by for its offsets on a point cloud, and for the turned normals.
OFFSET, NORMAL = "_offset", "_normal"
#: And for where x and y turn to, on splats that Blender draws.
AXES = ("_turned_x", "_turned_y")


def exists(obj: Object, name: str) -> bool:
    if obj.type != "MESH":
        return name + OFFSET in obj.data.attributes
    return bool(obj.data.shape_keys and name in obj.data.shape_keys.key_blocks)


def check_usable(obj: Object) -> None:
    if obj.type == "MESH" and obj.data.shape_keys and not obj.data.shape_keys.use_relative:
        raise InputError(f'The shape keys of "{obj.name}" are absolute. Make them Relative.')


def read(obj: Object, name: str) -> Floats:
    if obj.type != "MESH":
        return attributes.read(obj.data, name + OFFSET)
    return _places(obj.data.shape_keys.key_blocks[name]) - geometry.local_positions(obj.data)


def write(obj: Object, name: str, offsets: Floats) -> None:
    """Into a key that exists."""
    if obj.type != "MESH":
        attributes.write(obj.data, name + OFFSET, "FLOAT_VECTOR", offsets)
    else:
        _place(obj.data.shape_keys.key_blocks[name], geometry.local_positions(obj.data) + offsets)
    obj.data.update_tag()


def add_modifier(obj: Object, name: str, normals: str = "", frames: range | None = None) -> None:
    """Have a point cloud show its key, or those of these `frames`, before its other modifiers.

    normals: the attribute that the turned ones stand in for.
    """
    tree = node_trees.Tree(name)
    tree.group[TAG] = name
    offset = _playing(tree, name, frames) if frames else _named(tree, name + OFFSET)
    scaled = _vectors(tree, "SCALE", {0: offset, "Scale": tree.number("Value", 1.0)})
    points = tree.node("SetPosition", {"Geometry": tree.geometry, "Offset": scaled})
    if normals and not frames:
        points = tree.store(points, normals, "FLOAT_VECTOR", _named(tree, name + NORMAL))
    if kinds.draws_splats(obj) and not frames:
        points = tree.store(points, "rotation", "QUATERNION", _turned_splats(tree, name))
    tree.finish(points)
    remove_modifier(obj, name)
    made = obj.modifiers.new(name, "NODES")
    made.node_group, made.show_in_editmode = tree.group, False
    obj.modifiers.move(obj.modifiers.find(made.name), 0)


def modifier(obj: Object, name: str) -> Any:
    tagged = ((each, getattr(each, "node_group", None) or {}) for each in obj.modifiers)
    return next((each for each, group in tagged if group.get(TAG) == name), None)


def remove_modifier(obj: Object, name: str) -> None:
    if (found := modifier(obj, name)) is not None:
        group = found.node_group
        obj.modifiers.remove(found)
        if not group.users:
            bpy.data.node_groups.remove(group)


def remove(obj: Object, name: str) -> None:
    """With its animation. A lone Basis goes too."""
    if obj.type != "MESH":
        attributes.remove(obj.data, name + OFFSET)
        return remove_modifier(obj, name)
    if exists(obj, name):
        keys = obj.data.shape_keys
        curves, path = _curves(keys), keys.key_blocks[name].path_from_id("value")
        if curves and (curve := curves.find(path)) is not None:
            curves.remove(curve)
        obj.shape_key_remove(keys.key_blocks[name])
        if len(keys.key_blocks) == 1:
            obj.shape_key_clear()


def shift(obj: Object, offsets: Floats) -> None:
    """Move the points themselves, and every shape key with them."""
    moved = geometry.local_positions(obj.data) + offsets
    for block in getattr(getattr(obj.data, "shape_keys", None), "key_blocks", ()):
        _place(block, _places(block) + offsets)
    attributes.write(obj.data, "position", "FLOAT_VECTOR", moved)
    if obj.type == "MESH":
        obj.data.update()
    obj.data.update_tag()


def of_frame(name: str, frame: int | str) -> str:
    return f"{name} {frame}"


def add_frame(obj: Object, name: str, frames: range, frame: int, offsets: Floats) -> None:
    """A key that is fully on at its `frame`, and fades towards the next of the `frames`."""
    own = of_frame(name, frame)
    if obj.type == "MESH":
        block = obj.shape_key_add(name=own, from_mix=False)
        for at in filter(frames.__contains__, (frame - frames.step, frame + frames.step, frame)):
            block.value = float(at == frame)
            block.keyframe_insert("value", frame=at)
        for point in _curves(obj.data.shape_keys).find(block.path_from_id("value")).keyframe_points:
            point.interpolation = "LINEAR"
    write(obj, own, offsets)


def play(obj: Object, name: str, frames: range | None, normals: str) -> None:
    """Show the keys of the `frames` in place of the key itself; or with None, that again."""
    if obj.type != "MESH":
        add_modifier(obj, name, normals, frames)
    elif exists(obj, name):
        obj.data.shape_keys.key_blocks[name].mute = frames is not None


def remove_frames(obj: Object, name: str, frames: Iterable[int]) -> None:
    for frame in frames:
        remove(obj, of_frame(name, frame))


def _places(block: Any) -> Floats:
    found = np.empty((len(block.points), 3), np.float32)
    block.points.foreach_get("co", found.ravel())
    return found


def _place(block: Any, places: Floats) -> None:
    block.points.foreach_set("co", np.ascontiguousarray(places, np.float32).ravel())


def _curves(keys: Any) -> Any:
    """The F-Curves of shape keys, if they are animated. From Blender 4.4 they belong to a slot."""
    animation = keys.animation_data
    if animation is None or animation.action is None:
        return None
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    strips = (strip for layer in animation.action.layers for strip in layer.strips)
    bags = (strip.channelbag(animation.action_slot) for strip in strips if animation.action_slot)
    return next((bag.fcurves for bag in bags if bag), None)


def _named(tree: node_trees.Tree, name: Any) -> Any:
    return tree.attribute(name, "FLOAT_VECTOR")[0]


def _vectors(tree: node_trees.Tree, operation: str, inputs: dict[str | int, Any]) -> Any:
    return tree.add("ShaderNodeVectorMath", inputs, operation=operation).outputs[0]


def _turned_splats(tree: node_trees.Tree, name: str) -> Any:
    """Axes that are missing are zero, which is no turn."""
    axes: dict[str | int, Any] = dict(enumerate(_named(tree, name + suffix) for suffix in AXES))
    turn = tree.add("FunctionNodeAxesToRotation", axes, primary_axis="X", secondary_axis="Y")
    own = tree.attribute("rotation", "QUATERNION")[0]
    return tree.add("FunctionNodeRotateRotation", {0: own, 1: turn.outputs[0]}).outputs[0]


def _playing(tree: node_trees.Tree, name: str, frames: range) -> Any:
    """The offsets at the scene's frame, between those of the two nearest `frames`."""

    def math(operation: str, *inputs: Any) -> Any:
        return tree.add("ShaderNodeMath", dict(enumerate(inputs)), operation=operation).outputs[0]

    def at(number: Any, share: Any) -> Any:
        frame = math("MULTIPLY_ADD", number, frames.step, frames[0])
        digits = tree.add("FunctionNodeValueToString", {0: frame}).outputs[0]
        blank = "\N{NUMERO SIGN}"
        named = tree.add(
            "FunctionNodeReplaceString", {0: of_frame(name, blank) + OFFSET, 1: blank, 2: digits}
        )
        return _vectors(tree, "SCALE", {0: _named(tree, named.outputs[0]), "Scale": share})

    now = tree.add("GeometryNodeInputSceneTime", {}).outputs["Frame"]
    along = math("DIVIDE", math("SUBTRACT", now, frames[0]), frames.step)
    along = math("MINIMUM", math("MAXIMUM", along, 0), len(frames) - 1)
    before, share = math("FLOOR", along), math("FRACT", along)
    both = at(before, math("SUBTRACT", 1, share)), at(math("ADD", before, 1), share)
    return _vectors(tree, "ADD", dict(enumerate(both)))
