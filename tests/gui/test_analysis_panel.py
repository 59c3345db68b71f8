"""The tools' settings in a real window."""

import pytest

STATE = "bpy.context.window_manager.point_integral_analysis"


@pytest.fixture
def panel(window):
    """The window with a grid, and Settings open."""
    window.ask(f"""
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=30, y_subdivisions=30)
        bpy.ops.pim.mark_boundary(name="Rim", source="OPEN_EDGES")
        analysis = importlib.import_module(f"{{PACKAGE}}.ui.analysis")
        setattr({STATE}, "is_open", True)
    """)
    yield window
    window.ask(f"setattr({STATE}, 'is_open', False)")


def test_a_button_runs_with_the_panels_settings(panel):
    panel.ask(f"""
        {STATE}.tool = "geodesic_distance"
        {STATE}.geodesic_distance.source = "BOUNDARY"
        {STATE}.geodesic_distance.output = "depth"
        None
    """)
    panel.click("pim.geodesic_distance", 490)
    panel.until("background.running is None and scene.results(bpy.context.object) == ['depth']")
    assert panel.ask("scene.result(bpy.context.object, 'depth').max()") == pytest.approx(1, abs=0.1)


def test_every_tool_draws(panel):
    panel.ask("bpy.ops.pim.shape_dna(modes=10)")
    for tool in panel.ask("[analysis.MODES, *analysis.TOOLS]"):
        panel.ask(f"setattr({STATE}, 'tool', {tool!r})")
        panel.redraw()
        assert "Traceback" not in panel.log()
    panel.ask("bpy.ops.pim.choose_tool(tool='shape_dna')")
    assert panel.find("pim.compare_shapes(", 490)
