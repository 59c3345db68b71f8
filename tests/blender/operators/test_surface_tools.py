"""Place Decal, Comb Directions, Measure Curvature, Match Shapes and Carry Across."""

import bpy
import numpy as np
import pytest
import shapes
from creature import creature
from objects import activate, add, mark, pim, put, read, refused, select
from scipy.spatial import ConvexHull

from point_integral import scene
from point_integral.scene.data import attributes

GRID = shapes.grid(21)


def hull(rays):
    """Triangles of points on the unit sphere, facing out."""
    faces = ConvexHull(rays).simplices
    inward = np.linalg.det(rays[faces]) < 0
    return np.where(inward[:, None], faces[:, ::-1], faces)


@pytest.mark.parametrize("fill", [False, True])
@pytest.mark.parametrize("side", [1, -1])
def test_a_decal_is_upright_and_unmirrored_from_the_faces_side(side, fill):
    obj = add(GRID.points, GRID.simplices)
    if scene.geometry.face_normals(obj.data)[:, 2].mean() * side < 0:
        obj.data.flip_normals()
    bpy.context.scene.cursor.location = 0.5, 0.5, 1
    pim.log_map(radius=0.25, fill_faces=fill)
    exact = 0.5 + (GRID.points[:, :2] - 0.5) * [2 * side, 2]
    assert np.abs(scene.result(obj, "decal") - exact).max() < 1e-3
    corners = attributes.read(obj.data, ".corner_vert")
    assert np.abs(attributes.read(obj.data, "decal_uv") - exact[corners]).max() < 1e-3
    assert obj.data.uv_layers.keys() == ["decal_uv"]


def test_a_decal_turns_and_spares_a_uv_map_that_was_edited():
    obj = add(GRID.points, GRID.simplices)
    select(obj, np.flatnonzero(np.abs(GRID.points[:, :2] - 0.5).max(axis=1) < 0.11))
    pim.log_map(radius=0.5)
    upright = scene.result(obj, "decal")
    pim.log_map(radius=0.5, turn=np.pi / 2)
    assert np.allclose(
        scene.result(obj, "decal"), np.c_[upright[:, 1], 1 - upright[:, 0]], atol=1e-4
    )
    obj.data.uv_layers["decal_uv"].uv[0].vector = 7, 7
    refused("has been changed", pim.log_map)
    refused("radius is -1", pim.log_map, radius=-1)


def test_a_decal_shows_once_on_a_ball_and_warns_if_it_wraps():
    rays = shapes.even_sphere(1500)
    obj = add(rays, hull(rays))
    bpy.context.scene.cursor.location = 1, 0, 0
    pim.log_map(radius=0.5)
    uv = attributes.read(obj.data, "decal_uv").reshape(-1, 3, 2)
    covers = ((uv.min(axis=1) < 1) & (uv.max(axis=1) > 0)).all(axis=1)
    assert rays[hull(rays)[covers], 0].min() > 0.5
    assert not scene.details(obj, "decal")["warnings"]
    pim.log_map(radius=3)
    assert "stretched" in scene.details(obj, "decal")["warnings"][0]


def test_an_empty_combs_in_the_objects_own_space():
    obj = add(GRID.points)
    obj.rotation_euler.z = np.pi / 2
    refused("straight out", pim.transport)
    refused("no empty", pim.transport, source="EMPTIES")
    empty = bpy.data.objects.new("Arrow", None)
    bpy.context.collection.objects.link(empty)
    empty.rotation_euler.y = 1.0
    empty.select_set(True)
    pim.transport()
    assert np.allclose(scene.result(obj, "direction"), [0, -1, 0], atol=1e-4)


@pytest.mark.parametrize("fill", [False, True])
def test_chains_of_edges_all_run_towards_the_axis(fill):
    obj = add(GRID.points, GRID.simplices)
    select(obj, np.flatnonzero(np.isin(np.round(GRID.points[:, 1], 3), [0.2, 0.8])))
    pim.transport(axis="MINUS_X", fill_faces=fill)
    assert np.allclose(scene.result(obj, "direction"), [-1, 0, 0], atol=1e-3)


def test_a_loop_of_edges_runs_round_and_an_attribute_gives_vectors():
    disk = shapes.disk(0)
    obj = add(disk.points, disk.simplices)
    select(obj, disk.border)
    pim.transport()
    around = np.cross([0, 0, 1], scene.points(obj))
    assert (scene.result(obj, "direction") * around).sum(axis=1)[disk.border].min() > 0.99
    put(
        obj,
        "hint",
        np.eye(len(around), 3, 1) * (np.arange(len(around)) == 0)[:, None] * 2,
        "FLOAT_VECTOR",
    )
    pim.transport(vectors="hint")
    assert np.allclose(scene.result(obj, "direction"), [0, 2, 0], atol=1e-3)


def test_curvature_of_a_dome_and_of_its_inside():
    rays = shapes.even_sphere(1500)
    rays = rays[rays[:, 2] > 0.2]
    obj = add(2 * rays)
    pim.curvature()
    assert np.allclose(read(obj, "curvature"), 0.5, atol=0.02)
    assert "outside is a guess" in scene.details(obj, "curvature")["notes"][-1]
    put(obj, "normal", -rays, "FLOAT_VECTOR")
    pim.curvature(kind="PRINCIPAL")
    assert np.allclose([read(obj, "curvature_max"), read(obj, "curvature_min")], -0.5, atol=0.03)
    pim.curvature(kind="GAUSSIAN", scale=0.3)
    assert np.allclose(read(obj, "curvature"), 0.25, atol=0.02)


def test_flat_faces_with_samples_bend_like_what_they_stand_for():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2)
    pim.curvature(fill_faces=True, use_normals=True)
    assert np.allclose(read(bpy.context.object, "curvature"), 1, atol=0.15)


def test_the_default_cube_takes_a_decal_and_directions_with_no_option_set():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    bpy.context.scene.cursor.location = 0, -1, 0
    front, (x, _, z) = scene.points(obj)[:, 1] < 0, scene.points(obj).T
    pim.log_map(radius=2)
    assert np.abs(scene.result(obj, "decal") - (0.5 + np.c_[x, z] / 4))[front].max() < 0.03
    pim.transport()
    assert scene.result(obj, "direction")[front, 2].min() > 0.5


def test_a_coarse_mesh_bends_like_what_it_stands_for_with_no_option_set():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.5, depth=4, end_fill_type="NOTHING")
    pim.curvature()
    assert np.allclose(read(bpy.context.object, "curvature"), 1, atol=0.15)


def posed_pair(count):
    """A painted mesh, and bare points of another pose with the colors that they should get."""
    (rest, _, tips), (bent, home, bent_tips) = creature(count), creature(1000, 0.5)
    first = add(rest, hull(shapes.even_sphere(count)))
    put(first, "paint", np.c_[rest / 6 + 0.5, np.ones(count)], "FLOAT_COLOR")
    put(first, "arm", rest[:, 0] > 1.5, "BOOLEAN")
    first.vertex_groups.new(name="Top").add(np.flatnonzero(rest[:, 2] > 0).tolist(), 1, "ADD")
    second = add(bent)
    for obj, places in ((first, tips), (second, bent_tips)):
        activate(obj)
        for number, place in enumerate(places):
            mark(obj, f"Tip {number}", [place])
    return first, second, home


@pytest.mark.parametrize(("count", "options"), [(1200, {}), (400, {"fill_faces": True})])
def test_colors_and_groups_are_carried_to_another_pose(count, options):
    first, second, home = posed_pair(count)
    refused("Run Match Shapes first", pim.carry_across)
    activate(first)
    pim.set_options(**options)
    activate(second)
    pim.match_shapes(carry=True)
    details = scene.details(second, "match")
    assert details["quality"] > 0.95
    assert len(details["landmarks"]) == 5
    assert np.linalg.norm((read(second, "paint")[:, :3] - 0.5) * 6 - home, axis=1).mean() < 0.11
    assert np.mean((read(second, "Top") > 0.5) == (home[:, 2] > 0)) > 0.96
    pim.carry_across(names="arm", output="limb")
    assert np.mean(read(second, "limb") == (home[:, 0] > 1.5)) > 0.98

    put(first, "mine", np.ones(count))
    put(second, "mine", np.zeros(len(home)))
    pim.carry_across()
    assert not read(second, "mine").any()
    refused("name of other data", pim.carry_across, names="Top, mine")
    first.data.vertices[0].co.x += 1
    refused("edited since", pim.carry_across)
    refused('no points in .* "Nose"', pim.match_shapes, landmarks="Nose")
    refused("no other shape", pim.match_shapes, other="Nobody")


def test_a_match_that_fits_warns_only_of_what_is_still_in_doubt():
    for place in (4, 0):
        bpy.ops.mesh.primitive_monkey_add(location=(place, 0, 0))
    pim.match_shapes(fill_faces=False)
    details = scene.details(bpy.context.object, "match")
    assert details["quality"] > 0.93 and details["warning_keys"] == ["unguided"]
    assert any(note.startswith('"Suzanne":') for note in details["notes"])
