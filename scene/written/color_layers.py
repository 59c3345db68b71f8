"""The color attribute that goes with a result."""

from typing import Any

import numpy as np
from bpy.types import Object

from ...core.fields import colormaps
from ..data import attributes
from ..data.modifiers import display_modifier, result_modifier
from ..stored import fellows, outputs, samples, store
from ..stored.transaction import Transaction
from . import holders

SUFFIX = "_color"
#: What the objects that share a result have in common.
_LOOK = ("index", "colormap", "auto_range", "low", "high", "bands", "contours")


def value_range(obj: Object, result: Any) -> tuple[float, float]:
    """Min and Max. A fitted range takes in all the objects, and the values inside the faces."""
    if not result.auto_range:
        return result.low, result.high
    name, every = store.shown_attribute(result), []
    for each, entry in _with_values(obj, result):
        every.append(outputs.column(each, name))
        if inside := samples.read(fellows.record(each, entry), every[-1], result.index):
            every.append(inside[1])
    return colormaps.default_range(outputs.magnitudes(np.concatenate(every)), result.colormap)


def paint(change: Transaction, result: Any) -> None:
    """Write the color layer on each object of the result. A result that is a color is its own."""
    is_color = outputs.column(change.obj, store.shown_attribute(result)).shape[1:] == (4,)
    if result.auto_range and not is_color:
        result.low, result.high = value_range(change.obj, result)
    for each, entry in _with_values(change.obj, result):
        part = change.beside(each)
        store.restore(entry, {field: getattr(result, field) for field in _LOOK})
        _paint(part, entry, is_color)
        holders.refresh(part)


def wear(change: Transaction, result: Any) -> None:
    """Make the result's colors the active ones of this object."""
    obj = change.obj
    if obj.type == "MESH":
        layers = obj.data.color_attributes
        ours = {other.layer for other in change.settings.results}
        if (
            layers.default_color_name
            not in {*layers.keys(), *display_modifier.mask_layers(obj)} - ours
        ):
            layers.default_color_name = result.layer
        layers.active_color_name = result.layer
    for holder in result_modifier.holders(obj):
        layers = holder.data.color_attributes
        name = result.layer if result.layer in layers else ""
        if layers.active_color_name != name:
            first = store.attribute_names(holder.data.point_integral.results[0])[0]
            layers = holders.writable(change, first).obj.data.color_attributes
            layers.active_color_name = layers.default_color_name = name
    holders.refresh(change)


def take_off(change: Transaction, layer: str) -> None:
    """Name no held colors that are gone. For its own, Blender sees to that."""
    if change.obj.type == "MESH" and layer and not attributes.is_taken(change.obj, layer):
        layers = change.obj.data.color_attributes
        if layers.default_color_name == layer:
            layers.default_color_name = next(iter(layers.keys()), "")
        if layers.active_color_name == layer:
            layers.active_color_name = layers.default_color_name


def _with_values(obj: Object, result: Any) -> list[tuple[Object, Any]]:
    name = store.shown_attribute(result)
    listed = fellows.entries(obj, result)
    return [(o, entry) for o, entry in listed if o == obj or result_modifier.attribute(o, name)]


def _paint(change: Transaction, result: Any, is_color: bool) -> None:
    name = store.shown_attribute(result)
    target = holders.writable(change, name)
    if is_color:
        if result.layer not in ("", result.name):
            target.discard_attribute(result.layer)
        result.layer = result.name
        return
    numbers = outputs.magnitudes(outputs.column(change.obj, name))
    rgba = colormaps.colors(numbers, result.colormap, result.low, result.high, result.bands)
    # A layer that someone has painted on is theirs now, and ours moves aside.
    if result.layer == result.name or not target.is_ours("ATTRIBUTE", result.layer):
        if result.layer != result.name:
            target.discard_attribute(result.layer)
        result.layer = attributes.free_name(change.obj, result.name, SUFFIX)
    if target == change and store.follows_corner_colors(change.obj):
        corners = rgba[attributes.read(change.obj.data, ".corner_vert")]
        target.make_attribute(result.layer, "FLOAT_COLOR", corners, "CORNER")
    else:
        target.make_attribute(result.layer, "FLOAT_COLOR", rgba)
    if target != change:
        change.claim(result.layer, rgba)
