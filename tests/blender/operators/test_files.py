import csv
import json
import re

import bpy
import manual
import numpy as np
import objects
import pytest
import scan_files
import scipy.io
import scipy.sparse as sp
import shapes
from objects import pim

from point_integral import core, scene
from point_integral.core.fields.colormaps import to_srgb
from point_integral.core.files import export
from point_integral.operators import self_test

SPHERE = shapes.even_sphere(300)
SURVEY = SPHERE + [512_345.678, 5_412_345.678, 230.0]


def imported(path, points, **options):
    np.savetxt(path, points, "%.6f", ";", header="x;y;z")
    assert pim.import_points(filepath=str(path), **options) == {"FINISHED"}
    return bpy.context.object


def exported(path):
    assert pim.export_results(filepath=str(path)) == {"FINISHED"}
    return path


def test_ordinary_points_stay_where_they_are(tmp_path):
    obj = imported(tmp_path / "Kugel ä.csv", SPHERE + 20, show=True)
    assert obj.name == "Kugel ä" and obj.select_get() and scene.display.style(obj)
    np.testing.assert_allclose(scene.points(obj), SPHERE + 20, atol=1e-5)


@pytest.mark.parametrize("recenter", [True, False])
def test_survey_coordinates_keep_their_detail_and_come_back(tmp_path, recenter):
    obj = imported(tmp_path / "scan.csv", SURVEY, recenter=recenter)
    assert (np.abs(scene.points(obj)).max() < 20) == recenter
    pim.solve_eigenmodes(count=4)
    np.testing.assert_allclose(scene.eigenvalues(obj, "mode"), [0, 2, 2, 2], atol=0.03)
    np.testing.assert_allclose(
        np.load(exported(tmp_path / "a.npz"))["points"] - SURVEY, 0, atol=1e-5
    )
    pim.export_matrices(filepath=str(tmp_path / "b.npz"), count=0)
    np.testing.assert_allclose(np.load(tmp_path / "b.npz")["points"] - SURVEY, 0, atol=1e-5)


def test_tiles_of_one_survey_stay_in_register(tmp_path):
    first = scene.points(imported(tmp_path / "a.xyz", SURVEY))
    second = scene.points(imported(tmp_path / "b.xyz", SURVEY + [70, 0, 0]))
    np.testing.assert_allclose(second - first - [70, 0, 0], 0, atol=1e-4)


def in_degrees(path, east=0, **options):
    """The sphere with a radius of 100 m at 60 degrees north, with heights in feet."""
    # A degree of longitude and of latitude there, in metres.
    places = (SPHERE * 100 + [east, 0, 200]) / [55_800.0, 111_412.3, 0.3048] + [25, 60, 0]
    np.savetxt(path, places, "%.12f", ",", header="lon,lat,alt (ft)")
    assert pim.import_points(filepath=str(path), **options) == {"FINISHED"}
    return bpy.context.object, places


@pytest.mark.parametrize("recenter", [True, False])
def test_degrees_become_metres_and_come_back(tmp_path, recenter):
    obj, places = in_degrees(tmp_path / "scan.csv", recenter=recenter)
    pim.solve_eigenmodes(count=4)
    np.testing.assert_allclose(scene.eigenvalues(obj, "mode") * 1e4, [0, 2, 2, 2], atol=0.03)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    pim.export_matrices(filepath=str(tmp_path / "b.npz"), count=0)
    for data in map(np.load, [exported(tmp_path / "a.npz"), tmp_path / "b.npz"]):
        assert (np.abs(data["points"] - places) < [1e-9, 1e-9, 1e-4]).all()
        assert (data["pim_angle_unit"], data["pim_height_unit"]) == (1, 0.3048)
    assert "pim_angle_unit" in exported(tmp_path / "a.vtu").read_text()


@pytest.mark.parametrize("name", ["a.ply", "a.csv"])
def test_an_export_in_degrees_is_imported_as_it_was(tmp_path, name):
    obj, _ = in_degrees(tmp_path / "scan.csv")
    pim.import_points(filepath=str(exported(tmp_path / name)))
    copy = bpy.context.object
    np.testing.assert_allclose(scene.points(copy), scene.points(obj), atol=1e-4)
    assert not [name for name in copy.data.attributes.keys() if "pim" in name]  # noqa: SIM118


def test_tiles_in_degrees_stay_in_register_unless_far_apart(tmp_path):
    first, second, far = (
        scene.points(in_degrees(tmp_path / "a.csv", east)[0]) for east in (0, 20_000, 2_000_000)
    )
    np.testing.assert_allclose(np.linalg.norm(second - first, axis=1), 20_000, rtol=1e-4)
    assert np.abs(far).max() < 400


def test_heights_take_the_unit_of_x_and_y(tmp_path):
    places = SURVEY / [1, 1, 0.3048]
    np.savetxt(tmp_path / "a.csv", places, "%.6f", ",", header="x_m,y_m,z_ft")
    pim.import_points(filepath=str(tmp_path / "a.csv"))
    points = scene.points(bpy.context.object)
    np.testing.assert_allclose(points - points[0], SPHERE - SPHERE[0], atol=1e-4)
    assert np.abs(np.load(exported(tmp_path / "a.npz"))["points"] - places).max() < 1e-4


def test_what_only_looks_like_degrees_is_a_warning(tmp_path, capfd):
    imported(tmp_path / "a.csv", SPHERE * [0.01, 0.01, 30] + [25, 60, 0])
    assert re.search("Warning: .*look like longitude", "".join(capfd.readouterr()))


def test_one_bad_file_among_several_imports_nothing(tmp_path):
    np.savetxt(tmp_path / "good.xyz", SPHERE)
    (tmp_path / "bad.xyz").write_text("1 2 3\n4 five 6\n7 8 9\n")
    files = [{"name": "good.xyz"}, {"name": "bad.xyz"}]
    with pytest.raises(RuntimeError, match="bad.xyz: Line 2"):
        pim.import_points(filepath=str(tmp_path / "good.xyz"), files=files)
    assert not bpy.data.objects and not bpy.data.meshes


@pytest.mark.parametrize("name", ["big.ply", "compressed.pcd", "new.las", "two.ptx", "meshlab.off"])
def test_a_scan_comes_with_its_colors_attributes_and_faces(tmp_path, name):
    (tmp_path / name).write_bytes(scan_files.SCANS[name])
    pim.import_points(filepath=str(tmp_path / name), show=True)
    obj = bpy.context.object
    np.testing.assert_allclose(scene.points(obj), scan_files.POINTS, atol=1e-6)
    shown = objects.read(obj, obj.data.color_attributes.active_color_name)
    np.testing.assert_allclose(to_srgb(shown)[:, :3] * 255, scan_files.LEVELS, atol=0.01)
    faces = [list(face.vertices) for face in obj.data.polygons]
    assert faces == (scan_files.FACES if name.endswith(("ply", "off")) else [])
    assert bool(scene.display.style(obj)) != bool(faces) and not obj.data.validate()
    assert not scene.geometry.selection(obj).any()
    assert "off" in name or np.array_equal(objects.read(obj, "intensity"), scan_files.INTENSITY)


def test_columns_get_names_that_blender_allows(tmp_path):
    names = ["id", "position", ".hidden", "ä" * 50, "big"]
    table = np.c_[SPHERE, np.arange(300)[:, None] * [1, 2, 3, 4, 2**30]]
    header = ",".join(["x,y,z", *names])
    np.savetxt(tmp_path / "a.csv", table, "%.15g", ",", header=header, encoding="utf-8")
    pim.import_points(filepath=str(tmp_path / "a.csv"))
    obj = bpy.context.object
    np.testing.assert_allclose(scene.points(obj), SPHERE, atol=1e-6)
    for name, column in zip(["id_", "position_", "hidden", "ä" * 31, "big"], table.T[3:]):
        assert np.array_equal(objects.read(obj, name), column)


@pytest.mark.parametrize("end", ["", "/"])
def test_select_all_gives_the_folder_as_the_path(tmp_path, end):
    for name in "ab":
        np.savetxt(tmp_path / f"{name}.xyz", SPHERE)
    (tmp_path / "inner").mkdir()
    files = [{"name": name} for name in ("inner", "a.xyz", "b.xyz")]
    pim.import_points(filepath=f"{tmp_path}{end}", files=files)
    assert sorted(bpy.data.objects.keys()) == ["a", "b"]


@pytest.mark.filterwarnings("error")
def test_paths_may_be_relative_to_the_blend_file(tmp_path, recwarn):
    np.savetxt(tmp_path / "a.xyz", SPHERE)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    pim.import_points(directory="//", files=[{"name": "a.xyz"}])
    pim.export_results(filepath="//b.ply")
    pim.export_matrices(filepath="//b.npz", count=0)
    pim.import_points(filepath="//b.ply")
    assert (tmp_path / "b.npz").exists() and not [w for w in recwarn if "//" in str(w.message)]
    for name in dir(pim):
        for rule in getattr(pim, name).get_rna_type().properties:
            if rule.subtype.endswith("PATH"):
                assert getattr(rule, "is_path_supports_blend_relative", True), name
    np.testing.assert_allclose(scene.points(bpy.context.object), SPHERE, atol=1e-6)


def test_a_ply_carries_normals_that_turn_with_the_object(tmp_path):
    obj = objects.add(SPHERE)
    objects.put(obj, "normal", SPHERE, "FLOAT_VECTOR")
    obj.rotation_euler = (1, 2, 3)
    pim.import_points(filepath=str(exported(tmp_path / "a.ply")))
    copy = bpy.context.object
    np.testing.assert_allclose(objects.read(copy, "normal"), scene.points(obj), atol=1e-6)
    pim.solve_eigenmodes(count=4, use_normals=True)
    np.testing.assert_allclose(scene.eigenvalues(copy, "mode"), [0, 2, 2, 2], atol=0.03)


def test_self_test_passes_and_leaves_the_scene_alone():
    obj = objects.add(SPHERE)
    assert pim.self_test() == {"FINISHED"}
    assert bpy.data.objects[:] == [obj] == [bpy.context.object] and len(bpy.data.meshes) == 1
    assert self_test.report.text().count(": ok, ") == 4 and pim.copy_self_test.poll()


@pytest.fixture
def solved():
    obj = objects.disk()
    obj.location.z = 3
    objects.solve(obj)
    pim.solve_eigenmodes(count=3, output="mode")
    pim.colorize(attribute="u")
    return obj


def test_npz_holds_results_marks_faces_and_details(solved, tmp_path):
    objects.put(solved, "points", scene.points(solved) * 2, "FLOAT_VECTOR")
    solved.vertex_groups.new(name="file").add([5], 0.25, "REPLACE")
    data = np.load(exported(tmp_path / "disk.npz"))
    assert data["pim_format"] == 1 and "u_color" not in data
    assert np.array_equal(data["points"], scene.points(solved))
    assert np.array_equal(data["points_"], 2 * data["points"]) and data["file"][5] == 0.25
    assert np.abs(data["u"] - objects.saddle(solved)).max() < 0.005
    assert np.array_equal(data["mode"], scene.result(solved, "mode"))
    assert np.array_equal(np.flatnonzero(data["Rim"]), scene.boundaries(solved)["Rim"])
    assert np.array_equal(data["corners"].reshape(-1, 3), shapes.disk(0).simplices)
    assert json.loads(str(data["details"]))["mode"]["numbers"][0] == pytest.approx(5.783, rel=0.01)


def test_blender_reads_the_ply_back(solved, tmp_path):
    objects.put(solved, "Wärme 2", np.arange(len(solved.data.vertices)))
    bpy.ops.wm.ply_import(filepath=str(exported(tmp_path / "disk.ply")))
    copy = bpy.context.object
    assert copy != solved
    np.testing.assert_allclose(scene.points(copy), scene.points(solved), atol=1e-6)
    assert [f.vertices[:] for f in copy.data.polygons] == [
        f.vertices[:] for f in solved.data.polygons
    ]
    for theirs, ours in [("u", "u"), ("mode_002", "mode_002"), ("Warme_2", "Wärme 2")]:
        assert np.array_equal(objects.read(copy, theirs), objects.read(solved, ours))
    np.testing.assert_allclose(
        objects.read(copy, "Col"), objects.read(solved, "u_color"), atol=0.01
    )


def test_a_face_with_too_many_sides_for_ply_becomes_triangles(tmp_path):
    bpy.ops.mesh.primitive_cylinder_add(vertices=300)
    bpy.ops.wm.ply_import(filepath=str(exported(tmp_path / "tube.ply")))
    assert sorted(f.loop_total for f in bpy.context.object.data.polygons) == [3] * 596 + [4] * 300


def test_csv_keeps_every_bit_and_names_stay_text(solved, tmp_path):
    names = {"=1+1": "'=1+1", "007": "'007", "SEPT2": "'SEPT2", "x": "x_", 'a,"ü"': 'a,"ü"'}
    for name in names:
        scene.write_result(solved, name, np.full(len(solved.data.vertices), 0.1))
    path = exported(tmp_path / "disk.csv")
    header, *rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines())
    columns = dict(zip(header, np.array(rows, float).T))
    assert all((columns[name].astype("f4") == np.float32(0.1)).all() for name in names.values())
    assert np.array_equal(columns["u"].astype("f4"), scene.result(solved, "u"))
    assert (columns["pim_format"] == 1).all()
    assert np.array_equal(core.read_points(path), scene.points(solved))


def test_a_failed_export_leaves_the_old_file_and_nothing_else(solved, tmp_path, monkeypatch):
    def disk_full(path, table):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    old = exported(tmp_path / "disk.csv").read_bytes()
    monkeypatch.setitem(export.TABLE_WRITERS, ".csv", disk_full)
    objects.refused("the disk is full", pim.export_results, filepath=str(tmp_path / "disk.csv"))
    objects.refused("names no format", pim.export_results, filepath=str(tmp_path / "disk.xls"))
    objects.refused("cannot be written", pim.export_matrices, filepath=str(tmp_path / "no/a.npz"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old]


def test_exported_matrices_have_the_exported_modes(tmp_path):
    disk = shapes.disk(0)
    obj = objects.add(disk.points)
    left = disk.points[disk.border, 0] < 0
    objects.mark(obj, "Left", disk.border[left])
    objects.mark(obj, "Right", disk.border[~left], kind="ROBIN", beta=0.5)
    pim.export_matrices(filepath=str(tmp_path / "disk.npz"), count=5)
    data = np.load(tmp_path / "disk.npz")
    stiffness, mass = (
        sp.csr_matrix(tuple(data[f"{name}_{part}"] for part in ("data", "indices", "indptr")))
        for name in ("stiffness", "mass")
    )
    modes, leak = data["modes"], np.zeros(len(disk.points))
    leak[data["boundary"]] = data["boundary_weights"] * data["robin"][data["boundary"]]
    residual = stiffness @ modes + leak[:, None] * modes - mass @ modes * data["eigenvalues"]
    assert np.abs(residual[~data["held"]]).max() < 1e-4 and not modes[data["held"]].any()
    assert "u' * mass * v" in str(data["inner_product"]) and data["pim_format"] == 1
    np.testing.assert_allclose(modes.T @ mass @ modes, np.eye(5), atol=1e-6)


def test_the_papers_matrices_open_in_matlab_format(tmp_path):
    obj = objects.disk()
    pim.export_matrices(filepath=str(tmp_path / "disk.mat"), count=3, method="PAPER", free=True)
    data, manifold = scipy.io.loadmat(tmp_path / "disk.mat"), scene.manifold(obj, method="PAPER")
    for name in ("stiffness", "mass", "boundary_mass"):
        assert (data[name] != getattr(manifold, name)).nnz == 0
    assert "sum(weights" in data["inner_product"][0] and data["t"] == manifold.t
    np.testing.assert_allclose((data["weights"] * data["modes"] ** 2).sum(axis=0), 1)


def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "field.csv").write_text(*manual.examples("point-lists.md", "csv"))
    manual.run_examples("point-lists.md", bpy=bpy)
    first = scene.points(bpy.context.object)[0] + bpy.context.object.data["point_integral_offset"]
    np.testing.assert_allclose(first - [512345.12, 5412345.67, 230.05], 0, atol=1e-6)
    objects.add(SPHERE)
    manual.run_examples("exports.md", bpy=bpy, numpy=np, scipy=scipy)
