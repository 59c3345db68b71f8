"""What the panel says about the points as they are now. A timer looks, so drawing is free."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Object

from ... import scene
from ...core.errors import PIMError
from ..data import session
from ..stored import fellows, store

if TYPE_CHECKING:
    from .markers import Marker

#: Of more bare points, this many give the viewport's contours, in about a second.
_MOST_CONTOURED = 60_000
#: Seconds without a change before looking, so that dragging points stays smooth.
_PAUSE = 0.1
#: The titles of the results that are drawn as strokes, and what their names add to the vectors'.
_OF_VECTORS = {"Directions": "", "Directions as colors": "_rgb", "Gradient": ""}


@dataclass(frozen=True, eq=False)
class Status:
    """moved: the results solved for other positions.

    markers: by boundary. contours: the shown result's segments. clearance: the balls' radius.
    strokes: the shown vectors, as segments.
    """

    moved: frozenset[str] = field(default_factory=frozenset)
    markers: "dict[str, Marker]" = field(default_factory=dict)
    contours: Any = None
    clearance: float = 0.0
    strokes: Any = None


_known: dict[int, Status] = {}
_wanted: set[int] = set()
#: By object, the others whose results it has a share in.
_concerned: dict[int, set[int]] = {}
_looking = False


def status(obj: Object) -> Status:
    """The latest findings. If they are out of date, new ones follow with a redraw."""
    uid = obj.session_uid
    if uid not in session.examined:
        _wanted.add(uid)
        if not bpy.app.timers.is_registered(_look):
            bpy.app.timers.register(_look, first_interval=_PAUSE)
    return _known.get(uid, Status())


def wants_contours(obj: Object) -> bool:
    result = store.active_result(obj)
    return result is not None and result.contours > 0 and store.is_shown(obj, result)


def shown_vectors(obj: Object) -> str:
    """The attribute of the directions that the shown result stands for; empty if there is none."""
    result = store.active_result(obj)
    if result is None or result.title not in _OF_VECTORS or not store.is_shown(obj, result):
        return ""
    return str(result.name.removesuffix(_OF_VECTORS[result.title]))


def notice_updates(depsgraph: bpy.types.Depsgraph) -> None:
    if _looking or not (session.examined or _wanted):
        return
    for update in depsgraph.updates:
        if isinstance(update.id, Object) and (
            update.is_updated_geometry or update.is_updated_transform
        ):
            uid = update.id.original.session_uid
            session.examined.difference_update([uid, *_concerned.get(uid, ())])
            if uid in _wanted:
                _stop()  # the next redraw starts the pause anew


def expire() -> None:
    session.examined.clear()


def clear() -> None:
    _stop()
    _known.clear()
    _concerned.clear()
    session.examined.clear()


def _stop() -> None:
    _wanted.clear()
    if bpy.app.timers.is_registered(_look):
        bpy.app.timers.unregister(_look)


def _look() -> float | None:
    global _looking
    windows = bpy.context.window_manager.windows
    if session.is_user_busy() or any(window.screen.is_animation_playing for window in windows):
        return _PAUSE
    _looking = True
    try:
        while _wanted:
            uid = _wanted.pop()
            session.examined.add(uid)
            obj = session.find(uid)
            if obj is not None and not store.obstacle(obj, write=False):
                _known[uid] = _examine(obj, _known.get(uid, Status()))
        bpy.context.view_layer.update()  # looking causes updates of its own
    finally:
        _looking = False
    session.redraw()
    return None


def _examine(obj: Object, last: Status) -> Status:
    from . import lines, markers, strokes

    contours, result = None, store.active_result(obj)
    on_surface = store.settings(obj).options.dimension == "SURFACE" or store.draws_faces(obj)
    if wants_contours(obj) and on_surface:
        with suppress(PIMError, ImportError):  # the panel says that an attribute or SciPy is gone
            contours = lines.segments(obj, result, result.contours, _MOST_CONTOURED)
    name = shown_vectors(obj)
    drawn = strokes.segments(obj, name, in_world=result.title == "Gradient") if name else None
    return Status(_moved(obj, last), markers.markers(obj), contours, markers.clearance(obj), drawn)


def _moved(obj: Object, last: Status) -> frozenset[str]:
    """Edit and Sculpt Mode show neither the base positions of a keyed mesh nor every modifier."""
    known = []
    for result in (results := store.settings(obj).results):
        members = fellows.of(obj, result)
        for each in members:
            _concerned.setdefault(each.session_uid, set()).add(obj.session_uid)
        if all(_can_be_read(each, result) for each in members):
            known.append(result)
            for each in (each for each in members if each.mode == "EDIT"):
                each.update_from_editmode()
    unknown = last.moved.intersection(results.keys()).difference(each.name for each in known)
    return unknown | scene.outputs.moved(obj, known)


def _can_be_read(obj: Object, result: Any) -> bool:
    modified = scene.readings.modifiers(obj, scene.readings.of(result))
    if obj.mode == "EDIT":
        return store.has_points(obj) and not (getattr(obj.data, "shape_keys", None) or modified)
    return obj.mode != "SCULPT" or not any(each.type == "MULTIRES" for each in modified)
