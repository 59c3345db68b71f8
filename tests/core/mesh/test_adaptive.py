"""Each kind of mesh whose vertices do not describe it, against exact answers."""

import meshes
import numpy as np
import pytest
import real
import shapes
from scipy.spatial import ConvexHull
from scipy.special import jn_zeros

from point_integral import core
from point_integral.core.mesh import adaptive


def best(mesh):
    return core.Manifold(mesh[0], faces=mesh[1])


def problems(m):
    return {finding.key: finding for finding in m.findings if finding.problem}


def first(m, count=1):
    return core.eigenpairs(m, count + 1).values[1:]


def distance(m, start):
    return core.geodesic_distance(m, [start])


def test_vertices_that_describe_the_surface_are_used_alone():
    points = shapes.even_sphere(2000)
    m = best((points, ConvexHull(points).simplices))
    assert m.refined is m and not m.findings
    assert np.array_equal(first(m, 3), core.eigenpairs(core.Manifold(points), 4).values[1:])


def test_long_faces_between_close_loops():
    tube = meshes.lathe([(0.1, z) for z in (0, 0.004, 0.008, 1.496, 1.5, 1.504, 3)], 10)
    assert first(best(tube), 3) == pytest.approx((np.pi * np.arange(1, 4) / 3) ** 2, rel=0.01)


def test_a_plate_keeps_its_area_and_its_narrow_bores():
    m = best(meshes.bored_plate(3, radius=0.02, thickness=0.1))
    assert m.weights.sum() == pytest.approx(6.8 + 3 * 0.0101, rel=0.005)
    # From the top of a bore to its foot, the way leads down the bore and not round the plate.
    top, foot = 8 + 32, 8 + 16
    assert distance(m, top)[foot] == pytest.approx(0.1, rel=0.1)
    assert not problems(m)


@pytest.mark.parametrize("gap", [0.02, 0.004])
def test_a_fold_is_as_long_as_it_is_flat(gap):
    path = [(k % 4 in (1, 2), k // 2 * gap) for k in range(6)]
    m, length = best(meshes.extruded(path, 0.5)), 3 + 2 * gap
    assert first(m) == pytest.approx((np.pi / length) ** 2, rel=0.01)
    assert distance(m, 0)[-2] == pytest.approx(length, rel=0.01)


def test_limbs_one_spacing_apart():
    """A tube bent back on itself, with well spaced vertices."""
    radius, step, turn = 0.1, 0.04, np.linspace(0, np.pi, 12)[1:-1]
    bend, along = radius + step / 2, np.arange(0, 2.01, step)
    angles = np.r_[0 * along, turn, 0 * along + np.pi][:, None]
    heights = np.r_[along - 2, 0 * turn, -along][:, None]
    around = np.arange(16) * np.pi / 8
    out = bend + radius * np.cos(around)
    x, y, z = out * np.cos(angles), radius * np.sin(around), heights + out * np.sin(angles)
    mesh = meshes.lattice(np.stack(np.broadcast_arrays(x, y, z), axis=-1), closed=True)
    assert 4 < distance(best(mesh), 8)[-8] < 4.15
    assert core.geodesic_distance(core.Manifold(mesh[0], noisy=False), [8])[-8] < 3


def test_a_spike_is_followed_to_its_tip():
    # On a cone of slant 1 the modes along it are Bessel's J0, flat at the rim.
    spike = meshes.lathe([(0, 0), (0.02, (1 - 0.02**2) ** 0.5)], 32)
    assert first(best(spike), 3) == pytest.approx(jn_zeros(1, 3) ** 2, rel=0.015)


def test_a_thin_neck_resists_as_it_should():
    radii, heights = np.array([[1, 1, 0.02, 0.02, 1, 1], [0, 1, 1, 1.2, 1.2, 2.2]])
    m = best(meshes.lathe(zip(radii, heights), 24))
    held = [core.Dirichlet(np.flatnonzero(m.points[:, 2] == z), z) for z in (0, 2.2)]
    field = core.solve_poisson(m, 0, held).values
    # Along a surface of revolution, the resistance is the integral of ds / r.
    before, neck = 1 + np.log(1 / 0.02), 0.2 / 0.02
    share = (field[72:96].mean() - field[48:72].mean()) / 2.2
    assert share == pytest.approx(neck / (neck + 2 * before), rel=0.04)


def test_a_roll_of_paper_is_as_long_as_it_is_flat():
    turn = np.linspace(0, 6 * np.pi, 90)
    path = (0.3 + 0.004 * turn)[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    assert distance(best(meshes.extruded(path, 1)), 0)[-2] == pytest.approx(length, rel=0.01)


def test_distance_runs_straight_over_sharp_pleats():
    pleats = meshes.extruded([(0.05 * (k % 2), 0.005 * k) for k in range(21)], 1)
    flat = np.hypot(np.arange(21) * np.hypot(0.05, 0.005), 1)
    assert distance(best(pleats), 0)[1::2] == pytest.approx(flat, rel=0.025)


def test_a_saw_cut_stays_open():
    path = [(0, 0), (0, 1), (0.5, 1), (0.5, 0.2), (0.502, 0.2), (0.502, 1), (1, 1), (1, 0)]
    assert distance(best(meshes.extruded(path, 0.3)), 4)[10] == pytest.approx(1.602, rel=0.01)


def test_flipped_doubled_and_empty_faces_change_nothing():
    mesh = meshes.box(1, 0.7, 0.02)
    (points, faces), _ = meshes.soup(mesh, flipped=1 / 3)
    damaged = points, np.vstack([faces, faces[:5, ::-1], [[0, 0, 1], [3, 3, 3]]])
    assert first(best(damaged), 5) == pytest.approx(first(best(mesh), 5), rel=2e-3)


def test_cracks_and_t_junctions_close():
    coarse, fine = meshes.extruded([(0, 0), (1, 0)], 1), meshes.extruded([(1, 0), (2, 0)], 1, 7)
    points, faces = meshes.soup(meshes.joined(coarse, fine), flipped=0.5)[0]
    points[:, 1] += np.random.default_rng(0).normal(0, 1e-4, len(points))
    m = best((points, faces))
    assert not m.parts.any() and not problems(m)
    assert first(m) == pytest.approx(np.pi**2 / 4, rel=0.005)


def test_a_polygon_and_its_copy_with_the_other_diagonal_count_once():
    points = meshes.extruded([(0, 0), (1, 0), (2, 0)], 1)[0]
    m = core.Manifold(points, faces=[[0, 1, 3, 2], [2, 3, 5, 4], [1, 0, 2, 3]])
    assert not problems(m) and first(m) == pytest.approx(np.pi**2 / 4, rel=0.005)


def test_the_low_polygon_legs_of_a_scorpion_get_samples_round_their_creases():
    mesh = real.load("meshes/scorpion")
    found = first(best((mesh.points, mesh.faces)), 10)
    assert np.abs(found / mesh.spectrum[1:11] - 1).mean() < 0.011


def test_nothing_passes_through_the_thin_walls_of_a_knights_armour():
    mesh = real.load("rigs/knight")
    assert "air" not in problems(best((mesh.points, mesh.faces)))


def test_a_band_with_one_side_does_without_normals():
    turn, across = np.linspace(0, 2 * np.pi, 41)[:, None], np.array([-0.1, 0.1])
    out = 1 + across * np.cos(turn / 2)
    band = np.stack([out * np.cos(turn), out * np.sin(turn), across * np.sin(turn / 2)], axis=-1)
    assert first(best(meshes.lattice(band)), 2) == pytest.approx([1, 1], rel=0.02)


class TestPieces:
    SQUARE = meshes.extruded([(0, 0), (1, 0)], 1)

    @pytest.mark.parametrize("offset", [(1.06, 0, 0), (0, 0, 0.005)], ids=["beside", "above"])
    def test_across_a_gap_they_stay_apart(self, offset):
        m = best(meshes.joined(self.SQUARE, meshes.moved(self.SQUARE, *offset)))
        assert first(m, 2) == pytest.approx([0, np.pi**2], rel=0.005, abs=1e-6)

    def test_dense_ones_stay_apart_though_their_vertices_would_do(self):
        dense = meshes.extruded([(x, 0) for x in np.linspace(0, 1, 40)], 1, 39)
        assert best(meshes.joined(dense, meshes.moved(dense, 0, 0, 0.004))).parts.max() == 1

    def test_a_sheet_folded_flat_is_not_welded_along_its_rim(self):
        fold = meshes.extruded([(0, 0), (0.5, 0), (1, 0), (0.5, 1e-4), (0, 2e-4)], 0.5)
        assert distance(best(fold), 0)[-2] == pytest.approx(2, rel=0.05)

    def test_thousands_of_cards_are_one_cloud(self):
        card = meshes.extruded([(0, 0), (0.015, 0)], 0.015)
        places = 0.02 * np.mgrid[:50, :50].reshape(2, -1).T
        m = best(meshes.joined(*(meshes.moved(card, x, y, 0) for x, y in places)))
        assert not m.parts.any() and "too many to keep apart" in m.findings[0].message

    def test_one_that_cuts_into_another_joins_it_there(self):
        blade = meshes.extruded([(0.75, -0.2), (0.75, 1)], 1)
        m = best(meshes.joined(self.SQUARE, blade))
        assert distance(m, 0)[4:7:2] == pytest.approx([0.95, 1.75], rel=0.02)
        assert not problems(m)

    def test_boxes_that_rest_on_each_other_join(self):
        lid = meshes.moved(meshes.box(0.4, 0.4, 0.4), 0.3, 0.3, 1)
        m = best(meshes.joined(meshes.box(1, 1, 1), lid))
        assert distance(m, 1)[9] == pytest.approx(0.3 * 2**0.5 + 0.4, rel=0.04)

    def test_a_speck_is_a_surface_of_its_own(self):
        speck = meshes.moved(meshes.box(0.002, 0.002, 0.002), 0.5, 0.5, 0.01)
        manifold = best(meshes.joined(self.SQUARE, speck))
        areas = np.sort(np.bincount(manifold.parts, manifold.weights))
        assert areas == pytest.approx([24e-6, 1], rel=0.05)

    def test_a_loose_vertex_takes_a_value_from_nearby(self):
        points, faces = meshes.joined(self.SQUARE, meshes.moved(self.SQUARE, 5, 0, 0))
        m = best((np.vstack([points, [5.9, 0.5, 0.3]]), faces))
        assert m.parts[8] == m.parts[4] != m.parts[0]


class TestWarnings:
    def test_a_piece_that_falls_apart_at_a_hair_of_a_neck(self):
        m = best(meshes.lathe([(1, 0), (1, 1), (3e-4, 1), (3e-4, 1.001), (1, 1.001), (1, 2)], 24))
        assert not m.parts.any() or "torn" in problems(m)

    def test_a_sheet_that_cuts_through_itself_is_named_with_its_points(self):
        loop = meshes.extruded([(-1, 0), (1, 0), (1, 1), (0, 1), (0, -1)], 0.5)
        m = best(loop).refined
        (fault,) = problems(m).values()
        assert fault.key == "crossing"
        assert np.abs(m.points[fault.indices][:, ::2]).max() < 0.1


def test_the_samples_keep_to_the_budget(monkeypatch):
    monkeypatch.setattr(adaptive, "BUDGET", 6000)
    m = best(meshes.lathe([(0.002, 0), (0.002, 5)], 16))
    assert len(m.refined.points) < 2 * 6000
