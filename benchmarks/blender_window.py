"""How long Blender's window is blocked during a large solve, and how soon Esc ends the child.

    python3 tools/dev.py build --platform this
    python3 benchmarks/blender_window.py dist/point_integral-*.zip [POINTS]

It needs numpy, and what `tools/dev.py test-gui` needs. A block is the time between two turns of
Blender's event loop. Xvfb draws in software, so a bare redraw is measured too, and the solve is
repeated with the cloud drawn as its bounding box.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "gui"))
from window import open_window

#: Where the Solve button is expected, in pixels below the sidebar's top.
SOLVE = 208
#: Runs in Blender, and notes the longest call that Blender makes into the operator.
STOPWATCH = """
Job = importlib.import_module(f"{PACKAGE}.operators.base").Job
def timed(method):
    def call(self, context, event):
        global longest_call
        start = time.perf_counter()
        outcome = method(self, context, event)
        longest_call = max(longest_call, time.perf_counter() - start)
        return outcome
    return call
Job.invoke, Job.modal = timed(Job.invoke), timed(Job.modal)
None
"""


def redraw(window: Any, label: str, change: str = "") -> None:
    window.ask(f"longest_gap = 0.0\n{change}\nNone")
    window.redraw()
    print(f"{label:34}{window.ask('longest_gap'):6.2f} s")


def start(window: Any) -> float:
    window.find("solve_poisson", SOLVE)
    window.ask("longest_gap = longest_call = 0.0\nNone")
    started = time.perf_counter()
    window.xdotool("click", 1)
    window.until("background.running is not None", pause=0.01)
    return started


def solve(window: Any, label: str) -> None:
    started = start(window)
    while window.ask("background.running is not None"):
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    window.redraw()
    if notice := window.ask("notice()"):
        sys.exit(notice)
    gap, call = window.ask("longest_gap, longest_call")
    print(f"{label:34}{seconds:6.1f} s; longest block {gap:.2f} s, in the extension {call:.2f} s")


def cancel(window: Any) -> None:
    start(window)
    child = window.until("background.running.progress[0] > 0.05 and background.worker.pid")
    pressed = time.perf_counter()
    window.xdotool("key", "Escape")
    window.until(lambda: not Path(f"/proc/{child}").exists(), "the child to end", pause=0.002)
    print(f"{'Esc ends the child after':34}{time.perf_counter() - pressed:6.2f} s")
    window.until("background.running is None")
    window.ask("scene.session.notices.clear()")


def main(archive: str, count: int) -> None:
    blender = os.environ.get("BLENDER", "blender")
    with tempfile.TemporaryDirectory() as folder, open_window(blender, archive, folder) as window:
        window.reset()
        window.ask(STOPWATCH)
        window.ask(f"add_cloud({count}), bpy.ops.ed.undo_push(message='Cloud')")
        print(f"Blender {window.ask('bpy.app.version_string')}, {count:,} points")
        window.redraw()
        redraw(window, "A redraw with nothing running")
        cancel(window)
        solve(window, "Solve")
        window.ask("bpy.context.object.display_type = 'BOUNDS'\nNone")
        window.ask("bpy.ops.pim.set_condition(value='1')")
        window.redraw()
        solve(window, "New value, drawn as a box")
        window.ask("bpy.context.object.location.x = 0.1\nNone")
        window.redraw()
        solve(window, "New points, drawn as a box")
        window.ask("bpy.context.object.display_type = 'TEXTURED'\nNone")
        window.redraw()
        redraw(window, "A redraw of the colored discs")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 500_000)
