"""Flat maps, smooth fills and fairing, against exact answers."""

import manual
import numpy as np
import pytest
import shapes
from scipy.spatial.distance import pdist

from point_integral import core
from point_integral.core.analysis.shaping.flattening import flat_map
from point_integral.core.support.progress import span

QUIET, RIM = span(None), np.arange(100)


def bent_sheet(count=2000, turn=4.0):
    """Points on part of a cylinder about z, where they lie unrolled from outside, and normals."""
    flat = np.random.default_rng(0).random((count, 2)) * [turn, 2]
    normals = np.c_[np.cos(flat[:, 0]), np.sin(flat[:, 0]), np.zeros(count)]
    return normals + np.outer(flat[:, 1], [0, 0, 1]), flat, normals


@pytest.fixture(scope="module")
def dome():
    inner, turn = shapes.even_sphere(4000), RIM * 2 * np.pi / len(RIM)
    points = np.r_[np.c_[np.cos(turn), np.sin(turn), 0 * turn], inner[inner[:, 2] > 0.03]]
    return core.Manifold(points, boundary=RIM)


@pytest.mark.parametrize("keep", ["lengths", "angles"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_cylinder_unrolls_at_true_size_upright_and_as_seen_from_outside(keep, side):
    points, exact, normals = bent_sheet()
    exact = exact * [side, 1]
    found = core.flatten(core.Manifold(points, normals=side * normals), keep=keep)
    assert np.abs(found - (exact - exact.min(axis=0))).max() < 0.01


def test_a_dome_keeps_its_angles_or_its_lengths_and_says_how_it_stretches(dome):
    x, y, z = dome.points.T
    stereographic = np.c_[x, y] / (1 + z[:, None])
    pinned = core.flatten(dome, keep="angles", pins=RIM, at=stereographic[RIM] * [-1, 1])
    assert np.abs(pinned - stereographic * [-1, 1]).max() < 0.005
    angles, lengths = (
        flat_map(dome, keep, QUIET, loop=(RIM, False)) for keep in ("angles", "lengths")
    )
    assert np.abs(angles.coordinates - 2**0.5 * (stereographic + 1)).max() < 0.02
    assert np.abs(angles.stretch - (2**0.5 / (1 + z) - 1)).max() < 0.05
    assert np.abs(lengths.stretch).mean() < np.abs(angles.stretch).mean() and not lengths.findings


def test_a_loop_is_pinned_to_a_square_of_the_same_area(dome):
    flat = flat_map(dome, "angles", QUIET, loop=(RIM, True)).coordinates / (2 * np.pi) ** 0.5
    np.testing.assert_allclose(np.abs(flat[RIM] - 0.5).max(axis=1), 0.5, atol=0.01)
    assert np.count_nonzero(np.abs(flat[RIM] - 0.5).min(axis=1) > 0.49) == 4
    grid = shapes.grid(37)
    square = flat_map(core.Manifold(grid.points), "angles", QUIET, loop=(grid.border, True))
    np.testing.assert_allclose(square.coordinates, grid.points[:, :2], atol=1e-5)
    for marks in (RIM[:50], RIM[:3]):
        with pytest.raises(core.InputError, match="no closed loop"):
            flat_map(dome, "angles", QUIET, loop=(marks, False))


@pytest.mark.parametrize("keep", ["lengths", "angles"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_pins_place_the_map(keep, count):
    points, exact, normals = bent_sheet(1000, 2.0)
    pins = np.array([exact.sum(1).argmin(), exact.sum(1).argmax(), exact[:, 0].argmax()])[:count]
    m = core.Manifold(points, normals=normals)
    assert (
        np.abs(core.flatten(m, keep=keep, pins=pins, at=exact[pins] + 7) - exact - 7).max() < 0.02
    )


def test_separate_patches_lie_side_by_side_each_at_true_size():
    points, exact, _ = bent_sheet(1000, 2.0)
    flat = core.flatten(core.Manifold(np.r_[points, points / 2 + 5]))
    first, second = flat[:1000], flat[1000:]
    np.testing.assert_allclose(pdist(second[:50]), pdist(exact[:50]) / 2, atol=0.005)
    assert (second.min(axis=0) > first.max(axis=0)).any()


def test_a_tube_folds_and_unrolls_once_a_row_of_points_is_left_out():
    turn, z = np.mgrid[:60, :15].reshape(2, -1) * np.pi / 30
    m = core.Manifold(np.c_[np.cos(turn), np.sin(turn), z])
    assert [f.key for f in flat_map(m, "lengths", QUIET).findings] == ["folded"]
    cut = flat_map(m, "lengths", QUIET, np.flatnonzero(turn > 0))
    assert not cut.findings and np.abs(cut.stretch).max() < 0.01
    assert cut.coordinates.max(axis=0) == pytest.approx([58 * np.pi / 30, z.max()], abs=0.02)


def test_a_ramp_that_winds_over_itself_is_warned_of():
    turn, radius = np.random.default_rng(0).random((2, 4000)) * [[9], [1]] + [[0], [2]]
    m = core.Manifold(np.c_[radius * np.cos(turn), radius * np.sin(turn), turn / 4])
    assert [f.key for f in flat_map(m, "lengths", QUIET).findings] == ["folded"]


def test_refusals(dome):
    with pytest.raises(core.InputError, match="closed"):
        core.flatten(core.Manifold(shapes.noisy_sphere(2000, 0.3)))
    for said, options in {
        "keep": {"keep": "areas"},
        "both": {"pins": [0]},
        "two numbers": {"pins": [0], "at": [[0, 0, 0]]},
    }.items():
        with pytest.raises(core.InputError, match=said):
            core.flatten(dome, **options)
    with pytest.raises(core.InputError, match="no surface"):
        flat_map(dome, "lengths", QUIET, RIM[:1])
    with pytest.raises(core.InputError, match="needs both"):
        core.fair(dome, [])


def test_a_smooth_fill_has_no_peaks_and_a_loose_part_takes_a_value():
    ball = shapes.even_sphere(3000)
    m, known = core.Manifold(np.r_[ball, ball[::10] / 3 + [3, 0, 0]]), np.arange(0, 3000, 61)
    field = ball[:, 2] + ball[:, 0] * ball[:, 1]
    plain, found = (core.interpolate(m, known, field[known], smooth) for smooth in (False, True))
    assert np.abs(found[:3000] - field).mean() < np.abs(plain[:3000] - field).mean() / 5
    assert np.array_equal(found[known], field[known]) and np.ptp(found[3000:]) == 0


def test_smooth_weights_are_the_cubic_on_a_line_and_bounded_on_a_sphere():
    x = np.linspace(-0.2, 1.2, 281)
    line = core.Manifold(x[:, None], dim=1)
    weights, t = core.harmonic_weights(line, [x < 1e-9, x > 1 - 1e-9], smooth=True), x.clip(0, 1)
    assert np.abs(weights[:, 1] - t * t * (3 - 2 * t)).max() < 0.01
    m, handles = core.Manifold(ball := shapes.even_sphere(3000)), [0, 300, 900, 1500, 2999]
    weights = core.harmonic_weights(m, np.c_[handles], smooth=True)
    assert weights.min() >= 0 and np.allclose(weights.sum(axis=1), 1)
    for column, handle in zip(weights.T, handles):
        assert column[np.linalg.norm(ball - ball[handle], axis=1) < 0.08].min() > 0.9


def test_fairing_takes_a_bump_off_a_sphere_and_keeps_a_border_in_place():
    ball = shapes.even_sphere(4000)
    points = ball * (1 + 0.15 * np.exp((ball[:, 2:] - 1) * 100))
    found = core.fair(core.Manifold(points), region := ball[:, 2] > 0.93)
    assert np.abs(np.linalg.norm(found, axis=1) - 1).max() < 0.003
    assert np.array_equal(found[~region], points[~region])
    flat = shapes.grid(41).points[:, :2]
    away = np.linalg.norm(flat - [0.5, 0], axis=1)
    found = core.fair(core.Manifold(np.c_[flat, 0.05 * np.exp(-200 * away**2)]), away < 0.25)
    assert np.abs(found[:, 2]).max() < 0.005 and np.abs(found[:, :2] - flat).max() < 0.02


@pytest.mark.parametrize("page", ["deform.md", "flatten.md", "fair.md"])
def test_the_examples_hold(page):
    manual.run_examples(page)
