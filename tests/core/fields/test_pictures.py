"""Refined triangles, images and contour lines, against fields whose values are known."""

import numpy as np
import pytest
import shapes

from point_integral.core.fields import contours, raster, refinement

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
HALVES = np.array([[0, 1, 2], [0, 2, 3]])


def bump(points):
    return np.sin(np.pi * points[..., 0]) * np.sin(np.pi * points[..., 1])


def lattice(count, z=0.0):
    x, y = np.mgrid[0 : 1 : count * 1j, 0 : 1 : count * 1j].reshape(2, -1)
    return np.column_stack([x, y, np.full_like(x, z)])


def length(points, closed):
    return np.linalg.norm(np.diff(np.vstack([points, points[: int(closed)]]), axis=0), axis=1).sum()


def test_refining_converges_to_the_samples_field_and_keeps_the_area():
    errors = []
    for count in (15, 30):
        coarse = refinement.MeshField(SQUARE, HALVES, bump(SQUARE), SQUARE[HALVES])
        fine = refinement.refined(coarse, lattice(count), bump(lattice(count)))
        np.testing.assert_allclose(fine.corners, fine.points[fine.triangles], atol=1e-12)
        a, b, c = fine.points[fine.triangles.T]
        assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(1)
        errors.append(np.abs(fine.values - bump(fine.points)).max())
    assert errors[1] < min(0.005, errors[0] / 3)


def test_the_far_side_of_a_thin_wall_does_not_show_through():
    gap = 0.02  # two fifths of the samples' spacing
    points, triangles = np.vstack([SQUARE, SQUARE + [0, 0, gap]]), np.vstack([HALVES, HALVES + 4])
    samples = np.vstack([lattice(21), lattice(21, gap)])
    coarse = refinement.MeshField(points, triangles, points[:, 2] / gap, points[triangles])
    fine = refinement.refined(coarse, samples, samples[:, 2] / gap)
    assert np.abs(fine.values - fine.points[:, 2] / gap).max() < 0.01


def test_an_image_holds_a_linear_field_exactly_and_pads_its_islands():
    uvs = 0.5 * SQUARE[HALVES][..., :2]
    drawn = raster.draw(uvs, (uvs * [1, 2]).sum(axis=2, keepdims=True), 64)
    v, u = np.minimum((np.mgrid[:64, :64] + 0.5) / 64, 31.5 / 64)
    np.testing.assert_allclose(drawn.pixels[..., 0], u + 2 * v, atol=1e-6)
    assert (drawn.clashing, drawn.outside) == (0, 0)


def test_overlaps_and_spills_are_measured():
    uvs = SQUARE[HALVES][..., :2]
    values = np.repeat([0.0, 1.0], 6).reshape(4, 3, 1)
    drawn = raster.draw(np.vstack([uvs, uvs + [0.5, 0]]), values, 32)
    assert (drawn.clashing, drawn.outside) == pytest.approx((0.5, 0.25))


def test_contours_on_triangles_are_closed_circles():
    disk = shapes.disk(1)
    points = np.pad(disk.points[:, :2], [(0, 0), (0, 1)])
    radii = np.linalg.norm(points, axis=1)
    found = contours.on_triangles(points[disk.simplices], disk.simplices, radii, [0.4, 0.8])
    lines = contours.chains(found)
    assert [closed for _, closed in lines] == [True, True]
    assert sorted(length(*line) / (2 * np.pi) for line in lines) == pytest.approx([0.4, 0.8], 0.01)


@pytest.mark.parametrize("make", [shapes.even_sphere, shapes.random_sphere])
def test_contours_on_bare_points_are_the_circles_of_latitude(make):
    points = make(6000)
    heights = contours.levels(-1, 1, 7)
    lines = contours.chains(contours.on_points(points, points[:, 2], heights))
    exact = 2 * np.pi * np.sqrt(1 - heights**2).sum()
    assert sum(length(*line) for line in lines) == pytest.approx(exact, 0.03)
    assert len(lines) <= (7 if make is shapes.even_sphere else 14)
    every = np.vstack([line for line, _ in lines])
    assert np.abs(every[:, 2, None] - heights).min(axis=1).max() < 1e-5
    assert np.abs(np.linalg.norm(every, axis=1) - 1).max() < 0.01
