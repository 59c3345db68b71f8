"""The built zip, installed from the built index and used through the real Blender's command."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapes


@pytest.fixture(scope="module")
def blender(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(folder / "user")}
    (folder / "user").mkdir()

    def run(*words, flags=()):
        command = [
            os.environ.get("BLENDER", "blender"),
            "--background",
            *flags,
            "--command",
            *words,
        ]
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
        )

    index = Path(os.environ["PIM_ZIP"]).resolve().with_name("index.json")
    run("extension", "repo-add", "built", "--url", index.as_uri(), "--clear-all")
    # Blender wants online access even for a file's URL, so see that it knows no other.
    assert re.findall(r"(\w+)://", run("extension", "repo-list").stdout) == ["file"]
    install = ["install", "point_integral", "--sync", "--enable"]
    done = run("extension", *install, flags=["--online-mode"])
    assert done.returncode == 0, done.stdout + done.stderr
    run.folder = folder
    return run


def test_a_batch_with_a_bad_file(blender):
    disk = shapes.disk(0)
    with (blender.folder / "disk.obj").open("w") as file:
        np.savetxt(file, disk.points[:, :2], "v %.9f %.9f 0")
        np.savetxt(file, disk.simplices + 1, "f %d %d %d")
    (blender.folder / "bad.xyz").write_text("1 2 3\n4 five 6\n7 8 9\n")
    problem = ["--dirichlet", "open-edges", "0", "--source", "4"]
    outputs = ["-o", "{name}.npz", "-o", "{name}.blend", "--json"]
    run = blender("pim", "solve", "bad.xyz", "disk.obj", *problem, *outputs)
    assert run.returncode == 1 and "bad.xyz: Line 2" in run.stderr
    assert [file["outputs"] for file in json.loads(run.stdout)["files"]] == [
        [],
        ["disk.npz", "disk.blend"],
    ]
    data = np.load(blender.folder / "disk.npz")
    assert np.abs(data["u"] - 1 + (data["points"] ** 2).sum(axis=1)).max() < 0.01

    run = blender("pim", "modes", "disk.blend", "--count", "1", "--json")
    assert run.returncode == 0
    (file,) = json.loads(run.stdout)["files"]
    assert file["results"]["mode"]["numbers"] == pytest.approx([5.783], rel=0.01)


def test_self_test_passes(blender):
    run = blender("pim", "self-test", "--json")
    report = json.loads(run.stdout)
    assert run.returncode == 0 and [check["ok"] for check in report["checks"]] == [True] * 4
    assert (
        report["system"]["SciPy"]
        in (blender.folder / "user")
        .joinpath("extensions/built/point_integral/blender_manifest.toml")
        .read_text()
    )


def test_help_and_misuse(blender):
    run = blender("pim", "--help")
    assert run.returncode == 0 and "modes" in run.stdout
    assert blender("pim", "solve").returncode == 2
