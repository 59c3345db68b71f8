"""Attributes as arrays, in Object Mode. They are fetched by name, as references go stale."""

from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ...core.errors import InputError
from .modifiers import result_modifier

#: Blender's type: its field, numpy's type, and components.
_LAYOUTS = {
    "FLOAT": ("value", np.float32, 1),
    "INT": ("value", np.int32, 1),
    "INT8": ("value", np.int32, 1),
    "BOOLEAN": ("value", np.bool_, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "INT32_2D": ("value", np.int32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
    "BYTE_COLOR": ("color", np.float32, 4),
}
#: The longest name, in UTF-8, that attributes, vertex groups and shape keys all accept.
MAX_NAME_BYTES = 63
#: Names with a meaning to Blender, which some versions would let us take.
_RESERVED = {"custom_normal", "id", "material_index", "sharp_edge", "sharp_face", "uv_seam"}


def point_count(data: Any) -> int:
    """0 for a curve or a text."""
    return len(data.vertices if hasattr(data, "vertices") else getattr(data, "points", ()))


def is_numeric(attribute: Any) -> bool:
    return attribute.data_type in _LAYOUTS


def read(data: Any, name: str) -> NDArray[Any]:
    """An attribute on its own domain, (n,) or (n, components)."""
    attribute = data.attributes[name]
    if not is_numeric(attribute):
        raise InputError(f'"{name}" does not hold plain numbers. Choose another attribute.')
    field, dtype, width = _LAYOUTS[attribute.data_type]
    values: NDArray[Any] = np.empty(len(attribute.data) * width, dtype)
    attribute.data.foreach_get(field, values)
    return values if width == 1 else values.reshape(-1, width)


def read_on_points(data: Any, name: str) -> NDArray[Any]:
    """An attribute with a row per point. Face corners, where paint lives, are averaged."""
    domain = data.attributes[name].domain
    if domain not in {"POINT", "CORNER"}:
        raise InputError(
            f'The attribute "{name}" is on the {domain.lower()}s, not the points. '
            "Use Convert Attribute in the Attributes panel to move it to the vertices."
        )
    values = read(data, name)
    if domain == "POINT":
        return values
    count = point_count(data)
    vertex = read(data, ".corner_vert") if len(values) else np.zeros(0, np.int32)
    corners = np.maximum(np.bincount(vertex, minlength=count), 1)
    means = [np.bincount(vertex, column, count) / corners for column in np.atleast_2d(values.T)]
    return means[0] if values.ndim == 1 else np.column_stack(means)


def write(
    data: Any, name: str, data_type: str, values: NDArray[Any], domain: str = "POINT"
) -> None:
    """Fill an attribute, which is made, or remade, to have this type and domain."""
    found = data.attributes.get(name)
    if found is not None and (found.data_type, found.domain) != (data_type, domain):
        remove(data, name)
        found = None
    if found is None:
        _create(data, name, data_type, domain)
    field, dtype, _ = _LAYOUTS[data_type]
    data.attributes[name].data.foreach_set(field, np.ascontiguousarray(values, dtype).ravel())


def remove(data: Any, name: str) -> None:
    if name in data.attributes:
        data.attributes.remove(data.attributes[name])


def _create(data: Any, name: str, data_type: str, domain: str) -> None:
    try:
        made = data.attributes.new(name, data_type, domain)
    except RuntimeError:
        made = None
    if made is not None and made.name == name:
        return
    if made is not None:
        remove(data, made.name)
    raise _reserved(name)


def _reserved(name: str) -> InputError:
    return InputError(f'Blender keeps the name "{name}" for its own use. Choose another.')


def check_name(name: str, spare: int = 0) -> None:
    """Refuse a name that Blender would cut or hide. `spare` bytes are kept for a suffix."""
    if not name.strip() or name.startswith(".") or any(letter < " " for letter in name):
        raise InputError(f"{name!r} cannot be a name. Give visible text with no dot in front.")
    if name in _RESERVED:
        raise _reserved(name)
    if (size := len(name.encode())) > MAX_NAME_BYTES - spare:
        raise InputError(
            f'The name "{name}" takes {size} bytes, and there is room for '
            f"{MAX_NAME_BYTES - spare}. Shorten it."
        )


def is_taken(obj: Object, name: str) -> bool:
    """Attributes and vertex groups share one set of names."""
    return result_modifier.attribute(obj, name) is not None or name in obj.vertex_groups


def suffixed(stem: str, suffix: str) -> str:
    """`stem` and `suffix`, with the stem cut to fit."""
    return stem.encode()[: MAX_NAME_BYTES - len(suffix)].decode(errors="ignore") + suffix


def free_name(obj: Object, stem: str, suffix: str = "", also: Any = ()) -> str:
    """`suffixed`, and numbered as Blender would to make it unused."""
    number = 0
    while True:
        name = suffixed(stem, suffix + (f".{number:03d}" if number else ""))
        if not is_taken(obj, name) and name not in also:
            return name
        number += 1


def checksum(values: NDArray[Any]) -> str:
    """The row count and a sum of the stored bits, which no reordering of the points changes."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return f"{len(values)}:{int(bits.sum(dtype=np.uint64)):x}"
