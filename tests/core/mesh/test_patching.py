"""A mesh is built no more often than it must be, and a patch is as good as a whole build."""

import meshes
import numpy as np
import pytest
import real
import shapes
from scipy.spatial import ConvexHull

from point_integral import core
from point_integral.core.cells import fans
from point_integral.core.mesh import adaptive, patching
from point_integral.core.mesh.polygons import as_shape
from point_integral.core.mesh.sampling import samples
from point_integral.core.prepare import Groundwork, prepare
from point_integral.core.support.progress import span


def plate(cuts=8):
    """The unit square, in so few faces that it needs samples."""
    grid = shapes.grid(cuts + 1)
    return grid.points, grid.simplices


def marked(points, faces, *marks, done=None):
    shape = as_shape(points, 2, faces, None, marks=marks, noisy=None)
    return core.Manifold.around(points, prepare(shape, span(None), done))


@pytest.fixture
def sizes(monkeypatch):
    """The number of points of each build."""
    found = []

    def counted(shape, *rest, **named):
        found.append(len(shape.points))
        return whole(shape, *rest, **named)

    whole = patching.discretise
    for module in (patching, adaptive):
        monkeypatch.setattr(module, "discretise", counted)
    return found


@pytest.mark.parametrize("at", [0, 0.25])
def test_a_patch_is_as_exact_as_a_whole_build(at, sizes, monkeypatch):
    points, faces = plate()
    line = np.flatnonzero(np.isclose(points[:, 0], at))
    beyond = np.abs(points[:, 0] - at), np.where(points[:, 0] > at, 1 - at, at)
    exact, errors = beyond[0] * (2 * beyond[1] - beyond[0]), []
    for largest in (patching.LARGEST, 0):
        monkeypatch.setattr(patching, "LARGEST", largest)
        m = marked(points, faces, line)
        errors.append(np.abs(core.solve_poisson(m, 2, [core.Dirichlet(line)]).values - exact).max())
        assert m.weights.sum() == pytest.approx(1, abs=1e-3)
    assert sizes[1] < sizes[0] / 2 and errors[0] < min(errors[1] + 2e-4, 1e-3)


def test_other_marks_reuse_the_samples_and_give_what_a_fresh_build_does(sizes):
    points, faces = plate()
    one, other = (np.flatnonzero(np.isclose(points[:, 0], at)) for at in (0.25, 0.5))
    done = Groundwork()
    marked(points, faces, one, done=done)
    sizes.clear()
    again = marked(points, faces, other, done=done)
    assert len(sizes) == 1 and sizes[0] < len(again.refined.points) / 2
    assert (again.refined.stiffness != marked(points, faces, other).refined.stiffness).nnz == 0


def test_rows_on_many_long_creases_stay_within_the_budget(monkeypatch):
    monkeypatch.setattr(adaptive, "BUDGET", 6000)
    points = shapes.even_sphere(400)
    faces = ConvexHull(points).simplices
    points = points * np.where(np.arange(400) % 3, 1, 4)[:, None]
    assert 3000 < len(core.Manifold(points, faces=faces).refined.points) - 400 <= 6200


def test_no_build_is_tried_on_vertices_that_must_leak(sizes):
    points = shapes.even_sphere(3000)
    faces = ConvexHull(points).simplices
    core.Manifold(points, faces=faces)
    assert sizes == [3000]
    sizes.clear()
    m = core.Manifold(points * [1, 1, 0.01], faces=faces)
    assert 3000 not in sizes and m.weights.sum() == pytest.approx(2 * np.pi, rel=0.02)


def calls(monkeypatch, owner, name):
    """The arguments of each call of a function, which still runs."""
    found, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: found.append(given) or function(*given))
    return found


@pytest.mark.parametrize("height", [0.1, 0.2, 0.3])
def test_a_crumpled_sheet_has_its_area_at_the_first_build(height, sizes):
    grid = shapes.grid(61)
    sheet = np.c_[grid.points[:, :2], np.random.default_rng(0).normal(0, height / 60, 61**2)]
    # The box needs samples, so the vertices are not tried alone.
    points, faces = meshes.joined(
        (sheet, grid.simplices), meshes.moved(meshes.box(1, 1, 1), 3, 0, 0)
    )
    area = meshes.scatter((sheet, grid.simplices), 1)[1]
    m = core.Manifold(points, faces=faces).refined
    assert m.weights[m.points[:, 0] < 2].sum() == pytest.approx(area, rel=0.01) and len(sizes) == 1


def test_no_further_neighbours_are_sought_beyond_the_border_of_faces(monkeypatch):
    passes = calls(monkeypatch, fans._Builder, "run")
    points, faces = meshes.extruded([(0, 0), (4, 0)], 0.25)
    assert core.Manifold(points, faces=faces).weights.sum() == pytest.approx(1, abs=1e-4)
    assert sum(len(nodes) for _, nodes, *_ in passes[1:]) < 50


def test_a_character_that_asks_for_too_many_samples_is_sampled_and_built_once(sizes, monkeypatch):
    mesh, drawings = real.load("rigs/sintel"), calls(monkeypatch, samples, "_with_pattern")
    core.Manifold(mesh.points, faces=mesh.faces)
    assert len(drawings) == len(sizes) == 1
    assert sizes[0] <= 1.5 * len(mesh.points) + adaptive.BUDGET
