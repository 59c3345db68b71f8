"""The solves, against exact answers, and each option against the core called directly."""

import bpy
import numpy as np
import pytest
import shapes
from objects import add, disk, mark, pim, put, read, refused, saddle, solve

from point_integral import core, scene
from point_integral.worker import cache

DISK = shapes.disk(0)


def eigenvalues(obj, count, **options):
    pim.solve_eigenmodes(count=count, output="mode", **options)
    return scene.eigenvalues(obj, "mode")


@pytest.mark.parametrize(
    ("kind", "factor", "limit"), [("DIRICHLET", 1, 0.005), ("NEUMANN", 2, 0.03), ("ROBIN", 2, 0.01)]
)
def test_each_condition_gives_the_saddle(kind, factor, limit):
    obj = disk()
    pim.set_condition(kind=kind, value=f"{factor} * (x*x - y*y)", beta=0.5)
    assert np.abs(solve(obj) - saddle(obj)).max() < limit


def test_conditions_mix_on_two_loops():
    pim.add_example(shape="DRUM")
    obj = bpy.context.object
    pim.set_condition(boundary="Hole", kind="DIRICHLET", value="log(0.3)")
    pim.set_condition(boundary="Rim", kind="NEUMANN", value="1 / 1.5")
    exact = np.log(np.linalg.norm(scene.points(obj), axis=1))
    assert np.abs(solve(obj) - exact).max() < 0.01


def test_faces_change_nothing():
    assert np.array_equal(solve(disk(faces=False), "1 + x"), solve(disk(), "1 + x"))


@pytest.mark.parametrize("mode", ["NUMBER", "ATTRIBUTE", "VERTEX_GROUP", "EXPRESSION"])
def test_values_and_sources_are_picked_four_ways(mode):
    obj = disk()
    put(obj, "x", np.full(684, 0.5))  # a name that an expression would take for the coordinate
    obj.vertex_groups.new(name="half way").add(range(684), 0.5, "REPLACE")
    settings = obj.data.point_integral
    for picked in (settings.source, settings.boundaries[0].value):
        picked.mode, picked.number, picked.expression = mode, 0.5, "1/2"
        picked.attribute, picked.vertex_group = "x", "half way"
    pim.solve_poisson()
    exact = 0.5 + (1 - (DISK.points**2).sum(axis=1)) / 8
    assert np.abs(scene.result(obj, "u") - exact).max() < 0.002


def test_a_value_need_only_be_defined_on_its_boundary():
    obj = disk(value="sqrt(r - 0.75)")
    assert np.allclose(solve(obj), 0.5, atol=1e-5)


def test_paint_on_face_corners_can_be_a_value():
    obj = disk(value="paint.g")
    corners = scene.attributes.read(obj.data, ".corner_vert")
    put(obj, "paint", np.repeat(saddle(obj)[corners, None], 4, axis=1), "FLOAT_COLOR", "CORNER")
    assert np.abs(solve(obj) - saddle(obj)).max() < 0.005


def test_bad_values_are_refused_by_name():
    obj = disk()
    put(obj, "on_faces", np.ones(len(obj.data.polygons)), domain="FACE")
    for source, match in [
        ("1 +", "Source: .*cannot be read"),
        ("missing", 'no attribute or vertex group "missing"'),
        ("log(-1 - x*x)", "Source: .*undefined"),
        ("().__class__", "cannot hold"),
        ("on_faces", "on the faces, not the points"),
        ("1e60", "too large for Blender"),
        ("", "empty"),
    ]:
        refused(match, pim.solve_poisson, source=source)
    pim.set_condition(value="1 / (x - x)")
    refused('Boundary "Rim": .*undefined', pim.solve_poisson)
    obj.data.point_integral.boundaries[0].value.mode = "VERTEX_GROUP"
    refused('Boundary "Rim": No vertex group is chosen', pim.solve_poisson)


def test_modes_with_a_held_and_a_free_rim():
    obj = disk()
    for free in (False, True):
        exact = shapes.round_modes(DISK.points, 2, 6, held=not free)[0]
        assert np.allclose(eigenvalues(obj, 6, free=free), exact, rtol=0.02, atol=1e-6)
        modes = scene.result(obj, "mode")
        assert np.allclose(modes.T @ scene.manifold(obj).mass @ modes, np.eye(6), atol=1e-4)
    assert obj.data.point_integral.results["mode"].index == 0
    pim.solve_eigenmodes(count=3, output="other", free=True)
    assert obj.data.point_integral.results["other"].index == 1, "starts on a constant mode"
    refused("at least 1", pim.solve_eigenmodes, count=0)
    refused("modes", pim.solve_eigenmodes, count=1_000_000_000)


def test_curves_and_solids():
    circle = add(shapes.circle(200))
    assert np.allclose(eigenvalues(circle, 5, dimension="CURVE"), [0, 1, 1, 4, 4], atol=0.01)
    points, skin = shapes.ball_points(1500)
    ball = add(points)
    mark(ball, "Skin", skin)
    pim.set_options(dimension="VOLUME")
    assert np.abs(solve(ball, "6") - 1 + (points**2).sum(axis=1)).max() < 0.03


PAPER = {"method": "PAPER"}
GIVEN = {"weights": DISK.weights, "boundary_weights": DISK.border_weights}


@pytest.mark.parametrize(
    ("options", "manifold", "solver"),
    [
        ({"draft": True}, {"bandwidth": 0}, {}),
        ({"bandwidth": 0}, {"bandwidth": 0}, {}),
        ({"bandwidth": 0.6}, {"bandwidth": 0.6}, {}),
        ({"noisy": True}, {"noisy": True}, {}),
        (PAPER, {}, {}),
        (PAPER | {"kernel": "COMPACT"}, {"kernel": "compact"}, {}),
        (PAPER | {"t": 0.004}, {"t": 0.004}, {}),
        (PAPER | {"beta": 0.1}, {}, {"beta": 0.1}),
        (PAPER | {"beta": 0.1, "alm": True}, {}, {"beta": 0.1, "alm": True}),
        (PAPER | {"weights": "UNIFORM"}, {"weights": "uniform"}, {}),
        (PAPER | {"weights": "FACES"}, GIVEN, {}),
        (PAPER | {"weights_attribute": "V", "boundary_weights_attribute": "A"}, GIVEN, {}),
    ],
    ids=lambda value: "-".join(value),
)
def test_options_reach_the_core(options, manifold, solver):
    obj = disk(value="1")
    put(obj, "V", DISK.weights)
    put(obj, "A", np.bincount(DISK.border, DISK.border_weights, 684))
    points, method = scene.points(obj), options.get("method", "calibrated").lower()
    direct = core.Manifold(points, DISK.border, method=method, **manifold)
    held = [core.Dirichlet(DISK.border, 1)]
    expected = core.solve_poisson(direct, 20 * np.cos(9 * points[:, 0]), held, **solver).values
    assert np.abs(solve(obj, "20 * cos(9*x)", **options) - expected).max() < 1e-5
    assert np.abs(solve(obj, "20 * cos(9*x)") - expected).max() > 1e-5, "an argument stuck"
    pim.set_options(**options)
    assert np.abs(solve(obj, "20 * cos(9*x)") - expected).max() < 1e-5


def test_alm_keeps_its_history_and_obeys_its_limits():
    obj = disk()
    alm = {"method": "PAPER", "alm": True, "beta": 0.1}
    solve(obj, **alm)
    details = scene.details(obj, "u")
    assert len(details["history"]) == details["iterations"] > 2
    assert details["history"][-1] < 0.1 * details["history"][0]
    solve(obj, tolerance=0.05, **alm)
    assert scene.details(obj, "u")["iterations"] < details["iterations"]


def test_options_that_cannot_apply_are_refused():
    disk(faces=False)
    for options, match in [
        ({"alm": True}, 'needs method="PAPER"'),
        ({"t": 0.1}, 'needs method="PAPER"'),
        ({"method": "PAPER", "draft": True}, 'needs method="CALIBRATED"'),
        ({"weights": "FACES"}, "needs a mesh with faces"),
        ({"weights": "GIVEN"}, "need an attribute"),
        ({"fill_faces": True}, "needs a mesh with faces"),
        ({"use_normals": True}, "no faces to take normals from"),
        ({"keep_parts": True}, "no edges"),
        ({"bandwidth": 1000}, "bandwidth"),
    ]:
        refused(match, pim.solve_poisson, **options)


def test_stored_options_of_the_other_method_are_dropped():
    obj = disk()
    plain = solve(obj)
    pim.set_options(method="PAPER", alm=True, t=0.01, kernel="COMPACT")
    assert np.array_equal(solve(obj, method="CALIBRATED"), plain)


@pytest.mark.parametrize("options", ["keep_parts", "parts_attribute", "use_normals", "normal"])
def test_two_close_sheets_are_kept_apart(options):
    grid = shapes.grid(20)
    count = len(grid.points)
    upper = np.arange(2 * count) >= count
    faces = np.vstack([grid.simplices, grid.simplices + count])
    a, b, c = np.vstack([grid.points] * 2)[faces.T]
    flip = (np.cross(b - a, c - a)[:, 2] > 0) != upper[faces[:, 0]]
    faces[flip] = faces[flip, ::-1]
    bare = options in ("parts_attribute", "normal")
    obj = add(np.vstack([grid.points, grid.points + [0.01, 0.01, 0.025]]), () if bare else faces)
    put(obj, "sheet", upper, "INT")
    put(obj, "normal", np.outer(2 * upper - 1, [0, 0, 1]), "FLOAT_VECTOR")
    mark(obj, "Low", grid.border, "0")
    mark(obj, "High", grid.border + count, "1")
    given = {"parts_attribute": {"parts_attribute": "sheet"}, "normal": {"use_normals": True}}
    assert np.abs(solve(obj, **given.get(options, {options: True})) - upper).max() < 1e-4


def test_the_operator_is_kept_while_points_and_options_stand():
    obj = disk()
    first = scene.manifold(obj)
    pim.set_condition(value="3")
    assert np.allclose(solve(obj), 3)
    assert scene.manifold(obj) is first
    assert scene.manifold(obj, draft=True) is not first
    obj.data.vertices[300].co.x += 1e-3
    assert scene.manifold(obj) is not first


def test_kept_operators_stay_within_their_memory(monkeypatch):
    obj = disk()
    first = scene.manifold(obj)
    monkeypatch.setattr(cache, "MAX_BYTES", 1.9 * first.nbytes)
    obj.location.x = 1
    second = scene.manifold(obj)
    assert scene.manifold(obj) is second
    obj.location.x = 0
    assert scene.manifold(obj) is not first


def test_warnings_are_stored_with_the_result():
    obj = add(shapes.even_sphere(500))
    solve(obj, "1")
    assert "Mark a boundary" in " ".join(scene.details(obj, "u")["warnings"])
    mark(obj, "All", np.arange(500))
    solve(obj, "1")
    assert "Every vertex is held" in " ".join(scene.details(obj, "u")["warnings"])


class TestSparseMeshes:
    #: The first non-zero eigenvalue where it is known: of a square, a circle, a sphere, a ring.
    FIRST = {"plane": np.pi**2 / 4, "grid": np.pi**2 / 4, "circle": 1, "uv_sphere": 2}
    FIRST |= {"ico_sphere": 2, "torus": 1}
    REMEDIES = {"circle": ("dimension", {"dimension": "CURVE"})}
    REMEDIES |= dict.fromkeys(
        ["plane", "cube", "cylinder", "cone"], ("Fill faces with samples", {"fill_faces": True})
    )

    @pytest.mark.parametrize("name", sorted({*FIRST, *REMEDIES, "monkey"}))
    def test_each_primitive_solves_and_vertices_alone_name_a_remedy(self, name):
        getattr(bpy.ops.mesh, f"primitive_{name}_add")()
        obj = bpy.context.object
        if name in self.REMEDIES:
            words, options = self.REMEDIES[name]
            refused(words, pim.solve_eigenmodes, count=4, automatic=False)
            pim.solve_eigenmodes(count=4, automatic=False, **options)
        values = eigenvalues(obj, 4)
        assert abs(values[0]) < 1e-6
        if name in self.FIRST:
            assert values[1] == pytest.approx(self.FIRST[name], rel=0.08)
        # Heat made everywhere and let out at the lowest point is hottest far from it.
        points = scene.points(obj)
        mark(obj, "Sink", [points[:, 2].argmin()])
        u = solve(obj, "1")
        distance = np.linalg.norm(points - points[points[:, 2].argmin()], axis=1)
        assert u.min() > -1e-6
        assert distance[u.argmax()] > 0.6 * distance.max()

    def test_the_filled_cube_matches_a_subdivided_one(self):
        bpy.ops.mesh.primitive_cube_add()
        obj = bpy.context.object
        filled = eigenvalues(obj, 2, fill_faces=True)[1]
        assert len(read(obj, "mode_001")) == 8
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.subdivide(number_cuts=39)
        assert filled == pytest.approx(eigenvalues(obj, 2)[1], rel=0.02)

    def test_marked_edges_are_held_along_their_length(self):
        # A strip of two faces, held at its ends: u = x (2 - x) / 2 is 1/2 in the middle.
        obj = add([(x, y) for x in range(3) for y in range(2)], [(0, 2, 3, 1), (2, 4, 5, 3)])
        mark(obj, "Left", [0, 1])
        mark(obj, "Right", [4, 5])
        assert np.allclose(solve(obj, "1", fill_faces=True), [0, 0, 0.5, 0.5, 0, 0], atol=0.01)
        # The source is evaluated at the samples; at the vertices it is zero.
        u = solve(obj, "pi^2 * abs(sin(pi*x))", fill_faces=True)
        assert np.allclose(u[2:4], np.pi, rtol=0.02)


@pytest.mark.parametrize("shape", ["VASE", "DRUM", "CLOUD", "SOLID"])
def test_each_example_is_ready_to_solve(shape):
    pim.add_example(shape=shape)
    obj = bpy.context.object
    pim.solve_poisson()
    u = scene.result(obj, "u")
    assert scene.details(obj, "u")["warnings"] == []
    assert -1e-4 < u.min() < 0.1 < u.max() < 1 + 1e-4
    assert ((u > 0.1 * u.max()) & (u < 0.9 * u.max())).mean() > 0.5
    assert bool(scene.display.style(obj)) == (len(obj.data.polygons) == 0)


def test_an_example_does_not_hide_inside_the_default_cube():
    bpy.ops.mesh.primitive_cube_add()
    reached = 1
    for shape in ("DRUM", "VASE"):
        pim.add_example(shape=shape)
        x = scene.points(bpy.context.object)[:, 0]
        assert reached < x.min() < reached + 1
        reached = x.max()
