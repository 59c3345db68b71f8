"""Clean Up on raw scans."""

import bpy
import numpy as np
import pytest
import shapes
from objects import HAS_POINT_CLOUDS, add, guessed, pim, put, read, refused, state

from point_integral import scene
from point_integral.operators.tools import intent

NOISY = np.r_[shapes.noisy_sphere(3000, 0.3), [[0, 0, 1.6], [0.2, 0, 0]]]


def off_sphere(points):
    return np.linalg.norm(points[:3000], axis=1).std()


def test_the_key_is_denoised_and_the_outliers_are_selected():
    obj = add(NOISY)
    obj.location, obj.rotation_euler, obj.scale = (5, 0, 0), (1, 2, 0), (-2, 2, 2)
    for _ in range(2):
        pim.clean_up()
    keys = obj.data.shape_keys.key_blocks
    assert [key.name for key in keys] == ["Basis", "clean"] and keys["clean"].value == 1
    cleaned = np.array([point.co for point in keys["clean"].data])
    assert off_sphere(cleaned) < 0.45 * off_sphere(NOISY)
    assert np.allclose(scene.geometry.local_positions(obj.data), NOISY, atol=1e-6)
    assert np.flatnonzero(scene.geometry.selection(obj)).tolist() == [3000, 3001]
    assert np.flatnonzero(read(obj, "clean_outlier")).tolist() == [3000, 3001]
    assert (read(obj, "clean_normal") * cleaned).sum(1)[:3000].min() > 0.9
    assert np.median(read(obj, "clean_noise")) == pytest.approx(2 * off_sphere(NOISY), rel=0.1)


def test_clean_points_get_no_key_and_side_with_their_own_normals():
    points = shapes.even_sphere(1200)
    obj = add(points)
    put(obj, "normal", points * np.where(np.arange(1200) % 5, -1, 1)[:, None], "FLOAT_VECTOR")
    pim.clean_up()
    assert obj.data.shape_keys is None and not scene.geometry.selection(obj).any()
    assert (read(obj, "clean_normal") * points).sum(1).max() < -0.99


@pytest.mark.skipif(not HAS_POINT_CLOUDS, reason="Needs point cloud objects")
def test_a_point_cloud_gets_the_positions_as_an_attribute():
    add(NOISY)
    bpy.ops.object.convert(target="POINTCLOUD")
    pim.clean_up(output="tidy")
    assert off_sphere(read(bpy.context.object, "tidy_position")) < 0.45 * off_sphere(NOISY)


def test_the_next_tool_does_not_start_from_the_outliers():
    obj = add(NOISY)
    pim.clean_up()
    bpy.context.scene.cursor.location = 1, 0, 0
    pim.log_map(radius=0.3)
    middle = np.linalg.norm(scene.result(obj, "decal") - 0.5, axis=1).argmin()
    assert NOISY[middle, 0] > 0.9
    assert guessed(intent.distance, obj, "OBJECT") == {"source": "CURSOR"}


def test_the_next_solve_goes_by_its_normals():
    rng, side = np.random.default_rng(0), np.repeat([-1.0, 1.0], 2000)
    obj = add(np.c_[rng.random((4000, 2)), 0.008 * side + rng.normal(0, 0.006, 4000)])
    put(obj, "sides", np.outer(side, [0, 0, 1]), "FLOAT_VECTOR")
    pim.clean_up(normals_attribute="sides")
    pim.solve_eigenmodes(count=2)
    # The two sides as one sheet would have pi squared.
    assert scene.eigenvalues(obj, "mode")[1] < 2


@pytest.mark.parametrize("kind", ["MESH", "EDIT", *["POINTCLOUD"] * HAS_POINT_CLOUDS])
def test_deleting_the_outliers_leaves_all_else(kind):
    obj = add(NOISY[::-1])
    put(obj, "own", np.arange(3002.0))
    refused("Run Clean Up first", pim.delete_outliers)
    if kind == "POINTCLOUD":
        bpy.ops.object.convert(target=kind)
    pim.clean_up()
    if kind == "EDIT":
        bpy.ops.object.mode_set(mode=kind)
    for _ in range(2):
        pim.delete_outliers()
    assert (obj.mode == "EDIT") == (kind == "EDIT")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(scene.points(obj), NOISY[::-1][2:], atol=1e-6)
    assert np.array_equal(read(obj, "own"), np.arange(2, 3002))
    assert not scene.has_moved(obj, "clean_normal")
    if kind != "POINTCLOUD":
        cleaned = np.array([point.co for point in obj.data.shape_keys.key_blocks["clean"].data])
        assert off_sphere(cleaned) < 0.45 * off_sphere(NOISY)
    pim.clean_up()


def test_check_points_can_estimate_the_error():
    obj = add(shapes.random_sphere(2000))
    pim.check_points(estimate=True)
    (found,) = (finding for finding in scene.findings(obj) if finding.key == "error")
    assert "likely off by about 0." in found.message and not found.problem
    pim.select_finding(key="error")
    assert scene.geometry.selection(obj).sum() == len(found.indices) > 0


def test_refusals_change_nothing():
    obj = add(NOISY)
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="clean")
    before = state(obj)
    refused("already has data", pim.clean_up)
    refused("surface", pim.clean_up, output="other", dimension="CURVE")
    assert state(obj) == before
