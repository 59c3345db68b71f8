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
    window.click("skin_weights", 48)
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


def edit_body(window, others=("Skirt", "Gear")):
    """Edit Mode on the body without the `others`, and with all of it selected."""
    window.ask(f"""
        scene.geometry.select({BODY}, np.ones(len({BODY}.data.vertices), bool))
        for name in {others}:
            bpy.data.objects[name].select_set(False)
        bpy.context.view_layer.objects.active = {BODY}
        bpy.ops.ed.undo_push(message="Selected")
    """)
    window.ask("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='EDIT')")


def head_in_edit_mode(window):
    return window.ask(f"""
        import bmesh
        edited, number = bmesh.from_edit_mesh({BODY}.data), {BODY}.vertex_groups["head"].index
        layer = edited.verts.layers.deform.active
        sum([vertex[layer].get(number, 0) for vertex in edited.verts])
    """)


def test_one_undo_takes_back_a_binding_from_edit_mode(window):
    painted, skirt = start(window), "bpy.data.objects['Skirt']"
    edit_body(window)
    window.ask(f"{skirt}.select_set(True)")
    window.ask("bpy.ops.pim.skin_weights('INVOKE_DEFAULT', True)")
    window.until(f"{IDLE} and {BODY}.parent is not None")
    assert window.ask(f"len({skirt}.vertex_groups), {skirt}.parent is None") == [0, True]
    window.key("ctrl+z")
    window.until(f"{BODY}.parent is None and {BODY}.mode == 'EDIT'")
    assert window.ask(f"{BODY}.vertex_groups.keys(), len({BODY}.modifiers)") == [["head"], 0]
    assert head_in_edit_mode(window) == painted
    window.key("ctrl+shift+z")
    window.until(f"{BODY}.parent is not None and {HEAD} < {painted / 4}")


def test_a_bound_mesh_stays_in_edit_mode_and_one_undo_brings_its_weights_back(window):
    start(window)
    window.ask("bpy.ops.pim.skin_weights(softness=0.3)")
    before = window.ask(HEAD)
    edit_body(window)
    window.ask("bpy.ops.pim.smooth_weights('INVOKE_DEFAULT', True, distance=0.2)")
    window.until(IDLE)
    assert abs(head_in_edit_mode(window) - before) > 1
    window.key("ctrl+z")
    window.until(lambda: abs(head_in_edit_mode(window) - before) < 0.01, "the old weights")


def test_one_undo_takes_back_a_transfer_from_edit_mode(window):
    start(window)
    skirt = "bpy.data.objects['Skirt']"
    window.ask(f"{BODY}.modifiers.new('Armature', 'ARMATURE').object = bpy.context.object\n0")
    edit_body(window, ["Gear"])
    window.ask("bpy.ops.pim.transfer_weights('INVOKE_DEFAULT', True)")
    window.until(f"{IDLE} and {skirt}.parent is not None")
    window.key("ctrl+z")
    window.until(f"{skirt}.parent is None and not len({skirt}.vertex_groups)")


def test_smooth_in_weight_paint_keeps_the_sums_and_one_undo_takes_it_back(window):
    start(window)
    window.ask("bpy.ops.pim.skin_weights(max_influences=1)")
    window.ask(f"""
        bpy.context.view_layer.objects.active = {BODY}
        {BODY}.vertex_groups.active = {BODY}.vertex_groups["forearm.L"]
        def table():
            return np.array([scene.groups.read({BODY}, n) for n in {BODY}.vertex_groups.keys()])
        bpy.ops.ed.undo_push(message="Bound")
    """)
    window.ask("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='WEIGHT_PAINT')")
    window.click_tool("smooth_attribute")
    window.until(f"{IDLE} and (table() > 0).sum(0).max() > 1")
    assert window.ask("abs(table().sum(0) - 1).max()") < 1e-3
    assert window.ask("(table() > 0).sum(0).max()") <= 4
    window.key("ctrl+z")
    window.until("(table() > 0).sum(0).max() == 1")
