"""The public functions on meshes and wires, which take and give one row a vertex."""

import pickle
from functools import cache

import meshes
import numpy as np
import pytest
import shapes
from scipy.spatial import ConvexHull

from point_integral import core

#: Two by one, of two quads: the left, the middle and the right pair of vertices.
STRIP = np.array([[x, y, 0] for x in (0, 1, 2) for y in (0, 1)], float)
QUADS = [[0, 2, 3, 1], [2, 4, 5, 3]]
X, Y, _ = STRIP.T


@cache
def strip(columns=3):
    return core.Manifold(STRIP[:, :columns], np.arange(6), faces=QUADS)


def test_the_refined_manifold_begins_with_the_vertices_and_is_its_own():
    m = pickle.loads(pickle.dumps(strip()))
    assert np.array_equal(m.points, STRIP) and np.array_equal(m.refined.points[:6], STRIP)
    assert len(m.refined.points) > 1000 and m.refined.refined is m.refined
    with pytest.raises(AttributeError):
        m.nodes = None


def test_the_matrices_are_those_of_linear_elements():
    points = [[0, 0], [1, 0], [0, 1]]
    m = core.Manifold(points, [0, 1], faces=[[0, 1, 2]])
    assert np.allclose(2 * m.stiffness.toarray(), [[2, -1, -1], [-1, 1, 0], [-1, 0, 1]], atol=0.01)
    assert np.allclose(24 * m.mass.toarray(), 1 + np.eye(3), atol=0.01)
    assert np.allclose(m.weights, 1 / 6, atol=0.001)
    assert np.allclose(6 * m.boundary_mass.toarray(), [[2, 1], [1, 2], [0, 0]], atol=0.1)
    assert np.allclose(m.boundary_weights, 0.5, atol=0.01)
    assert m.representative.tolist() == [0, 1, 2] and len(m.spacing) == len(m.parts) == 3


@pytest.mark.parametrize("columns", [2, 3])
def test_conditions_act_along_the_edges(columns):
    m, rim = strip(columns), core.Dirichlet([0, 1, 4, 5])
    assert core.solve_poisson(m, 1, [rim]).values == pytest.approx(X * (2 - X) / 2, abs=0.002)
    inflow = [core.Dirichlet(X == 0, 3), core.Neumann([4, 5], 1)]
    assert core.solve_poisson(m, 0, inflow).values == pytest.approx(3 + X, abs=0.005)
    assert np.allclose(core.gradient(m, X + 2 * Y), [1, 2, 0][:columns], atol=0.001)


def test_values_vary_along_an_edge_and_a_source_across_a_face():
    sides = core.Dirichlet([0, 1, 4, 5], [0, 1, 0, 1])
    middle = core.solve_poisson(strip(), 0, [sides]).values[2:4]
    # The first term of the cosine series of y, faded over a length of 1.
    assert middle == pytest.approx(0.5 + np.array([-4, 4]) / np.pi**2 / np.cosh(np.pi), abs=0.002)
    u = core.solve_poisson(strip(), X, [core.Dirichlet([0, 1, 4, 5])]).values
    assert u == pytest.approx(X * (4 - X * X) / 6, abs=0.002)


def test_a_square_held_at_its_corners_is_a_drum():
    m = core.Manifold(STRIP[:4], faces=[[0, 2, 3], [0, 3, 1]])
    drum = core.eigenpairs(m, 2, [core.Dirichlet(np.arange(4))])
    assert drum.values == pytest.approx([2 * np.pi**2, 5 * np.pi**2], rel=0.005)


def test_an_edge_that_was_not_marked_at_the_build_is_held_without_gaps():
    m = core.Manifold(STRIP, faces=QUADS)
    u = core.solve_poisson(m, 0, [core.Dirichlet(X == 0), core.Dirichlet(X == 1, 1)]).values
    assert u == pytest.approx(np.sign(X), abs=1e-3)


def test_a_flow_through_a_lone_vertex_is_warned_of():
    found = core.solve_poisson(strip(), 0, [core.Dirichlet(X == 0), core.Neumann([4], 1)])
    assert [finding.key for finding in found.findings if finding.problem] == ["inland"]


def test_materials_are_given_at_the_vertices():
    hot = [core.Dirichlet(X == 0, 1)]
    faded = core.solve_poisson(strip(), 0, hot, absorption=np.ones(6)).values
    assert faded == pytest.approx(np.cosh(2 - X) / np.cosh(2), abs=0.002)
    walled = core.solve_poisson(strip(), 0, [*hot, core.Dirichlet(X == 2)], conductivity=X != 1)
    assert walled.values[X != 1] == pytest.approx([1, 1, 0, 0], abs=1e-6)


def test_the_tools_that_spread_values():
    m = strip()
    assert core.geodesic_distance(m, [0, 1]) == pytest.approx(X, abs=0.01)
    assert np.allclose(core.harmonic_weights(m, [[0, 1], [4, 5]])[:, 1], X / 2, atol=0.002)
    assert core.interpolate(m, [0, 1, 4, 5], [7, 7, 9, 9]) == pytest.approx(7 + X, abs=0.002)
    # At a free end, a blurred ramp is the mean of |z| for a Gaussian z.
    assert core.smooth(m, X, 0.2)[0] == pytest.approx(0.2 * (2 / np.pi) ** 0.5, rel=0.03)
    assert np.allclose(core.log_map(m, 0), STRIP[:, :2], atol=0.01)
    assert np.allclose(core.transport(m, [0], [[0, 2, 0]]), [0, 2, 0], atol=1e-3)


def test_the_tools_on_modes_see_between_the_vertices():
    m = strip()
    modes = core.eigenpairs(m, 2)
    wave = np.cos(np.pi * X / 2)
    assert np.abs(modes.vectors[:, 1]) == pytest.approx(np.abs(wave), abs=0.005)
    assert core.low_pass(m, modes, X) == pytest.approx(1 - 8 / np.pi**2 * wave, abs=0.005)
    assert core.shape_dna(m, modes) == pytest.approx([np.pi**2 / 2], rel=0.005)
    labels = core.segment(m, modes, 2)
    assert labels[0] == labels[1] != labels[4] == labels[5]
    own = core.Spectrum(modes.values, modes.vectors, 0.0, 0)
    assert core.low_pass(m, own, X) == pytest.approx(X, abs=0.01)


def test_a_coarse_ball_has_its_curvature_and_matches_itself():
    points = shapes.even_sphere(200)
    faces = ConvexHull(points).simplices
    assert core.curvature(core.Manifold(points, faces=faces)).mean == pytest.approx(1, rel=0.1)
    x, y, z = points.T
    points = points * (1 + 0.3 * x * x + 0.2 * y**3 + 0.25 * z**3 + 0.2 * x**3)[:, None]
    first = core.Manifold(points, faces=faces)
    second = core.Manifold(2 * points[::-1], faces=199 - faces)
    partners = core.match_shapes(first, second, [(k, 199 - k) for k in (0, 70, 130, 199)])
    assert np.mean(partners == np.arange(200)[::-1]) > 0.95


def test_a_soup_gives_every_copy_the_meshs_value():
    mesh = meshes.lathe([(0.3, 0), (0.3, 1), (0.1, 2)], 8)
    (points, faces), original = meshes.soup(mesh, flipped=0.3)
    whole, soup = core.Manifold(mesh[0], faces=mesh[1]), core.Manifold(points, faces=faces)
    u = core.solve_poisson(whole, 1, [core.Dirichlet(np.arange(8))]).values
    copies = core.solve_poisson(soup, 1, [core.Dirichlet(original < 8)]).values
    assert copies == pytest.approx(u[original], rel=1e-4, abs=1e-9)
    assert np.bincount(original, soup.weights) == pytest.approx(whole.weights, rel=1e-4)
    assert np.array_equal(
        core.detect_boundary(points, faces=faces), np.flatnonzero(original // 8 != 1)
    )


def test_findings_are_about_vertices():
    points, faces = meshes.extruded([(-1, 0), (1, 0), (1, 1), (0, 1), (0, -1)], 0.5)
    (problem,) = (f for f in core.check_points(points, faces=faces) if f.problem)
    assert problem.key == "crossing" and 0 < len(problem.indices) <= problem.indices.max() < 10
    assert not any(f.problem for f in core.check_points(STRIP, faces=QUADS))
    assert "invalid" in [f.key for f in core.check_points(STRIP * [1, np.nan, 1], faces=QUADS)]


def test_a_wire_is_followed_along_its_edges():
    turn = np.linspace(0, 50, 100)
    points, edges = np.c_[np.cos(turn), np.sin(turn), turn / 50], np.c_[:99, 1:100]
    along = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
    m = core.Manifold(points, edges=edges)
    assert m.dim == 1 and not m.warnings
    assert core.geodesic_distance(m, [0]) == pytest.approx(along, rel=0.002)
    u = core.solve_poisson(m, 0, [core.Dirichlet([0]), core.Neumann([99], 1)]).values
    assert u == pytest.approx(along, rel=0.002)
    assert core.detect_boundary(points, edges=edges).tolist() == [0, 99]


def test_twigs_that_cross_at_the_same_height_are_warned_of(monkeypatch):
    monkeypatch.setattr("point_integral.core.mesh.wires.MOST", 8000)
    points = [[0, 0], [9, 0], [-9, 0], [0, 1], [1, 2], [-1, 2], [-0.5, 3], [0.5, 3]]
    edges = [[0, 1], [0, 2], [0, 3], [3, 4], [3, 5], [4, 6], [5, 7]]
    assert [f.key for f in core.Manifold(points, edges=edges).findings if f.problem] == ["crossing"]


def test_the_dimension_can_be_left_to_the_points():
    assert core.Manifold(shapes.circle(200), dim=None).dim == 1


def test_the_faces_of_a_file_go_straight_in(tmp_path):
    rows = [
        "OFF",
        "6 3 0",
        *(f"{x} {y} 0" for x, y in zip(X, Y)),
        "4 0 2 3 1",
        "3 2 4 5",
        "3 2 5 3",
    ]
    (tmp_path / "strip.off").write_text("\n".join(rows))
    np.savetxt(tmp_path / "ball.xyz", shapes.even_sphere(1000))
    for name, area in [("strip.off", 2), ("ball.xyz", 4 * np.pi)]:
        read = core.read_cloud(tmp_path / name)
        m = core.Manifold(read.points, faces=read.faces)
        assert m.weights.sum() == pytest.approx(area, rel=0.005)


def test_faces_give_a_scanned_wall_its_two_sides():
    rng, steps = np.random.default_rng(0), np.linspace(0, 1, 45)
    sheet = meshes.extruded([(x, 0) for x in steps], 1, 44)
    points, faces = meshes.joined(meshes.moved(sheet, 0, 0, 0.01), (sheet[0], sheet[1][:, ::-1]))
    cleaned = core.clean_up(points + rng.normal(0, 0.004, points.shape), faces=faces[:, ::-1])
    top, bottom = np.split(cleaned.points[:, 2], 2)
    assert top.mean() - bottom.mean() == pytest.approx(0.01, rel=0.1)


def test_the_paper_and_given_weights_keep_to_the_vertices():
    grid = shapes.grid(20)
    for options in ({"method": "paper"}, {"weights": "faces"}):
        m = core.Manifold(grid.points, faces=grid.simplices, **options)
        assert m.refined is m and m.weights.sum() == pytest.approx(1)
    with pytest.raises(core.InputError, match="do not sample the faces"):
        core.Manifold(STRIP, faces=QUADS, method="paper")


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"faces": [[0, 1, 6]]}, "names point 6"),
        ({"faces": [[0, 1.5, 2]]}, "whole point numbers"),
        ({"faces": [[0, 1, 2], [3, 4]]}, "Face 1 has 2 corners"),
        ({"faces": [0, 1, 2]}, "rows of point numbers"),
        ({"faces": "quads"}, "rows of point numbers"),
        ({"faces": QUADS, "dim": 3}, "faces make a surface"),
        ({"faces": QUADS, "parts": [0, 1]}, "6 labels"),
        ({"faces": QUADS, "normals": [[0, 0, 1]]}, "one per point"),
        ({"edges": QUADS}, "two point numbers"),
        ({"edges": [[0, -1]]}, "names point -1"),
    ],
)
def test_bad_faces_and_edges_are_refused(options, says):
    with pytest.raises(core.InputError, match=says):
        core.Manifold(STRIP, **options)


def test_a_row_for_a_sample_is_refused():
    for call in (
        lambda m: core.geodesic_distance(m, [6]),
        lambda m: core.solve_poisson(m, np.ones(len(m.refined.points))),
        lambda m: core.solve_poisson(m, 0, [core.Dirichlet([6])]),
        lambda m: core.segment(m, core.eigenpairs(m.refined, 3), 2),
    ):
        with pytest.raises(core.InputError):
            call(strip())
