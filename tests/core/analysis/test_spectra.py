"""The tools built on modes, against exact answers and invariants."""

from functools import cache

import manual
import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation

from point_integral import core

SPHERE = shapes.even_sphere(1500)


def analysed(points, count, **options):
    manifold = core.Manifold(points, **options)
    return manifold, core.eigenpairs(manifold, count)


@cache
def sphere(method="calibrated"):
    return analysed(SPHERE, 25, method=method)


@cache
def interval():
    x = np.linspace(0, np.pi, 400)
    return x, analysed(x[:, None], 12, dim=1)[1]


@pytest.mark.parametrize("method, tolerance", [("calibrated", 0.01), ("paper", 0.05)])
def test_signatures_are_constant_on_a_sphere(method, tolerance):
    spectrum, times = sphere(method)[1], [0.3, 2.0]
    exact = np.exp(-np.outer(times, shapes.sphere_spectrum(25))).sum(axis=1) / (4 * np.pi)
    assert np.abs(core.heat_kernel_signature(spectrum, times) / exact - 1).max() < tolerance
    assert np.abs(core.wave_kernel_signature(spectrum) * 4 * np.pi - 1).max() < 2 * tolerance


def test_heat_signature_doubles_at_the_ends_of_an_interval():
    x, spectrum = interval()
    t = 0.1
    by_images = (1 + np.exp(-(x**2) / t) + np.exp(-((np.pi - x) ** 2) / t)) / np.sqrt(4 * np.pi * t)
    assert core.heat_kernel_signature(spectrum, t)[:, 0] == pytest.approx(by_images, rel=2e-3)
    by_default = core.heat_kernel_signature(spectrum)
    assert (np.diff(by_default, axis=1) < 0).all()
    assert by_default[:, -1] == pytest.approx(1 / np.pi, rel=1e-3)


def test_wave_signature_picks_out_modes():
    x, spectrum = interval()
    narrow = core.wave_kernel_signature(spectrum, [np.log(9), 1e3], width=0.01)
    assert narrow == pytest.approx(np.cos(np.outer(x, [3, 11])) ** 2 * 2 / np.pi, abs=5e-3)


def test_shape_dna_matches_a_rolled_sheet_to_the_flat_one():
    flat = shapes.grid(60, 30, (2.0, 1.0)).points
    angle = 2.4 * flat[:, 0]
    rolled = np.c_[np.cos(angle) / 2.4, flat[:, 1], np.sin(angle) / 2.4]
    moved = 37 * Rotation.from_rotvec([1, 2, 3]).apply(rolled) + 100
    sheet, roll, ball = (core.shape_dna(*analysed(p, 21)) for p in (flat, moved, SPHERE))
    assert sheet[:3] == pytest.approx(2 * np.pi**2 * np.array([0.25, 1, 1]), rel=0.005)
    assert ball == pytest.approx(4 * np.pi * shapes.sphere_spectrum(21)[1:], rel=0.01)
    assert core.shape_distance(sheet, roll) < 0.003
    assert min(core.shape_distance(sheet, ball), core.shape_distance(roll, ball)) > 0.3


def test_shape_dna_ignores_scale_in_other_dimensions():
    for points, dim in [(shapes.circle(200), 1), (shapes.ball_points(600)[0], 3)]:
        small, large = (core.shape_dna(*analysed(s * points, 6, dim=dim)) for s in (1, 50))
        assert core.shape_distance(small, large) < 1e-3


def test_shape_distance_is_a_log_ratio_over_the_common_length():
    assert core.shape_distance([1, 2], [np.e, 2 * np.e, 99]) == pytest.approx(1)


@pytest.mark.parametrize("method", ["calibrated", "paper"])
def test_low_pass_keeps_low_waves_and_drops_high_ones(method):
    x, y, z = SPHERE.T
    low = 3 + z + x * y
    filtered = core.low_pass(*sphere(method), low + np.real((x + 1j * y) ** 8))
    assert np.abs(filtered - low).max() < 0.02


def test_low_pass_smooths_a_shape_where_it_stands():
    bumpy = SPHERE * (1 + 0.03 * np.real((SPHERE[:, :1] + 1j * SPHERE[:, 1:2]) ** 9))
    filtered = core.low_pass(*analysed(np.r_[bumpy + 1000, bumpy - 1000], 8))
    radii = np.linalg.norm(filtered - np.repeat([[1000], [-1000]], len(bumpy), axis=0), axis=1)
    assert np.abs(radii - 1).max() < 0.01


def test_segments_cut_at_the_necks():
    points = shapes.grid(121, 31, (4.0, 1.0)).points
    x, y, _ = points.T
    walls = ((abs(x - 1.8) < 0.15) | (abs(x - 3.1) < 0.15)) & (abs(y - 0.5) > 0.11)
    x = x[~walls]
    labels = core.segment(*analysed(points[~walls], 3), 3)
    rooms = (abs(x - 1.8) > 0.15) & (abs(x - 3.1) > 0.15)
    assert np.array_equal(labels[rooms], np.digitize(x[rooms], [1.8, 3.1]))


def test_segments_respect_parts_and_absorb_crumbs():
    long = shapes.grid(60, 15, (4.0, 1.0)).points
    square = shapes.grid(15).points + [0, 3, 0]
    crumb = shapes.grid(6, 6, (0.05, 0.05)).points + [0.5, 4.6, 0]
    manifold, spectrum = analysed(np.r_[long, square, crumb], 6)
    on_long = np.arange(len(manifold.points)) < len(long)
    assert not core.segment(manifold, spectrum, 1).any()
    assert np.array_equal(core.segment(manifold, spectrum, 2), ~on_long)
    labels = core.segment(manifold, spectrum, 3)
    assert (labels[~on_long] == 2).all()
    middle = abs(long[:, 0] - 2) < 0.1
    assert np.array_equal((labels[on_long] == labels[0])[~middle], long[~middle, 0] < 2)


def test_the_manual_holds():
    manual.run_examples("analysis.md")


@pytest.mark.parametrize(
    "call",
    [
        lambda m, s: core.heat_kernel_signature(s, [-1.0]),
        lambda m, s: core.heat_kernel_signature(s, []),
        lambda m, s: core.heat_kernel_signature(m, [1.0]),
        lambda m, s: core.wave_kernel_signature(s, width=0),
        lambda m, s: core.wave_kernel_signature(core.eigenpairs(m, 1)),
        lambda m, s: core.shape_dna(m, interval()[1]),
        lambda m, s: core.shape_distance([1.0], [0.0]),
        lambda m, s: core.low_pass(m, s, np.ones(3)),
        lambda m, s: core.segment(m, s, 0),
        lambda m, s: core.segment(m, s, 26),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(core.InputError):
        call(*sphere())
