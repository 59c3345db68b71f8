"""The color bar and its numbers, in the corner of the viewport."""

from typing import Any

import blf
import bpy

from .. import scene
from ..scene.stored import store
from .results import caption
from .widgets import figure

#: Pixels at a UI scale of 1.
_WIDTH, _HEIGHT, _MARGIN, _FONT = 16, 180, 24, 12
_TICKS = 5
_SMOOTH_STEPS = 180

_handle = None


def _draw() -> None:
    context = bpy.context
    obj = context.object
    if store.obstacle(obj, write=False) or not context.space_data.overlay.show_overlays:
        return
    result = store.active_result(obj)
    if result is None or not store.settings(obj).show_legend or not obj.visible_get():
        return
    if result.layer == result.name or not store.is_shown(obj, result):
        return
    scale = context.preferences.system.ui_scale
    left = _MARGIN * scale
    bottom = 2.5 * _MARGIN * scale  # above the place where Blender shows the last operator
    for region in context.area.regions if context.preferences.system.use_region_overlap else ():
        left += region.width * (region.type == "TOOLS")
        bottom += region.height * region.type.startswith("ASSET_SHELF")
    _draw_bar(result, left, bottom, _WIDTH * scale, _HEIGHT * scale)
    _draw_text(result, left, bottom, scale)


def _draw_bar(result: Any, left: float, bottom: float, width: float, height: float) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    ramp = scene.colors.ramp(result, result.bands or _SMOOTH_STEPS).tolist()
    corners, colors = [], []
    for step, color in enumerate(ramp):
        for x, y in [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]:
            corners.append((left + x * width, bottom + (step + y) * height / len(ramp), 0))
            colors.append(color)
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    batch_for_shader(shader, "TRIS", {"pos": corners, "color": colors}).draw(shader)


def _draw_text(result: Any, left: float, bottom: float, scale: float) -> None:
    blf.size(0, _FONT * scale)
    blf.color(0, 1, 1, 1, 1)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 3, 0, 0, 0, 1)
    lines = [(0.0, _HEIGHT + 14.0 + 16 * row, text) for row, text in enumerate(_titles(result))]
    spread = result.high - result.low
    for tick in range(_TICKS):
        value = result.low + spread * tick / (_TICKS - 1)
        text = _tick_text(value, spread)
        lines.append((_WIDTH + 6, _HEIGHT * tick / (_TICKS - 1) - _FONT / 3, text))
    for x, y, text in lines:
        blf.position(0, left + x * scale, bottom + y * scale, 0)
        blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def _titles(result: Any) -> list[str]:
    return list(filter(None, [caption(result), store.shown_attribute(result)]))


def _tick_text(value: float, spread: float) -> str:
    """Enough digits to tell the ticks apart, and no rounding noise in place of zero."""
    if abs(value) < 1e-5 * abs(spread):
        return "0"
    return f"{value:.7g}" if abs(spread) < 0.01 * abs(value) else figure(value)


def register() -> None:
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")
