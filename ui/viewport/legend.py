"""The color bar and its numbers, in the corner of the viewport."""

import math
from typing import Any

import blf
import bpy

from ... import scene
from ...scene.data.modifiers import result_modifier
from ...scene.shown import shading
from ...scene.stored import store
from ..results import caption
from ..uses import swinging_mode
from ..widgets import figure

#: Pixels at a UI scale of 1.
_WIDTH, _HEIGHT, _MARGIN, _FONT = 16, 180, 24, 12
_TICKS = 5
#: As many as the bar has room for.
_MOST_STEPS, _MOST_LABELS = 10, 14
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
    seen = shading.shows_colors(context.space_data.shading, obj, result.layer)
    if not seen or swinging_mode(obj, result) != result.index:
        return
    scale = context.preferences.system.ui_scale
    left = _MARGIN * scale
    bottom = 2.5 * _MARGIN * scale  # above the place where Blender shows the last operator
    for region in context.area.regions if context.preferences.system.use_region_overlap else ():
        left += region.width * (region.type == "TOOLS")
        bottom += region.height * region.type.startswith("ASSET_SHELF")
    ramp, ticks = steps(obj, result)
    _draw_bar(ramp, left, bottom, _WIDTH * scale, _HEIGHT * scale)
    _draw_text(result, ticks, left, bottom, scale)


def steps(obj: Any, result: Any) -> tuple[list[Any], list[tuple[float, str]]]:
    """The bar's colors from the bottom up, and each number with its height from 0 to 1."""
    low, high = result.low, result.high
    spread = high - low
    if result.colormap == "DISTINCT":
        labels = range(round(min(low, high)), round(max(low, high)) + 1)
        shown = labels[:_MOST_LABELS]
        ticks = [((k + 0.5) / len(shown), str(label)) for k, label in enumerate(shown)]
        if len(shown) < len(labels):
            ticks[-1] = ticks[-1][0], f"{shown[-1]} … {labels[-1]}"
        return scene.colors.swatches(result, list(shown)).tolist(), ticks
    if scene.colors.is_flat(result):
        return scene.colors.swatches(result, [low]).tolist(), [(0.5, f"{figure(low)} everywhere")]
    if parts := result.contours + 1 if result.contours else result.bands:
        # At the contours or the bands' edges, or every second or third of them.
        stride = -(-parts // _MOST_STEPS)
        places = [*range(0, parts - stride + 1, stride), parts]
        values = [low + spread * place / parts for place in places]
    else:
        values = [low, *_round_numbers(min(low, high), max(low, high)), high]
    if (
        getattr(result_modifier.attribute(obj, store.shown_attribute(result)), "data_type", "")
        == "INT"
    ):
        values = [v for v in sorted(set(map(round, values))) if 0 <= (v - low) / spread <= 1]
    ticks = [((value - low) / spread, _tick_text(value, spread)) for value in values]
    return scene.colors.ramp(result, result.bands or _SMOOTH_STEPS).tolist(), ticks


def _round_numbers(low: float, high: float) -> list[float]:
    """A few between `low` and `high`, clear of the labels at the ends."""
    rough = (high - low) / _TICKS
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * size for size in (1, 2, 2.5, 5, 10) if unit * size > rough)
    room = 1.3 * _FONT / _HEIGHT * (high - low)
    first, last = math.ceil((low + room) / step), math.floor((high - room) / step)
    return [number * step for number in range(first, last + 1)]


def _draw_bar(ramp: list[Any], left: float, bottom: float, width: float, height: float) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    corners, colors = [], []
    for step, color in enumerate(ramp):
        for x, y in [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)]:
            corners.append((left + x * width, bottom + (step + y) * height / len(ramp), 0))
            colors.append(color)
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    batch_for_shader(shader, "TRIS", {"pos": corners, "color": colors}).draw(shader)


def _draw_text(
    result: Any, ticks: list[tuple[float, str]], left: float, bottom: float, scale: float
) -> None:
    blf.size(0, _FONT * scale)
    blf.color(0, 1, 1, 1, 1)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 3, 0, 0, 0, 1)
    lines = [(0.0, _HEIGHT + 14.0 + 16 * row, text) for row, text in enumerate(_titles(result))]
    lines += [(_WIDTH + 6, _HEIGHT * height - _FONT / 3, text) for height, text in ticks]
    for x, y, text in lines:
        blf.position(0, left + x * scale, bottom + y * scale, 0)
        blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def _titles(result: Any) -> list[str]:
    return list(filter(None, [caption(result), store.shown_attribute(result)]))


def _tick_text(value: float, spread: float) -> str:
    """Enough digits to tell the ticks apart, and no rounding noise in place of zero."""
    if isinstance(value, int):
        return str(value)
    if abs(value) < 1e-5 * abs(spread):
        return "0"
    return f"{value:.7g}" if abs(spread) < 0.01 * abs(value) else figure(value)


def register() -> None:
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")
