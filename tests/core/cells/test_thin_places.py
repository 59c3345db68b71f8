"""Scattered points of thin walls, sharp rims, slits and twigs, with no option set."""

import meshes
import numpy as np
import pytest
import shapes

from point_integral import core


def error(points, mesh, **options):
    """Of ten eigenvalues, against those on the faces; and the warnings."""
    m = core.Manifold(points, **options)
    found, right = (
        core.eigenpairs(each, 11).values[1:] for each in (m, core.Manifold(mesh[0], faces=mesh[1]))
    )
    return np.abs(found / right - 1).mean(), m.warnings


@pytest.mark.parametrize(("count", "wall"), [(12_000, 0.05), (20_000, 0.04), (12_000, 0.1)])
def test_a_cup_is_right_or_warned_of(count, wall):
    cup = meshes.lathe([(0, 0), (1, 0), (1, 2), (1 - wall, 2), (1 - wall, wall), (0, wall)], 64)
    found, warnings = error(meshes.scatter(cup, count)[0], cup)
    assert (found < 0.01 and not warnings) or (wall < 0.1 and warnings)


@pytest.mark.parametrize("given", [False, True], ids=["bare", "with normals"])
def test_the_two_sides_of_a_lens_stay_joined_round_its_sharp_rim(given):
    lens = meshes.lathe([(0, -0.25), (1, 0), (0, 0.25)], 96)
    points = meshes.scatter(lens, 10_000)[0]
    out = points[:, :2] / np.linalg.norm(points[:, :2], axis=1, keepdims=True)
    normals = np.c_[0.25 * out, np.sign(points[:, 2])] if given else None
    assert error(points, lens, normals=normals)[0] < 0.015


def test_a_wall_too_thin_to_tell_is_warned_of():
    plate = meshes.box(1, 1, 0.006)
    found, warnings = error(meshes.scatter(plate, 10_000)[0], plate)
    assert found < 0.03 or warnings


def test_a_one_sided_band_is_not_cut_where_its_normals_break():
    turn, across = np.linspace(0, 2 * np.pi, 81)[:, None], np.array([-0.2, 0, 0.2])
    out, up = 1 + across * np.cos(turn / 2), across * np.sin(turn / 2)
    band = meshes.lattice(np.stack([out * np.cos(turn), out * np.sin(turn), up], axis=-1))
    # The box far away has creases, so that the whole cloud gets normals.
    points = meshes.scatter(meshes.joined(band, meshes.moved(meshes.box(1, 1, 1), 5, 0, 0)), 15_000)
    values = core.eigenpairs(core.Manifold(points[0]), 4).values
    assert values[2:] == pytest.approx([1, 1], rel=0.03)


def test_slight_noise_does_not_fray_a_border():
    rng = np.random.default_rng(0)
    m = core.Manifold(np.c_[rng.random((8000, 2)), rng.normal(0, 0.03 / 8000**0.5, 8000)])
    assert m.nodes.geometry.border_weights.sum() == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_slit_is_not_bridged_at_its_corners(seed):
    rng = np.random.default_rng(seed)
    slant, turn = np.sqrt(rng.uniform(0.09, 1, 20_000)), rng.uniform(0, 1.8 * np.pi, 20_000)
    cone = slant[:, None] * np.c_[np.cos(turn) / 2, np.sin(turn) / 2, 0 * turn + 0.75**0.5]
    pairs = core.Manifold(cone, bandwidth=0).stiffness.tocoo()
    assert np.abs(turn[pairs.row] - turn[pairs.col]).max() < 1


@pytest.mark.parametrize("seed", range(10))
def test_a_slit_ten_spacings_wide_parts_a_square(seed):
    points = np.random.default_rng(seed).random((20_000, 2))
    points = points[np.abs(points[:, 0] - 0.5) > 5 / 20_000**0.5]
    pairs, left = core.Manifold(points, bandwidth=0).stiffness.tocoo(), points[:, 0] < 0.5
    assert (left[pairs.row] == left[pairs.col]).all()


@pytest.mark.parametrize("thickness", [1, 2, 3])
def test_a_shell_of_voxels_is_one_sheet(thickness):
    grid = np.indices((51,) * 3).reshape(3, -1).T - 25 + np.array([0.3, 0.1, 0.45])
    m = core.Manifold(grid[abs(np.linalg.norm(grid, axis=1) - 22) < thickness / 2] / 22)
    assert m.weights.sum() == pytest.approx(4 * np.pi, rel=0.02) and not m.warnings


def test_the_twigs_of_a_clean_tree_are_all_reached():
    rng = np.random.default_rng(1)
    turn, height = rng.random((2, 4000)) * [[2 * np.pi], [2]]
    points, way = [np.c_[0.08 * np.cos(turn), 0.08 * np.sin(turn), height]], [height]
    for twig in range(10):
        along, around = rng.random((2, 250)) * [[0.7], [2 * np.pi]]
        out, aside = 0.08 + along, 0.01 * np.sin(around)
        c, s, up = np.cos(2.4 * twig), np.sin(2.4 * twig), 0.3 + 0.16 * twig + 0.01 * np.cos(around)
        points.append(np.c_[c * out - s * aside, s * out + c * aside, up])
        way.append(0.3 + 0.16 * twig + along)
    way = np.concatenate(way)
    found = core.geodesic_distance(core.Manifold(np.vstack(points)), way < 0.01)
    assert np.mean(np.abs(found - way) < 0.15) > 0.97


@pytest.mark.parametrize("sources", [[0], [10], [0, 5, 10]])
def test_no_distance_to_or_from_a_stray_is_under_the_straight_line(sources):
    points = np.r_[np.linspace([0, 0, -3], [0, 0, -1.3], 6), shapes.random_sphere(3000)]
    found = core.geodesic_distance(core.Manifold(points), sources)
    line = np.linalg.norm(points[:, None] - points[sources], axis=2).min(axis=1)
    assert (found > line - 0.01).all() and not found[sources].any()
    if sources == [0]:
        assert found[points[:, 2].argmax()] == pytest.approx(2 + np.pi, rel=0.03)
