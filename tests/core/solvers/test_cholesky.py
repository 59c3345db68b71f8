"""The dissection and its factorisation, against dense solves."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.spatial import cKDTree

from point_integral.core.solvers.cholesky import Cholesky, NotDefinite
from point_integral.core.solvers.direct import factorise
from point_integral.core.solvers.dissection import Dissection
from point_integral.core.support.graphs import laplacian

RNG = np.random.default_rng(0)
GRID = np.indices((30, 30)).reshape(2, -1).T * 1.0


def screened(points, reach, screening=0.01):
    i, j = cKDTree(points).query_pairs(reach, output_type="ndarray").T
    matrix = laplacian(i, j, 0.5 + RNG.random(len(i)), len(points))
    return (matrix + screening * sp.identity(len(points))).tocsr()


@pytest.mark.parametrize(
    ("points", "places"),
    [
        (GRID, GRID),
        (GRID[:40], GRID[:40]),
        (RNG.random((700, 3)) * 8,) * 2,
        (np.r_[GRID[:300], GRID[:300] + 100],) * 2,
        (GRID * 9,) * 2,
        (GRID, RNG.random((900, 5))),
        (GRID, np.zeros((900, 1))),
    ],
    ids=["grid", "one front", "solid", "two parts", "diagonal", "wrong places", "one place"],
)
@pytest.mark.parametrize("halves", [False, True])
def test_solves_are_exact_wherever_the_rows_are_said_to_lie(points, places, halves):
    matrix = screened(points, 1.5)
    factors = Cholesky(matrix, Dissection(matrix, places), halves)
    inverse = np.linalg.inv(matrix.toarray())
    right = RNG.normal(size=(len(points), 3))
    for block in (right, np.asfortranarray(right), right[:, :1], right[:, 1]):
        assert np.allclose(factors(block), inverse @ block, rtol=0, atol=1e-10)
    for count in (1, 30, len(points)):
        rows = RNG.permutation(len(points))[:count]
        assert np.allclose(factors.inverse_among(rows), inverse[rows][:, rows], rtol=0, atol=1e-10)


def test_the_halves_are_each_others_transposes():
    matrix = screened(GRID, 1.5)
    factors = Cholesky(matrix, Dissection(matrix, GRID), halves=True)
    forwards, back = factors.forwards(np.eye(len(GRID))), factors.back(np.eye(len(GRID)))
    assert np.allclose(forwards, back.T, rtol=0, atol=1e-12)


def test_faint_heat_keeps_its_digits():
    line = np.arange(400.0)[:, None]
    matrix = sp.diags([-1, 2 * np.cosh(1), -1], [-1, 0, 1], (400, 400), format="csr")
    heat = Cholesky(matrix, Dissection(matrix, line))(1.0 * (line[:, 0] == 0))
    assert np.allclose(np.log(heat[:350]), -1 - line[:350, 0], rtol=0, atol=1e-10)


@pytest.mark.parametrize("stretch", [1, 50])
def test_a_surface_fills_in_by_little_more_than_its_size(stretch):
    sizes = []
    for side in (64, 128):
        points = np.indices((side, side)).reshape(2, -1).T * 1.0
        sizes.append(Dissection(screened(points, 1.5), points * [stretch, 1]).nbytes / side**2)
    assert sizes[1] < min(1.3 * sizes[0], 1100)


def test_an_indefinite_matrix_goes_to_superlu():
    matrix = screened(GRID, 1.5, -0.5)
    plan = Dissection(matrix, GRID)
    with pytest.raises(NotDefinite):
        Cholesky(matrix, plan)
    assert np.allclose(matrix @ factorise(matrix, plan)(GRID), GRID)
