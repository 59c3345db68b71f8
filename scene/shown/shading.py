"""Setting a viewport's shading so that something shows, but never against the user.

A viewport is switched when it has to be. Once the user has changed that, it is theirs: from then on
only a request to show something, such as a click on a result's eye, switches it.
"""

from contextlib import suppress
from typing import Any

from bpy.types import Object

from ..data import session
from ..data.modifiers import display_modifier

#: The studio light that Blender has for painting. Its default halves a color that faces the eye.
_LIGHT = "paint.sl"
_WITH_MATERIALS = ("MATERIAL", "RENDERED")


def shows_colors(shading: Any, obj: Object, layer: str) -> bool:
    """Whether the color attribute `layer` can be seen."""
    style = display_modifier.style(obj)
    if shading.type in _WITH_MATERIALS:
        return bool(style) or _is_read_by_materials(obj, layer)
    return (shading.type, shading.color_type) == ("SOLID", "VERTEX")


def shows_images(shading: Any) -> bool:
    textured = (shading.type, shading.color_type) == ("SOLID", "TEXTURE")
    return textured or shading.type in _WITH_MATERIALS


def for_colors(obj: Object, layer: str, asked: bool = False) -> None:
    """`asked`: whether seeing them is just what the user asked for."""
    for space in session.viewports():
        if not shows_colors(space.shading, obj, layer):
            _switch(space, "VERTEX", asked)
        if space.shading.type == "SOLID" and space.shading.color_type == "VERTEX":
            _brighten(space)


def for_images(asked: bool) -> None:
    for space in session.viewports():
        if not shows_images(space.shading):
            _switch(space, "TEXTURE", asked)


def _switch(space: Any, color_type: str, asked: bool) -> None:
    shading, key = space.shading, space.as_pointer()
    now = shading.type, shading.color_type
    if asked or session.shadings.get(key, now) == now:
        shading.type, shading.color_type = session.shadings[key] = "SOLID", color_type


def _brighten(space: Any) -> None:
    """Once, and only in place of Blender's default."""
    shading, key = space.shading, space.as_pointer()
    session.shadings.setdefault(key, (shading.type, shading.color_type))
    if key not in session.lit and (shading.light, shading.studio_light) == ("STUDIO", "Default"):
        with suppress(TypeError):  # a build without that file
            shading.studio_light, shading.show_specular_highlight = _LIGHT, False
    session.lit.add(key)


def _is_read_by_materials(obj: Object, layer: str) -> bool:
    trees = [slot.material.node_tree for slot in obj.material_slots if slot.material]
    nodes = [node for tree in trees if tree for node in tree.nodes]
    return any(
        getattr(node, "attribute_name", None) == layer
        or getattr(node, "layer_name", None) in (layer, "")
        for node in nodes
    )
