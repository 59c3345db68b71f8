"""The tools together on meshes that are solved on samples of their faces or edges."""

import bpy
import numpy as np
import pytest
from objects import add, mark, pim, read, select, solve

from point_integral import scene
from point_integral.scene.data import attributes


def grid(across, up=None):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=across, y_subdivisions=up or across)
    return bpy.context.object, *scene.points(bpy.context.object).round(6).T[:2]


def warned(obj, name):
    return " ".join(scene.details(obj, name)["warnings"])


def baked(result, size=32):
    before = set(bpy.data.images)
    pim.bake_image(result=result, kind="COLORS", size=size)
    (image,) = set(bpy.data.images) - before
    return np.reshape(image.pixels, (size, size, 4))


class TestLines:
    def test_selected_lines_let_nothing_through(self):
        obj, x, _ = grid(6)
        select(obj, np.isclose(abs(x), 1 / 3))
        pim.harmonic_weights(source="SELECTION")
        weights = scene.result(obj, "weight")
        assert weights.shape[1] == 2
        assert np.allclose(weights[:, 1], (0.5 + 1.5 * x).clip(0, 1), atol=0.01)

    def test_known_lines_take_nothing_from_the_blank_beside_them(self):
        obj, x, _ = grid(4)
        attributes.write(obj.data, "paint", "FLOAT", np.where(abs(x) == 0.5, x + 2, 0), "POINT")
        pim.fill_in(attribute="paint", source="NONZERO")
        assert np.allclose(read(obj, "paint_filled"), x.clip(-0.5, 0.5) + 2, atol=0.005)

    def test_a_loop_cut_from_rim_to_rim_is_held_all_along(self):
        obj, x, _ = grid(2, 1)
        mark(obj, "Left", x < 0)
        mark(obj, "Cut", x == 0, "1")
        assert np.allclose(solve(obj), x >= 0, atol=1e-3)

    def test_an_expression_that_is_zero_along_edges_blocks(self):
        obj, x, _ = grid(4)
        mark(obj, "Left", x == -1)
        mark(obj, "Right", x == 1, "1")
        assert np.allclose(solve(obj, conductivity="x != 0")[x != 0], x[x != 0] > 0, atol=1e-3)

    def test_an_inflow_needs_an_edge(self):
        obj, x, y = grid(2)
        mark(obj, "Left", x == -1)
        mark(obj, "In", x == 1, "1", "NEUMANN")
        assert np.allclose(solve(obj), x + 1, atol=0.005) and not warned(obj, "u")
        mark(obj, "In", (x == 1) & (y == 0), "1", "NEUMANN")
        solve(obj)
        assert "no edge of the border" in warned(obj, "u")


class TestResultsAsInputs:
    def faded(self):
        obj, x, _ = grid(1)
        obj.location = 0, 5, 0
        bpy.context.view_layer.update()
        mark(obj, "Left", x < 0, "1")
        solve(obj, absorption="1")
        return obj, x

    def test_a_gradient_sees_inside_the_faces(self):
        obj, x = self.faded()
        exact = -np.sinh(1 - x) / np.cosh(2)
        pim.gradient(attribute="u")
        assert np.allclose(scene.result(obj, "u_gradient")[:, 0], exact, atol=0.03)
        obj.location.x, obj.rotation_euler.z = 3, np.pi / 2
        bpy.context.view_layer.update()
        pim.gradient(attribute="u")
        assert np.allclose(scene.result(obj, "u_gradient")[:, 1], exact, atol=0.03)

    def test_an_expression_does_too_until_the_result_is_edited(self):
        obj, x = self.faded()
        # v'' = u = u'', so v is u.
        assert np.allclose(solve(obj, "-u", "v"), read(obj, "u"), atol=0.005)
        attributes.write(obj.data, "u", "FLOAT", np.ones(4), "POINT")
        assert np.allclose(solve(obj, "-u", "v"), -x, atol=0.005)

    def test_values_are_carried_to_other_samples(self):
        obj, x, _ = grid(4)
        mark(obj, "Left", x == -1, "1")
        solve(obj, absorption="1")
        mark(obj, "Middle", x == 0)
        pim.gradient(attribute="u")
        slope = scene.result(obj, "u_gradient")[:, 0]
        assert np.allclose(slope, -np.sinh(1 - x) / np.cosh(2), atol=0.03)

    def test_directions_inside_the_faces_are_in_the_objects_space_too(self):
        obj, _, _ = grid(1)
        obj.rotation_euler.z = np.pi / 2
        pim.transport(source="CURSOR", axis="X")
        pim.smooth_attribute(attribute="direction")
        assert np.allclose(scene.result(obj, "direction_smooth"), [0, -1, 0], atol=1e-3)


class TestDecals:
    @pytest.mark.parametrize(
        ("shape", "centre"),
        [("cube", (0, 0, 1)), ("cube", (0.9, -1, 0.2)), ("cylinder", (0, -1, 0))],
    )
    def test_the_image_shows_once_and_whole(self, shape, centre):
        getattr(bpy.ops.mesh, f"primitive_{shape}_add")()
        obj, bpy.context.scene.cursor.location = bpy.context.object, centre
        pim.log_map(radius=0.4)
        corners = np.array([triangle.loops for triangle in obj.data.loop_triangles])
        points = scene.points(obj)[attributes.read(obj.data, ".corner_vert")][corners]
        shares = np.random.default_rng(0).dirichlet([1, 1, 1], 20_000)
        uv = np.einsum("sc,tcd->tsd", shares, attributes.read(obj.data, "decal_uv")[corners])
        shown = (np.abs(uv - 0.5) < 0.5).all(axis=2)
        places = np.einsum("sc,tcd->tsd", shares, points)[shown]
        assert np.linalg.norm(places - centre, axis=1).max() < 0.6
        areas = np.array([triangle.area for triangle in obj.data.loop_triangles])
        assert areas @ shown.mean(axis=1) == pytest.approx(0.64, rel=0.05)

    def test_a_small_one_lies_at_the_cursor_and_its_checker_bakes(self):
        obj, x, y = grid(1)
        bpy.context.scene.cursor.location = 0.3, 0.1, 0
        pim.log_map(radius=0.2)
        exact = 0.5 + np.c_[x - 0.3, y - 0.1] / 0.4
        assert np.abs(scene.result(obj, "decal") - exact).max() < 0.002
        obj.data.uv_layers.active = obj.data.uv_layers["UVMap"]
        image = baked("decal_checker")
        rows, columns = np.nonzero(np.abs(image - image[0, 0]).max(axis=2) > 0.1)
        assert [columns.mean(), rows.mean()] == pytest.approx([20.3, 17.1], abs=1)


def test_principal_curvature_bakes_with_its_detail():
    bpy.ops.mesh.primitive_cube_add()
    pim.curvature(kind="PRINCIPAL", scale=0.1)
    # The middle of a face is flat, which is grey, and the corners are all red.
    red, _, blue, _ = baked("curvature_max")[12, 16]
    assert abs(red - blue) < 0.1


class TestWires:
    def wire(self, points):
        obj = add(points, edges=np.c_[: len(points) - 1, 1 : len(points)])
        along = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
        select(obj, [0])
        pim.geodesic_distance()
        return obj, along

    @pytest.mark.parametrize("count", [2, 100, 1000])
    def test_a_coil_is_followed_along_its_edges(self, count):
        turn = np.linspace(0, 50, count)
        obj, along = self.wire(np.c_[np.cos(turn), np.sin(turn), turn / 50])
        assert np.allclose(scene.result(obj, "distance"), along, rtol=0.002)
        assert not warned(obj, "distance")
        mark(obj, "Start", [0])
        mark(obj, "End", [count - 1], "1", "NEUMANN")
        assert np.allclose(solve(obj), along, rtol=0.002)

    def test_a_fork_shares_its_flow(self):
        obj = add([[0, 0], [0, -1], [2, 0], [-1.2, 1.6]], edges=[[0, 1], [0, 2], [0, 3]])
        mark(obj, "Foot", [1])
        mark(obj, "Tips", [2, 3], "1")
        assert solve(obj)[0] == pytest.approx(0.5, abs=0.002)
        pim.check_points()
        said = " ".join(finding.message for finding in scene.findings(obj))
        assert "curve" in said and "surface" not in said

    def test_one_that_crosses_itself_warns(self, monkeypatch):
        monkeypatch.setattr("point_integral.core.mesh.wires.MOST", 8000)
        obj, _ = self.wire(np.array([[0, 0], [1, 1], [1, 0], [0, 1]]))
        assert "crosses itself" in warned(obj, "distance")

    def test_a_net_of_edges_is_still_a_surface(self):
        obj, _, _ = grid(20)
        obj = add(scene.points(obj), edges=scene.geometry.edges(obj.data))
        pim.solve_eigenmodes(count=2)
        assert scene.eigenvalues(obj, "mode")[1] == pytest.approx(np.pi**2 / 4, rel=0.01)
