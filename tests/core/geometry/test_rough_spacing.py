import numpy as np
import pytest
import shapes
from scipy.spatial import KDTree

from point_integral.core.geometry.spacing import rough_spacing


@pytest.mark.parametrize("sphere", [shapes.even_sphere, shapes.random_sphere])
def test_it_follows_the_density_past_copies_and_a_far_stray(sphere):
    points = np.r_[sphere(5000), 4 * sphere(5000) + 9]
    exact = KDTree(points).query(points, 5)[0][:, 1:].mean(axis=1)
    found = rough_spacing(np.r_[points, points, points, [[1e9, 0, 0]]])
    for part in (slice(5000), slice(5000, 10_000)):
        ratios = np.quantile(found[part], [0.02, 0.98]) / np.median(exact[part])
        assert ratios[0] > 0.7 and ratios[1] < 1.8


def test_points_in_one_place_have_none():
    assert not rough_spacing(np.ones((100, 3))).any()
