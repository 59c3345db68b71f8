"""The modifiers that Use As makes of a result. They follow it, and go when it does.

They are of Blender's own nodes, and come after the shape, so no solve sees them. A node group's
custom property `USE` holds its kind, its result's name, and what the user chose.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
from bpy.types import Object

from ...core.errors import PIMError
from ..data.effects import channel, decal, reveal, vibration
from ..data.modifiers import display_modifier, node_trees
from ..data.modifiers.display_modifier import USE
from ..stored import fellows
from ..stored.transaction import Transaction
from . import color_layers, holders, recipes

#: The node group's custom property for the recipe that it was built from.
_BUILT = "point_integral_recipe"


class _Kind(NamedTuple):
    """shared: whether the result's objects have one node group, and so one set of controls."""

    recipe: Callable[[Object, Any, Any], dict[str, Any]]
    build: Callable[..., None]
    shared: bool


#: In the order of their modifiers.
_KINDS = {
    "CHANNEL": _Kind(recipes.channel, channel.build, False),
    "DECAL": _Kind(recipes.decal, decal.build, False),
    "VIBRATION": _Kind(recipes.vibration, vibration.build, True),
    "REVEAL": _Kind(recipes.reveal, reveal.build, True),
}


def add(
    change: Transaction, objects: list[Object], result: Any, kind: str, slot: str, **choices: Any
) -> Any:
    """Give each of `objects` this use, in place of one of the same `kind` and `slot`.

    Returns the last node group. Controls that were there keep their values.
    """
    tag, group = {"kind": kind, "result": result.name, "slot": slot, **choices}, None
    for obj in objects:
        part, found = change.beside(obj), _find(obj, kind, slot)
        if group is None or not _KINDS[kind].shared:
            recipe = _KINDS[kind].recipe(obj, result, tag)
            group = _built(part, tag, recipe, found.node_group.copy() if found else None)
        _install(part, found, group)
    return group


def remove(change: Transaction, modifier: Any) -> None:
    """Take a use off its object, and off the others that share its result."""
    tag = modifier.node_group[USE]
    for obj in fellows.of(change.obj, change.settings.results.get(tag["result"])):
        if found := _find(obj, tag["kind"], tag["slot"]):
            _take_off(change.beside(obj), found)


def follow(change: Transaction) -> None:
    """Bring an object's uses in line with its results. One that cannot be stays as it is."""
    for modifier in display_modifier.uses(change.obj):
        group, tag = modifier.node_group, modifier.node_group[USE].to_dict()
        if (result := change.settings.results.get(tag["result"])) is None:
            _take_off(change, modifier)
        elif tag.get("image", True):
            with suppress(PIMError):
                _update(change, group, tag, result)


def release_unused() -> None:
    for blocks in (bpy.data.node_groups, bpy.data.materials):
        if unused := [each for each in blocks if USE in each and not each.users]:
            bpy.data.batch_remove(unused)
    for group in [each for each in bpy.data.node_groups if USE in each and not each.library]:
        if (name := _name(group[USE])) not in bpy.data.node_groups:
            group.name = name


def _update(change: Transaction, group: Any, tag: dict[str, Any], result: Any) -> None:
    recipe = _KINDS[tag["kind"]].recipe(change.obj, result, tag)
    if _text(recipe) == group.get(_BUILT):
        return
    # A copy, as a duplicate of the object may use the group for values of its own.
    new = _built(change, tag, recipe, group.copy())
    if recipe.get("shown") != json.loads(group.get(_BUILT, "{}")).get("shown"):
        setattr(*node_trees.controls(new)["Mode"], recipe["shown"])
    for obj in fellows.of(change.obj, result):
        for each in (m for m in display_modifier.uses(obj) if m.node_group == group):
            _install(change.beside(obj), each, new)


def _built(change: Transaction, tag: dict[str, Any], recipe: dict[str, Any], old: Any) -> Any:
    tree = node_trees.Tree(_name(tag), old)
    change.on_rollback(lambda: bpy.data.node_groups.remove(tree.group))
    tree.group[USE], tree.group[_BUILT] = tag, _text(recipe)
    _KINDS[tag["kind"]].build(tree, **recipe)
    return tree.group


def _install(change: Transaction, modifier: Any, group: Any) -> None:
    obj, tag = change.obj, group[USE]
    if modifier is None:
        later = list(_KINDS)[list(_KINDS).index(tag["kind"]) + 1 :]
        after = [each for kind in later for each in display_modifier.uses(obj, kind)]
        active, modifier = obj.modifiers.active, obj.modifiers.new(_name(tag), "NODES")
        change.on_rollback(lambda: obj.modifiers.remove(modifier))
        modifier.show_expanded = modifier.show_in_editmode = False
        obj.modifiers.active = active or modifier
        holders.place(change, modifier, next(iter(after), display_modifier.modifier(obj)))
    else:
        change.keep(modifier, "node_group")
    modifier.node_group = group


def _take_off(change: Transaction, modifier: Any) -> None:
    obj, name, tag = change.obj, modifier.name, modifier.node_group[USE].to_dict()
    if tag["kind"] == "VIBRATION":
        change.discard_attribute(vibration.NORMAL)

    def take_off() -> None:
        if name in obj.modifiers:
            obj.modifiers.remove(obj.modifiers[name])
        if tag.get("layer") not in display_modifier.mask_layers(obj):
            color_layers.take_off(change, tag.get("layer", ""))

    change.on_commit(take_off)


def _find(obj: Object, kind: str, slot: str) -> Any:
    listed = display_modifier.uses(obj, kind)
    return next((each for each in listed if each.node_group[USE]["slot"] == slot), None)


def _name(tag: Any) -> str:
    return f"Point Integral {tag['kind'].title()} {tag['slot']}".strip()[:63]


def _text(recipe: dict[str, Any]) -> str:
    return json.dumps(recipe, default=lambda image: [image.name, *image.size])
