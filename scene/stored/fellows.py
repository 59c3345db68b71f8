"""The objects that share a result, as they were solved as one shape. Needs no NumPy."""

import json
from typing import Any

import bpy
from bpy.types import Object

from ..data.modifiers import result_modifier
from . import store


def of(obj: Object, result: Any) -> list[Object]:
    """By name, with `obj` among them. One that was renamed still counts, and a duplicate not."""
    if result is None or not result.group:
        return [obj]
    names = json.loads(result.members)
    found = [each for each in bpy.data.objects if _shares(each, result) or each == obj]
    if len(found) > len(names):
        listed = obj.name in names
        if listed or sum(each.name in names for each in found) == len(names):
            found = [each for each in found if (each.name in names) == listed]
        else:
            found = [each for each in found if each.name in names or each == obj]
    return sorted(found, key=lambda each: each.name)


def in_sight(obj: Object) -> list[Object]:
    """`obj`, and then the others that a button would solve with it."""
    settings = store.settings(obj)
    if settings.options.is_property_set("objects") and settings.options.objects == "ACTIVE":
        return [obj]
    others = [each for each in selected(obj) if not store.obstacle(each)]
    others = others or of(obj, settings.results.get(settings.gradient_name))
    return [obj, *(each for each in others if each != obj)]


def selected(obj: Object) -> list[Object]:
    """The other selected shapes. Outside Object and Edit Mode, one works on `obj` alone."""
    listed = bpy.context.view_layer.objects.selected if obj.mode in ("OBJECT", "EDIT") else ()
    return [each for each in listed if each != obj and store.is_supported(each)]


def boundaries(obj: Object) -> dict[str, list[tuple[Object, Any]]]:
    """The boundaries of those `in_sight`, by name."""
    found: dict[str, list[tuple[Object, Any]]] = {}
    for each in sorted(in_sight(obj), key=lambda each: each.name):
        for boundary in store.settings(each).boundaries:
            found.setdefault(boundary.name, []).append((each, boundary))
    return found


def entries(obj: Object, result: Any) -> list[tuple[Object, Any]]:
    """Each of them, with its entry for the result."""
    return [(each, store.settings(each).results[result.name]) for each in of(obj, result)]


def are_all_there(obj: Object, result: Any) -> bool:
    return not result.group or len(of(obj, result)) == len(json.loads(result.members))


def record(obj: Object, result: Any) -> Any:
    """The entry with this object's positions, matrix and samples: its holder's, if it has one.

    Objects that share a mesh share its entries, but each has holders of its own.
    """
    holder = result_modifier.holder(obj, store.attribute_names(result)[0])
    return result if holder == obj else holder.data.point_integral.results.get(result.name, result)


def _shares(obj: Object, result: Any) -> bool:
    if not store.is_supported(obj) or store.obstacle(obj):
        return False
    entry = obj.data.point_integral.results.get(result.name)
    if entry is None or entry.group != result.group or not obj.users_scene:
        return False
    # One that shares a member's mesh has the entry, and no values.
    alone = obj.data.users - obj.data.use_fake_user == 1
    return alone or result_modifier.attribute(obj, store.attribute_names(entry)[0]) is not None
