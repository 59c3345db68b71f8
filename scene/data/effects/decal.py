"""A decal's image: on a copy of the faces under it, just above them; or in the colors of points.

So it lies over any material, and changes none.
"""

from typing import Any

import bpy

from ..modifiers.display_modifier import USE
from ..modifiers.node_trees import GREY, Tree, new_material
from .shared import colors, finish, lifted, mixed

#: Marks the faces of decals, which later decals do not copy.
_SHELL = "pim_decal"
#: The distance from the faces, in radii: enough for a depth buffer, and too little to see.
_LIFT = 0.005
#: A face whose edges grow this many times when flattened lies across a tear.
TORN = 4


def build(
    tree: Tree,
    image: Any,
    attribute: str,
    radius: float,
    maps: list[str],
    layer: str,
    height: int,
    is_mapped: bool,
) -> None:
    """maps: the UV maps that the copied faces get; none on bare points, which paint `layer`.

    height: how many decals it lies over. is_mapped: whether `attribute` is a UV map with no tears.
    """
    flat, exists = tree.attribute(attribute, "FLOAT_VECTOR")
    wide, high = (max(side, 1) for side in image.size)
    stretch = max(wide, high) / wide, max(wide, high) / high, 0
    uv = tree.vectors(
        "MULTIPLY_ADD", tree.vectors("SUBTRACT", flat, (0.5,) * 3), stretch, (0.5,) * 3
    )
    if maps:
        unused = tree.math("ADD", _off_the_image(tree, uv), tree.attribute(_SHELL, "BOOLEAN")[0])
        if not is_mapped:
            unused = tree.math("ADD", unused, _torn(tree, flat, radius))
        faces = tree.without(tree.node("SeparateComponents", {0: tree.geometry}), unused, "FACE")
        faces = lifted(tree, faces, _LIFT * radius * (1 + height))
        for name in maps:
            faces = tree.store(faces, name, "FLOAT2", uv, "CORNER")
        faces = tree.store(faces, _SHELL, "BOOLEAN", True, "FACE")
        faces = tree.node("SetMaterial", {"Geometry": faces, "Material": _material(image, maps[0])})
        shape = tree.joined(tree.geometry, faces)
    else:
        inputs: dict[str | int, Any] = {"Image": image, "Vector": uv}
        picture = tree.add("GeometryNodeImageTexture", inputs, extension="CLIP").outputs
        color = mixed(tree, picture["Alpha"], colors(tree, layer, GREY), picture["Color"])
        shape = tree.store(tree.geometry, layer, "FLOAT_COLOR", color)
    finish(tree, exists, shape)


def _off_the_image(tree: Tree, uv: Any) -> Any:
    """Whether all of a face's corners lie beyond one of the image's sides."""
    most = 0
    for axis in tree.add("ShaderNodeSeparateXYZ", {0: uv}).outputs[:2]:
        for beyond in (tree.math("LESS_THAN", axis, 0), tree.math("GREATER_THAN", axis, 1)):
            most = tree.math("MAXIMUM", most, tree.on("CORNER", beyond))
    return tree.math("GREATER_THAN", most, 1 - 1e-5)


def _torn(tree: Tree, flat: Any, radius: float) -> Any:
    own = tree.add("GeometryNodeObjectInfo", {0: tree.node("SelfObject", {})}).outputs["Scale"]
    places = tree.vectors("MULTIPLY", tree.node("InputPosition", {}), own)
    unrolled, true = (
        tree.on("CORNER", tree.vectors("DISTANCE", each, tree.on("FACE", each, "FLOAT_VECTOR")))
        for each in (flat, places)
    )
    return tree.math("GREATER_THAN", tree.math("MULTIPLY", unrolled, 2 * radius / TORN), true)


def _material(image: Any, uv_map: str) -> Any:
    for material in (m for m in bpy.data.materials if m.get(USE) == uv_map and not m.library):
        if any(getattr(node, "image", None) == image for node in material.node_tree.nodes):
            return material
    material, surface = new_material(f"Decal {image.name}")
    material[USE] = uv_map
    nodes, links = material.node_tree.nodes, material.node_tree.links
    place, picture = nodes.new("ShaderNodeUVMap"), nodes.new("ShaderNodeTexImage")
    place.uv_map, place.location = uv_map, (-600, 300)
    picture.image, picture.extension, picture.location = image, "CLIP", (-400, 300)
    links.new(place.outputs["UV"], picture.inputs["Vector"])
    links.new(picture.outputs["Color"], surface.inputs["Base Color"])
    links.new(picture.outputs["Alpha"], surface.inputs["Alpha"])
    nodes.active = picture  # which is the one that Solid view shows
    return material
