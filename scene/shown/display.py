"""A modifier that shows the active colors on bare points, and in renders.

It is made of Blender's own nodes, so it keeps working without the extension. Its styles:

    BALLS    small meshes in the viewport, as Solid mode colors nothing else; points in renders
    DISCS    the same with one face a point, which lies in the surface and is shaded as that is
    POINTS   in older files: points everywhere, which take color from a material only
    SURFACE  the faces as they are, with a material
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import bpy

from ... import scene
from ..data import session
from ..data.modifiers import node_trees, result_modifier
from ..data.modifiers.display_modifier import TAG, modifier, style, uses

if TYPE_CHECKING:
    from ...core.support.arrays import Floats
    from ...worker.calls import Call
    from ..written.edits import Edit

RADIUS, DISC = ATTRIBUTES = "pim_radius", "pim_disc"
#: Each ball has 20 faces and a copy of every attribute; more would make the viewport crawl.
MAX_BALLS = 50_000
_COLOR = "pim_color"
_NAME = "Point Integral Display"


def survey(obj: bpy.types.Object) -> "Call":
    """The task whose answer `add` takes. Discs lie in the shape as it is bent now."""
    cloud = scene.inputs.local_cloud(obj)
    if len(cloud.points) > MAX_BALLS:
        bent = scene.readings.points(obj, scene.readings.Reading("DEFORMED", cage=True))[0]
        cloud = replace(cloud, points=bent.astype(float))
    return scene.inputs.call("surveys.dots", cloud, most_balls=MAX_BALLS)


def add(change: "Edit", radii: "Floats | None", discs: "Floats | None" = None) -> None:
    """Show the points with these local radii, or with None the faces.

    discs: for the viewport to draw in place of balls, as `core.geometry.discs` gives them.
    """
    from ..written import holders

    obj = change.obj
    if radii is None:
        chosen = "SURFACE"
    else:
        change.make_attribute(RADIUS, "FLOAT", change.rows(radii, RADIUS, [()]))
        chosen = "BALLS" if discs is None else "DISCS"
        if discs is not None:
            change.make_attribute(DISC, "FLOAT_VECTOR", change.rows(discs, DISC, [(3,)]))
        change.on_commit(lambda: _outline_selection(False))
    group, old = _build(chosen, obj.type == "MESH"), modifier(obj)
    change.on_rollback(lambda: _release(group))
    if old is None:
        new = obj.modifiers.new(_NAME, "NODES")
        change.on_rollback(lambda: obj.modifiers.remove(new))
        new.node_group, new.show_in_editmode = group, False
        if uses(obj):
            holders.place(change, new, None)
    else:
        _swap(change, old, group)
    stay_visible(change)


def stay_visible(change: "Edit") -> None:
    """Balls with no active colors are black where a result is on show, so name the display's grey.

    That attribute exists only after the modifier, and nothing is added to the mesh.
    """
    obj = change.obj

    def name_it() -> None:
        layers = obj.data.color_attributes if _names_colors(obj) else None
        if layers is not None and not result_modifier.attribute(obj, layers.active_color_name):
            layers.active_color_name = _COLOR

    change.on_commit(name_it)


def remove(change: "Edit") -> None:
    obj = change.obj
    if not any(o != obj and o.data == obj.data and modifier(o) for o in bpy.data.objects):
        for name in ATTRIBUTES:
            change.discard_attribute(name)
        if _names_colors(obj) and obj.data.color_attributes.active_color_name == _COLOR:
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


def _names_colors(obj: bpy.types.Object) -> bool:
    return obj.type == "MESH" and style(obj) in ("BALLS", "DISCS")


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
    """Remove a node group that nothing uses any more, and what they share after the last one."""
    if group.users == 0:
        bpy.data.node_groups.remove(group)
    for material in [m for m in bpy.data.materials if TAG in m and m.users == 0]:
        bpy.data.materials.remove(material)
    for hidden in [each for each in bpy.data.objects if TAG in each and each.users == 0]:
        bpy.data.batch_remove([hidden, hidden.data])


def _material() -> Any:
    material = next((m for m in bpy.data.materials if TAG in m and not m.library), None)
    if material is None:
        material, surface = node_trees.new_material(_NAME)
        material[TAG] = True
        node_trees.feed(surface, _COLOR, "Base Color")
    return material


def _lender() -> Any:
    """A hidden vertex whose active colors are the display's."""
    found = next((each for each in bpy.data.objects if TAG in each and not each.library), None)
    if found is None:
        mesh = bpy.data.meshes.new(f".{_NAME}")
        mesh.vertices.add(1)
        mesh.color_attributes.new(_COLOR, "FLOAT_COLOR", "POINT")
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = _COLOR
        found = bpy.data.objects.new(mesh.name, mesh)
        found[TAG] = True
    return found


def _build(chosen: str, is_mesh: bool) -> Any:
    tree = node_trees.Tree(_NAME)
    tree.group[TAG] = chosen
    layer, exists = tree.attribute("", "FLOAT_COLOR")
    layer.node.name = _COLOR
    color = tree.switch("RGBA", exists, layer, node_trees.GREY)
    geometry = tree.store(tree.geometry, _COLOR, "FLOAT_COLOR", color)
    if chosen != "SURFACE":
        geometry = _points(tree, geometry, chosen == "BALLS", is_mesh)
    tree.finish(tree.node("SetMaterial", {"Geometry": geometry, "Material": _material()}))
    return tree.group


def _points(tree: node_trees.Tree, geometry: Any, balls: bool, is_mesh: bool) -> Any:
    size = tree.number("Size", 1.0)
    radius = tree.math("MULTIPLY", tree.attribute(RADIUS, "FLOAT")[0], size)
    from_mesh = tree.node("MeshToPoints", {"Mesh": geometry})
    cloud = tree.add("GeometryNodeSeparateComponents", {0: geometry}).outputs["Point Cloud"]
    points = tree.node(
        "SetPointRadius", {"Points": tree.joined(cloud, from_mesh), "Radius": radius}
    )
    instances = _balls(tree, points, radius) if balls else _discs(tree, points, size)
    if balls and is_mesh:
        # The original mesh is joined in because it carries the name of the active colors.
        solid = tree.node("RealizeInstances", {0: tree.joined(geometry, instances)})
    else:
        lender = tree.add("GeometryNodeObjectInfo", {0: _lender()}).outputs["Geometry"]
        solid = tree.with_active_colors(tree.node("RealizeInstances", {0: instances}), lender)
    return tree.switch("GEOMETRY", tree.node("IsViewport", {}), solid, points)


def _balls(tree: node_trees.Tree, points: Any, radius: Any) -> Any:
    ball = tree.node("SetShadeSmooth", {0: tree.node("MeshIcoSphere", {"Subdivisions": 1})})
    return tree.node("InstanceOnPoints", {"Points": points, "Instance": ball, "Scale": radius})


def _discs(tree: node_trees.Tree, points: Any, size: Any) -> Any:
    """On new points, so that each disc does not get a copy of every attribute."""
    index = tree.node("InputIndex", {})

    def copied(value: Any, data_type: str) -> Any:
        inputs: dict[str | int, Any] = {"Geometry": points, "Value": value, "Index": index}
        return tree.node("SampleIndex", inputs, data_type=data_type)

    count = tree.node("AttributeDomainSize", {0: points}, component="POINTCLOUD")
    places = copied(tree.node("InputPosition", {}), "FLOAT_VECTOR")
    bare = tree.node("Points", {"Count": count, "Position": places})
    color = copied(tree.attribute(_COLOR, "FLOAT_COLOR")[0], "FLOAT_COLOR")
    normal = copied(tree.attribute(DISC, "FLOAT_VECTOR")[0], "FLOAT_VECTOR")
    radius = tree.vectors("LENGTH", normal)
    inputs: dict[str | int, Any] = {
        "Points": tree.store(bare, _COLOR, "FLOAT_COLOR", color),
        "Selection": radius,
        "Instance": tree.node("MeshCircle", {"Vertices": 4}, fill_type="NGON"),
        "Rotation": tree.add("FunctionNodeAlignRotationToVector", {"Vector": normal}).outputs[0],
        "Scale": tree.math("MULTIPLY", radius, size),
    }
    return tree.node("InstanceOnPoints", inputs)
