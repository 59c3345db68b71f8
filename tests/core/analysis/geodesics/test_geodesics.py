"""Distances, paths and signed distances, against exact answers."""

from functools import cache

import manual
import meshes
import numpy as np
import pytest
import real
import shapes

from point_integral import core

BALL = shapes.random_sphere(3000)
RING = shapes.circle(80) * np.cos(0.4) + [0, 0, np.sin(0.4)]


@cache
def globe():
    """A sphere whose first points are a circle of latitude, anticlockwise from above."""
    return core.Manifold(np.r_[RING, BALL])


@cache
def elbow():
    """The unit square less a quarter, and the points at the ends of its two arms."""
    points, faces = meshes.lattice(shapes.grid(41).points.reshape(41, 41, 3))
    faces = faces[points[faces].mean(axis=1)[:, :2].min(axis=1) < 0.5]
    used, faces = np.unique(faces, return_inverse=True)
    points = points[used]
    return core.Manifold(points, faces=faces.reshape(-1, 3)), [
        nearest(points, at) for at in ([1, 0.25, 0], [0.25, 1, 0])
    ]


def nearest(points, place):
    return np.linalg.norm(points - place, axis=1).argmin()


def arcs(points, place):
    return np.arccos(
        (points @ place / np.linalg.norm(points, axis=1) / np.linalg.norm(place)).clip(-1, 1)
    )


def length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


def two_balls(gap, **options):
    points = shapes.even_sphere(800)
    return core.Manifold(np.r_[points, points - [0, 0, 2 + gap]], **options)


def test_distance_converges_faster_than_the_spacing():
    counts, errors = [500, 8000], []
    for points in map(shapes.random_sphere, counts):
        found = core.geodesic_distance(core.Manifold(points), [0])
        errors.append(np.abs(found - arcs(points, points[0])).mean())
    assert shapes.convergence_order(counts, errors) > 1.3 and errors[1] < 4e-4


def test_distance_from_a_curve_among_random_points():
    found = core.geodesic_distance(globe(), np.arange(80))
    assert np.abs(found - np.abs(np.arcsin(globe().points[:, 2]) - 0.4)).mean() < 6e-4
    disk = shapes.random_disk(3000)
    found = core.geodesic_distance(core.Manifold(disk.points), disk.border)
    assert np.abs(found - 1 + np.linalg.norm(disk.points, axis=1)).mean() < 6e-4


def test_distance_from_a_ring_of_vertices():
    points = shapes.uv_sphere(64).astype(float)
    latitude = np.arcsin(points[:, 2].clip(-1, 1))
    found = core.geodesic_distance(core.Manifold(points), np.isclose(latitude, latitude[640]))
    assert np.abs(found - np.abs(latitude - latitude[640])).mean() < 0.001
    points, faces = meshes.lathe([(1, z) for z in (-2, -0.5, 2)], 12)
    found = core.geodesic_distance(core.Manifold(points, faces=faces), range(12, 24))
    assert found == pytest.approx(np.abs(points[:, 2] + 0.5), abs=0.002)


def test_distance_from_a_segment_is_round_at_its_ends_and_sharp_in_a_corner():
    points = shapes.grid(41).points
    x, y = points[:, :2].T
    across = np.hypot(np.maximum(np.abs(x - 0.5) - 0.25, 0), y - 0.25)
    exact = np.minimum(across, np.hypot(x - 0.25, np.maximum(np.abs(y - 0.5) - 0.25, 0)))
    found = core.geodesic_distance(core.Manifold(points), exact < 1e-9)
    assert np.abs(found - exact).mean() < 4e-4


def test_distance_from_a_point_of_an_averaged_scan():
    points = shapes.noisy_sphere(6000, 1.0)
    m = core.Manifold(points)
    errors = [
        np.abs(core.geodesic_distance(m, [k]) - arcs(points, points[k])).mean() for k in range(20)
    ]
    assert np.mean(errors) < 0.013


def test_distance_and_path_bend_at_an_inner_corner():
    m, ends = elbow()
    exact, path = 2 * np.hypot(0.5, 0.25), core.geodesic_path(m, ends)
    assert core.geodesic_distance(m, ends[:1])[ends[1]] == pytest.approx(exact, rel=0.002)
    assert length(path) == pytest.approx(exact, rel=5e-4)
    assert path[:, :2].min(axis=1).max() < 0.5 + 1e-9


def test_a_path_across_a_box_stays_on_its_faces():
    points, faces = meshes.box(1, 2, 3)
    m = core.Manifold(points, faces=faces)
    path = core.geodesic_path(m, [0, 7])
    assert length(path) == pytest.approx(18**0.5, rel=0.001)
    assert core.geodesic_distance(m, [0])[7] == pytest.approx(18**0.5, rel=0.003)
    middles = (path[1:] + path[:-1]) / 2
    assert np.minimum(middles, [1, 2, 3] - middles).min(axis=1).max() < 0.003
    assert np.array_equal(path[[0, -1]], points[[0, 7]])


@pytest.mark.parametrize("name", ["featuretype", "goathead", "wingnut"])
def test_on_real_meshes(name):
    mesh = real.load(f"meshes/{name}")
    m, start = core.Manifold(mesh.points, faces=mesh.faces), int(mesh.start)
    found = core.geodesic_distance(m, [start])
    assert np.abs(found - mesh.distance).mean() < 0.002 * mesh.distance.max()
    end = mesh.distance.argmax()
    assert length(core.geodesic_path(m, [start, end])) == pytest.approx(
        mesh.distance[end], rel=0.006
    )


def test_a_path_takes_no_pair_that_leaves_the_faces():
    mesh = real.load("meshes/angle_block")
    m, far = core.Manifold(mesh.points, faces=mesh.faces), mesh.distance > 0.1 * mesh.distance.max()
    for end in np.random.default_rng(0).choice(np.flatnonzero(far), 12):
        assert length(core.geodesic_path(m, [int(mesh.start), end])) > 0.985 * mesh.distance[end]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_path_runs_through_its_points_in_order(scale):
    points, order = scale * (BALL + 100), [4, 9, 9, 2, 7]
    path = core.geodesic_path(core.Manifold(points), order)
    rows = [np.flatnonzero((path == points[k]).all(axis=1))[0] for k in order]
    assert rows == sorted(rows) and rows[-1] == len(path) - 1
    exact = sum(arcs(BALL[[a]], BALL[b])[0] for a, b in zip(order, order[1:]))
    assert length(path) == pytest.approx(scale * exact, rel=5e-4)
    assert np.abs(np.linalg.norm(path / scale - 100, axis=1) - 1).max() < 0.002


def test_paths_to_a_neighbour_and_to_the_antipode():
    m = globe()
    assert length(core.geodesic_path(m, [0, 1])) == pytest.approx(
        arcs(RING[:1], RING[1]), rel=0.002
    )
    points = shapes.even_sphere(30_000)
    far = arcs(points, points[9000])
    path = core.geodesic_path(core.Manifold(points), [9000, far.argmax()])
    assert length(path) == pytest.approx(far.max(), rel=0.002)


def test_a_closed_path_is_a_girth():
    points, faces = meshes.lathe([(1, -1), (1, 0), (1, 1)], 12)
    path = core.geodesic_path(core.Manifold(points, faces=faces), [12, 16, 20], closed=True)
    assert np.array_equal(path[0], path[-1])
    assert length(path) == pytest.approx(24 * np.sin(np.pi / 12), rel=0.001)


@pytest.mark.parametrize("noisy", [None, True])
def test_noise_does_not_lengthen_a_path(noisy):
    points = shapes.noisy_sphere(5000, 0.4)
    far = np.flatnonzero(arcs(points, points[0]) > 2)[0]
    path = core.geodesic_path(core.Manifold(points, noisy=noisy), [0, far])
    assert length(path) == pytest.approx(arcs(points, points[0])[far], rel=0.006)
    assert np.array_equal(path[[0, -1]], points[[0, far]])


def test_paths_in_the_plane_on_a_curve_and_in_a_volume():
    flat = np.random.default_rng(0).random((1500, 2))
    path = core.geodesic_path(core.Manifold(flat), [1, 3])
    assert length(path) == pytest.approx(length(flat[[1, 3]]), rel=0.001)
    circle = shapes.circle(100)
    assert np.allclose(
        core.geodesic_path(core.Manifold(circle, dim=1), [2, 98]), circle[[2, 1, 0, 99, 98]]
    )
    block = np.mgrid[:13, :13, :5].reshape(3, -1).T / 12
    block = block[block[:, :2].min(axis=1) < 0.51]
    ends = [nearest(block, at) for at in ([1, 0.25, 1 / 6], [0.25, 1, 1 / 6])]
    path = core.geodesic_path(core.Manifold(block, dim=3), ends)
    assert length(path) == pytest.approx(2 * np.hypot(0.5, 0.25), rel=0.05)


def test_a_path_from_a_stray_leads_straight_to_the_shape():
    points = np.r_[[[0, 0, -2.0]], BALL]
    path = core.geodesic_path(core.Manifold(points), [0, points[:, 2].argmax()])
    assert length(path) == pytest.approx(1 + np.pi, rel=0.03)


def test_a_gap_is_crossed_only_if_the_parts_may_be_joined():
    m, exact = two_balls(0.3, join="needed"), 2 * np.pi + 0.3
    found = core.geodesic_distance(m, [0])
    assert found[-1] == pytest.approx(exact, rel=0.1)
    assert length(core.geodesic_path(m, [0, 1599])) == pytest.approx(found[-1], rel=0.012)
    assert np.isinf(core.log_map(m, 0)[800:]).all()
    with pytest.raises(core.InputError, match='separate parts.*join="needed"'):
        core.geodesic_path(two_balls(0.3), [0, 1599])
    with pytest.raises(core.InputError, match="too far apart"):
        core.geodesic_path(two_balls(2, join="needed"), [0, 1599])


def test_a_seam_is_crossed_at_any_place():
    tubes = [
        meshes.lathe([(0.3, z) for z in np.linspace(low, low + 1, 13)], 24) for low in (0, 1.03)
    ]
    points, faces = meshes.joined(*tubes)
    m = core.Manifold(points, faces=faces)
    assert np.abs(core.geodesic_distance(m, np.arange(24)) - points[:, 2]).max() < 0.02
    assert length(core.geodesic_path(m, [5, len(points) - 19])) == pytest.approx(2.03, rel=0.005)


@pytest.mark.parametrize(
    ("curves", "limit"),
    [([np.r_[:80, 0]], 0.0012), ([np.arange(k, k + 14) for k in range(0, 80, 20)], 0.012)],
    ids=["whole", "with gaps"],
)
def test_signed_distance_from_a_circle_of_latitude(curves, limit):
    found = core.signed_distance(globe(), curves)
    assert np.abs(found - np.arcsin(globe().points[:, 2]) + 0.4).mean() < limit
    assert not found[np.concatenate(curves)].any()
    turned = core.signed_distance(globe(), [curve[::-1] for curve in curves])
    assert np.abs(turned + found).mean() < limit


def test_signed_distance_from_the_corners_of_a_sharp_triangle():
    points = shapes.grid(41).points[:, :2]
    corners = np.array([[0.2, 0.3], [0.85, 0.45], [0.2, 0.6]])
    offsets, sides = points[:, None] - corners, np.roll(corners, -1, axis=0) - corners
    where = ((offsets * sides).sum(axis=2) / (sides * sides).sum(axis=1)).clip(0, 1)
    inside = (sides[:, 0] * offsets[..., 1] > sides[:, 1] * offsets[..., 0]).all(axis=1)
    exact = np.linalg.norm(offsets - where[..., None] * sides, axis=2).min(axis=1) * (
        2 * inside - 1
    )
    found = core.signed_distance(
        core.Manifold(points), [nearest(points, corners[k]) for k in (0, 1, 2, 0)]
    )
    assert np.abs(found - exact).max() < 0.005 and np.abs(found - exact).mean() < 5e-4


def test_a_spur_that_runs_out_and_back_has_one_side():
    points = globe().points
    found = core.signed_distance(globe(), [np.r_[0, points[:, 2].argmin(), :80, 0]])
    assert (
        np.mean((found > 0.05)[points[:, 2] < 0.3]) == 0 and (found[points[:, 2] > 0.5] > 0).all()
    )


def test_the_points_of_a_curve_are_joined_along_the_surface():
    m = core.Manifold(np.r_[shapes.circle(3), BALL])
    assert np.abs(core.signed_distance(m, [[0, 1, 2, 0]]) - np.arcsin(m.points[:, 2])).mean() < 0.01


def test_signed_distance_keeps_its_sign_along_a_long_strip():
    points = shapes.grid(1500, 6, (15.0, 0.05)).points
    cut = np.flatnonzero(np.isclose(points[:, 0], points[nearest(points, [1, 0, 0]), 0]))
    found = core.signed_distance(core.Manifold(points), [cut[np.argsort(-points[cut, 1])]])
    assert np.abs(found - points[:, 0] + points[cut[0], 0]).max() < 0.002


def test_a_loop_that_bounds_nothing_is_refused():
    turn = np.arange(41) * np.pi / 20
    points = meshes.lathe(np.c_[1 + 0.4 * np.cos(turn), 0.4 * np.sin(turn)][:-1], 80)[0]
    m, meridian = core.Manifold(points), 80 * np.r_[:40, 0]
    with pytest.raises(core.InputError, match="bounds nothing"):
        core.signed_distance(m, [meridian])
    halves = core.signed_distance(m, [meridian, 40 + meridian[::-1]])
    assert np.ptp(np.sign(halves * points[:, 1])[np.abs(points[:, 1]) > 1e-6]) == 0


def test_a_part_without_a_curve_is_at_infinity():
    found = core.signed_distance(two_balls(1), [[100, 102, 104, 100]])
    assert np.isfinite(found[:800]).all() and np.isposinf(found[800:]).all()


def test_the_manual_holds():
    manual.run_examples("measuring.md")


def test_progress_rises_to_one():
    for call in [
        lambda report: core.geodesic_path(globe(), [0, 30, 60], closed=True, progress=report),
        lambda report: core.signed_distance(globe(), [[0, 20, 30], [40, 60, 70]], progress=report),
    ]:
        seen = []
        call(lambda fraction, stage, seen=seen: seen.append(fraction))
        assert (np.diff(seen) > -1e-9).all() and seen[-1] == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda m: core.geodesic_path(m, []),
        lambda m: core.geodesic_path(m, [3, 3]),
        lambda m: core.geodesic_path(m, [3, 4, 3], closed=True),
        lambda m: core.geodesic_path(m, [0, 10**6]),
        lambda m: core.geodesic_path(BALL, [0, 1]),
        lambda m: core.signed_distance(m, []),
        lambda m: core.signed_distance(m, 3),
        lambda m: core.signed_distance(m, [[0, 1], [5, 5]]),
        lambda m: core.signed_distance(m, [[0, 1], []]),
        lambda m: core.signed_distance(m, [[0.5, 1.5]]),
        lambda m: core.signed_distance(two_balls(1), [[0, 900]]),
        lambda m: core.signed_distance(core.Manifold(shapes.circle(50), dim=1), [[0, 1]]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(core.InputError):
        call(globe())
