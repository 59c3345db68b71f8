"""A modifier that shows the active colours on bare points, and in renders.

It is made of Blender's own nodes, so it keeps working without the extension. Its styles:

    BALLS    small meshes in the viewport, as Solid mode colours nothing else; points in renders
    POINTS   points everywhere, which take colour from a material only
    SURFACE  the faces as they are, with a material
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Object

from . import nodes, session

if TYPE_CHECKING:
    from ..core.arrays import Floats
    from .edits import Edit

RADIUS = "pim_radius"
#: Each ball has 20 faces and a copy of every attribute; more would make the viewport crawl.
MAX_BALLS = 50_000
_COLOUR = "pim_color"
_NAME = "Point Integral Display"
#: The custom property that marks our node groups and material.
_TAG = "point_integral_display"
_GREY = (0.6, 0.6, 0.6, 1.0)


def modifier(obj: Object) -> Any:
    return next((m for m in obj.modifiers if _TAG in (getattr(m, "node_group", None) or ())), None)


def style(obj: Object) -> str:
    """The display's style; empty if there is none."""
    found = modifier(obj)
    return found.node_group[_TAG] if found else ""


def add(change: "Edit", radii: "Floats | None") -> None:
    """Show the points with these local radii, or with None the faces."""
    obj = change.obj
    if radii is None:
        chosen = "SURFACE"
    else:
        change.make_attribute(RADIUS, "FLOAT", change.rows(radii, RADIUS, [()]))
        chosen = "BALLS" if obj.type == "MESH" and change.count <= MAX_BALLS else "POINTS"
        change.on_commit(lambda: _outline_selection(False))
    group, old = _build(chosen), modifier(obj)
    change.on_rollback(lambda: _release(group))
    if old is None:
        new = obj.modifiers.new(_NAME, "NODES")
        change.on_rollback(lambda: obj.modifiers.remove(new))
        new.node_group, new.show_in_editmode = group, False
    else:
        _swap(change, old, group)


def remove(change: "Edit") -> None:
    obj = change.obj
    if not any(o != obj and o.data == obj.data and modifier(o) for o in bpy.data.objects):
        change.discard_attribute(RADIUS)
    if found := modifier(obj):
        if style(obj) != "SURFACE":
            _outline_selection(True)
        group = found.node_group
        obj.modifiers.remove(found)
        _release(group)


def follow(change: "Edit", layer: str) -> None:
    """Make the display read the colour attribute `layer`."""
    found = modifier(change.obj)
    if found is None or _COLOUR not in found.node_group.nodes:
        return
    if found.node_group.nodes[_COLOUR].inputs["Name"].default_value == layer:
        return
    if found.node_group.users > 1 or found.node_group.library:  # the object was duplicated
        _swap(change, found, found.node_group.copy())
    socket = found.node_group.nodes[_COLOUR].inputs["Name"]
    change.keep(socket, "default_value")
    socket.default_value = layer


@contextmanager
def suspended(obj: Object) -> Iterator[None]:
    """Leave the display out of the evaluated object, where it would add points."""
    found = modifier(obj)
    if found is None or not found.show_viewport or style(obj) == "SURFACE":
        yield
        return
    found.show_viewport = False
    try:
        yield
    finally:
        found.show_viewport = True


def _outline_selection(shown: bool) -> None:
    """The outline is drawn in every gap between points, and would hide their colours."""
    for space in session.viewports():
        space.overlay.show_outline_selected = shown


def _swap(change: "Edit", owner: Any, group: Any) -> None:
    old = owner.node_group
    change.keep(owner, "node_group")
    owner.node_group = group
    change.on_commit(lambda: _release(old))


def _release(group: Any) -> None:
    """Remove a node group that nothing uses any more, and the material after the last one."""
    if group.users == 0:
        bpy.data.node_groups.remove(group)
    for material in [m for m in bpy.data.materials if _TAG in m and m.users == 0]:
        bpy.data.materials.remove(material)


def _material() -> Any:
    material = next((m for m in bpy.data.materials if _TAG in m and not m.library), None)
    if material is None:
        material = bpy.data.materials.new(_NAME)
        material[_TAG] = True
        if material.node_tree is None:
            material.use_nodes = True
        tree = material.node_tree
        surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        colour = tree.nodes.new("ShaderNodeAttribute")
        colour.attribute_name, colour.location = _COLOUR, (-300, 300)
        tree.links.new(colour.outputs["Color"], surface.inputs["Base Color"])
    return material


def _build(chosen: str) -> Any:
    tree = nodes.Tree(_NAME)
    tree.group[_TAG] = chosen
    layer, exists = tree.attribute("", "FLOAT_COLOR")
    layer.node.name = _COLOUR
    colour = tree.switch("RGBA", exists, layer, _GREY)
    geometry = tree.store(tree.geometry, _COLOUR, "FLOAT_COLOR", colour)
    if chosen != "SURFACE":
        geometry = _points(tree, geometry, balls=chosen == "BALLS")
    tree.finish(tree.node("SetMaterial", {"Geometry": geometry, "Material": _material()}))
    return tree.group


def _points(tree: nodes.Tree, geometry: Any, balls: bool) -> Any:
    factors: dict[str | int, Any] = {
        0: tree.attribute(RADIUS, "FLOAT")[0],
        1: tree.number("Size", 1.0),
    }
    radius = tree.add("ShaderNodeMath", factors, operation="MULTIPLY").outputs[0]
    from_mesh = tree.node("MeshToPoints", {"Mesh": geometry})
    cloud = tree.add("GeometryNodeSeparateComponents", {0: geometry}).outputs["Point Cloud"]
    both = tree.node("JoinGeometry", {0: [from_mesh, cloud]})
    points = tree.node("SetPointRadius", {"Points": both, "Radius": radius})
    if not balls:
        return points
    ball = tree.node("SetShadeSmooth", {0: tree.node("MeshIcoSphere", {"Subdivisions": 1})})
    instances = tree.node("InstanceOnPoints", {"Points": points, "Instance": ball, "Scale": radius})
    # The original mesh is joined in because it carries the name of the active colours.
    solid = tree.node(
        "RealizeInstances", {0: tree.node("JoinGeometry", {0: [instances, geometry]})}
    )
    return tree.switch("GEOMETRY", tree.node("IsViewport", {}), solid, points)
