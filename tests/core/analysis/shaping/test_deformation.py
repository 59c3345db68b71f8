"""Bending by handles, against exact bends and what must not change."""

import meshes
import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm

from point_integral import core
from point_integral.core.analysis.shaping import binding, deformation, rotations, splats, thinning
from point_integral.core.shape import Shape


def sheet(count, seed=0):
    return np.c_[np.random.default_rng(seed).random((count, 2)) * [2, 1], np.zeros(count)]


def rolled(points):
    """A sheet of length 2, and what lies over it, as half a cylinder."""
    angle, radius = points[:, 0] * np.pi / 2, 2 / np.pi - points[:, 2]
    return np.c_[radius * np.sin(angle), points[:, 1], 2 / np.pi - radius * np.cos(angle)]


def bend(m, held, **options):
    return core.deform(m, held, rolled(m.points)[held], **options)


def ends(points):
    return np.flatnonzero(abs(points[:, 0] - 1) > 0.9)


def worst(found, exact):
    return np.linalg.norm(found - exact, axis=1).max()


@pytest.mark.parametrize("count", [1500, 12_000])
def test_a_sheet_rolls_into_a_cylinder_at_any_density(count):
    m = core.Manifold(points := sheet(count))
    assert worst(bend(m, ends(points)), rolled(points)) < 0.015


def test_a_bend_has_no_facets_and_no_step_at_a_handle():
    points = shapes.grid(201, 61, (2.0, 1.0)).points
    rows = bend(core.Manifold(points), ends(points)).reshape(61, 201, 3)
    curvature = np.linalg.norm(np.diff(rows, 2, axis=1), axis=2) / 0.01**2
    assert np.median(curvature) == pytest.approx(np.pi / 2, rel=0.05)
    assert np.quantile(curvature, 0.9) < 2 and curvature.max() < 12


def test_handles_that_move_as_one_take_every_piece_along_in_any_units():
    ball = shapes.even_sphere(500)
    points = np.vstack([ball, ball / 4 + [3, 0, 0], [[0, 9, 0]]]) * 1e-3 + 50
    turned = Rotation.from_rotvec([1, 2, 0.5]).apply(points) + 1
    found = core.deform(core.Manifold(points), [0, 250, 499], turned[[0, 250, 499]])
    assert worst(found, turned) < 1e-7


def test_one_point_shifts_the_shape_and_points_in_a_plane_or_on_a_line_bend_too():
    flat = sheet(800)[:, :2]
    assert worst(core.deform(core.Manifold(flat), [5], flat[[5]] + 1), flat + 1) < 1e-6
    line = np.c_[np.linspace(0, 2, 300), np.zeros((300, 2))]
    assert worst(bend(core.Manifold(line, dim=1), ends(line)), rolled(line)) < 0.02


def test_a_loose_layer_follows_everywhere_and_does_not_pull():
    body, cloth = sheet(3000), sheet(1500, 1) * [0.7, 0.8, 1] + [0.3, 0.1, 0.05]
    points = np.vstack([body, cloth])
    found = bend(core.Manifold(points, parts=np.arange(4500) >= 3000), ends(body))
    assert worst(found[:3000], rolled(body)) < 0.015
    assert worst(found[3000:], rolled(cloth)) < 0.03


def test_pieces_between_handles_bear_the_load():
    points = shapes.grid(151, 51, (2.0, 1.0)).points
    points = points[abs(abs(points[:, 0] - 1) - 0.35) > 0.03]
    m = core.Manifold(points, join="needed")
    assert m.parts.max() == 2 and worst(bend(m, ends(points)), rolled(points)) < 0.03


def test_fingers_that_lie_closer_than_the_clusters_are_wide_move_apart():
    fingers = meshes.extruded([(2, 0), (0, 0), (0, 0.02), (2, 0.02)], 1.0, 2)
    m = core.Manifold(fingers[0], faces=fingers[1]).refined
    lower, root = m.points[:, 2] < 1e-9, m.points[:, 0] < 0.2
    tip = (m.points[:, 0] > 1.8) & ~lower
    held = np.flatnonzero(root | tip)
    found = core.deform(m, held, m.points[held] + np.outer(tip[held], [0, 0, 0.5]))
    assert worst(found[lower], m.points[lower]) < 1e-3


def test_a_mesh_and_its_soup_bend_alike():
    mesh = meshes.extruded([(x, 0) for x in np.linspace(0, 2, 22)], 1.0, 3)
    (points, faces), vertex = meshes.soup(mesh, flipped=0.5)
    whole = bend(core.Manifold(mesh[0], faces=mesh[1]), ends(mesh[0]))
    assert worst(bend(core.Manifold(points, faces=faces), ends(points)), whole[vertex]) < 0.01


def test_stiffness_trades_lengths_for_even_bends():
    m = core.Manifold(points := shapes.grid(41, 11, (2.0, 0.5)).points)
    held = ends(points)
    targets = points[held] + np.outer(points[held, 0] > 1, [-0.5, 0, 0.5])
    rows = [core.deform(m, held, targets, stiffness=s).reshape(11, 41, 3)[5] for s in (0.5, 10)]
    soft, stiff = (np.linalg.norm(np.diff(row, axis=0), axis=1).sum() for row in rows)
    assert soft == pytest.approx(2, rel=0.02) and stiff < 1.9


def test_a_pose_is_carried_from_fewer_points_and_handles_are_exact(monkeypatch):
    monkeypatch.setattr(thinning, "KEPT", 2500)
    points = sheet(20_000)
    handle_of = np.select([points[:, 0] < 0.1, points[:, 0] > 1.9], [0, 1], -1)
    fewer, kept = thinning.thinned_shape(Shape(points), handle_of >= 0, handle_of)
    assert 1500 < len(kept) < 4000
    bound = binding.bind(core.Manifold(fewer.points), handle_of[kept], many=(points, handle_of))
    pose = np.array([np.eye(4), np.diag([-1.0, 1, -1, 1])])
    pose[1, :3, 3] = 2, 0, 3.6 / np.pi
    moves, turns = deformation.carried(bound.single(), deformation.Poser(bound, 1).solve(pose))
    free, found = handle_of < 0, points + moves
    exact = rolled((points - [0.1, 0, 0]) / 0.9) * 0.9 + [0.1, 0, 0]
    assert worst(found[free], exact[free]) < 0.015 and np.abs(moves[handle_of == 0]).max() < 1e-6
    normals = rotations.turned_normals(turns.transpose(1, 2, 0), 0 * points + [0, 0, 1])
    angle = np.clip((points[:, 0] - 0.1) / 1.8, 0, 1) * np.pi
    assert worst(normals, np.c_[-np.sin(angle), 0 * angle, np.cos(angle)]) < 0.06


def test_nearest_rotations_of_any_matrices():
    matrices = np.random.default_rng(0).normal(size=(200, 3, 3))
    left, _, right = np.linalg.svd(matrices)
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    found = rotations.nearest(matrices.transpose(1, 2, 0)).transpose(2, 0, 1)
    np.testing.assert_allclose(found, left @ right, atol=1e-5)
    assert np.isfinite(rotations.nearest(np.zeros((3, 3, 1)))).all()


def seen(columns, directions):
    """The view-dependent color, by SciPy's harmonics."""
    x, y, z = directions.T
    basis = []
    for degree in (1, 2, 3):
        for order in range(-degree, degree + 1):
            value = sph_harm(abs(order), degree, np.arctan2(y, x), np.arccos(z))
            basis.append((value.imag if order < 0 else value.real) * (2**0.5 if order else 1))
    rest = np.array([columns[f"f_rest_{k}"] for k in range(45)]).reshape(3, 15, -1)
    return (rest * basis).sum(axis=1)


def covariances(columns):
    axes = Rotation.from_quat(np.column_stack([columns[f"rot_{k}"] for k in (1, 2, 3, 0)]))
    sizes = np.exp([columns[name] for name in splats.SIZES]).T
    return (half := axes.as_matrix() * sizes[:, None]) @ half.transpose(0, 2, 1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("scale", [2.0, -1.0])
def test_a_turned_splat_looks_the_same_from_the_turned_side(scale):
    rng, names = np.random.default_rng(0), [f"f_rest_{k}" for k in range(45)]
    before = {name: rng.normal(size=50) / 2 for name in (*splats.QUATERNION, *splats.SIZES, *names)}
    matrices, views = scale * Rotation.random(50, 0).as_matrix(), shapes.random_sphere(50)
    after = splats.turned(before, matrices)
    expected = matrices @ covariances(before) @ matrices.transpose(0, 2, 1)
    np.testing.assert_allclose(covariances(after), expected, atol=1e-4)
    turned = np.einsum("nab,nb->na", matrices / abs(scale), views)
    np.testing.assert_allclose(seen(after, turned), seen(before, views), atol=1e-4)


@pytest.mark.parametrize(
    ("indices", "targets", "stiffness", "said"),
    [
        ([], [], 1, "No point"),
        ([0], [[0, 0]], 1, "shape"),
        ([0], [[0, 0, np.nan]], 1, "finite"),
        ([999], [[0, 0, 0]], 1, "names point"),
        ([0], [[0, 0, 0]], 0, "stiffness"),
        ([0], [[0, 0, 0]], 1e4, "stiffness"),
    ],
)
def test_refusals(indices, targets, stiffness, said):
    with pytest.raises(core.InputError, match=said):
        core.deform(core.Manifold(sheet(100)), indices, targets, stiffness=stiffness)
