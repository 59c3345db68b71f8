"""What an operator keeps: the answers stay the same, the memory is bounded, and it pickles."""

import gc
import pickle

import numpy as np
import pytest
import shapes

from point_integral import core
from point_integral.core.analysis.geodesics import heat
from point_integral.core.solvers import cholesky, linear
from point_integral.core.support import limits

SQUARE = np.random.default_rng(0).random((3000, 2))


@pytest.fixture
def factorisations(monkeypatch):
    """The sizes of the matrices that have been factorised by dissection."""
    made, make = [], cholesky.Cholesky.__init__

    def counted(self, matrix, plan):
        made.append(matrix.shape[0])
        make(self, matrix, plan)

    monkeypatch.setattr(cholesky.Cholesky, "__init__", counted)
    monkeypatch.setitem(linear.DIRECT_SIZE, 2, 500)
    return made


def test_new_sources_in_a_volume_need_no_new_factorisation_and_agree_with_iteration(
    factorisations, monkeypatch
):
    ball = shapes.ball_points(1500)[0]
    points = np.r_[ball, shapes.ball_points(300)[0] + 3]
    sources = [[0], [7, 900, len(ball)], np.flatnonzero(points[:, 0] < -0.8), [len(ball) + 9]]
    m = core.Manifold(points, dim=3)
    monkeypatch.setattr(heat, "SOLVES", np.inf)
    direct = [core.geodesic_distance(m, each) for each in sources]
    assert factorisations.count(len(points)) == 1

    monkeypatch.setattr(limits, "SPARE_BYTES", 1e5)
    for each, distance in zip(sources, direct, strict=True):
        assert np.allclose(core.geodesic_distance(m, each), distance, rtol=0, atol=1e-5)
    assert factorisations.count(len(points)) == 1


def test_columns_are_solved_together_by_either_means(factorisations, monkeypatch):
    known, values = np.arange(40), np.random.default_rng(1).normal(size=(40, 11))
    values[:, 3], values[:, 4] = 2.0, 1e-9 * values[:, 5]
    direct = core.interpolate(core.Manifold(SQUARE), known, values)
    assert len(factorisations) == 1
    monkeypatch.setattr(limits, "SPARE_BYTES", 1e5)
    m = core.Manifold(SQUARE)
    assert np.allclose(core.interpolate(m, known, values), direct, rtol=0, atol=1e-6)
    assert len(factorisations) == 1
    assert np.allclose(direct[:, 4] * 1e9, direct[:, 5])
    alone = core.solve_poisson(m, 0, [core.Dirichlet(known, values[:, 0])]).values
    assert np.allclose(direct[:, 0], alone, rtol=0, atol=1e-6)


def test_tools_take_turns_without_factorising_again(factorisations):
    m = core.Manifold(SQUARE)
    for _ in range(3):
        core.geodesic_distance(m, [0])
        core.solve_poisson(m, SQUARE[:, 0])
        core.smooth(m, SQUARE, 0.1)
    assert len(factorisations) == 2


def test_the_memory_kept_is_bounded(factorisations, monkeypatch):
    monkeypatch.setattr(limits, "SPARE_BYTES", 6e6)
    m = core.Manifold(SQUARE)
    bare = m.nbytes
    for pin in range(6):
        core.interpolate(m, [pin, 99], np.eye(2))
        assert bare + 2e6 < m.nbytes < bare + 1.5 * 6e6


def test_what_is_kept_goes_with_the_manifold_without_a_garbage_collection():
    def alive():
        return sum(type(item) is cholesky.Cholesky for item in gc.get_objects())

    gc.disable()
    try:
        before, m = alive(), core.Manifold(SQUARE)
        core.log_map(m, 0)
        core.smooth(m, SQUARE, 0.1)
        core.solve_poisson(m, 1, absorption=2)
        assert alive() == before + 2
        del m
        assert alive() == before
    finally:
        gc.enable()


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"noisy": True}])
def test_a_manifold_that_has_solved_pickles_with_its_results(options):
    disk = shapes.disk(0)
    m, held = core.Manifold(disk.points, disk.border, **options), [core.Dirichlet(disk.border)]
    size = len(pickle.dumps(m))
    results = [core.solve_poisson(m, 4, held), core.eigenpairs(m, 5, held), core.curvature(m)]
    distance = core.geodesic_distance(m, [0])
    assert len(pickle.dumps(m)) == pytest.approx(size, rel=0.01)

    copy, held, (solution, spectrum, bends) = pickle.loads(pickle.dumps((m, held, results)))
    assert np.allclose(core.solve_poisson(copy, 4, held).values, solution.values)
    assert np.allclose(core.eigenpairs(copy, 5, held).values, spectrum.values)
    assert np.array_equal(core.geodesic_distance(copy, [0]), distance)
    assert np.array_equal(bends.mean, results[2].mean)


def test_an_averaged_scan_and_what_is_found_on_it_pickle():
    points = shapes.even_sphere(3000) * np.random.default_rng(0).normal(1, 0.05, (3000, 1))
    m = core.Manifold(points)
    values = core.solve_poisson(m, points[:, 2]).values
    copy, findings, cleaned = pickle.loads(
        pickle.dumps((m, core.check_points(points), core.clean_up(points)))
    )
    assert copy.noisy
    assert np.array_equal(core.solve_poisson(copy, points[:, 2]).values, values)
    assert "noise" in {finding.key for finding in findings}
    assert np.array_equal(cleaned.points, core.clean_up(points).points)
