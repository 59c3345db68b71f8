"""The virtual environments that the tasks run in, one per dependency group and Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from checkout import ROOT, read_toml


def run(*command: str | Path, failure: str = "", cwd: Path = ROOT, **variables: str) -> None:
    """Run `command` with extra environment `variables`. If it fails, exit, saying `failure`."""
    code = subprocess.call(command, cwd=cwd, env={**os.environ, **variables})
    if code:
        sys.exit(failure or code)


def python_for(group: str) -> Path:
    """A Python that has the packages of pyproject.toml's dependency `group`."""
    folder = ROOT / f".venv-{group}-{sys.version_info.major}.{sys.version_info.minor}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    requirements = read_toml("pyproject.toml")["dependency-groups"][group]
    # Written last, so that an interrupted installation is done again.
    stamp, wanted = folder / "installed.txt", "\n".join(requirements)
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return python
    print(f"Making {folder.name} (once; this downloads packages)", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
    run(
        *(sys.executable, "-m", "venv", folder),
        failure="Python could not make an environment. On Debian or Ubuntu, install python3-venv.",
    )
    run(
        *(python, "-m", "pip", "install", "--quiet", "--only-binary=:all:"),
        *requirements,
        failure="pip could not install the packages: see its message above. If it found no "
        "version of bpy, Blender publishes no wheel for this system and processor.",
    )
    stamp.write_text(wanted)
    return python


def blender_python() -> Path:
    """A Python in which `import bpy` works."""
    python = python_for("test")
    attempt = subprocess.run([python, "-c", "import bpy"], capture_output=True, text=True)
    if attempt.returncode:
        cause = (attempt.stderr.strip().splitlines() or ["it crashed"])[-1]
        sys.exit(
            f"Blender's bpy module does not load: {cause}\nOn Linux it needs X11 and OpenGL "
            "libraries even without a window. On Debian or Ubuntu:\n"
            f"    apt-get install $(cat {ROOT / 'tools/bpy-packages.txt'})"
        )
    return python
