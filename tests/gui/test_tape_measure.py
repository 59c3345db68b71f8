"""Measuring by clicks in a real window."""

import pytest

PICKING = "'PIM_OT_pick_path' in running()"
TAPES = "importlib.import_module(f'{PACKAGE}.scene.shown.tapes')"


def look(window, axis):
    window.ask(f"bpy.ops.view3d.view_axis(type={axis!r})")
    window.redraw()


def click_on(window, place):
    """Where `place` is drawn."""
    x, y = window.ask(f"""
        from bpy_extras.view3d_utils import location_3d_to_region_2d as project
        view = region("WINDOW")
        at = project(view, view.data, {list(place)})
        to_screen(round(view.x + at.x), round(view.y + at.y))
    """)
    window.xdotool("mousemove", x, y, "click", 1)
    window.redraw()


def start(window, first_row=182):
    window.click_tool("geodesic_path", first_row)
    window.until(PICKING)


def lengths(window):
    window.until(
        f"background.running is None and not running()[1:] and len({TAPES}.of(bpy.context.object))"
    )
    return window.ask(f"[{TAPES}.length(tape) for tape in {TAPES}.of(bpy.context.object)]")


def test_a_length_on_bare_points_is_one_undo_step(window):
    window.ask("add_cloud(8000); bpy.ops.ed.undo_push(message='Cloud')\n0")
    look(window, "FRONT")
    start(window, 230)
    for place in ([-0.6, -0.8, 0], [0, 0, 1.6], [0, -0.8, -0.6], None, [0.6, -0.8, 0]):
        click_on(window, place) if place else window.xdotool("key", "BackSpace")
    window.xdotool("key", "Return")
    assert lengths(window) == pytest.approx([1.287], abs=0.08)
    assert window.find("pim.remove_path", near=472, across=0.82)
    window.key("ctrl+z")
    window.until("[obj.name for obj in bpy.data.objects] == ['Cloud']")


def test_a_girth_is_clicked_from_two_sides_and_cuts_a_region_out(window):
    window.ask("bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=24)")
    start(window)
    window.xdotool("key", "Escape")
    window.until(f"not {PICKING}")
    look(window, "FRONT")
    start(window)
    for place in ([-0.8, -0.6, 0.02], [0.8, -0.6, 0.02]):
        click_on(window, place)
    window.xdotool("key", "ctrl+KP_End")
    window.until("region('WINDOW').data.view_matrix[2][1] > 0.99")
    # The first point is behind this one, and so does not close the loop.
    for place in ([0.5, 0.87, 0.02], [-0.8, 0.6, 0.02]):
        click_on(window, place)
    assert window.ask(PICKING)
    look(window, "FRONT")
    click_on(window, [-0.8, -0.6, 0.02])
    assert lengths(window) == pytest.approx([6.27], abs=0.03)
    window.click("pim.signed_distance", near=406)
    window.until("background.running is None and scene.results(bpy.context.object)")
    window.click("pim.take_inside", near=504)
    window.until("sum(v.select for v in bpy.context.object.data.vertices) == 11 * 48 + 1")
