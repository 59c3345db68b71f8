import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from point_integral import core
from point_integral.core.mesh.polygons import as_triangles

COMB = [(0, 0), (9, 0), *((9 - k // 2 - k % 2, 3 - 2 * (k // 2 % 2)) for k in range(18))]
KEYHOLE = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]
STRAIGHT = [(0, 0), (1, 0), (2, 0), (3, 0), (3, 1), (2, 1), (0, 1)]


def star(corners, seed):
    rng = np.random.default_rng(seed)
    turn = (np.arange(corners) + 0.9 * rng.random(corners)) * 2 * np.pi / corners
    return np.c_[np.cos(turn), np.sin(turn)] * rng.uniform(0.1, 1, (corners, 1))


def test_the_triangles_cover_each_polygon_once():
    stars = [star(corners, seed) for corners in (4, 5, 6, 9, 40, 300) for seed in range(8)]
    outlines = [np.array(each, float) for each in (COMB, KEYHOLE, STRAIGHT, *stars)]
    outlines += [np.roll(outline[::-1], 2, axis=0) for outline in outlines]
    x, y = np.vstack(outlines).T
    points = Rotation.from_rotvec([0.3, 1, 2]).apply(np.c_[x, y, 0 * x]) + 50
    faces = np.split(np.arange(len(x)), np.cumsum([*map(len, outlines)])[:-1])
    triangles, polygons = as_triangles(faces, points)
    a, b, c = points[triangles.T]
    areas = np.bincount(polygons, np.linalg.norm(np.cross(b - a, c - a), axis=1))
    shoelace = [abs(x[f] @ np.roll(y[f], 1) - y[f] @ np.roll(x[f], 1)) for f in faces]
    assert areas == pytest.approx(shoelace, rel=1e-9)


def test_a_face_without_area_or_that_crosses_itself_ends():
    points = np.array([[0, 0, 0], [1, 1, 0], [1, 0, 0], [0, 1, 0], [2, 2, 0]], float)
    polygons = as_triangles([[0, 1, 2, 3], [0, 1, 4, 1, 0], [2] * 6], points)[1]
    assert np.bincount(polygons).tolist() == [2, 3, 4]


def test_the_way_leads_round_the_notch_of_a_concave_face():
    outline = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
    m = core.Manifold(outline, faces=[range(8)])
    assert m.weights.sum() == pytest.approx(5, rel=0.002)
    assert core.geodesic_distance(m, [3])[6] == pytest.approx(3, rel=0.01)
