"""The tab at a glance, and from a result to something finished: real clicks in, pixels out."""

import numpy as np
from test_jobs import IDLE, OBJECT, SETTINGS, mark_ends, press, start

from point_integral.core.fields import colormaps

SHADING = "space.shading.type, space.shading.color_type"


def from_above(window, distance=4):
    window.ask(f"""
        space.region_3d.view_rotation, space.region_3d.view_distance = (1, 0, 0, 0), {distance}
        None
    """)


def at(window, *places):
    """The colors on the screen at these places in the world."""
    left, top, width, height = box = window.ask("box('WINDOW')")
    pixels = window.pixels(box)
    spots = window.ask(f"""
        from bpy_extras.view3d_utils import location_3d_to_region_2d as project
        [project(region("WINDOW"), space.region_3d, place)[:] for place in {places}]
    """)
    return np.array([pixels[height - 1 - round(y), round(x)] for x, y in spots])


def use_as(window, letter, near):
    """Open the menu, which tells no test what it is, and press an entry's key."""
    left, top, _, _ = window.ask("box('UI')")
    window.move(left + 90, window.find("remove_result", near, across=0.84))
    window.xdotool("click", 1)
    window.redraw()
    window.xdotool("key", letter)
    window.redraw()


def test_a_gradient_matches_its_legend_and_becomes_a_mask_and_a_reveal(window):
    start(window)
    from_above(window)
    mark_ends(window)
    window.click('output="gradient"', 208)
    window.until(f"{IDLE} and scene.results({OBJECT}) == ['gradient']")
    shares = np.array([0.05, 0.5, 0.95])
    places = [(2 * share - 1, 0.3, 0) for share in shares.tolist()]
    legend = colormaps.to_srgb(colormaps.colors(shares, "VIRIDIS", 0, 1))[:, :3]
    assert np.abs(at(window, *places) - legend).max() < 0.07

    use_as(window, "c", 510)
    window.redraw()
    window.xdotool("key", "Return")
    window.until(f"'Mask' in {OBJECT}.data.attributes")
    assert np.allclose(window.ask(f"values({OBJECT}, 'Mask')[:, 0] - (x + 1) / 2"), 0, atol=0.01)

    use_as(window, "r", 510)
    window.until(f"len({OBJECT}.modifiers)")
    background = at(window, (0, 1.2, 0))[0]
    kept, gone = np.abs(at(window, (-0.4, 0, 0), (0.4, 0, 0)) - background).max(axis=1)
    assert gone < 0.02 < kept
    window.find("default_value", 566, across=0.6)
    window.xdotool("key", "i")
    window.until(f"{OBJECT}.modifiers[0].node_group.animation_data is not None")
    window.click("remove_use", 544, across=0.82)
    window.until(f"not {OBJECT}.modifiers")


def test_a_mode_moves_on_playback(window):
    start(window)
    press(window, "solve_eigenmodes")
    use_as(window, "v", 442)
    window.until(f"len({OBJECT}.modifiers)")
    heights = f"{OBJECT}.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices[0].co.z"
    first = window.ask(heights)
    window.key("space")
    window.until(f"{heights} * {first} < 0")
    window.ask("bpy.ops.screen.animation_cancel()")


def test_a_decals_image_shows_over_the_material_in_solid_view(window):
    start(window)
    from_above(window)
    window.ask(f"""
        {OBJECT}.data.materials.append(bpy.data.materials.new("Blue"))
        bpy.data.materials["Blue"].diffuse_color = 0, 0, 1, 1
        bpy.data.images.new("Red", 4, 4).generated_color = 1, 0, 0, 1
        None
    """)
    window.click_tool("log_map")
    window.until(f"{IDLE} and scene.results({OBJECT})")
    assert window.find("pim.decal_image", 398)
    press(window, "decal_image image='Red'")
    assert at(window, (0.05, 0.05, 0), (0.5, 0.5, 0)).argmax(axis=1).tolist() == [0, 2]
    window.ask("setattr(bpy.context.scene.cursor, 'location', (0.5, 0.5, 0))")
    press(window, "log_map")
    assert at(window, (0.05, 0.05, 0), (0.5, 0.5, 0)).argmax(axis=1).tolist() == [2, 0]


def test_comb_flows_away_from_the_cursor(window):
    start(window)
    window.click_tool("transport")
    window.until(f"{IDLE} and scene.results({OBJECT})")
    outward = f"(values({OBJECT}, 'direction') * np.c_[x, y, z]).sum(1) - np.hypot(x, y)"
    assert np.abs(window.ask(outward)).max() < 0.02


def test_a_large_scan_is_shaded_in_solid_view_which_then_stays_the_users(window):
    window.ask("""
        add_cloud(51_000)
        space.overlay.show_object_origins = False
        bpy.context.object.data.point_integral.show_boundaries = False
        scene.write_result(bpy.context.object, "even", np.ones(51_000))
    """)
    from_above(window)
    press(window, "show_points")
    assert window.ask(SHADING) == ["SOLID", "VERTEX"]
    middle = window.middle()[200:300, 170:270].reshape(-1, 3)
    legend = colormaps.to_srgb(colormaps.colors([0.5], "VIRIDIS", 0, 1))[0, :3]
    assert (np.abs(middle - legend).max(axis=1) < 0.1).mean() > 0.97
    centre, rim = at(window, (0, 0, 1), (-0.75, -0.55, 0.37))[:, 1]
    assert rim < 0.9 * centre
    window.ask(f"""
        space.shading.type = "WIREFRAME"
        {SETTINGS}.results[0].colormap = "MAGMA"
        None
    """)
    assert window.ask(SHADING)[0] == "WIREFRAME"
    window.click("pim.colorize()", 480)
    window.until("space.shading.type == 'SOLID'")


def test_warnings_are_a_line_each_that_opens_and_the_whole_tab_is_in_sight(window):
    start(window, "monkey_add()")
    window.ask(f"scene.geometry.select({OBJECT}, x > 1.2)")
    press(window, "mark_boundary")
    window.ask(f"setattr({SETTINGS}.source, 'number', 0)")
    press(window, "solve_poisson")
    keys = window.ask(f"""
        results = importlib.import_module(f"{{PACKAGE}}.ui.results")
        [key for key, *_ in results.warnings({OBJECT}, {SETTINGS}.results[0])]
    """)
    assert keys[:2] == ["flat", "crossing"]
    left, top, _, height = window.ask("box('UI')")
    last = window.find("remove_result", 590, across=0.84)
    assert last - top + 5 * 28 < min(height, 900), "the closed panels under it fit too"
    window.move(left + 120, last - 60 - 25 * (len(keys) - 2))
    window.xdotool("click", 1)
    assert window.find('select_finding(key="crossing")', 584)
