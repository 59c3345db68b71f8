"""What a click meets."""

import meshes
import numpy as np
import pytest
import shapes

from point_integral.core.mesh import rays

DOWN = np.array([0, 0, -1.0])


def test_a_ray_meets_the_nearest_face_ahead_of_it():
    box = meshes.box(1, 1, 1)
    for origin, exact in [([0.3, 0.6, 5], 1), ([0.5, 0.5, 5], 1), ([0.3, 0.6, 0.5], 0)]:
        found = rays.on_faces(rays.Ray(np.array(origin), DOWN, 0.01, 0), *box)
        assert found == pytest.approx([*origin[:2], exact])
    for origin in ([1.1, 0.5, 5], [0.5, 0.5, -1]):
        assert rays.on_faces(rays.Ray(np.array(origin), DOWN, 0.01, 0), *box) is None


@pytest.mark.parametrize("count", [2000, 200_000])
def test_a_ray_takes_the_front_sheet_of_bare_points_and_no_stray(count):
    points = np.r_[shapes.random_sphere(count), [[0.301, 0.2, 2]]]
    for x in np.linspace(0.3, 0.8, 12):
        found = rays.on_points(rays.Ray(np.array([x, 0.2, 5]), DOWN, 0, 0.002), points)
        exact = [x, 0.2, np.sqrt(0.96 - x * x)]
        assert np.linalg.norm(found - exact) < 8 / count**0.5
    assert rays.on_points(rays.Ray(np.array([2, 0, 5]), DOWN, 0, 0.002), points) is None
