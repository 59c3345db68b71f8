"""A real Blender window on a virtual screen, driven with xdotool. Every wait is for a condition."""

import json
import os
import subprocess
import textwrap
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

WIDTH, HEIGHT = 1280, 1000
#: Seconds before a wait fails: long, as software OpenGL on a busy machine is slow.
PATIENCE = 120
#: Pixels between looks down the sidebar: less than a button's height.
_STRIDE = 16
#: Pixels from one row of a grid of buttons to the next.
_ROW = 23
#: Pixels from the sidebar's region to the edge of its panels, where it is dragged.
_EDGE = 7
#: Seconds for which Blender animates a panel.
_SLIDE = 0.3

_INSTALL = """
import bpy
bpy.ops.extensions.package_install_files(filepath={!r}, repo="user_default", enable_on_install=True)
preferences = bpy.context.preferences
preferences.view.show_splash = preferences.view.show_tooltips = False
preferences.view.smooth_view = 0
preferences.system.viewport_aa = "OFF"  # costly in software
bpy.ops.wm.save_userpref()
"""


@contextmanager
def open_window(blender, archive, folder):
    """Install the zip `archive` in a fresh Blender, and open that with its files in `folder`."""
    folder = Path(folder)
    environment = {**os.environ, "BLENDER_USER_RESOURCES": str(folder / "user")}
    environment.pop("WAYLAND_DISPLAY", None)
    (folder / "user").mkdir()
    install = ["--background", "--python-exit-code", "1", "--python-expr"]
    script = _INSTALL.format(str(Path(archive).resolve()))
    subprocess.run([blender, *install, script], env=environment, check=True, capture_output=True)
    with ExitStack() as stack:
        log = stack.enter_context(open(folder / "log", "w"))
        server = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-noreset"]
        screen = stack.enter_context(_running(server, stdout=subprocess.PIPE, stderr=log))
        environment["DISPLAY"] = f":{int(screen.stdout.readline())}"
        place = ["--window-geometry", "0", "0", str(WIDTH), str(HEIGHT)]
        command = [blender, *place, "--python", Path(__file__).with_name("remote.py"), "--", folder]
        process = stack.enter_context(_running(command, env=environment, stdout=log, stderr=log))
        yield Window(process, folder, environment)


@contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Window:
    def __init__(self, process, folder, environment):
        self.process, self.folder, self.environment = process, folder, environment
        self._excused = 0

    def log(self):
        text = (self.folder / "log").read_text(errors="replace")
        return text.replace("Traceback", "Expected:", self._excused)

    def expect_traceback(self):
        """Excuse the one that a test has caused on purpose."""
        self.until(lambda: "Traceback" in self.log(), "a traceback")
        self._excused += 1

    def ask(self, code):
        """Run `code` in remote.py's namespace, and return the value of its last line."""
        (self.folder / "asking").write_text(textwrap.dedent(code).strip())
        (self.folder / "asking").replace(self.folder / "request")
        path = self.folder / "reply"
        self.until(path.exists, f"an answer to {code}", pause=0.005)
        reply = json.loads(path.read_text())
        path.unlink()
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def until(self, condition, what="", pause=0.05):
        """The first true value of `condition`: a function, or code for `ask`."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition() if callable(condition) else self.ask(condition)):
            assert self.process.poll() is None, f"Blender ended:\n{self.log()}"
            assert time.monotonic() < deadline, f"Waited in vain for {what or condition}"
            time.sleep(pause)
        return value

    def reset(self):
        """An empty scene, with our tab open and the pointer in the viewport."""
        self.ask("bpy.ops.wm.read_homefile(use_empty=True)")
        self.ask("""
            space = viewport().spaces.active
            space.show_region_ui, space.show_gizmo = True, False
            space.overlay.show_cursor = space.overlay.show_floor = False
            space.overlay.show_axis_x = space.overlay.show_axis_y = False
            space.region_3d.view_distance = 7
            bpy.ops.test.track("INVOKE_DEFAULT")
        """)
        self.until("""
            try:
                region("UI").active_panel_category = "Point Integral"
            except (AttributeError, TypeError):  # the tabs exist once the sidebar is drawn
                pass
            region("UI").tag_redraw()
            region("UI").active_panel_category == "Point Integral"
        """)
        self.ask("bpy.ops.ed.undo_push(message='Start')")
        self.rest()

    def xdotool(self, *arguments):
        subprocess.run(["xdotool", *map(str, arguments)], env=self.environment, check=True)

    def move(self, x, y):
        def arrived():
            if self.ask("pointer") == [x, y]:
                return True
            self.xdotool("mousemove", x + 1, y, "mousemove", x, y)
            return False

        self.until(arrived, f"the pointer to reach {x}, {y}", pause=0.01)

    def rest(self):
        """Put the pointer in the viewport, which then takes the keys."""
        left, top, _, _ = self.ask("box('WINDOW')")
        self.move(left + 150, top + 200)

    def find(self, text, near=0, across=0.3):
        """Move the pointer until it is on the sidebar's button that `text` describes.

        Blender does not tell where a button is. The search spreads out from `near`, in pixels
        below the sidebar's top: a poor guess only costs time.
        """
        self.redraw("UI")
        left, top, width, height = self.ask("box('UI')")
        x, seen = left + int(across * width), set()

        def is_at(x, y):
            self.move(x, y)
            seen.add(found := self.ask("hovered()"))
            return text in found

        rows = sorted(range(near % _STRIDE, height, _STRIDE), key=lambda y: abs(y - near))
        # Panels slide after a change, so a button must stay put, and may be missed once.
        for y in rows * 2:
            if is_at(x, top + y):
                time.sleep(_SLIDE)
                self.redraw("UI")
                if is_at(x - 2, top + y):
                    return top + y
        raise AssertionError(f"No button {text} among {seen}")

    def click(self, text, near=0, across=0.3):
        self.find(text, near, across)
        self.xdotool("click", 1)

    def click_tool(self, name, first_row=182):
        """One of the buttons that Tools lists in two columns."""
        tools = "importlib.import_module(f'{PACKAGE}.ui.analysis').TOOLS"
        names = self.ask(f"[name for name, tool in {tools}.items() if tool.icon]")
        row, column = divmod([*names, "solve_eigenmodes"].index(name), 2)
        self.click(f"pim.{name}(", first_row + _ROW * row, (0.3, 0.7)[column])

    def narrow_sidebar(self, pixels):
        """Drag its edge to the right."""
        left, top, width, _ = self.ask("box('UI')")
        x, y = left + _EDGE, top + 300
        self.move(x, y)
        self.redraw("UI")
        self.xdotool("mousedown", 1)
        self.until("'SCREEN_OT_region_scale' in running()")
        self.xdotool("mousemove", x + pixels, y)
        self.until(f"region('UI').width < {width - pixels + 5}")
        self.xdotool("mouseup", 1)
        self.until("'SCREEN_OT_region_scale' not in running()")

    def key(self, keys):
        self.rest()
        self.xdotool("key", keys)

    def redraw(self, region="WINDOW"):
        """Let the event loop turn twice, so that what has changed is drawn."""
        self.ask(f"region({region!r}).tag_redraw()")
        self.ask("0")

    def capture(self, path, box=None):
        self.redraw()
        crop = ["-crop", "{2}x{3}+{0}+{1}".format(*box), "+repage"] if box else []
        command = ["import", "-silent", "-window", "root", *crop, "-depth", "8", str(path)]
        subprocess.run(command, env=self.environment, check=True)

    def pixels(self, box):
        """(height, width, 3) sRGB values from 0 to 1."""
        self.capture(f"rgb:{self.folder / 'pixels'}", box)
        return np.fromfile(self.folder / "pixels", np.uint8).reshape(box[3], box[2], 3) / 255

    def middle(self):
        """The pixels of the viewport's middle, clear of the legend and the sidebar."""
        left, top, width, height = self.ask("box('WINDOW')")
        return self.pixels([left + width // 2 - 220, top + height // 2 - 250, 440, 500])
