"""Nodes that several effects need."""

from typing import Any

from ..modifiers.node_trees import Tree


def fraction(
    tree: Tree, attribute: str, is_vector: bool, low: float, high: float
) -> tuple[Any, Any]:
    """Where a result lies in its range, from 0 to 1; and whether it exists."""
    value, exists = tree.attribute(attribute, "FLOAT_VECTOR" if is_vector else "FLOAT")
    value = tree.vectors("LENGTH", value) if is_vector else value
    share = tree.math("DIVIDE", tree.math("SUBTRACT", value, low), high - low)
    share.node.use_clamp = True
    return share, exists


def along(tree: Tree, normal: Any, length: Any) -> Any:
    """A step along a unit `normal` of about this `length` in the world, in the object's space."""
    own = tree.add("GeometryNodeObjectInfo", {0: tree.node("SelfObject", {})}).outputs["Scale"]
    return tree.vectors("DIVIDE", tree.scaled(normal, length), tree.vectors("ABSOLUTE", own))


def lifted(tree: Tree, mesh: Any, length: float) -> Any:
    return tree.moved(mesh, along(tree, tree.node("InputNormal", {}), length))


def mixed(tree: Tree, share: Any, first: Any, second: Any) -> Any:
    """Two colors. The sockets of Mix share their names, so they go by their type."""
    node = tree.add("ShaderNodeMix", {0: share}, data_type="RGBA")
    for socket, color in zip((s for s in node.inputs if s.type == "RGBA"), (first, second)):
        tree.group.links.new(color, socket)
    return next(socket for socket in node.outputs if socket.type == "RGBA")


def colors(tree: Tree, layer: str, plain: tuple[float, ...]) -> Any:
    """The color attribute `layer`, or `plain` if there is none."""
    found, exists = tree.attribute(layer, "FLOAT_COLOR")
    return tree.switch("RGBA", exists, found, plain)


def discarded(tree: Tree, geometry: Any, name: str) -> Any:
    return tree.node("RemoveAttribute", {"Geometry": geometry, "Name": name})


def anywhere(tree: Tree, test: Any) -> Any:
    """Whether a field is true at any point of the input, as one value that can switch geometry."""
    inputs: dict[str | int, Any] = {"Geometry": tree.geometry, "Attribute": test}
    return tree.add("GeometryNodeAttributeStatistic", inputs).outputs["Max"]


def finish(tree: Tree, exists: Any, shape: Any) -> None:
    tree.finish(tree.switch("GEOMETRY", anywhere(tree, exists), shape, tree.geometry))
