"""Deform, Flatten and Fair, as operators and as tasks of the command."""

import json

import bpy
import numpy as np
import pytest
import shapes
from objects import HAS_POINT_CLOUDS, activate, add, mark, pim, put, read, refused, select, state
from scipy.spatial.transform import Rotation

from point_integral import cli, core, scene
from point_integral.scene.data import evaluation
from point_integral.scene.data.modifiers import stack
from point_integral.scene.stored.handles import Rig

GRID = shapes.grid(25, 9, (2.0, 0.6))
POINTS = GRID.points
LEFT, RIGHT = POINTS[:, 0] < 0.1, POINTS[:, 0] > 1.9
QUARTER = Rotation.from_euler("y", -90, degrees=True)
KINDS = [
    "points",
    "mesh",
    pytest.param("cloud", marks=pytest.mark.skipif(not HAS_POINT_CLOUDS, reason="4.5")),
]


def strip(kind="points"):
    obj = add(POINTS, GRID.simplices if kind == "mesh" else ())
    put(obj, "normal", 0 * POINTS + [0, 0, 1], "FLOAT_VECTOR")
    if kind == "cloud":
        bpy.ops.object.convert(target="POINTCLOUD")
    mark(obj, "Left", LEFT)
    mark(obj, "Right", RIGHT)
    return obj


def drawn(obj):
    bpy.context.view_layer.update()
    return scene.geometry.to_world(obj, evaluation.positions(obj, stack.visible(obj)))


def handle(obj, name):
    return Rig.of(obj).empties[name]


def turned(points):
    """Where the right handle takes them, moved by (-0.7, 0, 1.2) and turned by a quarter."""
    centre = POINTS[RIGHT].mean(axis=0)
    return QUARTER.apply(points - centre) + centre + [-0.7, 0, 1.2]


POSE = {"move": "Right: -0.7 0 1.2", "turn": "Right: 0, -90, 0"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_pose_loses_nothing_until_it_is_applied(kind):
    obj = strip(kind)
    before = state(obj)
    pim.deform(**POSE)
    posed = drawn(obj)
    np.testing.assert_allclose(posed[RIGHT], turned(POINTS[RIGHT]), atol=1e-5)
    np.testing.assert_allclose(posed[LEFT], POINTS[LEFT], atol=1e-5)
    steps = np.linalg.norm(np.diff(posed.reshape(9, 25, 3), axis=1), axis=2)
    np.testing.assert_allclose(steps, 2 / 24, rtol=0.03)
    np.testing.assert_allclose(scene.points(obj), POINTS, atol=1e-6)
    normals = read(obj, "Deform_normal")
    assert np.abs(normals[RIGHT] - [-1, 0, 0]).max() < 1e-4
    pim.remove_deform()
    assert state(obj) | {"settings": 0} == before | {"settings": 0}

    pim.deform(**POSE)
    activate(handle(obj, "Right"))
    pim.apply_deform()
    assert list(bpy.data.objects) == [obj] == [bpy.context.object] and not obj.modifiers
    np.testing.assert_allclose(scene.points(obj), posed, atol=1e-5)
    np.testing.assert_allclose(read(obj, "normal"), normals, atol=1e-5)


def test_objects_bend_as_one_wherever_they_are_and_after_opening_the_file(tmp_path):
    obj, patch = strip("mesh"), POINTS[abs(POINTS[:, 0] - 1) < 0.3] + [0, 0, 0.03]
    small = shapes.grid(7, 9)
    loose = add(Rotation.from_euler("z", -1).apply(patch - 1) / 2, small.simplices)
    loose.location, loose.rotation_euler, loose.scale = (1, 1, 1), (0, 0, 1), (2, 2, 2)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    pim.deform(objects="SELECTED", **POSE)
    posed = drawn(loose)
    gaps = np.linalg.norm(posed - drawn(obj)[abs(POINTS[:, 0] - 1) < 0.3], axis=1)
    np.testing.assert_allclose(gaps, 0.03, atol=0.012)
    pim.reset_handles()
    pim.update_deform()
    np.testing.assert_allclose(drawn(loose), patch, atol=1e-5)

    obj.name, loose.name = "A", "B"
    obj.location.z, loose.location.z = 5, 6
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    right = handle(bpy.data.objects["B"], "Right")
    right.location, right.rotation_euler = (-0.7, 0, 1.2), (0, -np.pi / 2, 0)
    pim.update_deform()
    np.testing.assert_allclose(drawn(bpy.data.objects["B"]), posed + [0, 0, 5], atol=1e-4)


def test_handles_are_added_to_a_pose_and_a_deleted_one_lets_go():
    obj = add(POINTS)
    select(obj, LEFT | RIGHT)
    pim.deform(source="SELECTION", move="Handle 2: 0 0 0.5")
    posed = drawn(obj)
    select(obj, RIGHT | (abs(POINTS[:, 0] - 1) < 0.1))
    pim.deform(source="SELECTION")
    assert len(Rig.of(obj).empties) == 3 and np.abs(drawn(obj) - posed).max() < 0.02
    for name in ("Handle 1", "Handle 3"):
        bpy.data.objects.remove(handle(obj, name))
    pim.update_deform()
    np.testing.assert_allclose(drawn(obj), POINTS + [0, 0, 0.5], atol=1e-4)
    pim.remove_result()
    pim.deform(source="SELECTION")
    assert np.array_equal(drawn(obj), scene.points(obj))


@pytest.mark.parametrize("kind", ["points", KINDS[-1]])
def test_keyframed_handles_are_baked_and_freed(kind):
    obj = strip(kind)
    pim.deform()
    refused("No handle moves", pim.bake_deform, end=3)
    right, expected = handle(obj, "Right"), {}
    for frame, height in ((1, 0), (5, 1)):
        right.location.z = height
        right.keyframe_insert("location", frame=frame)
    for frame in (5, 3, 1):
        bpy.context.scene.frame_set(frame)
        pim.update_deform()
        expected[frame] = drawn(obj)
    expected[4], expected[9] = (expected[3] + expected[5]) / 2, expected[5]
    before = state(obj)
    pim.bake_deform(start=1, end=5, step=2)
    for frame, points in expected.items():
        bpy.context.scene.frame_set(frame)
        np.testing.assert_allclose(drawn(obj), points, atol=1e-4)
    refused("Free Bake", pim.deform)
    pim.free_deform_bake()
    assert state(obj) | {"settings": 0} == before | {"settings": 0}


def test_bad_input_changes_nothing():
    obj = add(POINTS)
    refused("nothing to hold", pim.deform)
    refused("No points are selected", pim.fair)
    refused("no loop", pim.flatten, pin="CIRCLE")
    mark(obj, "Left", LEFT)
    refused("three numbers", pim.deform, move="Left: 1 2")
    refused('no handle "Top"', pim.deform, move="Top: 1 2 3")
    refused("stiffness", pim.deform, stiffness=-1)
    obj.shape_key_add(name="Basis"), obj.shape_key_add(name="Deform")
    refused("already has data", pim.deform)
    pim.deform(output="Bend")
    refused("key of its handles", pim.fair, output="Bend")
    obj.data.shape_keys.key_blocks["Bend"].name = "Mine"
    refused("renamed", pim.update_deform)
    pim.remove_deform()
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Deform", "Mine"]
    add(shapes.even_sphere(500))
    refused("closed.*Select a part", pim.flatten)


def wrapped():
    """`POINTS` round a cylinder about z, with faces that look outwards."""
    x, y, _ = POINTS.T
    return np.c_[np.cos(x), np.sin(x), y]


def test_a_uv_map_is_true_to_size_and_never_mirrored():
    for faces, side in ((GRID.simplices, 1), (GRID.simplices[:, ::-1], -1)):
        obj = add(wrapped(), faces)
        pim.flatten()
        exact = POINTS[:, :2] * [side, 1] + [1 - side, 0]
        uv = scene.attributes.read(obj.data, "flat_uv")
        np.testing.assert_allclose(uv, exact[faces.ravel()], atol=0.01)
        assert np.abs(scene.result(obj, "flat_stretch")).max() < 0.02
    pim.flatten(flip=True, fit=True)
    np.testing.assert_allclose(scene.result(obj, "flat"), POINTS[:, :2] / 2, atol=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_selected_part_becomes_a_flat_copy_or_a_key(kind):
    obj, part = add(wrapped(), GRID.simplices if kind == "mesh" else ()), POINTS[:, 0] < 1.01
    put(obj, "paint", POINTS[:, 0])
    if kind == "cloud":
        bpy.ops.object.convert(target="POINTCLOUD")
    select(obj, part)
    pim.show_points()
    pim.flatten(make="COPY")
    pim.remove_display()
    copy = bpy.data.objects["Shape flat"]
    assert scene.display.style(copy) == "BALLS"
    assert np.ptp(scene.points(copy), axis=0) == pytest.approx([1, 0.6, 0], abs=0.01)
    assert np.array_equal(read(copy, "paint"), read(obj, "paint")[part]) and not scene.results(copy)
    for _ in range(2):
        pim.flatten(make="SHAPE_KEY", positions="REST")
    laid = drawn(obj)
    assert np.linalg.svd(laid[part] - laid[part].mean(axis=0))[1][2] < 1e-4
    assert np.abs(laid - wrapped()).max() < 0.1 and np.allclose(
        laid[~part], wrapped()[~part], atol=1e-6
    )


def test_scars_are_faired_one_after_the_other_and_weights_are_smooth():
    points, scars = POINTS.copy(), [4 * 25 + 6, 4 * 25 + 18]
    points[scars, 2] = 0.04
    obj = add(points, GRID.simplices)
    for scar in scars:
        select(obj, np.linalg.norm(POINTS - POINTS[scar], axis=1) < 0.13)
        pim.fair()
    assert np.abs(drawn(obj)[:, 2]).max() < 1e-3 < scene.points(obj)[:, 2].max()
    pim.fair(apply=True)
    assert np.abs(scene.points(obj)[:, 2]).max() < 1e-3 and obj.data.shape_keys is None

    obj, t = strip(), ((POINTS[:, 0] - 1 / 12) / (22 / 12)).clip(0, 1)
    pim.harmonic_weights(smooth=True)
    np.testing.assert_allclose(read(obj, "weight_Right"), t * t * (3 - 2 * t), atol=0.04)
    put(obj, "ramp", 1.0 * RIGHT)
    select(obj, LEFT | RIGHT)
    pim.fill_in(attribute="ramp", source="SELECTION", smooth=True)
    np.testing.assert_allclose(read(obj, "ramp_filled"), t * t * (3 - 2 * t), atol=0.04)


def test_the_command_poses_splats_for_a_viewer_and_flattens_and_fairs(tmp_path, monkeypatch, capfd):
    def run(*words):
        capfd.readouterr()
        assert cli.main([*words, "--json"]) == 0
        return json.loads(capfd.readouterr().out)["files"][0]

    monkeypatch.chdir(tmp_path)
    groups = {
        "f_dc_": range(3),
        "f_rest_": range(9),
        "opacity": [""],
        "scale_": range(3),
        "rot_": range(4),
    }
    names = ["x", "y", "z", "nx", "ny", "nz", *(f"{a}{b}" for a in groups for b in groups[a])]
    rows = np.zeros((len(POINTS), len(names)), "<f4")
    rows[:, :3], rows[:, names.index("rot_0")], rows[:, names.index("f_rest_1")] = POINTS, 1, 1
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(rows)}\n"
    header += "".join(f"property float {name}\n" for name in names) + "end_header\n"
    (tmp_path / "in.ply").write_bytes(header.encode() + rows.tobytes())
    posing = ["deform", "in.ply", "--mark", "Left", "x < 0.1", "--mark", "Right", "x > 1.9"]
    posing += ["--move", POSE["move"], "--turn", POSE["turn"]]
    run(*posing, "-o", "applied.ply")
    run(*posing, "-o", "live.ply", "-o", "live.blend")
    assert Rig.of(bpy.context.object) is not None
    bpy.ops.wm.ply_import(filepath="in.ply")  # from Blender 5.3, as splats that it draws
    mark(obj := bpy.context.object, "Left", LEFT), mark(obj, "Right", RIGHT)
    pim.deform(**POSE)
    if obj.type == "POINTCLOUD":
        with scene.geometry.evaluated(obj) as data:
            w, *vector = data.attributes["rotation"].data[-1].value
            assert (Rotation.from_quat([*vector, w]) * QUARTER.inv()).magnitude() < 1e-4
    pim.apply_deform()
    pim.export_splats(filepath="blender.ply")
    for name in ("applied.ply", "live.ply", "blender.ply"):
        assert (tmp_path / name).read_bytes().startswith(header.encode())
        cloud = core.read_cloud(name)
        np.testing.assert_allclose(cloud.points[RIGHT], turned(POINTS[RIGHT]), atol=1e-5)
        found = np.column_stack([cloud.attributes[f"rot_{k}"] for k in (1, 2, 3, 0)])
        assert (Rotation.from_quat(found[RIGHT]) * QUARTER.inv()).magnitude().max() < 1e-4
        assert max(np.abs(cloud.attributes[k]).max() for k in ("opacity", "scale_1")) < 0.02
        # What was brightest towards z is now so towards -x.
        np.testing.assert_allclose(cloud.attributes["f_rest_2"][RIGHT], 1, atol=1e-4)
    flat = run("flatten", "applied.ply")["results"]["flat"]
    assert sorted([flat["width"], flat["height"]]) == pytest.approx([0.6, 2], abs=0.04)
    run("fair", "applied.ply", "--select", "abs(z - 0.4) < 0.1", "-o", "fair.csv")
