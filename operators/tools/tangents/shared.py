"""What the tools along a surface share: properties, normals, and changes of space."""

from contextlib import suppress
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Object

from .... import scene
from ....core.errors import InputError
from ....scene.stored import options
from ....scene.stored.options import ONCE

if TYPE_CHECKING:
    from ....core.support.arrays import Floats


def name_property(description: str, default: str) -> Any:
    return StringProperty(name="Name", description=description, default=default, options=ONCE)


def length_property(name: str, description: str) -> Any:
    return FloatProperty(
        name=name, description=description, soft_min=0, subtype="DISTANCE", options=ONCE
    )


class Sided:
    flip: BoolProperty(
        name="Other Side", description="Take the inside of the surface as its outside", options=ONCE
    )


def size(value: float, name: str) -> float:
    """A checked `value` of at least 0."""
    from ....core.support.arrays import as_positive

    return as_positive(options.typed(value), name, or_zero=True)


def facing(obj: Object, chosen: SimpleNamespace) -> "Floats | None":
    """The object's normals in world space, if it has any."""
    asked = SimpleNamespace(**{**vars(chosen), "use_normals": True, "keep_parts": False})
    with suppress(InputError):
        return scene.inputs.cloud(obj, asked).normals
    return None


def turned(vectors: "Floats", matrix: "Floats") -> "Floats":
    """`vectors` through `matrix`, at their own length."""
    from ....core.support.arrays import norms, unit

    return unit((vectors[:, None] * matrix).sum(axis=2)) * norms(vectors)[:, None]


def to_local(obj: Object, vectors: "Floats") -> "Floats":
    """World directions in the object's space, where Geometry Nodes work."""
    import numpy as np

    return turned(vectors, np.linalg.pinv(scene.geometry.matrix(obj)[:3, :3]))
