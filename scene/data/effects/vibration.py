"""Vibration: a mode moves the shape along its normals, as a membrane would swing."""

from math import tau
from typing import Any

from ..modifiers.node_trees import Tree
from .shared import along, finish

#: The attribute with the normals of bare points.
NORMAL = "pim_normal"
#: The first amplitude, as a share of the shape's size.
_AMPLITUDE = 0.03
#: The first speed: modes that are ten times as fast still take five frames of 24 a second.
_SPEED = 0.5


def build(
    tree: Tree,
    names: list[str],
    rates: list[float],
    peaks: list[float],
    shown: int,
    layer: str,
    ramp: list[list[float]],
    size: float,
    on_faces: bool,
) -> None:
    """rates: each mode's frequency over the lowest. peaks: its largest value.

    shown: the mode whose colors `layer` holds. For the others it is painted from `ramp`.
    """
    mode = tree.control("Mode", "WHOLE", shown)
    mode = tree.math("MINIMUM", tree.math("MAXIMUM", mode, 0), len(rates) - 1)
    amplitude = tree.control("Amplitude", "NUMBER", float(f"{_AMPLITUDE * size:.2g}"))
    speed = tree.control("Speed", "NUMBER", _SPEED)
    value, exists = tree.attribute(_picked(tree, "STRING", mode, names), "FLOAT")
    value = tree.math("DIVIDE", value, _picked(tree, "FLOAT", mode, peaks))
    rate = tree.math("MULTIPLY", _picked(tree, "FLOAT", mode, rates), speed)
    turns = tree.math("MULTIPLY", tree.node("InputSceneTime", {}), rate)
    swing = tree.math("MULTIPLY", tree.math("COSINE", tree.math("MULTIPLY", turns, tau)), amplitude)
    if on_faces:
        normal = tree.node("InputNormal", {})
    else:
        stored, has_normals = tree.attribute(NORMAL, "FLOAT_VECTOR")
        normal = tree.switch("VECTOR", has_normals, stored, (0, 0, 1))
    shape = tree.moved(tree.geometry, along(tree, normal, tree.math("MULTIPLY", value, swing)))
    painted = tree.store(shape, layer, "FLOAT_COLOR", _colored(tree, value, ramp))
    shape = tree.switch("GEOMETRY", tree.math("COMPARE", mode, shown, 0.5), shape, painted)
    finish(tree, exists, shape)


def _picked(tree: Tree, data_type: str, index: Any, values: list[Any]) -> Any:
    node = tree.add("GeometryNodeIndexSwitch", {"Index": index}, data_type=data_type)
    while len(node.index_switch_items) < len(values):
        node.index_switch_items.new()
    for number, value in enumerate(values):
        node.inputs[str(number)].default_value = value
    return node.outputs[0]


def _colored(tree: Tree, value: Any, ramp: list[list[float]]) -> Any:
    """The colors of `ramp`, evenly from -1 to 1."""
    node = tree.add("ShaderNodeValToRGB", {0: tree.math("MULTIPLY_ADD", value, 0.5, 0.5)})
    stops = node.color_ramp.elements
    for number in range(1, len(ramp) - 1):
        stops.new(number / (len(ramp) - 1))
    for stop, color in zip(stops, ramp):
        stop.color = color
    return node.outputs["Color"]
