"""What an object is, told without NumPy, so that a panel can ask while it draws."""

from typing import Any

from bpy.types import Object


def is_supported(obj: Any) -> bool:
    return isinstance(obj, Object) and obj.type in {"MESH", "POINTCLOUD"}


def has_faces(data: Any) -> bool:
    return len(getattr(data, "polygons", ())) > 0
