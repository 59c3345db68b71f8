from types import SimpleNamespace

import meshes
import numpy as np
import pytest
import shapes
from scipy.spatial import cKDTree

from point_integral import core
from point_integral.core.mesh.adaptive import Refiner
from point_integral.core.mesh.polygons import as_shape, face_weights
from point_integral.core.mesh.repair import surface_of


def mesh(points, polygons):
    return np.array(points, float), [list(polygon) for polygon in polygons]


def fill_faces(points, faces, marks=()):
    """The even samples that `fill_faces` gives without `automatic`, and the marks among them."""
    shape = as_shape(points, 2, faces, None, marks=tuple(map(np.array, marks)))
    filled, samples = Refiner(shape, surface_of(shape)).even(shape.marks)
    return SimpleNamespace(**vars(samples), marks=filled.marks)


def prism(sides, radius, height, caps=True):
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    points = [[radius * np.cos(a), radius * np.sin(a), z] for z in (0, height) for a in angles]
    walls = [(i, (i + 1) % sides, (i + 1) % sides + sides, i + sides) for i in range(sides)]
    return mesh(points, walls + caps * [range(sides)[::-1], range(sides, 2 * sides)])


CUBE = prism(4, 2**0.5, 2)


def first_eigenvalue(points, **options):
    return core.eigenpairs(core.Manifold(points, **options), 2).values[1]


def test_a_filled_cube_sounds_like_a_subdivided_one():
    lattice = np.mgrid[:41, :41, :41].reshape(3, -1).T
    subdivided = lattice[(lattice % 40 == 0).any(axis=1)] / 20
    expected = first_eigenvalue(subdivided)
    assert first_eigenvalue(fill_faces(*CUBE).points) == pytest.approx(expected, rel=0.005)


def test_long_thin_triangles_give_the_exact_solution():
    """On a closed cylinder held at one rim, with source 1, the other rim is at h²/2 + hr/2."""
    filling = fill_faces(*prism(32, 1, 2), [np.arange(32)])
    held = filling.marks[0]
    u = core.solve_poisson(core.Manifold(filling.points, held), 1.0, [core.Dirichlet(held)]).values
    np.testing.assert_allclose(u[32:64], 2 + np.cos(np.pi / 32), rtol=0.01)


def test_a_slender_bar_gets_enough_samples_across():
    """It vibrates like a line that each cap lengthens by its area over its perimeter."""
    assert first_eigenvalue(fill_faces(*prism(4, 0.1, 20)).points) == pytest.approx(
        (np.pi / (20 + 0.1 / 2**0.5)) ** 2, rel=0.03
    )


def test_samples_are_even_on_the_surface_and_the_same_each_time():
    filling = fill_faces(*CUBE)
    points = filling.points
    assert np.array_equal(points, fill_faces(*CUBE).points) and np.array_equal(points[:8], CUBE[0])
    np.testing.assert_allclose(np.abs(points - [0, 0, 1]).max(axis=1), 1)
    gaps = cKDTree(points).query(points, 2)[0][:, 1]
    assert gaps.max() < 2.5 * gaps.min()
    np.testing.assert_allclose(filling.interpolation @ (CUBE[0] + 5), points + 5)
    outward = np.where(np.abs(points - [0, 0, 1]) > 1 - 1e-9, np.sign(points - [0, 0, 1]), 0)
    unit = outward / np.linalg.norm(outward, axis=1, keepdims=True)
    np.testing.assert_allclose(filling.normals[8:], unit[8:], atol=1e-9)


def test_marks_follow_edges_but_no_diagonal_and_no_chord_between_rims():
    loop = fill_faces(*CUBE, [[0, 1, 2, 3]])
    x, y, z = loop.points.T
    on_loop = (z == 0) & (np.maximum(abs(x), abs(y)) > 1 - 1e-9)
    assert np.array_equal(loop.marks[0], np.flatnonzero(on_loop)) and on_loop.sum() > 100
    rims = fill_faces(*prism(16, 1, 2, caps=False), [np.arange(32)])
    assert np.array_equal(rims.marks[0], np.flatnonzero(abs(rims.points[:, 2] - 1) > 1 - 1e-9))


@pytest.mark.parametrize("joined", [True, False])
def test_both_sides_of_a_thin_wall_are_filled(joined):
    points, faces = prism(4, 1, 1e-3)
    if not joined:
        points, faces = mesh(points, [range(4), range(4, 8)])
    z = fill_faces(points, faces).points[:, 2]
    alone = len(fill_faces(*mesh(points[:4], [range(4)])).points)
    assert min((z < 1e-9).sum(), (z > 1e-3 - 1e-9).sum()) > 0.45 * alone


def test_a_dense_mesh_gains_nothing():
    grid = shapes.grid(120)
    filling = fill_faces(grid.points, grid.simplices)
    assert np.array_equal(filling.points, grid.points)


def test_face_weights_add_up_to_the_area_and_the_border():
    points, triangles = meshes.fans(*prism(4, 2**0.5, 3, caps=False))
    weights, lengths = face_weights(points, triangles, [0, 1, 2, 3])
    np.testing.assert_allclose(weights, 3)
    np.testing.assert_allclose(lengths, 2)
    weights, lengths = face_weights(*meshes.fans(*CUBE), [5])
    assert weights.sum() == pytest.approx(24) and lengths**2 == pytest.approx(weights[5])


def test_a_vertex_without_a_face_has_no_weight_from_them():
    with pytest.raises(core.InputError, match="no face"):
        core.Manifold(np.vstack([CUBE[0], [9, 9, 9]]), faces=CUBE[1], weights="faces")
