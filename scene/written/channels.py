"""A result as a mask in one channel of a color attribute, where game engines look for it."""

from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats
from ..data import attributes, kinds
from ..data.effects.channel import BLANK, CHANNELS
from ..data.modifiers import display_modifier, result_modifier
from ..stored import store
from . import recipes, uses
from .edits import Edit
from .outcomes import Outcome


def write(change: Outcome, result: Any, layer: str, channel: str, shares: Floats) -> list[Object]:
    """Put `shares`, clipped to 0 to 1, in `channel`. Returns those on which a modifier does it."""
    attributes.check_name(layer)
    drawn = []
    for member, part, own in change.shares(np.nan_to_num(shares).clip(0, 1)):
        _check(member.obj, layer)
        if result_modifier.holder(member.obj, store.shown_attribute(result)) == member.obj:
            _fill(part, layer, channel, own)
        else:
            drawn.append(member.obj)
        if member.obj.type == "MESH":
            layers = member.obj.data.color_attributes
            layers.active_color_name = layer
            kept = [*store.own_colors(part.obj), *display_modifier.mask_layers(part.obj)]
            if layers.default_color_name not in kept:
                layers.default_color_name = layer
    slot = f"{layer} {channel}"
    uses.add(change.lead, drawn, result, "CHANNEL", slot, layer=layer, channel=channel)
    return drawn


def _check(obj: Object, layer: str) -> None:
    found = result_modifier.attribute(obj, layer)
    listed = any(layer in (each.name, each.layer) for each in store.settings(obj).results)
    if listed and layer not in store.own_colors(obj):
        raise InputError(f'"{layer}" holds the colors of a result. Choose another layer.')
    is_color = found and found.data_type.endswith("_COLOR") and found.domain in ("POINT", "CORNER")
    if attributes.is_taken(obj, layer) and not is_color:
        raise InputError(f'On "{obj.name}", "{layer}" is no color attribute. Choose another layer.')


def _fill(change: Edit, layer: str, channel: str, shares: Floats) -> None:
    data, found = change.obj.data, kinds.attributes_of(change.obj).get(layer)
    is_new, domain = found is None, "CORNER" if store.follows_corner_colors(change.obj) else "POINT"
    data_type, domain = ("FLOAT_COLOR", domain) if is_new else (found.data_type, found.domain)
    if domain == "CORNER":
        shares = shares[attributes.read(data, ".corner_vert")]
    colors = np.tile(BLANK, (len(shares), 1)) if is_new else attributes.read(data, layer)
    colors[:, CHANNELS[channel]] = shares[:, None]
    change.set_attribute(layer, data_type, colors, domain)
    # Exporters write the layers in their order, and engines read the first.
    for name in recipes.previews(change.obj) if is_new else ():
        if change.is_ours("ATTRIBUTE", name):
            kept = attributes.read(data, name), data.attributes[name].domain
            change.delete_attribute(name)
            change.make_attribute(name, "FLOAT_COLOR", *kept)
