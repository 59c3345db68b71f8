"""An author's color layers keep their places in Blender's exports, and many groups stay cheap."""

import re

import bpy
import numpy as np
import pytest
import rigged
from objects import pim, select

from point_integral import scene
from point_integral.core.files import gltf

BYTES, FLOATS = ("BYTE_COLOR", "CORNER"), ("FLOAT_COLOR", "CORNER")
POINTS = "FLOAT_COLOR", "POINT"


def exported(folder):
    """The first vertex's colors in glTF, and the names of the layers in FBX, in their order."""
    bpy.ops.export_scene.gltf(filepath=str(folder / "a.glb"))
    bpy.ops.export_scene.fbx(filepath=str(folder / "a.fbx"))
    file = gltf.read(folder / "a.glb")
    named = sorted(next(file.primitives())["attributes"].items())
    colors = [file.in_place(index)[0].tolist() for name, index in named if "COLOR" in name]
    return colors, re.findall(rb"Paint\d|u_color", (folder / "a.fbx").read_bytes())


@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("kinds", [(BYTES, BYTES), (FLOATS, POINTS), (POINTS, POINTS)])
def test_a_preview_comes_after_the_author_s_layers(tmp_path, kinds, held):
    bpy.ops.mesh.primitive_uv_sphere_add()
    if held:
        bpy.context.object.modifiers.new("Subdivision", "SUBSURF")
    layers = bpy.context.object.data.color_attributes
    for number, kind in enumerate(kinds):
        layer = layers.new(f"Paint{number}", *kind)
        layer.data.foreach_set("color", np.tile([1 - number, number, 0, 1.0], len(layer.data)))
    layers.active_color_name = layers.default_color_name = "Paint0"
    before = exported(tmp_path)
    for source in "zx":
        pim.solve_poisson(source=source, show=True, positions="REST")
    assert [now[: len(old)] for now, old in zip(exported(tmp_path), before)] == list(before)
    assert layers.active_color_name == "u_color" and len(layers) == 3 - held
    pim.remove_result()
    assert exported(tmp_path) == before


def test_blend_weights_of_many_handles_grow_linearly():
    """Its time goes by the evaluations of the mesh, and by the groups that each vertex is in."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=29, y_subdivisions=29)
    obj, handles = bpy.context.object, np.zeros((30, 30), bool)
    handles[1::3, 1::3] = True
    select(obj, handles.ravel())
    pim.harmonic_weights(source="SELECTION")
    updates = []
    bpy.app.handlers.depsgraph_update_post.append(count := lambda *_: updates.append(1))
    try:
        pim.harmonic_weights(source="SELECTION")
    finally:
        bpy.app.handlers.depsgraph_update_post.remove(count)
    weights = rigged.weights([obj], obj.vertex_groups.keys())
    assert weights.shape[1] == 100 and len(updates) < 20 and (weights > 0).sum(1).max() <= 48
    assert np.abs(weights.sum(1) - 1).max() < 1e-5
    assert np.abs(weights - scene.result(obj, "weight")).max() < 0.01
