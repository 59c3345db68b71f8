"""Self Test: small jobs with known answers, and a report for a bug tracker.

It leaves the user's scene as it was, and the report holds no path of theirs.
"""

import os
import platform
import shutil
import tempfile
import time
import tomllib
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import bpy
import numpy as np

from .. import core
from ..core.errors import PIMError
from ..core.files import export, safe_writing
from ..core.files.cloud import assemble
from ..core.files.reading import read_cloud
from ..core.support.arrays import Floats
from ..worker import calls, process
from . import files, tables

#: The largest error that passes. Sound installations stay several times below it.
_TOLERANCE = 0.02
#: Seconds for the child, whose first import of SciPy a virus scanner can make slow.
_CHILD_SECONDS = 120
_SPHERE_EIGENVALUES = np.array([2, 2, 2, 6, 6, 6, 6, 6])


@dataclass(frozen=True)
class Outcome:
    name: str
    ok: bool
    seconds: float
    detail: str


@dataclass(frozen=True)
class Report:
    system: dict[str, str]
    checks: list[Outcome]

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def text(self) -> str:
        lines = [f"Point Integral Self Test: {'passed' if self.ok else 'FAILED'}"]
        lines += [f"{name}: {value}" for name, value in self.system.items()]
        for check in self.checks:
            verdict = "ok" if check.ok else "FAILED"
            lines.append(f"{check.name}: {verdict}, {check.detail} ({check.seconds:.1f} s)")
        return "\n".join(lines)


def run() -> Report:
    checks = {"Solve": _solve, "Modes": _modes, "Child process": _child, "Export": _export}
    return Report(_system(), [_attempt(name, check) for name, check in checks.items()])


def _attempt(name: str, check: Callable[[], float]) -> Outcome:
    start = time.perf_counter()
    try:
        error = check()
        ok, detail = bool(error < _TOLERANCE), f"error {error:.2g}, limit {_TOLERANCE}"
    except Exception as fault:
        place = traceback.extract_tb(fault.__traceback__)[-1]
        ok = False
        detail = f"{type(fault).__name__} in {Path(place.filename).name}:{place.lineno}: {fault}"
    detail = detail.replace(os.path.expanduser("~") + os.sep, "~" + os.sep)
    return Outcome(name, ok, round(time.perf_counter() - start, 2), detail)


def _system() -> dict[str, str]:
    manifest = Path(__file__).parents[1] / "blender_manifest.toml"
    version = tomllib.loads(manifest.read_text("utf-8"))["version"] if manifest.exists() else "pip"
    try:
        scipy = import_module("scipy").__version__
    except Exception as fault:
        scipy = f"does not load ({type(fault).__name__})"
    return {
        "Point Integral": version,
        "Blender": bpy.app.version_string,
        "System": f"{platform.platform()}, {os.cpu_count()} cores",
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy,
    }


def _sphere(count: int = 2000) -> Floats:
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, radius = np.arange(count) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def _solve() -> float:
    """On the unit sphere, the source 2z gives u = z."""
    points = _sphere()
    cap = np.flatnonzero(points[:, 2] > 0.8)
    held = [core.Dirichlet(cap, points[cap, 2])]
    values = core.solve_poisson(core.Manifold(points), 2 * points[:, 2], held).values
    return float(np.abs(values - points[:, 2]).max())


def _spectrum_error(values: Floats) -> float:
    return float(np.abs(values[1:] / _SPHERE_EIGENVALUES - 1).max())


def _modes() -> float:
    return _spectrum_error(core.eigenpairs(core.Manifold(_sphere()), 9).values)


def _child() -> float:
    arguments = {"count": 9, "rules": [], "beta": 1e-4}
    worker, deadline = process.Worker(), time.monotonic() + _CHILD_SECONDS
    try:
        worker.submit([calls.Call("exports.matrices", calls.ObjectShape(_sphere()), arguments)])
        while (replies := worker.poll()) is None:
            if time.monotonic() > deadline:
                raise PIMError(f"The solver process gave no answer in {_CHILD_SECONDS} s.")
            time.sleep(0.02)
    finally:
        worker.stop()
    return _spectrum_error(replies[0].answer["eigenvalues"])


def _export() -> float:
    """Through a mesh that is in no scene, to a file of each format, and back."""
    points = _sphere()
    folder = Path(tempfile.gettempdir(), safe_writing.unique_name("point_integral_"))
    mesh = bpy.data.meshes.new("Self Test")
    obj = bpy.data.objects.new("Self Test", mesh)
    try:
        mesh.vertices.add(len(points))
        files.fill(bpy.context, obj, assemble(points, {"u": points[:, 2]}), recenter=True)
        table = tables.table(obj)
        folder.mkdir()
        for suffix in export.TABLE_WRITERS:
            export.write_table(folder / f"test{suffix}", table)
        clouds = [read_cloud(folder / name) for name in ("test.ply", "test.csv")]
    finally:
        bpy.data.objects.remove(obj)
        bpy.data.meshes.remove(mesh)
        shutil.rmtree(folder, ignore_errors=True)
    wanted = np.column_stack([points, points[:, 2]])
    found = np.array([np.column_stack([c.points, c.attributes["u"]]) for c in clouds])
    return float(np.abs(found - wanted).max())
