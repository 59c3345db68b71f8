"""Conductivity and absorption, as arguments and as picked in the panel."""

import numpy as np
import pytest
import shapes
from objects import add, disk, mark, pim, refused, solve
from scipy.special import i0

from point_integral import scene


def test_absorption_as_an_argument_and_from_the_panel():
    obj = disk(faces=False, value="1")
    exact = i0(3 * np.linalg.norm(scene.points(obj), axis=1)) / i0(3)
    assert np.abs(solve(obj, absorption="9") - exact).max() < 0.003
    obj.data.point_integral.absorption.number = 9
    assert np.abs(solve(obj) - exact).max() < 0.003
    assert scene.details(obj, "u")["absorption"] == "9.0"
    assert np.allclose(solve(obj, absorption="0"), 1)


@pytest.mark.parametrize("fill", [False, True])
def test_one_painted_row_of_vertices_is_a_barrier(fill):
    grid = shapes.grid(11)
    obj, x = add(grid.points, grid.simplices), grid.points[:, 0]
    mark(obj, "Cold", np.flatnonzero(x == 0), "0")
    mark(obj, "Hot", np.flatnonzero(x == 1), "1")
    wall = np.isclose(x, 0.3)
    obj.vertex_groups.new(name="My wall").add(np.flatnonzero(wall).tolist(), 1, "REPLACE")
    picked = obj.data.point_integral.conductivity
    picked.mode, picked.vertex_group = "VERTEX_GROUP", "My wall"
    assert np.abs(solve(obj, fill_faces=fill) - (x > 0.3))[~wall].max() < 1e-5


def test_modes_take_the_conductivity():
    obj = disk()
    pim.solve_eigenmodes(count=2, output="plain")
    pim.solve_eigenmodes(count=2, output="quick", conductivity="3")
    assert np.allclose(scene.eigenvalues(obj, "quick"), 3 * scene.eigenvalues(obj, "plain"))


def test_bad_coefficients_change_nothing():
    disk()
    refused("conductivity is negative", pim.solve_poisson, conductivity="x")
    refused("Absorption: ", pim.solve_poisson, absorption="sqrt(x)")
    refused("Conductivity: .*no attribute", pim.solve_eigenmodes, conductivity="missing")
    refused("paper's method has no", pim.solve_poisson, absorption="1", method="PAPER")
