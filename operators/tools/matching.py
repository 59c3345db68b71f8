"""Match Shapes, and carrying attributes, colors and vertex groups across a match."""

import csv
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object

from ... import scene
from ...core.errors import InputError
from ...scene.data import mode_switch
from ...scene.stored import store
from ...scene.stored.options import ONCE
from ..base import Operator, Tool
from ..subjects import Solve

if TYPE_CHECKING:
    from ...scene.stored.subject import Subject
    from ...scene.written.outcomes import Outcome
    from ...worker.calls import Call

_NO_VERTICES = "A match goes by vertices, which a curve or a text lacks. Select a mesh."


def _text(name: str, description: str, default: str = "") -> Any:
    return StringProperty(name=name, description=description, default=default, options=ONCE)


class Matching:
    other: _text(
        "With",
        "The object to find partners on; the command also takes a file. "
        "If empty, the other selected one",
    )
    landmarks: _text(
        "Landmarks",
        "Names of boundaries or vertex groups that mark the same places on both, between commas. "
        "If empty, all that the two have in common",
    )
    carry: BoolProperty(
        name="Carry Across",
        description="Also bring over the colors, vertex groups and numbers that this object lacks",
        options=ONCE,
    )
    output: _text("Name", "The attribute that numbers each point's partner", "match")


class Carrying:
    names: _text(
        "Only",
        "Attributes, colors or vertex groups of the matched object, between commas. "
        "If empty, its colors, vertex groups and numbers that this object lacks",
    )
    match: _text("Match", "The result of Match Shapes. If empty, the last one")
    output: _text("Name", "A new name, if one thing is carried")


class PIM_OT_match_shapes(Matching, Solve):
    """Find each point's partner on another pose or another sampling of the same shape.
    Functional maps, sharpened by ZoomOut and a piecewise rigid fit"""

    bl_idname = "pim.match_shapes"
    bl_label = "Match Shapes"
    command = "match"
    takes_others = True
    tool = Tool(
        84,
        "Match Shapes",
        "Find each point's partner on another pose or scan.",
        Matching,
        ("other", "landmarks", "carry"),
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.has_points(obj) else _NO_VERTICES

    def needs_cage(self, obj: Object) -> bool:
        return True

    def plan(self, subject: "Subject") -> "Call":
        from ...scene.written import matches

        obj = subject.obj
        if self.is_given("objects") and self.objects == "SELECTED":
            raise InputError("A match is between two single objects. Set Objects to Active.")
        for end in ("", matches.PLACE_SUFFIX, matches.ERROR_SUFFIX):
            scene.outcomes.check_free(subject, self.output + end)
        other = self._other(obj)
        with mode_switch.object_mode(other):
            marks = matches.landmarks(obj, other, _listed(self.landmarks))
            self._details = {
                "other": other.name,
                "fingerprint": matches.fingerprint(other),
                "landmarks": list(marks),
            }
            return self.call(
                subject,
                "surfaces.match",
                other=scene.inputs.shape(self.read([other]), self.chosen(other)),
                name=other.name,
                positions=scene.geometry.local_positions(other.data).astype(float),
                landmarks=list(marks.values()),
            )

    def write(self, change: "Outcome", answer: Any) -> str:
        from ...scene.written import matches

        name, marks = self.output, self._details["landmarks"]
        summary = (
            f'{int(100 * answer.quality + 1e-6)}% of the shape fits "{self._details["other"]}".'
        )
        change.notes.append(summary)
        if marks:
            change.notes.append(f"Landmarks, in order: {', '.join(marks)}.")
        change.result(name + matches.ERROR_SUFFIX, answer.errors, "Match's error", "MAGMA")
        shown = change.written[-1]
        change.result(name + matches.PLACE_SUFFIX, answer.places, "Partner's position")
        details = {"quality": answer.quality, "mirrored": answer.mirrored, "count": change.count}
        change.result(name, answer.vertices, matches.TITLE, **details, **self._details)
        change.written.append(shown)
        carried = matches.carry(change, change.settings.results[name], []) if self.carry else []
        return f"{summary} {_carried(carried) if carried else 'The colors show the error.'}"

    def _other(self, obj: Object) -> Object:
        shapes = [o for o in bpy.context.scene.objects if o != obj and store.has_points(o)]
        if self.other:
            found = [o for o in shapes if o.name == self.other]
        else:
            found = [o for o in shapes if o.select_get()] or shapes
        if len(found) != 1:
            cause = f'There is no other shape "{self.other}". ' if self.other else ""
            raise InputError(
                f"{cause}Select one more mesh or point cloud to match with, or give its name "
                'under "With".'
            )
        if found[0].data == obj.data:
            raise InputError(
                f'"{found[0].name}" shares its data with "{obj.name}", so each point is its own '
                "partner. Choose another object."
            )
        return found[0]


class PIM_OT_carry_across(Carrying, Operator):
    """Bring attributes, colors and vertex groups over from the object that this was matched with"""

    bl_idname = "pim.carry_across"
    bl_label = "Carry Across"
    command = "carry"
    tool = Tool(86, "Carry Across", "Bring colors and weights over a match.", Carrying, ("names",))

    show: BoolProperty(
        name="Show",
        description="Color the object by the result. On for buttons, off for scripts",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.show = self.show or not self.is_given("show")
        return self.execute(context)

    def run(self, context: Context) -> str:
        from ...scene.written import matches

        match = matches.find(context.object, self.match)
        with (
            scene.subject.of_result(context.object, match) as subject,
            scene.outcomes.write(subject) as change,
        ):
            change.outlasts = "TURNING"
            change.warnings.extend(scene.outputs.details(match)["warnings"])
            if not (names := matches.carry(change, match, _listed(self.names), self.output)):
                raise InputError(
                    "The matched object has no color, vertex group or number that this one lacks. "
                    "Name what to carry, and give it a new name."
                )
            if self.show and change.written:
                scene.colors.show(change.lead, change.settings.results[change.written[-1]])
        return _carried(names)


def _listed(text: str) -> list[str]:
    names = (name.strip() for name in next(csv.reader([text], skipinitialspace=True)))
    return list(dict.fromkeys(filter(None, names)))


def _carried(names: list[str]) -> str:
    more = f" and {len(names) - 1} more" if len(names) > 1 else ""
    return f'Carried "{names[-1]}"{more} across.'


CLASSES = (PIM_OT_match_shapes, PIM_OT_carry_across)
