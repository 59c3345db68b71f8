"""Images, curves and glTF files made of results."""

import json
import struct
import tracemalloc

import bpy
import characters
import numpy as np
import pytest
import rigged
import shapes
from caps import full_disk, needs_caps, spare_memory
from objects import add, disk, in_fresh_blender, mark, pim, refused, solve
from scipy.spatial import cKDTree

from point_integral import scene
from point_integral.core.files import gltf


def pixels(name):
    image = bpy.data.images[name]
    return np.array(image.pixels[:], np.float32).reshape(*image.size, 4)


def torsion(x, y):
    """The solution on the square from -1 to 1 with a source of 1, by its Fourier series."""
    k = np.arange(1, 60, 2)[:, None, None] * np.pi / 2
    terms = np.sin(k) * np.cos(k * x) * np.cosh(k * y) / (k**3 * np.cosh(k))
    return (1 - x * x) / 2 - 2 * terms.sum(axis=0)


@pytest.fixture
def plane():
    """Four vertices, all held at 0: only the samples know the solution."""
    bpy.ops.mesh.primitive_plane_add(location=(30, 0, 0), rotation=(1, 0, 0))
    pim.mark_boundary(name="Rim", source="OPEN_EDGES")
    pim.solve_poisson(source="1", fill_faces=True, show=True)
    return bpy.context.object


def test_a_plane_of_four_vertices_bakes_its_solution_also_after_saving(plane, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "plane.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "plane.blend"))
    pim.bake_image(size=64)
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.revert_mainfile()
    y, x = (np.mgrid[:64, :64] + 0.5) / 32 - 1
    assert np.abs(pixels("Plane_u_mask")[..., 0] - torsion(x, y) / 0.2947).max() < 0.015
    assert bpy.data.images["Plane_u_mask"].colorspace_settings.is_data


def test_contours_pass_inside_a_face(plane):
    pim.contours_to_curves(count=3)
    curves = bpy.data.objects["Plane_u_contours"]
    assert np.allclose(curves.matrix_world, plane.matrix_world, atol=1e-6)
    assert [spline.use_cyclic_u for spline in curves.data.splines] == [True] * 3
    found = [torsion(*np.array([[p.co[:2] for p in s.points]]).T) for s in curves.data.splines]
    assert sorted(each.mean() / 0.2947 for each in found) == pytest.approx([0.25, 0.5, 0.75], 0.02)
    assert max(map(np.ptp, found)) < 0.003


def test_samples_of_other_positions_are_not_baked(plane, capfd):
    plane.data.vertices[0].co.x -= 1
    pim.bake_image(size=16, kind="COLORS")
    assert np.ptp(pixels("Plane_u_color"), axis=(0, 1)).max() == 0
    assert "Only the vertices' values were baked" in capfd.readouterr().out


def test_baking_again_replaces_only_an_untouched_image(plane):
    pim.bake_image(size=8)
    pim.bake_image(size=16)
    assert [tuple(image.size) for image in bpy.data.images] == [(16, 16)]
    bpy.data.images[0].pixels[0] = 0.5
    pim.bake_image(size=8)
    assert pixels("Plane_u_mask")[0, 0, 0] == 0.5 and len(bpy.data.images) == 2
    bpy.data.images.new("Mine", 4, 4)
    refused("another image named", pim.bake_image, name="Mine", size=8)
    refused("give 4 to 8192", pim.bake_image, size=0)


@pytest.mark.parametrize("kind", ["MASK", "COLORS"])
def test_a_bake_holds_few_bytes_a_pixel(plane, kind):
    tracemalloc.start()
    pim.bake_image(size=2048, kind=kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 2048**2 + 1e8 and tuple(bpy.data.images[0].size) == (2048, 2048)


@needs_caps
def test_a_bake_that_would_not_fit_is_refused_by_its_estimate(plane):
    with spare_memory(5e8):
        refused(r"would need about 1\.2 GB.*smaller size", pim.bake_image, size=8192)


def test_what_cannot_be_baked_or_contoured_is_refused():
    obj = disk(value="1")
    solve(obj)
    refused("no UV map", pim.bake_image)
    refused("flat", pim.contours_to_curves)
    obj.data.uv_layers.new()
    refused("flat", pim.bake_image, size=8)


def test_contours_on_bare_points():
    points = shapes.even_sphere(3000)
    obj = add(points)
    scene.write_result(obj, "height", scene.points(obj)[:, 2])
    pim.contours_to_curves(count=3, name="Lines")
    splines = bpy.data.objects["Lines"].data.splines
    assert all(spline.use_cyclic_u for spline in splines)
    assert sorted(s.points[0].co.z for s in splines) == pytest.approx([-0.5, 0, 0.5], abs=0.001)


@pytest.mark.parametrize("faces", [True, False])
def test_gltf_has_the_result_in_its_first_colors(tmp_path, faces):
    obj = disk(faces)
    mark(obj, "Pin", [len(obj.data.vertices) - 1], "0")
    obj.data.materials.append(bpy.data.materials.new("Own"))
    obj.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    solve(obj, show=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "disk.blend"))
    # Elsewhere, as bpy can hang on exit once the glTF exporter has run under pytest.
    blocks = "[[*each.keys()] for each in (bpy.data.objects, bpy.data.meshes, bpy.data.materials)]"
    steps = [
        f"bpy.ops.wm.open_mainfile(filepath={str(tmp_path / 'disk.blend')!r})",
        f"blocks = {blocks}",
        "bpy.ops.pim.export_gltf(filepath='//disk.glb')",
        f"print('SAME', blocks == {blocks}, bpy.context.object.select_get(), flush=True)",
        "__import__('os')._exit(0)",
    ]
    outcome = in_fresh_blender("; ".join(steps))
    assert "SAME True True" in outcome.stdout, outcome.stderr

    content = (tmp_path / "disk.glb").read_bytes()
    (size,) = struct.unpack_from("<I", content, 12)
    document = json.loads(content[20 : 20 + size])
    ((primitive,),) = [mesh["primitives"] for mesh in document["meshes"]]
    assert "COLOR_1" not in primitive["attributes"]
    accessor = document["accessors"][primitive["attributes"]["COLOR_0"]]
    start = 28 + size + document["bufferViews"][accessor["bufferView"]]["byteOffset"]
    dtype, scale = {5126: ("<f4", 1), 5123: ("<u2", 65535)}[accessor["componentType"]]
    width = int(accessor["type"][-1])
    colors = np.frombuffer(content, dtype, accessor["count"] * width, start) / scale
    expected = scene.outputs.column(obj, "u_color")[:, :3]
    found = colors.reshape(-1, width)[:, :3]
    assert np.abs(found[:, None] - expected).max(axis=2).min(axis=0).max() < 0.001
    refused("Name a .glb", pim.export_gltf, filepath=str(tmp_path / "disk.obj"))


@needs_caps
@pytest.mark.parametrize("name", ["a.glb", "a.gltf"])
def test_a_failed_gltf_export_names_the_full_disk_and_keeps_the_old_file(tmp_path, name):
    solve(disk(), show=True)
    pim.export_gltf(filepath=str(tmp_path / name))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(RuntimeError, match="the disk is full"), full_disk(10_000):
        pim.export_gltf(filepath=str(tmp_path / name))
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_gltf_keeps_the_skin_the_pose_and_the_texture(tmp_path):
    arm = characters.guard(0.04, False)
    rig, (obj,) = rigged.add(arm)
    pim.skin_weights()
    rig.pose.bones["thigh.L"].rotation_quaternion = (0.8, 0.6, 0, 0)
    rig.location = (1, 2, 3)
    obj.data.uv_layers.new()
    obj.data.materials.append(material := bpy.data.materials.new("Skin"))
    if material.node_tree is None:
        material.use_nodes = True
    nodes = material.node_tree.nodes
    texture = nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new("Freckles", 4, 4)
    material.node_tree.links.new(texture.outputs[0], nodes["Principled BSDF"].inputs[0])
    rigged.choose(obj)
    scene.write_result(obj, "u", arm.points[:, 0])
    posed = rigged.deformed([obj])
    pim.export_gltf(filepath=str(tmp_path / "arm.glb"))
    file = gltf.read(tmp_path / "arm.glb")
    assert [image["name"] for image in file.listed("images")] == ["Freckles"]
    assert {"COLOR_0", "JOINTS_0", "TEXCOORD_0"} <= next(file.primitives())["attributes"].keys()

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "arm.glb"))
    (back,) = [each for each in bpy.context.scene.objects if each.vertex_groups]
    assert set(back.vertex_groups.keys()) == set(arm.names)
    assert cKDTree(posed).query(rigged.deformed([back]))[0].max() < 1e-4
