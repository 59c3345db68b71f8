"""For each rule that only some scans need, such a scan."""

from functools import cache

import characters
import meshes
import numpy as np
import pytest
import shapes

from point_integral import core

CUBE = meshes.box(1, 1, 1)


@cache
def figure():
    body = characters.guard(0.02, dressed=False)
    return body.points, body.faces


def test_strays_form_no_surface_of_their_own_where_noise_is_not_measured():
    strays = np.random.default_rng(0).uniform(-2, 2, (400, 3))
    m = core.Manifold(np.r_[shapes.random_sphere(20_000), strays], noisy=False)
    assert m.weights.sum() == pytest.approx(4 * np.pi, rel=0.01)


def test_wide_patches_take_more_noise_off_a_plain_shape():
    m = core.Manifold(shapes.noisy_sphere(20_000, 0.5))
    assert m.weights.sum() == pytest.approx(4 * np.pi, rel=0.008)


def test_a_noisy_figure_keeps_its_limbs_and_the_gaps_between_them():
    scan = core.Manifold(meshes.scatter(figure(), 10_000, noise=0.6)[0])
    mesh = core.Manifold(figure()[0], faces=figure()[1])
    found, right = (core.eigenpairs(m, 11).values[1:] for m in (scan, mesh))
    assert np.abs(found / right - 1).mean() < 0.04


def test_noise_is_found_on_a_plate_hardly_thicker_than_it():
    points, area = meshes.scatter(meshes.box(1, 1, 0.06), 10_000, noise=0.6)
    assert core.Manifold(points).weights.sum() == pytest.approx(area, rel=0.15)


def test_clean_slats_are_no_noisy_scan_lines():
    points = np.random.default_rng(0).random((30_000, 2))
    points = points[points[:, 1] * 12 % 1 < 0.3]
    m = core.Manifold(np.c_[points, 0 * points[:, 0]])
    assert not m.noisy and m.weights.sum() < 0.31


def test_long_creases_are_no_places_of_contact():
    assert not core.Manifold(meshes.scatter(CUBE, 10_000)[0]).warnings


def test_points_on_creases_are_no_outliers():
    lattice = np.mgrid[:30, :30, :30].reshape(3, -1).T
    assert not len(core.clean_up(lattice[(lattice % 29 == 0).any(axis=1)]).outliers)


def test_the_coarse_pieces_of_a_model_are_no_outliers():
    assert len(core.clean_up(characters.guard(0.03).points).outliers) < 10
