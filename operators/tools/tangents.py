"""Tools along a surface: a decal's flat coordinates, a field of directions, and curvature."""

from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Object

from ... import scene
from ...core.errors import InputError
from ...scene.stored import options, store
from ...scene.stored.options import ONCE, choice
from ..base import Solve, Tool
from .values import _place

if TYPE_CHECKING:
    from ...core.support.arrays import Floats
    from ...scene.stored.edits import Edit
    from ...worker.calls import Call

_AXES = ("X", "Y", "Z", "MINUS_X", "MINUS_Y", "MINUS_Z")
_AXIS_LABELS = [axis.replace("MINUS_", "-") for axis in _AXES]
#: The share of the points whose curvature lies within the range of the colors.
_COLORED = 0.95
#: The endings of the principal curvatures' results, and their columns in the task's answer.
_PRINCIPAL = {"_min_direction": slice(0, 3), "_max_direction": slice(3, 6), "_min": 6, "_max": 7}


def _name(description: str, default: str) -> Any:
    return StringProperty(name="Name", description=description, default=default, options=ONCE)


def _length(name: str, description: str) -> Any:
    return FloatProperty(
        name=name, description=description, soft_min=0, subtype="DISTANCE", options=ONCE
    )


class _Sided:
    flip: BoolProperty(
        name="Other Side", description="Take the inside of the surface as its outside", options=ONCE
    )


class Decal(_Sided):
    source: choice(
        "Around",
        ("AUTO", "Automatic", "The selection, unless it is all or nothing; else the 3D cursor"),
        ("SELECTION", "Selection", "The middle of the selected points"),
        ("CURSOR", "3D Cursor", "The point nearest to the 3D cursor"),
        ("BOUNDARY", "Boundary", "The middle of a boundary's points"),
        ("VERTEX_GROUP", "Vertex Group", "The middle of a vertex group's points"),
        description="Where the decal's centre is",
    )
    boundary: StringProperty(
        name="Boundary", description="For Boundary: its name, or the active one", options=ONCE
    )
    vertex_group: StringProperty(
        name="Group", description="For Vertex Group: its name", options=ONCE
    )
    radius: _length("Radius", "Half of the decal's width, along the surface. 0 picks one")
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
    output: _name("The attribute of the coordinates, from 0 to 1 across the decal", "decal")


class Directions:
    source: choice(
        "From",
        ("AUTO", "Automatic", "Selected empties, or else edges, or else points, or the 3D cursor"),
        ("EMPTIES", "Empties", "The axis of each selected empty; if none is selected, of each"),
        ("EDGES", "Selected Edges", "Along each chain of selected edges, towards the axis"),
        ("SELECTION", "Selected Points", "The world's axis, at each selected point"),
        ("CURSOR", "3D Cursor", "The 3D cursor's axis, at the nearest point"),
        ("ATTRIBUTE", "Attribute", "The vectors of an attribute, where they are not zero"),
        description="What gives the directions",
    )
    axis: choice(
        "Axis",
        *[(axis, label, f"Along {label}") for axis, label in zip(_AXES, _AXIS_LABELS)],
        default="Z",
    )
    vectors: StringProperty(name="Vectors", description="For Attribute: its name", options=ONCE)
    blend: FloatProperty(
        name="Blend",
        description="How softly directions merge where they meet. 0 leaves a sharp parting",
        default=0.5,
        soft_min=0,
        soft_max=2,
        options=ONCE,
    )
    output: _name("The vector attribute, in the object's own space", "direction")


class Bending(_Sided):
    kind: choice(
        "Kind",
        ("MEAN", "Mean", "Positive on bumps and ridges, negative in hollows"),
        ("GAUSSIAN", "Gaussian", "Positive on bumps and in bowls, negative on saddles"),
        ("PRINCIPAL", "Principal", "The most and the least bending, and their directions"),
    )
    scale: _length("Scale", "Details smaller than this are averaged out. 0 goes by the noise")
    output: _name("The result. Principal adds _max, _min and _direction", "curvature")


class PIM_OT_log_map(Decal, Solve):
    """Lay flat coordinates on the surface around a point, to put an image there without unwrapping.
    The logarithmic map: geodesic polar coordinates"""

    bl_idname = "pim.log_map"
    bl_label = "Place Decal"
    command = "log-map"
    tool = Tool(
        52,
        "Decal",
        "Flat coordinates around a point. Radius 0 is automatic.",
        Decal,
        ("source", "radius", "turn", "flip", "uv_map"),
    )

    def plan(self, obj: Object) -> "Call":
        from ...core.support.arrays import as_floats

        for name in (self.output, f"{self.output}_checker"):
            scene.edits.check_free(obj, name)
        chosen, among = self.chosen(obj), None
        centre = as_floats(bpy.context.scene.cursor.location, "The 3D cursor's place")
        if self.source != "CURSOR" and (self.source != "AUTO" or _is_part_selected(obj)):
            among = _place(self, obj)
            points = scene.geometry.world_positions(obj, chosen.positions == "DEFORMED")
            centre = points[among].mean(axis=0)
        return self.call(
            obj,
            "surfaces.log_map",
            centre=centre,
            among=among,
            radius=_size(self.radius, "The radius"),
            turn=float(as_floats(self.turn, "The turn")),
            flip=self.flip,
            facing=_facing(obj, chosen),
        )

    def write(self, change: "Edit", answer: Any) -> str:
        from ...scene.stored import decals

        (uv, radius, large), name, inside = answer, self.output, change.samples
        change.result(name, uv, "Decal", radius=radius, turn=self.turn)
        if mapped := self.uv_map and store.has_faces(change.obj.data):
            decals.write_uv_map(change, name := f"{name}_uv", uv, radius, large)
        if inside and (abs(uv - 0.5).max(axis=1) > 0.5).all():
            change.notes.append("No vertex lies under the decal. Bake to Image shows its checker.")
        checker = change.derived(uv, inside, decals.checker)
        change.result(f"{self.output}_checker", checker, "Decal's checker")
        if self.options.is_invoke:
            self.radius = radius  # for Adjust Last Operation to start from
        made = "UV map" if mapped else "attribute"
        return f'Placed a decal of radius {radius:.3g}. Map an image by the {made} "{name}".'


class PIM_OT_transport(Directions, Solve):
    """Spread a few directions smoothly over the surface, to comb hair or align scales by.
    Parallel transport of tangent vectors"""

    bl_idname = "pim.transport"
    bl_label = "Comb Directions"
    command = "transport"
    tool = Tool(
        54,
        "Comb Directions",
        "A smooth field from a few edges or empties.",
        Directions,
        ("source", "axis", "blend"),
    )

    def plan(self, obj: Object) -> "Call":
        import numpy as np

        for name in (self.output, f"{self.output}_rgb"):
            scene.edits.check_free(obj, name)
        number, blend = _AXES.index(self.axis), _size(self.blend, "The blend")
        axis, source = np.eye(3)[number % 3] * (-1) ** (number // 3), self._source(obj)
        if source == "EDGES":
            if not len(edges := _selected_edges(obj)):
                raise InputError("No edges are selected. Select some in Edit Mode.")
            return self.call(obj, "surfaces.along_edges", edges=edges, axis=axis, blend=blend)
        if source == "SELECTION":
            places = scene.marks.selected(obj)
            vectors = np.tile(axis, (len(places), 1))
        elif source == "ATTRIBUTE":
            places, vectors = self._given(obj)
        else:
            bpy.context.view_layer.update()
            guides = [empty.matrix_world for empty in _empties(True) or _empties(False)]
            matrices = np.array(
                guides if source == "EMPTIES" else [bpy.context.scene.cursor.matrix]
            )
            if not len(matrices):
                raise InputError("There is no empty. Add one on the surface, and turn its arrow.")
            places, vectors = matrices[:, :3, 3], _unit((matrices[:, :3, :3] * axis).sum(axis=2))
        return self.call(obj, "surfaces.transport", places=places, vectors=vectors, blend=blend)

    def write(self, change: "Edit", answer: Any) -> str:
        inside = change.samples
        local = change.derived(answer, inside, partial(_to_local, change.obj))
        change.result(self.output, local, "Directions")
        colors = change.derived(answer, inside, _as_colors)
        change.result(f"{self.output}_rgb", colors, "Directions as colors")
        return f'Wrote the vectors "{self.output}". The strokes show where they point.'

    def _source(self, obj: Object) -> str:
        if self.source != "AUTO":
            return str(self.source)
        if self.vectors or _empties(True):
            return "ATTRIBUTE" if self.vectors else "EMPTIES"
        if not _is_part_selected(obj):
            return "CURSOR"
        return "EDGES" if len(_selected_edges(obj)) else "SELECTION"

    def _given(self, obj: Object) -> tuple[Any, "Floats"]:
        from ...core.support.arrays import as_floats

        name = self.vectors
        values = as_floats(scene.inputs.values(obj, name), f'The values of "{name}"')
        if values.shape[1:] != (3,) or not values.any():
            raise InputError(f'"{name}" holds no vectors. Choose an attribute that has some.')
        places = abs(values).sum(axis=1).nonzero()[0]
        return places, _turned(values[places], scene.geometry.matrix(obj)[:3, :3])


class PIM_OT_curvature(Bending, Solve):
    """Measure how the surface bends, for wear on ridges or dirt in hollows, on noisy scans too.
    Mean, Gaussian or principal curvature, averaged over a scale"""

    bl_idname = "pim.curvature"
    bl_label = "Measure Curvature"
    command = "curvature"
    tool = Tool(
        56,
        "Curvature",
        "Ridges and hollows. Scale 0 is automatic.",
        Bending,
        ("kind", "scale", "flip"),
    )

    def plan(self, obj: Object) -> "Call":
        ends = _PRINCIPAL if self.kind == "PRINCIPAL" else ("",)
        self._names = [self.output + end for end in ends]
        for name in self._names:
            scene.edits.check_free(obj, name)
        return self.call(
            obj,
            "surfaces.curvature",
            kind=self.kind,
            scale=_size(self.scale, "The scale"),
            flip=self.flip,
            facing=_facing(obj, self.chosen(obj)),
        )

    def write(self, change: "Edit", answer: Any) -> str:
        (found, scale), title, inside = answer, f"{self.kind.title()} curvature", change.samples
        for name, columns in zip(self._names, _PRINCIPAL.values()):
            field = change.derived(found, inside, partial(_field, change.obj, columns))
            if field.ndim == 1:
                change.result(name, field, title, "COOLWARM", scale=scale)
                _fit_range(change, name, field)
            else:
                change.result(name, field, "Directions", scale=scale)
        if self.options.is_invoke:
            self.scale = scale  # for Adjust Last Operation to start from
        over = f"a scale of {scale:.3g}" if scale else "the nearest points"
        return f'Measured "{self._names[-1]}" over {over}.'


def _field(obj: Object, columns: Any, found: "Floats") -> "Floats":
    """One result of a curvature task's answer."""
    field = found if found.ndim == 1 else found[:, columns]
    return field if field.ndim == 1 else _to_local(obj, field)


def _as_colors(vectors: "Floats") -> "Floats":
    import numpy as np

    return np.c_[(0.5 + _unit(vectors) / 2) ** 2, np.ones(len(vectors))]


def _fit_range(change: "Edit", name: str, values: "Floats") -> None:
    """Spread the colors over most of the values, as a few sharp points would wash out the rest."""
    import numpy as np

    result = change.settings.results[name]
    if reach := float(np.quantile(np.abs(values), _COLORED)):
        result.auto_range, result.low, result.high = False, -reach, reach
        if result.layer:
            scene.colors.paint(change, result)


def _size(value: float, name: str) -> float:
    from ...core.support.arrays import as_positive

    return as_positive(options.typed(value), name, or_zero=True)


def _facing(obj: Object, chosen: SimpleNamespace) -> "Floats | None":
    """The object's normals in world space, if it has any."""
    asked = SimpleNamespace(**{**vars(chosen), "use_normals": True, "keep_parts": False})
    with suppress(InputError):
        return scene.inputs.cloud(obj, asked).normals
    return None


def _is_part_selected(obj: Object) -> bool:
    chosen = scene.geometry.selection(obj)
    return bool(chosen.any() and not chosen.all())


def _selected_edges(obj: Object) -> Any:
    edges = scene.geometry.edges(obj.data)
    if not len(edges) or ".select_edge" not in obj.data.attributes:
        return edges[:0]
    return edges[scene.attributes.read(obj.data, ".select_edge")]


def _empties(selected: bool) -> list[Object]:
    objects = bpy.context.view_layer.objects
    return [
        o
        for o in objects
        if o.type == "EMPTY" and (o.select_get() if selected else o.visible_get())
    ]


def _unit(vectors: "Floats") -> "Floats":
    return vectors / ((vectors * vectors).sum(axis=1, keepdims=True) + 1e-300) ** 0.5


def _turned(vectors: "Floats", matrix: "Floats") -> "Floats":
    """`vectors` through `matrix`, at their own length."""
    lengths = (vectors * vectors).sum(axis=1, keepdims=True) ** 0.5
    return _unit((vectors[:, None] * matrix).sum(axis=2)) * lengths


def _to_local(obj: Object, vectors: "Floats") -> "Floats":
    """World directions in the object's space, where Geometry Nodes work."""
    import numpy as np

    return _turned(vectors, np.linalg.pinv(scene.geometry.matrix(obj)[:3, :3]))


CLASSES = (PIM_OT_log_map, PIM_OT_transport, PIM_OT_curvature)
