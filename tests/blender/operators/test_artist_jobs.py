"""Retouching paint, what buttons choose, flat results, and distance across gaps.

Without a window Blender never invokes an operator, so the buttons' choices are passed by hand here.
tests/gui clicks the buttons.
"""

import bpy
import numpy as np
import pytest
import shapes
from objects import add, guessed, mark, pim, put, read, refused, select, solve, state

from point_integral import operators, scene
from point_integral.operators.tools import intent
from point_integral.ui import analysis, menus, results
from point_integral.ui.viewport import legend

RED, BLUE = np.array([1.0, 0, 0, 1]), np.array([0.0, 0, 1, 1])


@pytest.fixture
def grid():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=40, y_subdivisions=40)
    return bpy.context.object


def paint(obj, colors):
    """A layer as Vertex Paint makes it: bytes on the face corners."""
    corners = scene.attributes.read(obj.data, ".corner_vert")
    put(obj, "Paint", colors[corners], "BYTE_COLOR", "CORNER")
    obj.data.color_attributes.active_color_name = "Paint"


def weigh(obj, weights, members):
    group = obj.vertex_groups.new(name="Bone")
    for index in np.flatnonzero(members).tolist():
        group.add([index], weights[index], "REPLACE")
    return group


@pytest.mark.parametrize("canvas", [(1, 1, 1, 1), (0, 0, 0, 1), (0.2, 0.5, 0.2, 1)])
@pytest.mark.parametrize("softness", [1e-6, 0.2])
def test_fill_in_spreads_strokes_over_the_canvas(grid, canvas, softness):
    x = scene.points(grid)[:, :1]
    strength = np.clip((np.abs(x) - 0.79) / softness + 1, 0, 1)
    paint(grid, strength * np.where(x < 0, RED, BLUE) + (1 - strength) * canvas)
    pim.fill_in(**guessed(intent.fill_in, grid, "VERTEX_PAINT"))
    blue = np.clip((x + 0.8) / 1.6, 0, 1)
    assert np.abs(read(grid, "Paint") - (blue * BLUE + (1 - blue) * RED)).max() < 0.03
    layer = grid.data.attributes["Paint"]
    assert (layer.domain, layer.data_type, scene.results(grid)) == ("CORNER", "BYTE_COLOR", [])


def test_filling_a_hole_keeps_the_colors_around_it(grid):
    hole = np.linalg.norm(scene.points(grid), axis=1) < 0.3
    colors = np.c_[np.random.default_rng(0).uniform(0.2, 0.4, (len(hole), 3)), np.ones(len(hole))]
    paint(grid, np.where(hole[:, None], 1.0, colors))
    before = read(grid, "Paint")
    pim.fill_in(attribute="Paint", source="PAINTED", in_place=True)
    assert (read(grid, "Paint")[~hole] == before[~hole]).all()
    assert read(grid, "Paint")[hole, :3].max() < 0.41


def test_a_painted_weight_of_zero_is_known(grid):
    x = scene.points(grid)[:, 0]
    weigh(grid, 1.0 * (x > 0), np.abs(x) > 0.79)
    pim.fill_in(**guessed(intent.fill_in, grid, "WEIGHT_PAINT"))
    assert np.abs(read(grid, "Bone") - np.clip((x + 0.8) / 1.6, 0, 1)).max() < 0.01


def test_a_masked_blemish_is_filled_from_its_surroundings(grid):
    x = scene.points(grid)[:, 0]
    blemish = np.linalg.norm(scene.points(grid), axis=1) < 0.3
    weigh(grid, np.where(blemish, 1, 0.5 + x / 4), x < 2)
    select(grid, blemish)
    grid.data.use_paint_mask_vertex = True
    pim.fill_in(**guessed(intent.fill_in, grid, "WEIGHT_PAINT"))
    assert np.abs(read(grid, "Bone") - (0.5 + x / 4)).max() < 0.002


@pytest.mark.parametrize("mask", ["use_paint_mask", "use_paint_mask_vertex"])
def test_smooth_changes_the_painted_group_within_the_mask(grid, mask):
    x, y, _ = scene.points(grid).T
    scene.write_result(grid, "older", y)
    group = weigh(grid, np.full(len(x), 0.3), x > 0)
    select(grid, y > 0.01)
    setattr(grid.data, mask, True)
    before, chosen = read(grid, "Bone"), intent.retouch(grid, "WEIGHT_PAINT", {})
    bpy.ops.object.mode_set(mode="WEIGHT_PAINT")
    pim.smooth_attribute(**chosen)
    after = read(grid, "Bone")
    assert (after[y < 0.01] == before[y < 0.01]).all()
    assert after[(y > 0.01) & (np.abs(x) < 0.01)] == pytest.approx(0.15, abs=0.05)
    assert grid.vertex_groups.keys() == ["Bone"] and grid.mode == "WEIGHT_PAINT"
    group.lock_weight = True
    refused("locked", pim.smooth_attribute, **chosen)


def test_the_sculpt_mask_protects_by_its_strength(grid):
    x, y, _ = scene.points(grid).T
    put(grid, "step", 1.0 * (x > 0))
    put(grid, ".sculpt_mask", (y + 1) / 2)
    pim.smooth_attribute(attribute="step", output="free")
    pim.smooth_attribute(attribute="step", within="MASK", in_place=True)
    expected = (1 - y) / 2 * read(grid, "free") + (1 + y) / 2 * (x > 0)
    np.testing.assert_allclose(read(grid, "step"), expected, atol=1e-5)


def test_a_result_that_is_smoothed_in_place_can_be_solved_again(grid):
    pim.mark_boundary(source="OPEN_EDGES")
    peak = solve(grid, "1", show=True).max()
    pim.smooth_attribute(in_place=True, distance=0.3)
    assert grid.data.point_integral.results["u"].high < 0.95 * peak
    assert solve(grid, "1").max() == peak


def test_a_tool_that_changed_nothing_says_so(grid):
    x = scene.points(grid)[:, :1]
    paint(grid, np.where(x > 0.8, RED, 1.0))
    pim.fill_in(attribute="Paint", source="NONZERO")
    assert "changed nothing" in scene.details(grid, "Paint_filled")["warnings"][0]
    paint(grid, np.ones((len(x), 4)))
    pim.smooth_attribute(attribute="Paint")
    assert "changed nothing" in scene.details(grid, "Paint_smooth")["warnings"][0]
    refused("Nothing is painted", pim.fill_in, attribute="Paint", source="PAINTED")


def test_distance_starts_from_what_there_is(grid):
    assert guessed(intent.distance, grid, "OBJECT") == {"source": "CURSOR"}
    bpy.context.scene.cursor.location = (1, 1, 5)
    pim.geodesic_distance(source="CURSOR")
    assert scene.result(grid, "distance").max() == pytest.approx(8**0.5, 0.02)
    mark(grid, "Pin", [0])
    assert guessed(intent.distance, grid, "OBJECT") == {"source": "BOUNDARY"}
    assert guessed(intent.distance, grid, "EDIT") == {"source": "SELECTION"}


def test_scripts_mark_and_solve_as_released(grid):
    for index in (0, 100):
        select(grid, [index])
        pim.mark_boundary()
    settings = grid.data.point_integral
    assert [b.value.number for b in settings.boundaries] == [0, 0] and settings.source.number == 1


def test_a_source_that_was_set_is_kept_for_a_gradient(grid):
    grid.data.point_integral.source.number = 1
    mark(grid, "A", [0], "3")
    mark(grid, "B", [100])
    before = state(grid)
    with scene.edits.edit(grid) as change:
        scene.marks.start_gradient([change], ["B"])
    assert state(grid) == before


@pytest.mark.parametrize("held", [None, "0.7"])
def test_a_flat_result_is_flat_and_names_the_next_step(held):
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    if held:
        mark(obj, "Ear", [int(scene.points(obj)[:, 0].argmax())], held)
    found = solve(obj, "0" if held else "1", show=True, automatic=False)
    assert set(found.tolist()) <= {0, np.float32(held or 0)}
    assert any("flat. Mark" in text for text in scene.details(obj, "u")["warnings"])
    if not held:
        assert scene.details(obj, "u")["warnings"][-1].startswith("Nothing is marked")
        assert np.ptp(read(obj, "u_color"), axis=0).max() == 0
        assert legend.steps(obj, obj.data.point_integral.results["u"])[1] == [(0.5, "0 everywhere")]


def test_segments_have_distinct_colors_and_whole_numbers(grid):
    pim.segment(count=6, show=True)
    result = grid.data.point_integral.results["segment"]
    colors, ticks = legend.steps(grid, result)
    assert [text for _, text in ticks] == list("012345") and len(colors) == 6
    assert len(np.unique(read(grid, "segment_color"), axis=0)) == 6
    pim.colorize(colormap="VIRIDIS")
    assert all(text.isdigit() for _, text in legend.steps(grid, result)[1])


@pytest.mark.parametrize(
    ("low", "high", "texts"),
    [(0, 0.6756, "0 0.2 0.4 0.6 0.6756"), (-82.65, 82.65, "-82.65 -50 0 50 82.65")],
)
def test_the_legend_has_round_numbers_at_their_heights(grid, low, high, texts):
    scene.write_result(grid, "ramp", np.linspace(low, high, len(grid.data.vertices)))
    pim.colorize(attribute="ramp")
    ticks = legend.steps(grid, grid.data.point_integral.results["ramp"])[1]
    assert [text for _, text in ticks] == texts.split()
    assert all(low + (high - low) * at == pytest.approx(float(t), abs=1e-4) for at, t in ticks)


def test_balls_without_a_result_wear_grey_and_leave_nothing_behind():
    obj = add(shapes.even_sphere(200))

    def worn():
        drawn = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        return scene.attributes.read(drawn, drawn.color_attributes.active_color_name)[:, :3]

    pim.show_points()
    assert np.allclose(worn(), 0.6) and not obj.data.color_attributes
    pim.geodesic_distance(source="CURSOR", show=True)
    assert np.ptp(worn()) > 0.5
    pim.remove_result()
    assert np.allclose(worn(), 0.6)
    pim.remove_display()
    assert obj.data.color_attributes.active_color_name == ""


def test_a_weight_is_called_by_its_handle(grid):
    mark(grid, "Wrist", [0])
    mark(grid, "Elbow", [100])
    pim.harmonic_weights()
    assert results.caption(grid.data.point_integral.results["weight"]) == "Wrist"


def test_every_undo_step_is_registered_and_every_tool_is_in_the_menu():
    for cls in operators.classes():
        assert "REGISTER" in cls.bl_options or "UNDO" not in cls.bl_options
    assert {"geodesic_distance", "gradient"} <= analysis.TOOLS.keys()
    assert {"pim.bake_image", "pim.check_points"} <= set(menus.OTHERS)
    assert not {"pim.auto_solve", "pim.export_results", "pim.set_condition"} & set(menus.OTHERS)


def test_distance_continues_along_a_chain_of_separate_parts():
    sphere = shapes.even_sphere(800)
    # Listed out of order, with gaps of 1: the last is nearer to the middle than to the first.
    obj = add(np.vstack([sphere + [x, 0, 0] for x in (0, 6, 3)]))
    select(obj, [sphere[:, 0].argmin()])
    pim.geodesic_distance()
    found = scene.result(obj, "distance").reshape(3, -1)
    assert found.min(axis=1) == pytest.approx([0, 2 * np.pi + 2, np.pi + 1], rel=0.04)
    assert found.max() == pytest.approx(3 * np.pi + 2, rel=0.04)
    details = scene.details(obj, "distance")
    assert "2 separate parts" in " ".join(details["notes"]) and not details["warnings"]

    put(obj, "piece", np.repeat([0, 1, 2], 800))
    for options in ({"automatic": False}, {"parts_attribute": "piece"}):
        pim.geodesic_distance(**options)
        assert scene.result(obj, "distance").max() == pytest.approx(np.pi, rel=0.04)
        assert "no path reaches" in scene.details(obj, "distance")["warnings"][-1]


def test_resetting_leaves_the_options_to_automatic_again(grid):
    pim.set_options(fill_faces=False, draft=True)
    pim.set_options(reset=True, noisy=True)
    chosen = scene.inputs.settings_in_force(grid, {})
    assert (chosen.draft, chosen.noisy, "fill_faces" in chosen.unset) == (False, True, True)
