"""Measure Path, Find Signed Distance and Take Inside, as operators and as tasks of the command."""

import json

import bpy
import numpy as np
import pytest
import shapes
from objects import activate, add, mark, pim, read, refused, select

from point_integral import cli, scene
from point_integral.scene.data import session
from point_integral.scene.shown import tapes

GRID = shapes.grid(31)
FROM_MIDDLE = np.hypot(*(GRID.points[:, :2] - 0.5).T)


def measured(obj, **arguments):
    assert pim.geodesic_path(**arguments) == {"FINISHED"}
    return tapes.of(obj)[-1]


def circle(**options):
    """A Bézier circle of radius 0.3 over the grid's middle."""
    bpy.ops.curve.primitive_bezier_circle_add(radius=0.3, location=(0.5, 0.5, 0.05))
    for name, value in options.items():
        setattr(bpy.context.object.data, name, value)
    return bpy.context.object


def test_a_path_is_a_curve_on_a_scaled_cube_in_scene_units():
    bpy.ops.mesh.primitive_cube_add(size=1, location=(3, 0, 0))
    cube = bpy.context.object
    cube.scale = 1, 2, 3
    tape = measured(cube, points="0; 7")
    assert tapes.length(tape) == pytest.approx(18**0.5, rel=0.002)
    assert np.abs((tapes.points(tape) - [3, 0, 0]) / [1, 2, 3]).max(axis=1) == pytest.approx(
        0.5, abs=0.002
    )
    girth = measured(cube, points="3.5 0 0.2; 3, 1, 0.2; 2.5 -0.3 0.2; 3 -1 0.2", closed=True)
    assert (girth.name, tapes.is_closed(girth), bpy.context.object) == ("Girth", True, cube)
    assert tapes.length(girth) == pytest.approx(6, rel=0.002)
    bpy.context.scene.unit_settings.scale_length = 0.01
    assert tapes.in_units(6) == "6 cm"
    pim.remove_path(name="Path")
    assert tapes.of(cube) == [girth] and len(bpy.data.curves) == 1


@pytest.mark.parametrize("faces", [GRID.simplices, ()], ids=["mesh", "bare"])
def test_selected_points_are_taken_in_the_order_of_picking(faces):
    import bmesh

    obj = add(GRID.points, faces)
    bpy.ops.object.mode_set(mode="EDIT")
    mesh = bmesh.from_edit_mesh(obj.data)
    mesh.verts.ensure_lookup_table()
    for index in (465, 495, 471):
        mesh.verts[index].select = True
        mesh.select_history.add(mesh.verts[index])
    assert tapes.details(measured(obj))["legs"] == pytest.approx([1, 0.8], rel=0.002)
    assert obj.mode == "EDIT"
    bmesh.from_edit_mesh(obj.data).select_history.clear()
    assert tapes.length(measured(obj)) == pytest.approx(1, rel=0.002)


def test_a_path_lies_on_what_the_modifiers_make():
    obj = add(GRID.points, GRID.simplices)
    obj.modifiers.new("Mirror", "MIRROR")
    tape = measured(obj, points="-1 0.5 0; 1 0.5 0", positions="DEFORMED")
    assert tapes.length(tape) == pytest.approx(2, rel=0.002) and not session.warnings
    assert (
        "off the shape" in tapes.details(measured(obj, points="-1 0.5 0; 1 0.5 0"))["warnings"][0]
    )


def test_a_gap_between_objects_is_named():
    first, second = add(GRID.points, GRID.simplices), add(GRID.points + [1.5, 0, 0], GRID.simplices)
    first.select_set(True)
    ends = {"points": "0 0 0; 2.5 0 0", "objects": "SELECTED"}
    assert "crosses a gap of 0.5" in tapes.details(measured(second, **ends))["warnings"][0]
    refused("separate parts.*Join pieces", pim.geodesic_path, join="NEVER", **ends)


def test_a_path_that_cannot_be_measured_is_refused():
    obj = add(GRID.points, GRID.simplices)
    refused("No points are selected", pim.geodesic_path)
    select(obj, np.arange(300))
    refused("over the limit", pim.geodesic_path)
    for words, points in [
        ("two different points", "4; 4"),
        ("two different points", ";"),
        ("is no point", "1 2; 3"),
        ("real numbers", "a b c; 3"),
        ("finite", "nan 0 0; 3"),
        ("names point 5000", "5000; 3"),
        ("point numbers", f"{10**30}; 3"),
    ]:
        refused(words, pim.geodesic_path, points=points)
    refused("three different points", pim.geodesic_path, points="1; 50", closed=True)
    refused("needs a viewport", pim.pick_path)
    refused("has no path", pim.remove_path, name=obj.name)


@pytest.mark.parametrize("faces", [GRID.simplices, ()], ids=["mesh", "bare"])
@pytest.mark.parametrize(
    "options", [{}, {"bevel_depth": 0.02}, {"dimensions": "2D", "fill_mode": "BOTH"}]
)
def test_signed_distance_to_a_selected_curve(faces, options):
    obj, curve = add(GRID.points, faces), circle(**options)
    activate(obj)
    curve.select_set(True)
    pim.signed_distance(source="CURVE", objects="SELECTED")
    assert np.abs(scene.result(obj, "signed_distance") - FROM_MIDDLE + 0.3).max() < 0.005
    assert not session.warnings and curve.select_get() and len(bpy.data.curves) == 1


def test_the_inside_of_a_girth_becomes_a_selection_a_mask_and_a_group():
    obj = add(GRID.points, GRID.simplices)
    measured(obj, points="0.21 0.21 0; 0.79 0.21 0; 0.79 0.79 0; 0.21 0.79 0", closed=True)
    pim.signed_distance(source="CURVE", show=True)
    inside = np.abs(GRID.points[:, :2] - 0.5).max(axis=1) < 0.29
    for kind in ("SELECTION", "MASK", "VERTEX_GROUP"):
        pim.take_inside(kind=kind)
    assert np.array_equal(scene.geometry.selection(obj), inside)
    assert np.array_equal(read(obj, ".sculpt_mask"), inside)
    assert np.array_equal(read(obj, "signed_distance_inside"), inside)
    pim.signed_distance(other="Girth", flip=True)
    assert np.array_equal(scene.result(obj, "signed_distance") > 0, inside)


def test_signed_distance_to_a_marked_loop_under_a_modifier():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=16, ring_count=8)
    obj = bpy.context.object
    height = scene.points(obj)[:, 2]
    mark(obj, "Loop", np.flatnonzero(np.abs(height - 0.383) < 0.01))
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    pim.signed_distance(source="BOUNDARY", positions="REST")
    pim.take_inside()
    chosen = scene.geometry.selection(obj)
    assert chosen[height > 0.5].all() and not chosen[height < 0.3].any()


def test_a_loop_that_is_none_is_refused():
    bpy.ops.mesh.primitive_torus_add()
    torus = bpy.context.object
    select(torus, np.arange(12))
    refused("bounds nothing", pim.signed_distance)
    refused("no loop", pim.signed_distance, source="CURVE")
    refused("no other object", pim.signed_distance, other="Nothing")
    obj = add(GRID.points)
    refused("is no curve", pim.signed_distance, other=torus.name)
    select(obj, [1, 2])
    refused("three different points", pim.signed_distance)
    pim.geodesic_distance()
    refused("no faces to sculpt", pim.take_inside, kind="MASK")


def test_the_command(capfd, tmp_path, monkeypatch):
    def run(*words, code=0):
        capfd.readouterr()
        assert cli.main([*words, "--json"]) == code
        return json.loads(capfd.readouterr().out)["files"][0]

    monkeypatch.chdir(tmp_path)
    np.savetxt("sheet.xyz", GRID.points)
    path = run("path", "sheet.xyz", "--points", "-0.01 0 0; 0.6 0.8 0", "-o", "path.blend")["path"]
    assert path["length"] == pytest.approx(1, abs=0.01) and path["points"][-1] == pytest.approx(
        [0.6, 0.8, 0]
    )
    corners = "(abs(x - 0.5) > 0.49) * (abs(y - 0.5) > 0.49)"
    assert run("path", "path.blend", "--select", corners, "--closed")["path"][
        "legs"
    ] == pytest.approx([1] * 4, rel=0.002)
    assert "--select" in run("path", "sheet.xyz", code=1)["error"]

    ring = 0.3 * shapes.circle(40) + [0.5, 0.5, 0]
    lines = [f"v {x} {y} {z}" for x, y, z in ring] + [f"l {k} {k + 1}" for k in range(1, 38)]
    (tmp_path / "ring.obj").write_text("\n".join(lines))
    for loop in (
        ["--other", "ring.obj"],
        ["--select", "abs(((x-.5)**2 + (y-.5)**2)**.5 - .3) < .04"],
    ):
        run("signed-distance", "sheet.xyz", *loop, "-o", "out.npz", "--overwrite")
        assert np.abs(np.load("out.npz")["signed_distance"] - FROM_MIDDLE + 0.3).mean() < 0.01


def test_the_command_takes_survey_coordinates(capfd, tmp_path):
    shift = np.array([500_000.0, 4_000_000, 100])
    np.savetxt(tmp_path / "site.xyz", GRID.points + shift)
    ends = "; ".join(" ".join(map(str, end + shift)) for end in ([0.1, 0.1, 0], [0.4, 0.5, 0]))
    assert cli.main(["path", str(tmp_path / "site.xyz"), "--points", ends, "--json"]) == 0
    path = json.loads(capfd.readouterr().out)["files"][0]["path"]
    assert path["length"] == pytest.approx(0.5, rel=0.002)
    assert path["points"][-1] - shift == pytest.approx([0.4, 0.5, 0], abs=1e-4)
