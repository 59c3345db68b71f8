"""Constraints, B-Bones, mirrors and shared meshes under Skin Weights; and Smooth Weights."""

from dataclasses import replace

import bpy
import characters
import numpy as np
import pytest
import rigged
from objects import pim, select
from scipy.special import ndtr

from point_integral import scene
from point_integral.core.analysis.skinning.body import samples
from point_integral.scene import figures
from point_integral.scene.data import session

NAMES = ["a", "b", "c"]


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(samples, "SAMPLES", 2000)


def empty(name="Empty"):
    obj = bpy.data.objects.new(name, None)
    bpy.context.collection.objects.link(obj)
    return obj


@pytest.mark.parametrize("through", ["an Armature constraint", "an empty on a bone"])
def test_a_pose_does_not_reach_the_weights(through):
    rig, body = rigged.column()
    pim.skin_weights()
    wanted, body.parent = rigged.weights([body], NAMES), None
    if through == "an empty on a bone":
        body.constraints.new("COPY_LOCATION").target = leader = empty()
        leader.parent, leader.parent_type, leader.parent_bone = rig, "BONE", "a"
        leader.location.y = -1
    else:
        target = body.constraints.new("ARMATURE").targets.new()
        target.target, target.subtarget = rig, "a"
    rig.pose.bones["a"].location.y = 1
    pim.skin_weights()
    assert np.abs(rigged.weights([body], NAMES) - wanted).max() < 0.02
    assert ("moves twice" in " ".join(session.warnings)) == ("constraint" in through)


@pytest.mark.parametrize("kind", ["OBJECT", "BONE"])
def test_a_mesh_with_a_parent_and_a_constraint_stays_where_it_is(kind):
    rig, body = rigged.column()
    body.parent, copy = rig.copy(), body.constraints.new("COPY_LOCATION")
    bpy.context.collection.objects.link(body.parent)
    body.parent_type, body.parent_bone, body.parent.location.x = kind, "a", 0.1
    copy.target, copy.use_offset = empty(), True
    copy.target.location.z = 0.5
    rigged.choose(body, rig)
    before = scene.points(body)
    pim.skin_weights()
    assert (
        body.parent == rig and copy.enabled and np.allclose(scene.points(body), before, atol=1e-5)
    )


def test_a_b_bone_that_is_curved_at_rest_holds_the_skin_along_its_curve():
    rig, body = rigged.column()
    bpy.ops.object.mode_set(mode="EDIT")
    bone = rig.data.edit_bones.new("handle")
    bone.head, bone.tail, bone.parent = (0, 0, 0.5), (0, 0, 2.5), rig.data.edit_bones["a"]
    bone.bbone_segments, bone.bbone_curveinx, bone.bbone_curveoutx = 16, 1.6, 1.6
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.pose.bones["handle"].bbone_curveinx = -3  # a pose, which must not count
    handle = rigged.add_mesh(*figures.ball((1.2, 0, 1.5), 0.2))
    rigged.choose(body, handle, rig)
    pim.skin_weights()
    assert scene.groups.read(handle, "handle").min() > 0.99
    assert scene.groups.read(body, "handle")[abs(scene.points(body)[:, 2] - 1.5) < 0.3].max() < 0.1


@pytest.mark.parametrize(
    "fault, says",
    [
        ("", ""),
        ("names", "such as Arm.L and Arm.R"),
        ("groups", "Turn on Vertex Groups"),
        ("order", "Move its Mirror modifier above"),
    ],
)
def test_a_mirrored_side_that_will_follow_wrong_bones_is_reported(fault, says):
    nude = characters.guard(0.04, dressed=False)
    sides = {"L": "Left", "R": "Right"} if fault == "names" else {}
    names = [f"mixamorig:{sides[n[-1]]}{n[:-2]}" if n[-1] in sides else n for n in nude.names]
    rig, (left, _) = rigged.add(replace(nude, names=names, pieces=1 * (nude.points[:, 0] < -0.001)))
    if fault == "order":
        left.modifiers.new("Armature", "ARMATURE")
    left.modifiers.new("Mirror", "MIRROR").use_mirror_vertex_groups = fault != "groups"
    rigged.choose(left, rig)
    pim.skin_weights()
    assert [says in warning for warning in session.warnings] == [True] * bool(fault)


def test_shared_data_is_reported_for_any_of_the_meshes():
    rig, body = rigged.column()
    second = rigged.add_mesh(*figures.ball((0, 0, 3), 0.2), "Second")
    bpy.context.collection.objects.link(second.copy())
    rigged.choose(body, second, rig)
    pim.skin_weights()
    assert any('"Second" shares its data' in warning for warning in session.warnings)


def test_edit_mode_leaves_a_selected_mesh_alone_that_is_not_in_it():
    rig, body = rigged.column()
    second = rigged.add_mesh(*figures.ball((0, 0, 3), 0.2))
    rigged.choose(rig, body)
    bpy.ops.object.mode_set(mode="EDIT")
    second.select_set(True)
    pim.skin_weights()
    assert body.parent == rig and not second.vertex_groups and not second.parent


def hard_column(radius=0.3):
    rig, body = rigged.column(radius)
    z = scene.points(body)[:, 2]
    rigged.paint(body, NAMES, np.eye(3)[z.astype(int).clip(0, 2)])
    body.modifiers.new("Armature", "ARMATURE").object = rig
    rigged.choose(body)
    return body, z, z[z < 1].max() / 2 + 0.5


@pytest.mark.parametrize("radius, distance", [(0.3, 0.2), (0.2, 0), (0.3, 0)])
def test_smooth_weights_blurs_a_step_as_a_gaussian_that_suits_the_limb(radius, distance):
    body, z, step = hard_column(radius)
    pim.smooth_weights(distance=distance)
    found = rigged.weights([body], NAMES)
    assert np.abs(found.sum(1) - 1).max() < 1e-5
    assert np.abs(found[:, 0] - ndtr((step - z) / (distance or radius / 2))).max() < 0.08


def test_smooth_weights_keeps_to_the_mask_the_locks_and_the_limit():
    body, z, _ = hard_column()
    scene.groups.write(body, "mask", z / 3)
    old = rigged.weights([body], [*NAMES, "mask"])
    select(body, chosen := z > 0.5)
    pim.smooth_weights(distance=1, max_influences=2, selected_vertices=True)
    new = rigged.weights([body], [*NAMES, "mask"])
    assert (new[~chosen] == old[~chosen]).all() and (new[:, 3] == old[:, 3]).all()
    assert (new[:, :3] > 0).sum(1).max() == 2 and np.allclose(new[:, :3].sum(1), 1, atol=1e-5)
    assert np.abs(np.diff(new[np.argsort(z), 0])).max() < 0.2
    body.vertex_groups["c"].lock_weight = True
    pim.smooth_weights(distance=0.5)
    last = rigged.weights([body], NAMES)
    assert (last[:, 2] == new[:, 2]).all() and np.allclose(last.sum(1), 1, atol=1.1e-3)


def test_a_tiny_distance_changes_next_to_nothing_and_no_weights_are_refused():
    body, _, _ = hard_column()
    old = rigged.weights([body], NAMES)
    pim.smooth_weights(distance=1e-4)
    assert np.abs(rigged.weights([body], NAMES) - old).max() < 1e-3
    rigged.paint(body, NAMES, 0 * old)
    with pytest.raises(RuntimeError, match="has any weight"):
        pim.smooth_weights()


def test_smooth_in_weight_paint_takes_all_the_bones_together_within_the_mask():
    body, z, step = hard_column()
    old = rigged.weights([body], NAMES)
    select(body, chosen := z < 1.8)
    rigged.choose(rig := body.modifiers[0].object, body)
    bpy.ops.object.mode_set(mode="WEIGHT_PAINT")
    pim.smooth_attribute(attribute="b", in_place=True, within="SELECTION")
    new = rigged.weights([body], NAMES)
    assert (body.mode, rig.mode) == ("WEIGHT_PAINT", "POSE") and (
        new[~chosen] == old[~chosen]
    ).all()
    assert np.abs(new.sum(1) - 1).max() < 1e-5
    assert np.abs(new[:, 0] - ndtr((step - z) / 0.15)).max() < 0.08


@pytest.mark.parametrize("locked", [False, True])
def test_fill_in_in_weight_paint_keeps_the_sums(locked):
    """A stray dab of "c" goes, and the bone around it takes its place; a locked one cannot."""
    body, z, _ = hard_column()
    wanted, dab = rigged.weights([body], NAMES), abs(z - 0.5) < 0.11
    wanted[dab] = (0.25, 0.75, 0) if locked else (1, 0, 0)
    stray = np.where(dab[:, None], (0.25, 0, 0.75) if locked else (0, 0, 1), wanted)
    rigged.paint(body, NAMES, stray)
    body.vertex_groups["a"].lock_weight = locked
    select(body, dab)
    bpy.ops.object.mode_set(mode="WEIGHT_PAINT")
    pim.fill_in(attribute="c", in_place=True, within="SELECTION", source="AROUND")
    assert np.abs(rigged.weights([body], NAMES) - wanted).max() < 1e-4


def test_both_tools_read_the_shape_keys_that_are_seen_but_not_those_of_a_pose():
    rig, body = rigged.column()
    points, faces = scene.points(body), scene.geometry.triangles(body.data)
    pim.skin_weights()
    wanted = rigged.weights([body], NAMES)
    scene.attributes.write(body.data, "position", "FLOAT_VECTOR", points * [1, 1, 2])
    body.shape_key_add()
    for name, places in (("short", points), ("corrective", points * [1, 1, 2] + [0, 0, 1])):
        key = body.shape_key_add(name=name, from_mix=False)
        key.data.foreach_set("co", places.ravel())
        key.value = 1
    driver = key.driver_add("value").driver
    driver.type, variable = "SUM", driver.variables.new()
    variable.type, (target, *_) = "TRANSFORMS", variable.targets
    target.id, target.bone_target, target.transform_type = rig, "a", "LOC_Z"
    rig.pose.bones["a"].location.y = 1
    pim.skin_weights()
    assert np.abs(rigged.weights([body], NAMES) - wanted).max() < 0.02
    sleeve = rigged.add_mesh(points, faces)
    rigged.choose(sleeve, body)
    pim.transfer_weights()
    assert np.abs(rigged.weights([sleeve], NAMES) - wanted).max() < 0.02
