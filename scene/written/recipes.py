"""What the node tree of each kind of use is built from, as its result stands now."""

from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import colormaps
from ..data import geometry, kinds
from ..data.modifiers import display_modifier, result_modifier
from ..data.modifiers.display_modifier import USE
from ..stored import fellows, outputs, store
from . import color_layers

#: As many colors as a Color Ramp needs to pass for a color map.
_STOPS = 17
#: An eigenvalue under this share of the highest is zero: its mode does not swing.
_STILL = 1e-6
#: The colors of bare points that have none of their own.
_PLAIN = "pim_color"


def reveal(obj: Object, result: Any, choices: Any) -> dict[str, Any]:
    worn = obj.data.color_attributes.active_color_name if obj.type == "MESH" else ""
    layer = worn if result_modifier.attribute(obj, worn) else result.layer
    return {"field": _field(obj, result), "layer": layer, **_shape(obj, result)}


def vibration(obj: Object, result: Any, choices: Any) -> dict[str, Any]:
    if not store.is_modes(result):
        raise InputError(f'"{result.name}" holds no modes. Click Find Modes, and use that result.')
    values = np.maximum(outputs.details(result)["numbers"], 0)
    if not (moving := values > _STILL * values.max()).any():
        raise InputError("All these modes are constant, and do not swing. Find more of them.")
    names, members = store.attribute_names(result), fellows.of(obj, result)
    columns = ([outputs.column(each, name) for each in members] for name in names)
    peaks = [np.abs(np.concatenate(shares)).max(initial=0) for shares in columns]
    ramp = colormaps.colors(np.linspace(0, 1, _STOPS), result.colormap, 0, 1)
    return {
        "names": names,
        "rates": np.sqrt(moving * values / values[moving].min()).tolist(),
        "peaks": [float(peak) for peak in peaks],
        "shown": min(result.index, result.count - 1),
        "layer": result.layer,
        "ramp": ramp.tolist(),
        **_shape(obj, result),
    }


def decal(obj: Object, result: Any, choices: Any) -> dict[str, Any]:
    if result.title != "Decal":
        raise InputError(f'"{result.name}" is no decal. Click Decal first, and use that result.')
    layers, fitted = getattr(obj.data, "uv_layers", {}), f"{result.name}_uv"
    is_mapped = fitted in layers and fellows.record(obj, result) == result
    maps = [each.name for each in layers.values() if each.active_render]
    maps += [each.name for each in layers.values() if each.active and each.name not in maps]
    below = [each.node_group[USE]["result"] for each in display_modifier.uses(obj, "DECAL")]
    return {
        "image": choices["image"],
        "attribute": fitted if is_mapped else result.name,
        "radius": outputs.details(result)["radius"],
        "maps": (maps or ["UVMap"]) if store.draws_faces(obj) else [],
        "layer": under_decals(obj),
        "height": [*below, result.name].index(result.name),
        "is_mapped": is_mapped,
    }


def channel(obj: Object, result: Any, choices: Any) -> dict[str, Any]:
    found = kinds.attributes_of(obj).get(choices["layer"])
    new = "CORNER" if store.follows_corner_colors(obj) else "POINT"
    return {
        "field": _field(obj, result),
        "layer": choices["layer"],
        "channel": choices["channel"],
        "data_type": found.data_type if found else "FLOAT_COLOR",
        "domain": found.domain if found else new,
        "previews": previews(obj),
    }


def previews(obj: Object) -> list[str]:
    """The color attributes that only show a result."""
    return [r.layer for r in store.settings(obj).results if r.layer not in ("", r.name)]


def under_decals(obj: Object) -> str:
    """The colors of bare points that a decal's image is mixed into."""
    return next(iter(store.own_colors(obj)), _PLAIN)


def _field(obj: Object, result: Any) -> list[Any]:
    name = store.shown_attribute(result)
    low, high = color_layers.value_range(obj, result)
    if colormaps.is_flat(low, high):
        raise InputError(f'The range of "{result.name}" is empty. Give it a Min and a Max.')
    return [name, outputs.column(obj, name).ndim > 1, low, high]


def _shape(obj: Object, result: Any) -> dict[str, Any]:
    """The diagonal of what was solved on, strays aside; and whether it has faces."""
    corners, members = [], fellows.of(obj, result)
    for each in members:
        holder = result_modifier.holder(each, store.attribute_names(result)[0])
        points = geometry.to_world(each, geometry.local_positions(holder.data))
        some = points[:: len(points) // 10_000 + 1] if len(points) else [each.location]
        corners.append(np.nanquantile(some, [0.01, 0.99], axis=0))
    size = float(np.linalg.norm(np.ptp(np.vstack(corners), axis=0)))
    return {"size": float(f"{size:.2g}"), "on_faces": any(map(store.draws_faces, members))}
