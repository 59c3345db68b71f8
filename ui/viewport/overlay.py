"""The boundaries, contour lines and directions, drawn on the active object and its fellows."""

from typing import Any

import bpy
from mathutils import Matrix, Vector

from ...scene.data import session
from ...scene.shown import watch
from ...scene.stored import fellows, store

#: sRGB, by place in the list. None is near the ends of Viridis, or Blender's orange for selected.
_PALETTE = (
    (1.0, 0.25, 0.3),
    (0.2, 0.8, 1.0),
    (1.0, 0.45, 0.95),
    (0.45, 1.0, 0.45),
    (1.0, 0.8, 0.6),
    (0.6, 0.55, 1.0),
    (1.0, 1.0, 1.0),
    (0.75, 0.5, 0.25),
)
#: Pixels at a UI scale of 1: a boundary of few points needs larger dots to be found.
_LARGE_DOT, _DOT, _FEW = 9, 5, 6
_LINE, _CONTOUR, _ROOT = 2.5, 1.5, 4
#: The opacity of what lies behind the object.
_HIDDEN = 0.2
#: Drawing is moved this share of the object's distance towards the eye, out of its own surface.
_BIAS = 0.002
#: And this many radii of the balls that show bare points, to clear them at a slant too.
_BALLS = 3

_handle = None
#: By object, a status and the batches that were made from it.
_batches: dict[int, tuple[watch.Status, dict[Any, Any]]] = {}


def color_of(index: int) -> tuple[float, float, float]:
    return _PALETTE[index % len(_PALETTE)]


def _draw() -> None:
    context = bpy.context
    obj = context.object
    if store.obstacle(obj, write=False) or not context.space_data.overlay.show_overlays:
        return
    names = list(fellows.boundaries(obj)) if store.settings(obj).show_boundaries else []
    objects = [*fellows.in_sight(obj), *fellows.of(obj, store.active_result(obj))]
    for uid in _batches.keys() - {each.session_uid for each in objects}:
        del _batches[uid]
    for each in dict.fromkeys(objects):
        _draw_on(context, each, names)


def _draw_on(context: Any, obj: Any, names: list[str]) -> None:
    """`names`: the boundaries to draw, in the order of their colors."""
    marked = [b for b in store.settings(obj).boundaries if b.enabled and b.name in names]
    contoured, combed = watch.wants_contours(obj), watch.shown_vectors(obj)
    if not (marked or contoured or combed) or not obj.visible_get(viewport=context.space_data):
        return
    status = watch.status(obj)
    moving = session.is_user_busy() or context.screen.is_animation_playing
    if moving and obj.session_uid not in session.examined:
        return
    import gpu

    if _batches.get(obj.session_uid, [None])[0] is not status:
        _batches[obj.session_uid] = status, {}
    kept = _batches[obj.session_uid][1]
    with gpu.matrix.push_pop():
        gpu.matrix.load_matrix(_towards_the_eye(context.region_data, obj, status.clearance))
        gpu.state.blend_set("ALPHA")
        gpu.state.depth_mask_set(False)
        gpu.state.depth_test_set("LESS_EQUAL")
        if status.contours is not None and contoured:
            lines = status.contours.reshape(-1, 3)
            # Light on dark, so that they show on every color.
            _stroke(kept, "LINES", "", lines, (0, 0, 0, 0.55), _CONTOUR + 1.5)
            _stroke(kept, "LINES", "", lines, (1, 1, 1, 0.95), _CONTOUR - 0.5)
        if status.strokes is not None and combed:
            # Keyed by a character that no boundary's name can hold.
            white = (1, 1, 1, 0.95)
            _stroke(kept, "LINES", "\0", status.strokes.reshape(-1, 3), white, _CONTOUR)
            _stroke(kept, "POINTS", "\0", status.strokes[:, 0].copy(), white, _ROOT)
        for test, opacity in [("GREATER", _HIDDEN), ("LESS_EQUAL", 1.0)] if marked else ():
            gpu.state.depth_test_set(test)
            for boundary in marked:
                if marker := status.markers.get(boundary.name):
                    color = (*color_of(names.index(boundary.name)), opacity)
                    size = _LARGE_DOT if marker.points <= _FEW else _DOT
                    _stroke(kept, "LINES", boundary.name, marker.lines, color, _LINE)
                    _stroke(kept, "POINTS", boundary.name, marker.dots, color, size)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


def _towards_the_eye(view: Any, obj: Any, clearance: float) -> Matrix:
    """The object's matrix in view space, moved along the lines of sight."""
    placed = view.view_matrix @ obj.matrix_world
    low, high = (placed @ Vector(obj.bound_box[corner]) for corner in (0, 6))
    lift = _BALLS * clearance * max(map(abs, obj.matrix_world.to_scale()))
    if not view.is_perspective:
        return Matrix.Translation((0, 0, lift + 3 * _BIAS * (high - low).length)) @ placed
    distance = max(((low + high) / 2).length, (high - low).length / 2, 1e-9)
    return Matrix.Scale(1 - _BIAS - min(lift / distance, 0.2), 4) @ placed


def _stroke(kept: dict[Any, Any], kind: str, name: str, at: Any, color: Any, size: float) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    if len(at) == 0:
        return
    size *= bpy.context.preferences.system.ui_scale
    if kind == "LINES":
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", size)
    else:
        # Vulkan and Metal size points only in a shader made for them.
        shader = gpu.shader.from_builtin("POINT_" * (bpy.app.version >= (4, 5)) + "UNIFORM_COLOR")
        gpu.state.point_size_set(size)
    if (kind, name) not in kept:
        kept[kind, name] = batch_for_shader(shader, kind, {"pos": at})
    shader.uniform_float("color", color)
    kept[kind, name].draw(shader)


def register() -> None:
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")
    _batches.clear()
