"""The tasks for materials, decals, directions, curvature and matching, with no option set."""

import json

import bpy
import numpy as np
import pytest
import shapes
from creature import creature
from scipy.special import i0

from point_integral import cli, scene

DISK = shapes.disk(0)


@pytest.fixture
def pim(empty_scene, capfd, tmp_path, monkeypatch):
    """Runs a task in a folder with a disk of bare points and a mesh of one square."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("disk.xyz", np.c_[DISK.points[:, :2], np.zeros(len(DISK.points))])
    (tmp_path / "square.obj").write_text("v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n")

    def run(*words, code=0):
        capfd.readouterr()
        assert cli.main([*map(str, words), "--json"]) == code
        (report,) = json.loads(capfd.readouterr().out)["files"]
        assert "traceback" not in report
        return report

    return run


def result(name):
    with scene.subject.read([bpy.context.object]) as subject:
        return subject.values(name)


def places():
    return scene.points(bpy.context.object)


def test_conductivity_and_absorption(pim):
    rim = ["disk.xyz", "--dirichlet", "detect", 1]
    pim("solve", *rim, "--source", 0, "--conductivity", 2, "--absorption", 18)
    assert np.abs(result("u") - i0(3 * np.linalg.norm(places(), axis=1)) / i0(3)).max() < 0.003
    report = pim("modes", *rim, "--count", 1, "--conductivity", 2)
    assert report["results"]["mode"]["numbers"] == pytest.approx([2 * 5.783], rel=0.01)
    assert "negative" in pim("solve", *rim, "--conductivity", "x", code=1)["error"]
    assert "paper" in pim("solve", *rim, "--absorption", 1, "--method", "paper", code=1)["error"]


@pytest.mark.parametrize("file", ["disk.xyz", "square.obj"])
def test_a_decal_and_directions(pim, file):
    pim("log-map", file, "--radius", 2, "-o", "decal.npz")
    found = np.load("decal.npz")["decal"] - places()[:, :2] / 4
    assert np.abs(found - 0.5).max() < 0.01 and np.ptp(found, axis=0).max() < 1e-3
    pim("transport", file, "--select", "x < -0.9", "--source", "selection", "--axis", "minus-y")
    assert np.allclose(result("direction"), [0, -1, 0], atol=1e-3)
    assert "straight out" in pim("transport", file, code=1)["error"]
    assert "radius" in pim("log-map", file, "--radius", -1, code=1)["error"]


def test_a_decal_on_a_stray_is_refused(pim):
    np.save("stray.npy", np.r_[shapes.even_sphere(400), [[0, 0, 5]]])
    assert "stray" in pim("log-map", "stray.npy", "--select", "z > 4", code=1)["error"]


def test_curvature(pim):
    np.save("ball.npy", 2 * shapes.even_sphere(600))
    pim("curvature", "ball.npy", "--kind", "gaussian", "--name", "bend")
    assert np.allclose(result("bend"), 0.25, atol=0.01)
    np.save("ring.npy", shapes.circle(100))
    error = pim("curvature", "ring.npy", code=1)["error"]
    assert "needs a surface" in error and "Shape" not in error


def test_a_match_with_another_file_is_carried_now_and_later(pim):
    (rest, _, _), (bent, home, _) = creature(1200), creature(1000, 0.4)
    np.savetxt("rest.csv", np.c_[rest, rest[:, 0]], delimiter=",", header="x,y,z,tag", comments="")
    np.save("bent.npy", bent)
    tips = {"Arm": "x > 2", "Leg": "x < -1.4", "Head": "z > 1.4"}
    marks = [word for pair in tips.items() for word in ("--mark", *pair)]
    report = pim("match", "bent.npy", "--other", "rest.csv", *marks, "--carry", "-o", "m.blend")
    assert scene.details(bpy.context.object, "match")["landmarks"] == [*tips]
    assert np.abs(result("tag") - home[:, 0]).mean() < 0.06 and not report["warnings"]
    pim("carry", "m.blend", "--names", "tag", "--name", "again", "-o", "a.npz")
    assert np.abs(np.load("a.npz")["again"] - home[:, 0]).mean() < 0.06


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["match", "--other", "absent.ply"], "Give --other with a file"),
        (["match"], "--other"),
        (["carry"], "pim match"),
    ],
)
def test_a_match_needs_another_shape(pim, words, said):
    assert said in pim(words[0], "disk.xyz", *words[1:], code=1)["error"]
