import numpy as np
import pytest
from scipy.spatial import KDTree

from point_integral.core.geometry.search import may_reach


@pytest.mark.parametrize("ambient", [1, 2, 3, 4])
@pytest.mark.parametrize("offset", [0, -1e6])
def test_the_grid_loses_no_point_within_reach(ambient, offset):
    rng = np.random.default_rng(ambient)
    points, others = (
        offset + rng.normal(size=(20_000, ambient)),
        offset + rng.random((500, ambient)),
    )
    gaps = KDTree(others).query(points)[0]
    reach = np.quantile(gaps, 0.02)
    assert may_reach(points, others, reach)[gaps <= reach].all()


def test_the_grid_drops_most_points_that_are_far_off():
    points, others = np.random.default_rng(0).random((2, 5000, 3)) * [1, 1, 0]
    assert may_reach(points + [0.5, 0, 0], others, 0.02)[points[:, 0] > 0.55].mean() < 0.5


def test_nothing_is_near_no_points_and_all_is_within_an_endless_reach():
    points = np.eye(3)
    assert not may_reach(points, points[:0], 1).any() and may_reach(points, -points, np.inf).all()
