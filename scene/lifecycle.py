"""Registration of the stored properties, and the handlers that keep session state true."""

import sys
from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import properties
from .data import session
from .shown import watch
from .written import history

_OWNERS = (bpy.types.Mesh, bpy.types.PointCloud, bpy.types.Curve)


@persistent
def _after_update(scene: Any, depsgraph: Any) -> None:
    watch.notice_updates(depsgraph)


@persistent
def _after_frame(*_: Any) -> None:
    watch.expire()


@persistent
def _after_undo(*_: Any) -> None:
    history.follow_undo()
    watch.expire()


@persistent
def _clear(*_: Any) -> None:
    for part in (history, session, watch):
        part.clear()
    # Importing these only to empty them would load numpy.
    for name in ("worker.cache", "scene.shown.lines", "scene.posing"):
        if loaded := sys.modules.get(__name__.removesuffix("scene.lifecycle") + name):
            loaded.clear()


_HANDLERS = {
    "depsgraph_update_post": _after_update,
    "frame_change_post": _after_frame,
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "load_pre": _clear,
}


def register() -> None:
    for cls in properties.CLASSES:
        bpy.utils.register_class(cls)
    for owner in _OWNERS:
        owner.point_integral = bpy.props.PointerProperty(type=properties.PIM_PG_settings)
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
    _clear()
    for owner in _OWNERS:
        del owner.point_integral
    for cls in reversed(properties.CLASSES):
        bpy.utils.unregister_class(cls)
