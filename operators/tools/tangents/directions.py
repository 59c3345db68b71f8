"""Comb Directions: a smooth field from a few directions."""

from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Object

from .... import scene
from ....core.errors import InputError
from ....scene.data.modifiers import result_modifier
from ....scene.stored import store
from ....scene.stored.options import ONCE, choice
from ...base import Tool
from ...subjects import Solve
from ..sources import cursor, part_selected
from .shared import name_property, size

if TYPE_CHECKING:
    from ....core.support.arrays import Floats
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call

_AXES = ("X", "Y", "Z", "MINUS_X", "MINUS_Y", "MINUS_Z")
_AXIS_LABELS = [axis.replace("MINUS_", "-") for axis in _AXES]


class Directions:
    source: choice(
        "From",
        ("AUTO", "Automatic", "Selected empties, or else edges, or else points, or the 3D cursor"),
        ("EMPTIES", "Empties", "The axis of each selected empty; if none is selected, of each"),
        ("EDGES", "Selected Edges", "Along each chain of selected edges, towards the axis"),
        ("SELECTION", "Selected Points", "The world's axis, at each selected point"),
        ("CURSOR", "3D Cursor", "The 3D cursor's axis, at the nearest point"),
        ("ATTRIBUTE", "Attribute", "The vectors of an attribute, where they are not zero"),
        ("AWAY", "Away from a Place", "Away from the selected points, or else from the 3D cursor"),
        ("SLOPE", "Slope", "Uphill on a result, an attribute or a vertex group"),
        description="What gives the directions",
    )
    axis: choice(
        "Axis",
        *[(axis, label, f"Along {label}") for axis, label in zip(_AXES, _AXIS_LABELS)],
        default="Z",
    )
    vectors: StringProperty(name="Vectors", description="For Attribute: its name", options=ONCE)
    attribute: StringProperty(
        name="Input",
        description="For Slope: a result, attribute or vertex group. If empty, the last result",
        options=ONCE,
    )
    reverse: BoolProperty(
        name="Reverse", description="Point the other way, such as downhill", options=ONCE
    )
    blend: FloatProperty(
        name="Blend",
        description="How softly directions merge where they meet. 0 leaves a sharp parting",
        default=0.5,
        soft_min=0,
        soft_max=2,
        options=ONCE,
    )
    output: name_property("The vector attribute, in the object's own space", "direction")


class PIM_OT_transport(Directions, Solve):
    """Spread a few directions smoothly over the surface, to comb hair or align scales by.
    Parallel transport of tangent vectors"""

    bl_idname = "pim.transport"
    bl_label = "Comb Directions"
    command = "transport"
    tool = Tool(
        54,
        "Comb",
        "For hair or scales: from a few edges or empties, away from a place, or along a slope.",
        Directions,
        ("source", "axis", "attribute", "reverse", "blend"),
        icon="PARTICLEMODE",
    )

    def recalled(self, obj: Object) -> list[str]:
        followed = slope_input(obj, self.attribute) if self.source == "SLOPE" else self.attribute
        return [self.output, followed]

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        """A cursor that nobody has turned is only a place."""
        upright = bpy.context.scene.cursor.matrix.to_3x3().is_identity
        bare = self._source(subject) == "CURSOR" and upright and not self.is_given("axis")
        return {"source": "AWAY"} if bare else {}

    def plan(self, subject: "Subject") -> "Call":
        import numpy as np

        from ....core.support.arrays import as_floats, unit

        for name in (self.output, f"{self.output}_rgb"):
            scene.outcomes.check_free(subject, name)
        number, blend = _AXES.index(self.axis), size(self.blend, "The blend")
        axis, source = np.eye(3)[number % 3] * (-1) ** (number // 3), self._source(subject)
        if source == "AWAY":
            chosen = part_selected(subject)
            start = subject.picked(cursor()) if chosen is None else np.flatnonzero(chosen)
            return self.call(subject, "surfaces.away_from", sources=start, blend=blend)
        if source == "SLOPE":
            if not (name := slope_input(subject.obj, self.attribute)):
                raise InputError("There is no result to follow. Solve first, or name an Input.")
            values = as_floats(subject.scalars(name), f'The values of "{name}"')
            inside = scene.inputs.inside(subject, name)
            return self.call(subject, "surfaces.uphill", values=values, inside=inside, blend=blend)
        if source == "EDGES":
            if not len(edges := _selected_edges(subject)):
                raise InputError("No edges are selected. Select some in Edit Mode.")
            return self.call(subject, "surfaces.along_edges", edges=edges, axis=axis, blend=blend)
        places: Any
        if source == "SELECTION":
            places = subject.selected()
            vectors = np.tile(axis, (len(places), 1))
        elif source == "ATTRIBUTE":
            places, vectors = self._given(subject)
        else:
            bpy.context.view_layer.update()
            guides = [empty.matrix_world for empty in _empties(True) or _empties(False)]
            matrices = np.array(
                guides if source == "EMPTIES" else [bpy.context.scene.cursor.matrix]
            )
            if not len(matrices):
                raise InputError("There is no empty. Add one on the surface, and turn its arrow.")
            axes = unit((matrices[:, :3, :3] * axis).sum(axis=2))
            places, vectors = subject.unposed(matrices[:, :3, 3], axes)
        return self.call(subject, "surfaces.transport", places=places, vectors=vectors, blend=blend)

    def write(self, change: "Outcome", answer: Any) -> str:
        inside, sign = change.samples, (-1) ** self.reverse
        answer = change.derived(answer, inside, lambda vectors: sign * vectors)
        inside = change.samples
        change.result(self.output, answer, "Directions", local=True)
        colors = change.derived(answer, inside, _as_colors)
        change.result(f"{self.output}_rgb", colors, "Directions as colors")
        return f'Wrote the vectors "{self.output}". The strokes show where they point.'

    def _source(self, subject: "Subject") -> str:
        if self.source != "AUTO":
            return str(self.source)
        if self.attribute:
            return "SLOPE"
        if self.vectors or _empties(True):
            return "ATTRIBUTE" if self.vectors else "EMPTIES"
        if part_selected(subject) is None:
            return "CURSOR"
        return "EDGES" if len(_selected_edges(subject)) else "SELECTION"

    def _given(self, subject: "Subject") -> tuple[Any, "Floats"]:
        from ....core.support.arrays import as_floats

        name = self.vectors
        values = as_floats(subject.values(name), f'The values of "{name}"')
        if values.shape[1:] != (3,) or not values.any():
            raise InputError(f'"{name}" holds no vectors. Choose an attribute that has some.')
        places = abs(values).sum(axis=1).nonzero()[0]
        return places, subject.to_world(values)[places]


def slope_input(obj: Object, given: str) -> str:
    """`given`; or else the active result, or the last one, that has a number per point."""
    listed = [store.active_result(obj), *reversed(store.settings(obj).results)]
    names = (store.shown_attribute(each) for each in listed if each is not None)
    kinds = (
        (name, getattr(result_modifier.attribute(obj, name), "data_type", "")) for name in names
    )
    return given or next((name for name, kind in kinds if kind == "FLOAT"), "")


def _as_colors(vectors: "Floats") -> "Floats":
    import numpy as np

    from ....core.support.arrays import unit

    return np.c_[(0.5 + unit(vectors) / 2) ** 2, np.ones(len(vectors))]


def _selected_edges(subject: "Subject") -> Any:
    edges = subject.numbered(_selected_on)
    return edges[subject.selection[edges].all(axis=1)]


def _selected_on(member: Any) -> Any:
    """On the modifiers' output, the edges between selected points."""
    edges = scene.geometry.edges(member.data)
    if not member.own:
        return edges[member.selection[edges].all(axis=1)]
    chosen = len(edges) and ".select_edge" in member.data.attributes
    return edges[scene.attributes.read(member.data, ".select_edge")] if chosen else edges[:0]


def _empties(selected: bool) -> list[Object]:
    objects = bpy.context.view_layer.objects
    return [
        o
        for o in objects
        if o.type == "EMPTY" and (o.select_get() if selected else o.visible_get())
    ]


CLASSES = (PIM_OT_transport,)
