"""What the tools along a surface share: properties and normals."""

from contextlib import suppress
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, FloatProperty, StringProperty

from .... import scene
from ....core.errors import InputError
from ....scene.stored import options
from ....scene.stored.options import ONCE

if TYPE_CHECKING:
    from ....core.support.arrays import Floats
    from ....scene.stored.subject import Subject


def name_property(description: str, default: str) -> Any:
    return StringProperty(name="Name", description=description, default=default, options=ONCE)


def length_property(name: str, description: str) -> Any:
    return FloatProperty(
        name=name, description=description, soft_min=0, subtype="DISTANCE", options=ONCE
    )


class Named:
    """For a `source` that is a boundary or a vertex group."""

    boundary: StringProperty(
        name="Boundary", description="For Boundary: its name, or the active one", options=ONCE
    )
    vertex_group: StringProperty(
        name="Group", description="For Vertex Group: its name", options=ONCE
    )


class Sided:
    flip: BoolProperty(
        name="Other Side", description="Take the inside of the surface as its outside", options=ONCE
    )


def size(value: float, name: str) -> float:
    """A checked `value` of at least 0."""
    from ....core.support.arrays import as_positive

    return as_positive(options.typed(value), name, or_zero=True)


def facing(subject: "Subject", chosen: SimpleNamespace) -> "Floats | None":
    """The subject's normals in world space, if it has any."""
    asked = SimpleNamespace(**{**vars(chosen), "use_normals": True, "keep_parts": False})
    with suppress(InputError):
        return scene.inputs.cloud(subject, asked).normals
    return None
