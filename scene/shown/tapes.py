"""Measured paths, as curve objects that are children of what they were measured on."""

import json
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Object

from ... import scene

if TYPE_CHECKING:
    from ...core.support.arrays import Floats

#: The custom property of a tape, with its details as JSON; and of the material that all share.
TAG = "point_integral_tape"
#: A tape's radius, as a share of its object's diagonal; and at most, of its own length.
_THICKNESS, _THICKEST = 0.002, 0.01
#: Unlike the color maps, and the orange of selected points.
_COLOR = (1.0, 0.02, 0.45, 1.0)


def of(obj: Object) -> list[Object]:
    """The tapes on `obj`, the newest last; or itself, if it is one."""
    found = filter(is_tape, [obj] if is_tape(obj) else obj.children)
    return sorted((tape for tape in found if tape.users_scene), key=lambda t: details(t)["number"])


def is_tape(obj: Object) -> bool:
    return bool(obj.type == "CURVE" and TAG in obj and obj.data.splines)


def details(tape: Object) -> dict[str, Any]:
    """Its `number` in order of making; and as measured, its `legs`, `warnings` and `notes`."""
    return dict(json.loads(tape[TAG]))


def is_closed(tape: Object) -> bool:
    return bool(tape.data.splines[0].use_cyclic_u)


def points(tape: Object) -> "Floats":
    """In the world. A closed one ends where it starts."""
    local = scene.geometry.control_points(tape.data)[0]
    return scene.geometry.to_world(
        tape, local[[*range(len(local)), 0]] if is_closed(tape) else local
    )


def length(tape: Object) -> float:
    """In scene units, at the scale that it now has."""
    line = points(tape)
    return float((((line[1:] - line[:-1]) ** 2).sum(axis=1) ** 0.5).sum())


def in_units(value: float) -> str:
    """A length as the scene's units have it."""
    units = bpy.context.scene.unit_settings
    if units.system == "NONE":
        return f"{value:.4g}"
    metres = value * units.scale_length
    return str(bpy.utils.units.to_string(units.system, "LENGTH", metres, precision=4))


def add(obj: Object, name: str, line: "Floats", closed: bool, bare: bool, **said: Any) -> Object:
    """A new tape on `obj`, along `line` in the world. On `bare` points it is drawn in front."""
    import numpy as np

    local = scene.geometry.to_local(obj, line[:-1] if closed else line)
    number = 1 + max((details(tape)["number"] for tape in of(obj)), default=0)
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions, curve.bevel_resolution = "3D", 1
    size = np.linalg.norm(np.ptp(np.vstack([np.array(obj.bound_box), local]), axis=0))
    own = np.linalg.norm(np.diff(local, axis=0), axis=1).sum()
    curve.bevel_depth = min(_THICKNESS * size, _THICKEST * own)
    curve.materials.append(_material())
    spline = curve.splines.new("POLY")
    spline.points.add(len(local) - 1)
    spline.points.foreach_set("co", np.pad(local, [(0, 0), (0, 1)], constant_values=1).ravel())
    spline.use_cyclic_u = closed
    tape = bpy.data.objects.new(name, curve)
    tape.parent, tape.color, tape.show_in_front = obj, _COLOR, bare
    tape[TAG] = json.dumps({"number": number, **said})
    homes = [each for each in obj.users_collection if not (each.library or each.override_library)]
    (homes[0] if homes else bpy.context.scene.collection).objects.link(tape)
    bpy.context.view_layer.update()
    return tape


def remove(tape: Object) -> None:
    from ..data.evaluation import discard

    discard(tape, *[tape.data] * (tape.data.users == 1))


def _material() -> Any:
    material = next((m for m in bpy.data.materials if TAG in m and not m.library), None)
    if material is None:
        material = bpy.data.materials.new("Point Integral Tape")
        material[TAG], material.diffuse_color = True, _COLOR
        for node in material.node_tree.nodes if material.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = _COLOR
    return material
