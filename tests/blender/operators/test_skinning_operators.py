from dataclasses import replace

import bpy
import characters
import manual
import numpy as np
import pytest
import rigged
from mathutils import Euler, Matrix
from objects import pim, select
from scipy.spatial import cKDTree

from point_integral import cli, scene
from point_integral.core.analysis.skinning.body import samples
from point_integral.scene import figures
from point_integral.scene.data import session

GUARD, NUDE = characters.guard(0.04), characters.guard(0.04, dressed=False)
NAMES = GUARD.names


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(samples, "SAMPLES", 2500)


def sound(meshes, names=NAMES, most=4):
    weights = rigged.weights(meshes, names)
    assert np.abs(weights.sum(1) - 1).max() < 1e-5 and (weights > 0).sum(1).max() <= most
    return weights


def bend(rig):
    for name in ("spine", "arm.L", "shin.R", "head"):
        rig.pose.bones[name].rotation_quaternion = Euler((0.6, 0, 0.3)).to_quaternion()


def test_it_binds_at_rest_whatever_the_pose_and_the_transforms():
    rig, meshes = rigged.add(GUARD)
    pim.skin_weights()
    plain = sound(meshes)
    assert characters.posed_error(GUARD, plain) < 0.35 and not session.warnings
    bend(rig)
    wanted = rigged.deformed(meshes)

    bpy.ops.wm.read_homefile(use_empty=True)
    rig, meshes = rigged.add(GUARD)
    rig.matrix_world = world = Matrix.LocRotScale((5, 2, 1), Euler((1, 2, 3)), (0.01,) * 3)
    for obj, scale in zip(meshes, [(-1, 2, 3), (1, 1, 1), (9, 9, 9)]):
        own = Matrix.LocRotScale((1, 0, 2), Euler((0.5, 0, 1)), scale)
        obj.data.transform(own.inverted())
        obj.matrix_world = world @ own
    gear = meshes[2]  # hangs from a bone, as an imported helmet does
    gear.parent, gear.parent_type, gear.parent_bone = rig, "BONE", "head"
    gear.matrix_parent_inverse = (
        world @ rig.data.bones["head"].matrix_local @ Matrix.Translation((0, 0.2, 0))
    ).inverted()
    meshes[0].modifiers.new("Mine", "ARMATURE").object = rig
    scene.groups.write(meshes[0], "mask", mask := np.arange(len(meshes[0].data.vertices)) % 2)
    scene.groups.write(meshes[0], "head", mask)
    bend(rig)
    pim.skin_weights()
    sound(meshes)
    back = scene.geometry.to_local(rig, rigged.deformed(meshes))
    assert np.abs(back - wanted).mean() < 0.002 and np.abs(back - wanted).max() < 0.06
    assert all(obj.parent == rig and len(obj.modifiers) == 1 for obj in meshes)
    assert (scene.groups.read(meshes[0], "mask") == mask).all()
    assert rig.data.pose_position == "POSE"


def test_a_whole_rig_from_gltf_with_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole = characters.whole_rig(GUARD)
    rig, meshes = rigged.add(whole)
    bpy.ops.object.parent_set(type="ARMATURE_NAME")
    for obj in meshes:
        scene.groups.write(obj, "root", np.ones(len(obj.data.vertices)))
    bpy.ops.export_scene.gltf(filepath="in.glb")
    assert cli.main(["skin-weights", "in.glb", "--max-influences", "3", "-o", "out.glb"]) == 0
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath="out.glb")
    meshes = [bpy.data.objects[f"Piece {number}"] for number in range(3)]
    weights = sound(meshes, whole.names, 3)
    assert not weights[:, len(NAMES) :].any()
    weights = weights[cKDTree(rigged.deformed(meshes)).query(whole.points)[1]]
    assert characters.posed_error(whole, weights) < 0.4
    assert cli.main(["skin-weights", "in.glb", "--armature", "Other"]) == 1
    objects = ["--source", "Piece 0", "--object", "Piece 1", "--select", "z < -0.2"]
    assert cli.main(["transfer-weights", "in.glb", *objects, "-o", "a.blend"]) == 0


def test_a_generated_rigify_rig():
    import addon_utils  # bpy puts it on the path

    addon_utils.enable("rigify", default_set=True)
    try:
        bpy.ops.object.armature_basic_human_metarig_add()
        limbs = [
            figures.Limb(bone.name, "", bone.head_local[:], bone.tail_local[:], (radius, radius))
            for bone in bpy.context.object.data.bones
            if not bone.name.startswith(("heel", "breast", "pelvis"))
            for radius in [0.1 if bone.name.startswith("spine") else 0.045]
        ]
        bpy.ops.pose.rigify_generate()
        rig = bpy.data.objects["rig"]
        body = rigged.add_mesh(
            *figures.contour(lambda p: figures.flesh(limbs, p), (1, 0.3, 2.2), 0.03)
        )
        rigged.choose(body, rig)
        pim.skin_weights()
        names = [bone.name for bone in rig.data.bones if bone.use_deform]
        assert sorted(body.vertex_groups.keys()) == sorted(names)
        weights = sound([body], names)
        assert all(weights[:, i].max() > 0.5 for i, name in enumerate(names) if "arm" in name)
        before = rigged.deformed([body])
        rig.pose.bones["foot_ik.L"].location.z = 0.3
        moved = np.linalg.norm(rigged.deformed([body]) - before, axis=1)
        low, left = before[:, 2] < 0.07, before[:, 0] > 0
        assert moved[low & left].min() > 0.25 and moved[(before[:, 2] < 0.7) & ~left].max() < 1e-5
    finally:
        addon_utils.disable("rigify", default_set=True)


def test_locked_groups_stay_and_the_rest_fill_up():
    _, meshes = rigged.add(GUARD)
    painted = np.clip(NUDE.points[:, 2] * 2 - 1, 0, 1)
    scene.groups.write(meshes[0], "head", painted)
    meshes[0].vertex_groups["head"].lock_weight = True
    pim.skin_weights()
    weights = rigged.weights(meshes, NAMES)
    head = weights[:, NAMES.index("head")]
    assert np.abs(weights.sum(1) - 1).max() < 1.1e-3 and (weights > 0).sum(1).max() == 4
    assert np.allclose(head[: len(painted)], painted, atol=1e-6)
    assert head[(GUARD.pieces == 2) & (GUARD.points[:, 2] > 0.8)].min() == 1


def test_selected_bones_share_what_the_others_leave():
    rig, (body,) = rigged.add(NUDE)
    pair = [NAMES.index("arm.L"), NAMES.index("forearm.L")]
    old = NUDE.weights * np.where(NUDE.points[:, 2:] < 0, 0.9, 1)  # Bone Heat's sums are like this
    old[:, pair] = old[:, pair[::-1]]
    rigged.paint(body, NAMES, old)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="DESELECT")
    with pytest.raises(RuntimeError, match="No deform bone is selected"):
        pim.skin_weights(selected_bones=True)
    bpy.ops.object.select_pattern(pattern="*arm.L")
    pim.skin_weights(selected_bones=True)
    new = rigged.weights([body], NAMES)
    assert np.allclose(np.delete(new - old, pair, axis=1), 0, atol=1e-6)
    assert np.allclose(new.sum(1), old.sum(1), atol=1.1e-3)
    assert np.abs(new - NUDE.weights).max() < 0.25


def test_selected_vertices_join_the_rest_smoothly():
    rig, (body,) = rigged.add(NUDE)
    old = np.eye(len(NAMES))[np.full(len(NUDE.points), NAMES.index("hips"))]
    rigged.paint(body, NAMES, old)
    chosen = (NUDE.points[:, 2] < -0.45) & (NUDE.points[:, 0] > 0)
    select(body, chosen)
    rigged.choose(rig, body)
    bpy.ops.object.mode_set(mode="EDIT")
    pim.skin_weights(selected_vertices=True)
    assert body.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    new = sound([body])
    assert (new[~chosen] == old[~chosen]).all()
    assert not new[chosen & (NUDE.points[:, 2] < -0.7), NAMES.index("hips")].any()
    assert np.abs(new[NUDE.faces[:, 0]] - new[NUDE.faces[:, 1]]).max() < 0.7


@pytest.mark.parametrize("twins", [True, False])
def test_x_mirror_makes_the_sides_agree(twins):
    lopsided = replace(NUDE, heads=NUDE.heads.copy(), tails=NUDE.tails.copy())
    lopsided.heads[NAMES.index("shin.L"), 2] = lopsided.tails[NAMES.index("thigh.L"), 2] = -0.8
    points = NUDE.points + (not twins) * np.random.default_rng(0).normal(0, 1e-3, NUDE.points.shape)
    _, meshes = rigged.add(replace(lopsided, points=points))
    other = cKDTree(NUDE.points).query(NUDE.points * [-1, 1, 1])[1]
    flipped = [NAMES.index(bpy.utils.flip_name(name)) for name in NAMES]
    pim.skin_weights(x_mirror=True)
    weights = sound(meshes)
    difference = np.abs(weights - weights[other][:, flipped]).max(1)
    assert np.quantile(difference, 0.99) < (0.01 if twins else 0.08) and not session.warnings


def test_half_a_mesh_under_a_mirror_modifier_gets_the_whole_one_s_weights():
    half = replace(NUDE, pieces=1 * (NUDE.points[:, 0] < -0.001))
    rig, (left, _) = rigged.add(half)
    left.modifiers.new("Mirror", "MIRROR")
    rigged.choose(left, rig)
    pim.skin_weights()
    assert [modifier.type for modifier in left.modifiers] == ["MIRROR", "ARMATURE"]
    weights, near = sound([left]), half.points[half.pieces == 0, 0] < 0.03
    assert weights[near, NAMES.index("thigh.R")].max() > 0.05
    assert np.abs(weights - NUDE.weights[half.pieces == 0]).sum(1).mean() < 0.4


def test_softness_and_a_painted_hard_patch():
    _, (body,) = rigged.add(NUDE)
    knee = np.abs(NUDE.points[:, 2] + 0.66) < 0.1
    scene.groups.write(body, "pads", 1.0 * knee)
    blended = []
    for softness in (0.5, 2):
        pim.skin_weights(softness=softness, rigid_group="pads", max_influences=2)
        weights = sound([body], most=2)
        blended.append((weights[~knee].max(1) < 0.9).sum())
        assert np.ptp(weights[knee & (NUDE.points[:, 0] > 0)], axis=0).max() < 1e-5
        assert not weights[knee & (NUDE.points[:, 0] > 0), NAMES.index("shin.R")].any()
    assert blended[1] > 1.3 * blended[0]  # this coarse, neither blend can be narrow


def test_bones_that_miss_the_mesh_are_reported():
    rig, meshes = rigged.add(NUDE)
    rig.location.y = 1
    pim.skin_weights()
    sound(meshes)
    assert "no bone inside" in session.warnings[0]


def test_twins_that_share_a_mesh_get_their_own_weights():
    rig = rigged.add_rig(NUDE)
    left = rigged.add_mesh(*figures.ball((0, 0, -1), 0.1))
    right = bpy.data.objects.new("Right", left.data)
    bpy.context.collection.objects.link(right)
    left.location.x, right.location.x = 0.16, -0.16
    rigged.choose(left, right, rig)
    pim.skin_weights()
    assert [NAMES[sound([obj]).sum(0).argmax()] for obj in (left, right)] == ["shin.L", "shin.R"]


@pytest.mark.parametrize("fault", ["deform", "scale", "child", "locked", "vertex is", "group"])
def test_a_refusal_changes_nothing(fault):
    rig, (body,) = rigged.add(NUDE)
    for bone in rig.data.bones:
        bone.use_deform = fault != "deform"
        body.vertex_groups.new(name=bone.name).lock_weight = fault == "locked"
    body.scale.x, rig.parent = fault != "scale", body if fault == "child" else None
    with pytest.raises(RuntimeError, match=fault):
        pim.skin_weights(
            selected_vertices=fault == "vertex is", rigid_group="none" * (fault == "group")
        )
    assert not body.modifiers and not body.parent and not rigged.weights([body], NAMES).any()


def weighted_body():
    rig, (body, skirt, _) = rigged.add(GUARD)
    rigged.paint(body, NAMES, NUDE.weights)
    body.modifiers.new("Armature", "ARMATURE").object = rig
    return rig, body, skirt


def test_a_skirt_stretches_far_less_than_with_data_transfer():
    rig, body, skirt = weighted_body()
    scene.groups.write(body, "mask", np.ones(len(NUDE.points)))
    rigged.choose(skirt, body)
    pim.transfer_weights(select_filled=True)
    sound([skirt])
    assert skirt.parent == rig and "mask" not in skirt.vertex_groups
    rest, filled = rigged.deformed([skirt]), scene.geometry.selection(skirt)
    assert filled.any() and not filled[rest[:, 2] > 0].any()
    for name, angle in (("thigh.L", -0.6), ("thigh.R", 0.6)):
        rig.pose.bones[name].rotation_quaternion = Euler((angle, 0, 0)).to_quaternion()
    faces = scene.geometry.triangles(skirt.data)
    ours = rigged.stretch(faces, rest, rigged.deformed([skirt]))
    rigged.data_transfer(body, skirt)
    assert 0.1 < ours < rigged.stretch(faces, rest, rigged.deformed([skirt])) / 2


@pytest.mark.parametrize("faces", [True, False])
def test_points_on_the_source_get_its_interpolated_weights(faces):
    _, body, _ = weighted_body()
    middles = NUDE.points[NUDE.faces].mean(1)
    target = rigged.add_mesh(NUDE.points, NUDE.faces) if faces else rigged.add_mesh(middles, [])
    rigged.choose(target, body)
    pim.transfer_weights(max_influences=12)
    wanted = NUDE.weights if faces else NUDE.weights[NUDE.faces].mean(1)
    assert np.quantile(np.abs(sound([target], most=12) - wanted).max(1), 0.995) < 1e-3


def test_without_an_armature_any_groups_are_copied_as_they_are():
    source = rigged.add_mesh(*figures.ball((0, 0, 0), 1, around=64))
    target = rigged.add_mesh(*figures.ball((0, 0, 0), 1.02, around=48))
    scene.groups.write(source, "mask", np.clip(scene.points(source)[:, 2], 0, 1) / 2)
    rigged.choose(target, source)
    pim.transfer_weights()
    wanted = np.clip(scene.points(target)[:, 2] / 1.02, 0, 1) / 2
    assert np.abs(scene.groups.read(target, "mask") - wanted).max() < 0.03 and not target.modifiers
    target.location.x = 5
    with pytest.raises(RuntimeError, match="No part of the mesh lies near"):
        pim.transfer_weights()


def test_the_example_takes_its_pose_and_the_page_holds():
    pim.add_example(shape="CHARACTER")
    meshes = [obj for obj in bpy.context.selected_objects if obj.type == "MESH"]
    before = rigged.deformed(meshes)
    pim.skin_weights()
    assert np.abs(rigged.deformed(meshes) - before).max() > 0.4 and not session.warnings
    manual.run_examples("skinning.md")
    for operator in (pim.skin_weights, pim.transfer_weights):
        for name in operator.get_rna_type().properties.keys()[1:]:
            assert f"`{name}`" in manual.page("skinning.md")


@pytest.mark.parametrize("name", ["position", "id", ".select_vert"])
def test_a_locked_group_may_have_a_name_of_blender_s_own(name):
    names = [name if each == "head" else each for each in NAMES]
    _, (body,) = rigged.add(replace(NUDE, names=names))
    body.vertex_groups.new(name=name).add([0, 1], 0.25, "REPLACE")
    body.vertex_groups[name].lock_weight, meshes = True, len(bpy.data.meshes)
    pim.skin_weights()
    assert sound([body], names)[:, names.index(name)].sum() == 0.5
    assert len(bpy.data.meshes) == meshes and name in body.vertex_groups
