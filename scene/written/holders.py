"""Results on points that only modifiers make, or on a mesh that several members share.

Each is kept on a hidden mesh, its holder. A modifier of Blender's own nodes copies the holders'
attributes to the geometry: by index, or from the nearest surface if the number of points is
another, as in a render that subdivides further.

A pose would move the geometry away from that surface. So where one can, the vertices note their
places at rest before they are subdivided. The holders lie at these anchors, which every level of
subdivision interpolates alike.
"""

import json
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats
from ..data import attributes, evaluation, geometry, kinds, poses
from ..data.modifiers import display_modifier, stack
from ..data.modifiers.node_trees import Tree
from ..data.modifiers.result_modifier import (
    ANCHORS,
    NAMES,
    RESULTS,
    TAG,
    holder,
    holders,
    modifier,
    role,
    sources,
)
from ..stored import readings, store
from ..stored.transaction import Transaction

if TYPE_CHECKING:
    from ..stored.members import Member

ANCHOR = "pim_anchor"
#: The node group's custom property for the attributes that it was built for.
_CONTENTS = "point_integral_contents"
#: After subdivision, these leave points with one anchor close together.
_KEEP_ANCHORS = {"SUBSURF", "SOLIDIFY", "MASK", "EDGE_SPLIT", "BEVEL", "WELD", "DECIMATE"}
#: An attribute's type as nodes read it, and as a Switch takes it.
_SOCKETS = {
    "FLOAT": ("FLOAT", "FLOAT"),
    "INT": ("INT", "INT"),
    "FLOAT2": ("FLOAT_VECTOR", "VECTOR"),
    "FLOAT_VECTOR": ("FLOAT_VECTOR", "VECTOR"),
    "FLOAT_COLOR": ("FLOAT_COLOR", "RGBA"),
}


def add(change: Transaction, member: "Member", name: str) -> Object:
    """A new, empty holder for the result `name`. Follow its attributes with `refresh`."""
    places = _anchors(change, member)
    made = _hidden(change, name, member.local if places is None else places)
    made[_CONTENTS] = {"anchored": places is not None, "names colors": not member.is_traced}
    for material in () if member.is_traced else member.data.materials:
        made.data.materials.append(material)
    triangles = geometry.triangles(member.data)
    geometry.add_faces(made.data, triangles.ravel(), np.full(len(triangles), 3))
    _install(change, [*holders(change.obj), made])
    place(change, modifier(change.obj), _end(change.obj, member.reading))
    return made


def remove(change: Transaction, name: str) -> None:
    """Take away the holder of the result `name`, and after the last one the modifiers."""
    obj = change.obj
    kept = [each for each in holders(obj) if each[TAG] != name]
    if len(kept) < len(holders(obj)):
        _install(change, kept)
        change.on_commit(lambda: _tidy(change))


def writable(change: Transaction, attribute: str) -> Any:
    """The transaction on whatever holds `attribute`. A duplicate first gets a holder of its own."""
    obj = change.obj
    if (found := holder(obj, attribute)) == obj:
        return change
    group = modifier(obj).node_group
    others = [each for each in bpy.data.node_groups if each != group and each.users]
    shared = any(TAG in each and found in sources(each) for each in others)
    if shared or group.users > 1 or found.library:
        copy = found.copy()
        copy.data = found.data.copy()
        change.on_rollback(lambda: evaluation.discard(copy, copy.data))
        _install(change, [copy if each == found else each for each in holders(obj)])
        found = copy
    return change.beside(found)


def refresh(change: Transaction) -> None:
    """Bring the modifier in line with the attributes that the holders have now."""
    found = modifier(change.obj)
    if found and found.node_group.get(_CONTENTS) != _contents(change.obj, holders(change.obj)):
        _install(change, holders(change.obj))


def release_unused() -> None:
    """Remove those of our node groups and hidden objects that nothing uses any more."""
    if groups := [each for each in bpy.data.node_groups if _is_unused(each)]:
        read = {source for group in groups for source in sources(group)}
        bpy.data.batch_remove(groups)
        hidden = list(filter(_is_unused, read))
        evaluation.discard(*hidden, *(each.data for each in hidden))
        for group in [each for each in bpy.data.node_groups if TAG in each and not each.library]:
            if NAMES[group[TAG]] not in bpy.data.node_groups:
                group.name = NAMES[group[TAG]]


def _is_unused(block: Any) -> bool:
    return TAG in block and block.users == 0


def _tidy(change: Transaction) -> None:
    obj = change.obj
    if holders(obj):
        return
    for found in filter(None, [modifier(obj), modifier(obj, ANCHORS)]):
        obj.modifiers.remove(found)
    if not any(each.data == obj.data and modifier(each) for each in bpy.data.objects):
        change.discard_attribute(ANCHOR)


def _hidden(change: Transaction, name: str, points: Floats) -> Object:
    mesh = bpy.data.meshes.new(f".{change.obj.name} {name}")
    made = bpy.data.objects.new(mesh.name, mesh)
    made[TAG] = name
    change.on_rollback(lambda: evaluation.discard(made, mesh))
    mesh.vertices.add(len(points))
    attributes.write(mesh, "position", "FLOAT_VECTOR", points)
    return made


def _install(change: Transaction, held: list[Object]) -> None:
    _use(change, RESULTS, _results_tree(change.obj, held))


def _use(change: Transaction, kind: str, group: Any) -> Any:
    """Give our modifier of this `kind`, which is made if need be, the new node group."""
    obj, group[TAG] = change.obj, kind
    change.on_rollback(lambda: bpy.data.node_groups.remove(group))
    if (found := modifier(obj, kind)) is None:
        active = obj.modifiers.active
        found = obj.modifiers.new(NAMES[kind], "NODES")
        change.on_rollback(lambda: obj.modifiers.remove(found))
        found.show_expanded, obj.modifiers.active = False, active or found
    else:
        change.keep(found, "node_group")
    found.node_group = group
    return found


def _end(obj: Object, reading: readings.Reading) -> Any:
    """The modifier before which the shape ends; None if that is at the stack's end."""
    return readings.first_user(obj, reading) or next(iter(display_modifier.last_ones(obj)), None)


def place(change: Transaction, ours: Any, before: Any) -> None:
    """Move a modifier of ours `before` another, or with None to the end."""
    modifiers = change.obj.modifiers
    start = modifiers.find(ours.name)
    earlier = [m for m in modifiers[: modifiers.find(before.name) if before else None] if m != ours]
    # Nothing moves past a pinned modifier unless it is pinned too.
    if (pinned := any(m.use_pin_to_last for m in earlier)) != ours.use_pin_to_last:
        change.keep(ours, "use_pin_to_last")
        ours.use_pin_to_last, start = pinned, None
    if (now := modifiers.find(ours.name)) != len(earlier):
        modifiers.move(now, len(earlier))
        if start is not None:
            change.on_rollback(lambda: modifiers.move(modifiers.find(ours.name), start))


def _anchors(change: Transaction, member: "Member") -> Floats | None:
    """Set anchors if the object needs them, and give those of the member's points."""
    obj, used = change.obj, [each for each in member.modifiers if not role(each)]
    first = next((each for each in used if each.type in ("SUBSURF", "MULTIRES")), None)
    movable = getattr(obj.data, "shape_keys", None) or any(map(stack.deforms, obj.modifiers))
    if obj.type != "MESH" or first is None or not movable:
        return None
    before, after = used[: used.index(first)], used[used.index(first) + 1 :]
    if any(m.type not in _KEEP_ANCHORS and not m.use_pin_to_last for m in _generating(after)):
        return None
    if not _generating(before):  # no Geometry Nodes may come before Multires
        change.make_attribute(ANCHOR, "FLOAT_VECTOR", geometry.local_positions(obj.data))
    else:
        with evaluation.copy_of(obj, _generating(before)) as copy:
            copy.show_only_shape_key, copy.active_shape_key_index = True, 0
            with geometry.evaluated(copy) as data:
                cage = geometry.local_positions(data)
        found = _use(change, ANCHORS, _anchors_tree(_hidden(change, ANCHOR, cage)))
        place(change, found, first)
        used.append(found)
    obj.data.update_tag()
    rest = poses.at_rest(readings.rigs(obj, member.reading))
    with rest, evaluation.copy_of(obj, used) as copy, geometry.evaluated(copy) as data:
        whole = ANCHOR in data.attributes and attributes.point_count(data) == member.count
        return attributes.read(data, ANCHOR) if whole else None


def _generating(modifiers: list[Any]) -> list[Any]:
    return list(filter(stack.generates, modifiers))


def _held(source: Object) -> list[tuple[str, str]]:
    listed = [a for a in source.data.attributes if a.name != "position" and a.name[0] != "."]
    return [(a.name, a.data_type) for a in listed if a.domain == "POINT"]


def _contents(obj: Object, held: list[Object]) -> str:
    return json.dumps([*([_names_colors(each), _held(each)] for each in held), *_on_corners(obj)])


def _on_corners(obj: Object) -> list[str]:
    """The color layers that must come after the author's."""
    layers = [each.layer for each in store.settings(obj).results if each.layer != each.name]
    return layers if store.follows_corner_colors(obj) else []


def _names_colors(source: Object) -> bool:
    return bool(source[_CONTENTS]["names colors"] and source.data.color_attributes.active_color)


def _source(tree: Tree, source: Object, geometry: Any, component: str) -> tuple[Any, Any]:
    """A hidden object's mesh, and whether `geometry` has as many points."""
    size = tree.node("AttributeDomainSize", {0: geometry}, component=component)
    counts: dict[str | int, Any] = {"A": size, "B": attributes.point_count(source.data)}
    same = tree.add("FunctionNodeCompare", counts, data_type="INT", operation="EQUAL").outputs[0]
    return tree.add("GeometryNodeObjectInfo", {0: source}).outputs["Geometry"], same


def _at(tree: Tree, mesh: Any, value: Any, index: Any, data_type: str) -> Any:
    inputs: dict[str | int, Any] = {"Geometry": mesh, "Value": value, "Index": index}
    return tree.node("SampleIndex", inputs, data_type=data_type)


def _anchors_tree(cage: Object) -> Any:
    tree = Tree(NAMES[ANCHORS])
    mesh, same = _source(tree, cage, tree.geometry, "MESH")
    position = tree.node("InputPosition", {})
    places = _at(tree, mesh, position, tree.node("InputIndex", {}), "FLOAT_VECTOR")
    places = tree.switch("VECTOR", same, places, position)
    tree.finish(tree.store(tree.geometry, ANCHOR, "FLOAT_VECTOR", places))
    return tree.group


def _results_tree(obj: Object, held: list[Object]) -> Any:
    tree = Tree(NAMES[RESULTS])
    tree.group[_CONTENTS] = _contents(obj, held)
    parts = list(tree.add("GeometryNodeSeparateComponents", {0: tree.geometry}).outputs)
    kind, component = (
        ("Point Cloud", "POINTCLOUD") if obj.type == "POINTCLOUD" else ("Mesh", "MESH")
    )
    if not kinds.has_points(obj) and not any(kinds.has_faces(each.data) for each in held):
        kind = "Curve"
    geometry = next(part for part in parts if part.name == kind)
    parts.remove(geometry)
    if kind == "Curve":
        geometry = tree.node("CurveToMesh", {0: geometry})
    position, index = tree.node("InputPosition", {}), tree.node("InputIndex", {})
    anchor, anchored = tree.attribute(ANCHOR, "FLOAT_VECTOR")
    anchor = tree.switch("VECTOR", anchored, anchor, position)
    previews = _on_corners(obj)
    for source in held:
        mesh, same = _source(tree, source, geometry, component)
        if _names_colors(source) and component == "MESH":
            geometry = tree.with_active_colors(geometry, mesh)
        at = anchor if source[_CONTENTS]["anchored"] else position
        nearest = tree.node("SampleNearest", {"Geometry": mesh, "Sample Position": at})
        chosen = tree.switch("INT", same, index, nearest)
        for name, stored in _held(source):
            data_type, socket = _SOCKETS[stored]
            value = tree.attribute(name, data_type)[0]
            found = _at(tree, mesh, value, chosen, data_type)
            if stored != "INT" and kinds.has_faces(source.data):
                inputs: dict[str | int, Any] = {"Mesh": mesh, "Value": value, "Sample Position": at}
                between = tree.node("SampleNearestSurface", inputs, data_type=data_type)
                found = tree.switch(socket, same, found, between)
            if name in previews:
                found = tree.node("FieldOnDomain", {0: found}, data_type=data_type, domain="POINT")
            geometry = tree.store(
                geometry, name, stored, found, "CORNER" if name in previews else "POINT"
            )
    if any(source[_CONTENTS]["anchored"] for source in held):
        geometry = tree.node("RemoveAttribute", {"Geometry": geometry, "Name": ANCHOR})
    tree.finish(tree.node("JoinGeometry", {0: [*parts, geometry]}))
    return tree.group
