"""Finding our modifiers that come after the shape: the display, and those that Use As makes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bpy.types import Object

#: The custom property that marks the display's node groups, material and hidden object.
TAG = "point_integral_display"
#: And those of `stored.uses`.
USE = "point_integral_use"
#: The styles that draw the points themselves.
OF_POINTS = ("BALLS", "DISCS", "POINTS")


def _has(found: Any, tag: str) -> bool:
    return tag in (getattr(found, "node_group", None) or ())


def modifier(obj: Object) -> Any:
    return next((each for each in obj.modifiers if _has(each, TAG)), None)


def style(obj: Object) -> str:
    """The display's style; empty if there is none."""
    found = modifier(obj)
    return found.node_group[TAG] if found else ""


def uses(obj: Object, kind: str = "") -> list[Any]:
    """The modifiers that Use As made, or those of one `kind`."""
    found = [each for each in obj.modifiers if _has(each, USE)]
    return [each for each in found if kind in ("", each.node_group[USE]["kind"])]


def mask_layers(obj: Object) -> list[str]:
    """The color attributes that Color Channel's modifiers write."""
    return [each.node_group[USE]["layer"] for each in uses(obj, "CHANNEL")]


def decal_image(obj: Object, decal: Any) -> Any:
    """The image on this result; None if it has none."""
    tags = (each.node_group[USE] for each in uses(obj, "DECAL"))
    return next((tag.get("image") for tag in tags if decal and tag["result"] == decal.name), None)


def last_ones(obj: Object) -> list[Any]:
    return [each for each in obj.modifiers if _has(each, TAG) or _has(each, USE)]


@contextmanager
def suspended(obj: Object, with_uses: bool = True) -> Iterator[None]:
    """Leave them out of the evaluated object, where they would add, move or remove points."""
    found = [*uses(obj)] * with_uses + [modifier(obj)] * (style(obj) in OF_POINTS)
    shown = [each for each in found if each.show_viewport]
    for each in shown:
        each.show_viewport = False
    try:
        yield
    finally:
        for each in shown:
            each.show_viewport = True
