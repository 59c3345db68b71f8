"""The Analyze panel in a real window."""

import pytest

STATE = "bpy.context.window_manager.point_integral_analysis"


@pytest.fixture
def panel(window):
    """The window with a grid, and the Analyze panel open above the others."""
    window.ask("""
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=30, y_subdivisions=30)
        bpy.ops.pim.mark_boundary(name="Rim", source="OPEN_EDGES")
        analysis = importlib.import_module(f"{PACKAGE}.ui.analysis")
        members = {"bl_label": "", "bl_options": {"HIDE_HEADER"}}
        members["draw"] = analysis.PIM_PT_analysis.draw
        opened = type("TEST_PT_analysis", (analysis.Panel,), members)
        bpy.utils.register_class(opened)
    """)
    yield window
    window.ask("bpy.utils.unregister_class(opened)")


def test_a_button_runs_with_the_panels_settings(panel):
    panel.ask(f"""
        {STATE}.tool = "geodesic_distance"
        {STATE}.geodesic_distance.source = "BOUNDARY"
        {STATE}.geodesic_distance.output = "depth"
        None
    """)
    panel.click("pim.geodesic_distance", near=139)
    panel.until("background.running is None and scene.results(bpy.context.object) == ['depth']")
    assert panel.ask("scene.result(bpy.context.object, 'depth').max()") == pytest.approx(1, abs=0.1)


def test_every_tool_draws(panel):
    panel.ask("bpy.ops.pim.shape_dna(modes=10)")
    for tool in panel.ask("list(analysis.TOOLS)"):
        panel.ask(f"setattr({STATE}, 'tool', {tool!r})")
        panel.redraw()
        assert "Traceback" not in panel.log()
    assert panel.find("pim.compare_shapes(", near=148)
