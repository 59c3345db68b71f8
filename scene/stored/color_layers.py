"""The color attribute that goes with a result."""

from typing import Any

import numpy as np

from ...core.fields import colormaps
from ..data import attributes
from . import outputs, samples, store
from .transaction import Transaction

SUFFIX = "_color"


def value_range(result: Any, values: Any) -> tuple[float, float]:
    """Min and Max. A fitted range takes in the values inside the faces too."""
    if not result.auto_range:
        return result.low, result.high
    inside = samples.read(result, values)
    every = np.concatenate([values, inside[1]]) if inside else values
    return colormaps.default_range(outputs.magnitudes(every), result.colormap)


def paint(change: Transaction, result: Any) -> None:
    """Write the result's color layer. A result that is a color is its own layer."""
    obj = change.obj
    values = outputs.column(obj, store.shown_attribute(result))
    if values.shape[1:] == (4,):
        if result.layer not in ("", result.name):
            change.discard_attribute(result.layer)
        result.layer = result.name
        return
    numbers = outputs.magnitudes(values)
    if result.auto_range:
        result.low, result.high = value_range(result, values)
    rgba = colormaps.colors(numbers, result.colormap, result.low, result.high, result.bands)
    # A layer that someone has painted on is theirs now, and ours moves aside.
    if result.layer == result.name or not change.is_ours("ATTRIBUTE", result.layer):
        if result.layer != result.name:
            change.discard_attribute(result.layer)
        result.layer = attributes.free_name(obj, result.name, SUFFIX)
    change.make_attribute(result.layer, "FLOAT_COLOR", rgba)
