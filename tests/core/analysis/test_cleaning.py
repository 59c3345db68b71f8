"""Clean Up, and the vetting of a scan's own normals."""

import numpy as np
import pytest
import shapes

from point_integral import core
from point_integral.core.analysis.cleaning import clean_up
from point_integral.core.scan.normals import vetted_normals


def cube(count):
    """Random points of the cube from -1 to 1, their normals, and their spacing."""
    rng = np.random.default_rng(0)
    normals = np.eye(3)[rng.integers(3, size=count)] * rng.choice([-1, 1], (count, 1))
    return (
        np.where(normals != 0, normals, rng.uniform(-1, 1, (count, 3))),
        normals,
        (24 / count) ** 0.5,
    )


def test_edges_stay_sharp():
    points, normals, step = cube(10_000)
    noisy = points + np.random.default_rng(1).normal(0, 0.1 * step, points.shape)
    cleaned = clean_up(noisy)
    off = np.abs(np.abs(cleaned.points).max(1) - 1) / (0.1 * step)
    edge = np.sort(np.abs(points))[:, 1] > 1 - step
    assert np.sqrt(np.mean(off[~edge] ** 2)) < 0.4
    assert np.sqrt(np.mean(off[edge] ** 2)) < 0.8
    cosine = (cleaned.normals * normals).sum(1)
    assert np.median(cosine[edge]) > 0.995 and (cosine < -0.5).mean() < 0.001
    assert np.median(cleaned.noise) == pytest.approx(0.1 * step, rel=0.15)


def test_noise_above_the_spacing_with_copies_and_outliers():
    points = shapes.noisy_sphere(15_000, 1.5)
    far = 2 * shapes.even_sphere(20)
    cleaned = clean_up(np.r_[far, points, points[:50]])
    assert cleaned.outliers.tolist() == list(range(20))
    assert np.array_equal(cleaned.points[:20], far)
    assert np.array_equal(cleaned.points[20:70], cleaned.points[-50:])
    radius = np.linalg.norm(cleaned.points[20:], axis=1)
    assert radius.std() < 0.3 * np.linalg.norm(points, axis=1).std()
    assert (cleaned.normals * cleaned.points).sum(1)[20:].min() > 0.7


@pytest.mark.parametrize("count", [60, 2000])
def test_clean_points_stay(count):
    points = shapes.even_sphere(count) * [1, 2, 3]
    cleaned = clean_up(points)
    assert np.array_equal(cleaned.points, points)
    assert not len(cleaned.outliers) and not cleaned.noise.any()
    assert (cleaned.normals * points).sum(1).min() > 0


@pytest.mark.parametrize("points", [np.eye(3), np.ones((50, 2)), np.full((50, 3), np.nan)])
def test_what_is_no_surface_is_refused(points):
    with pytest.raises(core.InputError):
        clean_up(points)


def lens():
    """Two sides under a spacing apart, and their normals."""
    sphere = shapes.random_sphere(4000)
    normals = sphere / [1, 1, 0.02]
    return sphere * [1, 1, 0.02], normals / np.linalg.norm(normals, axis=1, keepdims=True)


@pytest.mark.parametrize("noise", [0, 0.2])
def test_sound_normals_keep_a_wall_apart(noise):
    points, normals = lens()
    vetted = vetted_normals(
        points, normals + np.random.default_rng(0).normal(0, noise, points.shape)
    )
    assert core.Manifold(points, normals=vetted).weights.sum() == pytest.approx(2 * np.pi, rel=0.02)


@pytest.mark.parametrize("flipped", ["a few", "half", "one side", "unknown"])
def test_unsound_normals_do_no_harm(flipped):
    points, chance = shapes.random_sphere(3000), np.random.default_rng(0).random(3000)
    sign = {"a few": chance - 0.02, "half": chance - 0.5, "one side": points[:, 0]}
    normals = points * np.sign(sign.get(flipped, chance * np.nan))[:, None]
    m = core.Manifold(points, normals=vetted_normals(points, normals))
    assert m.weights.sum() == pytest.approx(4 * np.pi, rel=0.002) and not m.findings
