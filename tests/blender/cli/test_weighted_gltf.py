"""The weighting tasks change the weights of a glTF file, and nothing else."""

import copy
from pathlib import Path

import bpy
import numpy as np
import pytest
import rigged
from caps import full_disk, needs_caps
from scipy.spatial import cKDTree

from point_integral import cli, scene
from point_integral.core.analysis.skinning.body import samples
from point_integral.core.files import gltf
from point_integral.scene import figures

NAMES = ["a", "b", "c"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(samples, "SAMPLES", 1500)


def character():
    """A posed and animated column, all of which follows its first bone."""
    rig, body = rigged.column()
    bpy.ops.object.parent_set(type="ARMATURE_NAME")
    scene.groups.write(body, "a", np.ones(len(body.data.vertices)))
    rig.location, rig.scale, body["health"] = (1, 2, 3), (0.5,) * 3, 7
    for frame in range(1, 4):
        rig.pose.bones["b"].rotation_quaternion = (1, 0.3 * frame, 0, 0)
        rig.pose.bones["b"].keyframe_insert("rotation_quaternion", frame=frame)
    bpy.context.scene.frame_set(1)
    return rig, body


def open_blend():
    bpy.ops.wm.open_mainfile(filepath=str(Path("out.blend").absolute()))


def run(*words):
    assert cli.main([*words, "-o", "out.glb", "-o", "out.blend"]) == 0


def assert_both_outputs_pose_alike(name="Body"):
    """Returns the weights in the .glb."""
    open_blend()
    obj = bpy.data.objects[name]
    assert not [key for key in obj.data.attributes.keys() + [*obj.keys()] if "pim" in key.lower()]
    wanted = rigged.deformed([obj])
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath="out.glb")
    found = rigged.deformed([obj := bpy.data.objects[name]])
    assert cKDTree(wanted).query(found)[0].max() < 1e-4
    return rigged.weights([obj], NAMES)


@pytest.mark.parametrize("task", ["skin-weights", "smooth-weights"])
def test_only_the_bytes_of_the_weights_change(task):
    _, body = character()
    scene.groups.write(body, "b", 9.0 * (scene.points(body)[:, 2] > 4))
    heights = scene.geometry.local_positions(body.data)[:, 2]
    scene.attributes.write(body.data, "_WIND", "FLOAT", heights)
    scene.attributes.write(body.data, "_SWAY", "FLOAT2", np.c_[heights, -heights])
    bpy.ops.object.camera_add()
    bpy.ops.export_scene.gltf(
        filepath="in.glb", export_cameras=True, export_extras=True, export_attributes=True
    )
    before = gltf.read(Path("in.glb"))
    before.document["extensions"] = {"VRM": {"meta": {"title": "unknown to Blender"}}}
    before.write(Path("in.glb"))
    run(task, "in.glb")
    after = gltf.read(Path("out.glb"))
    assert after.document == before.document and after.binary != before.binary
    for name in ("JOINTS_0", "WEIGHTS_0"):
        index = next(before.primitives())["attributes"][name]
        before.in_place(index)[:] = after.in_place(index)
    assert after.binary == before.binary
    open_blend()
    mesh = bpy.data.objects["Body"].data
    heights = scene.geometry.local_positions(mesh)[:, 2]
    assert np.allclose(scene.attributes.read(mesh, "_WIND"), heights, atol=1e-5)
    assert np.allclose(scene.attributes.read(mesh, "_SWAY")[:, 1], -heights, atol=1e-5)


def test_a_skin_gets_the_joints_that_it_lacks_and_primitives_may_share_vertices():
    character()
    bpy.ops.export_scene.gltf(filepath="in.glb")
    file = gltf.read(Path("in.glb"))
    skin, (mesh,) = file.listed("skins")[0], file.listed("meshes")
    file.append("skins", copy.deepcopy(skin))
    skin["joints"] = skin["joints"][:1]
    mesh["primitives"].append(copy.deepcopy(mesh["primitives"][0]))
    file.write(Path("in.gltf"))
    run("skin-weights", "in.gltf")
    assert assert_both_outputs_pose_alike().max(0).min() > 0.9


def test_meshes_without_a_skin_get_one_each_although_they_were_instances():
    rig, _ = character()
    rigged.choose(bpy.data.objects["Body"], rig)
    bpy.ops.pim.skin_weights()
    low = rigged.add_mesh(
        *figures.turned((0, 0, 0), np.full(9, 0.16), np.linspace(0, 0.3, 9)), "Low"
    )
    bpy.context.collection.objects.link(high := low.copy())
    low.location, high.location, high.name = (1, 2, 3.05), (1, 2, 4.15), "High"
    bpy.ops.export_scene.gltf(filepath="in.glb")
    run("transfer-weights", "in.glb", "--source", "Body")
    assert assert_both_outputs_pose_alike("Low")[:, 0].min() > 0.8
    assert assert_both_outputs_pose_alike("High")[:, 2].min() > 0.8


def test_from_a_blend_it_writes_what_is_seen(capfd):
    rig, body = character()
    rig.data.bones["c"].use_deform = False
    scene.groups.write(body, "c", np.ones(len(body.data.vertices)))
    half = rigged.add_mesh(*figures.ball((0.2, 0, 1), 0.1), "Half")
    half.parent = rig
    half.modifiers.new("Mirror", "MIRROR")
    for obj in (body, half):
        obj.shape_key_add(), obj.shape_key_add(name="smile")
    rigged.add_mesh(*figures.ball((0, 0, 0), 1), "Hidden").hide_set(True)
    bpy.ops.object.light_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    run("skin-weights", "in.blend")
    assert 'The shape keys of "Half"' in "".join(capfd.readouterr())
    file = gltf.read(Path("out.glb"))
    assert {node["name"] for node in file.listed("nodes")} == {
        *NAMES,
        "Rig",
        "Body",
        "Half",
        "Point",
    }
    assert {mesh["name"]: "weights" in mesh for mesh in file.listed("meshes")} == {
        "Body": True,
        "Half": False,
    }
    assert not assert_both_outputs_pose_alike()[:, 2].any()
    assert np.ptp(rigged.deformed([bpy.data.objects["Half"]])[:, 0]) == pytest.approx(0.3, rel=0.02)
    open_blend()
    assert "c" in bpy.data.objects["Body"].vertex_groups and len(bpy.data.meshes) == 3
    assert [m.show_viewport for m in bpy.data.objects["Half"].modifiers] == [True, True]


def test_a_hidden_armature_still_becomes_the_skin():
    rig, _ = character()
    rigged.add_mesh(*figures.turned((1, 2, 3), np.full(9, 0.16), np.linspace(0, 0.3, 9)))
    rig.hide_set(True)
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()))
    run("transfer-weights", "in.blend", "--source", "Body")
    nodes = gltf.read(Path("out.glb")).listed("nodes")
    assert ["skin" in node for node in nodes if "mesh" in node] == [True, True]


@needs_caps
@pytest.mark.parametrize(
    "output, compress", [("old.glb", False), ("old.blend", False), ("old.blend", True)]
)
def test_a_full_disk_is_named_and_the_old_file_stays(output, compress, capsys):
    character()
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("in.blend").absolute()), compress=compress)
    Path(output).write_text("old")
    with full_disk(Path("in.blend").stat().st_size - 1000 if compress else 20_000):
        assert cli.main(["skin-weights", "in.blend", "-o", output, "--overwrite"]) == 1
    assert "the disk is full" in "".join(capsys.readouterr()) and Path(output).read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["in.blend", output]
