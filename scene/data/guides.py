"""What the user has laid out for a tool to follow: a curve's lines, and an order of picking."""

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.fields import contours
from ...core.support.arrays import Floats, Indices
from . import evaluation, geometry, kinds
from .modifiers import stack


def lines(obj: Object) -> list[Floats]:
    """The middle lines of a curve, a text or a mesh of edges, in the world.

    A closed one ends where it starts.
    """
    if (
        obj.type not in ("CURVE", "FONT", "MESH")
        or obj.type == "MESH"
        and kinds.has_faces(obj.data)
    ):
        raise InputError(f'"{obj.name}" is no curve. Choose a curve, or a mesh of edges alone.')
    with evaluation.copy_of(obj, stack.visible(obj)) as copy:
        bare = copy.data = obj.data.copy()
        try:
            if obj.type != "MESH":
                bare.bevel_depth, bare.extrude, bare.bevel_mode = 0, 0, "ROUND"
                if bare.dimensions == "2D":
                    bare.fill_mode = "NONE"
            with geometry.evaluated(copy) as data:
                segments = geometry.to_world(copy, geometry.local_positions(data))[
                    geometry.edges(data)
                ]
        finally:
            copy.data = obj.data
            bpy.data.batch_remove([bare, *filter(None, [getattr(bare, "shape_keys", None)])])
    found = contours.chains(segments) if len(segments) else []
    return [np.vstack([line, line[:1]]) if closed else line for line, closed in found]


def picking_order(obj: Object) -> Indices:
    """The vertices of a mesh in Object Mode that were selected one by one, the first first."""
    import bmesh  # the bpy module has it only once bpy is loaded

    mesh = bmesh.new()
    try:
        mesh.from_mesh(obj.data)
        picked = [each for each in mesh.select_history if isinstance(each, bmesh.types.BMVert)]
        return np.array([vertex.index for vertex in picked], np.intp)
    finally:
        mesh.free()
