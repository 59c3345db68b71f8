"""Modes, shared and linked data, transforms, modifiers, and Check Points."""

import bpy
import numpy as np
import pytest
import shapes
from objects import activate, add, disk, mark, pim, read, refused, saddle, select, solve

from point_integral import core, scene


@pytest.mark.parametrize(
    "mode", ["EDIT", "SCULPT", "VERTEX_PAINT", "WEIGHT_PAINT", "TEXTURE_PAINT"]
)
def test_every_mode_solves_and_is_returned_to(mode):
    obj = disk()
    bpy.ops.object.mode_set(mode=mode)
    pim.mark_boundary(name="Rim", source="OPEN_EDGES")
    u = solve(obj, show=True)
    refused("cannot be read", pim.solve_poisson, source="1 +")
    assert obj.mode == mode
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.array_equal(read(obj, "u"), u)
    assert np.abs(u - saddle(obj)).max() < 0.005


def test_edits_not_yet_flushed_from_edit_mode_count():
    obj = disk(value="0")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(2, 2, 2), center_override=(0, 0, 0))
    assert solve(obj, "1").max() == pytest.approx(1, abs=0.01)


def test_several_objects_in_edit_mode():
    outside, other, obj = disk(), disk(), disk()
    other.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    other.select_set(False)
    outside.select_set(True)
    solve(obj)
    assert [each.mode for each in (outside, other, obj)] == ["OBJECT", "EDIT", "EDIT"]
    assert [each.select_get() for each in (outside, other, obj)] == [True, False, True]
    assert scene.results(other) == []
    scene.write_result(other, "w", np.ones(684))
    assert bpy.context.object == obj and other.mode == "EDIT"
    assert (scene.result(other, "w") == 1).all()


def test_hidden_vertices_are_solved_but_never_marked_or_selected():
    obj = disk()
    for index in (3, 300):
        obj.data.vertices[index].hide = obj.data.vertices[index].select = True
    assert np.abs(solve(obj) - saddle(obj)).max() < 0.005
    pim.mark_boundary(name="Visible")
    assert scene.boundaries(obj)["Visible"].tolist() == [i for i in range(84) if i != 3]
    select(obj, [])
    pim.select_boundary(boundary="Rim")
    assert not obj.data.vertices[3].select and obj.data.vertices[4].select


def test_shared_data_is_solved_for_the_active_object(capfd):
    first = disk(value="0")
    second = first.copy()
    bpy.context.collection.objects.link(second)
    second.scale = (2, 2, 2)
    activate(second)
    assert solve(second, "1").max() == pytest.approx(1, abs=0.01)
    assert "shares its data with 1 more" in capfd.readouterr().out
    assert scene.has_moved(first, "u") and not scene.has_moved(second, "u")
    bpy.ops.object.mode_set(mode="EDIT")
    assert np.array_equal(scene.result(first, "u"), scene.result(second, "u"))


@pytest.mark.parametrize("linked", ["objects", "meshes", "override"])
def test_linked_data_can_be_read_but_not_changed(tmp_path, linked):
    source = disk()
    u = solve(source)
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {source})
    bpy.ops.wm.read_homefile(use_empty=True)
    kind = "objects" if linked == "objects" else "meshes"
    with bpy.data.libraries.load(path, link=True) as (available, loaded):
        setattr(loaded, kind, getattr(available, kind))
    (block,) = getattr(loaded, kind)
    obj = block if linked == "objects" else bpy.data.objects.new("User", block)
    bpy.context.collection.objects.link(obj)
    if linked == "override":  # Blender 5.3 overrides only what is in use
        obj.data = block.override_create()
    activate(obj)
    assert np.array_equal(scene.result(obj, "u"), u)
    pim.check_points()
    for operator in (pim.solve_poisson, pim.mark_boundary, pim.colorize):
        refused("linked from another file", operator)
    with pytest.raises(core.PIMError, match="Make Local"):
        scene.write_result(obj, "w", u)
    bpy.ops.object.make_local(type="SELECT_OBDATA")
    assert np.array_equal(solve(bpy.context.object), u)


def test_no_object_and_the_wrong_kind_of_object():
    with pytest.raises(RuntimeError, match="Select a mesh"):
        pim.solve_poisson()
    bpy.ops.object.empty_add()
    with pytest.raises(RuntimeError, match="is not a mesh"):
        pim.mark_boundary()
    with pytest.raises(core.PIMError, match="is not a mesh"):
        scene.points(bpy.context.object)


@pytest.mark.parametrize(
    "points",
    [[], [[0, 0, 0]], np.ones((50, 3)), np.vstack([shapes.even_sphere(99), [np.nan, 0, 0]])],
    ids=["none", "one", "coincident", "nan"],
)
def test_hopeless_points_are_refused_and_diagnosed(points):
    obj = add(points)
    for operator in (pim.solve_poisson, pim.solve_eigenmodes, pim.show_points):
        refused("(?i)points", operator)
    refused("(?i)points", pim.mark_boundary, source="DETECT")
    pim.check_points()
    assert any(finding.problem for finding in scene.findings(obj))


class TestTransforms:
    @pytest.mark.parametrize("scale", [(3, 3, 3), (-1, 1, 1), (2, -1, 5), (1, 1, 0), (1e-4,) * 3])
    def test_scale_acts_as_if_applied(self, scale):
        obj = disk(value="0")
        obj.scale, obj.rotation_euler.z = scale, 0.5
        a, b = np.square(scale[:2])
        exact = (1 - (shapes.disk(0).points ** 2).sum(axis=1)) * a * b / (2 * (a + b))
        assert np.abs(solve(obj, "1", use_normals=True) - exact).max() < 0.01 * exact.max()

    @pytest.mark.parametrize("scale", [(0, 0, 0), (1, 0, 0), (1, 0, 1)])
    def test_a_collapsing_scale_is_refused(self, scale):
        disk().scale = scale
        refused("scale of zero", pim.solve_poisson)

    def test_expressions_see_world_space_through_a_parent(self):
        obj = disk(value="x")
        obj.parent = bpy.data.objects.new("Parent", None)
        obj.parent.location.x = 10
        assert np.abs(solve(obj) - 10 - shapes.disk(0).points[:, 0]).max() < 0.005

    def test_an_object_placed_millions_away_loses_nothing(self):
        obj = disk(value="0")
        near = solve(obj, "1")
        obj.location = (5e6, -4e6, 100)
        assert np.abs(solve(obj, "1") - near).max() < 1e-4

    def test_normals_stay_perpendicular_and_outward(self):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
        obj = bpy.context.object
        obj.scale = (3, -1, 0.5)
        chosen = scene.inputs.settings_in_force(obj, {"use_normals": True})
        with scene.subject.read([obj]) as subject:
            shape = scene.inputs.shape(subject, chosen)
        exact = shape.points / np.square(obj.scale)
        assert ((shape.normals * exact).sum(axis=1) / np.linalg.norm(exact, axis=1)).min() > 0.99


class TestDeformation:
    def test_shape_keys_count_only_when_asked_for(self):
        obj = disk(value="0")
        with scene.edits.edit(obj) as change:
            change.shape_key("Large", 2 * scene.points(obj))
        assert solve(obj, "1", output="base").max() == pytest.approx(0.25, abs=0.003)
        assert solve(obj, "1", positions="DEFORMED").max() == pytest.approx(1, abs=0.01)
        obj.data.shape_keys.key_blocks["Large"].value = 0.5
        assert scene.has_moved(obj, "u") and not scene.has_moved(obj, "base")

    @pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
    def test_a_deforming_modifier(self, mode):
        obj = disk(value="z")
        lift = obj.modifiers.new("Lift", "DISPLACE")
        lift.direction, lift.strength, lift.mid_level = "Z", 3, 0
        bpy.ops.object.mode_set(mode=mode)
        assert np.allclose(solve(obj), 0)
        assert np.allclose(solve(obj, positions="DEFORMED"), 3)

    def test_a_result_moves_between_the_mesh_and_its_modifiers_output(self):
        obj = disk()
        obj.modifiers.new("Harmless", "SMOOTH")
        finer = obj.modifiers.new("Finer", "SUBSURF")
        pim.set_options(positions="DEFORMED")
        assert len(solve(obj)) > 5 * 684 and "u" not in obj.data.attributes
        assert np.abs(scene.result(obj, "u") - saddle(obj)).max() < 0.005
        pim.mark_boundary(name="Rim", source="OPEN_EDGES")
        assert np.abs(solve(obj, positions="BASE") - saddle_of_base(obj)).max() < 0.005
        assert obj.modifiers.keys() == ["Harmless", "Finer"]
        finer.show_viewport = False
        assert np.abs(solve(obj) - saddle(obj)).max() < 0.005


def saddle_of_base(obj):
    return shapes.saddle(scene.points(obj, positions="BASE"))[0]


class TestCheckPoints:
    def test_a_finding_selects_its_points(self):
        sphere = shapes.even_sphere(1000)
        obj = add(np.vstack([sphere, sphere[:7]]))
        with pytest.raises(core.PIMError, match="Run Check Points"):
            scene.findings(obj)
        pim.check_points()
        found = {finding.key: finding for finding in scene.findings(obj)}
        assert {"count", "spacing", "dimension", "duplicates"} <= set(found)
        pim.select_finding(key="duplicates")
        selected = np.flatnonzero(scene.geometry.selection(obj))
        assert set(selected % 1000) == set(range(7))
        refused("No finding", pim.select_finding, key="noise")
        obj.data.vertices.add(1)
        refused("Run Check Points again", pim.select_finding, key="duplicates")

    def test_precision_is_judged_on_the_stored_coordinates(self):
        def keys(obj):
            pim.check_points()
            return {finding.key for finding in scene.findings(obj)}

        assert "precision" in keys(add(shapes.even_sphere(1000) + 1e6))
        obj = add(shapes.even_sphere(1000))
        obj.location.x = 1e6
        assert "precision" not in keys(obj)

    def test_large_faces_are_a_finding_until_they_are_filled(self):
        bpy.ops.mesh.primitive_cylinder_add()
        obj = bpy.context.object
        mark(obj, "Top", [1])
        for fill in (False, True):
            pim.check_points(fill_faces=fill)
            problems = [finding.key for finding in scene.findings(obj) if finding.problem]
            assert ("faces" in problems) != fill
        assert problems == []
