"""Poisson problems of the calibrated method against exact solutions."""

import numpy as np
import pytest
import shapes

from point_integral.core import (
    Dirichlet,
    Manifold,
    Neumann,
    Robin,
    SolverError,
    solve_poisson,
    split_loops,
)


def ripple_errors(domain, **options):
    exact, source, _ = shapes.ripple(domain.points, domain.dim)
    m = Manifold(domain.points, domain.border, domain.dim, **options)
    free = solve_poisson(m, source).values
    held = solve_poisson(m, source, [Dirichlet(domain.border, 1.0)]).values
    return (
        shapes.relative_error(free, exact, domain.weights, up_to_constant=True),
        shapes.relative_error(held, exact, domain.weights),
    )


@pytest.mark.parametrize(("bandwidth", "order"), [(None, 1.5), (0, 1.8)])
def test_convergence_order_on_the_disk(bandwidth, order):
    disks = [shapes.disk(level) for level in range(4)]
    errors = np.array([ripple_errors(disk, bandwidth=bandwidth) for disk in disks])
    for column in errors.T:
        assert shapes.convergence_order([len(d.points) for d in disks], column) > order
    assert errors[-1].max() < 2.6e-4


def test_convergence_order_in_the_ball():
    balls = [shapes.ball(count) for count in (1500, 12_000)]
    errors = np.array([ripple_errors(ball) for ball in balls])
    for column in errors.T:
        assert shapes.convergence_order([len(b.points) for b in balls], column, 3) > 1.8
    assert errors[-1].max() < 0.015


def test_random_disk():
    assert max(ripple_errors(shapes.random_disk(10_000))) < 0.005


@pytest.mark.parametrize("marked", [True, False])
def test_every_kind_of_condition_on_three_loops(marked):
    d = shapes.two_holes(4000)
    exact, _, gradient = shapes.saddle(d.points)
    slope = np.zeros(len(exact))
    slope[d.border] = (gradient[d.border] * d.normals).sum(1)
    outer, first, second = split_loops(d.points, d.border)
    conditions = [
        Neumann(outer, slope[outer]),
        Dirichlet(first, exact[first]),
        Robin(second, exact[second] + 0.3 * slope[second], beta=0.3),
    ]
    u = solve_poisson(Manifold(d.points, d.border if marked else None), 0.0, conditions).values
    assert shapes.relative_error(u, exact, d.weights) < 0.003


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize(("bandwidth", "tolerance"), [(0, 1e-4), (None, 5e-3)])
def test_flux_through_one_side_stops_at_its_corners(dim, bandwidth, tolerance):
    points = np.stack(np.meshgrid(*[np.linspace(0, 2, 11)] * dim), -1).reshape(-1, dim)
    x = points[:, 0]
    conditions = [Dirichlet(x == 0, 1.0), Robin(x == 2, 5.5, beta=0.25)]
    u = solve_poisson(Manifold(points, dim=dim, bandwidth=bandwidth), 0.0, conditions).values
    assert np.abs(u - (1 + 2 * x)).max() < tolerance


def test_two_fluxes_meet_at_a_corner():
    d = shapes.grid(12)
    x, y, _ = d.points.T
    sides = [(x == 0, -1.0), (x == 1, 1.0), (y == 0, -3.0), (y == 1, 3.0)]
    solution = solve_poisson(Manifold(d.points, bandwidth=0), 0.0, [Neumann(*s) for s in sides])
    assert np.abs(solution.values - (x + 3 * y - 2)).max() < 1e-5
    assert not solution.warnings


def test_a_marked_line_inside_the_shape_is_held():
    points = shapes.uv_sphere(48)
    z = points[:, 2].astype(float)
    equator = np.flatnonzero(np.abs(z) < 1e-6)
    m = Manifold(points, equator)
    assert not m.boundary_weights.any()
    assert np.abs(solve_poisson(m, 2 * abs(z), [Dirichlet(equator)]).values - abs(z)).max() < 0.01


def test_a_part_without_a_held_point_spoils_no_other():
    d = shapes.disk(0)
    count, held = len(d.points), [Dirichlet(d.border)]
    both = Manifold(np.r_[d.points, shapes.even_sphere(500) + 4])
    solution = solve_poisson(both, 4.0, held)
    alone = solve_poisson(Manifold(d.points), 4.0, held).values
    assert np.abs(solution.values[:count] - alone).max() < 1e-5
    assert np.abs(solution.values[count:]).max() < 1e-9
    assert "1 of 2 parts" in solution.warnings[0]


def test_multigrid_agrees_with_the_exact_solution_and_a_second_solve_is_direct():
    points = shapes.random_sphere(30_000)
    m, source = Manifold(points), points[:, 0] * points[:, 1]
    with pytest.raises(SolverError, match="3 steps"):
        solve_poisson(m, source, max_iterations=3)
    first, second = (solve_poisson(m, source) for _ in range(2))
    assert second.iterations == 0 < first.iterations < 50
    assert shapes.relative_error(first.values, source / 6, m.weights, True) < 1e-3
    assert np.abs(first.values - second.values).max() < 1e-8


def test_a_stalled_iteration_falls_back_to_a_factorisation(monkeypatch):
    monkeypatch.setattr("point_integral.core.solvers.linear.MOST_STEPS", 2)
    points = shapes.even_sphere(20_000)
    solution = solve_poisson(Manifold(points, bandwidth=0), points[:, 2])
    assert np.abs(solution.values - points[:, 2] / 2).max() < 1e-3
    assert solution.residual < 1e-8


def test_progress_rises_to_one_and_can_stop_the_call():
    points, seen = shapes.even_sphere(12_000), []
    Manifold(points, progress=lambda fraction, stage: seen.append(fraction))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def stop(fraction, stage):
        if fraction > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Manifold(points, progress=stop)
