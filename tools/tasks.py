"""What each of dev.py's tasks does."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bundle
from checkout import PACKAGE, ROOT, read_toml, sources
from environment import blender_python, python_for, run


def demo(file: str | None, output: str | None) -> None:
    if file and not Path(file).is_file():
        sys.exit(f"There is no file {file}.")
    folder = Path(output).resolve() if output else ROOT / "build" / "demo"
    shape = [Path(file).resolve()] if file else []
    run(blender_python(), ROOT / "tools" / "demo.py", folder, *shape)


def build(platforms: list[str] | None) -> list[Path]:
    names = platforms or read_toml(bundle.MANIFEST)["platforms"]
    python, paths = python_for("test"), []
    for name in names:
        path = bundle.pack(bundle.this_platform() if name == "this" else name, python)
        bundle.validate(path, python)
        print(f"{path.relative_to(ROOT)}  {path.stat().st_size / 1e6:.0f} MB", flush=True)
        paths.append(path)
    print(bundle.write_index(paths[0].parent, python).relative_to(ROOT), flush=True)
    return paths


def test(arguments: list[str]) -> None:
    run(blender_python(), "-m", "pytest", *arguments)


def test_gui(arguments: list[str]) -> None:
    """Run tests/gui with $BLENDER and $PIM_ZIP set."""
    missing = [tool for tool in ("Xvfb", "xdotool", "import") if not shutil.which(tool)]
    if missing:
        sys.exit(
            f"The window tests need Linux with {', '.join(missing)}. On Debian or Ubuntu:\n"
            "    apt-get install xvfb xdotool imagemagick"
        )
    blender = find_blender()
    (package,) = build(["this"])
    pytest = ["-m", "pytest", "-o", "testpaths=tests/gui", *arguments]
    run(python_for("test"), *pytest, BLENDER=blender, PIM_ZIP=str(package))


def find_blender() -> str:
    """The full path of $BLENDER, or else of `blender`, provided it is recent enough."""
    name = os.environ.get("BLENDER") or "blender"
    least = read_toml(bundle.MANIFEST)["blender_version_min"]
    remedy = f"Set BLENDER to Blender {least} or later. On Debian, tools/get-blender.sh gets one."
    path = shutil.which(name)
    if path is None:
        sys.exit(f"There is no program {name}. {remedy}")
    answer = subprocess.run([path, "--version"], capture_output=True, text=True).stdout
    version = re.search(r"Blender (\d+)\.(\d+)\.(\d+)", answer)
    if version is None or [*map(int, version.groups())] < [*map(int, least.split("."))]:
        sys.exit(f"{path} is {version[0] if version else 'not a working Blender'}. {remedy}")
    return os.path.abspath(path)


def lint() -> None:
    python = python_for("lint")
    codes = [
        subprocess.call([python, "-m", "ruff", *arguments], cwd=ROOT)
        for arguments in (["check"], ["format", "--check"])
    ]
    # mypy names a package after its folder, so it is shown a copy under the right name.
    with tempfile.TemporaryDirectory() as folder:
        for file in sources():
            copy = Path(folder, PACKAGE, file)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / file, copy)
        shutil.copytree(ROOT / "tools", Path(folder, "tools"))
        settings = [f"--config-file={ROOT / 'pyproject.toml'}", f"--cache-dir={ROOT}/.mypy_cache"]
        codes.append(
            subprocess.call([python, "-m", "mypy", *settings, PACKAGE, "tools"], cwd=folder)
        )
    sys.exit(any(codes))
