"""The option `automatic`, through the operators."""

import bpy
import meshes
import numpy as np
import pytest
import shapes
from objects import add, mark, pim, put, refused, select

from point_integral import core, scene

FOLD = meshes.extruded([(0, 0), (1, 0), (1, 0.002), (0, 0.002)], 0.5)


def far(obj, start=0, **options):
    select(obj, [start])
    pim.geodesic_distance(**options)
    return scene.result(obj, "distance")


def said(obj, key):
    return " ".join(scene.details(obj, "distance")[key])


def test_the_default_cube_is_right_and_says_calmly_how():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    assert np.sort(far(obj))[[1, 4, 7]] == pytest.approx([2, 8**0.5, 20**0.5], rel=0.025)
    assert "samples" in said(obj, "notes") and not said(obj, "warnings")
    pim.check_points()
    assert not any(finding.problem for finding in scene.findings(obj))


def test_the_core_alone_gives_the_operators_result():
    bpy.ops.mesh.primitive_cone_add(vertices=4)
    obj = bpy.context.object
    m = core.Manifold(scene.points(obj), faces=[face.vertices for face in obj.data.polygons])
    assert far(obj) == pytest.approx(core.geodesic_distance(m, [0]), rel=1e-6)


def test_the_letters_of_a_text_stay_apart():
    bpy.ops.object.text_add()
    bpy.context.object.data.body = "rnm"
    bpy.ops.object.convert(target="MESH")
    pim.solve_eigenmodes(count=4)
    values = scene.eigenvalues(bpy.context.object, "mode")
    assert np.abs(values[:3]).max() < 1e-6 < values[3]


def test_an_option_that_is_set_wins_until_it_is_auto_again():
    obj = add(*FOLD)
    options = obj.data.point_integral.options
    refused("Fill faces with samples", pim.solve_eigenmodes, count=2, fill_faces=False)
    options.fill_faces_choice = "OFF"
    refused("Fill faces with samples", pim.solve_eigenmodes, count=2)
    assert options.fill_faces_choice == "OFF"
    options.fill_faces_choice = "AUTO"
    refused("needs", pim.set_options, fill_faces=False, t=1)
    assert far(obj)[6] == pytest.approx(2.002, rel=0.01)
    options.mode = "VERTICES"
    refused("Fill faces with samples", pim.solve_eigenmodes, count=2)


def test_an_option_that_is_off_is_the_remedy(monkeypatch):
    monkeypatch.setattr("point_integral.core.mesh.adaptive.REFINEMENTS", 0)
    obj = add(*FOLD)
    far(obj, use_normals=False)
    warnings = scene.details(obj, "distance")["warnings"]
    assert warnings and all('Turn on "Use normals"' in warning for warning in warnings)
    far(obj)
    assert not said(obj, "warnings")


def test_the_paper_is_never_automatic():
    add(*FOLD)
    refused("Fill faces with samples", pim.solve_eigenmodes, count=2, method="PAPER")


def test_a_warning_can_select_its_points():
    path = np.r_[np.c_[np.linspace(-1, 1, 8), np.zeros(8)], [(1, 1), (0, 1), (0, -1)]]
    obj = add(*meshes.extruded(path, 0.5))
    far(obj)
    assert "cuts through itself" in said(obj, "warnings")
    pim.select_finding(key="crossing")
    chosen = scene.geometry.selection(obj)
    assert chosen.any() and np.abs(scene.points(obj)[chosen, 0]).max() < 0.2


def test_keeping_parts_apart_overrides_a_touch():
    blade = meshes.extruded([(0.5, -0.2), (0.5, 1)], 1)
    obj = add(*meshes.joined(meshes.extruded([(0, 0), (1, 0)], 1), blade))
    for keep, parts in [({}, 1), ({"keep_parts": True}, 2)]:
        pim.solve_eigenmodes(count=3, **keep)
        assert (scene.eigenvalues(obj, "mode") < 1e-6).sum() == parts


def test_matrices_keep_a_row_per_vertex_unless_asked_to_fill(tmp_path):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3)
    obj = bpy.context.object
    plain = core.Manifold(scene.points(obj), noisy=False)
    assert (scene.manifold(obj).stiffness != plain.stiffness).nnz == 0
    assert len(scene.manifold(obj, fill_faces=True).points) > 1000
    pim.export_matrices(filepath=str(tmp_path / "m.npz"), count=2)
    assert len(np.load(tmp_path / "m.npz")["points"]) == len(obj.data.vertices)


def test_a_soup_gives_the_meshs_result_on_every_copy():
    mesh = meshes.lathe([(0.3, 0), (0.3, 1), (0.1, 2)], 8)
    results = []
    for shape, original in [(mesh, np.arange(24)), meshes.soup(mesh, flipped=0.3)]:
        obj = add(*shape)
        mark(obj, "Foot", np.flatnonzero(original < 8))
        pim.solve_poisson(source="1")
        results.append((scene.result(obj, "u"), original))
    (whole, _), (copies, original) = results
    assert copies == pytest.approx(whole[original], rel=0.005, abs=1e-6)


def test_bare_points_get_their_dimension():
    obj = add(shapes.circle(200))
    assert far(obj).max() == pytest.approx(np.pi, rel=0.001)
    assert "curve" in said(obj, "notes")
    refused("change the dimension", pim.solve_eigenmodes, count=2, dimension="SURFACE")


def test_bare_points_that_fill_a_box_are_a_solid():
    obj = add(np.mgrid[:9, :9, :9].reshape(3, -1).T / 8)
    assert np.abs(far(obj) - np.linalg.norm(scene.points(obj), axis=1)).mean() < 0.05
    assert "solid" in said(obj, "notes") and not said(obj, "warnings")


def test_a_scans_own_normals_keep_its_wall_apart():
    rng, side = np.random.default_rng(0), np.repeat([-1.0, 1.0], 2000)
    obj = add(np.c_[rng.random((4000, 2)), 0.008 * side + rng.normal(0, 0.006, 4000)])
    pim.solve_eigenmodes(count=2)
    assert scene.eigenvalues(obj, "mode")[1] == pytest.approx(np.pi**2, rel=0.1)
    put(obj, "normal", np.outer(side, [0, 0, 1]) + rng.normal(0, 0.1, (4000, 3)), "FLOAT_VECTOR")
    pim.solve_eigenmodes(count=2)
    assert scene.eigenvalues(obj, "mode")[1] < 0.5


def test_a_scans_noise_is_averaged_unless_that_is_turned_off():
    obj = add(shapes.random_sphere(3000) + np.random.default_rng(1).normal(0, 0.03, (3000, 3)))
    assert far(obj).max() == pytest.approx(np.pi, rel=0.04) and not said(obj, "warnings")
    far(obj, noisy=False)
    assert '"Noisy scan" to Auto' in said(obj, "warnings")


def test_the_button_finds_modes_beyond_the_constants_of_many_parts():
    obj = add(np.vstack([shapes.even_sphere(100) + 4 * step for step in range(14)]))
    pim.solve_eigenmodes()
    assert scene.eigenvalues(obj, "mode")[14:] == pytest.approx([2] * 11, rel=0.05)
    pim.solve_eigenmodes(count=3)
    assert len(scene.eigenvalues(obj, "mode")) == 3


def test_bare_points_get_no_remedy_that_needs_faces():
    obj = add(shapes.random_sphere(1500) * [1, 1, 0.04])
    far(obj)
    assert '"normal"' in said(obj, "warnings") and "subdivide" not in said(obj, "warnings")
