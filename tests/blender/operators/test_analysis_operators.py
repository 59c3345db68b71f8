"""The analysis operators on real objects, against exact answers."""

import re

import bpy
import manual
import numpy as np
import objects
import pytest
import shapes
from objects import add, pim, put, read, refused, select

from point_integral import core, scene
from point_integral.operators.tools import spectra, values

SPHERE = shapes.even_sphere(1200)
Z = SPHERE[:, 2]
NORTH, SOUTH = np.flatnonzero(Z > 0.7), np.flatnonzero(Z < -0.7)
BLEND = 0.5 + np.arctanh(np.clip(Z, -0.7, 0.7)) / (2 * np.arctanh(0.7))


def group(obj, name, indices, weight=1.0):
    obj.vertex_groups.new(name=name).add(np.asarray(indices).tolist(), weight, "REPLACE")


@pytest.mark.parametrize("source", ["SELECTION", "BOUNDARY", "VERTEX_GROUP"])
def test_distance_is_in_world_units(source):
    obj = objects.disk(faces=False)
    group(obj, "Edge", shapes.disk(0).border)
    obj.scale = (3, 3, 3)
    pim.geodesic_distance(source=source, boundary="Rim", vertex_group="Edge")
    exact = 3 - np.linalg.norm(scene.points(obj), axis=1)
    assert np.abs(scene.result(obj, "distance") - exact).mean() < 0.015


def test_distance_in_edit_mode_says_what_it_cannot_reach():
    obj = add(np.r_[SPHERE, SPHERE + 4])
    select(obj, [0])
    bpy.ops.object.mode_set(mode="EDIT")
    pim.geodesic_distance(automatic=False)
    assert obj.mode == "EDIT"
    reached, apart = scene.result(obj, "distance").reshape(2, -1)
    assert np.abs(reached - np.arccos(np.clip(SPHERE @ SPHERE[0], -1, 1))).mean() < 0.015
    assert (apart == reached.max()).all()
    assert "no path reaches" in scene.details(obj, "distance")["warnings"][0]


def test_tools_work_on_filled_faces():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    select(obj, [0])
    pim.set_options(fill_faces=True)
    pim.geodesic_distance()
    unfolded = [0] + [2] * 3 + [np.sqrt(8)] * 3 + [np.sqrt(20)]
    assert np.sort(scene.result(obj, "distance")) == pytest.approx(unfolded, rel=0.03)
    select(obj, [0, 7])
    pim.harmonic_weights(source="SELECTION")
    pim.fill_in(attribute="distance")
    pim.smooth_attribute(attribute="distance")
    weights = scene.result(obj, "weight")
    assert weights[::-1, 0] == pytest.approx(weights[:, 1], abs=0.15)
    assert read(obj, "distance_filled") == pytest.approx(np.sqrt(20) * weights[:, 1], rel=0.03)
    assert read(obj, "distance_smooth") == pytest.approx(read(obj, "distance"), abs=0.25)


@pytest.mark.parametrize("source", ["SELECTION", "BOUNDARY", "VERTEX_GROUP"])
def test_weights_become_groups_that_sum_to_one(source):
    obj = add(SPHERE)
    for name, cap in [("North", NORTH), ("South", SOUTH)]:
        (objects.mark if source == "BOUNDARY" else group)(obj, name, cap)
    select(obj, np.r_[NORTH, SOUTH])
    for _ in range(2):  # Its own groups are no handles the second time.
        pim.harmonic_weights(source=source)
    names = ["handle_0", "handle_1"] if source == "SELECTION" else ["North", "South"]
    north, south = (read(obj, f"weight_{name}") for name in names)
    assert np.abs(north - BLEND).mean() < 0.015
    assert north + south == pytest.approx(1, abs=1e-6)
    assert scene.result(obj, "weight") == pytest.approx(np.c_[north, south], abs=1e-6)


def test_fewer_handles_leave_no_stale_group():
    obj = add(SPHERE)
    for name, points in [("a", NORTH), ("b, c", SOUTH), ("d", [600])]:
        objects.mark(obj, name, points)
    pim.harmonic_weights()
    pim.harmonic_weights(handles='a, "b, c"')
    assert obj.vertex_groups.keys() == ["weight_a", "weight_b, c"]


def test_fill_in_keeps_the_kind_of_data():
    obj = add(SPHERE)
    colors = np.zeros((len(Z), 4))
    colors[NORTH], colors[SOUTH] = [1, 0, 0, 1], [0, 0, 1, 1]
    put(obj, "paint", colors, "FLOAT_COLOR")
    pim.fill_in(attribute="paint", source="NONZERO")
    assert obj.data.attributes["paint_filled"].data_type == "FLOAT_COLOR"
    expected = np.c_[BLEND, 0 * Z, 1 - BLEND, 1 + 0 * Z]
    assert np.abs(read(obj, "paint_filled") - expected).max() < 0.05
    assert np.array_equal(read(obj, "paint"), colors)

    group(obj, "Top", NORTH)
    put(obj, "height", np.where(abs(Z) > 0.7, Z > 0, np.nan))
    select(obj, np.r_[NORTH, SOUTH])
    for name in ("Top", "height"):
        pim.fill_in(attribute=name)
        assert np.abs(read(obj, f"{name}_filled") - BLEND).max() < 0.05
    assert "Top_filled" in obj.vertex_groups


def test_smoothing_and_gradient_in_world_space():
    obj = add(SPHERE)
    obj.scale, obj.rotation_euler = (2, 2, 2), (np.pi / 2, 0, 0)
    put(obj, "height", Z)
    pim.smooth_attribute(attribute="height", distance=0.8)
    damping = np.exp(-(0.4**2))
    assert read(obj, "height_smooth") == pytest.approx(damping * Z, abs=0.005)
    pim.gradient()
    exact = damping / 2 * ([0, -1, 0] - Z[:, None] * scene.points(obj) / 2)
    assert np.abs(read(obj, "height_smooth_gradient") - exact).max() < 0.03
    pim.smooth_attribute(attribute="position", output="shrunk")
    length = scene.details(obj, "shrunk")["distance"]
    assert read(obj, "shrunk") == pytest.approx(SPHERE * np.exp(-((length / 2) ** 2)), abs=0.002)


def test_signatures_and_segments_share_one_eigensolve(monkeypatch):
    obj = add(SPHERE)
    pim.solve_eigenmodes(count=25)
    monkeypatch.setattr(core, "eigenpairs", None, raising=False)
    monkeypatch.setattr(core, "Manifold", None, raising=False)
    pim.heat_signature(modes=24, times="0.5, 2")
    exact = np.exp(-np.outer([0.5, 2], shapes.sphere_spectrum(25))).sum(axis=1) / (4 * np.pi)
    assert np.abs(scene.result(obj, "heat") / exact - 1).max() < 0.01
    pim.wave_signature(modes=24, count=3)
    assert scene.result(obj, "wave") == pytest.approx(np.full((len(Z), 3), 0.25 / np.pi), rel=0.02)
    pim.segment(count=2)
    assert scene.result(obj, "segment").mean() == pytest.approx(0.5, abs=0.01)


def test_comparison_ranks_a_rolled_sheet_before_a_sphere():
    flat = shapes.grid(40, 20, (2.0, 1.0)).points
    ball = add(SPHERE)
    roll = add(5 * np.c_[np.cos(flat[:, 0]), flat[:, 1], np.sin(flat[:, 0])])
    bpy.ops.object.camera_add()
    sheet = add(flat)
    assert not pim.compare_shapes.poll()
    pim.shape_dna(modes=10)
    dna = scene.details(sheet, "shape_dna")["dna"]
    assert len(dna) == 10
    assert dna[0] == pytest.approx(np.pi**2 / 2, rel=0.005)

    bpy.ops.object.select_all(action="SELECT")
    pim.compare_shapes(modes=10)
    details = scene.details(sheet, "shape_dna")
    distances = dict(zip(details["objects"], details["distances"][0]))
    assert distances[sheet.name] == 0
    assert distances[roll.name] < 0.005
    assert distances[ball.name] > 0.3
    assert not scene.results(ball)
    pim.set_options(dimension="CURVE")
    refused("one kind", pim.compare_shapes)


def test_segments_become_groups():
    long = shapes.grid(48, 12, (4.0, 1.0)).points
    obj = add(long)
    pim.segment(count=3, make_groups=True)
    pim.segment(count=2, make_groups=True)
    labels = scene.result(obj, "segment")
    assert np.array_equal(labels == labels[0], long[:, 0] < 2)
    assert obj.vertex_groups.keys() == ["segment_0", "segment_1"]
    assert np.array_equal(read(obj, "segment_1"), labels)


def test_low_pass_makes_a_shape_key_and_spares_small_parts():
    bumpy = SPHERE * (1 + 0.03 * np.real((SPHERE[:, :1] + 1j * SPHERE[:, 1:2]) ** 9))
    eye = 0.05 * shapes.even_sphere(100) + 2
    obj = add(np.r_[bumpy, eye])
    obj.location, obj.scale = (5, 0, 1), (2, 2, 2)
    base = scene.points(obj)
    pim.low_pass(modes=3)
    assert np.array_equal(scene.points(obj), base)
    filtered = (scene.points(obj, positions="DEFORMED") - obj.location) / 2
    assert np.linalg.norm(filtered[: len(Z)], axis=1) == pytest.approx(1, abs=0.01)
    assert filtered[len(Z) :] == pytest.approx(eye, abs=1e-5)


@pytest.mark.skipif(not objects.HAS_POINT_CLOUDS, reason="Python cannot make one before 4.5")
def test_point_clouds_get_weights_as_attributes():
    add(SPHERE)
    bpy.ops.object.convert(target="POINTCLOUD")
    obj = bpy.context.object
    select(obj, np.r_[NORTH, SOUTH])
    pim.harmonic_weights(source="SELECTION")
    assert np.abs(scene.result(obj, "weight")[:, 0] - BLEND).mean() < 0.015
    assert not pim.low_pass.poll()


def test_the_manual_lists_each_operator_and_its_example_holds():
    (example,) = manual.examples("analysis.md", "py")
    exec(example, {"scene": scene})
    rows = dict(re.findall(r"(?m)^\| [^|]+ \| `(\w+)\((.*)\)` \|", manual.page("analysis.md")))
    for operator in (*values.CLASSES, *spectra.CLASSES):
        name = operator.bl_idname.removeprefix("pim.")
        listed = eval(f"dict({rows[name]})")
        properties = getattr(pim, name).get_rna_type().properties
        assert listed == {key: properties[key].default for key in listed}


def test_refusals_change_nothing():
    obj = add(SPHERE)
    put(obj, "mine", np.where(Z > 0, np.nan, 0))
    refused("No points are selected", pim.geodesic_distance)
    refused("nothing to blend", pim.harmonic_weights)
    refused("no result", pim.gradient)
    refused("several components", pim.gradient, attribute="position")
    refused('"mine" must be finite', pim.smooth_attribute, attribute="mine")
    refused("distance", pim.smooth_attribute, attribute="position", distance=-1)
    refused("zero everywhere", pim.fill_in, attribute="mine", source="NONZERO")
    refused("list of numbers", pim.heat_signature, times="soon")
    refused("over the limit", pim.wave_signature, count=10**6)
    refused("at least 1", pim.segment, count=0)
    select(obj, NORTH)
    refused("only one handle", pim.harmonic_weights, source="SELECTION")
    refused("another name", pim.geodesic_distance, output="mine")
    select(obj, np.r_[NORTH, SOUTH])
    group(obj, "weight_handle_1", [3])
    refused("another name", pim.harmonic_weights, source="SELECTION")
