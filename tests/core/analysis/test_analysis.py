"""Distance, filling in, smoothing and gradients, against exact answers and invariants."""

from functools import cache

import numpy as np
import pytest
import shapes
from scipy.spatial import cKDTree

from point_integral import core

SPHERE = shapes.random_sphere(3000)
OPTIONS = {"default": {}, "draft": {"bandwidth": 0}, "paper": {"method": "paper"}}


@cache
def sphere(name="default"):
    return core.Manifold(SPHERE, **OPTIONS[name])


@cache
def two_spheres():
    """A sphere, and one a hundredth of its size just above its north pole."""
    points = shapes.even_sphere(1000)
    return core.Manifold(np.r_[points, 0.01 * points + [0, 0, 1.5]])


def arcs(points, source):
    unit = points / np.linalg.norm(points, axis=1, keepdims=True)
    return np.arccos(np.clip(unit @ unit[source], -1, 1))


@pytest.mark.parametrize("name", OPTIONS)
def test_distance_on_a_sphere(name):
    distance = core.geodesic_distance(sphere(name), [5])
    assert distance[5] == 0
    assert np.abs(distance - arcs(SPHERE, 5)).mean() < 0.002


def test_distance_on_a_noisy_sphere():
    points = shapes.noisy_sphere(3000, 0.5)
    distance = core.geodesic_distance(core.Manifold(points, noisy=True), [5])
    assert np.abs(distance - arcs(points, 5)).mean() < 0.012


def test_distance_from_a_border_and_from_several_points():
    disk = shapes.disk(1)
    manifold = core.Manifold(disk.points, disk.border)
    exact = 1 - np.linalg.norm(disk.points, axis=1)
    assert np.abs(core.geodesic_distance(manifold, disk.border) - exact).mean() < 0.0005
    sources = [0, 300, 650]
    exact = cKDTree(disk.points[sources]).query(disk.points)[0]
    assert np.abs(core.geodesic_distance(manifold, sources) - exact).mean() < 0.0005


def test_distance_goes_round_a_hole():
    points = shapes.disk(2).points
    points = points[np.linalg.norm(points, axis=1) > 0.52]
    points = np.r_[points, 0.5 * shapes.circle(150)]
    start, end = points[:, 0].argmax(), points[:, 0].argmin()
    two_tangents_and_an_arc = np.sqrt(3) + np.pi / 6
    distance = core.geodesic_distance(core.Manifold(points), [start])
    assert distance[end] == pytest.approx(two_tangents_and_an_arc, rel=0.002)


def test_distance_along_a_long_strip():
    points = shapes.grid(2500, 6, (25.0, 0.05)).points
    distance = core.geodesic_distance(core.Manifold(points), [0])
    assert np.abs(distance - np.linalg.norm(points, axis=1)).max() < 0.02


def test_distance_on_a_curve_and_in_a_volume():
    circle = shapes.circle(300)
    distance = core.geodesic_distance(core.Manifold(circle, dim=1), [0])
    assert distance == pytest.approx(arcs(circle, 0), abs=1e-3)
    points, border = shapes.ball_points(3500)
    ball = core.Manifold(points, border, dim=3)
    radius = np.linalg.norm(points, axis=1)
    assert np.abs(core.geodesic_distance(ball, border) - (1 - radius)).mean() < 0.015
    exact = np.linalg.norm(points - points[2000], axis=1)
    assert np.abs(core.geodesic_distance(ball, [2000]) - exact).mean() < 0.05


def test_distance_on_separate_parts():
    manifold, exact = two_spheres(), arcs(shapes.even_sphere(1000), 0)
    large, small = core.geodesic_distance(manifold, [0, 1000]).reshape(2, -1)
    assert np.abs(large - exact).mean() < 0.015
    assert np.abs(100 * small - exact).mean() < 0.015
    large, small = core.geodesic_distance(manifold, [0]).reshape(2, -1)
    assert np.abs(large - exact).mean() < 0.015
    assert np.isposinf(small).all()
    assert not core.geodesic_distance(manifold, np.arange(2000)).any()


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_tools_follow_scale_and_duplicates(scale):
    twins = np.arange(0, len(SPHERE), 3)
    rows = np.r_[np.arange(len(SPHERE)), twins]
    changed, z = core.Manifold(scale * SPHERE[rows]), SPHERE[:, 2]
    for actual, expected in [
        (
            core.geodesic_distance(changed, [len(SPHERE)]),
            scale * core.geodesic_distance(sphere(), 0),
        ),
        (core.smooth(changed, z[rows], 0.3 * scale), core.smooth(sphere(), z, 0.3)),
        (core.gradient(changed, z[rows]), core.gradient(sphere(), z) / scale),
        (core.harmonic_weights(changed, [[0], [1]]), core.harmonic_weights(sphere(), [[0], [1]])),
    ]:
        assert np.abs(actual - expected[rows]).max() < 1e-3 * np.abs(expected).max()


def test_interpolation_is_harmonic():
    disk = shapes.disk(0)
    exact = np.c_[shapes.saddle(disk.points)[0], 1e6 + disk.points[:, 0]]
    manifold = core.Manifold(disk.points, disk.border)
    filled = core.interpolate(manifold, disk.border, exact[disk.border])
    assert np.array_equal(filled[disk.border], exact[disk.border])
    assert np.abs(filled - exact).max() < 0.005
    single = core.interpolate(manifold, disk.border, exact[disk.border, 0])
    assert single == pytest.approx(filled[:, 0])


@pytest.mark.parametrize("name", OPTIONS)
def test_weights_between_two_caps(name):
    z = SPHERE[:, 2]
    weights = core.harmonic_weights(sphere(name), [z > 0.7, np.flatnonzero(z < -0.7)])
    exact = 0.5 + np.arctanh(np.clip(z, -0.7, 0.7)) / (2 * np.arctanh(0.7))
    assert np.abs(weights[:, 0] - exact).mean() < 0.015
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert weights.min() == 0


def test_weights_with_overlap_and_a_part_without_handles():
    weights = core.harmonic_weights(two_spheres(), [[100, 500], [500, 999]])
    assert weights[[100, 500, 999]] == pytest.approx(np.array([[1, 0], [0.5, 0.5], [0, 1]]))
    assert (weights[1000:] == weights[0]).all()


@pytest.mark.parametrize("name", OPTIONS)
def test_smoothing_damps_each_wave_as_heat_does(name):
    x, y, z = SPHERE.T
    waves = np.c_[z, x * y, 5 + 0 * z]
    expected = waves * np.exp(-np.array([2, 6, 0]) * 0.4**2 / 2)
    assert np.abs(core.smooth(sphere(name), waves, 0.4) - expected).max() < 0.015


def test_smoothing_spreads_a_spike_over_the_distance():
    points = shapes.grid(61).points - [0.5, 0.5, 0]
    manifold, spike = core.Manifold(points), 1.0 * (np.arange(61**2) == 61**2 // 2)
    amounts = core.smooth(manifold, spike, 0.08) * manifold.weights
    assert amounts.min() >= 0
    assert amounts.sum() == pytest.approx(manifold.weights @ spike)
    assert np.average(points[:, 0] ** 2, weights=amounts) == pytest.approx(0.08**2, rel=0.01)


def test_smoothing_over_no_and_any_distance():
    manifold = two_spheres()
    values = manifold.points[:, 2]
    for distance in (0, 1e-200):
        assert core.smooth(manifold, values, distance) == pytest.approx(values, abs=1e-9)
    means = np.repeat([0, 1.5], 1000)
    assert core.smooth(manifold, values, 1e200) == pytest.approx(means, abs=1e-3)


@pytest.mark.parametrize("name", OPTIONS)
def test_gradient_on_a_sphere(name):
    z = SPHERE[:, 2]
    error = core.gradient(sphere(name), z) - ([0, 0, 1] - z[:, None] * SPHERE)
    assert np.linalg.norm(error, axis=1).mean() < 0.02


def test_gradient_of_a_linear_function_is_exact_up_to_the_border():
    slope = np.array([2.0, -1, 0.5])
    line = np.outer(np.linspace(0, 1, 40) ** 1.5, slope)
    for points, dim, expected in [
        (line, 1, slope),
        (shapes.random_disk(800).points[:, :2], 2, slope[:2]),
        (shapes.ball_points(600)[0], 3, slope),
    ]:
        found = core.gradient(core.Manifold(points, dim=dim), points @ expected)
        assert np.abs(found - expected).max() < 1e-4


def test_progress_rises_to_one():
    for call in [
        lambda report: core.geodesic_distance(sphere(), [0], progress=report),
        lambda report: core.harmonic_weights(sphere(), [[0], [1]], progress=report),
        lambda report: core.smooth(sphere(), SPHERE, 0.1, progress=report),
    ]:
        seen = []
        call(lambda fraction, stage, seen=seen: seen.append(fraction))
        assert seen == sorted(seen)
        assert seen[-1] == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda m: core.geodesic_distance(m, []),
        lambda m: core.geodesic_distance(m, [10**6]),
        lambda m: core.geodesic_distance(SPHERE, [0]),
        lambda m: core.harmonic_weights(m, []),
        lambda m: core.harmonic_weights(m, 3),
        lambda m: core.harmonic_weights(m, [[0], []]),
        lambda m: core.interpolate(m, [], []),
        lambda m: core.interpolate(m, [0, 1], [1.0]),
        lambda m: core.interpolate(m, [0], [np.nan]),
        lambda m: core.smooth(m, SPHERE, -1),
        lambda m: core.smooth(m, SPHERE[1:], 1),
        lambda m: core.gradient(m, SPHERE),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(core.InputError):
        call(sphere())
