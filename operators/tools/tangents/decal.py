"""Place Decal: flat coordinates around a point."""

from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, FloatProperty

from .... import scene
from ....scene.stored import store
from ....scene.stored.options import ONCE, choice
from ...base import Tool
from ...subjects import Solve
from ..sources import cursor, named_points, part_selected
from .shared import Named, Sided, facing, length_property, name_property, size

if TYPE_CHECKING:
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call


class Decal(Named, Sided):
    source: choice(
        "Around",
        ("AUTO", "Automatic", "The selection, unless it is all or nothing; else the 3D cursor"),
        ("SELECTION", "Selection", "The middle of the selected points"),
        ("CURSOR", "3D Cursor", "The point nearest to the 3D cursor"),
        ("BOUNDARY", "Boundary", "The middle of a boundary's points"),
        ("VERTEX_GROUP", "Vertex Group", "The middle of a vertex group's points"),
        description="Where the decal's centre is",
    )
    radius: length_property("Radius", "Half of the decal's width, along the surface. 0 picks one")
    turn: FloatProperty(
        name="Turn",
        description="How far the decal is turned anticlockwise from upright. In scripts, radians",
        subtype="ANGLE",
        options=ONCE,
    )
    uv_map: BoolProperty(
        name="UV Map",
        description="On a mesh with faces, also write a UV map, named with _uv",
        default=True,
        options=ONCE,
    )
    output: name_property("The attribute of the coordinates, from 0 to 1 across the decal", "decal")


class PIM_OT_log_map(Decal, Solve):
    """Lay flat coordinates on the surface around a point, to put an image there without unwrapping.
    The logarithmic map: geodesic polar coordinates"""

    bl_idname = "pim.log_map"
    bl_label = "Place Decal"
    command = "log-map"
    tool = Tool(
        52,
        "Decal",
        "An image at the 3D cursor or the selection. Radius 0 is automatic.",
        Decal,
        ("source", "radius", "turn", "flip", "uv_map"),
        icon="IMAGE_DATA",
    )

    def plan(self, subject: "Subject") -> "Call":
        from ....core.support.arrays import as_floats

        for name in (self.output, f"{self.output}_checker"):
            scene.outcomes.check_free(subject, name)
        chosen, among = self.chosen(subject.obj), None
        if self.source != "CURSOR" and (
            self.source != "AUTO" or part_selected(subject) is not None
        ):
            among = named_points(self, subject)
            centre = subject.points[among].mean(axis=0)
        else:
            centre = subject.unposed(cursor(), 0 * cursor())[0][0]
        return self.call(
            subject,
            "surfaces.log_map",
            centre=centre,
            among=among,
            radius=size(self.radius, "The radius"),
            turn=float(as_floats(self.turn, "The turn")),
            flip=self.flip,
            facing=facing(subject, chosen),
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        from ....scene.written import decals

        (uv, radius, large), name, inside = answer, self.output, change.samples
        change.result(name, uv, "Decal", radius=radius, turn=self.turn)
        mapped = self.uv_map and all(m.own and store.has_faces(m.data) for m, _ in change.parts)
        if mapped:
            decals.write_uv_maps(change, name := f"{name}_uv", uv, radius, large)
        elif self.uv_map and change.subject.has_faces:
            change.remark("It lies on points that modifiers make, which hold no UV map.")
        if inside and (abs(uv - 0.5).max(axis=1) > 0.5).all():
            change.notes.append("No vertex lies under the decal. Bake to Image shows its checker.")
        checker = change.derived(uv, inside, decals.checker)
        change.result(f"{self.output}_checker", checker, "Decal's checker")
        if self.options.is_invoke:
            self.radius = radius  # for Adjust Last Operation to start from
        made = "UV map" if mapped else "attribute"
        return f'Placed a decal of radius {radius:.3g}, with the {made} "{name}".'


CLASSES = (PIM_OT_log_map,)
