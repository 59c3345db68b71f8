"""Awkward samplings of shapes whose size and spectrum are known."""

import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation

from point_integral.core import (
    Dirichlet,
    Manifold,
    detect_boundary,
    eigenpairs,
    solve_poisson,
    split_loops,
)

SQUARE = np.pi**2 * np.array([0, 1, 1, 2, 4, 4])
CUBE = np.pi**2 * np.array([0, 1, 1, 1, 2])
CIRCLE = np.array([0, 1, 1, 4, 4, 9, 9])
SPHERE = shapes.sphere_spectrum(16)
# The Neumann eigenvalues of three unit squares in an L.
L_SHAPE = np.array([0, 1.47562, 3.53403, np.pi**2, np.pi**2])
RANDOM = np.random.default_rng(0)


def lattice(*axes):
    axes = [np.linspace(0, 1, axis) if np.isscalar(axis) else axis for axis in axes]
    points = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))
    return np.pad(points, [(0, 0), (0, 3 - len(axes))])


def turned(points):
    return Rotation.from_rotvec([0.3, 1, 2]).apply(points).astype(np.float32)


def tube(segments, rings):
    around, along, _ = lattice(np.arange(segments) * 2 * np.pi / segments, rings).T
    return np.c_[np.cos(around), np.sin(around), 4 * along]


def on_circle(angle):
    return np.c_[np.cos(angle), np.sin(angle)]


def l_shape():
    points = lattice(*[np.linspace(-1, 1, 41)] * 2)
    points = points[points[:, :2].min(1) < 1e-9]
    return points, (np.abs(points).max(1) > 0.999) | (points[:, :2].min(1) > -1e-9)


def flat_torus():
    a, b, _ = lattice(*[np.arange(48) * np.pi / 24] * 2).T
    return np.c_[on_circle(a), on_circle(b)]


def three_sphere():
    points = RANDOM.normal(size=(2000, 4))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def in_dimensions(points, count):
    return points @ np.linalg.qr(RANDOM.normal(size=(count, 3)))[0].T


BALL = shapes.random_sphere(4000)
STRAYS = shapes.random_sphere(60, 1) * RANDOM.uniform(1.3, 3, (60, 1))
CASES = {
    "stretched quads": (turned(lattice(400, 16)), {}, 1, SQUARE, 0.005),
    "graded grid": (lattice(*[np.linspace(0, 1, 50) ** 2] * 2), {}, 1, SQUARE, 0.002),
    "two coordinates": (lattice(30, 30)[:, :2], {}, 1, SQUARE, 0.002),
    "long quads on a tube": (tube(128, 12), {}, 8 * np.pi, [0, np.pi**2 / 16, 1, 1], 0.003),
    "UV sphere": (shapes.uv_sphere(128), {}, 4 * np.pi, SPHERE, 0.001),
    "random sphere": (BALL, {}, 4 * np.pi, SPHERE, 0.002),
    "wide kernel": (BALL, {"bandwidth": 1}, 4 * np.pi, SPHERE, 0.004),
    "noisy sphere": (shapes.noisy_sphere(4000, 0.5), {"noisy": True}, 4 * np.pi, SPHERE, 0.008),
    "far outlier": (np.r_[BALL, [[1e6, 0, 0]]], {}, 4 * np.pi, SPHERE, 0.002),
    "cloud of strays": (np.r_[BALL, STRAYS], {}, 4 * np.pi, SPHERE, 0.002),
    "concave corner": (l_shape()[0], {}, 3, L_SHAPE, 0.006),
    "marked concave corner": (l_shape()[0], {"boundary": l_shape()[1]}, 3, L_SHAPE, 0.0015),
    "flat torus in 4D": (flat_torus(), {}, 4 * np.pi**2, [0, 1, 1, 1, 1, 2], 0.003),
    "sphere in 20D": (in_dimensions(BALL, 20), {}, 4 * np.pi, SPHERE, 0.002),
    "random circle": (on_circle(RANDOM.uniform(0, 7, 3000)), {"dim": 1}, 2 * np.pi, CIRCLE, 0.001),
    "circle and strays": (
        np.r_[shapes.circle(200), STRAYS[:3]],
        {"dim": 1},
        2 * np.pi,
        CIRCLE,
        1e-3,
    ),
    "open arc": (on_circle(np.linspace(0, 6, 150)), {"dim": 1}, 6, [0, np.pi**2 / 36], 0.001),
    "cubic lattice": (turned(lattice(12, 12, 12)), {"dim": 3}, 1, CUBE, 0.005),
    "stretched lattice": (lattice(24, 20, 6), {"dim": 3}, 1, CUBE, 0.01),
    "solid in 5D": (in_dimensions(lattice(10, 10, 10), 5), {"dim": 3}, 1, CUBE, 0.008),
    "three-sphere": (three_sphere(), {"dim": 3}, 2 * np.pi**2, [0, 3, 3, 3, 3], 0.02),
}


@pytest.mark.parametrize("name", CASES)
def test_size_and_spectrum(name):
    points, options, size, exact, tolerance = CASES[name]
    m = Manifold(points, **options)
    assert m.weights.min() > 0
    assert m.weights.sum() == pytest.approx(size, rel=tolerance)
    values = eigenpairs(m, len(exact)).values
    assert np.abs(values[1:] / np.asarray(exact)[1:] - 1).mean() < tolerance


@pytest.mark.parametrize("rows", [1, 2, 3])
@pytest.mark.parametrize("start", [0, 9])
def test_a_band_of_marks_is_part_of_the_shape(start, rows):
    points = lattice(21, 21)
    column = np.round(20 * points[:, 0])
    m = Manifold(points, (column >= start) & (column < start + rows))
    assert m.weights.sum() == pytest.approx(1, rel=1e-4)
    assert not m.warnings


def test_a_small_marked_loop_is_a_hole():
    points = lattice(21, 21)
    steps = np.round(20 * np.abs(points[:, :2] - 0.5)).max(1)
    m = Manifold(points[steps > 0], steps[steps > 0] == 1)
    assert m.weights.sum() == pytest.approx(0.99, rel=1e-4)
    assert m.boundary_weights == pytest.approx(0.05)


def test_sharp_edges():
    def cube(side):
        points = lattice(side, side, side)
        return Manifold(points[np.abs(points - 0.5).max(1) > 0.499])

    coarse, fine = cube(13), cube(37)
    assert fine.weights.sum() == pytest.approx(6, rel=1e-3)
    assert eigenpairs(coarse, 7).values == pytest.approx(eigenpairs(fine, 7).values, rel=0.015)


@pytest.mark.parametrize("marked", [True, False])
def test_a_hollow_ball_keeps_its_cavity(marked):
    points, border = shapes.ball_points(5000)
    points = points[np.linalg.norm(points, axis=1) > 0.56]
    points = np.r_[points, 0.5 * shapes.even_sphere(len(border) // 4)]
    radius = np.linalg.norm(points, axis=1)
    outer, inner = radius > 0.9999, radius < 0.5001
    m = Manifold(points, outer | inner if marked else None, 3)
    assert m.weights.sum() == pytest.approx(7 * np.pi / 6, rel=0.01)
    u = solve_poisson(m, 0.0, [Dirichlet(outer, 1.0), Dirichlet(inner, 2.0)]).values
    assert np.abs(u - 1 / radius).max() < 0.02


@pytest.mark.parametrize("domain", [shapes.two_holes(2000), shapes.grid(20, 50), shapes.ball(3000)])
def test_borders_with_their_weights_and_normals(domain):
    assert np.array_equal(detect_boundary(domain.points, domain.dim), np.sort(domain.border))
    m = Manifold(domain.points, domain.border, domain.dim)
    assert m.boundary_weights.sum() == pytest.approx(domain.border_weights.sum(), rel=1e-3)
    assert np.median((m.boundary_normals * domain.normals).sum(1)) > 0.995


def test_closed_shapes_have_no_border():
    for points in (shapes.random_sphere(20_000), shapes.uv_sphere(64)):
        assert len(detect_boundary(points)) == 0


@pytest.mark.parametrize("gap", [4, 12])
def test_corners_that_face_each_other_stay_apart(gap):
    square = lattice(20, 20)
    wedge = square[square[:, 0] >= square[:, 1]]
    for shape, size in [(square, 1), (wedge, 0.5)]:
        m = Manifold(np.r_[shape, -shape * [1, -1, 1] - [gap / 19, 0, 0]])
        assert m.parts.max() == 1
        assert m.weights.sum() == pytest.approx(2 * size, rel=1e-3)


def test_an_uneven_loop_stays_whole_and_a_pin_stays_apart():
    points = lattice(201, 11)
    border, pin = detect_boundary(points), np.linalg.norm(points - [0.5, 0.5, 0], axis=1).argmin()
    loops = split_loops(points, np.r_[border, pin])
    assert [loop.tolist() for loop in loops] == [border.tolist(), [pin]]


def test_loops_are_split():
    points = tube(40, 12)
    loops = split_loops(points, detect_boundary(points))
    assert sorted((len(loop), *set(points[loop, 2])) for loop in loops) == [(40, 0), (40, 4)]


@pytest.mark.parametrize("hint", ["parts", "normals", "none"])
def test_a_value_on_one_sheet_does_not_reach_one_half_a_spacing_away(hint):
    sheet = lattice(30, 30)
    count = len(sheet)
    other = sheet + np.array([0, 0, 0.5] if hint == "none" else [0.3, 0.4, 0.5]) / 29
    side = np.repeat([-1, 1], count)
    options = {"parts": {"parts": side}, "normals": {"normals": np.outer(side, [0, 0, 1])}}
    m = Manifold(np.r_[sheet, other], **options.get(hint, {}))
    u = solve_poisson(m, 0.0, [Dirichlet([0], 1.0)]).values
    assert np.abs(u - (side < 0)).max() < 1e-8
    assert m.weights.sum() == pytest.approx(2, rel=1e-3)


def test_normals_carry_the_surface_round_a_knife_edge():
    """A flattened tube has the spectrum of the round one."""
    around, along, _ = lattice(np.arange(60) / 30, 31).T
    x, top = 1 - np.abs(around - 1), np.sign(np.round(np.sin(np.pi * around), 9))
    points = np.c_[x, along, 0.01 * top * np.minimum(x, 1 - x)]
    normals = np.c_[(top == 0) * (2 * x - 1), 0 * x, top]
    values = eigenpairs(Manifold(points, normals=normals), 6).values
    assert values == pytest.approx(np.pi**2 * np.array([0, 1, 1, 1, 2, 2]), rel=0.01)


def test_too_low_a_dimension_is_reported():
    assert "not look like a surface" in Manifold(RANDOM.random((3000, 3))).warnings[0]
    assert "not look like a curve" in Manifold(BALL, dim=1).warnings[0]
    assert not Manifold(lattice(120, 20)).warnings


def test_chance_leaves_no_hole_among_random_points():
    # About one such sampling in fifty has a triangle whose corners all lie in tight clumps.
    points = shapes.random_sphere(20_000, seed=11)
    assert not len(detect_boundary(points, noisy=False, pinholes=True))


def test_sharp_tips_that_face_each_other_stay_apart():
    i, j = np.array([(i, j) for i in range(41) for j in range(41 - i)]).T / 40
    wedge = np.c_[i + j * 3**0.5 / 2, j / 2]
    assert Manifold(np.r_[wedge, -wedge - [0.1, 0.03]]).parts.max() == 1


def test_a_point_that_crowds_a_marked_border_stays_inside():
    disk = shapes.random_disk(3000, seed=1)
    u = solve_poisson(Manifold(disk.points, disk.border), 4, [Dirichlet(disk.border)]).values
    assert np.abs(u - 1 + (disk.points**2).sum(axis=1)).max() < 0.002
