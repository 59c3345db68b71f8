"""The time from a button's click until its colors are written, in a real window.

    python3 tools/dev.py build --platform this
    python3 benchmarks/click_to_colors.py dist/point_integral-*.zip [VERTICES | FILE.npz]

A file holds a character: `points`, triangles as `faces`, and each point's `object`.

It needs what `tools/dev.py test-gui` needs. Xvfb draws in software, so the mesh is drawn as its
bounding box. "In Blender" is the part spent gathering and writing; the rest is the child's.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "gui"))
from window import open_window

REPEATS = 5
#: Seconds that a user takes between opening the tab and the first click, at the least.
LOOKING = 3
#: Runs in Blender. `spans` gets the start and end of each call into an operator.
STOPWATCH = """
Job = importlib.import_module(f"{PACKAGE}.operators.base").Job
def timed(method):
    def call(self, *arguments):
        start = time.perf_counter()
        outcome = method(self, *arguments)
        spans.append((start, time.perf_counter()))
        return outcome
    return call
Job._start, Job._receive = timed(Job._start), timed(Job._receive)
None
"""


def click(window: Any, change: str, operator: str) -> tuple[float, float]:
    window.ask(f"{change}\nNone")
    time.sleep(0.5)
    window.ask(f"spans = []\nbpy.ops.pim.{operator}('INVOKE_DEFAULT')")
    window.until("background.running is None", pause=0.2)
    if notice := window.ask("notice()"):
        sys.exit(notice)
    spans = window.ask("spans")
    return spans[-1][1] - spans[0][0], sum(end - start for start, end in spans)


def report(label: str, runs: list[tuple[float, float]]) -> None:
    whole, here = map(statistics.median, zip(*runs))
    print(f"{label:28}{whole:6.2f} s, of which {here:.2f} s in Blender")


def measure(window: Any, count: int) -> None:
    window.reset()
    window.ask(STOPWATCH)
    along = min(round((3 * count) ** 0.5), 250)  # the primitive takes at most 256
    window.ask(f"""
        bpy.ops.mesh.primitive_torus_add(
            major_segments={along}, minor_segments={count // along}, minor_radius=0.33
        )
        obj = bpy.context.object
        obj.display_type, x = "BOUNDS", scene.points(obj)[:, 0]
        for side in (x < -1.3, x > 1.3):
            scene.geometry.select(obj, side), bpy.ops.pim.mark_boundary()
        value = obj.data.point_integral.boundaries[1].value
        None
    """)
    print(f"Blender {window.ask('bpy.app.version_string')}, {window.ask('len(x)'):,} vertices")
    time.sleep(LOOKING)
    report("First Solve", [click(window, "", "solve_poisson")])
    for label, change, operator in [
        ("Solve, a new value", "value.number += 1", "solve_poisson"),
        ("Solve, a new Source", "obj.data.point_integral.source.number += 1", "solve_poisson"),
        (
            "Distance, a new start",
            "scene.geometry.select(obj, np.arange(len(x)) == np.random.randint(len(x)))",
            "geodesic_distance",
        ),
    ]:
        report(label, [click(window, change, operator) for _ in range(REPEATS)])


def measure_character(window: Any, path: Path) -> None:
    window.reset()
    window.ask(STOPWATCH)
    window.ask(f"""
        file, spans = np.load({str(path.resolve())!r}), []
        points, faces, owner = file["points"], file["faces"], file["object"]
        for number in np.unique(owner):
            own, mesh = owner == number, bpy.data.meshes.new("Part")
            mesh.from_pydata(points[own], [], (np.cumsum(own) - 1)[faces[own[faces[:, 0]]]])
            made = bpy.data.objects.new("Part", mesh)
            bpy.context.collection.objects.link(made)
            made.display_type, bpy.context.view_layer.objects.active = "BOUNDS", made
            made.select_set(True)
        def hold(name, low, high):
            for obj in bpy.context.selected_objects:
                z = (scene.points(obj)[:, 2] - points[:, 2].min()) / np.ptp(points[:, 2])
                scene.geometry.select(obj, (low <= z) & (z <= high))
            bpy.ops.pim.mark_boundary("INVOKE_DEFAULT", name=name)
        hold("Feet", 0, 0.01), hold("Head", 0.99, 1)
    """)
    time.sleep(LOOKING)
    report("First Solve", [click(window, "", "solve_poisson")])
    changes = [f"hold('Feet', 0, {0.012 + 0.004 * step})" for step in range(REPEATS)]
    report("Solve, a changed mark", [click(window, each, "solve_poisson") for each in changes])


if __name__ == "__main__":
    blender = os.environ.get("BLENDER", "blender")
    with (
        tempfile.TemporaryDirectory() as folder,
        open_window(blender, sys.argv[1], folder) as opened,
    ):
        what = sys.argv[2] if len(sys.argv) > 2 else "30000"
        measure(opened, int(what)) if what.isdecimal() else measure_character(opened, Path(what))
