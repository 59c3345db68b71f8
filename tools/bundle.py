"""Packs the extension: the sources, the licence and one platform's SciPy wheels."""

import json
import platform
import re
import sys
import tempfile
import zipfile
from pathlib import Path

from checkout import ROOT, read_toml, sources
from environment import run

MANIFEST = "blender_manifest.toml"
#: Each of Blender's platforms, and the pattern of its wheels' platform tag.
WHEEL_TAGS = {
    "linux-x64": r"manylinux.*_x86_64",
    "windows-x64": r"win_amd64",
    "macos-x64": r"macosx.*_x86_64",
    "macos-arm64": r"macosx.*_arm64",
}


def this_platform() -> str:
    system, machine = platform.system().lower(), platform.machine().lower()
    processor = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}.get(machine, machine)
    return f"{system.replace('darwin', 'macos')}-{processor}"


def wheels_for(target: str) -> list[str]:
    """The manifest's wheels for the platform `target`."""
    if target not in WHEEL_TAGS:
        sys.exit(f"There is no zip for {target}: choose from {', '.join(WHEEL_TAGS)}.")
    pattern = re.compile(rf".*-{WHEEL_TAGS[target]}\.whl")
    return [wheel for wheel in read_toml(MANIFEST)["wheels"] if pattern.fullmatch(wheel)]


def manifest_for(target: str) -> str:
    """The manifest, narrowed to one platform."""
    text = (ROOT / MANIFEST).read_text(encoding="utf-8")
    for key, values in [("platforms", [target]), ("wheels", wheels_for(target))]:
        text = re.sub(rf"(?ms)^{key} = \[.*?\]", f"{key} = {json.dumps(values)}", text)
    return re.sub(r"(?m)^#.*\n", "", text)


def fetch(wheel: Path, python: Path) -> None:
    """Download the wheel of this file name, unless it is already there."""
    if wheel.exists():
        return
    name, version, interpreter, _, tags = wheel.stem.split("-")
    print(f"Downloading {wheel.name}", flush=True)
    wheel.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=wheel.parent) as folder:
        run(
            *(python, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"),
            *("--python-version", interpreter.removeprefix("cp"), "--dest", folder),
            *("--platform", tags.split(".")[0], f"{name}=={version}"),
            failure=f"pip could not download {wheel.name}: see its message above.",
        )
        Path(folder, wheel.name).replace(wheel)


def pack(target: str, python: Path) -> Path:
    """Write the zip for `target`. The same sources give the same bytes."""
    wheels = [Path(wheel) for wheel in wheels_for(target)]
    for wheel in wheels:
        fetch(ROOT / wheel, python)
    manifest = read_toml(MANIFEST)
    name = f"{manifest['id']}-{manifest['version']}-{target.replace('-', '_')}.zip"
    path = ROOT / "dist" / name
    path.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        with zipfile.ZipFile(Path(folder, name), "w") as archive:
            _add(archive, MANIFEST, manifest_for(target).encode())
            for file in [Path("LICENSE"), *sources(), *wheels]:
                _add(archive, file.as_posix(), (ROOT / file).read_bytes())
        Path(folder, name).replace(path)
    return path


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    entry = zipfile.ZipInfo(name)
    entry.external_attr = 0o100644 << 16
    already_packed = name.endswith(".whl")
    archive.writestr(entry, content, zipfile.ZIP_STORED if already_packed else zipfile.ZIP_DEFLATED)


def _extension_tool(python: Path) -> Path:
    """Blender's own, which the bpy module in `python`'s environment carries."""
    return next(python.parent.parent.rglob("bl_pkg/cli/blender_ext.py"))


def validate(path: Path, python: Path) -> None:
    failure = f"Blender's validator refuses {path}."
    run(python, _extension_tool(python), "validate", path, failure=failure)


def write_index(folder: Path, python: Path) -> Path:
    """Make `folder` a static extension repository of this version's zips."""
    manifest = read_toml(MANIFEST)
    # Blender would list an older zip too, as a second package of the same name.
    for path in folder.glob(f"{manifest['id']}-*.zip"):
        if not path.name.startswith(f"{manifest['id']}-{manifest['version']}-"):
            (folder / "older").mkdir(exist_ok=True)
            path.replace(folder / "older" / path.name)
    run(
        *(python, _extension_tool(python), "server-generate", "--repo-dir", folder, "--html"),
        failure=f"Blender could not list the zips in {folder}.",
    )
    return folder / "index.json"
