"""Color layers of results, and bringing them into view."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import InputError
from ...core.fields import colormaps
from ...core.support.arrays import Floats
from ..data.modifiers import display_modifier, result_modifier
from ..stored import fellows, outputs, store
from ..written import color_layers, recipes
from ..written.color_layers import paint as paint
from . import display, shading

if TYPE_CHECKING:
    from ..stored.subject import Subject
    from ..written.edits import Edit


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


def show(change: "Edit", result: Any, repaint: bool = True, asked: bool = False) -> None:
    """Paint a result, make its colors the active ones, and let the viewport show them.

    asked: whether the user asked just for that, which switches even a viewport that they have set.
    """
    if repaint or not result.layer:
        paint(change, result)
    for obj, each in fellows.entries(change.obj, result):
        wear(change.beside(obj), each)
    decal = store.decal_of(change.obj, result)
    if display_modifier.decal_image(change.obj, decal):
        show_decal(change, decal, asked)
    else:
        shading.for_colors(change.obj, result.layer, asked)


def show_decal(change: "Edit", decal: Any, asked: bool) -> None:
    """Let the viewport show a decal's image, and under it the object as it was."""
    if store.draws_faces(change.obj):
        return shading.for_images(asked)
    for obj in fellows.of(change.obj, decal):
        part, layer = change.beside(obj), recipes.under_decals(obj)
        if obj.type == "MESH":
            obj.data.color_attributes.active_color_name = layer
        display.follow(part, layer)
    shading.for_colors(change.obj, layer, asked)


def wear(change: "Edit", result: Any) -> None:
    """Make a painted result the active one of this object, and its colors the active ones."""
    change.settings.result_index = change.settings.results.find(result.name)
    color_layers.wear(change, result)
    display.follow(change, result.layer)


def show_active(change: "Edit", asked: bool = False) -> None:
    if (result := store.active_result(change.obj)) is not None:
        show(change, result, asked=asked)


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
