"""Reveal: only what lies under a level of the result is there, and a band at that level glows."""

from typing import Any

import bpy

from ..modifiers.display_modifier import USE
from ..modifiers.node_trees import GREY, Tree, feed, new_material
from .shared import anywhere, colors, discarded, finish, fraction, lifted

_LEVEL, _GLOW = "pim_level", "pim_edge"
#: The band's distance from the faces, as a share of the shape's size: enough for a depth buffer.
_LIFT = 4e-4
#: So that at an amount of 1 the highest point is in, and out of the band.
_BEYOND = 1.0001
_BRIGHTNESS = 3.0


def build(tree: Tree, field: list[Any], layer: str, size: float, on_faces: bool) -> None:
    """field: the arguments of `fraction`. layer: the colors that the band is painted on."""
    amount, width = tree.control("Amount", "SHARE", 0.5), tree.control("Edge Width", "SHARE", 0.03)
    color = tree.control("Edge Color", "COLOR", (1.0, 0.2, 0.02, 1.0))
    share, exists = fraction(tree, *field)
    flipped = tree.math("SUBTRACT", 1, share)
    share = tree.switch("FLOAT", tree.control("From Max", "FLAG", False), flipped, share)
    front = tree.math("MULTIPLY", amount, tree.math("ADD", width, _BEYOND))
    # From here on the front is at 0, and what is there is below it.
    shape = tree.store(tree.geometry, _LEVEL, "FLOAT", tree.math("SUBTRACT", share, front))
    level = tree.attribute(_LEVEL, "FLOAT")[0]
    behind = tree.math("SUBTRACT", tree.math("MULTIPLY", level, -1), width)
    if on_faces:
        shape = tree.store(
            _cut(tree, shape, level), _LEVEL, "FLOAT", tree.math("MINIMUM", level, 0)
        )
        band = _cut(tree, tree.node("SeparateComponents", {0: shape}), behind)
        band = tree.store(band, _GLOW, "FLOAT_COLOR", color)
        # The objects that share this group may not all have the layer.
        tinted = tree.store(band, layer, "FLOAT_COLOR", color)
        band = tree.switch(
            "GEOMETRY", anywhere(tree, tree.attribute(layer, "FLOAT_COLOR")[1]), tinted, band
        )
        band = tree.node("SetMaterial", {"Geometry": band, "Material": _material()})
        sides = [lifted(tree, band, side * _LIFT * size) for side in (1, -1)]
        shape = tree.joined(shape, *sides)
    else:
        shape = tree.without(shape, tree.math("SUBTRACT", 1, tree.math("LESS_THAN", level, 0)))
        own = colors(tree, layer, GREY)
        glowing = tree.switch("RGBA", tree.math("LESS_THAN", behind, 0), color, own)
        shape = tree.store(shape, layer, "FLOAT_COLOR", glowing)
    shape = discarded(tree, shape, _LEVEL)
    finish(tree, exists, shape)


def _cut(tree: Tree, mesh: Any, level: Any) -> Any:
    """The faces where `level` is negative. Corners beyond slide back along their edges to 0."""
    inside = tree.on("POINT", tree.math("LESS_THAN", level, 0))
    gone = tree.math("LESS_THAN", inside, 1e-6)
    crossed = tree.math("LESS_THAN", inside, 1 - 1e-6)
    mesh = tree.without(mesh, gone, "FACE")
    mesh = tree.without(
        tree.node("Triangulate", {"Mesh": mesh, "Selection": crossed}), gone, "FACE"
    )
    edge = tree.add("GeometryNodeInputMeshEdgeVertices", {}).outputs
    first, second = (
        tree.node("FieldAtIndex", {"Index": edge[f"Vertex Index {end}"], "Value": level})
        for end in (1, 2)
    )
    signs = (tree.math("LESS_THAN", end, 0) for end in (first, second))
    crosses = tree.math("ABSOLUTE", tree.math("SUBTRACT", *signs))
    way = tree.math("DIVIDE", first, tree.math("SUBTRACT", first, second))
    step = tree.scaled(tree.vectors("SUBTRACT", edge["Position 2"], edge["Position 1"]), way)
    crossing = tree.scaled(tree.vectors("ADD", edge["Position 1"], step), crosses)
    count = tree.on("EDGE", crosses)
    mean = tree.vectors("DIVIDE", tree.on("EDGE", crossing, "FLOAT_VECTOR"), count)
    beyond = tree.math("MULTIPLY", gone, count)
    return tree.node("SetPosition", {"Geometry": mesh, "Selection": beyond, "Position": mean})


def _material() -> Any:
    ours = (each for each in bpy.data.materials if each.get(USE) == _GLOW and not each.library)
    if (material := next(ours, None)) is None:
        material, surface = new_material("Point Integral Edge")
        material[USE], material.diffuse_color = _GLOW, (1.0, 0.2, 0.02, 1.0)
        feed(surface, _GLOW, "Base Color", "Emission Color")
        surface.inputs["Emission Strength"].default_value = _BRIGHTNESS
    return material
