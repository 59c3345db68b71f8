"""What a .blend keeps. saved/format_1.blend was written by Blender 4.2: never write it again."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from objects import activate, disk, in_fresh_blender, pim, read, refused, saddle, solve

from point_integral import core, scene
from point_integral.scene.stored import store

SAVED = Path(__file__).with_name("saved")


def reopened(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.object


def test_there_is_a_saved_file_for_every_format():
    expected = {f"format_{version}.blend" for version in range(1, store.FORMAT + 1)}
    assert {path.name for path in SAVED.glob("*.blend")} == expected


def test_format_1_opens_and_solves_again():
    """A 2 by 2 plate of bare vertices, on which u = 1 + 2 x."""
    bpy.ops.wm.open_mainfile(filepath=str(SAVED / "format_1.blend"), load_ui=False)
    obj = bpy.data.objects["Plate"]
    activate(obj)
    exact = 1 + 2 * scene.points(obj)[:, 0]
    sizes = {name: len(points) for name, points in scene.boundaries(obj).items()}
    assert sizes == {"Left": 11, "Right": 11, "Ränder ж": 22, "Spare": 1}
    held, _, exchange = scene.conditions(obj)
    assert isinstance(held, core.Dirichlet) and isinstance(exchange, core.Robin)
    assert exchange.beta == 0.25 and np.allclose(exchange.value, exact[exchange.indices])
    assert obj.data.point_integral.options.draft

    assert scene.results(obj) == ["mode", "u"]
    assert not scene.has_moved(obj, "u")
    assert np.allclose(scene.result(obj, "u"), exact, atol=1e-3)
    assert np.allclose(scene.eigenvalues(obj, "mode"), [0, *[np.pi**2 / 4] * 2], atol=0.05)
    modes, u = obj.data.point_integral.results
    assert (modes.colormap, modes.step) == ("COOLWARM", 2)
    assert (u.colormap, u.bands, u.auto_range, u.low, u.high) == ("MAGMA", 5, False, 0, 6)
    assert store.is_shown(obj, u) and scene.display.style(obj) == "BALLS"
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert len(shown.polygons) == 20 * 121

    names = set(obj.data.attributes.keys())
    for name in ("Left", "Ränder ж"):
        pim.set_condition(boundary=name, value="5")
    pim.solve_poisson()
    pim.to_vertex_group()
    pim.solve_eigenmodes()
    assert np.allclose(read(obj, "u_weight"), 5 / 6)
    assert set(obj.data.attributes.keys()) == names
    pim.remove_display()
    assert len(obj.modifiers) == 0


def test_everything_survives_saving_even_in_edit_mode(tmp_path):
    obj = disk()
    obj.rotation_euler, obj.scale = (0.1, 0.2, 0.3), (1.1, 0.9, 1)
    pim.set_options(method="PAPER", kernel="COMPACT")
    bpy.ops.object.mode_set(mode="EDIT")
    u = solve(obj, show=True)
    settings = store.snapshot(obj.data.point_integral)
    obj = reopened(tmp_path / "saved.blend")
    assert store.snapshot(obj.data.point_integral) == settings
    assert settings["version"] == store.FORMAT
    assert not scene.has_moved(obj, "u")
    assert np.array_equal(scene.result(obj, "u"), u)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.allclose(solve(obj), u, atol=1e-6)
    assert not [name for name in obj.data.attributes.keys() if "pim" in name]  # noqa: SIM118


def test_a_blender_without_the_extension_shows_the_result_and_loses_nothing(tmp_path):
    obj = disk(faces=False)
    solve(obj, show=True)
    pim.show_points()
    colors = read(obj, "u_color")
    path = str(tmp_path / "shared.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    steps = [
        f"bpy.ops.wm.open_mainfile(filepath={path!r})",
        "mesh = bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get()).data",
        "print('SEEN', mesh.color_attributes.active_color_name, len(mesh.polygons))",
        "bpy.ops.wm.save_mainfile()",
    ]
    assert f"SEEN u_color {20 * 684}" in in_fresh_blender("; ".join(steps), enabled=False).stdout
    bpy.ops.wm.open_mainfile(filepath=path)
    obj = bpy.context.object
    assert np.array_equal(read(obj, "u_color"), colors)
    assert np.abs(solve(obj) - saddle(obj)).max() < 0.005


def test_a_newer_format_gets_a_message_and_is_left_alone(tmp_path):
    obj = disk()
    solve(obj)
    obj.data.point_integral.version = store.FORMAT + 1
    obj = reopened(tmp_path / "newer.blend")
    before = store.snapshot(obj.data.point_integral)
    for name in ("solve_poisson", "mark_boundary", "colorize", "remove_result", "check_points"):
        refused("newer Point Integral.*Update", getattr(pim, name))
    for function in (scene.points, scene.manifold, scene.boundaries, scene.results):
        with pytest.raises(core.PIMError, match="newer"):
            function(obj)
    assert store.snapshot(reopened(tmp_path / "again.blend").data.point_integral) == before
