"""Bending by dragging a handle in a real window."""

import pytest

HANDLES = "importlib.import_module(f'{PACKAGE}.scene.stored.handles')"
LIVE = "importlib.import_module(f'{PACKAGE}.operators.tools.shaping.live')"
#: How far the top of the shape has gone along x, and how far its handle has.
MOVED = """
    cloud = bpy.data.objects["Cloud"]
    top = scene.points(cloud)[:, 2].argmax()
    keys = cloud.data.shape_keys.key_blocks
    [keys[1].data[top].co.x - keys[0].data[top].co.x, bpy.data.objects["Cloud Cap"].location.x]
"""


def follows(window, moved=True):
    def arrived():
        shape, handle = window.ask(MOVED)
        return (handle > 0.2) == moved and shape == pytest.approx(handle, abs=1e-4)

    window.until(arrived, "the shape to follow its handle")


def test_a_shape_follows_during_a_drag_through_undo_and_after_opening(window, tmp_path):
    window.ask("""
        add_cloud(3000)
        scene.geometry.select(bpy.context.object, scene.points(bpy.context.object)[:, 2] < -0.8)
        bpy.ops.pim.mark_boundary(name="Foot")
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.view3d.view_axis(type="FRONT")
        bpy.ops.pim.deform("INVOKE_DEFAULT", True)
    """)
    window.until("background.running is None and bpy.context.mode == 'OBJECT'")
    window.ask("""
        bpy.ops.object.select_all(action="DESELECT")
        bpy.context.view_layer.objects.active = bpy.data.objects["Cloud Cap"]
        bpy.context.object.select_set(True)
        bpy.ops.ed.undo_push(message="Select")
    """)
    window.key("g")
    window.until("'TRANSFORM_OT_translate' in running()")
    window.xdotool("mousemove_relative", 120, 0)
    follows(window)
    window.xdotool("click", 1)
    window.until(f"'TRANSFORM_OT_translate' not in running() and not {LIVE}.is_busy()")
    path = str(tmp_path / "bent.blend")
    window.ask(f"bpy.ops.wm.save_as_mainfile(filepath={path!r}, copy=True)")
    window.key("ctrl+z")
    follows(window, moved=False)

    window.ask(f"bpy.ops.wm.open_mainfile(filepath={path!r}, load_ui=False)")
    follows(window)
    window.ask("bpy.data.objects['Cloud Cap'].location.x = 0.3\n0")
    follows(window)
    window.until(f"not {LIVE}.is_busy()")
    window.ask("cloud.data.point_integral.stiffness = 5\n0")
    window.until(f"cloud.data[{HANDLES}.SHOWN][0] == 5")
    assert window.ask(f"{HANDLES}.Rig.of(bpy.context.object).names") == ["Cap", "Foot"]
