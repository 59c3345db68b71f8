"""What an object is, told without NumPy, so that a panel can ask while it draws."""

from typing import Any

from bpy.types import Object


def has_points(obj: Any) -> bool:
    """Whether it has points of its own, which can hold attributes."""
    return isinstance(obj, Object) and obj.type in {"MESH", "POINTCLOUD"}


def is_supported(obj: Any) -> bool:
    """Curves and text have only the points that are drawn. A NURBS surface takes no nodes."""
    return has_points(obj) or (isinstance(obj, Object) and obj.type in {"CURVE", "FONT"})


def has_faces(data: Any) -> bool:
    return len(getattr(data, "polygons", ())) > 0


def attributes_of(obj: Object) -> Any:
    return obj.data.attributes if has_points(obj) else {}
