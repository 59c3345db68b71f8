"""Conductivity and absorption against exact solutions."""

import manual
import numpy as np
import pytest
import shapes
from scipy.special import i0

from point_integral.core import (
    Dirichlet,
    InputError,
    Manifold,
    Neumann,
    Robin,
    eigenpairs,
    solve_poisson,
)

DISK = shapes.disk(1)
ROUND = Manifold(DISK.points, DISK.border)
R, X = np.linalg.norm(DISK.points, axis=1), DISK.points[:, 0]
RIM = [Dirichlet(DISK.border)]


def error(solution, exact, domain=DISK):
    return shapes.relative_error(solution.values, exact, domain.weights)


def test_both_coefficients_converge_at_second_order():
    disks, errors = [shapes.disk(level) for level in range(3)], []
    for disk in disks:
        s = (disk.points**2).sum(axis=1)
        source = 4 + 8 * s + 20 * s * (1 - s)
        m, rim = Manifold(disk.points, disk.border), [Dirichlet(disk.border)]
        found = solve_poisson(m, source, rim, conductivity=1 + s, absorption=20 * s)
        errors.append(error(found, 1 - s, disk))
    assert shapes.convergence_order([len(d.points) for d in disks], errors) > 1.6
    assert errors[-1] < 2e-4


def test_absorption_fades_a_held_value():
    found = solve_poisson(ROUND, 0, [Dirichlet(DISK.border, 1)], absorption=9)
    assert error(found, i0(3 * R) / i0(3)) < 5e-4


def test_a_jump_in_conductivity():
    exact = np.where(R < 0.5, 0.75 + 100 * (0.25 - R * R), 1 - R * R)
    found = solve_poisson(ROUND, 4, RIM, conductivity=np.where(R < 0.5, 0.01, 1))
    assert error(found, exact) < 0.05


@pytest.mark.parametrize("condition", [Neumann(DISK.border, 2), Robin(DISK.border, 2, 0.5)])
def test_the_flow_over_a_border_is_the_conductivity_times_the_slope(condition):
    source = -12 - 24 * R**2 + R**2
    found = solve_poisson(ROUND, source, [condition], conductivity=3 + 3 * R**2, absorption=1)
    assert np.abs(found.values - R**2).max() < 0.02


@pytest.mark.parametrize("absorption", [1e-16, 1e-6, 1, 1e9])
def test_absorption_of_any_size_sets_the_level_where_nothing_is_held(absorption):
    found = solve_poisson(ROUND, 3 * absorption, absorption=absorption)
    assert np.allclose(found.values, 3, rtol=1e-6)
    assert not found.warnings


def test_strong_absorption_holds_its_patch_without_overshoot():
    strong = 1e7 * (R < 0.3)
    values = solve_poisson(ROUND, strong, RIM, absorption=strong).values
    assert values.min() >= 0
    assert values.max() <= 1 + 1e-9
    assert np.abs(values - np.log(np.maximum(R, 0.3)) / np.log(0.3)).max() < 0.08


@pytest.mark.parametrize("width", [0.02, 0.1])
def test_a_barrier_lets_nothing_through_even_if_it_is_one_point_wide(width):
    ends = [Dirichlet(X < -0.9, 0), Dirichlet(X > 0.9, 1)]
    found = solve_poisson(ROUND, 0, ends, conductivity=np.abs(X) > width)
    assert np.abs(found.values - (X > 0))[np.abs(X) > width].max() < 1e-9
    assert found.values.min() > -1e-9
    assert found.values.max() < 1 + 1e-9
    assert not found.warnings


def test_what_a_barrier_cuts_off_is_said():
    found = solve_poisson(ROUND, 1, [Dirichlet(X < -0.9)], conductivity=np.abs(X) > 0.1)
    assert "1 of 2 parts" in found.warnings[0]
    assert "source is left out" in found.warnings[1]
    assert "invert it" in solve_poisson(ROUND, 0, RIM, conductivity=R < 0.5).warnings[-1]


def test_a_kept_solver_serves_only_its_own_material():
    plain = solve_poisson(ROUND, 1, RIM).values
    for k in (2, 1e-12, 1):
        assert np.allclose(solve_poisson(ROUND, 1, RIM, conductivity=k).values * k, plain)


@pytest.mark.parametrize("k", [1e-12, 5])
def test_modes_scale_with_the_conductivity(k):
    rim = [Robin(DISK.border, beta=0.3)]
    scaled = eigenpairs(ROUND, 4, rim, conductivity=k).values
    assert np.allclose(scaled / k, eigenpairs(ROUND, 4, rim).values)


def test_modes_of_a_varying_conductivity_are_legendre_polynomials():
    x = np.linspace(-1, 1, 801)
    found = eigenpairs(Manifold(x[:, None], dim=1), 4, conductivity=1 - x * x)
    assert np.allclose(found.values, [0, 2, 6, 12], rtol=0.02, atol=1e-6)


def test_modes_end_at_a_barrier():
    found = eigenpairs(ROUND, 3, conductivity=R < 0.5)
    assert np.allclose(found.values, [0, 4 * 3.39, 4 * 3.39], rtol=0.03)
    assert not found.vectors[R >= 0.5].any()


@pytest.mark.parametrize(
    ("match", "coefficients"),
    [
        ("conductivity is negative at some", {"conductivity": X}),
        ("absorption is negative, down to -1", {"absorption": -1}),
        ("conductivity must be finite", {"conductivity": np.nan}),
        ("absorption has shape", {"absorption": [1, 2]}),
        ("0 everywhere", {"conductivity": 0}),
        ("overflows", {"absorption": 1e200}),
    ],
)
def test_bad_coefficients_are_refused(match, coefficients):
    with pytest.raises(InputError, match=match):
        solve_poisson(ROUND, 1, RIM, **coefficients)


def test_the_paper_refuses_them():
    small = shapes.disk(0)
    m = Manifold(small.points, small.border, method="paper")
    with pytest.raises(InputError, match="paper's method has no"):
        solve_poisson(m, 1, absorption=1)
    with pytest.raises(InputError, match="paper's method has no"):
        eigenpairs(m, 2, conductivity=2)


def test_the_manuals_examples_hold():
    manual.run_examples("surfaces.md")
