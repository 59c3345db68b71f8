"""Marking, editing and setting boundaries."""

import bpy
import numpy as np
import pytest
import shapes
from objects import add, disk, mark, pim, put, read, refused, saddle, select, solve

from point_integral import scene


def marked(obj):
    return {name: indices.tolist() for name, indices in scene.boundaries(obj).items()}


def boundary(obj, name="Rim"):
    return obj.data.point_integral.boundaries[name]


@pytest.mark.parametrize("source", ["SELECTION", "VERTEX_GROUP", "OPEN_EDGES", "DETECT"])
def test_every_source_marks_the_rim(source):
    domain = shapes.disk(0)
    obj = add(domain.points, domain.simplices if source == "OPEN_EDGES" else ())
    select(obj, domain.border)
    obj.vertex_groups.new(name="edge").add(domain.border.tolist(), 0.3, "REPLACE")
    pim.mark_boundary(name="Rim", source=source, vertex_group="edge")
    assert marked(obj) == {"Rim": domain.border.tolist()}
    attribute = obj.data.attributes["Rim"]
    assert (attribute.data_type, attribute.domain) == ("BOOLEAN", "POINT")


@pytest.mark.parametrize("source", ["SELECTION", "OPEN_EDGES", "DETECT"])
def test_split_gives_a_boundary_for_each_loop(source):
    domain = shapes.two_holes(1500)
    obj = add(domain.points, domain.simplices)
    select(obj, domain.border)
    pim.mark_boundary(name="Shore", source=source, split=True)
    loops = marked(obj)
    assert list(loops) == ["Shore_1", "Shore_2", "Shore_3"]
    assert sorted(sum(loops.values(), [])) == domain.border.tolist()
    assert len(loops["Shore_1"]) == max(map(len, loops.values()))
    for loop in loops.values():
        assert (np.isin(domain.facets, loop).sum(axis=1) != 1).all()


def test_seams_are_not_open_edges():
    domain = shapes.disk(0)
    corners = domain.simplices.ravel()
    noise = np.random.default_rng(0).normal(0, 1e-7, (len(corners), 3))
    obj = add(domain.points[corners] + noise, np.arange(len(corners)).reshape(-1, 3))
    pim.mark_boundary(name="Rim", source="OPEN_EDGES", split=True)
    assert np.array_equal(np.unique(corners[marked(obj)["Rim"]]), domain.border)


def test_open_edges_of_a_wire_are_its_ends():
    obj = add(np.linspace(0, 1, 50), edges=np.column_stack([np.arange(49), np.arange(1, 50)]))
    pim.mark_boundary(name="End", source="OPEN_EDGES", split=True)
    assert marked(obj) == {"End_1": [0], "End_2": [49]}


def test_threshold_of_a_vertex_group():
    obj = add(shapes.disk(0).points)
    group = obj.vertex_groups.new(name="soft")
    group.add([1, 2], 0.2, "REPLACE")
    group.add([3], 0.8, "REPLACE")
    pim.mark_boundary(source="VERTEX_GROUP", threshold=0.5)
    pim.mark_boundary(source="VERTEX_GROUP")
    assert marked(obj) == {"Boundary": [3], "Boundary.001": [1, 2, 3]}


def test_nothing_to_mark_is_refused():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    obj = bpy.context.object
    select(obj, [])
    obj.vertex_groups.new(name="empty")
    refused("No points are selected", pim.mark_boundary, source="SELECTION")
    refused("no open edges", pim.mark_boundary, source="OPEN_EDGES")
    refused("closed", pim.mark_boundary, source="DETECT")
    refused("No vertex has a weight", pim.mark_boundary, source="VERTEX_GROUP")
    refused("no vertex group", pim.mark_boundary, source="VERTEX_GROUP", vertex_group="other")


def test_marking_again_replaces_the_points_and_keeps_the_condition():
    obj = disk(value="7")
    select(obj, [100, 101])
    pim.mark_boundary(name="Rim")
    assert marked(obj) == {"Rim": [100, 101]}
    assert np.allclose(solve(obj), 7)


def test_a_boundary_never_takes_the_name_of_other_data():
    obj = disk()
    put(obj, "mine", np.ones(684), "BOOLEAN")
    obj.vertex_groups.new(name="group")
    for name in ["mine", "group", "position"]:
        refused("already has data", pim.mark_boundary, name=name)
        refused("already has data", pim.rename_boundary, name=name)
    refused("Blender keeps the name", pim.mark_boundary, name="material_index")
    refused("cannot be a name", pim.mark_boundary, name=".hidden")


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_assign_select_and_remove_work_like_vertex_groups(mode):
    obj = add(shapes.disk(0).points, shapes.disk(0).simplices)
    mark(obj, "Pin", [1, 2])

    def run(selection, operator, **arguments):
        select(obj, selection)
        bpy.ops.object.mode_set(mode=mode)
        operator(**arguments)
        assert obj.mode == mode
        bpy.ops.object.mode_set(mode="OBJECT")
        return np.flatnonzero(scene.geometry.selection(obj)).tolist()

    run([5, 6], pim.assign_boundary)
    run([2, 5], pim.assign_boundary, remove=True)
    assert marked(obj) == {"Pin": [1, 6]}
    assert run([9], pim.select_boundary) == [1, 6, 9]
    assert run([1, 9], pim.select_boundary, deselect=True) == [9]
    run([], pim.remove_boundary)
    assert marked(obj) == {}
    assert "Pin" not in obj.data.attributes


def test_renaming_in_the_list_renames_the_attribute():
    obj = disk()
    before = marked(obj)["Rim"]
    boundary(obj).name = "Край"
    assert marked(obj) == {"Край": before}
    assert "Rim" not in obj.data.attributes
    boundary(obj, "Край").name = "position"
    assert marked(obj) == {"Край": before}
    assert "already has data" in scene.session.notices[obj.session_uid]


def test_two_boundaries_cannot_share_a_name():
    obj = disk()
    mark(obj, "Pin", [200])
    refused("already has data", pim.rename_boundary, boundary="Pin", name="Rim")


def test_an_unticked_boundary_is_ignored():
    obj = disk()
    mark(obj, "Pin", [200], "50", enabled=False)
    assert np.abs(solve(obj) - saddle(obj)).max() < 0.005


def test_set_condition_changes_only_what_it_names():
    obj = disk(value="0.25")
    pim.set_condition(boundary="Rim", kind="ROBIN")
    pim.set_condition(beta=3)
    (condition,) = scene.conditions(obj)
    assert (type(condition).__name__, condition.beta) == ("Robin", 3)
    assert (condition.value == 0.25).all()
    refused("cannot be read", pim.set_condition, kind="NEUMANN", value="1 +")
    refused("at least 0", pim.set_condition, beta=-1)
    refused('Use one of "Rim"', pim.set_condition, boundary="Brim")


@pytest.mark.parametrize("text", ["0.1", "1e-30", "0.123456789012345", "1e300"])
def test_a_number_keeps_its_digits(text):
    obj = disk(value=text)
    assert (scene.conditions(obj)[0].value == float(text)).all()


class TestDamagedBoundaries:
    def test_renamed_attribute(self):
        obj = disk()
        obj.data.attributes["Rim"].name = "Edge"
        refused('"Rim" was renamed or deleted', pim.solve_poisson)
        boundary(obj).name = "Edge"
        assert np.abs(solve(obj) - saddle(obj)).max() < 0.005

    def test_deleted_attribute(self):
        obj = disk()
        obj.data.attributes.remove(obj.data.attributes["Rim"])
        refused("renamed or deleted", pim.solve_eigenmodes)
        pim.assign_boundary()
        assert np.abs(solve(obj) - saddle(obj)).max() < 0.005

    def test_emptied(self):
        disk()
        pim.assign_boundary(remove=True)
        refused('"Rim" has no points', pim.solve_poisson)

    @pytest.mark.parametrize(("data_type", "domain"), [("BOOLEAN", "FACE"), ("FLOAT", "POINT")])
    def test_converted_attribute_is_no_longer_ours(self, data_type, domain):
        obj = disk()
        count = len(obj.data.polygons if domain == "FACE" else obj.data.vertices)
        put(obj, "Rim", np.ones(count), data_type, domain)
        refused("no longer a Boolean on the points", pim.solve_poisson)
        refused("no longer a Boolean", pim.assign_boundary)
        refused("already has data", pim.mark_boundary, name="Rim")
        pim.remove_boundary()
        assert obj.data.attributes["Rim"].domain == domain

    def test_a_boundary_that_subdividing_spreads_is_reported_until_marked_again(self):
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=10, y_subdivisions=10)
        obj = bpy.context.object
        pim.mark_boundary(name="Rim", source="OPEN_EDGES")
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.subdivide(number_cuts=2)
        bpy.ops.object.mode_set(mode="OBJECT")
        pim.solve_poisson(source="1", output="u")
        assert 'spread "Rim" from 40 points' in " ".join(scene.details(obj, "u")["warnings"])
        pim.mark_boundary(name="Rim", source="OPEN_EDGES")
        pim.solve_poisson(source="1", output="u")
        assert not scene.details(obj, "u")["warnings"]
        assert read(obj, "u").max() == pytest.approx(0.2947, abs=0.001)

    def test_points_that_float32_has_rounded_are_reported(self):
        obj = add(shapes.grid(30).points * 20 + [0, 5e6, 0])
        pim.solve_poisson(source="0", output="u")
        assert "rounded" in " ".join(scene.details(obj, "u")["warnings"])

    def test_vertices_added_after_marking_are_unmarked(self):
        obj = disk(faces=False)
        solve(obj)
        centres = shapes.disk(0).points[shapes.disk(0).simplices[::40]].mean(axis=1)
        obj.data.vertices.add(len(centres))
        for vertex, centre in zip(obj.data.vertices[684:], centres):
            vertex.co = centre
        assert not read(obj, "Rim")[684:].any()
        assert np.abs(solve(obj) - saddle(obj)).max() < 0.005
