"""Which bones of a whole rig get weight, and machines whose parts must not bend."""

from dataclasses import replace

import characters
import numpy as np
import pytest

from point_integral.core.analysis.skinning import machines, skeleton, weights
from point_integral.core.analysis.skinning.body import samples, shell
from point_integral.core.analysis.skinning.existing import Existing
from point_integral.scene import figures
from point_integral.scene.figures import Limb

NUDE = characters.guard(0.04, dressed=False)


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(samples, "SAMPLES", 2500)


def bound(points, faces, bones, **settings):
    """bones: (name, head, tail, parent's name). Gives each name's weights, and the findings."""
    names, heads, tails, parents = zip(*bones)
    rig = skeleton.as_skeleton(heads, tails, [names.index(p) if p else -1 for p in parents], names)
    nothing = Existing.nothing(len(points), len(names))
    done = weights.bind(
        shell.as_shell(points, faces), rig, weights.Settings(**settings), nothing, lambda *_: None
    )
    return dict(zip(names, done.weights.toarray().T)), [finding.key for finding in done.findings]


def flesh(*limbs, cell=0.02, reach=(0.5, 0.3, 1.2)):
    parts = [Limb("", "", head, tail, (radius, radius)) for head, tail, radius in limbs]
    return figures.contour(lambda at: np.min([p.distance(at) for p in parts], axis=0), reach, cell)


HIP, KNEE, ANKLE, BALL, TIP = (0, 0, 1), (0, 0, 0.5), (0, 0, 0), (0.2, 0, 0), (0.3, 0, 0)
LEG = flesh((HIP, ANKLE, 0.06), (ANKLE, TIP, 0.05))
BONES = [
    ("thigh", HIP, KNEE, ""),
    ("shin", KNEE, ANKLE, "thigh"),
    ("foot", ANKLE, BALL, "shin"),
    ("toe", BALL, TIP, "foot"),
]


@pytest.mark.parametrize(
    "controls",
    [
        [("左足ＩＫ親", (0.01, 0, 0), TIP, "thigh")],
        [("IKFoot", (0.01, 0, 0), TIP, "thigh")],
        [("Bone.007", ANKLE, TIP, "")],
        [
            ("FootCtrl", (0, 0, -0.05), (-0.2, 0, -0.05), "thigh"),
            ("HeelRoll", (0, 0, -0.02), (0.3, 0, -0.02), "FootCtrl"),
            ("FootIK", (0.3, 0, -0.02), (0.3, 0, 0.1), "HeelRoll"),
        ],
    ],
    ids=["full width", "capitals", "nameless, on a joint", "between controls"],
)
def test_controls_get_none_of_a_foot(controls):
    found, _ = bound(*LEG, BONES + controls)
    assert not any(found[name].any() for name, *_ in controls) and found["foot"].max() > 0.9


def test_a_foot_that_hangs_from_its_control_keeps_its_skin():
    bones = [*BONES[:2], ("foot_ik", ANKLE, (-0.2, 0, 0), ""), ("foot", ANKLE, TIP, "foot_ik")]
    bones.append(("hips", (0, 0, 1.05), HIP, "thigh"))
    assert bound(*LEG, bones)[0]["foot"][LEG[0][:, 0] > 0.12].min() > 0.9


@pytest.mark.parametrize("axis", [(0, 0, -1), (0, 1, 0)], ids=["along the leg", "across it"])
def test_a_foot_without_a_toe_bone_keeps_its_skin(axis):
    joints = [("hips", (0, 0, 1), ""), ("thigh", (0, 0, 0.7), "hips")]
    joints += [("shin", (0, 0, 0.35), "thigh"), ("foot", ANKLE, "shin")]
    lengths = 0.3, 0.35, 0.35, 0.35
    bones = [(n, h, h + np.multiply(axis, size), p) for (n, h, p), size in zip(joints, lengths)]
    assert bound(*LEG, bones)[0]["foot"][LEG[0][:, 0] > 0.12].min() > 0.9


def chain(heights, names="abcd"):
    places = np.outer(heights, [0, 0, 1])
    return list(zip(names, places, places[1:], ["", *names]))


def test_the_short_tip_of_a_stout_tail_is_no_end_bone():
    body = figures.turned(
        (0, 0, 0), np.r_[0, np.full(41, 0.5), 0], np.r_[0, np.linspace(0, 1, 41), 1]
    )
    assert bound(*body, chain([0.1, 0.7, 0.85, 1]))[0]["c"].max() > 0.15


def test_an_exporter_s_end_bones_get_nothing_although_they_start_inside():
    body = flesh(((0, 0, 0), (0, 0, 1), 0.06))
    found, _ = bound(*body, chain([0, 0.5, 0.9, 1.3, 1.7], ["a", "b", "b_end", "b_end_end"]))
    assert not found["b_end"].any() and not found["b_end_end"].any()
    assert bound(*body, chain([0, 0.4, 0.7, 1], ["a", "b", "TailEnd"]))[0]["TailEnd"].max() > 0.9


def test_the_two_sides_agree_on_their_end_bones():
    """Their ends start on either side of where a bone begins to count as one."""
    body = flesh(((-0.42, 0, 0), (0.38, 0, 0), 0.1), reach=(0.6, 0.2, 0.2), cell=0.015)
    bones = [("spine", (0, 0, -0.05), (0, 0, 0.05), "")]
    for side, x in (("L", 1), ("R", -1)):
        bones.append((f"arm.{side}", (0.05 * x, 0, 0), (0.46 * x, 0, 0), "spine"))
        bones.append((f"tip.{side}", (0.46 * x, 0, 0), (0.6 * x, 0, 0), f"arm.{side}"))
    found, _ = bound(*body, bones)
    assert found["tip.L"].any() == found["tip.R"].any()


def test_a_root_inside_the_body_keeps_its_skin_but_one_under_a_robe_gets_none():
    ball = figures.ball((0, 0, 0), 1)
    places = np.outer([-0.8, 0, 0.5], [0, 0, 1])
    bones = [
        (n, h, h + [0.5, 0, 0], p) for n, h, p in zip(["Root", "b", "c"], places, ["", "Root", "b"])
    ]
    assert bound(*ball, bones)[0]["Root"].max() > 0.9
    robe = figures.turned(
        (0, 0, 0), np.r_[0, np.linspace(0.4, 0.2, 41), 0], np.r_[0, np.linspace(0, 1.6, 41), 1.6]
    )
    bones = [("base", (0, 0, 0.02), (0, 0, 0.9), ""), ("hips", (0, 0, 0.9), (0, 0, 1.5), "base")]
    for x in (0.1, -0.1):
        bones.append((f"leg{x}", (x, 0, 0.9), (x, 0, 0.1), "hips"))
        bones.append((f"foot{x}", (x, 0, 0.1), (x, -0.2, 0.05), f"leg{x}"))
    assert not bound(*robe, bones)[0]["base"].any()


@pytest.mark.parametrize("left, right", [(1, -1), (100, 100)], ids=["backwards", "too long"])
def test_imported_bones_are_laid_along_their_limbs(left, right):
    steps = (NUDE.tails - NUDE.heads) * np.where(NUDE.heads[:, :1] < -0.01, right, left)
    rig = replace(NUDE, tails=NUDE.heads + steps)
    parents = [rig.names[parent] if parent >= 0 else "" for parent in rig.parents]
    found, _ = bound(rig.points, rig.faces, list(zip(rig.names, rig.heads, rig.tails, parents)))
    assert characters.posed_error(NUDE, np.transpose([*found.values()])) < 0.45


def stack(count=3):
    """Cans that stand on each other, and so share their rims and lids."""
    radii, heights = np.r_[0, np.full(9, 0.3), 0], np.r_[0, np.linspace(0, 1, 9), 1]
    points, quads = figures.joined(
        [figures.turned((0, 0, k), radii, heights) for k in range(count)]
    )
    return points, quads, np.arange(count).repeat(len(points) // count)


@pytest.mark.parametrize("split", [False, True], ids=["whole", "every face apart"])
def test_each_part_of_a_machine_goes_to_one_bone_although_they_touch(split):
    points, quads, owner = stack()
    if split:
        points, owner = points[quads.ravel()], owner[quads.ravel()]
        quads = np.arange(quads.size).reshape(-1, 4)
    found, said = bound(points, quads, chain([0, 1, 2, 3]), mechanical=True)
    assert np.allclose(np.transpose([*found.values()]), np.eye(3)[owner]) and not said


def test_loose_parts_close_seams():
    soup = characters.soup(characters.guard(0.04))
    parts = machines.loose_parts(shell.as_shell(soup.points, soup.faces))
    assert np.mean(parts[soup.pieces == 0] == parts[0]) > 0.99


def test_mechanical_is_offered_for_a_machine_and_not_for_a_dressed_character():
    points, quads, owner = stack()
    points[:, 2] = owner + 0.5 + 1.5 * (points[:, 2] - owner - 0.5)  # each wraps its joints
    points[:, :2] *= 1 + 0.1 * owner[:, None]
    assert bound(points, quads, chain([0, 1, 2, 3]))[1] == ["machine"]
    guard = characters.guard(0.04)
    parents = [guard.names[parent] if parent >= 0 else "" for parent in guard.parents]
    bones = list(zip(guard.names, guard.heads, guard.tails, parents))
    assert bound(guard.points, guard.faces, bones)[1] == []


def test_a_housing_goes_to_the_bone_within_it_although_the_next_is_nearer_to_most_of_it():
    points, quads, owner = stack()
    points[:, 2] = np.r_[0, 0.9, 2.1][owner] + (points[:, 2] - owner) * np.r_[0.8, 1.1, 2][owner]
    found, _ = bound(points, quads, chain([0, 1, 1.3, 4.1]), mechanical=True)
    assert np.allclose(np.transpose([*found.values()]), np.eye(3)[owner])
