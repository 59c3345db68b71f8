"""What the panel shows about an object but no file keeps. Objects are known by `session_uid`."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import bpy
from bpy.types import Object

from ...core.support.progress import Progress


class Place(NamedTuple):
    """Some vertices of an object, and how many it had."""

    uid: int
    indices: Any
    size: int


@dataclass(frozen=True)
class Report:
    """Findings, and by their keys the vertices that they are about."""

    findings: list[Any]
    places: dict[str, list[Place]]

    def count(self, key: str) -> int:
        return sum(len(place.indices) for place in self.places.get(key, ()))


#: The last refusal for each object, until the next success.
notices: dict[int, str] = {}
reports: dict[int, Report] = {}
#: The last job's problems and joins, whose points can be selected.
problems: dict[int, Report] = {}
#: The name of the image that each object was last baked to.
baked: dict[int, str] = {}
#: The objects that have not changed since `shown.watch` looked at them.
examined: set[int] = set()
#: Where operators that a script calls send their progress; the command line sets it.
progress: Progress | None = None
#: What the last job warned of, which the command line puts in its summary.
warnings: list[str] = []
#: The finding behind each thing that was said, for the command line to say in its own words.
said: dict[str, Any] = {}
#: The operator that a button last started, whose settings the tab then offers.
tool = ""
#: By a viewport's address: its type and color as we last left them; and whether we chose its light.
shadings: dict[int, tuple[str, str]] = {}
lit: set[int] = set()


def tell(obj: Object, message: str) -> None:
    """Show `message` at the top of the panel; an empty one clears it."""
    notices[obj.session_uid] = message
    redraw()


def find(uid: int) -> Object | None:
    """The object with this `session_uid`, if it is still in a scene."""
    return next((o for o in bpy.data.objects if o.session_uid == uid and o.users_scene), None)


def is_user_busy() -> bool:
    """Whether a drag, stroke or cut is under way, which holds pointers into the mesh."""
    tools = ("TRANSFORM_", "MESH_", "SCULPT_", "PAINT_", "UV_", "OBJECT_")
    windows = bpy.context.window_manager.windows
    running = [operator for window in windows for operator in window.modal_operators]
    # Add-ons' operators may run all day; only Blender's own are of the base class.
    own = [operator for operator in running if type(operator) is bpy.types.Operator]
    return any(operator.bl_idname.startswith(tools) for operator in own)


def viewports() -> list[bpy.types.SpaceView3D]:
    """The viewport that the user is working in, or else all on the screen."""
    screen, area = bpy.context.screen, bpy.context.area
    areas = [area] if area and area.type == "VIEW_3D" else getattr(screen, "areas", [])
    return [each.spaces.active for each in areas if each.type == "VIEW_3D"]


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


@cache
def missing_scipy() -> str:
    """Why nothing can be solved, if SciPy is absent. This does not load it."""
    if find_spec("scipy") is not None:
        return ""
    return (
        "SciPy, which comes with this extension, is missing. "
        "Install the zip made for this system, then restart Blender."
    )


def clear() -> None:
    notices.clear()
    reports.clear()
    problems.clear()
    said.clear()
    baked.clear()
    shadings.clear()
    lit.clear()
    missing_scipy.cache_clear()
