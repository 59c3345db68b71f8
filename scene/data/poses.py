"""Reading objects as they lie while their armatures are at rest. Needs no NumPy."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.types import Object
from mathutils import Matrix


def rest_matrices(objects: Sequence[Object]) -> list[Matrix]:
    """Where each object lies while the bones that carry it are at rest."""
    with at_rest(rig for obj in objects for rig in carriers(obj)):
        bpy.context.view_layer.update()
        return [obj.matrix_world.copy() for obj in objects]


def carriers(obj: Object | None) -> Iterator[Object]:
    """The armatures whose bones move `obj` as a whole, by any chain of parents and constraints."""
    seen, waiting = {obj, None}, [obj] if obj else []
    while waiting:
        each = waiting.pop()
        leaders = [target for constraint in each.constraints for target in followed(constraint)]
        leaders += [each.parent] if each.parent and each.parent_type == "BONE" else []
        yield from (leader for leader in leaders if leader.type == "ARMATURE")
        waiting += (new := {*leaders, each.parent} - seen)
        seen |= new


def followed(constraint: Any) -> list[Object]:
    """The Armature constraint has a list of targets, and most others one."""
    holders = getattr(constraint, "targets", [constraint])
    return [target for each in holders if (target := getattr(each, "target", None))]


def behind(obj: Object) -> set[Object]:
    """The armatures that shape `obj` by way of others: a cage, a lattice, a hook or a driver."""
    found: set[Object] = set()
    seen, waiting = {obj}, [m for m in obj.modifiers if m.show_viewport and m.type != "ARMATURE"]
    targets = _drivers_of(getattr(obj.data, "shape_keys", None))
    while waiting or targets:
        targets += _objects_in(waiting.pop()) if waiting else []
        if targets and (target := targets.pop()) not in seen:
            seen.add(target)
            found.update(carriers(target), [target] * (target.type == "ARMATURE"))
            waiting += [modifier for modifier in target.modifiers if modifier.show_viewport]
    return found


@contextmanager
def at_rest(rigs: Iterable[Object]) -> Iterator[None]:
    posed = {rig.data for rig in rigs if rig.data.pose_position == "POSE"}
    for armature in posed:
        armature.pose_position = "REST"
    try:
        yield
    finally:
        for armature in posed:
            armature.pose_position = "POSE"


def _objects_in(modifier: Any) -> list[Object]:
    pointers = (rule.identifier for rule in modifier.bl_rna.properties if rule.type == "POINTER")
    return [found for name in pointers if isinstance(found := getattr(modifier, name), Object)]


def _drivers_of(owner: Any) -> list[Object]:
    curves = owner.animation_data.drivers if owner and owner.animation_data else ()
    targets = (t for curve in curves for each in curve.driver.variables for t in each.targets)
    return [target.id for target in targets if isinstance(target.id, Object)]
