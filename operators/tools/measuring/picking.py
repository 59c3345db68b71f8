"""Picking a path's points by clicking on the shape, which may be bare points."""

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Context, Event, Region
from bpy_extras import view3d_utils
from mathutils import Vector

from .... import scene
from ....core.errors import InputError
from ....scene.data import session
from ...base import Operator
from .paths import MAX_STOPS, Tape

if TYPE_CHECKING:
    from ....core.mesh.rays import Ray

_KEYS = "Enter: measure | C, or the first point: close the loop | Backspace: one less | Esc: cancel"
#: Events whose type starts so move the view, and are left to Blender.
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "MOUSE", "NDOF", "NUMPAD", "HOME", "TIMER")
#: A dot's width in pixels, at a UI scale of 1.
_DOT = 9
_COLORS = {"first": (1.0, 1.0, 1.0, 1.0), "other": (0.3, 0.9, 1.0, 1.0)}

#: The picking that is under way, if any: its draw handler, its viewport and its places.
_active: SimpleNamespace | None = None


class PIM_OT_pick_path(Tape, Operator):
    """Click points on the shape, and measure the shortest path through them"""

    bl_idname = "pim.pick_path"
    bl_label = "Pick Points to Measure"
    bl_options = {"INTERNAL"}
    writes = False

    def run(self, context: Context) -> None:
        raise InputError("Clicking needs a viewport. In a script, give geodesic_path its points.")

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background or getattr(context.area, "type", "") != "VIEW_3D":
            return self.execute(context)
        if self.attempt(context.object, lambda: self._begin(context)) != {"FINISHED"}:
            return {"CANCELLED"}
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _begin(self, context: Context) -> None:
        global _active
        if _active is not None:
            raise InputError("Points are already being picked. Press Enter or Esc there first.")
        chosen = scene.inputs.settings_in_force(context.object, {})
        if "objects" in chosen.unsaid:
            chosen.objects = "SELECTED"
        objects = scene.choosing.objects(context.object, chosen)
        with scene.subject.read(objects, scene.readings.Reading("DEFORMED")) as subject:
            self._points, self._triangles = subject.points, subject.triangles()
        handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")
        _active = SimpleNamespace(handle=handle, area=context.area.as_pointer(), places=[])
        _say(context)

    def modal(self, context: Context, event: Event) -> set[str]:
        if _active is None or context.area is None or context.area.type != "VIEW_3D":
            _end()
            return {"CANCELLED"}
        try:
            return self._react(context, event, _active.places)
        except Exception:
            _end()
            raise

    def cancel(self, context: Context) -> None:
        _end()

    def _react(self, context: Context, event: Event, places: list[Any]) -> set[str]:
        key, pressed = event.type, event.value == "PRESS"
        if pressed and key in ("RET", "NUMPAD_ENTER", "SPACE", "C"):
            return self._measure(context, places, self.closed or key == "C")
        if key.startswith(_NAVIGATION) or event.alt:
            return {"PASS_THROUGH"}
        if pressed and key in ("ESC", "RIGHTMOUSE"):
            _end()
            return {"CANCELLED"}
        if pressed and (key in ("BACK_SPACE", "DEL") or key == "Z" and (event.ctrl or event.oskey)):
            del places[-1:]
            _say(context)
        elif pressed and key == "LEFTMOUSE" and (region := _region_under(context, event)):
            pointer = Vector((event.mouse_x - region.x, event.mouse_y - region.y))
            place = self._hit(ray := _ray(region, pointer))
            if len(places) > 2 and ray.points_at(places[0], place):
                return self._measure(context, places, True)
            if place is None:
                _say(context, "That missed the selected shape.")
                return {"RUNNING_MODAL"}
            places += [place] * (len(places) < MAX_STOPS)
            _say(context)
        return {"RUNNING_MODAL"}

    def _hit(self, ray: "Ray") -> Any:
        from ....core.mesh import rays

        if len(self._triangles):
            return rays.on_faces(ray, self._points, self._triangles)
        return rays.on_points(ray, self._points)

    def _measure(self, context: Context, places: list[Any], closed: bool) -> set[str]:
        if len(places) < 2 + closed:
            _say(context, "A loop needs three points." if closed else "A path needs two points.")
            return {"RUNNING_MODAL"}
        text = "; ".join(" ".join(f"{value:.12g}" for value in place) for place in places)
        _end()
        given = {"points": text, "closed": closed, "output": self.output, "positions": "DEFORMED"}
        try:
            bpy.ops.pim.geodesic_path("INVOKE_DEFAULT", True, **given)
        except RuntimeError as error:  # its refusal
            return self.refuse(None, str(error).removeprefix("Error: ").strip())
        return {"FINISHED"}


def _region_under(context: Context, event: Event) -> Region | None:
    """The view under the pointer, unless the sidebar or a toolbar covers it."""
    under = [
        region
        for region in context.area.regions
        if 0 <= event.mouse_x - region.x < region.width
        and 0 <= event.mouse_y - region.y < region.height
    ]
    return under[0] if [region.type for region in under] == ["WINDOW"] else None


def _ray(region: Region, pointer: Vector) -> "Ray":
    import numpy as np

    from ....core.mesh.rays import Ray

    # A pixel's width is measured over many, as Blender's vectors have single precision.
    span = 100 * bpy.context.preferences.system.ui_scale
    origins, directions = (
        np.array([find(region, region.data, at) for at in (pointer, pointer + Vector((span, 0)))])
        for find in (view3d_utils.region_2d_to_origin_3d, view3d_utils.region_2d_to_vector_3d)
    )
    pixel, widening = (float(np.linalg.norm(a - b)) / 100 for a, b in (origins, directions))
    return Ray(origins[0], directions[0], pixel, widening)


def _on_screen(region: Region, place: Any) -> Vector | None:
    return view3d_utils.location_3d_to_region_2d(region, region.data, place)


def _say(context: Context, trouble: str = "") -> None:
    assert _active is not None
    state = trouble or f"Click point {len(_active.places) + 1} on the shape."
    context.area.header_text_set(f"{state}   {_KEYS}")
    context.window.cursor_modal_set("CROSSHAIR")
    context.area.tag_redraw()


def _end() -> None:
    global _active
    if _active is None:
        return
    bpy.types.SpaceView3D.draw_handler_remove(_active.handle, "WINDOW")
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.as_pointer() == _active.area:
                area.header_text_set(None)
        window.cursor_modal_restore()
    _active = None
    session.redraw()


def _draw() -> None:
    """A numbered dot at each place, also on the far side."""
    import blf
    import gpu
    from gpu_extras.batch import batch_for_shader

    if _active is None:
        return
    scale = bpy.context.preferences.system.ui_scale
    for number, place in enumerate(_active.places, 1):
        if (at := _on_screen(bpy.context.region, place)) is None:
            continue
        color = _COLORS["first" if number == 1 else "other"]
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        for size, shade in ((_DOT + 4, (0, 0, 0, 1)), (_DOT, color)):
            corners = [
                at + Vector(way) * size * scale * 0.7 for way in ((1, 0), (0, 1), (0, -1), (-1, 0))
            ]
            shader.uniform_float("color", shade)
            batch_for_shader(shader, "TRI_STRIP", {"pos": corners}).draw(shader)
        blf.size(0, 14 * scale)
        blf.color(0, *color)
        blf.position(0, at.x + _DOT * scale, at.y + _DOT * scale, 0)
        blf.draw(0, str(number))


def unregister() -> None:
    _end()


CLASSES = (PIM_OT_pick_path,)
