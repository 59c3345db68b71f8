"""Raw scans of shapes whose size and spectrum are known, with no option set."""

from functools import cache

import manual
import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation

from point_integral import core
from point_integral.core.scan.dimension import clear_dimension

SPHERE = shapes.sphere_spectrum(9)
SQUARE = np.pi**2 * np.array([0, 1, 1, 2])


def scan(count, noise, shift=0.0, outliers=0.0):
    """A unit sphere. `noise`, a number or a function of the points, and `shift` are in spacings."""
    rng, points, step = (
        np.random.default_rng(1),
        shapes.random_sphere(count),
        (4 * np.pi / count) ** 0.5,
    )
    level = noise(points)[:, None] if callable(noise) else noise
    points[::2] += shift * step * np.array([0.6, 0.48, 0.64])
    points += rng.normal(size=points.shape) * level * step
    return np.r_[points, rng.uniform(-1.5, 1.5, (int(outliers * count), 3))]


def lines(ratio, noise, direction=None):
    """The unit square in scan lines, with noise in short steps: along `direction`, if given."""
    x, y = np.meshgrid(np.linspace(0, 1, 20 * ratio + 1), np.linspace(0, 1, 21))
    error = np.random.default_rng(0).normal(0, noise / (20 * ratio), (x.size, 3))
    return np.c_[x.ravel(), y.ravel(), 0 * x.ravel()] + (
        error[:, :1] * direction if direction else error
    )


def patch(count, noise):
    rng = np.random.default_rng(0)
    return np.c_[rng.random((count, 2)), rng.normal(0, noise / count**0.5, count)]


def error(m, exact):
    return np.abs(core.eigenpairs(m, len(exact)).values[1:] / exact[1:] - 1).mean()


def keys(m):
    return {finding.key: finding for finding in m.findings}


@cache
def dense():
    return core.Manifold(scan(30_000, 2))


@pytest.mark.parametrize(
    ("points", "found"),
    [
        (scan(5000, 0.15), {"noise"}),
        (scan(5000, 0.5), {"noise"}),
        (scan(8000, 0.1, shift=2), {"noise", "layers"}),
        (scan(20_000, 0.2, shift=4), {"noise", "layers"}),
        (scan(6000, 0.25, outliers=0.1), {"noise", "strays"}),
        (scan(6000, 0, outliers=0.03), {"strays"}),
        (scan(12_000, lambda p: 1.5 * np.maximum(p[:, 2], 0)), {"noise"}),
    ],
    ids=["slight", "half", "passes", "far passes", "outliers", "only outliers", "growing"],
)
def test_a_raw_sphere_is_right_and_raises_no_alarm(points, found):
    m = core.Manifold(points)
    assert m.weights.sum() == pytest.approx(4 * np.pi, rel=0.025)
    assert error(m, SPHERE) < 0.025
    assert found <= set(keys(m)) <= found | {"strays"} and not m.warnings
    assert m.noisy == ("noise" in found)


@pytest.mark.parametrize("direction", [None, [0, 0.6, 0.8]], ids=["any way", "depth"])
@pytest.mark.parametrize("ratio", [4, 12, 40])
def test_scan_lines(ratio, direction):
    points = lines(ratio, 0.5, direction)
    m = core.Manifold(points)
    assert error(m, SQUARE) < 0.02 and not m.warnings
    assert clear_dimension(points) == 2


@pytest.mark.parametrize(("ratio", "noise"), [(24, 4), (24, 8), (48, 0.04)])
def test_scan_lines_that_noise_spreads_into_ribbons_or_barely_moves(ratio, noise):
    m = core.Manifold(lines(ratio, noise, [0.3, 0.3, 0.9]))
    assert m.noisy and error(m, SQUARE) < 0.03 and not m.warnings


@pytest.mark.parametrize(("rings", "ratio", "noise"), [(30, 8, 0.3), (40, 6, 2)])
def test_a_spinning_scanners_rings_stay_joined_where_they_crowd(rings, ratio, noise):
    polar, step = (np.arange(rings)[:, None, None] + 0.5) * np.pi / rings, np.pi / rings / ratio
    rays = np.sin(polar) * shapes.circle(2 * rings * ratio) + np.cos(polar) * [0, 0, 1]
    ranges = np.random.default_rng(0).normal(1, noise * step, (*rays.shape[:2], 1))
    m = core.Manifold((rays * ranges).reshape(-1, 3))
    assert error(m, SPHERE) < 0.015 and not m.warnings


def test_a_depth_in_coarse_steps_is_one_sheet():
    points = Rotation.from_rotvec([0.4, 0.3, 0]).apply(shapes.grid(100).points.copy())
    points[:, 2] = np.round(points[:, 2] / 0.03) * 0.03
    m = core.Manifold(points)
    assert error(m, SQUARE) < 0.03 and not m.warnings


@pytest.mark.parametrize("period", [10, 15, 25])
def test_a_fine_relief_is_no_noise(period):
    points = shapes.grid(100).points
    waves = np.sin(points[:, :2] * 2 * np.pi * 99 / period).prod(1)
    assert not core.Manifold(points + np.outer(waves, [0, 0, 0.008])).noisy


def test_a_tight_coil_is_a_curve():
    turn = np.linspace(0, 24 * np.pi, 1200)
    points = np.c_[np.cos(turn), np.sin(turn), 0.05 * turn]
    assert not core.Manifold(points, dim=1).findings
    assert not any(finding.problem for finding in core.check_points(points, 1))


def test_a_noisy_curve():
    rng = np.random.default_rng(0)
    m = core.Manifold(shapes.circle(2000) + rng.normal(0, 0.003, (2000, 3)), dim=1)
    assert m.weights.sum() == pytest.approx(2 * np.pi, rel=0.01)
    assert error(m, np.array([0, 1, 1, 4, 4])) < 0.02


def test_a_noisy_wire_is_a_curve_and_a_thin_tube_is_not():
    rng = np.random.default_rng(0)
    assert clear_dimension(shapes.circle(3000) + rng.normal(0, 0.007, (3000, 3))) == 1
    assert clear_dimension(np.vstack([shapes.circle(6) + [0, 0, z] for z in range(500)])) == 2


def test_noise_above_the_spacing_takes_fewer_nodes_and_gives_smooth_rows():
    m = dense()
    assert len(np.unique(m.representative)) < len(m.points) / 4
    assert error(m, SPHERE) < 0.025
    z = m.points[:, 2] / np.linalg.norm(m.points, axis=1)
    u = core.solve_poisson(m, 2 * z).values
    # A copy of the node's value would be off by a cluster's radius, 0.02.
    assert np.std(u * (z.std() / u.std()) - z) < 0.004
    modes = core.eigenpairs(m, 4).vectors
    assert modes.T @ m.mass @ modes == pytest.approx(np.eye(4), abs=1e-6)


def test_held_points_keep_their_values_among_averaged_nodes():
    m = dense()
    x, cap = m.points[:, 0], np.flatnonzero(m.points[:, 2] > 0.9)
    solution = core.solve_poisson(m, 0, [core.Dirichlet(cap, x[cap])])
    assert np.array_equal(solution.values[cap], x[cap]) and not solution.warnings
    assert np.abs(solution.values).max() <= np.abs(x[cap]).max()
    assert not core.eigenpairs(m, 2, [core.Dirichlet(cap)]).vectors[cap].any()
    source = np.flatnonzero(m.representative != np.arange(len(x)))[0]
    assert core.geodesic_distance(m, [source])[source] == 0


def test_averaging_keeps_the_border_where_it_is():
    points = patch(20_000, 2)
    m = core.Manifold(points)
    assert m.weights.sum() == pytest.approx(1, rel=0.025)
    border = core.detect_boundary(points)
    assert np.abs(points[border, :2] - 0.5).max(1).min() > 0.45
    assert core.Manifold(points, border).boundary_weights.sum() == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("labelled", [False, True])
def test_a_clean_coarse_part_does_not_pay_for_a_noisy_one(labelled):
    coarse = shapes.uv_sphere(16) + 4
    points = np.r_[coarse, scan(12_000, 1.5)]
    m = core.Manifold(points, parts=np.arange(len(points)) < len(coarse) if labelled else None)
    assert m.weights[: len(coarse)] == pytest.approx(core.Manifold(coarse).weights, rel=1e-3)
    assert keys(m)["noise"].indices.min() >= len(coarse)


@pytest.mark.parametrize("side", [9, 13, 20])
def test_creases_are_no_noise(side):
    cube = np.mgrid[:side, :side, :side].reshape(3, -1).T
    cube = Rotation.from_rotvec([0.3, 1, 2]).apply(cube[(cube % (side - 1) == 0).any(1)])
    m = core.Manifold(cube)
    assert not m.noisy and not m.findings
    assert (m.stiffness != core.Manifold(cube, noisy=False).stiffness).nnz == 0


def test_noise_that_is_left_in_reaches_every_solve():
    points = scan(2000, 0.5)
    for options in ({"noisy": False}, {"method": "paper"}):
        m = core.Manifold(points, **options)
        assert not m.noisy and keys(m)["noise"].problem
        assert keys(m)["noise"].message in core.solve_poisson(m, points[:, 0]).warnings[0]
    assert not core.Manifold(points, noisy=True).warnings


def test_a_noisy_thin_wall_is_doubted_or_kept_apart_by_its_normals():
    side = np.repeat([-1.0, 1.0], 3000)
    points = patch(6000, 0.25) + np.outer(side, [0, 0, 0.012])
    assert keys(core.Manifold(points))["layers"].problem
    m = core.Manifold(points, normals=np.outer(side, [0, 0, 1]))
    assert m.weights.sum() == pytest.approx(2, rel=0.04) and not m.warnings


@pytest.mark.parametrize(
    ("points", "key"),
    [
        (np.random.default_rng(0).random((3000, 3)), "dimension"),
        (shapes.random_sphere(1500) * [1, 1, 0.04], "thin"),
        (np.vstack([shapes.grid(40, 3, (1, 0.05)).points + [0, 0, z] for z in (0, 1)]), "coarse"),
    ],
    ids=["solid", "lens", "shreds"],
)
def test_check_points_and_the_build_agree(points, key):
    built = {f.key for f in core.Manifold(points).findings if f.problem}
    assert key in built
    assert built == {f.key for f in core.check_points(points) if f.problem}


def test_pinholes_are_left_out_unless_asked_for():
    points = shapes.grid(60).points
    gap = np.hypot(*(points[:, :2] - 0.3).T) < 2.6 / 59
    hole = np.hypot(*(points[:, :2] - 0.65).T) < 0.15
    points = points[~gap & ~hole]
    for pinholes, loops in [(False, 2), (True, 3)]:
        border = core.detect_boundary(points, pinholes=pinholes)
        assert len(core.split_loops(points, border)) == loops


def test_a_slit_among_random_points_is_not_bridged():
    """Bridged, it doubles the eigenvalue. Ragged borders add a few percent."""

    def first(points):
        kept = (np.abs(points[:, :2] - 0.5) > [0.039, 0.35]).any(1)
        return core.eigenpairs(core.Manifold(points[kept]), 2).values[1]

    assert first(patch(10_000, 0)) == pytest.approx(first(shapes.grid(101).points), rel=0.1)


def test_the_ends_of_a_thin_tube_are_no_pinholes():
    tube = np.vstack([shapes.circle(8) + [0, 0, 0.8 * z] for z in range(600)])
    assert len(core.detect_boundary(tube)) == 16


def test_repeated_eigenvalues_are_a_note_and_no_warning():
    spectrum = core.eigenpairs(core.Manifold(shapes.even_sphere(1000)), 9)
    assert "modes 1 to 3; 4 to 8." in spectrum.notes[0] and not spectrum.warnings
    assert not core.eigenpairs(core.Manifold(shapes.even_sphere(1000) * [1, 1.3, 1.7]), 4).notes


def test_the_pages_example_holds():
    manual.run_examples("scans.md")
