"""The buttons take what is seen: several objects, modifiers and poses, with no option set."""

import numpy as np
import pytest
from test_jobs import IDLE, OBJECT, SETTINGS, press

SLEEVES = """
    figures = importlib.import_module(f"{PACKAGE}.scene.figures")
    def sleeve(name, low, high):
        points, faces = figures.turned((0, 0, 0), np.full(13, 0.4), np.linspace(low, high, 13), 16)
        mesh = bpy.data.meshes.new(name)
        mesh.from_pydata(points.tolist(), [], faces.tolist())
        obj = bpy.data.objects.new(name, mesh)
        bpy.context.collection.objects.link(obj)
        obj.select_set(True)
        bpy.context.view_layer.objects.active = obj
        return obj
    def heights(obj):
        return scene.points(obj, positions="REST")[:, 2]
    def errors(exact):
        objects = [each for each in bpy.context.scene.objects if scene.results(each)]
        solved = {o: scene.result(o, *scene.results(o)) for o in objects}
        return [np.abs(u - exact(heights(o))).max() for o, u in solved.items()]
    space.overlay.show_outline_selected = False
    None
"""


def mark_ends(window, low, high):
    for side in (f"z < {low + 0.01}", f"z > {high - 0.01}"):
        window.ask(f"""
            for obj in bpy.context.selected_objects:
                z = scene.points(obj)[:, 2]
                scene.geometry.select(obj, {side})
            None
        """)
        press(window, "mark_boundary")


def colored(window):
    """The share of the view that is not grey."""
    return (np.ptp(window.middle(), axis=2) > 0.1).mean()


def test_a_gradient_runs_over_three_objects_and_follows_their_values(window):
    window.ask(SLEEVES)
    window.ask("[sleeve(*each).name for each in [('A', 0, 1), ('C', 2.01, 3), ('B', 1.01, 2)]]")
    mark_ends(window, 0, 3)
    window.click("solve_poisson", 214)
    window.until(f"{IDLE} and len(errors(lambda z: z / 3)) == 3")
    assert max(window.ask("errors(lambda z: z / 3)")) < 0.01
    window.key("ctrl+z")
    window.until("not errors(lambda z: z)")
    window.key("ctrl+shift+z")
    window.until("len(errors(lambda z: z)) == 3")
    window.ask(f"""
        bpy.ops.object.select_all(action="DESELECT")
        {SETTINGS}.auto_update = True
        bpy.data.meshes["C"].point_integral.boundaries[0].value.number = 3
        None
    """)
    window.until(f"{IDLE} and max(errors(lambda z: z)) < 0.03")


def test_undo_in_edit_mode_takes_the_result_off_the_modifiers(window):
    window.ask(SLEEVES)
    window.ask("sleeve('A', 0, 1).modifiers.new('Array', 'ARRAY').relative_offset_displace[:]")
    window.ask(f"setattr({OBJECT}.modifiers[0], 'relative_offset_displace', (0, 0, 1))")
    mark_ends(window, 0, 1)
    window.ask("bpy.ops.object.mode_set('EXEC_DEFAULT', True, mode='EDIT')")
    press(window, "solve_poisson")
    assert len(window.ask(f"{OBJECT}.modifiers.keys()")) == 2
    window.key("ctrl+z")
    window.until(f"{OBJECT}.modifiers.keys() == ['Array'] and not scene.results({OBJECT})")
    window.key("ctrl+shift+z")
    window.until(f"len({OBJECT}.modifiers) == 2")
    assert max(window.ask("errors(lambda z: z / 2)")) < 0.01


def test_the_cursor_picks_a_posed_point_and_posing_outdates_nothing(window):
    window.ask(SLEEVES)
    window.ask("""
        bpy.ops.object.armature_add(location=(0, 0, 1))
        rig, body = bpy.context.object, sleeve("Arm", 0, 2)
        scene.groups.write(body, "Bone", (2 * heights(body) - 1.5).clip(0, 1))
        body.modifiers.new("Armature", "ARMATURE").object = rig
        body.modifiers.new("Finer", "SUBSURF")
        rig.pose.bones[0].rotation_quaternion = (0.5, 0.866, 0, 0)
        tip = int(heights(body).argmax())
        bpy.context.scene.cursor.location = scene.points(body, positions="DEFORMED")[tip]
        None
    """)
    press(window, "geodesic_distance")
    assert window.ask("int(scene.result(body, 'distance').argmin()) == tip")
    window.ask("setattr(rig.pose.bones[0], 'rotation_quaternion', (1, 0, 0, 0))")
    window.redraw("UI")
    window.until("body.session_uid in scene.session.examined")
    assert not window.ask("list(scene.watch.status(body).moved)")
    # Looking makes a copy of the object, which must not count as a change to look at again.
    window.ask("(first := scene.watch.status(body)) and None")
    for _ in range(10):
        window.redraw("UI")
    assert window.ask("scene.watch.status(body) is first")
    window.ask("setattr(body.modifiers['Finer'], 'levels', 2)")
    window.until("list(scene.watch.status(body).moved) == ['distance']")


@pytest.mark.parametrize(
    "making",
    [
        "bpy.ops.curve.primitive_bezier_circle_add(); bpy.context.object.data.bevel_depth = 0.4",
        "bpy.ops.object.text_add(radius=3, location=(-1, 0, 0))",
        "bpy.ops.mesh.primitive_plane_add(); tree = Tree('Ball'); "
        "tree.finish(tree.node('MeshUVSphere', {})); "
        "bpy.context.object.modifiers.new('Ball', 'NODES').node_group = tree.group",
    ],
    ids=["curve", "text", "nodes"],
)
def test_a_shape_with_no_vertices_of_its_own_shows_its_colors(window, making):
    window.ask(f"""
        Tree = importlib.import_module(f"{{PACKAGE}}.scene.data.modifiers.node_trees").Tree
        space.overlay.show_outline_selected = space.overlay.show_object_origins = False
        {making}
        None
    """)
    assert colored(window) == 0
    window.click_tool("geodesic_distance")
    window.until(f"{IDLE} and scene.results({OBJECT})")
    assert colored(window) > 0.03
    window.click("remove_result", 422, across=0.84)
    window.until(f"not scene.results({OBJECT})")
    assert colored(window) < 0.001  # the light has a warm rim
