"""The sidebar as an artist meets it: real clicks and keys in, pixels out."""

import os
import signal

import numpy as np
import pytest

from point_integral.core.fields import colormaps

RESULTS = "scene.results(bpy.context.object)"
IDLE = "background.running is None"


def shares(pixels):
    """How much of the picture is of each hue."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return {
        "yellow": (np.minimum(red, green) > blue + 0.2).mean(),
        "green": (green > np.maximum(red, blue) + 0.08).mean(),
        "purple": (np.minimum(red, blue) > green + 0.04).mean(),
        "red": (red > np.maximum(green, blue) + 0.1).mean(),
        "blue": (blue > np.maximum(red, green) + 0.1).mean(),
    }


def is_viridis(pixels):
    found = shares(pixels)
    return min(found["yellow"], found["green"], found["purple"]) > 0.002


def add_grid(window):
    window.ask("""
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=30, y_subdivisions=30)
        viewport().spaces.active.overlay.show_outline_selected = False
        bpy.context.object.data.point_integral.show_boundaries = False
        bpy.ops.ed.undo_push(message="Grid")
    """)


def test_mark_solve_see_colors_and_undo(window):
    add_grid(window)
    assert max(shares(window.middle()).values()) < 0.002
    window.click("source='OPEN_EDGES'", 48, across=0.7)
    window.until(f"{IDLE} and len(scene.boundaries(bpy.context.object).get('Boundary', ())) == 120")
    window.click("solve_poisson", 208)
    window.until(f"{IDLE} and {RESULTS} == ['gradient']")
    # The centre of a square of side 2 with a source of 1, by its Fourier series.
    assert window.ask("scene.result(bpy.context.object, 'gradient').max()") == pytest.approx(
        0.2947, 0.01
    )
    window.until(lambda: is_viridis(window.middle()), "viridis in the viewport")

    left, top, _, height = window.ask("box('WINDOW')")
    corner = window.pixels([left, top + height - 300, 200, 300]).reshape(-1, 3)
    for color in colormaps.to_srgb(colormaps.colors([0.1, 0.5, 0.9], "VIRIDIS", 0, 1))[:, :3]:
        assert np.abs(corner - color).max(axis=1).min() < 0.02, "the legend's colors are off"

    window.key("ctrl+z")
    window.until(f"{RESULTS} == [] and 'gradient' not in bpy.context.object.data.attributes")
    window.until(lambda: max(shares(window.middle()).values()) < 0.002, "the colors to go")
    window.key("ctrl+shift+z")
    window.until(lambda: is_viridis(window.middle()), "the colors to return")

    window.ask("bpy.ops.transform.resize(value=(2, 1, 1))")
    window.until("'gradient' in scene.watch.status(bpy.context.object).moved")


def test_step_through_the_modes_of_an_example(window):
    window.click("add_example", 140)
    window.until("bpy.context.object is not None")
    window.ask("setattr(viewport().spaces.active.overlay, 'show_outline_selected', False)")
    window.ask("setattr(bpy.context.object.data.point_integral, 'show_boundaries', False)")
    window.click_tool("solve_eigenmodes", 238)
    window.until(f"{IDLE} and {RESULTS} == ['mode']")
    window.until(lambda: shares(window.middle())["red"] > 0.01, "the first mode")
    assert shares(window.middle())["blue"] < 0.002, "the first mode has one sign"
    window.click("step", 488, across=0.39)  # the slider's right arrow
    window.until("bpy.context.object.data.point_integral.results[0].step == 1")
    window.rest()
    window.until(lambda: shares(window.middle())["blue"] > 0.005, "the second mode")
    assert shares(window.middle())["red"] > 0.005


def test_the_cube_is_marked_and_solved_in_edit_mode(window):
    window.ask("""
        bpy.ops.mesh.primitive_cube_add()
        scene.geometry.select(bpy.context.object, np.arange(8) % 2 == 0)
        bpy.ops.object.mode_set(mode="EDIT")
    """)
    window.click("mark_boundary", 48)
    window.until("len(bpy.context.object.data.point_integral.boundaries) == 1")
    window.click("solve_poisson", 255)
    window.until(f"{IDLE} and {RESULTS} == ['gradient']")
    assert window.ask("bpy.context.mode") == "EDIT_MESH"
    window.key("ctrl+z")
    window.until(f"{RESULTS} == [] and 'gradient' not in bpy.context.object.data.attributes")


def test_undo_in_sculpt_mode(window):
    add_grid(window)
    window.ask("bpy.ops.sculpt.sculptmode_toggle('EXEC_DEFAULT', True)")
    window.click("source='OPEN_EDGES'", 48, across=0.7)
    window.until(f"{IDLE} and 'Boundary' in bpy.context.object.data.attributes")
    window.key("ctrl+z")
    window.until("scene.boundaries(bpy.context.object) == {}")
    assert window.ask("bpy.context.mode") == "SCULPT"


def test_one_click_shows_bare_points_and_one_hides_them(window):
    window.ask("""
        add_cloud(1500)
        bpy.ops.pim.solve_poisson(show=True)
    """)
    assert shares(window.middle())["green"] < 0.002
    window.click("show_points", 534)
    window.until(lambda: shares(window.middle())["green"] > 0.02, "colored balls")
    window.click("remove_display", 534)
    window.until(lambda: shares(window.middle())["green"] < 0.002, "the balls to go")


class TestALongSolve:
    """The child is frozen once it has started, so the solve is long however fast the machine."""

    def start(self, window):
        window.ask("add_cloud(10_000), bpy.ops.ed.undo_push(message='Cloud')")
        window.ask("bpy.ops.transform.translate('EXEC_DEFAULT', True, value=(0, 0, 0.1))")
        window.ask("freeze_next_child()")
        window.click("solve_poisson", 208)
        return window.until("background.running and frozen")

    def assert_ends_with(self, window, words):
        window.until(f"{IDLE} and {words!r} in notice()")
        assert window.ask(RESULTS) == []

    def test_esc_ends_the_child_and_the_next_solve_works(self, window):
        child = self.start(window)
        with pytest.raises(AssertionError, match="Solve is running"):
            window.ask("bpy.ops.pim.solve_eigenmodes('INVOKE_DEFAULT')")
        window.key("Escape")
        self.assert_ends_with(window, "Cancelled")
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)
        window.click("solve_poisson", 204)
        window.until(f"{IDLE} and {RESULTS} == ['gradient'] and not notice()")

    def test_a_fault_while_waiting_ends_the_task_and_the_next_solve_works(self, window):
        self.start(window)
        window.ask("background.worker.poll = lambda: 1 / 0\nNone")
        self.assert_ends_with(window, "ZeroDivisionError")
        window.expect_traceback()
        window.ask("bpy.ops.pim.solve_poisson('INVOKE_DEFAULT')")
        window.until(f"{IDLE} and {RESULTS} == ['u'] and not notice()")

    def test_the_child_dies(self, window):
        os.kill(self.start(window), signal.SIGKILL)
        self.assert_ends_with(window, "ended unexpectedly")

    def test_the_object_is_moved(self, window):
        child = self.start(window)
        window.key("alt+g")
        window.until("bpy.context.object.location.z == 0")
        os.kill(child, signal.SIGCONT)
        self.assert_ends_with(window, "changed meanwhile")

    def test_the_answer_waits_for_a_drag_to_end(self, window):
        child = self.start(window)
        window.key("Tab")
        window.until("bpy.context.mode == 'EDIT_MESH'")
        window.key("g")
        window.until("scene.session.is_user_busy()")
        os.kill(child, signal.SIGCONT)
        window.until(
            "bool(background.running.replies) or background.worker.path('answer').exists()"
        )
        window.xdotool("key", "Escape")
        window.until(f"{IDLE} and {RESULTS} == ['gradient']")
        assert window.ask("bpy.context.mode") == "EDIT_MESH"

    def test_undo_is_pressed(self, window):
        self.start(window)
        window.key("ctrl+z")
        self.assert_ends_with(window, "Undo")

    def test_the_object_is_deleted(self, window):
        child = self.start(window)
        window.ask("task = background.running\nNone")
        window.key("Delete")
        window.until(f"{IDLE} and 'was deleted' in task.failure")
        assert window.ask("[m for m in bpy.data.meshes if 'gradient' in m.attributes]") == []
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)

    def test_the_extension_is_disabled(self, window):
        child = self.start(window)
        window.ask("bpy.ops.preferences.addon_disable(module=PACKAGE)")
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)
        window.rest()
        window.ask("bpy.ops.preferences.addon_enable(module=PACKAGE)")
        assert window.ask(RESULTS) == []
