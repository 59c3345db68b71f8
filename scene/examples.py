"""Ready-marked shapes to try."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Euler

from ..core.support.arrays import Floats, Indices
from . import figures
from .data import geometry
from .shown import display
from .stored import inputs, marks, store
from .written import edits

#: Every example fits within this distance of its origin, with a little room around it.
_REACH = 1.7


@dataclass(frozen=True)
class _Example:
    """held: a boundary's points and fixed value, by name. radius: that of bare points' balls."""

    points: Floats
    faces: Indices | None
    held: Mapping[str, tuple[Indices, str]]
    source: str
    dimension: str = "SURFACE"
    radius: float = 0.0


def _tube(rings: int, around: int, place: Callable[[Floats, Floats], Floats]) -> tuple:
    """Points at ``place(height, angle)``, the quads between them, and the two end rings."""
    height, angle = np.meshgrid(
        np.linspace(0, 1, rings), np.arange(around) * 2 * np.pi / around, indexing="ij"
    )
    number = np.arange(rings * around).reshape(rings, around)
    beside = np.roll(number, -1, axis=1)
    quads = np.stack([number[:-1], beside[:-1], beside[1:], number[1:]], axis=-1).reshape(-1, 4)
    return place(height.ravel(), angle.ravel()), quads, number[0], number[-1]


def _vase() -> _Example:
    def place(height: Floats, angle: Floats) -> Floats:
        radius = 0.62 + 0.26 * np.sin(2 * np.pi * (0.95 * height - 0.04))
        radius *= 1 + 0.05 * np.cos(7 * angle + 5 * height)
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 2.4 * height - 1.2])

    points, quads, foot, lip = _tube(64, 96, place)
    return _Example(points, quads, {"Foot": (foot, "0"), "Lip": (lip, "1")}, "0")


def _drum() -> _Example:
    def place(height: Floats, angle: Floats) -> Floats:
        radius = 1.5 * 0.2**height
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0 * angle])

    points, quads, rim, hole = _tube(34, 128, place)
    return _Example(points, quads, {"Rim": (rim, "0"), "Hole": (hole, "0")}, "1")


def _cloud() -> _Example:
    count = 4000
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    unit = np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    )
    radius = 1.1 + 0.25 * np.cos(3 * angle) * (1 - z * z) ** 1.5 + 0.2 * z * z
    held = {"Top": (np.flatnonzero(z > 0.97), "1"), "Base": (np.flatnonzero(z < -0.97), "0")}
    return _Example(unit * radius[:, None], None, held, "0", radius=0.05)


def _solid() -> _Example:
    points = np.mgrid[0:24, 0:12, 0:12].reshape(3, -1).T
    points = points[(points[:, 0] < 12) | (points[:, 2] < 6)]
    ends = {"Hot": (np.flatnonzero(points[:, 2] == 11), "1")}
    ends["Cold"] = (np.flatnonzero(points[:, 0] == 23), "0")
    return _Example((points - [11.5, 5.5, 5.5]) / 8, None, ends, "0", "VOLUME", radius=0.08)


_MAKERS = {"VASE": _vase, "DRUM": _drum, "CLOUD": _cloud, "SOLID": _solid}


def add(context: bpy.types.Context, kind: str) -> Object:
    """Add the example at or beside the 3D cursor, as the only selected object."""
    if kind == "CHARACTER":
        return _add_character(context)
    example = _MAKERS[kind]()
    mesh = bpy.data.meshes.new(kind.title())
    mesh.from_pydata(
        example.points.tolist(), [], [] if example.faces is None else example.faces.tolist()
    )
    mesh.shade_smooth()
    obj = bpy.data.objects.new(mesh.name, mesh)
    obj.location = _clear_place(context)
    context.collection.objects.link(obj)
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)
    obj.select_set(True)
    context.view_layer.objects.active = obj
    with edits.edit(obj) as change:
        for name, (points, value) in example.held.items():
            inputs.set_text(marks.mark(change, name, points).value, value)
        inputs.set_text(change.settings.source, example.source)
        change.settings.options.dimension = example.dimension
        geometry.select(obj, np.zeros(change.count, bool))
        if example.radius:
            display.add(change, np.full(change.count, example.radius))
    return obj


def _add_character(context: bpy.types.Context) -> Object:
    """Loose meshes and a posed armature, selected as for Skin Weights, which binds them to it."""
    figure, place = figures.guard(), _clear_place(context)
    for other in list(context.view_layer.objects.selected):
        other.select_set(False)

    def placed(data: bpy.types.ID) -> Object:
        obj = bpy.data.objects.new(data.name, data)
        obj.location = place
        context.collection.objects.link(obj)
        obj.select_set(True)
        return obj

    rig = context.view_layer.objects.active = placed(bpy.data.armatures.new("Character"))
    rig.show_in_front, rig.data.display_type = True, "STICK"
    with context.temp_override(object=rig, active_object=rig):
        bpy.ops.object.mode_set(mode="EDIT")
        for limb in figure.limbs:
            bone = rig.data.edit_bones.new(limb.name)
            bone.head, bone.tail = limb.head, limb.tail
            bone.parent = rig.data.edit_bones.get(limb.parent)
        bpy.ops.object.mode_set(mode="OBJECT")
    for name, degrees in figure.pose.items():
        rest, turn = rig.data.bones[name].matrix_local.to_3x3(), Euler(np.radians(degrees))
        own = rest.inverted() @ turn.to_matrix() @ rest
        rig.pose.bones[name].rotation_quaternion = own.to_quaternion()
    for name, (points, quads) in figure.pieces.items():
        mesh = bpy.data.meshes.new(name)
        mesh.from_pydata(points.tolist(), [], quads.tolist())
        mesh.shade_smooth()
        geometry.select(placed(mesh), np.zeros(len(points), bool))
    return rig


def _clear_place(context: bpy.types.Context) -> Floats:
    """The 3D cursor, or the first place along x where no mesh would hide the example."""
    place, boxes = np.array(context.scene.cursor.location), []
    for obj in filter(store.is_supported, context.visible_objects):
        corners = geometry.to_world(obj, np.array(obj.bound_box))
        boxes.append((corners.min(axis=0) - _REACH, corners.max(axis=0) + _REACH))
    for low, high in sorted(boxes, key=lambda box: box[0][0]):
        if ((low < place) & (place < high)).all():
            place[0] = high[0]
    return place
