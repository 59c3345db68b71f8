import json
import os
import shlex
import signal
import sys
from pathlib import Path

import bpy
import manual
import numpy as np
import objects
import pytest
import scan_files
import shapes

from point_integral import cli, core, scene
from point_integral.cli import arguments, wording

DISK = shapes.disk(0)
POINTS = np.pad(DISK.points, [(0, 0), (0, 3 - DISK.points.shape[1])])


@pytest.fixture(autouse=True)
def folder(empty_scene, tmp_path, monkeypatch):
    """A working folder with the unit disk, standing upright, as a point list."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("disk.xyz", POINTS[:, [0, 2, 1]])


@pytest.fixture
def pim(capfd):
    def run(*words, code=0):
        capfd.readouterr()
        assert cli.main([*map(str, words), "--json"]) == code
        out, err = capfd.readouterr()
        return json.loads(out)["files"] if code < 2 else err

    return run


@pytest.mark.parametrize("suffix", ["blend", "obj", "ply", "stl", "xyz"])
def test_every_input_keeps_its_coordinates(pim, suffix):
    objects.add(POINTS[:, [0, 2, 1]], DISK.simplices)
    path = os.path.abspath(f"disk.{suffix}")
    if suffix == "blend":
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.wm.save_as_mainfile(filepath=path)
    elif suffix != "xyz":
        getattr(bpy.ops.wm, f"{suffix}_export")(filepath=path, forward_axis="Y", up_axis="Z")
    border = "detect" if suffix == "xyz" else "open-edges"
    (report,) = pim("solve", path, "--dirichlet", border, "-z*z+x*x", "--source", 0, "-o", "a.npz")
    data = np.load("a.npz")
    x, y, z = data["points"].T
    assert len(x) == report["points"] == len(POINTS) and not y.any()
    assert np.abs(data["u"] - x * x + z * z).max() < 0.005


def test_every_output_and_a_saved_blend_solves_again(pim):
    outputs = [f"out/disk.{suffix}" for suffix in ("blend", "csv", "npz", "ply")]
    wanted = [word for path in outputs for word in ("-o", path.replace("disk", "{name}"))]
    marks = ["--mark", "Rim", "r > 0.999", "--robin", "Rim", "1", "0.5"]
    (report,) = pim(
        "solve", "disk.xyz", *marks, "--source", 4, "--name", "heat", "--draft", *wanted
    )
    assert report["outputs"] == outputs == sorted(map(str, Path("out").iterdir()))
    # u = 3 - r², since u + 0.5 du/dr = 1 at the rim.
    assert report["results"]["heat"]["max"] == pytest.approx(3, abs=0.02)
    (again,) = pim("solve", "out/disk.blend", "--source", 0, "--colormap", "magma")
    assert again["results"]["u"]["min"] == pytest.approx(1)
    settings = bpy.context.object.data.point_integral
    assert settings.options.draft and settings.results["u"].colormap == "MAGMA"
    assert scene.results(bpy.context.object) == ["heat", "u"]


@pytest.mark.parametrize("name", ["a.las", "a.ply"])
def test_degrees_are_solved_in_metres_and_written_as_degrees(pim, name):
    # At the equator a degree is 111,319.5 m to the east and 110,574.3 m to the north.
    places = POINTS * 1000 / [111_319.5, 110_574.3, 1] + [-78, 0, 0]
    Path("a.las").write_bytes(scan_files.bare_las(places, [scan_files.geo_keys({1024: 2})]))
    pim("check", "a.las", "-o", "a.ply")
    (report,) = pim("modes", name, "--count", 1, "--dirichlet", "detect", 0, "-o", "a.npz")
    assert report["results"]["mode"]["numbers"] == pytest.approx([5.783e-6], rel=0.01)
    assert (np.abs(np.load("a.npz")["points"] - places) < [1e-7, 1e-7, 1e-3]).all()
    assert "metres east" in " ".join(report["notes"])


def test_loops_are_counted_from_the_largest(pim):
    radius, angle = np.meshgrid(np.geomspace(1, np.e, 12), np.arange(60) * np.pi / 30)
    ring = np.column_stack([(radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()])
    between = ring[11::12] + np.roll(ring[11::12], 1, axis=0)
    np.save("ring.npy", np.vstack([ring, between * np.e / np.hypot(*between.T)[:, None]]))
    held = ["--dirichlet", "detect:1", "1", "--dirichlet", "detect:2", "0"]
    pim("solve", "ring.npy", *held, "--source", 0, "-o", "a.npz")
    data = np.load("a.npz")
    assert np.abs(data["u"] - np.log(np.linalg.norm(data["points"], axis=1))).max() < 0.01
    assert "no loop 3" in pim("solve", "ring.npy", "--select", "detect:3", code=1)[0]["error"]


def test_modes_matrices_and_check(pim):
    (report,) = pim("modes", "disk.xyz", "--count", 1, "--dirichlet", "detect", 0)
    assert report["results"]["mode"]["numbers"] == pytest.approx([5.783], rel=0.01)
    pim("matrices", "disk.xyz", "--count", 2, "--method", "paper", "--t", 0.002, "-o", "m.npz")
    assert np.load("m.npz")["t"] == 0.002 and np.load("m.npz")["modes"].shape == (len(POINTS), 2)
    (report,) = pim("check", "disk.xyz", "--dimension", "volume")
    assert [found["key"] for found in report["findings"] if found["problem"]] == ["dimension"]


def test_warnings_reach_the_summary(pim):
    assert "flat" in " ".join(pim("solve", "disk.xyz")[0]["warnings"])


def test_bad_files_stop_no_others_and_leave_no_output(pim):
    bad = ["a.xyz", "b.ply", "c.obj", "d.stl", "e.blend"]
    for name in bad:
        Path(name).write_bytes(b"1 2 3\nnothing\0to see")
    reports = pim("modes", *bad, "absent.obj", "disk.xyz", "-o", "out/{name}.csv", code=1)
    assert [report["ok"] for report in reports] == [False] * 6 + [True]
    assert all(report["error"] and "traceback" not in report for report in reports[:-1])
    assert os.listdir("out") == ["disk.csv"]


def test_ctrl_c_ends_the_batch_and_keeps_what_is_finished(pim, monkeypatch):
    eigenpairs = core.eigenpairs

    def interrupted_on_the_ball(manifold, *arguments, **options):
        if len(manifold.points) == 100:
            signal.raise_signal(signal.SIGINT)
        return eigenpairs(manifold, *arguments, **options)

    monkeypatch.setitem(vars(core), "eigenpairs", interrupted_on_the_ball)
    np.save("ball.npy", shapes.even_sphere(100))
    np.save("last.npy", POINTS)
    said = pim("modes", "disk.xyz", "ball.npy", "last.npy", "-o", "out/{name}.csv", code=130)
    assert said == "pim: interrupted.\n" and os.listdir("out") == ["disk.csv"]


def test_an_existing_file_is_replaced_only_on_request(pim):
    Path("a.csv").write_text("mine")
    assert "--overwrite" in pim("check", "disk.xyz", "-o", "a.csv", code=1)[0]["error"]
    assert Path("a.csv").read_text() == "mine"
    pim("check", "disk.xyz", "-o", "a.csv", "--overwrite")
    assert Path("a.csv").read_text().startswith('"x"')


def test_patterns_are_expanded(pim):
    for name in ("scans [old]/b.npy", "scans [old]/deep/a.npy", "c.npy"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        np.save(name, POINTS[:50])
    reports = pim("check", "scans [[]old]/*.npy", "scans [old]/**/a.*", "[a-c].npy", "*.e", code=1)
    assert [Path(r["input"]).name for r in reports] == ["b.npy", "a.npy", "c.npy", "*.e"]
    assert [r["ok"] for r in reports] == [True, True, True, False]


def test_shares_cover_the_files_once_and_finished_ones_are_skipped(pim):
    names = [f"{letter}.npy" for letter in "abcde"]
    for name in names:
        np.save(name, POINTS[:50])
    wanted = ["-o", "out/{name}.csv", "-o", "out/{name}.vtu"]
    first = pim("check", *names, *wanted, "--share", "1/2")
    second = pim("check", *names[::-1], *wanted, "--share", "2/2")
    assert sorted(r["input"] for r in first + second) == names and len(first) == 3
    assert pim("check", *names, *wanted, "--share", "7/7") == []
    os.remove("out/b.vtu")
    Path("out/b.csv").write_text("mine")
    again = pim("check", "*.npy", *wanted, "--skip-existing")
    assert [r["skipped"] for r in again] == [True, False, True, True, True]
    assert Path("out/b.csv").read_text() == "mine" and len(os.listdir("out")) == 10


@pytest.mark.parametrize("name", ["little.ply", "binary.pcd", "old.las", "geomview.off"])
def test_a_scan_keeps_its_attributes(pim, name):
    Path(name).write_bytes(scan_files.SCANS[name])
    pim("check", name, "-o", "a.npz")
    data, cloud = np.load("a.npz"), core.read_cloud(name)
    assert np.allclose(data["points"], cloud.points) and len(data["corners"]) == len(cloud.corners)
    assert all(np.allclose(data[key], values) for key, values in cloud.attributes.items())
    assert ("Col" in data) == name.endswith("ply")


def test_a_ply_keeps_survey_coordinates_and_gathers_no_repeats(pim):
    far = scan_files.POINTS + [512_345.678, 5_412_345.678, 0]
    Path("a.ply").write_bytes(scan_files.ply("binary_little_endian", far))
    pim("check", "a.ply", "-o", "b.ply")
    pim("check", "b.ply", "-o", "c.npz")
    data = np.load("c.npz")
    assert np.abs(data["points"] - far).max() < 1e-4 and "scalar_intensity" not in data


@pytest.mark.parametrize("suffix", ["glb", "gltf"])
def test_the_meshes_of_a_gltf_are_joined_or_chosen(pim, suffix):
    for name, height in [("Low", 0), ("High", 3)]:
        obj = objects.add(POINTS, DISK.simplices)
        obj.name, obj.location.z = name, height
    storage = "GLB" if suffix == "glb" else "GLTF_SEPARATE"
    bpy.ops.export_scene.gltf(filepath=os.path.abspath(f"a.{suffix}"), export_format=storage)
    held = ["--dirichlet", "open-edges", 0, "--source", 4]
    (report,) = pim("solve", f"a.{suffix}", *held, "-o", "both.npz")
    pim("solve", f"a.{suffix}", *held, "--object", "High", "-o", "high.npz")
    assert "2 meshes were joined" in report["notes"][0]
    for data, heights in [(np.load("both.npz"), {0, 3}), (np.load("high.npz"), {3})]:
        x, y, z = data["points"].T
        assert set(z.round(5)) == heights and np.abs(data["u"] - 1 + x * x + y * y).max() < 0.01
    Path(f"b.{suffix}").write_bytes(Path(f"a.{suffix}").read_bytes()[:300])
    said = pim("check", f"b.{suffix}", code=1)[0]["error"]
    assert "glTF" in said and "Traceback" not in said


@pytest.mark.parametrize(
    ("panel", "command"),
    [
        ('Turn on "Use normals" or "Draft", or not.', "Give --use-normals or --draft, or not."),
        ("If it is slow, turn off Draft.", "If it is slow, give --no-draft."),
        ("Set Shape to Solid. Run Check Points.", "Give --dimension volume. Run pim check."),
        ('The option alm needs method="PAPER".', "The option --alm needs --method paper."),
        ('"Use normals" helps, or raise Tolerance.', "--use-normals helps, or raise --tolerance."),
        ('Set "Noisy scan" to Auto, or not.', "Leave out --noisy, or not."),
        ('Weights of "Draft" and "A Draft" in Shape-DNA.', None),
    ],
)
def test_labels_become_flags_and_the_users_names_stay(panel, command):
    assert wording.in_flags(panel, "solve", {"Draft"}) == (command or panel)


@pytest.mark.parametrize("other", ["painted.csv", "painted.blend"])
def test_match_takes_the_other_shape_from_a_file(pim, other):
    x, y, z = (points := shapes.even_sphere(1200)).T
    points = points * (1 + 0.3 * x * x + 0.2 * y**3 + 0.25 * z**3 + 0.2 * x**3)[:, None]
    np.savetxt("painted.csv", np.c_[points, y], delimiter=",", header="x,y,z,paint")
    np.savetxt("posed.xyz", points[::-1] + [0, 5, 0])
    pim("check", "painted.csv", "-o", "painted.blend")
    marks = ["--mark", "Top", "z > 1.2"]
    (report,) = pim("match", "posed.xyz", "--other", other, *marks, "-o", "a.blend")
    assert report["object"] == "posed" and report["results"]["match"]["landmarks"] == ["Top"]
    pim("carry", "a.blend", "--names", "paint", "-o", "a.npz")
    assert np.abs(np.load("a.npz")["paint"] - y[::-1]).max() < 0.05
    assert "--other" in pim("match", "posed.xyz", "--other", "no.ply", code=1)[0]["error"]


def test_check_estimates_the_error_and_warns_of_what_looks_like_degrees(pim):
    (report,) = pim("check", "disk.xyz", "--estimate")
    assert "likely off by about" in report["findings"][-1]["message"]
    x, y = np.mgrid[:30, :30].reshape(2, -1) / 29
    np.savetxt("tile.xyz", np.c_[8.54 + 0.02 * x, 47.37 + 0.02 * y, 400 + 50 * x * y])
    assert "longitude and latitude" in " ".join(pim("check", "tile.xyz")[0]["warnings"])


def test_messages_name_flags(pim):
    assert "--no-use-normals" in pim("modes", "disk.xyz", "--use-normals", code=1)[0]["error"]
    (report,) = pim("check", "disk.xyz", "--dimension", "volume")
    assert any("--dimension surface" in found["remedy"] for found in report["findings"])


def test_a_results_notes_are_printed_and_in_the_json(pim, capfd, monkeypatch):
    from point_integral.worker.tasks import solves

    def noted(model, *arguments, poisson=solves.poisson, **options):
        model.note("outside", 'Its "Draft" side is a guess.')
        return poisson(model, *arguments, **options)

    monkeypatch.setattr(solves, "poisson", noted)
    note = 'Its "Draft" side is a guess. If the result is the wrong way round, give --flip.'
    assert note in pim("solve", "disk.xyz")[0]["results"]["u"]["notes"]
    cli.main(["solve", "disk.xyz"])
    assert f"note: {note}" in capfd.readouterr().out


def test_self_test_fails_on_a_wrong_answer_and_on_a_fault(capfd, monkeypatch):
    eigenpairs = core.eigenpairs
    monkeypatch.setitem(
        vars(core), "eigenpairs", lambda m, count: eigenpairs(core.Manifold(m.points * 1.1), count)
    )
    monkeypatch.setattr(sys, "executable", os.path.abspath("absent"))
    assert cli.main(["self-test", "--json"]) == 1
    checks = json.loads(capfd.readouterr().out)["checks"]
    assert [check["ok"] for check in checks] == [True, False, False, True]


def test_the_object_of_a_blend_is_chosen_by_name(pim):
    objects.add(POINTS).name = "Disk"
    objects.add(shapes.even_sphere(100)).name = "Ball"
    bpy.context.view_layer.objects.active = None
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("two.blend"))
    assert '"Ball"' in pim("check", "two.blend", code=1)[0]["error"]
    assert pim("check", "two.blend", "--object", "Ball")[0]["points"] == 100


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("melt disk.xyz", "invalid choice"),
        ("solve disk.xyz --bandwidth -1", "outside"),
        ("solve disk.xyz --method guess", "calibrated, paper"),
        ("solve disk.xyz --robin detect 1 long", "BETA must be a number"),
        ("solve disk.xyz --sauce 1", "unrecognized"),
        ("solve disk.xyz -o a.gif", "names no format"),
        ("solve disk.xyz other.xyz -o a.csv", "{name}"),
        ("solve a/b.xyz b.csv -o {name}.csv --overwrite", "another input"),
        ("matrices disk.xyz", "--output"),
        ("solve disk.xyz --share 0/4", "K from 1 to N"),
        ("solve disk.xyz --skip-existing", "Give one with -o"),
        ("solve disk.xyz -o a.csv --skip-existing --overwrite", "not allowed with"),
        ("compare disk.xyz b.xyz --share 1/2", "every file"),
    ],
)
def test_a_wrong_command_line_does_nothing(pim, words, says):
    assert says in pim(*words.split(), code=2)
    assert os.listdir() == ["disk.xyz"]


@pytest.mark.parametrize("task", arguments.TASKS)
def test_help(task, capfd):
    assert cli.main([task, "--help"]) == 0
    flag = "--select WHERE" if task.endswith("-weights") else "--dirichlet WHERE VALUE"
    assert flag in capfd.readouterr().out


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_progress_shows_only_on_a_terminal(capfd, monkeypatch):
    assert cli.main(["modes", "disk.xyz"]) == 0
    out, err = capfd.readouterr()
    assert out.startswith("disk.xyz: ") and "Eigenvalue: 0 3.3" in out and not err
    screen, terminal = os.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        cli.main(["modes", "disk.xyz"])
        assert b"% " in shown.read(4096)


def test_distance_then_its_gradient_then_smoothing_and_filling_in(pim):
    assert "selected" in pim("distance", "disk.xyz", code=1)[0]["error"]
    pim("distance", "disk.xyz", "--mark", "Rim", "detect", "--boundary", "Rim", "-o", "a.blend")
    pim("gradient", "a.blend", "--name", "slope", "-o", "a.blend", "--overwrite")
    pim("smooth", "a.blend", "--attribute", "distance", "--distance", 99, "-o", "b.blend")
    pim("fill-in", "b.blend", "--attribute", "position", "--select", "Rim", "-o", "a.npz")
    data = np.load("a.npz")
    points, radius = data["points"], np.linalg.norm(data["points"], axis=1)
    assert np.abs(data["distance"] - 1 + radius).max() < 0.04
    assert np.median(np.abs((data["slope"] * points).sum(axis=1) + radius)) < 0.01
    np.testing.assert_allclose(data["distance_smooth"], 1 / 3, atol=0.01)
    np.testing.assert_allclose(data["position_filled"], points, atol=0.01)


def test_tools_on_a_sphere(pim):
    np.save("ball.npy", shapes.even_sphere(600) * 2)
    (report,) = pim("heat-signature", "ball.npy", "--times", "400", "--modes", 8)
    assert report["results"]["heat"]["max"] == pytest.approx(1 / (16 * np.pi), rel=0.01)
    (report,) = pim("wave-signature", "ball.npy", "--count", 2, "--modes", 8)
    assert report["results"]["wave"]["min"] == pytest.approx(1 / (16 * np.pi), rel=0.03)
    (report,) = pim("shape-dna", "ball.npy", "--modes", 3)
    assert report["results"]["shape_dna"]["dna"] == pytest.approx([8 * np.pi] * 3, rel=0.01)
    pim("weights", "ball.npy", "--mark", "N", "z > 1.9", "--mark", "S", "-z > 1.9", "-o", "w.npz")
    np.testing.assert_allclose(np.load("w.npz")["weight_N"] + np.load("w.npz")["weight_S"], 1, 1e-5)


def test_segments_and_low_pass(pim):
    ball = shapes.even_sphere(400)
    np.save("two.npy", np.vstack([ball, ball[::2] + 5]))
    pim("segment", "two.npy", "--count", 2, "-o", "s.npz")
    assert np.load("s.npz")["segment"].tolist() == [0] * 400 + [1] * 200
    np.save("bumpy.npy", ball * (1 + 0.03 * np.cos(9 * ball[:, :1])))
    pim("low-pass", "bumpy.npy", "--modes", 3, "--positions", "deformed", "-o", "l.npz")
    data = np.load("l.npz")
    assert np.linalg.norm(data["points"], axis=1).std() < 0.008
    np.testing.assert_allclose(data["Low Pass"], data["points"], atol=1e-6)


def test_compare_files_or_the_objects_of_a_blend(capfd):
    for name, points in [
        ("disk", POINTS),
        ("large", 3 * POINTS),
        ("ball", shapes.even_sphere(300)),
    ]:
        np.savetxt(f"{name}.xyz", points)
        objects.add(points).name = name
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("all.blend"))
    capfd.readouterr()
    assert cli.main(["compare", "disk.xyz", "absent.xyz", "large.xyz", "ball.xyz", "--json"]) == 1
    whole = json.loads(capfd.readouterr().out)
    assert whole["compared"] == ["disk.xyz", "large.xyz", "ball.xyz"]
    _, alike, unlike = whole["distances"][0]
    assert alike < 0.001 and unlike > 0.1
    assert cli.main(["compare", "all.blend", "--object", "disk"]) == 0
    assert f"{unlike:8.4f}" in capfd.readouterr().out


def test_every_job_on_a_shape_is_a_task_in_the_manual():
    from point_integral.operators.subjects import Solve

    classes, solves = [Solve], set()
    for cls in classes:
        classes += cls.__subclasses__()
        if "bl_idname" in vars(cls) and "INTERNAL" not in cls.bl_options:
            solves.add(cls.bl_idname.removeprefix("pim."))
    assert solves and solves <= set(arguments.TASKS.values())
    assert not [task for task in arguments.TASKS if f"`{task}`" not in manual.whole()]


def test_the_manuals_examples():
    dome = POINTS + np.outer(1 - (POINTS**2).sum(axis=1), [0, 0, 1])
    np.savetxt("scan.xyz", dome)
    objects.add(dome, DISK.simplices)
    bpy.ops.wm.obj_export(filepath=os.path.abspath("hand.obj"), forward_axis="Y", up_axis="Z")
    script = "".join(manual.examples("command.md", "sh")).replace("\\\n", "")
    for words in filter(None, (shlex.split(line, comments=True) for line in script.splitlines())):
        assert words[:4] == ["blender", "--background", "--command", "pim"]
        assert cli.main(words[4:]) == 0, words
    assert np.load("modes/scan.npz")["mode"].shape == (len(dome), 20)
