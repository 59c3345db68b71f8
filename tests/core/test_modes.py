"""Eigenpairs of the calibrated method against exact spectra."""

import numpy as np
import pytest
import scipy.sparse as sp
import shapes
from scipy.optimize import brentq

from point_integral.core import Dirichlet, Manifold, Robin, eigenpairs
from point_integral.core.solvers import eigensolvers, lanczos, lobpcg
from point_integral.core.solvers.cholesky import Cholesky
from point_integral.core.solvers.dissection import Dissection


@pytest.mark.parametrize("held", [False, True])
def test_disk(held):
    d = shapes.disk(1)
    m = Manifold(d.points, d.border)
    spectrum = eigenpairs(m, 15, [Dirichlet(d.border, 7.0)] if held else [])
    exact = shapes.round_modes(d.points, 2, 15, held)[0]
    assert spectrum.values == pytest.approx(exact, rel=1.5e-3, abs=1e-9)
    assert np.abs(spectrum.vectors.T @ m.mass @ spectrum.vectors - np.eye(15)).max() < 1e-9
    assert spectrum.vectors[d.border].any() != held
    assert spectrum.residual < 1e-7


def test_robin_ends_of_an_interval():
    m = Manifold(np.linspace(0, 1, 200)[:, None], dim=1)
    wave = brentq(lambda k: 0.5 * k * np.tan(k / 2) - 1, 0.1, 3)
    value = eigenpairs(m, 1, [Robin([0, 199], beta=0.5)]).values[0]
    assert value == pytest.approx(wave**2, rel=1e-4)


def test_a_rerun_gives_the_same_vectors_with_their_largest_entry_positive():
    points = shapes.random_sphere(1500)
    first, second = (eigenpairs(Manifold(points), 9).vectors for _ in range(2))
    assert np.array_equal(first, second)
    assert (first.max(0) >= -first.min(0)).all()


def test_equal_parts_each_have_every_mode():
    sphere = shapes.even_sphere(600)
    spectrum = eigenpairs(Manifold(np.concatenate([sphere + 3 * k for k in range(5)])), 20)
    assert spectrum.values == pytest.approx([0] * 5 + [2] * 15, rel=0.01)
    assert "5 separate" in spectrum.warnings[0]


def test_all_modes_of_a_small_shape():
    m = Manifold(shapes.even_sphere(60))
    spectrum = eigenpairs(m, 60)
    assert np.allclose(m.stiffness @ spectrum.vectors, m.mass @ spectrum.vectors * spectrum.values)


@pytest.fixture(scope="module")
def ball():
    points, border = shapes.ball_points(3000)
    return Manifold(points, border, 3), [Dirichlet(border[:50])]


def test_every_eigensolver_finds_the_same_modes(monkeypatch, ball):
    m, held = ball
    found = [eigenpairs(m, 10, held)]
    # Each in turn is made to stall, and the next takes over.
    monkeypatch.setattr(eigensolvers, "LANCZOS_SIZE", {3: 0})
    monkeypatch.setattr(eigensolvers, "DIRECT_SIZE", {3: 1000})
    for solver in (lanczos, lobpcg):
        monkeypatch.setattr(solver, "MOST_STEPS", 1)
        found.append(eigenpairs(m, 10, held))
    blocks, iterated, single = found
    assert max(blocks.residual, single.residual) < 1e-7 < iterated.residual
    assert max(blocks.iterations, iterated.iterations) < single.iterations
    for spectrum in found:
        assert spectrum.values == pytest.approx(single.values, rel=1e-7)
        assert np.abs(spectrum.vectors.T @ m.mass @ spectrum.vectors - np.eye(10)).max() < 1e-9


@pytest.mark.parametrize("count", [30, 150])
def test_modes_stay_orthonormal_through_many_blocks(count):
    m = Manifold(shapes.even_sphere(4000) * [1, 1, 2])
    spectrum = eigenpairs(m, count)
    assert 10 < spectrum.iterations < count
    assert np.abs(spectrum.vectors.T @ m.mass @ spectrum.vectors - np.eye(count)).max() < 1e-9
    assert spectrum.residual < 1e-7


@pytest.mark.parametrize("spread", [0, 1e-6])
def test_an_eigenvalue_with_more_copies_than_a_block_is_wide(spread):
    exact = np.r_[1 + spread * np.linspace(0, 1, 12), 1.1, 1.2, np.arange(10.0, 3000)]
    stiffness, mass = (sp.diags(d, format="csr") for d in (exact, np.ones(len(exact))))
    factors = Cholesky(stiffness, Dissection(stiffness, exact[:, None]), halves=True)
    values = lanczos.block_lanczos(factors, mass, 10, 1e-4, 8, lambda *_: None)[0]
    assert values == pytest.approx(exact[:10], rel=1e-7)
