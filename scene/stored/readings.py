"""Which points of an object are meant: its own, or those that its keys and modifiers make."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats
from ..data import attributes, evaluation, geometry, kinds, poses
from ..data.modifiers import result_modifier, stack
from . import store


class Reading(NamedTuple):
    """positions: the option. cage: leave out the modifiers that change the number of points."""

    positions: str = "BASE"
    cage: bool = False


BASE = Reading()


def of(result: Any) -> Reading:
    """The reading that `result` was solved on."""
    positions = "REST" if result.at_rest else "DEFORMED" if result.deformed else "BASE"
    return Reading(positions, result.cage)


def possible(obj: Object, reading: Reading) -> Reading:
    """A curve or a text has no points but those that are drawn."""
    if kinds.has_points(obj):
        return reading
    return Reading("REST" if reading.positions == "BASE" else reading.positions)


def first_user(obj: Object, reading: Reading) -> Any:
    """The first modifier that reads a result. The shape ends before it, or it would feed back."""
    results = store.settings(obj).results
    if not results or not (reading.positions == "REST" or result_modifier.modifier(obj)):
        return None
    names = {name for each in results for name in (*store.attribute_names(each), each.layer)}
    return next((each for each in stack.visible(obj) if stack.reads(each, names - {""})), None)


def modifiers(obj: Object, reading: Reading) -> list[Any]:
    """Those that make the shape."""
    found = [] if reading.positions == "BASE" else stack.visible(obj)
    if found and (user := first_user(obj, reading)):
        found = found[: found.index(user)]
    if reading.positions == "REST":
        found = [each for each in found if each.type != "ARMATURE"]
    return [m for m in found if m.type == "NODES" or not (reading.cage and stack.generates(m))]


def rigs(obj: Object, reading: Reading) -> set[Object]:
    """The armatures to put at rest meanwhile. Those of Armature modifiers are just left out."""
    return poses.behind(obj) if reading.positions == "REST" else set()


def points(obj: Object, reading: Reading, masked: bool = True) -> tuple[Floats, list[Any]]:
    """Local positions, and the modifiers that gave them.

    Without `masked`, those are left out that go by a vertex group which was made here.
    """
    if reading.positions == "BASE":
        return geometry.local_positions(obj.data), []
    used = modifiers(obj, reading)
    if not masked:
        ours = {item.name for item in store.settings(obj).made if item.kind == "VERTEX_GROUP"}
        used = [each for each in used if not stack.is_masked_by(each, ours)]
    with poses.at_rest(rigs(obj, reading)):
        local = evaluation.positions(obj, used)
        own = attributes.point_count(obj.data)
        if own and (len(local) != own if reading.cage else not len(local)):
            used = [each for each in used if not stack.generates(each)]
            local = evaluation.positions(obj, used)
    return local, used


def matrices(objects: list[Object], reading: Reading) -> list[Floats]:
    if reading.positions == "REST":
        return [np.array(each, np.float64) for each in poses.rest_matrices(objects)]
    bpy.context.view_layer.update()
    return [geometry.matrix(obj) for obj in objects]
