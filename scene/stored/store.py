"""Access to an object's stored settings, and the reasons why an object cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.types import Object

from ...core.errors import InputError
from ..data.kinds import attributes_of
from ..data.kinds import has_faces as has_faces
from ..data.kinds import has_points as has_points
from ..data.kinds import is_supported as is_supported
from ..data.modifiers import result_modifier

#: The version of the stored data. See docs/stored-data.md before changing what is stored.
FORMAT = 1
#: Properties that only stand in for a stored one.
_DERIVED = {"rna_type", "step", "gradient_name"}
#: What the tab calls the result of Solve. Scripts get the stored default.
_GRADIENT = "gradient"

_writers = 0


def obstacle(obj: Object | None, write: bool = True) -> str:
    """Why `obj` cannot be read, or with `write` changed; empty if it can."""
    if obj is None or not isinstance(obj, Object):
        return "Select a mesh, a point cloud, a curve or a text."
    if not is_supported(obj):
        return f'"{obj.name}" is not a mesh, a point cloud, a curve or a text. Convert it to one.'
    if obj.data.point_integral.version > FORMAT:
        return (
            f'"{obj.name}" was saved by a newer Point Integral, and is left as it is. '
            "Update the extension."
        )
    if write and (obj.library or obj.data.library or obj.data.override_library):
        return (
            f'"{obj.name}" is linked from another file. '
            "Use Object > Relations > Make Local > Selected Objects and Data."
        )
    return ""


def settings(obj: Object, write: bool = False) -> Any:
    if reason := obstacle(obj, write):
        raise InputError(reason)
    return obj.data.point_integral


def user_of(data: bpy.types.ID, context: bpy.types.Context) -> Object | None:
    """An object that shows `data`: the active one if it does."""
    active = getattr(context, "object", None)
    if active is not None and active.data == data:
        return active
    return next((obj for obj in bpy.data.objects if obj.data == data), None)


def active(items: Any, index: int) -> Any:
    return items[index] if 0 <= index < len(items) else None


def active_boundary(obj: Object) -> Any:
    return active(settings(obj).boundaries, settings(obj).boundary_index)


def active_result(obj: Object) -> Any:
    return active(settings(obj).results, settings(obj).result_index)


def gradient_name(settings: Any) -> str:
    """The result that the tab solves into: the name that is set, or that a script has used."""
    chosen = settings.is_property_set("output") or settings.output in settings.results
    return str(settings.output) if chosen else _GRADIENT


def twins(boundary: Any) -> list[tuple[Object, Any]]:
    """The parts of a boundary on the other selected objects, if it was marked across them."""
    selected = bpy.context.view_layer.objects.selected if boundary.group else ()
    others = [obj for obj in selected if obj.data != boundary.id_data and not obstacle(obj)]
    found = {obj.data: (obj, settings(obj).boundaries.get(boundary.name)) for obj in others}
    return [(obj, twin) for obj, twin in found.values() if twin and twin.group == boundary.group]


def copy_condition(boundary: Any, twin: Any) -> None:
    saved = snapshot(boundary)
    restore(twin, {name: saved[name] for name in ("enabled", "kind", "value", "beta")})


def is_touched(picked: Any) -> bool:
    """Whether someone has given this value."""
    return bool(picked.mode != "NUMBER" or picked.is_property_set("number"))


def boundary_fault(obj: Object, boundary: Any) -> str:
    """What is wrong with a boundary's attribute; empty if nothing is."""
    if boundary.places:
        return ""
    found = attributes_of(obj).get(boundary.attribute)
    if found is None:
        return (
            f'The attribute of the boundary "{boundary.name}" was renamed or deleted. '
            "Give the boundary the new name, assign its points again, or remove it."
        )
    if (found.domain, found.data_type) != ("POINT", "BOOLEAN"):
        return (
            f'The attribute of the boundary "{boundary.name}" is no longer a Boolean on the '
            "points. Convert it back in the Attributes panel, or remove the boundary."
        )
    return ""


def attribute_names(result: Any) -> list[str]:
    """The attributes that hold a result's values."""
    if result.kind == "SERIES":
        return [f"{result.name}_{index:03d}" for index in range(result.count)]
    return [result.name]


def shown_attribute(result: Any) -> str:
    return attribute_names(result)[min(result.index, result.count - 1)]


def own_colors(obj: Object) -> list[str]:
    """The color attributes that no result has made."""
    results = settings(obj).results
    made = {r.layer for r in results if r.layer != r.name} | {
        r.name for r in results if r.kind != "VIEW"
    }
    listed = (each for each in attributes_of(obj) if each.data_type.endswith("_COLOR"))
    return [each.name for each in listed if each.name not in made]


def is_modes(result: Any) -> bool:
    return bool(result.kind == "SERIES" and result.title == "Modes")


def decal_of(obj: Object, result: Any) -> Any:
    """The decal that `result` is, or is the checker of; None if it is neither."""
    is_checker = result.title == "Decal's checker"
    found = settings(obj).results.get(result.name.removesuffix("_checker" * is_checker))
    return found if found is not None and found.title == "Decal" else None


def has_values(obj: Object, result: Any) -> bool:
    """Whether the attribute that the result shows is still there."""
    return result_modifier.attribute(obj, shown_attribute(result)) is not None


def is_shown(obj: Object, result: Any) -> bool:
    """Whether the object wears this result's colors."""
    if not result.layer or result_modifier.attribute(obj, result.layer) is None:
        return False
    if obj.type == "MESH":
        return bool(obj.data.color_attributes.active_color_name == result.layer)
    return bool(result == active_result(obj))


def draws_faces(obj: Object) -> bool:
    """Whether it has faces, or had them where its results were solved."""
    if not has_points(obj):
        return True  # its points cannot be shown as balls either way
    return any(has_faces(each.data) for each in (obj, *result_modifier.holders(obj)))


@contextmanager
def writing() -> Iterator[None]:
    """Silence the properties' update callbacks, which are for changes made by the user."""
    global _writers
    _writers += 1
    try:
        yield
    finally:
        _writers -= 1


def is_writing() -> bool:
    return _writers > 0


def snapshot(group: Any) -> dict[str, Any]:
    """A property group's content as plain values."""
    saved: dict[str, Any] = {}
    for rule in group.bl_rna.properties:
        if rule.identifier in _DERIVED:
            continue
        value = getattr(group, rule.identifier)
        if rule.type == "COLLECTION":
            value = [snapshot(item) for item in value]
        elif rule.type == "POINTER":
            value = snapshot(value)
        elif getattr(rule, "is_array", False):
            value = tuple(value)
        saved[rule.identifier] = value
    return saved


def restore(group: Any, saved: dict[str, Any]) -> None:
    """Put a snapshot back. Items stay in place where they can, as a button may point at one."""
    with writing():
        for name, value in saved.items():
            current = getattr(group, name)
            if isinstance(value, list):
                while len(current) > len(value):
                    current.remove(len(current) - 1)
                for index, content in enumerate(value):
                    restore(current[index] if index < len(current) else current.add(), content)
            elif isinstance(value, dict):
                restore(current, value)
            elif current != value:
                setattr(group, name, value)
                if name == "number" and value == group.bl_rna.properties[name].default:
                    group.property_unset(name)  # it counts as untouched again


def follows_corner_colors(obj: Object) -> bool:
    """Whether a layer of ours must be on the corners, to come after the author's in an export.

    Blender's exporters write the colors on points first, and of each kind bytes before floats.
    """
    if obj.type != "MESH" or not has_faces(obj.data):
        return False
    ours = {result.layer for result in settings(obj).results}
    return any(c.domain == "CORNER" and c.name not in ours for c in obj.data.color_attributes)
