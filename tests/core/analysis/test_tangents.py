"""The log map, transport and curvature against exact answers."""

import numpy as np
import pytest
import real
import shapes

from point_integral.core import InputError, Manifold, curvature, log_map, transport

BALL = shapes.random_sphere(3000)
ROUND = Manifold(BALL)


def cylinder(radius=0.5, around=60, along=60):
    """Points of a tube along z, with their angle."""
    angle, z = (a.ravel() for a in np.meshgrid(np.arange(around) / around, np.arange(along)))
    angle = 2 * np.pi * (angle + z % 2 / around / 2) - np.pi
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), z * 0.05], angle


def torus(count, noise=0.0):
    """Points, and their mean and Gaussian curvature. `noise` is in spacings."""
    rng = np.random.default_rng(0)
    around, across = rng.uniform(0, 2 * np.pi, (2, count))
    tube = 0.4 + noise * (15.8 / count) ** 0.5 * rng.normal(size=count)
    ring, bend = 1 + tube * np.cos(across), np.cos(across) / (1 + 0.4 * np.cos(across))
    points = np.c_[ring * np.cos(around), ring * np.sin(around), tube * np.sin(across)]
    return points, (2.5 + bend) / 2, 2.5 * bend


def error(found, exact):
    return shapes.relative_error(found, exact, np.ones(len(exact)))


def sphere_error(points, m):
    start = points[:, 0].argmax()
    centre = points[start]
    up = np.array([0, 0, 1]) - centre[2] * centre
    flat = np.c_[points @ np.cross(up, centre), points @ up]
    angle = np.arccos((points @ centre).clip(-1, 1))
    exact = flat * (angle / (np.linalg.norm(flat, axis=1) + 1e-300))[:, None]
    return np.linalg.norm(log_map(m, start) - exact, axis=1)[angle < np.pi / 2].mean()


def test_the_log_map_of_a_sphere_is_upright_unmirrored_and_converges():
    counts = [1000, 4000]
    errors = [sphere_error(p, Manifold(p)) for p in map(shapes.even_sphere, counts)]
    assert errors[1] < 0.75 * errors[0] < 0.003
    assert sphere_error(BALL, ROUND) < 0.008


def test_the_radius_of_a_log_map_is_the_distance():
    mesh = real.load("meshes/goathead")
    radius = np.hypot(*log_map(Manifold(mesh.points), int(mesh.start)).T)
    near = mesh.distance < 0.4 * mesh.distance.max()
    assert np.abs(radius - mesh.distance)[near].mean() < 0.002 * mesh.distance[near].max()


def test_the_log_map_follows_given_normals():
    inside = log_map(Manifold(BALL, normals=-BALL), 7)
    near = BALL @ BALL[7] > 0
    assert np.abs(inside * [-1, 1] - log_map(ROUND, 7))[near].max() < 0.03


def test_a_flat_shape_keeps_its_coordinates_behind_holes():
    points = shapes.two_holes().points
    m = Manifold(points[:, :2])
    assert np.abs(log_map(m, 5) - (points - points[5])[:, :2]).max() < 1e-5
    turned = log_map(m, 5, up=[1, 0])
    assert np.abs(turned[:, 1] - (points - points[5])[:, 0]).max() < 1e-5


def test_a_tube_unrolls_and_its_far_side_stays_far():
    points, angle = cylinder()
    start = np.abs(points - [0.5, 0, 1.5]).sum(axis=1).argmin()
    found = log_map(Manifold(points), start)
    exact = np.c_[0.5 * angle, points[:, 2] - 1.5]
    assert np.abs(found - exact)[np.abs(angle) < 2].max() < 0.01
    assert (np.hypot(*found.T) > 0.93 * np.hypot(*exact.T) - 1e-9).all()


def test_transport_on_a_sphere_is_parallel():
    centre = BALL[0]
    vector, near = 3 * np.cross(centre, [0, 0, 1]), BALL @ centre > 0
    exact = vector - (BALL @ vector / (1 + BALL @ centre))[:, None] * (BALL + centre)
    for blend in (0, 0.5):
        found = transport(ROUND, [0], [vector], blend=blend)
        assert np.linalg.norm(found - exact, axis=1)[near].mean() < 0.01 * np.linalg.norm(vector)
        assert np.allclose(np.linalg.norm(found, axis=1), np.linalg.norm(vector))


def test_two_directions_blend_without_a_seam():
    points = shapes.grid(41).points
    ends = [np.abs(points[:, :2] - [x, 0.5]).sum(axis=1).argmin() for x in (0, 1)]
    given, m = np.array([[1.0, 0, 0], [0, 2, 0]]), Manifold(points)
    row = np.flatnonzero(np.isclose(points[:, 1], 0.5))
    row = row[np.argsort(points[row, 0])]
    found = transport(m, ends, given)
    assert np.allclose(found[ends], given, atol=1e-6)
    turns = np.diff(np.arctan2(found[row, 1], found[row, 0]))
    assert 0 < turns.min() < turns.max() < 0.12
    assert (np.diff(np.linalg.norm(found[row], axis=1)) > 0).all()
    assert np.allclose(transport(m, ends, given, blend=0)[row[:15]], given[0], atol=1e-3)


def test_transport_crosses_the_seam_of_a_moebius_strip():
    t, s = (a.ravel() for a in np.meshgrid(np.arange(200) * np.pi / 100, np.arange(-4, 5) * 0.03))
    ring = 1 + s * np.cos(t / 2)
    points = np.c_[ring * np.cos(t), ring * np.sin(t), s * np.sin(t / 2)]
    m, middle = Manifold(points), np.flatnonzero(s == 0)
    for start in middle[[0, 100]]:
        field = transport(m, [start], [[0, 1, 0]], blend=0)[middle]
        steps = np.linalg.norm(field - np.roll(field, 1, axis=0), axis=1)
        assert (steps[points[middle] @ points[start] > -0.9] < 0.1).all()


def test_separate_parts_and_strays():
    small = shapes.even_sphere(500)
    m = Manifold(np.r_[small, small + 5, [[0, 0, 3]]])
    assert np.isinf(log_map(m, 0)[500:1000]).all()
    field = transport(m, [250], [[0, 0, 1]])
    assert np.allclose(np.linalg.norm(field[:1000], axis=1), np.repeat([1, 0], 500))
    assert np.allclose(curvature(m).mean, 1, atol=0.02)
    with pytest.raises(InputError, match="stray"):
        log_map(m, 1000)
    with pytest.raises(InputError, match="strays"):
        transport(m, [1000], [[1, 0, 0]])


def test_curvature_of_a_torus():
    points, mean, gaussian = torus(6000)
    found = curvature(Manifold(points))
    assert error(found.mean, mean) < 0.02
    assert error(found.gaussian, gaussian) < 0.04


def test_curvature_chooses_a_scale_for_noise():
    points, mean, _ = torus(6000, 0.1)
    m = Manifold(points, noisy=False)
    assert error(curvature(m, 0).mean, mean) > 0.3
    assert error(curvature(m).mean, mean) < 0.07


@pytest.mark.parametrize("scale", [0, 0.2, 0.6])
def test_a_tube_bends_one_way_at_any_scale(scale):
    found = curvature(Manifold(cylinder()[0]), scale)
    assert np.abs(found.principal - [2, 0]).max() < 0.03
    assert np.abs(found.directions[:, 1, 2]).min() > 0.999


def test_given_normals_set_the_sign_of_curvature():
    assert np.allclose(curvature(Manifold(BALL, normals=-BALL)).mean, -1, atol=0.01)


@pytest.mark.parametrize(
    ("match", "call"),
    [
        ("one source, not 2", lambda: log_map(ROUND, [1, 2])),
        ("does not run along", lambda: log_map(ROUND, 0, up=BALL[0])),
        ("straight out", lambda: transport(ROUND, [0], [BALL[0]])),
        ("no length", lambda: transport(ROUND, [0], [[0, 0, 0]])),
        ("No direction", lambda: transport(ROUND, [], [])),
        (r"give \(2, 3\)", lambda: transport(ROUND, [0, 1], [[1, 0, 0]])),
        ("scale is -1", lambda: curvature(ROUND, -1)),
        ("needs a surface", lambda: curvature(Manifold(shapes.circle(50), dim=1))),
    ],
)
def test_refusals(match, call):
    with pytest.raises(InputError, match=match):
        call()
