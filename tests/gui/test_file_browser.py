"""Import and export as the menus start them: through Blender's file browser."""

import numpy as np
import pytest
import shapes

WINDOWS = "bpy.context.window_manager.windows"
BROWSER = f"{WINDOWS}[1].screen.areas[0]"


def choose(window, operator, folder, name=None):
    """Start `operator`, and confirm its browser. Returns the file name that the browser showed."""
    window.ask(f"bpy.ops.pim.{operator}('INVOKE_DEFAULT')")
    window.until(f"len({WINDOWS}) == 2 and {BROWSER}.spaces.active.params is not None")
    offered = window.ask(f"""
        params = {BROWSER}.spaces.active.params
        params.directory = {bytes(folder)!r}
        params.filename = {name!r} or params.filename
        offered = params.filename
        with bpy.context.temp_override(window={WINDOWS}[1], area={BROWSER}):
            bpy.ops.file.execute()
        offered
    """)
    window.until(f"len({WINDOWS}) == 1")
    return offered


def test_select_all_imports_every_file(window, tmp_path):
    for name in ("a", "b"):
        np.savetxt(tmp_path / f"{name}.xyz", shapes.even_sphere(200))
    window.ask("bpy.ops.pim.import_points('INVOKE_DEFAULT')")
    window.until(f"len({WINDOWS}) == 2 and {BROWSER}.spaces.active.params is not None")
    window.ask(f"{BROWSER}.spaces.active.params.directory = {bytes(tmp_path)!r}\n0")
    inside = f"with bpy.context.temp_override(window={WINDOWS}[1], area={BROWSER}):"
    window.until(f"""
        {inside}
            bpy.ops.file.select_all(action="SELECT")
            chosen = len(bpy.context.selected_files or ())
        {BROWSER}.tag_redraw()
        chosen == 2
    """)
    window.ask(f"{inside} bpy.ops.file.execute()\n0")
    window.until(f"len({WINDOWS}) == 1 and sorted(bpy.data.objects.keys()) == ['a', 'b']")


def test_a_wide_scan_with_far_strays_fills_the_view_in_its_colors(window, tmp_path):
    points = np.r_[3000 * shapes.even_sphere(500), [[9e5, 0, 0], [0, 0, -7e5]]]
    np.savetxt(path := tmp_path / "a.xyz", np.c_[points, np.tile([255, 0, 0], (502, 1))])
    window.ask(f"bpy.ops.pim.import_points('INVOKE_DEFAULT', filepath={str(path)!r})")
    red, green, _ = window.middle().T
    assert (red > 2 * green).mean() > 0.3


def test_import_points_then_export_results_and_matrices(window, tmp_path):
    points = shapes.even_sphere(500) + [5e5, 4e6, 4]
    np.savetxt(tmp_path / "ball.xyz", points)
    choose(window, "import_points", tmp_path, "ball.xyz")
    window.until("bpy.context.object is not None and scene.display.style(bpy.context.object)")
    window.until(
        "any(abs(a.spaces.active.region_3d.view_location.z - 4) < 0.2"
        " for w in bpy.context.window_manager.windows for a in w.screen.areas"
        " if a.type == 'VIEW_3D')"
    )

    assert choose(window, "export_results", tmp_path) == "ball.ply"
    window.until((tmp_path / "ball.ply").exists, "the PLY")
    assert choose(window, "export_matrices", tmp_path) == "ball.npz"
    window.until((tmp_path / "ball.npz").exists, "the matrices")
    data = np.load(tmp_path / "ball.npz")
    assert np.abs(data["points"] - points).max() < 1e-5
    assert data["eigenvalues"][1:4] == pytest.approx([2, 2, 2], rel=0.01)
