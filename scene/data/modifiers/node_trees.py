"""A small builder of geometry node trees."""

from typing import Any

import bpy

#: The width of a column of nodes, so that a tree can be read when someone opens it.
_COLUMN = 200


#: The kinds of control: a node, and what of it holds the value.
_CONTROLS = {
    "SHARE": ("ShaderNodeMix", "inputs"),
    "NUMBER": ("ShaderNodeValue", "outputs"),
    "WHOLE": ("FunctionNodeInputInt", "integer"),
    "FLAG": ("FunctionNodeInputBool", "boolean"),
    "COLOR": ("FunctionNodeInputColor", "value"),
}
#: Linear RGBA of what has no colors.
GREY = (0.6, 0.6, 0.6, 1.0)


def controls(group: Any) -> dict[str, tuple[Any, str]]:
    """By name, the owner and the property of each of a group's `Tree.control`."""
    fields, found = dict(_CONTROLS.values()), {}
    for node in (each for each in group.nodes if each.label and each.bl_idname in fields):
        field = fields[node.bl_idname]
        in_socket = field in ("inputs", "outputs")
        found[node.label] = (
            (getattr(node, field)[0], "default_value") if in_socket else (node, field)
        )
    return found


class Tree:
    """A modifier's node group under construction. `geometry` is its input.

    Given a `group`, it builds that anew, and its controls keep their values and keyframes.
    """

    def __init__(self, name: str, group: Any = None) -> None:
        self.group = group or bpy.data.node_groups.new(name, "GeometryNodeTree")
        self.group.is_modifier = True
        for side in () if group else ("INPUT", "OUTPUT"):
            self.group.interface.new_socket(
                "Geometry", in_out=side, socket_type="NodeSocketGeometry"
            )
        kept = controls(self.group)
        for node in [each for each in self.group.nodes if each.label not in kept]:
            self.group.nodes.remove(node)
        self._input = self.add("NodeGroupInput", {})
        self.geometry = self._input.outputs[0]

    def control(self, name: str, kind: str, default: Any) -> Any:
        """A value in the group itself, so that one keyframe serves all objects that share it."""
        if (node := next((n for n in self.group.nodes if n.label == name), None)) is None:
            # A Mix from 0 to 1 is its factor, which Blender draws as a slider.
            node = self.add(_CONTROLS[kind][0], {"A": 0.0, "B": 1.0} if kind == "SHARE" else {})
            node.name = node.label = name
            node.location = -_COLUMN, -_COLUMN * len(controls(self.group))
            setattr(*controls(self.group)[name], default)
        return node.outputs[0]

    def add(self, kind: str, inputs: dict[str | int, Any], **settings: Any) -> Any:
        """A node whose `inputs` are linked to sockets or set to values."""
        node = self.group.nodes.new(kind)
        node.location.x = _COLUMN * len(self.group.nodes)
        for name, value in settings.items():
            setattr(node, name, value)
        for key, value in inputs.items():
            for source in value if isinstance(value, list) else [value]:
                if isinstance(source, bpy.types.NodeSocket):
                    self.group.links.new(source, node.inputs[key])
                else:
                    node.inputs[key].default_value = source
        return node

    def node(self, kind: str, inputs: dict[str | int, Any], **settings: Any) -> Any:
        """The first output of a new GeometryNode`kind`."""
        return self.add(f"GeometryNode{kind}", inputs, **settings).outputs[0]

    def number(self, name: str, default: float) -> Any:
        """A number that the modifier shows."""
        socket = self.group.interface.new_socket(name, socket_type="NodeSocketFloat")
        socket.default_value, socket.min_value = default, 0
        return self._input.outputs[name]

    def math(self, operation: str, *values: Any) -> Any:
        inputs: dict[str | int, Any] = dict(enumerate(values))
        return self.add("ShaderNodeMath", inputs, operation=operation).outputs[0]

    def vectors(self, operation: str, *values: Any) -> Any:
        """Vector Math, which gives a number where the operation does."""
        inputs: dict[str | int, Any] = dict(enumerate(values))
        node = self.add("ShaderNodeVectorMath", inputs, operation=operation)
        return node.outputs["Value" if operation in ("LENGTH", "DISTANCE") else "Vector"]

    def scaled(self, vector: Any, factor: Any) -> Any:
        inputs: dict[str | int, Any] = {0: vector, "Scale": factor}
        return self.add("ShaderNodeVectorMath", inputs, operation="SCALE").outputs["Vector"]

    def on(self, domain: str, value: Any, data_type: str = "FLOAT") -> Any:
        """`value` as it is on `domain`. Read on another domain, that is averaged."""
        return self.node("FieldOnDomain", {"Value": value}, data_type=data_type, domain=domain)

    def without(self, geometry: Any, chosen: Any, domain: str = "POINT") -> Any:
        inputs: dict[str | int, Any] = {"Geometry": geometry, "Selection": chosen}
        return self.node("DeleteGeometry", inputs, domain=domain)

    def moved(self, geometry: Any, offset: Any) -> Any:
        return self.node("SetPosition", {"Geometry": geometry, "Offset": offset})

    def joined(self, *geometries: Any) -> Any:
        """In this order. Blender puts the last link of a socket first."""
        return self.node("JoinGeometry", {0: list(geometries[::-1])})

    def with_active_colors(self, geometry: Any, mesh: Any) -> Any:
        """No node names the active colors, but a join takes its first mesh's: lend it a vertex."""
        others = self.math("GREATER_THAN", self.node("InputIndex", {}), 0.5)
        joined = self.joined(self.without(mesh, others), geometry)
        return self.without(joined, self.math("SUBTRACT", 1, others))

    def attribute(self, name: Any, data_type: str) -> tuple[Any, Any]:
        """An attribute's values, and whether it exists."""
        node = self.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)
        return node.outputs["Attribute"], node.outputs["Exists"]

    def store(
        self, geometry: Any, name: Any, data_type: str, value: Any, domain: str = "POINT"
    ) -> Any:
        inputs: dict[str | int, Any] = {"Geometry": geometry, "Name": name, "Value": value}
        return self.node("StoreNamedAttribute", inputs, data_type=data_type, domain=domain)

    def switch(self, input_type: str, test: Any, yes: Any, no: Any) -> Any:
        return self.node("Switch", {0: test, "True": yes, "False": no}, input_type=input_type)

    def finish(self, geometry: Any) -> None:
        self.add("NodeGroupOutput", {0: geometry})


def new_material(name: str) -> tuple[Any, Any]:
    """A material with nodes, and its Principled BSDF."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    return material, next(n for n in material.node_tree.nodes if n.type == "BSDF_PRINCIPLED")


def feed(surface: Any, attribute: str, *sockets: str) -> None:
    """Give these inputs of a shader node the colors of an attribute."""
    color = surface.id_data.nodes.new("ShaderNodeAttribute")
    color.attribute_name, color.location = attribute, (-300, 300)
    for name in sockets:
        surface.id_data.links.new(color.outputs["Color"], surface.inputs[name])
