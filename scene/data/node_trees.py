"""A small builder of geometry node trees."""

from typing import Any

import bpy

#: The width of a column of nodes, so that a tree can be read when someone opens it.
_COLUMN = 200


class Tree:
    """A modifier's node group under construction. `geometry` is its input."""

    def __init__(self, name: str) -> None:
        self.group = bpy.data.node_groups.new(name, "GeometryNodeTree")
        self.group.is_modifier = True
        for side in ("INPUT", "OUTPUT"):
            self.group.interface.new_socket(
                "Geometry", in_out=side, socket_type="NodeSocketGeometry"
            )
        self._input = self.add("NodeGroupInput", {})
        self.geometry = self._input.outputs[0]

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

    def attribute(self, name: str, data_type: str) -> tuple[Any, Any]:
        """An attribute's values, and whether it exists."""
        node = self.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)
        return node.outputs["Attribute"], node.outputs["Exists"]

    def store(
        self, geometry: Any, name: str, data_type: str, value: Any, domain: str = "POINT"
    ) -> Any:
        inputs: dict[str | int, Any] = {"Geometry": geometry, "Name": name, "Value": value}
        return self.node("StoreNamedAttribute", inputs, data_type=data_type, domain=domain)

    def switch(self, input_type: str, test: Any, yes: Any, no: Any) -> Any:
        return self.node("Switch", {0: test, "True": yes, "False": no}, input_type=input_type)

    def finish(self, geometry: Any) -> None:
        self.add("NodeGroupOutput", {0: geometry})
