"""The pip package installs and solves away from the checkout; the zips hold what Blender needs."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import bundle
import checkout
import manual
import pytest

SOLVE = """
import sys
sys.modules["bpy"] = None
import numpy as np
from point_integral import core

points = np.mgrid[:12, :12].reshape(2, -1).T
ends = np.flatnonzero(points[:, 0] % 11 == 0)
u = core.solve_poisson(core.Manifold(points), 0, [core.Dirichlet(ends, points[ends, 0])]).values
print(np.abs(u - points[:, 0]).max(), core.__file__)
"""


def pip(*arguments):
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *arguments, *offline], check=True)


@pytest.fixture
def copy(tmp_path):
    """The project in a folder whose name is no package's."""
    pytest.importorskip("setuptools", "77")
    folder = tmp_path / "some-clone"
    for file in [
        "pyproject.toml",
        "README.md",
        "LICENSE",
        "setup.py",
        "tools/checkout.py",
        *checkout.sources(),
    ]:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(checkout.ROOT / file, folder / file)
    return folder


def assert_installs_and_solves(source, target):
    pip("install", "--target", target, source)
    environment = {**os.environ, "PYTHONPATH": str(target)}
    code = SOLVE + "".join(manual.examples("../README.md", "python"))
    output = subprocess.check_output([sys.executable, "-c", code], cwd=target, env=environment)
    error, file = output.decode().strip().split(maxsplit=1)
    assert float(error) < 0.01 and file.startswith(str(target))


def test_the_wheel(copy, tmp_path):
    pip("wheel", "--wheel-dir", tmp_path, copy)
    assert_installs_and_solves(*tmp_path.glob("*.whl"), tmp_path / "site")
    installed = tmp_path / "site" / checkout.PACKAGE
    assert sorted(f.relative_to(installed) for f in installed.rglob("*.py")) == checkout.sources()


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url(copy, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Add the project"]):
        subprocess.run(["git", *step], cwd=copy, check=True, capture_output=True)
    assert_installs_and_solves(f"git+{copy.as_uri()}", tmp_path / "site")


def test_each_platform_gets_the_tested_scipy_for_each_of_its_pythons():
    manifest, project = map(checkout.read_toml, [bundle.MANIFEST, "pyproject.toml"])
    assert manifest["version"] == project["project"]["version"]
    assert f"\nversion: {manifest['version']}\n" in manual.page("../CITATION.cff")
    assert any("SciPy" in holder for holder in manifest["copyright"])
    shipped = []
    for platform in manifest["platforms"]:
        narrowed = tomllib.loads(bundle.manifest_for(platform))
        assert narrowed == {**manifest, "platforms": [platform], "wheels": narrowed["wheels"]}
        _, versions, pythons, *_ = zip(*(wheel.split("-") for wheel in narrowed["wheels"]))
        assert pythons == (("cp311",) if platform == "macos-x64" else ("cp311", "cp313"))
        assert all(f"scipy=={v}" in project["dependency-groups"]["test"] for v in versions)
        shipped += narrowed["wheels"]
    assert sorted(shipped) == sorted(manifest["wheels"])


@pytest.mark.skipif(not find_spec("bpy"), reason="needs Blender's extension tool")
def test_the_index_offers_each_platform_this_version(tmp_path):
    manifest = checkout.read_toml(bundle.MANIFEST)
    for version, platform in product(["0.9.0", manifest["version"]], manifest["platforms"]):
        with zipfile.ZipFile(tmp_path / f"point_integral-{version}-{platform}.zip", "w") as archive:
            text = bundle.manifest_for(platform)
            archive.writestr(
                bundle.MANIFEST, re.sub(r'(?m)^(version = ").*"', rf'\g<1>{version}"', text)
            )
            archive.writestr("__init__.py", "")
    listed = json.loads(bundle.write_index(tmp_path, Path(sys.executable)).read_text())["data"]
    assert sorted(entry["platforms"][0] for entry in listed) == sorted(manifest["platforms"])
    for entry in listed:
        content = (tmp_path / entry["archive_url"]).read_bytes()
        assert entry["version"] == manifest["version"]
        assert entry["archive_hash"] == f"sha256:{hashlib.sha256(content).hexdigest()}"


def test_a_python_without_bpy_gets_a_plain_message():
    code = "import sys, dev; sys.version_info = (3, 12, 0); dev.main()"
    command = [sys.executable, "-c", code, "demo"]
    run = subprocess.run(command, cwd=checkout.ROOT / "tools", capture_output=True, text=True)
    assert run.returncode == 1 and run.stderr.startswith("Blender's bpy module has no wheel")
