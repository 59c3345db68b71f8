"""What Use As makes of Blender's own nodes: masks, reveals, vibrations and decals."""

import bpy
import numpy as np
import pytest
import shapes
import staged
from objects import add, disk, in_fresh_blender, pim, put, read, refused, solve
from scipy.spatial import cKDTree
from staged import SEEN, drawn, three_sleeves, whole_state

from point_integral import scene
from point_integral.scene.data import attributes
from point_integral.scene.data.modifiers import display_modifier, node_trees
from point_integral.ui.uses import gltf_arguments


def control(obj, name):
    groups = (each.node_group for each in display_modifier.uses(obj))
    return next(found[name] for found in map(node_trees.controls, groups) if name in found)


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data


def area(obj, material=None):
    mesh = evaluated(obj)
    names = [each and each.name for each in mesh.materials] or [None]
    return sum(face.area for face in mesh.polygons if names[face.material_index] == material)


def sheet():
    """The square from -1 to 1, with the result x."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=9, y_subdivisions=9)
    scene.write_result(bpy.context.object, "x", scene.points(bpy.context.object)[:, 0])
    pim.colorize()
    return bpy.context.object


def held():
    """A mirrored and subdivided tube, with the result z on the modifiers' output."""
    obj = staged.mirrored()
    bpy.context.scene.cursor.location = (0.3, 0, -2)
    pim.geodesic_distance(source="CURSOR", show=True, **SEEN)
    return obj


def shares(values):
    return (values - values.min()) / np.ptp(values)


class TestColorChannel:
    @pytest.mark.parametrize("domain", ["POINT", "CORNER"])
    def test_one_channel_of_the_authors_bytes_changes_and_no_other(self, domain):
        obj = sheet()
        vertex = attributes.read(obj.data, ".corner_vert") if domain == "CORNER" else np.arange(100)
        put(obj, "Paint", np.random.default_rng(0).random((len(vertex), 4)), "BYTE_COLOR", domain)
        expected = attributes.read(obj.data, "Paint")
        for number, channel in enumerate("RGBA"):
            pim.to_color_channel(layer="Paint", channel=channel)
            found = attributes.read(obj.data, "Paint")
            assert np.abs(found[:, number] - shares(read(obj, "x"))[vertex]).max() < 0.005
            expected[:, number] = found[:, number]
            assert np.array_equal(found, expected)

    def test_a_new_grey_layer_comes_first_and_outlasts_the_result(self):
        obj = sheet()
        mask = shares(read(obj, "x"))
        pim.to_color_channel()
        assert obj.data.color_attributes.keys() == ["Mask", "x_color"]
        assert obj.data.color_attributes.default_color_name == "Mask"
        refused("colors of a result", pim.to_color_channel, layer="x_color")
        refused("no color attribute", pim.to_color_channel, layer="UVMap")
        pim.remove_result()
        assert np.allclose(read(obj, "Mask"), np.c_[mask, mask, mask, 1 + 0 * mask], atol=1e-6)

    def test_several_objects_share_one_range(self):
        parts = three_sleeves()
        pim.solve_poisson(**SEEN)
        pim.to_color_channel(channel="G")
        for obj in parts:
            assert np.abs(read(obj, "Mask")[:, 1] - scene.points(obj)[:, 2] / 3).max() < 0.01

    def test_the_two_sides_of_a_mirror_get_their_own_values(self):
        obj = held()
        before = whole_state()
        pim.to_color_channel(channel="B")
        pim.to_color_channel(channel="A")
        mask = shares(drawn(obj, "distance"))
        assert np.abs(drawn(obj, "Mask") - np.c_[0 * mask, 0 * mask, mask, mask]).max() < 0.01
        layers = evaluated(obj).color_attributes
        assert layers.keys() == ["Mask", "distance_color"] and layers.active_color_name == "Mask"
        pim.remove_use(), pim.remove_use(), pim.colorize()
        assert whole_state() == before


@pytest.mark.parametrize("make", [sheet, held])
def test_a_mask_and_a_decal_reach_a_gltf_file(make, tmp_path):
    obj = make()
    obj.data.materials.append(node_trees.new_material("Own")[0])
    pim.to_color_channel(channel="A")
    pim.log_map(source="CURSOR", show=True, **SEEN)
    pim.decal_image(image=flag())
    places, mask = drawn(obj), drawn(obj, "Mask")[:, 3]
    bpy.ops.export_scene.gltf(filepath=str(path := tmp_path / "a.glb"), **gltf_arguments(obj))
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_scene.gltf(filepath=str(path))
    back = bpy.context.object
    nearest = cKDTree(places).query(scene.points(back))[1]
    found = read(back, back.data.color_attributes[0].name)[:, 3]
    assert np.abs(found - mask[nearest]).max() < 0.01
    assert back.data.materials.keys() == ["Own", "Decal Flag"] and len(bpy.data.images) == 1


class TestReveal:
    def test_the_faces_end_at_the_level_and_a_band_lies_behind_it(self):
        obj = sheet()
        before = whole_state()
        pim.reveal(amount=0.4, edge_width=0.05)
        front = 0.4 * 1.05
        assert area(obj) == pytest.approx(4 * front, 0.02)
        assert drawn(obj)[:, 0].max() == pytest.approx(2 * front - 1, abs=1e-3)
        assert area(obj, "Point Integral Edge") == pytest.approx(2 * 4 * 0.05, 0.1)
        pim.reveal(from_max=True)
        assert drawn(obj)[:, 0].min() == pytest.approx(1 - 2 * front, abs=1e-3)
        for amount, count in [(0, 0), (1, 81)]:
            pim.reveal(amount=amount)
            assert len(evaluated(obj).polygons) == count
        pim.remove_use()
        assert whole_state() == before and not bpy.data.materials

    def test_points_go_and_a_solve_still_sees_them_all(self):
        obj = disk(faces=False, value="x")
        u = solve(obj, show=True)
        pim.show_points()
        pim.reveal(amount=0.5, edge_width=0)
        assert len(evaluated(obj).polygons) == 20 * (shares(u) < 0.50005).sum()
        assert np.array_equal(solve(obj, **SEEN), u) and not scene.has_moved(obj, "u")
        pim.remove_result()
        assert obj.modifiers.keys() == ["Point Integral Display"]

    def test_one_keyframed_slider_runs_over_all_objects_without_the_extension(self, tmp_path):
        parts = three_sleeves()
        pim.solve_poisson(**SEEN)
        pim.reveal(edge_width=0)
        for frame, amount in [(1, 0.1), (11, 0.9)]:
            owner, field = control(parts[0], "Amount")
            setattr(owner, field, amount)
            owner.keyframe_insert(field, frame=frame)
        parts[2].data.point_integral.boundaries[0].value.number = 7
        pim.solve_poisson(**SEEN)  # the range changes, and the keyframes stay
        bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "growth.blend"))
        steps = [
            f"bpy.ops.wm.open_mainfile(filepath={str(path)!r})",
            "seen = lambda: [o.evaluated_get(bpy.context.evaluated_depsgraph_get()).data for o in "
            "bpy.context.scene.objects]",
            "top = lambda: round(max(v.co.z for m in seen() for v in m.vertices), 1)",
            "print('TOPS', [bpy.context.scene.frame_set(f) or top() for f in (1, 6, 11)])",
        ]
        assert "TOPS [0.3, 1.5, 2.7]" in in_fresh_blender("; ".join(steps), enabled=False).stdout

    def test_it_cuts_the_modifiers_output(self):
        obj = held()
        farthest = drawn(obj, "distance").max()
        pim.reveal(amount=0.25, edge_width=0)
        assert drawn(obj)[:, 2].max() == pytest.approx(farthest / 4 - 2, abs=0.05)
        pim.geodesic_distance(source="CURSOR", output="again", **SEEN)
        assert scene.result(obj, "again").max() == pytest.approx(farthest)
        assert obj.modifiers.keys()[-2:] == ["Point Integral Results", "Point Integral Reveal"]

    def test_a_flat_result_is_refused(self):
        scene.write_result(sheet(), "flat", np.ones(100))
        refused("range of .flat. is empty", pim.reveal)


class TestVibration:
    @pytest.mark.parametrize("faces", [True, False])
    def test_a_drum_swings_at_the_ratios_of_bessels_zeros(self, faces):
        obj = disk(faces)
        obj.scale = (2, 2, 2)
        pim.solve_eigenmodes(count=6, show=True)
        before = whole_state()
        pim.vibrate(amplitude=0.2, speed=1)
        for mode, zero in [(0, 2.4048), (1, 3.8317), (5, 5.5201)]:
            obj.data.point_integral.results[0].step = mode
            shape = scene.result(obj, "mode")[:, mode]
            bpy.context.scene.frame_set(0)
            first = 2 * drawn(obj)[:, 2]
            assert np.allclose(np.abs(first), 0.2 * np.abs(shape) / np.abs(shape).max(), atol=1e-4)
            bpy.context.scene.frame_set(3)
            swing = np.cos(2 * np.pi * 3 / 24 * zero / 2.4048)
            assert np.allclose(2 * drawn(obj)[:, 2], swing * first, atol=0.003)
        obj.data.point_integral.results[0].step = 0
        pim.remove_use()
        assert whole_state() == before

    def test_mode_takes_keyframes_and_the_colors_follow(self):
        obj = disk()
        pim.solve_eigenmodes(count=6, show=True)
        pim.colorize(index=3)
        colors = read(obj, "mode_color")
        pim.colorize(index=0)
        pim.vibrate()
        for frame, mode in [(1, 0), (9, 3)]:
            owner, field = control(obj, "Mode")
            setattr(owner, field, mode)
            owner.keyframe_insert(field, frame=frame)
        bpy.context.scene.frame_set(9)
        assert abs(np.corrcoef(drawn(obj)[:, 2], read(obj, "mode_003"))[0, 1]) > 0.9999
        assert np.abs(drawn(obj, "mode_color") - colors).max() < 0.03

    def test_it_moves_the_modifiers_output_and_takes_only_modes(self):
        obj = held()
        pim.solve_eigenmodes(count=3, **SEEN)
        refused("holds no modes", pim.vibrate, result="distance")
        rest = drawn(obj)
        bpy.context.scene.frame_set(0)
        pim.vibrate(amplitude=0.1)
        assert np.linalg.norm(drawn(obj) - rest, axis=1).max() == pytest.approx(0.1, 1e-3)
        assert not scene.has_moved(obj, "mode")


def flag():
    """Twice as wide as high: red on the left, and clear on the right."""
    image = bpy.data.images.new("Flag", 64, 32, alpha=True)
    image.pixels = np.tile(np.repeat([[1, 0, 0, 1], [0, 0, 0, 0]], 32, axis=0), (32, 1)).ravel()
    image.pack()
    return image.name


def from_above(tmp_path):
    """The square from -1 to 1 under a white sky, as (20, 20, 3)."""
    stage = bpy.context.scene
    stage.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    stage.camera.data.type, stage.camera.data.ortho_scale = "ORTHO", 2
    stage.camera.location.z = 5
    stage.world = bpy.data.worlds.new("Sky")
    stage.world.color = (1, 1, 1)
    if stage.world.node_tree:
        stage.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    stage.render.engine, stage.cycles.samples, stage.cycles.use_denoising = "CYCLES", 8, False
    stage.render.resolution_x = stage.render.resolution_y = 20
    stage.cycles.filter_width, stage.view_settings.view_transform = 0.01, "Standard"
    stage.render.filepath = str(tmp_path / "render.png")
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(stage.render.filepath).pixels).reshape(20, 20, 4)[..., :3]


class TestDecal:
    @pytest.mark.parametrize("kind", ["one face", "subdivided", "points"])
    def test_the_image_renders_in_its_shape_over_what_was_there(self, kind, tmp_path):
        if kind == "points":
            obj = add(2 * shapes.grid(41).points[:, :2] - 1)
            put(obj, "Scan", np.tile([0, 0, 1, 1], (41 * 41, 1)), "FLOAT_COLOR")
            pim.show_points()
        else:
            bpy.ops.mesh.primitive_plane_add()
            obj, (blue, surface) = bpy.context.object, node_trees.new_material("Blue")
            surface.inputs["Base Color"].default_value = (0, 0, 1, 1)
            obj.data.materials.append(blue)
        if kind == "subdivided":
            obj.data.uv_layers.remove(obj.data.uv_layers[0])
            obj.modifiers.new("Finer", "SUBSURF").subdivision_type = "SIMPLE"
        pim.log_map(source="CURSOR", radius=0.4, **SEEN)
        pim.decal_image(image=flag())
        pim.log_map(source="CURSOR", radius=0.8, show=True, **SEEN)  # the image follows
        red, _, blue = np.moveaxis(from_above(tmp_path), 2, 0)
        expected = np.zeros((20, 20), bool)
        expected[6:14, 2:10] = True
        assert np.array_equal(red > blue, expected)
        pim.remove_use()
        assert set(bpy.data.materials.keys()) <= {"Blue", "Point Integral Display"}

    def test_no_image_shows_where_paths_meet_behind_a_tube(self):
        obj = staged.mirrored(levels=2)
        bpy.context.scene.cursor.location = (0.3, 0, 0)
        pim.log_map(source="CURSOR", radius=0.25, **SEEN)
        count = len(drawn(obj))
        pim.decal_image(image=flag())
        assert len(copied := drawn(obj)[count:]) and copied[:, 0].min() > 0

    def test_what_is_no_image_or_no_decal_is_refused(self, tmp_path):
        sheet()
        (path := tmp_path / "notes.png").write_text("no picture")
        refused("is no decal", pim.decal_image, image=flag())
        pim.log_map(source="CURSOR")
        refused("no file", pim.decal_image, filepath=str(tmp_path / "none.png"))
        refused("cannot read", pim.decal_image, filepath=str(path))
        refused("no image", pim.decal_image, image="None")
        assert bpy.data.images.keys() == ["Flag"]


class TestDirections:
    def test_away_from_a_place_is_down_the_meridians(self):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
        obj, bpy.context.scene.cursor.location = bpy.context.object, (0, 0, 1)
        pim.transport(source="AWAY")
        points = scene.points(obj)
        down = points * points[:, 2:] - [0, 0, 1]
        sides = np.abs(points[:, 2]) < 0.95
        along = (read(obj, "direction") * down).sum(axis=1)[sides] / np.linalg.norm(
            down[sides], axis=1
        )
        assert along.min() > 0.99

    def test_a_slope_is_followed_and_carried_over_a_plateau(self):
        obj = sheet()
        scene.write_result(obj, "ramp", np.minimum(read(obj, "x"), 0.2))
        for _ in range(2):  # the second time, the active result is the directions
            pim.transport(source="SLOPE", reverse=True)
            assert np.abs(read(obj, "direction") - [-1, 0, 0]).max() < 0.2
        scene.write_result(obj, "flat", np.ones(100))
        refused("are level", pim.transport, attribute="flat")


def text():
    bpy.ops.object.text_add()


def twins():
    first = staged.sleeve(0, 1, rings=4, around=8)
    bpy.ops.object.duplicate(linked=True)
    bpy.context.object.location.z = 1.01
    staged.choose(first, bpy.context.object)


def pinned():
    staged.mirrored().modifiers.new("Last", "WEIGHTED_NORMAL").use_pin_to_last = True


def edited():
    staged.sleeve(0, 1, rings=4, around=8)
    bpy.ops.object.mode_set(mode="EDIT")


@pytest.mark.parametrize("make", [text, twins, pinned, edited])
def test_all_uses_work_together_on_any_shape_and_go_with_their_results(make):
    make()
    obj, counts = bpy.context.object, [len(bpy.data.node_groups), len(bpy.data.materials)]
    modifiers = obj.modifiers.keys()
    pim.solve_eigenmodes(count=6, **SEEN)
    pim.log_map(source="CURSOR", **SEEN)
    pim.geodesic_distance(source="CURSOR", show=True, **SEEN)
    pim.reveal(edge_width=0)
    pim.to_color_channel(channel="R")
    pim.vibrate(result="mode")
    pim.decal_image(result="decal", image=flag())
    bpy.ops.object.mode_set(mode="OBJECT")
    assert 0 < drawn(obj, "Mask")[:, 0].max() < 0.9, "the far end is not there yet"
    assert not scene.has_moved(obj, "distance")
    for name in scene.results(obj):
        pim.remove_result(result=name)
    assert obj.modifiers.keys() == modifiers
    assert [len(bpy.data.node_groups), len(bpy.data.materials)] == counts


def test_a_duplicate_keeps_its_reveal_when_the_original_is_solved_anew():
    first = sheet()
    pim.reveal(edge_width=0)
    bpy.ops.object.duplicate()
    second = bpy.context.object
    staged.choose(first)
    scene.write_result(first, "x", 5 + read(first, "x"))
    assert [area(first), area(second)] == pytest.approx([2, 2], 0.02)
