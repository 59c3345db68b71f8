"""Which of an object's modifiers make its shape. Needs no NumPy."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from bpy.types import Object

from . import display_modifier, result_modifier

#: Modifiers that only ever move vertices.
_DEFORMERS = {
    *("ARMATURE", "CAST", "CLOTH", "CORRECTIVE_SMOOTH", "CURVE", "DISPLACE", "DYNAMIC_PAINT"),
    *("HOOK", "LAPLACIANDEFORM", "LAPLACIANSMOOTH", "LATTICE", "MESH_CACHE", "MESH_DEFORM"),
    *("SHRINKWRAP", "SIMPLE_DEFORM", "SMOOTH", "SOFT_BODY", "SURFACE_DEFORM", "WARP", "WAVE"),
}
#: Modifiers that leave the vertices as they are.
_NEUTRAL = {
    *("COLLISION", "DATA_TRANSFER", "NORMAL_EDIT", "PARTICLE_SYSTEM", "SURFACE", "TRIANGULATE"),
    *("UV_PROJECT", "UV_WARP", "VERTEX_WEIGHT_EDIT", "VERTEX_WEIGHT_MIX"),
    *("VERTEX_WEIGHT_PROXIMITY", "WEIGHTED_NORMAL"),
}


def visible(obj: Object) -> list[Any]:
    """The modifiers that the viewport applies, without our display and what Use As made."""
    ours = display_modifier.last_ones(obj)
    return [each for each in obj.modifiers if each.show_viewport and each not in ours]


def is_neutral(modifier: Any) -> bool:
    return modifier.type in _NEUTRAL or bool(result_modifier.role(modifier))


def deforms(modifier: Any) -> bool:
    return modifier.type in _DEFORMERS


def generates(modifier: Any) -> bool:
    """Whether it may add, remove or renumber vertices."""
    return not (deforms(modifier) or is_neutral(modifier))


def reads(modifier: Any, names: Collection[str]) -> bool:
    """Whether it is someone else's Geometry Nodes, and names one of these attributes."""
    if modifier.type != "NODES" or not modifier.node_group or result_modifier.role(modifier):
        return False
    given = []
    with suppress(TypeError):  # from Blender 5.2 the inputs are no custom properties
        given = list(modifier.values())
    texts = (*given, *_texts(modifier.node_group, set()))
    return any(isinstance(text, str) and text in names for text in texts)


def is_masked_by(modifier: Any, groups: Collection[str]) -> bool:
    return getattr(modifier, "vertex_group", "") in groups


def listed(modifiers: list[Any]) -> str:
    """Their names, for a sentence."""
    return " and ".join(f'"{modifier.name}"' for modifier in modifiers)


def _texts(group: Any, seen: set[Any]) -> Iterator[Any]:
    seen.add(group)
    for node in group.nodes:
        yield getattr(node, "string", None)
        yield from (each.default_value for each in node.inputs if each.type == "STRING")
        if (inner := getattr(node, "node_tree", None)) is not None and inner not in seen:
            yield from _texts(inner, seen)
