"""Solving what is drawn: modifiers, shape keys, poses, curves and text."""

import bpy
import manual
import numpy as np
import pytest
from mathutils import Matrix
from objects import in_fresh_blender, pim, read, refused, select
from staged import SEEN, bent, choose, drawn, hold, mirrored, nodes, sleeve, whole_state

from point_integral import scene
from point_integral.scene.data import session


def from_top(obj):
    """The distance from the selected upper rim."""
    z = scene.points(obj)[:, 2]
    select(obj, z == z.max())
    pim.geodesic_distance(source="SELECTION", output="d", show=True, **SEEN)


def ball():
    bpy.ops.mesh.primitive_plane_add()
    nodes(bpy.context.object, lambda tree: tree.node("MeshUVSphere", {}))


def multires():
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.modifiers.new("Multires", "MULTIRES")
    for _ in range(3):
        bpy.ops.object.multires_subdivide(modifier="Multires")


def ring():
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.data.bevel_depth = 0.2


def text():
    bpy.ops.object.text_add()
    bpy.context.object.data.body, bpy.context.object.data.extrude = "S", 0.05


def remeshed():
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.modifiers.new("Remesh", "REMESH").voxel_size = 0.15


@pytest.mark.parametrize("make", [mirrored, ball, multires, ring, text, remeshed])
def test_it_is_as_on_an_applied_copy_and_leaves_no_trace(make):
    make()
    obj = bpy.context.object
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    copy = bpy.data.objects.new("Copy", bpy.data.meshes.new_from_object(seen))
    bpy.context.collection.objects.link(copy)
    bpy.context.scene.cursor.location = (2, 0.3, 1)
    choose(copy)
    pim.geodesic_distance(source="CURSOR", output="d", show=True)
    choose(obj)
    before = whole_state()
    pim.geodesic_distance(source="CURSOR", output="d", show=True, **SEEN)
    assert np.allclose(drawn(obj, "d"), scene.result(copy, "d"), atol=1e-4)
    assert np.allclose(drawn(obj, "d_color"), read(copy, "d_color"), atol=1e-3)
    assert np.array_equal(drawn(obj), drawn(copy)) and not scene.has_moved(obj, "d")
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    assert shown.color_attributes.active_color_name == "d_color"
    pim.remove_result()
    assert whole_state() == before


def test_a_selection_is_on_one_side_of_a_mirror_and_a_mark_on_both():
    obj = mirrored()
    from_top(obj)
    z = drawn(obj)[:, 2]
    assert np.abs(drawn(obj, "d") - (2 - z)).max() < 0.03
    pim.mark_boundary(source="OPEN_EDGES")
    assert (scene.points(obj)[scene.boundaries(obj)["Boundary"], 2] == 2).all()
    pim.solve_poisson(source="2", **SEEN)
    assert np.abs(drawn(obj, "u") - (4 - z * z)).max() < 0.03


@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize("closed", [False, True])
def test_an_array_has_one_ramp(merge, closed):
    obj = sleeve(0, 1, rings=6)
    if closed:
        bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, 0.5))
        obj = bpy.context.object
    hold(obj, "Low", lambda x, y, z: z < 0.01, "0")
    hold(obj, "High", lambda x, y, z: z > 0.99, "1")
    array = obj.modifiers.new("Array", "ARRAY")
    array.count, array.relative_offset_displace, array.use_merge_vertices = 5, (0, 0, 1), merge
    pim.solve_poisson(source="0", **SEEN)
    z = scene.points(obj, positions="REST")[:, 2]
    assert np.abs(drawn(obj, "u") - z / 5).max() < 0.02
    array.relative_offset_displace = (2, 0, 0)  # as fence posts, each has its own
    pim.solve_poisson(source="0", **SEEN)
    assert np.abs(drawn(obj, "u") - scene.points(obj, positions="REST")[:, 2]).max() < 0.02


def test_marks_reach_a_remeshed_surface():
    bpy.ops.mesh.primitive_cylinder_add(radius=0.3)
    obj = bpy.context.object
    hold(obj, "Low", lambda x, y, z: z < 0, "-1")
    hold(obj, "High", lambda x, y, z: z > 0, "1")
    obj.modifiers.new("Remesh", "REMESH").voxel_size = 0.06
    pim.solve_poisson(source="0", **SEEN)
    assert np.abs(drawn(obj, "u") - drawn(obj)[:, 2]).max() < 0.08


def test_a_curve_is_marked_at_its_border_and_its_control_points():
    bpy.ops.curve.primitive_nurbs_path_add()
    obj = bpy.context.object
    obj.data.bevel_depth = 0.2
    pim.mark_boundary(source="OPEN_EDGES", split=True)
    for name in scene.boundaries(obj):
        pim.set_condition(boundary=name, value="x")
    pim.solve_poisson(source="0")
    assert np.abs(drawn(obj, "u") - drawn(obj)[:, 0]).max() < 0.01
    for number, point in enumerate(obj.data.splines[0].points):
        point.select = number == 0
    bpy.ops.object.mode_set(mode="EDIT")
    pim.geodesic_distance(source="SELECTION", output="d")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.abs(drawn(obj, "d") - drawn(obj)[:, 0] - 2).max() < 0.03
    obj.data.resolution_u += 1
    assert scene.has_moved(obj, "u")
    pim.solve_poisson(source="0")
    assert "mark it again" in session.warnings[0]


@pytest.mark.parametrize("stack", ["mirror", "plain", "multires"])
def test_another_level_looks_the_same_in_any_pose(stack):
    obj = mirrored(0) if stack == "mirror" else sleeve(0, 2, rings=3, around=8)
    bone = bent(obj)
    finer = obj.modifiers.new("Finer", "MULTIRES" if stack == "multires" else "SUBSURF")
    for _ in range(3 * (stack == "multires")):
        bpy.ops.object.multires_subdivide(modifier="Finer")
    finer.levels = 1
    before = whole_state()
    from_top(obj)
    bone.rotation_quaternion = (0.7, 0.7, 0, 0)
    assert not scene.has_moved(obj, "d")
    finer.levels = 3
    z = scene.points(obj, positions="REST")[:, 2]
    assert np.abs(drawn(obj, "d") - (2 - z)).max() < 0.04 and scene.has_moved(obj, "d")
    pim.remove_result()
    select(obj, [])
    assert whole_state() == before


@pytest.mark.parametrize("positions", ["BASE", "REST", "DEFORMED"])
@pytest.mark.parametrize("levels", [0, 1])
def test_the_cursor_picks_the_point_that_is_drawn_there(positions, levels):
    obj = mirrored(levels)
    bent(obj, before=1)
    tip = int(scene.points(obj)[:, 2].argmax())
    bpy.context.scene.cursor.location = drawn(obj)[tip]
    pim.geodesic_distance(source="CURSOR", output="d", positions=positions)
    assert scene.result(obj, "d").argmin() == tip


@pytest.mark.parametrize("finer", [False, True])
def test_a_guide_on_a_pose_combs_along_the_limb(finer):
    obj = sleeve(0, 2)
    bent(obj)
    cursor = bpy.context.scene.cursor
    cursor.location = drawn(obj)[-20]
    if finer:
        obj.modifiers.new("Finer", "SUBSURF")
    cursor.rotation_euler = (2 * np.pi / 3, 0, 0)
    pim.transport(**SEEN)
    assert scene.result(obj, "direction")[:, 2].min() > 0.98


def test_at_rest_a_hat_on_a_bone_is_where_it_was_made():
    body, hat = sleeve(0, 2, "Body"), sleeve(2.01, 3, "Hat")
    bone = bent(body)
    hat.parent, hat.parent_type, hat.parent_bone = bone.id_data, "BONE", "Bone"
    hat.matrix_parent_inverse = (bone.bone.matrix_local @ Matrix.Translation((0, 1, 0))).inverted()
    select(body, scene.points(body)[:, 2] == 0)
    choose(body, hat)
    pim.geodesic_distance(source="SELECTION", output="d", **SEEN)
    assert np.abs(scene.result(hat, "d") - drawn(hat)[:, 2]).max() < 0.03
    bone.rotation_quaternion = (1, 0, 0, 0)
    assert not scene.has_moved(body, "d")


def test_later_nodes_read_it_and_do_not_feed_back():
    obj = mirrored()
    from_top(obj)
    plain, first = drawn(obj), drawn(obj, "d")

    def lifted(tree):
        offset = tree.attribute("d", "FLOAT")[0]
        return tree.node("SetPosition", {"Geometry": tree.geometry, "Offset": offset})

    nodes(obj, lifted)
    assert not scene.has_moved(obj, "d")
    from_top(obj)
    assert np.allclose(drawn(obj) - plain, first[:, None], atol=1e-5)
    assert 'before "Theirs"' in " ".join(scene.details(obj, "d")["notes"])


def test_a_modifier_added_later_is_flagged_and_then_taken_in():
    obj = sleeve(0, 2, rings=3, around=8)
    obj.modifiers.new("Finer", "SUBSURF")
    from_top(obj)
    pim.to_vertex_group()
    obj.modifiers.new("Bumps", "DISPLACE").vertex_group = "d_weight"
    assert not scene.has_moved(obj, "d")
    obj.modifiers.remove(obj.modifiers["Bumps"])
    obj.modifiers.new("Mirror", "MIRROR").use_axis = (False, False, True)
    assert scene.has_moved(obj, "d")
    from_top(obj)
    assert np.abs(drawn(obj, "d") - (2 - drawn(obj)[:, 2])).max() < 0.03
    assert obj.modifiers.keys() == ["Finer", "Mirror", "Point Integral Results"]


def test_a_pinned_modifier_stays_before_the_result():
    obj = mirrored()
    obj.modifiers["Finer"].use_pin_to_last = True
    from_top(obj)
    assert np.array_equal(drawn(obj, "d"), scene.result(obj, "d"))


def test_tools_take_a_held_result_as_their_input(tmp_path):
    obj = mirrored()
    from_top(obj)
    z = drawn(obj)[:, 2]
    pim.gradient()
    assert np.median(drawn(obj, "d_gradient")[:, 2]) == pytest.approx(-1, abs=0.02)
    pim.solve_eigenmodes(count=3, show=True, **SEEN)
    obj.data.point_integral.results["mode"].step = 1
    assert abs(np.corrcoef(drawn(obj, "mode_001"), np.sin(np.pi * z / 4))[0, 1]) > 0.999
    pim.segment(count=2, **SEEN)
    assert len(set(drawn(obj, "segment")[z > 0.2])) == 1
    pim.colorize(attribute="d")
    pim.contours_to_curves(count=3, name="Lines")
    heights = [spline.points[0].co.z for spline in bpy.data.curves["Lines"].splines]
    assert np.allclose(sorted(heights), [-1, 0, 1], atol=0.03)
    pim.export_results(filepath=str(tmp_path / "drawn.npz"))
    with np.load(tmp_path / "drawn.npz") as file:
        assert np.abs(file["d"] - (2 - file["points"][:, 2])).max() < 0.03
        assert file["mode"].shape == (len(z), 3) and not [n for n in file if n.startswith("pim ")]
    pim.export_gltf(filepath=str(tmp_path / "drawn.glb"))
    refused("Set Positions to At Rest", pim.solve_poisson, source="d")


def test_a_bake_goes_through_the_uv_map_of_what_is_drawn():
    bpy.ops.mesh.primitive_plane_add()
    obj = bpy.context.object
    obj.modifiers.new("Finer", "SUBSURF").levels = 4
    obj.modifiers[0].subdivision_type = "SIMPLE"
    pim.geodesic_distance(source="CURSOR", **SEEN)
    pim.bake_image(size=32, name="Mask")
    x = (np.arange(32) - 15.5) / 16
    exact = np.hypot(x, x[:, None]).ravel() / np.sqrt(2)
    assert np.abs(np.array(bpy.data.images["Mask"].pixels)[::4] - exact).max() < 0.04


def test_what_goes_on_the_base_mesh_says_so(capfd):
    obj = mirrored()
    from_top(obj)
    pim.to_vertex_group()
    assert np.abs(read(obj, "d_weight") - (2 - scene.points(obj)[:, 2]) / 4).max() < 0.02
    assert "every copy has the original's weights" in capfd.readouterr().out
    pim.smooth_attribute(attribute="d_weight", in_place=True, **SEEN)
    assert 'has before "Mirror" and "Finer"' in capfd.readouterr().out


def test_a_duplicate_has_results_of_its_own():
    obj = mirrored()
    from_top(obj)
    first = drawn(obj, "d_color")
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    pim.colorize(colormap="MAGMA")
    assert np.array_equal(drawn(obj, "d_color"), first)
    assert not np.allclose(drawn(copy, "d_color"), first)
    pim.remove_result()
    assert np.array_equal(drawn(obj, "d_color"), first)


def test_applying_the_modifiers_keeps_the_result_ours():
    obj = mirrored()
    from_top(obj)
    bpy.ops.object.convert(target="MESH")
    from_top(obj)
    assert not obj.modifiers and "d_color.001" not in obj.data.attributes


def test_a_failure_takes_the_modifier_back():
    obj = mirrored()
    bent(obj, before=1)
    for _ in range(2):
        before, values = whole_state(), len(bpy.data.objects)
        with (
            pytest.raises(KeyboardInterrupt),
            scene.subject.read([obj], scene.readings.Reading("REST")) as subject,
            scene.outcomes.write(subject) as change,
        ):
            change.result("d", np.ones(subject.count), "Test")
            scene.colors.show(change.lead, change.settings.results["d"])
            raise KeyboardInterrupt
        assert whole_state() == before and len(bpy.data.objects) == values
        from_top(obj)


def test_scripts_are_told_what_their_default_ignores():
    obj = mirrored()
    pim.geodesic_distance(source="CURSOR")
    assert 'without "Mirror" and "Finer"' in session.warnings[-1]
    pim.geodesic_distance(source="CURSOR", positions="BASE")
    assert not [text for text in session.warnings if "Mirror" in text]
    obj.modifiers.clear()
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.data[0].co.x, key.value = 0.31, 1
    pim.geodesic_distance(source="CURSOR")
    assert "without its shape keys" in session.warnings[-1]


def test_instances_are_named_as_left_out():
    obj = sleeve(0, 1)

    def scattered(tree):
        cube = tree.node("MeshCube", {})
        cubes = tree.node("InstanceOnPoints", {"Points": tree.geometry, "Instance": cube})
        return tree.node("JoinGeometry", {0: [cubes, tree.geometry]})

    nodes(obj, scattered)
    pim.geodesic_distance(source="CURSOR", **SEEN)
    assert "Realize Instances" in session.warnings[-1]


def test_it_is_saved_and_renders_without_the_extension(tmp_path):
    obj = mirrored()
    obj.modifiers["Finer"].render_levels = 3
    bent(obj, before=1).rotation_quaternion = (0.966, 0.259, 0, 0)
    from_top(obj)
    pim.show_in_renders()
    values, path = drawn(obj, "d"), tmp_path / "scene.blend"
    bpy.ops.object.camera_add(location=(9, 0, 0), rotation=(np.pi / 2, 0, np.pi / 2))
    stage = bpy.context.scene
    stage.camera, stage.render.engine, stage.cycles.samples = bpy.context.object, "CYCLES", 4
    stage.render.resolution_x = stage.render.resolution_y = 48
    stage.cycles.use_denoising, stage.render.film_transparent = False, True
    stage.view_settings.view_transform = "Standard"
    stage.world = bpy.data.worlds.new("White")
    stage.world.color, stage.render.filepath = (1, 1, 1), str(tmp_path / "picture.png")
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    line = f"bpy.ops.wm.open_mainfile(filepath={str(path)!r}); "
    line += "bpy.ops.render.render(write_still=True); bpy.ops.wm.save_mainfile()"
    outcome = in_fresh_blender(line, enabled=False)
    assert (tmp_path / "picture.png").exists(), outcome.stderr
    bpy.ops.wm.open_mainfile(filepath=str(path))
    pixels = np.reshape(bpy.data.images.load(str(tmp_path / "picture.png")).pixels, (48, 48, 4))
    bottom, *_, top = pixels[pixels[..., 3] == 1]
    assert bottom[1] > 2 * bottom[2] and top[2] > top[1]  # yellow and purple
    obj = bpy.data.objects["Half"]
    assert np.array_equal(drawn(obj, "d"), values) and not scene.has_moved(obj, "d")


def test_the_manuals_example():
    manual.run_examples("scenes.md")
