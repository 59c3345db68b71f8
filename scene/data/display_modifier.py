"""Finding the modifier that `shown.display` makes, and reading an object without it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bpy.types import Object

#: The custom property that marks our node groups and material.
TAG = "point_integral_display"


def modifier(obj: Object) -> Any:
    return next((m for m in obj.modifiers if TAG in (getattr(m, "node_group", None) or ())), None)


def style(obj: Object) -> str:
    """The display's style; empty if there is none."""
    found = modifier(obj)
    return found.node_group[TAG] if found else ""


@contextmanager
def suspended(obj: Object) -> Iterator[None]:
    """Leave the display out of the evaluated object, where it would add points."""
    found = modifier(obj)
    if found is None or not found.show_viewport or style(obj) == "SURFACE":
        yield
        return
    found.show_viewport = False
    try:
        yield
    finally:
        found.show_viewport = True
