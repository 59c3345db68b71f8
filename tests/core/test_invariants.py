"""Seeded properties that hold on any shape, and the handling of copies and bad input."""

import numpy as np
import pytest
import shapes
from scipy.sparse.linalg import spsolve
from scipy.spatial.transform import Rotation

from point_integral.core import (
    Dirichlet,
    InputError,
    LimitError,
    Manifold,
    Neumann,
    Robin,
    eigenpairs,
    solve_poisson,
)


def blob(seed):
    """A random bumpy surface; every other one has its top cut off."""
    rng = np.random.default_rng(seed)
    points = shapes.random_sphere(1500, seed)
    points *= 1 + 0.15 * np.sin(points @ rng.normal(size=(3, 1)) * 3)
    return points[points[:, 2] < (0.6 if seed % 2 else 2)] * rng.uniform(0.7, 1.4, 3)


def test_more_pairs_than_a_32_bit_integer_counts(monkeypatch):
    """That is NumPy 1.x's default on Windows. benchmarks/large_indices.py tries every tool so."""

    def narrow(*limits, arange=np.arange, **options):
        numbers = arange(*limits, **options)
        return numbers.astype(np.int32) if numbers.dtype.kind == "i" and not options else numbers

    angle = np.linspace(0, 2 * np.pi, 47_000, endpoint=False)
    monkeypatch.setattr(np, "arange", narrow)
    circle = Manifold(np.c_[np.cos(angle), np.sin(angle)], dim=1)
    assert np.abs(solve_poisson(circle, np.cos(angle)).values - np.cos(angle)).max() < 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_motion_scale_and_order_change_nothing(seed):
    rng, points = np.random.default_rng(seed), blob(seed)
    order, scale = rng.permutation(len(points)), 10 ** rng.uniform(-6, 6)
    moved = Rotation.from_rotvec(rng.normal(size=3)).apply(points * [-1, 1, 1])
    moved = (moved + rng.normal(size=3) * 1e6) * scale
    before = solve_poisson(Manifold(points), points[:, 0]).values
    after = solve_poisson(Manifold(moved[order]), points[order, 0]).values / scale**2
    assert np.abs(after - before[order]).max() < 2e-4 * np.abs(before).max()


@pytest.mark.parametrize("options", [{}, {"bandwidth": 0}, {"noisy": True}])
@pytest.mark.parametrize("seed", range(2))
def test_matrices_and_the_maximum_principle(seed, options):
    rng, m = np.random.default_rng(seed), Manifold(blob(seed), **options)
    stiffness, mass = m.stiffness.toarray(), m.mass.toarray()
    assert np.array_equal(stiffness, stiffness.T)
    assert np.array_equal(mass, mass.T)
    assert np.abs(stiffness.sum(1)).max() < 1e-9
    assert mass.sum(1) == pytest.approx(m.weights)
    assert np.linalg.eigvalsh(mass)[0] > 0
    values = rng.random(6)
    u = solve_poisson(m, 0.0, [Dirichlet(rng.choice(len(mass), 6, False), values)]).values
    assert (u.min(), u.max()) == pytest.approx((values.min(), values.max()), abs=1e-10)


def test_a_seam_of_rounded_copies_is_one_surface():
    rng, points = np.random.default_rng(0), blob(0)
    copies = np.repeat(np.arange(300), 5)
    m = Manifold(np.r_[points, points[copies] + rng.normal(size=(1500, 3)) * 1e-7])
    plain = Manifold(points)
    assert m.weights.sum() == pytest.approx(plain.weights.sum(), rel=1e-5)
    spectrum = eigenpairs(m, 6)
    assert spectrum.values == pytest.approx(eigenpairs(plain, 6).values, rel=1e-5)
    assert np.array_equal(spectrum.vectors[len(points) :], spectrum.vectors[copies])
    # The public matrices describe the same problem, copies and all.
    mode, value = spectrum.vectors[:, 3], spectrum.values[3]
    assert np.allclose(spsolve(m.stiffness + m.mass, m.mass @ mode), mode / (1 + value))


def test_copies_held_at_different_values_take_the_mean():
    points = blob(0)
    m = Manifold(np.r_[points, points[:1]])
    solution = solve_poisson(m, 0.0, [Dirichlet([0], 1.0), Dirichlet([len(points)], 3.0)])
    assert solution.values == pytest.approx(2.0)
    assert "more than one value" in solution.warnings[0]


def test_a_stray_takes_the_nearest_value():
    points = shapes.even_sphere(800)
    m = Manifold(np.r_[points, 5 * points[7:8]])
    solution = solve_poisson(m, np.r_[points[:, 2], 1e3])
    assert solution.values[-1] == solution.values[7] == pytest.approx(points[7, 2] / 2, rel=0.01)
    assert [(f.key, f.indices.tolist(), f.problem) for f in m.findings] == [
        ("strays", [800], False)
    ]
    assert not solution.warnings


def test_a_part_of_strays_takes_the_value_of_the_nearest_part():
    sphere = shapes.even_sphere(300)
    m = Manifold(
        np.r_[sphere, sphere + 9, [[0, 0, 1.5]]], parts=np.repeat([0, 1, 2], [300, 300, 1])
    )
    assert m.parts[-1] == m.parts[0] != m.parts[300]


def test_given_and_uniform_weights_are_used():
    d = shapes.disk(0)
    m = Manifold(d.points, d.border, weights=d.weights, boundary_weights=d.border_weights)
    assert m.weights == pytest.approx(d.weights)
    assert m.boundary_mass.T @ np.ones(len(d.points)) == pytest.approx(d.border_weights)
    assert Manifold(d.points, weights="uniform").weights == pytest.approx(np.pi / 684, rel=0.01)


DISK = shapes.disk(0)
CENTRE = [np.linalg.norm(DISK.points, axis=1).argmin()]


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.zeros((0, 3)), {}, "no points"),
        (np.eye(3), {}, "Too few"),
        (np.ones((500, 3)), {}, "there is 1"),
        (np.r_[DISK.points, [[0, np.nan, 0]]], {}, "index 684"),
        (DISK.points * 1e200, {}, "Scale"),
        ([[1, 2], [3]], {}, "real numbers"),
        (np.outer(np.arange(500.0), [1, 2, 3]), {}, "dimension to 1"),
        (shapes.circle(32), {}, "too sparse"),
        (DISK.points, {"dim": 3}, "do not fill a volume"),
        (shapes.even_sphere(900), {"dim": 3}, "do not fill a volume"),
        (DISK.points, {"dim": 4}, "dimension is 4"),
        (DISK.points, {"boundary": [684]}, "from 0 to 683"),
        (DISK.points, {"boundary": [0.5]}, "whole"),
        (DISK.points, {"method": "fem"}, "calibrated"),
        (DISK.points, {"bandwidth": -1}, "at least 0"),
        (DISK.points, {"t": 0.1}, "paper"),
        (DISK.points, {"weights": -DISK.weights}, "negative"),
        (DISK.points, {"normals": np.ones((5, 3))}, "one per point"),
        (DISK.points, {"parts": [1, 2]}, "684 labels"),
        (DISK.points, {"parts": np.arange(684)}, "parts"),
    ],
)
def test_bad_points_and_options_are_refused(points, options, message):
    with pytest.raises(InputError, match=message):
        Manifold(points, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(5),), "684 numbers"),
        ((0, [Dirichlet(DISK.border, np.inf)]), "finite"),
        ((0, [Neumann(CENTRE, 1.0)]), "on a border"),
        ((0, [Robin(CENTRE)]), "on a border"),
        ((0, [Robin(DISK.border, beta=-1)]), "beta"),
        ((0, ["held"]), "Dirichlet, Neumann and Robin"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_poisson(Manifold(DISK.points), *arguments)


def test_limits(monkeypatch):
    m = Manifold(shapes.even_sphere(2500))
    with pytest.raises(InputError, match="fewer modes"):
        eigenpairs(m, 2501)
    with pytest.raises(LimitError, match="2000"):
        eigenpairs(m, 2001)
    with pytest.raises(LimitError, match="limit of 8"):
        Manifold(m.points, bandwidth=100)
    monkeypatch.setattr("point_integral.core.support.limits.physical_memory", lambda: 10**6)
    with pytest.raises(LimitError, match="memory"):
        Manifold(m.points)
