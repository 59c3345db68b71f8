"""Separate pieces: which of them join, and what is said of that."""

import meshes
import numpy as np
import pytest
import real
import shapes
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from point_integral import core
from point_integral.core.calibrated.bridges import bridges


def sleeve(low, high, radius=0.3, x=0.0):
    heights = np.linspace(low, high, round(12 * (high - low)) + 1)
    return meshes.moved(meshes.lathe([(radius, z) for z in heights], 24), x, 0, 0)


def ball(x):
    return shapes.even_sphere(600) + [x, 0, 0]


def gradient(points, along, **options):
    """From 0 on the lowest hundredth of `along` to 1 on the highest."""
    share = (along - along.min()) / np.ptp(along)
    low, high = np.flatnonzero(share < 0.01), np.flatnonzero(share > 0.99)
    m = core.Manifold(points, np.r_[low, high], **options)
    return core.solve_poisson(m, 0, [core.Dirichlet(low, 0), core.Dirichlet(high, 1)]), share


def keys(solution):
    return [finding.key for finding in solution.findings]


@pytest.mark.parametrize(
    "middle", [sleeve(1.34, 2.56), sleeve(1.2, 2.7, 0.32)], ids=["gaps", "tucked in"]
)
def test_a_border_beside_another_piece_is_a_seam(middle):
    points, faces = meshes.joined(sleeve(0, 1.3), middle, sleeve(2.6, 4))
    solution, height = gradient(points, points[:, 2], faces=faces)
    assert np.abs(solution.values - height).max() < 0.035
    (note,) = [finding for finding in solution.findings if finding.key == "joined"]
    assert not note.problem and "bridged" not in keys(solution) and not solution.warnings


def test_sides_that_face_each_other_stay_apart():
    points, faces = meshes.joined(sleeve(0, 2), sleeve(0, 2, x=0.63))
    exact = np.where(points[:, 0] < 0.315, points[:, 2], 2 - points[:, 2]) / 2
    solution = gradient(points, exact, faces=faces)[0]
    assert np.abs(solution.values - exact).max() < 0.002
    assert not {"joined", "bridged"} & set(keys(solution))


def test_two_sheets_that_end_together_have_no_seam():
    sheet = meshes.extruded([(x, 0) for x in np.linspace(0, 1, 21)], 1, 20)
    points, faces = meshes.joined(sheet, meshes.moved(sheet, 0, 0, 0.02))
    assert core.Manifold(points, faces=faces).parts.max() == 1


def test_parts_that_are_labelled_or_never_joined_stay_apart():
    points, faces = meshes.joined(sleeve(0, 2), sleeve(2.04, 4))
    for options in [{"parts": points[:, 2] > 2.02}, {"join": "never"}]:
        values = gradient(points, points[:, 2], faces=faces, **options)[0].values
        assert np.allclose(values, points[:, 2] > 2.02, atol=1e-6)


def test_clumps_of_bare_points_join_only_when_asked():
    points = np.vstack([ball(0), ball(2.3), ball(4.6)])
    plain = gradient(points, points[:, 0])[0]
    assert keys(plain)[0] == "separate" and 'join="needed"' in plain.warnings[0]
    assert np.allclose(plain.values[:600], 0, atol=1e-6)
    asked, along = gradient(points, points[:, 0], join="needed")
    assert "bridged" in keys(asked) and not asked.warnings
    assert spearmanr(asked.values, along)[0] > 0.98
    assert asked.values[600:1200].mean() == pytest.approx(0.5, abs=0.02)
    assert core.Manifold(points).parts.max() == 2
    assert core.Manifold(points, join="always").parts.max() == 0


def test_a_wide_gap_is_left_and_is_the_first_warning():
    points = np.vstack([ball(0), ball(4)])
    solution = gradient(points, points[:, 0], join="needed")[0]
    assert "separate pieces that no narrow gap" in solution.warnings[0]
    assert np.allclose(solution.values, np.arange(1200) >= 600, atol=1e-6)


def test_filling_in_crosses_a_gap_that_it_needs():
    points = np.vstack([ball(0), ball(2.3)])
    ends = [points[:, 0].argmin(), points[:, 0].argmax()]
    filled = core.interpolate(core.Manifold(points, join="needed"), ends, [0, 1])
    assert spearmanr(filled, points[:, 0])[0] > 0.98


def test_the_bridges_are_a_minimum_spanning_tree():
    rng = np.random.default_rng(0)
    parts = np.arange(40).repeat(10)
    points = 10 * rng.random((40, 3))[parts] + 0.3 * rng.random((400, 3))
    gaps = cdist(points, points).reshape(40, 10, 40, 10).min(axis=(1, 3))
    start, end = bridges(points, parts, np.full(40, np.inf), np.full(40, -np.inf)).ends
    total = np.linalg.norm(points[start] - points[end], axis=1).sum()
    assert len(start) == 39 and total == pytest.approx(minimum_spanning_tree(gaps).sum())


def test_a_gradient_runs_up_a_dressed_character():
    rig = real.load("rigs/sintel")
    solution, height = gradient(rig.points, rig.points[:, 2], faces=rig.faces)
    assert np.diff(np.sort(solution.values)).max() < 0.02
    assert spearmanr(solution.values, height)[0] > 0.95


@pytest.mark.parametrize("options", [{"join": "yes"}, {"join": "needed", "method": "paper"}])
def test_a_join_that_cannot_be_done_is_refused(options):
    with pytest.raises(core.InputError, match="join"):
        core.Manifold(ball(0), **options)
