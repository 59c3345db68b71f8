"""Skin Weights with real keys and clicks: Ctrl+P, undo, Esc and Weight Paint."""

BODY = "bpy.data.objects['Body']"
IDLE = "background.running is None"
HEAD = f"scene.groups.read({BODY}, 'head').sum()"


def start(window):
    """The example, with every vertex of its body given to the head."""
    window.ask("bpy.ops.pim.add_example(shape='CHARACTER')")
    window.ask(f"scene.groups.write({BODY}, 'head', np.ones(len({BODY}.data.vertices)))")
    window.ask("bpy.ops.ed.undo_push(message='Painted')")
    return window.ask(HEAD)


def test_ctrl_p_binds_and_one_undo_brings_the_groups_back(window):
    painted = start(window)
    window.key("ctrl+p")
    window.redraw()
    window.xdotool("key", "s")  # With Skin Weights
    window.until(f"{IDLE} and {BODY}.parent is not None")
    assert 0 < window.ask(HEAD) < painted / 4
    window.key("ctrl+z")
    window.until(f"{BODY}.parent is None")
    assert window.ask(f"{BODY}.vertex_groups.keys(), len({BODY}.modifiers)") == [["head"], 0]
    assert window.ask(HEAD) == painted


def test_esc_changes_nothing(window):
    painted = start(window)
    window.ask("freeze_next_child()")
    window.click("skin_weights", 90)
    window.until("background.running and frozen")
    window.key("Escape")
    window.until(f"{IDLE} and 'Cancelled' in notice()")
    assert window.ask(HEAD) == painted and window.ask(f"{BODY}.parent is None")


def test_a_paint_mask_limits_it_and_the_mode_stays(window):
    painted = start(window)
    low = window.ask(f"""
        low = scene.points({BODY})[:, 2] < 0
        scene.geometry.select({BODY}, low)
        for name in ("Skirt", "Gear"):
            bpy.data.objects[name].select_set(False)
        bpy.context.view_layer.objects.active = {BODY}
        {BODY}.data.use_paint_mask_vertex = True
        low.sum()
    """)
    window.ask("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='WEIGHT_PAINT')")
    window.ask("bpy.ops.pim.skin_weights('INVOKE_DEFAULT', True)")
    window.until(f"{IDLE} and {BODY}.parent is not None")
    assert window.ask(f"{BODY}.mode") == "WEIGHT_PAINT"
    assert painted - low <= window.ask(HEAD) < painted - low / 2
    window.key("ctrl+z")
    window.until(f"{HEAD} == {painted}")
