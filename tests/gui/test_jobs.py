"""What artists come for, done with the buttons and nothing set."""

import numpy as np
import pytest
import shapes

OBJECT = "bpy.context.object"
SETTINGS = f"{OBJECT}.data.point_integral"
IDLE = "background.running is None"
WHITE = (0.95, 0.95, 0.95)


def start(window, primitive="grid_add('EXEC_DEFAULT', True, x_subdivisions=20, y_subdivisions=20)"):
    window.ask(f"""
        bpy.ops.mesh.primitive_{primitive}
        space.overlay.show_outline_selected = space.overlay.show_object_origins = False
        x, y, z = scene.points({OBJECT}).T
        None
    """)


def press(window, call):
    """Run an operator as a button does, undo step and all."""
    name, _, arguments = call.partition(" ")
    window.ask(f"bpy.ops.pim.{name}('INVOKE_DEFAULT', True, {arguments})")
    window.until(IDLE)


def mark_ends(window):
    for side in ("x < -0.99", "x > 0.99"):
        window.ask(f"scene.geometry.select({OBJECT}, {side})")
        press(window, "mark_boundary")


def values(window, name):
    return np.array(window.ask(f"values({OBJECT}, {name!r})"))


def wait_for(window, name):
    window.until(f"{IDLE} and {name!r} in scene.results({OBJECT})")
    return values(window, name)


def share_of(window, color):
    return (np.abs(window.middle() - color).max(axis=2) < 0.06).mean()


def test_a_gradient_between_suzannes_ears_takes_three_clicks(window):
    start(window, "monkey_add()")
    for count, side in enumerate(("x < -1.2", "x > 1.2"), 1):
        window.ask(f"scene.geometry.select({OBJECT}, {side})")
        window.click("source='SELECTION'", 48)
        window.until(f"len({SETTINGS}.boundaries) == {count}")
    assert window.ask(f"{SETTINGS}.source.number") == 0
    window.click("solve_poisson", 208)
    u, x = wait_for(window, "gradient"), np.array(window.ask("x"))
    assert (u[x < -1.2] == 0).all() and (u[x > 1.2] == 1).all()
    assert np.abs(u[np.abs(x) < 0.01] - 0.5).max() < 0.05


def test_a_distance_on_suzanne_takes_one_click(window):
    start(window, "monkey_add()")
    window.click_tool("geodesic_distance")
    found, points = wait_for(window, "distance"), np.array(window.ask("np.c_[x, y, z]"))
    straight = np.linalg.norm(points - points[found.argmin()], axis=1)
    assert found.min() == 0 and (found >= 0.9 * straight).all() and found.max() < 2 * straight.max()


def test_a_boundarys_row_keeps_its_name_value_and_count_when_narrow(window):
    def row():
        return window.ask(f"""
            rows = importlib.import_module(f"{{PACKAGE}}.ui.boundaries")
            with inside("UI"):
                texts = rows.row_texts(bpy.context, {OBJECT}, {SETTINGS}.boundaries[1])
            texts
        """)

    start(window)
    mark_ends(window)
    assert row() == [["Boundary.001", "= 1", "(21)"]]
    window.narrow_sidebar(70)
    assert row() == [["Boundary.001"], ["= 1", "(21)"]]


def test_boundaries_and_contours_are_drawn(window):
    start(window)
    mark_ends(window)
    red, blue = (1, 0.25, 0.3), (0.2, 0.8, 1)
    window.until(lambda: min(share_of(window, red), share_of(window, blue)) > 0.001, "the marks")
    press(window, "solve_poisson")
    assert share_of(window, WHITE) == 0
    window.ask(f"{SETTINGS}.results[0].contours, {SETTINGS}.show_boundaries = 3, False\nNone")
    window.until(lambda: share_of(window, WHITE) > 0, "the lines")
    assert share_of(window, red) == 0
    lines = np.array(window.ask(f"scene.watch.status({OBJECT}).contours"))
    assert np.unique(lines[..., 0].round(2)).tolist() == [-0.5, 0, 0.5]


def test_smooth_changes_the_weights_being_painted_and_is_undone(window):
    start(window)
    window.ask(f"""
        scene.write_result({OBJECT}, "older", y)
        {OBJECT}.vertex_groups.new(name="Paint").add(np.flatnonzero(x > 0).tolist(), 1, "ADD")
        bpy.ops.paint.weight_paint_toggle('EXEC_DEFAULT', True)
    """)
    before = values(window, "Paint")
    window.click_tool("smooth_attribute", 150)
    window.until(lambda: 0.2 < np.abs(values(window, "Paint") - before).max() < 0.5, "a blur")
    assert window.ask(f"{OBJECT}.vertex_groups.keys(), {OBJECT}.mode") == [
        ["Paint"],
        "WEIGHT_PAINT",
    ]
    window.key("ctrl+z")
    window.until(lambda: (values(window, "Paint") == before).all(), "the weights to return")


def test_fill_in_fills_the_white_canvas_and_is_undone(window):
    start(window)
    window.ask(f"""
        bpy.ops.paint.vertex_paint_toggle('EXEC_DEFAULT', True)
        layer = {OBJECT}.data.color_attributes.active_color_name
        ends = x[scene.attributes.read({OBJECT}.data, ".corner_vert"), None]
        colors = np.select([ends < -0.99, ends > 0.99], [[1, 0, 0, 1], [0, 0, 1, 1]], 1)
        scene.attributes.write({OBJECT}.data, layer, "BYTE_COLOR", colors, "CORNER")
    """)
    layer, x = window.ask("layer, x")
    before = values(window, layer)
    press(window, "fill_in")
    assert np.abs(values(window, layer)[:, 2] - (np.array(x) + 1) / 2).max() < 0.01
    window.key("ctrl+z")
    window.until(lambda: (values(window, layer) == before).all(), "the canvas to return")


@pytest.mark.parametrize(
    ("mode", "words", "result"),
    [
        ("OBJECT", "solve", "gradient"),
        ("EDIT", "integral dist", "distance"),
        ("WEIGHT_PAINT", "integral dist", "distance"),
        ("VERTEX_PAINT", "solve", "gradient"),
    ],
)
def test_search_finds_the_tools_in_each_modes_menu(window, mode, words, result):
    start(window)
    mark_ends(window)
    window.ask(f"bpy.ops.object.mode_set(mode={mode!r})")
    window.key("F3")
    window.redraw()
    window.xdotool("type", "--delay", 60, words)
    window.redraw()
    window.xdotool("key", "Return")
    assert wait_for(window, result).max() >= 1


def test_adjusting_the_last_operation_loses_nothing(window):
    press(window, "add_example shape='DRUM'")
    press(window, "solve_poisson")
    assert window.ask("bpy.context.active_operator.bl_idname") == "PIM_OT_solve_poisson"
    press(window, "smooth_attribute")
    peak = values(window, "u_smooth").max()
    window.ask("bpy.context.active_operator.distance = 0.5\nbpy.ops.ed.undo_redo()")
    assert window.ask(f"scene.results({OBJECT})") == ["u", "u_smooth"]
    assert values(window, "u_smooth").max() < 0.9 * peak


def test_auto_update_solves_the_newest_request(window):
    start(window)
    mark_ends(window)
    window.ask(f"{SETTINGS}.auto_update = True\nNone")
    assert wait_for(window, "gradient").max() == 1
    child = window.ask("background.worker.pid")
    window.ask(f"{SETTINGS}.boundaries[1].value.number = 2\nos.kill({child}, signal.SIGSTOP)")
    window.until("background.running is not None")
    window.ask(f"{SETTINGS}.boundaries[1].value.number = 3\nos.kill({child}, signal.SIGCONT)")
    window.until(f"{IDLE} and scene.result({OBJECT}, 'gradient').max() > 1")
    assert values(window, "gradient").max() == 3 and not window.ask("notice()")
    window.ask(f"scene.geometry.select({OBJECT}, x > -0.01), bpy.ops.pim.assign_boundary()")
    window.until(f"bool((scene.result({OBJECT}, 'gradient')[x > -0.01] == 3).all())")


def test_the_child_is_ready_before_the_first_click(window):
    window.redraw("UI")
    child = window.until("background.worker and background.worker.pid")
    start(window)
    press(window, "geodesic_distance")
    assert window.ask("background.worker.pid") == child


def test_a_first_result_on_bare_points_shows_without_another_click(window):
    window.ask("add_cloud(800), bpy.ops.ed.undo_push(message='Cloud')")
    press(window, "solve_poisson")
    assert window.ask(f"scene.display.style({OBJECT})") == "BALLS"
    window.key("ctrl+z")
    window.until(f"not {OBJECT}.modifiers and not scene.results({OBJECT})")
    press(window, "solve_poisson")
    assert window.ask("bpy.context.active_operator.bl_idname") == "PIM_OT_solve_poisson"
    window.ask("bpy.ops.ed.undo_redo()")
    assert window.ask(f"scene.display.style({OBJECT}), scene.results({OBJECT})") == ["BALLS", ["u"]]


def test_points_imported_after_a_solve_are_not_black(window, tmp_path):
    start(window)
    press(window, "geodesic_distance")
    np.savetxt(tmp_path / "ball.xyz", shapes.even_sphere(800) + [0, 0, 30])
    press(window, f"import_points filepath={str(tmp_path / 'ball.xyz')!r}")
    assert window.ask("space.shading.color_type") == "VERTEX"
    window.until(lambda: (window.middle().min(axis=2) > 0.4).mean() > 0.3, "grey balls")


def test_combed_directions_are_drawn_as_strokes(window):
    start(window)
    assert share_of(window, WHITE) == 0
    press(window, "transport axis='MINUS_Y'")
    window.until(lambda: share_of(window, WHITE) > 0.005, "the strokes")
    strokes = np.array(window.ask(f"scene.watch.status({OBJECT}).strokes"))
    steps = strokes[:, 1] - strokes[:, 0]
    assert np.allclose(steps / np.linalg.norm(steps, axis=1)[:, None], [0, -1, 0], atol=1e-3)


def test_a_slope_on_four_vertices_uses_the_samples_after_an_undo(window):
    start(window, "plane_add('EXEC_DEFAULT', True)")
    window.ask(f"scene.geometry.select({OBJECT}, x < 0)")
    press(window, "mark_boundary")
    press(window, "solve_poisson")
    press(window, "solve_poisson source='-5'")
    assert values(window, "u").min() == pytest.approx(-10, abs=0.05)
    window.key("ctrl+z")
    window.until(lambda: values(window, "u").min() >= 0, "the first result to return")
    press(window, "gradient")
    assert np.allclose(wait_for(window, "u_gradient")[:, 0], [2, 0, 2, 0], atol=0.05)
