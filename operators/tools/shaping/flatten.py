"""Flatten: coordinates in the plane for an open patch, at true size."""

from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, StringProperty
from bpy.types import Object

from .... import scene
from ....core.errors import InputError
from ....scene.stored import store
from ....scene.stored.options import ONCE, choice
from ...base import Tool
from ...subjects import Solve
from ..sources import named_points, part_selected
from ..tangents.shared import Named, Sided, facing, name_property

if TYPE_CHECKING:
    from ....scene.stored.readings import Reading
    from ....scene.stored.subject import Subject
    from ....scene.written.edits import Edit
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call

#: The stretch that is reported holds on this share of the points. A few on a ragged rim have more.
_NEARLY_ALL = 0.95


class Flatten(Named, Sided):
    source: choice(
        "Part",
        ("AUTO", "Automatic", "The selection, unless it is empty or left from marking; else all"),
        ("ALL", "Everything", "The whole shape"),
        ("SELECTION", "Selection", "The selected points"),
        ("BOUNDARY", "Boundary", "The points of a boundary"),
        ("VERTEX_GROUP", "Vertex Group", "The points with any weight in a vertex group"),
        description="What is laid flat",
    )
    keep: choice(
        "Keep",
        ("LENGTHS", "Lengths", "For patterns and measuring: as little stretch as can be"),
        ("ANGLES", "Angles", "For images: nothing is sheared, but sizes vary"),
        description="What the map changes least",
    )
    pin: choice(
        "Outline",
        ("FREE", "Free", "The outline is whatever suits the surface"),
        ("CIRCLE", "Circle", "A marked loop is laid on a circle"),
        ("SQUARE", "Square", "A marked loop is laid on a square"),
        description="The shape that a marked loop is pinned to",
    )
    loop: StringProperty(
        name="Loop", description="The boundary to pin. If empty, the active one", options=ONCE
    )
    fit: BoolProperty(
        name="Fit to Image",
        description="Scale the coordinates to lie from 0 to 1, and not at true size",
        options=ONCE,
    )
    make: choice(
        "Also Make",
        ("NOTHING", "Nothing", "Only the coordinates, the UV map and the stretch"),
        ("COPY", "Flat Copy", "A new object that lies flat, with the shape's colors and materials"),
        ("SHAPE_KEY", "Shape Key", "A shape key that lays the shape itself flat"),
        description="What else to make of the map",
    )
    output: name_property("The attribute of the coordinates, and the prefix of the rest", "flat")


class PIM_OT_flatten(Flatten, Solve):
    """Lay an open patch or the selected part flat at true size, as a UV map or a pattern.
    As-rigid-as-possible or conformal parameterisation"""

    bl_idname = "pim.flatten"
    bl_label = "Flatten"
    command = "flatten"
    tool = Tool(
        53,
        "Flatten",
        "Unwrap an open patch, and see where it stretches.",
        Flatten,
        ("source", "keep", "pin", "loop", "make", "fit", "flip"),
    )

    def needs_cage(self, obj: Object) -> bool:
        """A UV map lies on the mesh's own faces."""
        return store.has_faces(obj.data)

    def reading(self, obj: Object) -> "Reading":
        """A shape key comes before the modifiers, and a second run must not flatten the first."""
        from ....scene.written import moves

        keyed = store.has_points(obj) and moves.is_ours(obj, self.output)
        return scene.readings.BASE if keyed or self.make == "SHAPE_KEY" else super().reading(obj)

    def plan(self, subject: "Subject") -> "Call":
        from ....scene.written import moves
        from ..intent import is_a_boundary

        for name in (self.output, f"{self.output}_stretch"):
            scene.outcomes.check_free(subject, name)
        if self.make == "SHAPE_KEY":
            if not all(map(store.has_points, subject.objects)):
                raise InputError("A curve or a text has no shape keys. Make a Flat Copy.")
            moves.check_free(subject, self.output)
        whole = self.source == "ALL"
        if self.source == "AUTO":
            selected = part_selected(subject)
            # Outside Edit Mode the selection is unseen, and may only be left from marking.
            meant = self.pin == "FREE" and scene.mode_switch.is_suspended_edit(subject.obj)
            whole = selected is None or (not meant and is_a_boundary(subject, selected))
        if self.pin != "FREE" and not (self.loop or subject.active_boundary()):
            raise InputError("There is no loop to pin. Mark the border as a boundary first.")
        return self.call(
            subject,
            "shaping.flatten",
            keep=self.keep.lower(),
            chosen=None if whole else named_points(self, subject),
            loop=None if self.pin == "FREE" else subject.boundary(self.loop),
            square=self.pin == "SQUARE",
            flip=self.flip,
            facing=facing(subject, self.chosen(subject.obj)),
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        import numpy as np

        from ....scene.written import flats, moves

        name, inside, on = self.output, change.samples, answer.patch >= 0
        width, height = answer.coordinates.max(axis=0).tolist()
        scale = 1 / max(width, height) if self.fit else 1.0
        rows = np.c_[answer.coordinates, answer.stretch]
        flat = change.derived(rows, inside, lambda each: scale * each[:, :2])
        change.result(name, flat, "Flat coordinates", width=width, height=height)
        stretch = change.derived(rows, inside, lambda each: each[:, 2])
        change.result(f"{name}_stretch", stretch, "Stretch", "COOLWARM")
        said = f'the attribute "{name}"'
        if all(member.own and store.has_faces(member.data) for member, _ in change.parts):
            flats.write_uv_maps(change, f"{name}_uv", flat, answer.patch)
            said = f'the UV map "{name}_uv"'
        if self.make == "COPY":
            copies = flats.add_copies(change, name, answer.coordinates, on, stretch)
            for copy in copies:
                _show_points(change.lead.beside(copy))
            said += f' and the object "{copies[0].name}"'
        elif self.make == "SHAPE_KEY":
            laid = flats.moves(change.subject.points, answer.coordinates, on)
            said += f" and {moves.write(change, name, laid)}"
        most = np.quantile(np.abs(stretch[on]), _NEARLY_ALL)
        size = f"{width:.3g} by {height:.3g}"
        return f"Made {said}, {size}. Nearly all of it stretches by under {most:.1%}."


def _show_points(change: "Edit") -> None:
    """A copy's points are drawn if the original's were, whose display left it their sizes."""
    data, display = change.obj.data, scene.display
    sized = display.RADIUS in data.attributes
    radii = scene.attributes.read(data, display.RADIUS) if sized else None
    discs = None
    if display.DISC in data.attributes:  # they now all face up
        discs = (scene.attributes.read(data, display.DISC) ** 2).sum(1)[:, None] ** 0.5 * [0, 0, 1]
    for name in [each.name for each in data.attributes if each.name.startswith("pim_")]:
        scene.attributes.remove(data, name)
    if sized:
        display.add(change, radii, discs)
        display.follow(change, data.color_attributes.active_color_name)


CLASSES = (PIM_OT_flatten,)
