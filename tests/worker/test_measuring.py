"""Measuring between any places, and loops from what people mark and draw."""

import re
from functools import cache

import meshes
import numpy as np
import pytest
import shapes

from point_integral.core import InputError
from point_integral.core.mesh.polygons import as_shape
from point_integral.worker.calls import ObjectShape
from point_integral.worker.model import Model
from point_integral.worker.tasks import measuring

BALL = shapes.random_sphere(6000)
LATITUDE = np.arcsin(BALL[:, 2])


def model(points, faces=None, **options):
    fields = vars(as_shape(points, 2, faces, None)) | {"automatic": True} | options
    return Model(
        ObjectShape(**{k: v for k, v in fields.items() if k in ObjectShape.__match_args__})
    )


@cache
def ball():
    return model(BALL)


@cache
def tube():
    return model(*meshes.lathe([(1, z) for z in (-2, -1, -0.8, 0.5, 2)], 12))


def run(task, on, **arguments):
    """The task's answer, and whether each finding is a problem."""
    answer = task(on, on.begin(lambda *_: None), **arguments)
    return answer, {finding.key: finding.problem for finding in on.findings}


def measure(on, places, closed=False):
    (_, legs), said = run(measuring.path, on, places=np.array(places, float), closed=closed)
    return legs, said


def signed(on, marked=None, lines=None, flip=False):
    marked = None if marked is None else np.array(marked)
    return run(measuring.signed_distance, on, marked=marked, lines=lines, flip=flip)


def circle(latitude, turn, radius=1.0):
    ring = np.c_[np.cos(turn), np.sin(turn), 0 * turn] * np.cos(latitude)
    return radius * (ring + [0, 0, np.sin(latitude)])


def test_a_path_runs_between_places_on_large_faces():
    legs, _ = measure(model(*meshes.box(1, 1, 1)), [[0.3, 0.2, 1], [1, 0.6, 0.6], [1, 0.601, 0.6]])
    assert legs == pytest.approx([np.hypot(1.1, 0.4), 0.001], rel=0.001)


def test_a_place_on_a_thin_wall_keeps_its_side():
    legs, _ = measure(model(*meshes.box(1, 1, 0.01)), [[0.5, 0.4, 0], [0.5, 0.4, 0.01]])
    assert legs.sum() == pytest.approx(0.81, rel=0.003)


def test_a_gap_is_crossed_and_named_unless_parts_are_kept_apart():
    points = np.r_[shapes.even_sphere(800), shapes.even_sphere(800) - [0, 0, 4]]
    legs, said = measure(model(points), points[[0, -1]])
    assert legs.sum() == pytest.approx(2 * np.pi + 2, rel=0.03) and said["crossed"]
    assert "crossed" not in measure(model(points), points[[0, 400]])[1]
    with pytest.raises(InputError, match="separate parts"):
        measure(model(points, join="never"), points[[0, -1]])


def test_a_loop_that_doubles_back_is_no_girth():
    legs, said = measure(ball(), circle(0, np.array([0, 2, 4])), closed=True)
    assert legs.sum() == pytest.approx(2 * np.pi, rel=0.001) and "doubled" not in said
    assert measure(ball(), circle(0, np.array([0, 0.5, 1])), closed=True)[1]["doubled"]


@pytest.mark.parametrize("width", [0.012, 0.05, 0.12])
def test_a_marked_band_is_a_loop_with_the_smaller_side_negative(width):
    marked = np.flatnonzero(np.abs(LATITUDE - 0.4) < width)
    found, said = signed(ball(), marked)
    assert np.abs(found - 0.4 + LATITUDE).mean() < 0.03 and not any(said.values())
    assert np.array_equal(signed(ball(), marked, flip=True)[0], -found)


def test_bands_round_a_thin_blade_part_it_in_turn():
    points = meshes.scatter(meshes.box(3, 1, 0.15), 12_000)[0]
    x = points[:, 0]
    found, said = signed(model(points), np.flatnonzero(np.abs(np.abs(x - 1.5) - 0.4) < 0.08))
    middle = np.abs(x - 1.5) < 1.4
    assert np.abs(found - np.abs(x - 1.5) + 0.4)[middle].mean() < 0.02 and "handle" not in said


def test_a_mark_far_from_the_loop_is_named():
    marked = np.flatnonzero(np.abs(LATITUDE - 0.4) < 0.08)
    signed(ball(), np.r_[marked, LATITUDE.argmin()])
    (finding,) = ball().findings
    assert finding.key == "missed" and list(finding.indices) == [LATITUDE.argmin()]


def test_marks_with_gaps_and_a_few_single_ones():
    turn = np.arctan2(BALL[:, 1], BALL[:, 0])
    marked = np.flatnonzero((np.abs(LATITUDE - 0.4) < 0.04) & (np.cos(3 * turn) > -0.5))
    assert np.abs(signed(ball(), marked)[0] - 0.4 + LATITUDE).mean() < 0.04
    corners = circle(0.9, np.array([0, 3, 1, 5, 2, 4, 6]) * 2 * np.pi / 7)
    found, _ = signed(ball(), (BALL @ corners.T).argmax(axis=0))
    assert np.abs(found - 0.92 + LATITUDE).mean() < 0.03


def test_two_rings_of_edges_bound_the_band_between_them():
    height = tube().shape.points[:, 2]
    found, said = signed(tube(), np.arange(12, 24))
    assert found == pytest.approx(height + 1, abs=0.003) and not any(said.values())
    found, _ = signed(tube(), np.r_[12:24, 36:48])
    assert found == pytest.approx(np.maximum(-1 - height, height - 0.5), abs=0.003)


def test_a_line_from_border_to_border_parts_a_sheet():
    points = shapes.grid(31).points
    found, said = signed(model(points), np.flatnonzero(np.isclose(points[:, 0], 0.3)))
    assert found == pytest.approx(points[:, 0] - 0.3, abs=0.001) and not any(said.values())


def test_a_loop_on_the_border_is_warned_of():
    found, said = signed(tube(), np.arange(12))
    assert found == pytest.approx(tube().shape.points[:, 2] + 2, abs=0.003) and said["one-sided"]


def test_curves_that_float_above_and_run_either_way():
    whole = circle(0.4, np.r_[:60, 0] * np.pi / 30, 1.1)
    assert np.abs(signed(ball(), lines=[whole])[0] - 0.4 + LATITUDE).mean() < 0.01
    found, said = signed(ball(), lines=[whole[:16], whole[55:39:-1], whole[20:36]])
    assert np.abs(found - 0.4 + LATITUDE).mean() < 0.015 and said == {"closed": False}
    assert 20 <= int(re.findall(r"\d+", ball().findings[0].message)[0]) <= 30  # 15 steps of 60
    assert signed(ball(), lines=[whole[:10]])[1]["guessed"]


def test_a_thin_handle_between_the_sides_is_cut_and_warned_of():
    turn = np.arange(240) * np.pi / 120
    radius, around = 0.3 + 0.26 * np.cos(turn)[:, None], np.arange(24) * np.pi / 12
    ring, height = 1 + radius * np.cos(around), radius * np.sin(around)
    rows = np.stack([ring * np.cos(turn)[:, None], ring * np.sin(turn)[:, None], height], axis=2)
    points, faces = meshes.lattice(np.r_[rows, rows[:1]], closed=True)
    found, said = signed(model(points, faces), np.arange(24))
    assert said["handle"] and abs(np.mean(np.sign(found * points[:, 1]))) > 0.8


def test_separate_parts_take_the_nearest_value():
    points = np.r_[BALL, 0.1 * shapes.even_sphere(200) + [0, 0, 1.5]]
    found, _ = signed(model(points), lines=[circle(0.4, np.r_[:60, 0] * np.pi / 30)])
    assert found[len(BALL) :] == pytest.approx(0.4 - np.pi / 2, abs=0.15)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"marked": [0, 1]}, "three different points"),
        ({"marked": np.flatnonzero(LATITUDE > 1)}, "patch"),
        ({"marked": np.arange(len(BALL))}, "patch"),
        ({"lines": [np.zeros((3, 3))]}, "no length"),
        ({"lines": [BALL[:3] + 20]}, "too far"),
    ],
)
def test_what_is_no_loop_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        signed(ball(), **given)
