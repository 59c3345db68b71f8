"""An object's positions, normals, faces and selection as arrays, in Object Mode."""

import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from . import attributes, mode_switch
from .kinds import has_faces, has_points
from .modifiers import display_modifier, result_modifier

_corners: dict[tuple[int, ...], Indices] = {}


@contextmanager
def drawn(obj: Object) -> Iterator[Any]:
    """The object's data as the viewport has it, but for our balls; readable in Edit Mode too."""
    balls = display_modifier.style(obj) in display_modifier.OF_POINTS
    if balls and (result_modifier.holders(obj) or display_modifier.uses(obj)):
        with display_modifier.suspended(obj, with_uses=False), evaluated(obj) as data:
            yield data
    elif balls and not getattr(obj.data, "is_editmode", False):
        yield obj.data
    else:
        with evaluated(obj) as data:
            yield data


@contextmanager
def evaluated(obj: Object) -> Iterator[Any]:
    """The mesh or point cloud at the end of the stack."""
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    if has_points(obj) and not getattr(obj.data, "is_editmode", False):
        yield seen.data
        return
    with ExitStack() as cleanup:
        cleanup.callback(seen.to_mesh_clear)
        if (mesh := seen.to_mesh()) is None:
            mesh = bpy.data.meshes.new(obj.name)
            cleanup.callback(bpy.data.meshes.remove, mesh)
        yield mesh


@contextmanager
def unmodified(obj: Object) -> Iterator[Any]:
    """The object's own data; in Edit Mode, a copy whose attributes can be read."""
    if obj.type != "MESH" or not obj.data.is_editmode:
        yield obj.data
        return
    obj.update_from_editmode()
    try:
        yield obj.to_mesh()
    finally:
        obj.to_mesh_clear()


def local_positions(data: Any) -> Floats:
    if attributes.point_count(data) == 0:
        return np.zeros((0, 3), np.float32)
    if getattr(data, "is_editmode", False):
        return _gathered(data.vertices, "co", np.float32, 3)
    return attributes.read(data, "position")


def matrix(obj: Object) -> Floats:
    return np.array(obj.matrix_world, np.float64)


def to_world(obj: Object, local: Floats) -> Floats:
    return transformed(matrix(obj), local)


def transformed(world: Floats, local: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return local.astype(np.float64) @ world[:3, :3].T + world[:3, 3]


def to_local(obj: Object, points: Floats, world: Floats | None = None) -> Floats:
    world = matrix(obj) if world is None else world
    if np.linalg.matrix_rank(world[:3, :3]) < 3:
        raise InputError(f'"{obj.name}" has a scale of zero. Apply or clear its scale.')
    return (points - world[:3, 3]) @ np.linalg.inv(world[:3, :3]).T


def fingerprint(obj: Object) -> str:
    """A name for its own local positions, to tell later whether they have changed."""
    return fingerprint_of(local_positions(obj.data))


def fingerprint_of(local: Floats) -> str:
    return f"{len(local)}:{zlib.crc32(local.ravel().data):08x}"


def triangles(data: Any) -> Indices:
    if not has_faces(data):
        return np.zeros((0, 3), np.int32)
    if data.is_editmode:
        return _gathered(data.loop_triangles, "vertices", np.int32, 3)
    vertex = attributes.read(data, ".corner_vert")
    return vertex[_triangle_corners(data, vertex)]


def _triangle_corners(data: Any, vertex: Indices) -> Indices:
    """Reading these is half of what a click costs in Blender, so the last mesh's are kept."""
    starts = _gathered(data.polygons, "loop_start", np.int32, 1)
    key = tuple(zlib.crc32(each.ravel().data) for each in (local_positions(data), vertex, starts))
    if key not in _corners:
        _corners.clear()
        _corners[key] = _gathered(data.loop_triangles, "loops", np.int32, 3)
    return _corners[key]


def add_faces(mesh: Any, corners: Indices, sizes: Indices) -> None:
    """Give a mesh of bare vertices faces of these `sizes`, and their edges."""
    mesh.loops.add(len(corners))
    mesh.polygons.add(len(sizes))
    mesh.polygons.foreach_set("loop_start", (np.cumsum(sizes) - sizes).astype(np.int32))
    mesh.loops.foreach_set("vertex_index", corners.astype(np.int32))
    mesh.update(calc_edges=True)


def polygons(data: Any) -> Indices:
    """The face that each of `triangles` was cut from."""
    if not has_faces(data):
        return np.zeros(0, np.int32)
    starts = _gathered(data.polygons, "loop_start", np.int32, 1).ravel()
    return np.arange(len(starts), dtype=np.int32).repeat(
        np.diff(starts, append=len(data.loops)) - 2
    )


def triangle_uvs(data: Any) -> Floats:
    """(m, 3, 2), from the active UV map."""
    corners = _triangle_corners(data, attributes.read(data, ".corner_vert"))
    return attributes.read(data, data.uv_layers.active.name)[corners]


def edges(data: Any) -> Indices:
    if len(getattr(data, "edges", ())) == 0:
        return np.zeros((0, 2), np.int32)
    return attributes.read(data, ".edge_verts")


def open_edges(data: Any) -> Indices:
    """The edges that have one face."""
    if not has_faces(data):
        return np.zeros((0, 2), np.int32)
    faces = np.bincount(attributes.read(data, ".corner_edge"), minlength=len(data.edges))
    return edges(data)[faces == 1]


def on_mirrors(obj: Object, pairs: Indices) -> Mask:
    """Which of these edges, or (n, 1) vertices, lie where a Mirror modifier closes the shape."""
    found = np.zeros(len(pairs), bool)
    for modifier in obj.modifiers:
        if modifier.type == "MIRROR" and modifier.show_viewport:
            about = (modifier.mirror_object or obj).matrix_world.inverted_safe() @ obj.matrix_world
            sides = transformed(np.array(about), local_positions(obj.data))[:, modifier.use_axis[:]]
            # Blender merges a vertex with its image if they are within the threshold.
            found |= (2 * np.abs(sides) <= modifier.merge_threshold)[pairs].all(axis=1).any(axis=1)
    return found


def face_normals(data: Any) -> Floats:
    """Local normals of the vertices; zero where a vertex has no face."""
    normals = _gathered(data.vertex_normals, "vector", np.float32, 3)
    faces = np.bincount(attributes.read(data, ".corner_vert"), minlength=len(normals))
    return normals * (faces > 0)[:, None]


def normals_to_world(world: Floats, normals: Floats) -> Floats:
    """Unit normals, through the cofactor matrix, which exists even for a scale of zero."""
    x, y, z = world[:3, :3].T
    turned = normals @ np.array([np.cross(y, z), np.cross(z, x), np.cross(x, y)])
    lengths = np.linalg.norm(turned, axis=1, keepdims=True)
    outward = -1 if np.dot(x, np.cross(y, z)) < 0 else 1
    return outward * turned / np.where(lengths > 0, lengths, 1)


def selection(obj: Object) -> Mask:
    """The selected points, without hidden ones."""
    if obj.type == "POINTCLOUD":
        return _flags(obj.data, ".selection", absent=True)
    return _flags(obj.data, ".select_vert") & ~_flags(obj.data, ".hide_vert")


def control_points(curve: Any) -> tuple[Floats, Mask]:
    """A curve's local control points, and which are selected. A text has none."""
    splines = () if isinstance(curve, bpy.types.TextCurve) else curve.splines
    places, chosen = [np.zeros((0, 3))], [np.zeros(0, bool)]
    for spline in splines:
        is_bezier = spline.type == "BEZIER"
        listed = spline.bezier_points if is_bezier else spline.points
        places.append(_gathered(listed, "co", np.float32, 3 if is_bezier else 4)[:, :3])
        chosen.append(_gathered(listed, "select" + "_control_point" * is_bezier, bool, 1).ravel())
    return np.concatenate(places), np.concatenate(chosen)


def selected_corners(data: Any) -> Mask:
    """For each face corner, whether its face is selected and visible."""
    select, hide = (_gathered(data.polygons, name, bool, 1).ravel() for name in ("select", "hide"))
    return np.repeat(select & ~hide, _gathered(data.polygons, "loop_total", np.int32, 1).ravel())


def select(obj: Object, chosen: Mask) -> None:
    """Select just the visible points of `chosen`, and the edges and faces between them."""
    data = obj.data
    if obj.type == "POINTCLOUD":
        attributes.write(data, ".selection", "BOOLEAN", chosen)
    else:
        chosen = chosen & ~_flags(data, ".hide_vert")
        if chosen.any():  # edge and face select modes would drop a vertex that is selected alone
            bpy.context.scene.tool_settings.mesh_select_mode = (True, False, False)
        data.vertices.foreach_set("select", chosen)
        if len(data.edges):  # foreach_set on the edges' "select" crashes Blender 5.0
            both = np.asarray(chosen[edges(data)].all(axis=1))
            attributes.write(data, ".select_edge", "BOOLEAN", both, "EDGE")
        if has_faces(data):
            starts = _gathered(data.polygons, "loop_start", np.int32, 1).ravel()
            corners = chosen[attributes.read(data, ".corner_vert")]
            data.polygons.foreach_set("select", np.logical_and.reduceat(corners, starts))
    data.update_tag()


def delete(obj: Object, chosen: Mask) -> None:
    """Delete the `chosen` points, with their edges and faces. The others keep all they have."""
    if obj.type == "POINTCLOUD":
        if "delete" not in dir(bpy.ops.pointcloud):
            raise InputError(
                "This Blender cannot delete points of a point cloud. Use Object > Convert > Mesh."
            )
        select(obj, chosen)
        with mode_switch.edit_mode(obj):
            bpy.ops.pointcloud.delete()
        return
    import bmesh  # the bpy module has it only once bpy is loaded

    mesh = bmesh.new()
    try:
        mesh.from_mesh(obj.data)
        mesh.verts.ensure_lookup_table()
        bmesh.ops.delete(
            mesh, geom=[mesh.verts[i] for i in np.flatnonzero(chosen)], context="VERTS"
        )
        mesh.to_mesh(obj.data)
    finally:
        mesh.free()
    obj.data.update()


def _flags(data: Any, name: str, absent: bool = False) -> Mask:
    if name not in data.attributes:
        return np.full(attributes.point_count(data), absent)
    return attributes.read(data, name) > 0


def _gathered(items: Any, field: str, dtype: Any, width: int) -> Any:
    values = np.empty(len(items) * width, dtype)
    items.foreach_get(field, values)
    return values.reshape(-1, width)
