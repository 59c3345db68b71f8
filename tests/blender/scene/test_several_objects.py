"""Several objects are one shape."""

import json

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from objects import add, pim, read, refused, select
from staged import SEEN, choose, sleeve, three_sleeves, whole_state

from point_integral import cli, scene
from point_integral.scene.data import session


def height(obj):
    return scene.points(obj)[:, 2] / 3


def entry(obj, name="u"):
    return obj.data.point_integral.results[name]


@pytest.fixture
def tube():
    found = three_sleeves()
    pim.solve_poisson(show=True, **SEEN)
    return found


def test_each_gets_its_share_in_one_range(tube):
    for obj in tube:
        assert np.abs(scene.result(obj, "u") - height(obj)).max() < 0.01
        assert (entry(obj).low, entry(obj).high) == (0, 1)
        assert obj.data.color_attributes.active_color_name == "u_color"
        assert not scene.details(obj, "u")["warnings"]
    meeting = read(tube[0], "u_color")[height(tube[0]).argmax()], read(tube[1], "u_color")[0]
    assert np.allclose(*meeting, atol=0.01)
    entry(tube[0]).colormap = "MAGMA"
    assert entry(tube[2]).colormap == "MAGMA" and read(tube[2], "u_color")[-1, 0] > 0.9


def test_the_seams_can_be_selected(tube):
    assert any("join" in note for note in scene.details(tube[0], "u")["notes"])
    pim.select_finding(key="joined")
    z = np.concatenate([3 * height(obj)[scene.geometry.selection(obj)] for obj in tube])
    assert len(z) > 30 and np.abs(z - z.round()).max() < 0.1 and set(z.round()) == {1, 2}


def test_one_member_stands_for_all_afterwards(tube):
    tube[1].name = "Renamed"
    choose(tube[2])
    pim.set_condition(value="2")
    pim.solve_poisson()
    pim.smooth_attribute(distance=0.05)
    pim.to_vertex_group(result="u")
    for obj in tube:
        assert np.abs(scene.result(obj, "u") - 2 * height(obj)).max() < 0.02
        assert np.abs(scene.result(obj, "u_smooth") - 2 * height(obj)).max() < 0.05
        assert np.abs(read(obj, "u_weight") - height(obj)).max() < 0.01
    pim.contours_to_curves(result="u", count=4, name="Lines")
    heights = [spline.points[0].co.z for spline in bpy.data.curves["Lines"].splines]
    assert np.allclose(sorted(heights), [0.6, 1.2, 1.8, 2.4], atol=0.03)
    pim.solve_poisson(objects="ACTIVE")
    assert np.allclose(scene.result(tube[2], "u"), 2) and scene.has_moved(tube[0], "u")


def test_removing_it_leaves_all_as_they_were():
    tube = three_sleeves()
    before = whole_state()
    pim.solve_poisson(show=True, **SEEN)
    choose(tube[0])
    pim.remove_result()
    assert whole_state() == before


def test_a_duplicate_is_no_member(tube):
    choose(tube[1])
    bpy.ops.object.duplicate()
    pim.remove_result()
    assert all(scene.results(obj) == ["u"] and not scene.has_moved(obj, "u") for obj in tube)


def test_a_refusal_on_one_changes_none():
    tube = three_sleeves()
    tube[2].vertex_groups.new(name="weight_High")
    before = whole_state()
    refused('"C" already has data named', pim.harmonic_weights, **SEEN)
    assert whole_state() == before


@pytest.mark.parametrize(
    "solve, moved, turned",
    [
        (lambda: pim.solve_poisson(**SEEN), False, False),
        (lambda: pim.solve_poisson(source="x", **SEEN), True, True),
        (lambda: (pim.solve_poisson(output="v", **SEEN), pim.gradient(output="u")), False, True),
    ],
)
def test_moving_the_whole_flags_only_what_depends_on_it(solve, moved, turned):
    tube = three_sleeves()
    solve()
    whole = bpy.data.objects.new("Whole", None)
    for obj in tube:
        obj.parent = whole
    whole.location = (30, -4, 5)
    assert scene.has_moved(tube[0], "u") == moved
    whole.rotation_euler = (1, 2, 3)
    assert scene.has_moved(tube[0], "u") == turned
    tube[2].location.x += 0.01
    assert scene.has_moved(tube[0], "u")


def test_a_mark_across_objects_is_one_boundary():
    left, right = sleeve(0, 1, "Left"), sleeve(0, 1, "Right")
    right.location.x = 2
    for obj in (left, right):
        select(obj, height(obj) == 0)
    choose(left, right)
    pim.mark_boundary(name="Soles", objects="SELECTED")
    left.data.point_integral.boundaries[0].value.number = 3
    pim.rename_boundary(name="Floor")
    pim.solve_poisson(source="0", **SEEN)
    assert np.allclose(scene.result(right, "u"), 3) and list(scene.boundaries(right)) == ["Floor"]
    pim.geodesic_distance(source="BOUNDARY", **SEEN)
    assert np.abs(scene.result(right, "distance") - 3 * height(right)).max() < 0.02
    pim.remove_boundary()
    assert not scene.boundaries(right)


def test_an_untouched_selection_of_everything_is_no_source():
    tube = three_sleeves()
    select(tube[1], slice(None)), select(tube[2], [])
    pim.geodesic_distance(source="SELECTION", **SEEN)
    assert np.abs(scene.result(tube[2], "distance") - 3 * height(tube[2])).max() < 0.05


def test_objects_that_share_a_mesh_get_their_own_values():
    low, middle, high = three_sleeves()
    twin = middle.copy()
    bpy.context.collection.objects.link(twin)
    twin.location.z, high.location.z = 1, 1
    choose(middle, twin, low, high)
    before = whole_state()
    pim.solve_poisson(show=True, **SEEN)
    for obj in (middle, twin):
        assert np.abs(scene.result(obj, "u") - 0.75 * height(obj)).max() < 0.01
    assert not scene.has_moved(twin, "u")
    pim.remove_result()
    assert whole_state() == before


def test_directions_are_in_each_members_own_space(tube):
    tube[2].data.transform(turn := Matrix.Rotation(1, 4, "X"))
    tube[2].matrix_world = turn.inverted()
    bpy.context.scene.cursor.location = (0.3, 0, 0.5)
    pim.transport(source="CURSOR", **SEEN)
    for obj in tube:
        world = scene.result(obj, "direction") @ np.array(obj.matrix_world)[:3, :3].T
        assert np.median(world[:, 2]) > 0.98


def test_what_is_left_out_is_named():
    tube = three_sleeves()
    pim.solve_poisson(source="0", output="alone")
    assert 'left out "A" and "C"' in scene.details(tube[1], "alone")["warnings"][-1]
    guide = add([[0, 0, 0], [1, 1, 1]], edges=[[0, 1]])
    choose(*tube, guide)
    pim.solve_poisson(**SEEN)
    assert '"Shape" was left out, as it has no faces' in session.warnings[0]


def test_the_api_and_the_export_take_them_all(tube, tmp_path):
    points = scene.points(tube[1], objects="SELECTED")
    assert np.array_equal(points, np.vstack([scene.points(obj) for obj in tube]))
    assert len(scene.manifold(tube[1], objects="SELECTED").points) == len(points)
    choose(tube[0])
    pim.export_results(filepath=str(tmp_path / "all.npz"))
    with np.load(tmp_path / "all.npz") as file:
        assert np.abs(file["u"] - file["points"][:, 2] / 3).max() < 0.01
        assert np.array_equal(file["object"], np.digitize(file["points"][:, 2], [1.005, 2.005]))


def test_each_member_with_a_uv_map_is_baked(tube):
    for obj in tube[1:]:
        uv = scene.points(obj)[scene.attributes.read(obj.data, ".corner_vert")][:, ::2] % 1
        obj.data.uv_layers.new().data.foreach_set("uv", uv.ravel())
    pim.bake_image(size=16)
    low, high = (np.array(bpy.data.images[f"{n}_u_mask"].pixels)[::4] for n in "BC")
    assert len(bpy.data.images) == 2 and np.median(low) < 0.67 < np.median(high)


@pytest.mark.parametrize("ending", ["blend", "glb"])
def test_the_command_takes_several_objects(ending, tmp_path, capsys):
    sleeve(0, 1, "-Coat"), sleeve(1.01, 3, "Shirt"), sleeve(5, 6, "Other")
    path, output = tmp_path / f"in.{ending}", tmp_path / "out.npz"
    save = bpy.ops.wm.save_as_mainfile if ending == "blend" else bpy.ops.export_scene.gltf
    save(filepath=str(path))
    capsys.readouterr()
    words = ["solve", str(path), "--object", "-Coat", "--object", "Shirt", "--source", "0"]
    words += ["--dirichlet", "open-edges", "z / 3", "--json", "-o", str(output)]
    assert cli.main(words) == 0
    assert json.loads(capsys.readouterr().out)["files"][0]["objects"] == ["-Coat", "Shirt"]
    with np.load(output) as file:
        assert np.abs(file["u"] - file["points"][:, 2] / 3).max() < 0.01
