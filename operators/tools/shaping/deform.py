"""Deform: an empty for each marked region, which the shape then follows."""

import math
import re
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Object
from mathutils import Matrix

from .... import scene
from ....core.errors import InputError
from ....scene.stored import handles, options, store
from ....scene.stored.handles import Rig
from ....scene.stored.options import ONCE
from ...base import Tool
from ...subjects import ShapeJob
from .. import intent
from ..inputs import Handles
from ..sources import named_regions
from ..tangents.shared import name_property

if TYPE_CHECKING:
    from ....core.support.arrays import Floats, Indices
    from ....scene.stored.readings import Reading
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call

#: An empty is as large as its region, within these shares of the shape's diagonal.
_SMALLEST, _LARGEST = 0.02, 0.06


class Applied:
    apply: BoolProperty(
        name="Apply", description="Move the points themselves, and leave no shape key", options=ONCE
    )


class OnOwnPoints(ShapeJob):
    """A job that writes a key. That comes before the modifiers, and must not feed on itself."""

    @classmethod
    def lack(cls, obj: Object) -> str:
        return (
            "" if store.has_points(obj) else "A curve or a text has no points to move. Convert it."
        )

    def reading(self, obj: Object) -> "Reading":
        if reason := self.lack(obj):
            raise InputError(f'"{obj.name}": {reason}')
        return scene.readings.BASE

    def chosen(self, obj: Object) -> SimpleNamespace:
        found = super().chosen(obj)
        found.unsaid = found.unsaid - {"positions"}
        return found


class Deform(Handles, Applied):
    stiffness: FloatProperty(
        name="Stiffness",
        description="Higher bends more evenly, and lower keeps lengths better. From 0.01 to 100",
        default=1,
        soft_min=0.2,
        soft_max=10,
        options=ONCE,
    )
    move: StringProperty(
        name="Move",
        description="How far handles go, such as 'Top: 0 0 1; Arm: 1 0 0'",
        options=ONCE,
    )
    turn: StringProperty(
        name="Turn",
        description="How handles turn about their middles, in degrees about x, y and z, such as "
        "'Top: 0 45 0'",
        options=ONCE,
    )
    output: name_property("The shape key, and the prefix of the attributes", "Deform")


class PIM_OT_deform(Deform, OnOwnPoints):
    """Give each boundary or selected patch an empty. Move or turn it, and the shape bends with it.
    As-rigid-as-possible deformation"""

    bl_idname = "pim.deform"
    bl_label = "Add Handles"
    command = "deform"
    tool = Tool(
        25,
        "Deform",
        "Bend the shape by a handle on each boundary. Mark what should stay, too.",
        Deform,
        ("source", "handles"),
        guessed=("source",),
        icon="MOD_SIMPLEDEFORM",
    )

    def targets(self, context: Context) -> list[Object]:
        """Where there are handles already, more are added to those."""
        if (rig := Rig.of(context.object)) is not None:
            return [rig.obj, *(each for each in rig.objects if each != rig.obj)]
        found = super().targets(context)
        if taken := [each for each in found if handles.result_of(each) is not None]:
            raise InputError(
                f'"{taken[0].name}" has handles of its own. Apply or remove them first.'
            )
        return found

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return intent.weights(subject, intent.given(self))

    def plan(self, subject: "Subject") -> "Call":
        import numpy as np

        from ....core.analysis.shaping.deformation import checked_stiffness
        from ....scene import posing
        from ....scene.data import keys
        from ....scene.written import moves

        checked_stiffness(self.stiffness)
        self._moves, self._turns = _triples(self.move, "Move"), _triples(self.turn, "Turn")
        self._key, self._names = self.output, []
        numbers: Indices = np.full(subject.count, -1, np.int32)
        if (rig := Rig.of(subject.obj)) is not None:
            if rig.frames:
                raise InputError("The handles are baked. Use Free Bake first.")
            posing.place(subject, rig)
            self._key, self._names, numbers = rig.key, list(rig.names), posing.handle_of(rig)
        moves.check_free(subject, self._key, posing=True)
        scene.outcomes.check_free(subject, self._key + handles.SUFFIX)
        for obj in subject.objects:
            if self._key + keys.NORMAL not in store.settings(obj).made:
                scene.edits.check_free(obj, self._key + keys.NORMAL)
        names, regions = named_regions(self, subject)
        fresh = regions[0][numbers[regions[0]] < 0] if regions and not names else None
        for name, region in zip(names, regions):
            self._names += [name] * (name not in self._names)
            numbers[numbers == self._names.index(name)] = -1
            numbers[region] = self._names.index(name)
        if fresh is None and numbers.max(initial=-1) < 0:
            raise InputError(
                "There is nothing to hold the shape by. Mark a boundary that stays and one to "
                "move, or select points in two or more places."
            )
        if hidden := [name for name in names if not (numbers == self._names.index(name)).any()]:
            raise InputError(f'"{hidden[0]}" lies wholly within other handles. Leave it out.')
        shape = scene.inputs.cloud(subject, self.chosen(subject.obj))
        arguments = {"handle_of": numbers, "fresh": fresh, "first": len(self._names)}
        return scene.inputs.call("shaping.bind", shape, **arguments)

    def write(self, change: "Outcome", answer: Any) -> str:
        import numpy as np

        from ....scene import posing
        from ....scene.data import keys
        from ....scene.written import moves

        (binding, numbers), obj, key, old = answer, change.obj, self._key, Rig.of(change.obj)
        names = self._names + [
            f"Handle {k + 1}" for k in range(len(self._names), numbers.max() + 1)
        ]
        if unknown := sorted({*self._moves, *self._turns} - set(names)):
            raise InputError(f'There is no handle "{unknown[0]}". Name one of {", ".join(names)}.')
        centres = self._add_empties(change, old, names, numbers)
        shown = [(part.settings, part.settings.result_index) for _, part in change.parts]
        details = {
            "key": key,
            "handles": names,
            "centres": centres,
            "options": options.arguments(self),
        }
        change.result(key + handles.SUFFIX, numbers + 1, handles.TITLE, **details)
        for settings, index in shown:
            settings.result_index = index
        for member, part in change.parts:
            if normals := moves.normals_of(part.obj):
                given = scene.attributes.read(part.obj.data, normals)
                part.set_attribute(key + keys.NORMAL, "FLOAT_VECTOR", given)
                part.claim(key + keys.NORMAL, given)
            moves.make_key(part, key, np.zeros((member.count, 3)), normals)
        if self.is_given("stiffness"):
            change.settings.stiffness = self.stiffness
        rig = Rig(obj)
        self._pose(change, rig)
        posing.keep(obj.session_uid, posing.key_of(rig), binding)
        if self.apply:
            posing.apply(change.lead, rig)
            change.written.clear()
            return "Bent the points themselves."
        posing.show(rig, *posing.solved(rig), rig.state())
        if len(rig.empties) == 1:
            return "With one handle the shape moves as a whole. Mark what should stay, and repeat."
        return f"Move or turn any of the {len(rig.empties)} empties, and the shape follows."

    def execute(self, context: Context) -> set[str]:
        return self._leaving_mode(super().execute(context))

    def modal(self, context: Context, event: Any) -> set[str]:
        return self._leaving_mode(super().modal(context, event))

    def _leaving_mode(self, outcome: set[str]) -> set[str]:
        """Empties can be moved, and their making undone, only in Object Mode."""
        if "FINISHED" in outcome and self.options.is_invoke and bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        return outcome

    def _add_empties(
        self, change: "Outcome", old: Rig | None, names: list[str], numbers: "Indices"
    ) -> list[list[float]]:
        """One for each handle that has none, where its points are now. Gives all the centres."""
        import numpy as np

        from ....core.analysis.shaping import rotations
        from ....scene.data import evaluation

        subject, centres = change.subject, list(old.centres if old else ())
        points, size = subject.points, np.linalg.norm(np.ptp(subject.points, axis=0))
        posed = points + subject.gather(partial(_moves, self._key)) if old else points
        for stale in () if old else handles.empties_of(subject.objects):  # after Remove Result
            change.lead.on_rollback(
                partial(stale.__setitem__, handles.TARGET, stale[handles.TARGET])
            )
            del stale[handles.TARGET]
        for number, name in enumerate(names):
            if (old and name in old.empties) or not (own := numbers == number).any():
                continue
            centre, radius = points[own].mean(axis=0), np.linalg.norm(points[own].std(axis=0))
            centres[number : number + 1] = [centre.tolist()]
            empty = handles.add_empty(
                change.obj, name, np.clip(radius, _SMALLEST * size, _LARGEST * size)
            )
            change.lead.on_rollback(partial(evaluation.discard, empty))
            handles.rest_at(empty, Matrix(subject.lead.matrix.tolist()), centre)
            if old:
                empty.location = posed[own].mean(axis=0) - centre
                turn = rotations.fitted(points[own], posed[own])
                empty.rotation_euler = Matrix(turn.tolist()).to_euler()
        return centres

    def _pose(self, change: "Outcome", rig: Rig) -> None:
        for name, empty in rig.empties.items():
            change.lead.on_rollback(
                partial(setattr, empty, "matrix_basis", empty.matrix_basis.copy())
            )
            if name in self._moves:
                empty.location = self._moves[name]
            if name in self._turns:
                empty.rotation_mode = "XYZ"
                empty.rotation_euler = [*map(math.radians, self._turns[name])]


def _moves(key: str, member: Any) -> "Floats":
    """How far its key moves the member's points in the world."""
    from ....scene.data import keys

    if not keys.exists(member.obj, key):
        return 0 * member.points
    return (
        scene.geometry.transformed(member.matrix, member.local + keys.read(member.obj, key))
        - member.points
    )


def _triples(text: str, label: str) -> dict[str, list[float]]:
    """Three numbers for each name in "name: x y z; name: x y z"."""
    found = {}
    for entry in filter(str.strip, text.split(";")):
        name, _, rest = entry.rpartition(":")
        try:
            numbers = [float(word) for word in re.split(r"[\s,]+", rest.strip())]
        except ValueError:
            numbers = []
        if not name.strip() or len(numbers) != 3 or not all(abs(x) < 1e30 for x in numbers):
            raise InputError(
                f'"{label}" has {entry.strip()!r}. Give a handle and three numbers, as in '
                "'Top: 0 0 1'."
            )
        found[name.strip()] = numbers
    return found


CLASSES = (PIM_OT_deform,)
