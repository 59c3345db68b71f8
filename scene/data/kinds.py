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


def point_floats(obj: Object) -> set[str]:
    """The names of the attributes with one real number for each point."""
    listed = attributes_of(obj).values()
    return {each.name for each in listed if (each.domain, each.data_type) == ("POINT", "FLOAT")}


def has_splats(obj: Any) -> bool:
    """Whether its points are Gaussian splats."""
    needed = {"f_dc_0", "opacity", "scale_0", "scale_1", *(f"rot_{k}" for k in range(4))}
    return has_points(obj) and (draws_splats(obj) or needed <= point_floats(obj))


def draws_splats(obj: Object) -> bool:
    """Whether it is a point cloud that Blender itself takes as splats, as it can from 5.3."""
    return getattr(obj.data, "type", "") == "GAUSSIAN_SPLAT" and "rotation" in obj.data.attributes
