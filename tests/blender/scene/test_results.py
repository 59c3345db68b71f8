"""Results: ownership, colors, the list, and what other parts of Blender can read."""

import bpy
import numpy as np
import pytest
import shapes
from objects import HAS_POINT_CLOUDS, add, disk, mark, pim, put, read, refused, saddle, solve

from point_integral import core, scene
from point_integral.core.fields import colormaps
from point_integral.scene import properties
from point_integral.scene.data.modifiers import node_trees


def entry(obj, name="u"):
    return obj.data.point_integral.results[name]


def srgb(obj, name="u_color"):
    data = obj.data.attributes[name].data
    colors = np.empty(4 * len(data), np.float32)
    data.foreach_get("color_srgb", colors)
    return colors.reshape(-1, 4)[:, :3]


def visible_names(obj):
    return {name for name in obj.data.attributes.keys() if not name.startswith(".")}  # noqa: SIM118


def shading():
    return next(a for a in bpy.context.screen.areas if a.type == "VIEW_3D").spaces.active.shading


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data


class TestOwnership:
    def test_solving_again_replaces_the_result_and_its_colors(self):
        obj = disk()
        solve(obj)
        pim.colorize(attribute="u")
        names = visible_names(obj)
        pim.set_condition(value="0")
        u = solve(obj, "4")
        assert visible_names(obj) == names
        assert np.allclose(srgb(obj)[u.argmax()], [0.993, 0.906, 0.144], atol=0.01)

    def test_other_data_is_never_overwritten(self):
        obj = disk()
        put(obj, "mine", np.ones(684))
        put(obj, "mode_002", np.ones(684))
        obj.vertex_groups.new(name="group")
        for name in ["mine", "position", "Rim", "group", "material_index", "", " "]:
            refused("name", pim.solve_poisson, output=name)
        refused('"mode_002" is the name of other data', pim.solve_eigenmodes, count=3)
        pim.solve_eigenmodes(count=2)
        refused('the result "mode"', pim.solve_poisson, output="mode_001")

    def test_an_attribute_made_in_the_place_of_ours_is_not_ours(self):
        obj = disk()
        solve(obj)
        obj.data.attributes.remove(obj.data.attributes["u"])
        put(obj, "u", np.arange(684))
        refused("has been changed", pim.solve_poisson)
        pim.remove_result()
        assert np.array_equal(read(obj, "u"), np.arange(684))

    def test_a_renamed_result_is_kept_and_solved_afresh(self):
        obj = disk()
        first = solve(obj)
        obj.data.attributes["u"].name = "kept"
        refused("renamed or deleted", pim.colorize)
        solve(obj, "1")
        assert np.array_equal(read(obj, "kept"), first)

    def test_colors_step_aside_for_the_users_own(self):
        obj = disk()
        solve(obj)
        put(obj, "u_color", np.ones((684, 4)), "FLOAT_COLOR")
        pim.colorize(attribute="u")
        assert obj.data.color_attributes.active_color_name == "u_color.001"
        pim.remove_result()
        assert visible_names(obj) - {"sharp_face"} == {"position", "Rim", "u_color"}
        assert (read(obj, "u_color") == 1).all()

    def test_fewer_modes_leave_none_behind(self):
        obj = disk()
        before = visible_names(obj)
        pim.solve_eigenmodes(count=5)
        pim.colorize(attribute="mode", index=4)
        pim.colorize(attribute="mode_003")
        pim.solve_eigenmodes(count=2)
        assert visible_names(obj) - before == {"mode_000", "mode_001", "mode_color"}
        pim.remove_result(result="mode")
        assert visible_names(obj) == before
        assert len(obj.data.point_integral.results) == len(obj.data.point_integral.made) == 0

    def test_long_and_foreign_names(self):
        obj = disk()
        name = "温度 é" + "ж" * 24
        assert len(name.encode()) == 57
        assert np.abs(solve(obj, output=name) - saddle(obj)).max() < 0.005
        pim.colorize(attribute=name)
        pim.to_vertex_group()
        assert obj.data.color_attributes.active_color_name == f"{name}_color"
        assert solve(obj, f'attr("{name}")', output="next").any()
        refused("58 bytes", pim.solve_poisson, output=name + "x")
        refused("64 bytes", pim.mark_boundary, name="ж" * 32)


class TestColors:
    def test_the_menu_offers_every_map(self):
        assert tuple(item[0] for item in properties.COLORMAPS) == colormaps.NAMES

    def test_viridis_is_right_in_srgb(self):
        obj = add(np.linspace(0, 1, 3))
        scene.write_result(obj, "u", [-2, 1, 4.0])
        pim.colorize(attribute="u", colormap="VIRIDIS")
        published = [[0.267, 0.005, 0.329], [0.128, 0.567, 0.551], [0.993, 0.906, 0.144]]
        assert np.allclose(srgb(obj), published, atol=0.01)
        layers = obj.data.color_attributes
        assert layers.active_color_name == layers.default_color_name == "u_color"

    def test_range_and_bands(self):
        obj = add(np.linspace(0, 1, 101))
        put(obj, "t", np.linspace(0, 1, 101))
        pim.colorize(attribute="t", bands=4)
        assert len(np.unique(srgb(obj, "t_color"), axis=0)) == 4
        pim.colorize(attribute="t", bands=0, high=0.5)
        colors = srgb(obj, "t_color")
        assert (colors[50:] == colors[-1]).all() and (colors[49] != colors[-1]).any()
        entry(obj, "t").auto_range = True
        assert entry(obj, "t").high == 1
        assert np.array_equal(srgb(obj, "t_color")[50], colors[25])
        pim.remove_result()
        assert "t" in obj.data.attributes and "t_color" not in obj.data.attributes

    def test_the_slider_steps_through_modes_with_zero_in_the_middle(self):
        obj = disk()
        pim.solve_eigenmodes(count=4, show=True)
        for step, shown in [(2, 2), (99, 3)]:
            entry(obj, "mode").step = step
            mode, colors = read(obj, f"mode_{shown:03d}"), srgb(obj, "mode_color")
            assert np.ptp(colors[shapes.disk(0).border]) < 0.01, "zero is not grey"
            assert np.corrcoef(colors[:, 0] - colors[:, 2], mode)[0, 1] > 0.95
        refused("0 to 3", pim.colorize, attribute="mode", index=4)

    def test_clicking_a_result_shows_it(self):
        obj = disk()
        solve(obj, output="first")
        solve(obj, "1", output="second")
        obj.data.point_integral.result_index = 0
        assert (shading().type, shading().color_type) == ("SOLID", "VERTEX")
        for start in ("WIREFRAME", "SOLID", "MATERIAL"):
            shading().type, shading().color_type = start, "MATERIAL"
            solve(obj, output="first", show=True)
            assert (shading().type, shading().color_type) == (start, "MATERIAL"), "it is the user's"
            pim.colorize()
            assert (shading().type, shading().color_type) == ("SOLID", "VERTEX")
        assert obj.data.color_attributes.active_color_name == "first_color"
        pim.show_in_renders()
        shading().type = "MATERIAL"
        obj.data.point_integral.result_index = 1
        assert shading().type == "MATERIAL"
        pim.remove_result()
        assert obj.data.color_attributes.active_color_name == "first_color"

    def test_vectors_integers_and_colors(self):
        obj = add(np.linspace(0, 1, 3))
        scene.write_result(obj, "v", [[0, 0, 0], [3, 4, 0], [0, 0, -10.0]])
        pim.colorize()
        assert (entry(obj, "v").low, entry(obj, "v").high) == (0, 10)
        scene.write_result(obj, "v", [2**30 + 1, 2, 3])
        assert scene.result(obj, "v").tolist() == [2**30 + 1, 2, 3]
        scene.write_result(obj, "v", np.full((3, 4), 0.25))
        pim.colorize()
        assert obj.data.color_attributes.keys() == ["v"]
        pim.remove_result()
        assert "v" not in obj.data.attributes
        for bad in ([1, 2], [0, np.nan, 1], np.zeros((3, 5)), ["a", "b", "c"], [2**40, 0, 0]):
            with pytest.raises(core.InputError):
                scene.write_result(obj, "v", bad)


def test_a_result_knows_when_the_points_have_moved():
    obj = disk()
    obj.rotation_euler = (0.3, 0.2, 0.1)
    solve(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    assert not scene.has_moved(obj, "u")
    bpy.ops.transform.translate(value=(0, 0, 0.01))
    assert scene.has_moved(obj, "u")
    solve(obj)
    assert not scene.has_moved(obj, "u")
    obj.scale.x = 1.001
    assert scene.has_moved(obj, "u")


def test_a_result_becomes_a_vertex_group():
    obj = disk()
    u = solve(obj).astype(float)
    pim.to_vertex_group()
    weights = [vertex.groups[0].weight if vertex.groups else 0 for vertex in obj.data.vertices]
    assert np.abs(weights - (u - u.min()) / np.ptp(u)).max() < 2e-7
    assert np.array_equal(read(obj, "u_weight"), np.float32(weights))
    pim.colorize(low=0, high=0.5)
    pim.to_vertex_group()
    assert obj.vertex_groups.keys() == ["u_weight"]
    assert np.abs(read(obj, "u_weight") - np.clip(2 * u, 0, 1)).max() < 2e-7
    obj.vertex_groups["u_weight"].add([5], 0.123, "REPLACE")
    refused("has been changed", pim.to_vertex_group)
    refused("already has data", pim.to_vertex_group, name="Rim")


def test_shape_keys_are_written_in_world_space():
    obj = disk()
    obj.location, obj.scale = (1, 2, 3), (2, -1, 1)
    target = scene.points(obj) + [0, 0, 1]
    for _ in range(2):
        with scene.edits.edit(obj) as change:
            change.shape_key("Lifted", target)
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Lifted"]
    assert np.allclose(scene.points(obj, positions="DEFORMED"), target, atol=1e-6)
    with pytest.raises(core.InputError, match="already has"), scene.edits.edit(obj) as change:
        change.shape_key("Basis", target)


def test_geometry_nodes_read_a_result_by_name():
    obj = disk()
    u = solve(obj)
    tree = node_trees.Tree("Lift")
    offset = tree.add("ShaderNodeCombineXYZ", {"Z": tree.attribute("u", "FLOAT")[0]}).outputs[0]
    tree.finish(tree.node("SetPosition", {"Geometry": tree.geometry, "Offset": offset}))
    obj.modifiers.new("Lift", "NODES").node_group = tree.group
    assert np.allclose(scene.points(obj, positions="DEFORMED")[:, 2], u)


def render(tmp_path):
    """The unit disk from above under an even white sky, as (32, 32, 4) sRGB pixels."""
    stage = bpy.context.scene
    if stage.camera is None:
        stage.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        stage.camera.data.type, stage.camera.data.ortho_scale = "ORTHO", 2
        stage.camera.location.z = 5
        stage.world = bpy.data.worlds.new("Sky")
        stage.world.color = (1, 1, 1)
        if stage.world.node_tree:
            stage.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    stage.render.engine, stage.cycles.samples, stage.cycles.use_denoising = "CYCLES", 16, False
    stage.render.resolution_x = stage.render.resolution_y = 32
    stage.render.film_transparent, stage.view_settings.view_transform = True, "Standard"
    stage.render.filepath = str(tmp_path / "render.png")
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(stage.render.filepath).pixels).reshape(32, 32, 4)


def assert_red_on_the_right(pixels):
    redness = pixels[..., 0] - pixels[..., 2]
    assert pixels[8:24, 8:24, 3].mean() > 0.6, "the points do not cover the disk"
    assert redness[13:19, 26:30].mean() > 0.2 > -0.2 > redness[13:19, 2:6].mean()


class TestDisplay:
    def solved(self, faces=False):
        obj = disk(faces, value="x")
        solve(obj)
        pim.colorize(colormap="COOLWARM")
        return obj

    def test_bare_points_show_in_renders_and_hide_again(self, tmp_path):
        obj = self.solved()
        before = visible_names(obj)
        pim.show_points()
        assert_red_on_the_right(render(tmp_path))
        pim.remove_display()
        assert render(tmp_path)[..., 3].max() == 0
        assert visible_names(obj) == before
        assert len(obj.modifiers) == len(bpy.data.node_groups) == len(bpy.data.materials) == 0

    def test_the_viewport_gets_faces_with_the_active_colors(self):
        obj = self.solved()
        pim.show_points()
        pim.show_points()
        assert len(obj.modifiers) == len(bpy.data.node_groups) == 1
        shown = evaluated(obj)
        assert len(shown.polygons) == 20 * 684
        assert shown.color_attributes.active_color_name == "u_color"
        colors = scene.attributes.read(shown, "u_color")
        x = scene.geometry.local_positions(shown)[:, 0]
        assert np.array_equal((colors[:, 0] > colors[:, 2])[abs(x) > 0.2], x[abs(x) > 0.2] > 0)
        assert np.array_equal(scene.points(obj, positions="DEFORMED"), scene.points(obj))

    def test_balls_are_sized_by_the_spacing_where_they_are(self):
        fine = shapes.grid(20).points
        obj = add(np.vstack([fine, fine, 3 * fine + [5, 0, 0], [[1e4, 0, 0]]]))
        pim.show_points()
        radii = read(obj, "pim_radius") * 19
        assert np.median(radii[:800]) == pytest.approx(0.7, rel=1e-4)
        assert np.median(radii[800:]) == pytest.approx(2.1, rel=1e-4)
        assert radii[-1] < 9

    def test_faces_show_in_renders_and_follow_the_shown_result(self, tmp_path):
        obj = self.solved(faces=True)
        scene.write_result(obj, "opposite", -scene.result(obj, "u"))
        pim.colorize(colormap="COOLWARM")
        pim.show_in_renders()
        assert_red_on_the_right(render(tmp_path)[:, ::-1])
        pim.colorize(attribute="u")
        assert_red_on_the_right(render(tmp_path))

    def test_a_duplicate_follows_its_own_result(self):
        obj = self.solved()
        pim.show_points()
        bpy.ops.object.duplicate()
        solve(bpy.context.object, "9", output="other", show=True)
        for each, layer in [(obj, "u_color"), (bpy.context.object, "other_color")]:
            shown = evaluated(each)
            ours = scene.attributes.read(shown, "pim_color")
            assert np.array_equal(ours, scene.attributes.read(shown, layer))

    def test_a_large_cloud_is_drawn_as_discs_in_its_surface(self, monkeypatch, tmp_path):
        monkeypatch.setattr(scene.display, "MAX_BALLS", 100)
        obj = self.solved()
        before = visible_names(obj)
        pim.show_points()
        shown = evaluated(obj)
        assert len(shown.polygons) == 684 and shading().type == "SOLID"
        assert np.abs(scene.geometry.local_positions(shown)[:, 2]).max() < 1e-6
        colors = scene.attributes.read(shown, shown.color_attributes.active_color_name)
        assert np.array_equal(colors[::4], read(obj, "u_color"))
        assert_red_on_the_right(render(tmp_path))
        pim.remove_display()
        assert visible_names(obj) == before and len(bpy.data.meshes) == 1

    @pytest.mark.skipif(not HAS_POINT_CLOUDS, reason="Python cannot make a point cloud here")
    def test_a_point_cloud_object_from_marking_to_render(self, tmp_path):
        add(shapes.disk(0).points)
        bpy.ops.object.convert(target="POINTCLOUD")
        obj = bpy.context.object
        pim.mark_boundary(name="Rim", source="DETECT")
        pim.set_condition(value="x")
        assert np.abs(solve(obj) - scene.points(obj)[:, 0]).max() < 0.005
        pim.colorize(colormap="COOLWARM")
        pim.show_points()
        assert_red_on_the_right(render(tmp_path))
        refused("no vertex groups", pim.to_vertex_group)
        mark(obj, "Pin", [300], "5")
        bpy.ops.object.mode_set(mode="EDIT")
        assert solve(obj, positions="DEFORMED")[300] == 5
