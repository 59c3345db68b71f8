"""Finding what `written.holders` makes: hidden meshes that hold results, and their modifiers."""

from typing import Any

import bpy
from bpy.types import Object

from ..kinds import attributes_of

#: The custom property that marks our node groups and hidden objects.
TAG = "point_integral_results"
#: What a node group does: put the results on the geometry, or note its places before subdivision.
RESULTS, ANCHORS = "RESULTS", "ANCHORS"
NAMES = {RESULTS: "Point Integral Results", ANCHORS: "Point Integral Anchors"}
#: For each role the node group's `session_uid` and the modifier's place; and the active colors.
State = tuple[dict[str, tuple[int, int]], str]


def role(modifier: Any) -> str:
    """`RESULTS` or `ANCHORS`; empty if the modifier is not ours."""
    return str((getattr(modifier, "node_group", None) or {}).get(TAG, ""))


def modifier(obj: Object, wanted: str = RESULTS) -> Any:
    return next((each for each in obj.modifiers if role(each) == wanted), None)


def sources(group: Any) -> list[Object]:
    """The hidden objects that one of our node groups reads."""
    read = (node.inputs[0].default_value for node in group.nodes if node.type == "OBJECT_INFO")
    return [found for found in read if found is not None]


def holders(obj: Object) -> list[Object]:
    found = modifier(obj)
    return sources(found.node_group) if found else []


def holder(obj: Object, name: str) -> Object:
    """The object whose data has the attribute `name`: a hidden one, or else `obj`."""
    held = (each for each in holders(obj) if name in each.data.attributes)
    return obj if name == "position" or name.startswith(".") else next(held, obj)


def attribute(obj: Object, name: str) -> Any:
    """The attribute `name`, wherever it is held; None if there is none."""
    return attributes_of(holder(obj, name)).get(name)


def state(obj: Object) -> State:
    ours = [(place, each) for place, each in enumerate(obj.modifiers) if role(each)]
    worn = obj.data.color_attributes.active_color_name if obj.type == "MESH" else ""
    return {role(each): (each.node_group.session_uid, place) for place, each in ours}, worn


def restore(obj: Object, saved: State) -> None:
    """Go back to a `state` whose node groups still exist."""
    groups = {group.session_uid: group for group in bpy.data.node_groups}
    for each in [each for each in obj.modifiers if role(each)]:
        obj.modifiers.remove(each)
    for kind, (uid, place) in saved[0].items():
        if uid in groups:
            made = obj.modifiers.new(NAMES[kind], "NODES")
            made.node_group, made.show_expanded = groups[uid], False
            obj.modifiers.move(obj.modifiers.find(made.name), min(place, len(obj.modifiers) - 1))
    if obj.type == "MESH":
        obj.data.color_attributes.active_color_name = saved[1]
