"""Color layers of results, and bringing them into view."""

from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import colormaps
from ...core.support.arrays import Floats
from ..data import result_modifier, session
from ..stored import color_layers, fellows, outputs, store
from ..stored.color_layers import paint as paint
from . import display

if TYPE_CHECKING:
    from ..stored.edits import Edit
    from ..stored.subject import Subject


def entry(change: "Edit", name: str) -> Any:
    """The result called `name`, or a new entry that only views the attribute of that name."""
    results = change.settings.results
    if not name or name in results:
        return outputs.find(change.obj, name)
    if result_modifier.attribute(change.obj, name) is None:
        raise InputError(f'"{change.obj.name}" has no attribute "{name}". Choose one that it has.')
    owners = [result for result in results if name in store.attribute_names(result)]
    colormap = owners[0].colormap if owners else "VIRIDIS"
    view = results.add()
    view.name, view.kind, view.title, view.colormap = name, "VIEW", "Attribute", colormap
    return view


def show(change: "Edit", result: Any, repaint: bool = True) -> None:
    """Paint a result, make its colors the active ones, and let the viewport show them."""
    if repaint or not result.layer:
        paint(change, result)
    for obj, each in fellows.entries(change.obj, result):
        wear(change.beside(obj), each)
    reveal(change.obj, result.layer)


def wear(change: "Edit", result: Any) -> None:
    """Make a painted result the active one of this object, and its colors the active ones."""
    change.settings.result_index = change.settings.results.find(result.name)
    color_layers.wear(change, result)
    display.follow(change, result.layer)


def show_active(change: "Edit") -> None:
    if (result := store.active_result(change.obj)) is not None:
        show(change, result)


def reveal(obj: Object, layer: str) -> None:
    """Switch the viewports that would not show the colors."""
    style = display.style(obj)
    in_materials = bool(style) or _is_read_by_materials(obj, layer)
    for shading in [space.shading for space in session.viewports()]:
        if shading.type in {"MATERIAL", "RENDERED"} and in_materials:
            continue
        if style == "POINTS" and bpy.context.scene.render.engine != "BLENDER_WORKBENCH":
            shading.type = "MATERIAL"
        else:
            shading.type, shading.color_type = "SOLID", "VERTEX"


def fractions(subject: "Subject", result: Any) -> Floats:
    """Where each point's value lies in the result's range: 0 at its start and 1 at its end."""
    name = store.shown_attribute(result)
    outputs.column(subject.obj, name)  # refuses, if it is gone
    numbers = outputs.magnitudes(subject.values(name)).astype(float)
    low, high = result.low, result.high
    if result.auto_range:
        low, high = colormaps.default_range(numbers, result.colormap)
    if low == high:
        raise InputError(f'The range of "{result.name}" is empty. Give it a Min and a Max.')
    return (numbers - low) / (high - low)


def ramp(result: Any, steps: int) -> Floats:
    """The sRGB colors of `steps` even slices of the range, for a legend."""
    middles = (np.arange(steps) + 0.5) / steps
    return colormaps.to_srgb(colormaps.colors(middles, result.colormap, 0, 1, result.bands))


def swatches(result: Any, values: list[float]) -> Floats:
    """The sRGB colors of these values."""
    found = colormaps.colors(values, result.colormap, result.low, result.high, result.bands)
    return colormaps.to_srgb(found)


def is_flat(result: Any) -> bool:
    return colormaps.is_flat(result.low, result.high)


def _is_read_by_materials(obj: Object, layer: str) -> bool:
    trees = [slot.material.node_tree for slot in obj.material_slots if slot.material]
    nodes = [node for tree in trees if tree for node in tree.nodes]
    return any(
        getattr(node, "attribute_name", None) == layer
        or getattr(node, "layer_name", None) in (layer, "")
        for node in nodes
    )
