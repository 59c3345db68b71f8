"""A modifier that shows the active colors on bare points, and in renders.

It is made of Blender's own nodes, so it keeps working without the extension. Its styles:

    BALLS    small meshes in the viewport, as Solid mode colors nothing else; points in renders
    POINTS   points everywhere, which take color from a material only
    SURFACE  the faces as they are, with a material
"""

from typing import TYPE_CHECKING, Any

import bpy

from ..data import node_trees, result_modifier, session
from ..data.display_modifier import TAG, modifier, style

if TYPE_CHECKING:
    from ...core.support.arrays import Floats
    from ..stored.edits import Edit

RADIUS = "pim_radius"
#: Each ball has 20 faces and a copy of every attribute; more would make the viewport crawl.
MAX_BALLS = 50_000
_COLOR = "pim_color"
_NAME = "Point Integral Display"
_GREY = (0.6, 0.6, 0.6, 1.0)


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
    stay_visible(change)


def stay_visible(change: "Edit") -> None:
    """Balls with no active colors are black where a result is on show, so name the display's grey.

    That attribute exists only after the modifier, and nothing is added to the mesh.
    """
    obj = change.obj

    def name_it() -> None:
        layers = obj.data.color_attributes if style(obj) == "BALLS" else None
        if layers is not None and not result_modifier.attribute(obj, layers.active_color_name):
            layers.active_color_name = _COLOR

    change.on_commit(name_it)


def remove(change: "Edit") -> None:
    obj = change.obj
    if not any(o != obj and o.data == obj.data and modifier(o) for o in bpy.data.objects):
        change.discard_attribute(RADIUS)
        if style(obj) == "BALLS" and obj.data.color_attributes.active_color_name == _COLOR:
            obj.data.color_attributes.active_color_name = ""
    if found := modifier(obj):
        if style(obj) != "SURFACE":
            _outline_selection(True)
        group = found.node_group
        obj.modifiers.remove(found)
        _release(group)


def follow(change: "Edit", layer: str) -> None:
    """Make the display read the color attribute `layer`."""
    found = modifier(change.obj)
    if found is None or _COLOR not in found.node_group.nodes:
        return
    if found.node_group.nodes[_COLOR].inputs["Name"].default_value == layer:
        return
    if found.node_group.users > 1 or found.node_group.library:  # the object was duplicated
        _swap(change, found, found.node_group.copy())
    socket = found.node_group.nodes[_COLOR].inputs["Name"]
    change.keep(socket, "default_value")
    socket.default_value = layer


def _outline_selection(shown: bool) -> None:
    """The outline is drawn in every gap between points, and would hide their colors."""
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
    for material in [m for m in bpy.data.materials if TAG in m and m.users == 0]:
        bpy.data.materials.remove(material)


def _material() -> Any:
    material = next((m for m in bpy.data.materials if TAG in m and not m.library), None)
    if material is None:
        material = bpy.data.materials.new(_NAME)
        material[TAG] = True
        if material.node_tree is None:
            material.use_nodes = True
        tree = material.node_tree
        surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
        color = tree.nodes.new("ShaderNodeAttribute")
        color.attribute_name, color.location = _COLOR, (-300, 300)
        tree.links.new(color.outputs["Color"], surface.inputs["Base Color"])
    return material


def _build(chosen: str) -> Any:
    tree = node_trees.Tree(_NAME)
    tree.group[TAG] = chosen
    layer, exists = tree.attribute("", "FLOAT_COLOR")
    layer.node.name = _COLOR
    color = tree.switch("RGBA", exists, layer, _GREY)
    geometry = tree.store(tree.geometry, _COLOR, "FLOAT_COLOR", color)
    if chosen != "SURFACE":
        geometry = _points(tree, geometry, balls=chosen == "BALLS")
    tree.finish(tree.node("SetMaterial", {"Geometry": geometry, "Material": _material()}))
    return tree.group


def _points(tree: node_trees.Tree, geometry: Any, balls: bool) -> Any:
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
    # The original mesh is joined in because it carries the name of the active colors.
    solid = tree.node(
        "RealizeInstances", {0: tree.node("JoinGeometry", {0: [instances, geometry]})}
    )
    return tree.switch("GEOMETRY", tree.node("IsViewport", {}), solid, points)
