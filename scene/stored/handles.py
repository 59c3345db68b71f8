"""A deformation as it is stored: a result that numbers the handles' points, and their empties.

Needs no NumPy. A pose is counted in the world as it was when the handles were made.
"""

import json
from typing import Any, Self

import bpy
from bpy.types import Object
from mathutils import Matrix

from . import fellows, store

#: The title of the result, and what its name adds to the key's.
TITLE, SUFFIX = "Handles", "_handle"
#: An empty's custom properties: the object that it bends, and the name of its handle there.
TARGET, NAME = "point_integral_target", "point_integral_handle"
#: The data's custom property for the stiffness and the pose that its key shows.
SHOWN = "point_integral_pose"
#: Entries of two poses that differ by less than this share differ by rounding.
_ROUNDING = 2e-6


def is_handle(obj: Any) -> bool:
    return isinstance(obj, Object) and obj.type == "EMPTY" and isinstance(obj.get(TARGET), Object)


def shape_of(obj: Any) -> Any:
    """The object that `obj` bends if it is a handle, and else itself."""
    return obj[TARGET] if is_handle(obj) else obj


def empties_of(objects: list[Object]) -> list[Object]:
    listed = filter(is_handle, bpy.data.objects)
    return [each for each in listed if each[TARGET] in objects and each.users_scene]


def result_of(obj: Any) -> Any:
    if not store.has_points(obj) or store.obstacle(obj):
        return None
    listed = store.settings(obj).results
    return next((each for each in listed if (each.title, each.kind) == (TITLE, "FIELD")), None)


class Rig:
    """Valid until the next undo. obj: the one of the `objects` whose settings count.

    key: the name of the shape key. names, centres: of the handles. empties: by those names.
    frames: those that are baked, or None.
    """

    def __init__(self, obj: Object) -> None:
        result = result_of(obj)
        self.objects, self.name = fellows.of(obj, result), result.name
        own = empties_of(self.objects)
        self.obj = own[0][TARGET] if own else obj
        self.details = details = json.loads(result.details)
        self.key, self.names, self.centres = details["key"], details["handles"], details["centres"]
        self.empties = {o[NAME]: o for o in reversed(own) if o.get(NAME) in self.names}
        self.frames = range(*details["baked"]) if details.get("baked") else None

    @classmethod
    def of(cls, obj: Any) -> Self | None:
        """That of a shape, or of a handle's empty."""
        shape = shape_of(obj)
        return cls(shape) if result_of(shape) is not None and shape.users_scene else None

    @property
    def stiffness(self) -> float:
        return float(store.settings(self.obj).stiffness)

    def matrix(self, obj: Object) -> Matrix:
        """Where one of the objects was when the handles were made."""
        entries = store.settings(obj).results[self.name].matrix
        return Matrix([entries[row : row + 4] for row in range(0, 16, 4)])

    def pose(self) -> list[Matrix]:
        """Each handle's motion. Moving the object together with its handles is none."""
        back = self.matrix(self.obj) @ self.obj.matrix_world.inverted_safe()
        return [
            back @ self.empties[name].matrix_world @ Matrix.Translation(centre).inverted()
            if name in self.empties
            else Matrix()
            for name, centre in zip(self.names, self.centres)
        ]

    def state(self) -> list[float]:
        """All that decides the key, besides the points."""
        present = [float(name in self.empties) for name in self.names]
        return [self.stiffness, *present, *(x for each in self.pose() for row in each for x in row)]

    def is_shown(self, state: list[float]) -> bool:
        return is_same(state, list(self.obj.data.get(SHOWN, ())))

    def note(self, **details: Any) -> None:
        for obj in self.objects:
            store.settings(obj).results[self.name].details = json.dumps(self.details | details)


def is_same(state: list[float], other: list[float]) -> bool:
    slack = _ROUNDING * max(map(abs, state))
    return len(state) == len(other) and all(abs(a - b) <= slack for a, b in zip(state, other))


def in_scene() -> list[Rig]:
    """Those that have a handle in the scene."""
    shapes = {each[TARGET] for each in bpy.context.scene.objects if is_handle(each)}
    return [*filter(None, map(Rig.of, shapes))]


def add_empty(obj: Object, name: str, size: float) -> Object:
    empty = bpy.data.objects.new(f"{obj.name} {name}", None)
    empty[TARGET], empty[NAME], empty.parent = obj, name, obj
    empty.empty_display_type, empty.empty_display_size, empty.show_in_front = "SPHERE", size, True
    obj.users_collection[0].objects.link(empty)
    return empty


def rest_at(empty: Object, matrix: Matrix, centre: Any) -> None:
    """Make `centre` the place that clearing its location and rotation returns it to."""
    if empty.parent == empty[TARGET]:
        empty.matrix_parent_inverse = matrix.inverted_safe() @ Matrix.Translation(centre)
