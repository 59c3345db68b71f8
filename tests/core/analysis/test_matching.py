"""Matches between two samplings and poses, against the true partners."""

import numpy as np
import pytest
import shapes
from creature import creature
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from point_integral.core import InputError, Manifold, find_match, match_shapes
from point_integral.core.analysis.matching.anchors import other_handed
from point_integral.core.analysis.matching.carrying import corners_at
from point_integral.core.analysis.matching.sides import Side
from point_integral.core.support.progress import span

REST, _, TIPS = creature(1500)
BENT, HOME, BENT_TIPS = creature(1200, bend=0.6)
TURN = Rotation.from_rotvec([1, 2, 0.5]).as_matrix()
FIRST, SECOND = Manifold(REST), Manifold(30 * BENT @ TURN + 100)
#: About two thirds of the spacing. The nearest sample to the true partner is 0.05 away.
CLOSE = 0.08


def error(partners, points=REST, home=HOME):
    return np.linalg.norm(points[partners] - home, axis=1).mean()


def test_landmarks_match_another_pose_at_any_size_and_place():
    found = find_match(FIRST, SECOND, np.c_[TIPS, BENT_TIPS])
    assert error(found.partners) < CLOSE
    assert found.quality > 0.97
    assert not found.warnings


def test_signatures_match_without_landmarks_and_say_so():
    found = find_match(FIRST, SECOND)
    assert error(found.partners) < CLOSE
    assert "left and right" in found.warnings[0]


@pytest.mark.parametrize("symmetric", [0, 1])
def test_a_mirrored_match_is_turned_into_its_twin(symmetric):
    """A shape that is its own mirror image in y, and a copy with one side lifted."""
    rays = shapes.even_sphere(1200)
    limbs = np.array([[0.8, 0.6, 0], [0.8, -0.6, 0], [-0.6, 0, 0.8]])
    rest = rays * (1 + np.exp(10 * (rays @ limbs.T - 1)) @ [1.5, 1.5, 0.8])[:, None]
    bent = rest + np.clip(rest[:, 1:2] - 0.8, 0, 9) * [0, 0, 0.8]
    poses = [rest, bent] if symmetric == 0 else [bent, rest]
    a, b = (Side(Manifold(points), "", span(None)) for points in poses)
    homes = [rest[side.manifold.nodes.first][side.samples] for side in (a, b)]
    mirrored = cKDTree(homes[0]).query(homes[1] * [1, -1, 1])[1]
    twin = rest[a.manifold.nodes.first][other_handed(a, b, a.samples[mirrored])]
    assert np.linalg.norm(twin - homes[1], axis=1).mean() < CLOSE


def test_a_mirror_image_is_matched_by_regions_and_named():
    def ring(points, tip):
        return np.flatnonzero(np.abs(np.linalg.norm(points - REST[tip], axis=1) - 0.6) < 0.15)

    regions = [(ring(REST, tip), ring(HOME, tip)) for tip in TIPS]
    found = find_match(FIRST, Manifold(BENT * [1, -1, 1]), regions)
    assert error(found.partners) < CLOSE
    assert found.mirrored
    assert "mirror image" in found.warnings[0]


def test_a_small_loose_part_rides_along():
    eye = shapes.even_sphere(60) * 0.2 + [0, -0.4, -1.5]
    first, second = np.r_[REST, eye], np.r_[BENT, eye[::-1]]
    partners = match_shapes(Manifold(first), Manifold(second), np.c_[TIPS, BENT_TIPS])
    assert error(partners[-60:], first, eye[::-1]) < CLOSE


def test_unlike_shapes_raise_a_warning():
    with pytest.warns(RuntimeWarning, match="fit each other"):
        match_shapes(FIRST, Manifold(shapes.even_sphere(500)), np.c_[TIPS, np.arange(5) * 100])


@pytest.mark.parametrize(
    ("match", "second", "landmarks"),
    [
        ("one kind", Manifold(shapes.circle(60), dim=1), ()),
        ("too few", Manifold(shapes.even_sphere(30)), ()),
        ("not a pair", SECOND, [1, 2]),
        ("second shape, names point 1400", SECOND, [(0, 1400)]),
        ("on a stray", Manifold(np.r_[BENT, [[9, 9, 9]]]), [(0, 1200)]),
    ],
)
def test_refusals(match, second, landmarks):
    with pytest.raises(InputError, match=match):
        find_match(FIRST, second, landmarks)


def test_places_on_faces_are_mixed_from_their_corners():
    grid = shapes.grid(5)
    mix = np.random.default_rng(0).dirichlet(np.ones(3), len(grid.simplices))
    places = np.einsum("nc,ncd->nd", mix, grid.points[grid.simplices])
    corners, shares = corners_at(grid.points, grid.simplices, grid.simplices[:, 0], places)
    assert np.allclose(np.einsum("nc,ncd->nd", shares, grid.points[corners]), places)
    assert shares.min() >= 0
