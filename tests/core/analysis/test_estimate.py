import meshes
import numpy as np
import pytest
import shapes

from point_integral import core

SPHERE = shapes.sphere_spectrum(21)
SQUARE = np.pi**2 * np.sort((np.mgrid[:6, :6] ** 2).sum(axis=0).ravel())[:21]


@pytest.mark.parametrize(
    ("points", "options", "exact"),
    [
        (shapes.random_sphere(500), {}, SPHERE),
        (shapes.random_sphere(8000), {}, SPHERE),
        (shapes.noisy_sphere(8000, 0.5), {}, SPHERE),
        (shapes.random_sphere(3000), {"method": "paper"}, SPHERE),
        (np.random.default_rng(0).random((4000, 2)), {}, SQUARE),
        ([[0, 0], [1, 0], [1, 1], [0, 1]], {"faces": [[0, 1, 2, 3]]}, SQUARE),
    ],
    ids=["few", "many", "noisy", "paper", "border", "mesh"],
)
def test_the_estimate_is_within_a_factor_of_the_error(points, options, exact):
    m = core.Manifold(points, **options)
    error = np.abs(core.eigenpairs(m, 21).values[1:] / exact[1:] - 1).mean()
    assert error / 4 < core.estimate_error(m) < 4 * error


def test_a_wire_and_separate_parts_have_one_too():
    wire = core.Manifold([[0, 0], [1, 0], [1, 1]], edges=[[0, 1], [1, 2]])
    balls = core.Manifold(np.r_[shapes.even_sphere(2000), shapes.even_sphere(2000) + 5])
    assert core.estimate_error(wire) < 0.002 and core.estimate_error(balls) < 0.01


def test_the_places_named_are_those_that_are_poorly_sampled():
    profile = [(0, 0), (1, 0), (1, 1), (0.03, 1), (0.03, 2.5), (0, 2.5)]
    points = meshes.scatter(meshes.lathe(profile, 32), 6000)[0]
    (found,) = (f for f in core.check_points(points, estimate=True) if f.key == "error")
    on_rod = points[:, 2] > 1.01
    assert on_rod[found.indices].mean() > 5 * on_rod.mean()


def test_too_few_points_to_thin_are_refused():
    points = shapes.even_sphere(24)
    with pytest.raises(core.InputError, match="do not trust"):
        core.estimate_error(core.Manifold(points))
    assert [f.key for f in core.check_points(points, estimate=True) if f.problem][-1] == "error"
