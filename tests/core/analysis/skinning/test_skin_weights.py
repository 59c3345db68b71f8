from dataclasses import replace
from functools import cache

import characters
import numpy as np
import pytest
import real
from scipy.spatial import cKDTree

from point_integral import core
from point_integral.core.analysis.skinning.body import samples
from point_integral.core.mesh.closest import on_triangles
from point_integral.scene import figures


@pytest.fixture(autouse=True)
def few_samples(monkeypatch):
    monkeypatch.setattr(samples, "SAMPLES", 4000)


def solve(character, **options):
    c = character
    options = {"faces": c.faces, "parents": c.parents, **options}
    weights = core.skin_weights(c.points, c.heads, c.tails, **options)
    assert weights.min() >= 0 and np.allclose(weights.sum(1), 1)
    assert (weights > 0).sum(1).max() <= options.get("max_influences", 4)
    return weights


GUARD = characters.guard(0.03)


@cache
def guard_weights():
    return solve(GUARD)


def tube(radius=0.1):
    points, quads = figures.turned((0, 0, 0), np.full(161, radius), np.linspace(-1, 1, 161))
    return points, [(0, 0, -1), (0, 0, 0)], [(0, 0, 0), (0, 0, 1)], quads


def test_the_blend_along_a_tube_is_as_wide_as_the_equation_says():
    points, heads, tails, quads = tube()
    z = points[:, 2]
    weights = core.skin_weights(points, heads, tails, faces=quads, softness=5)
    # w'' = (4 / (5 r)^2) (w - step) decays over 2.5 r; the limit on tails takes off 5%.
    upper = 0.5 + np.sign(z) * (1 - np.cosh((1 - np.abs(z)) / 0.25) / np.cosh(4)) / 2
    exact = np.column_stack([1 - upper, upper])
    exact = np.maximum(exact - 0.05 * exact.max(1, keepdims=True), 0)
    assert np.abs(weights - exact / exact.sum(1, keepdims=True)).max() < 0.03


def test_nothing_leaks_to_the_other_leg_or_the_next_finger():
    weights, (x, y, z), body = guard_weights(), GUARD.points.T, GUARD.pieces == 0
    right = [name.endswith(".R") for name in GUARD.names]
    assert weights[body & (x > 0) & (z < -0.4)][:, right].max() == 0
    finger = body & (x > 1.09) & (np.abs(y) < 0.03)
    assert weights[finger, GUARD.names.index("index.L")].min() > 0.98


@pytest.mark.parametrize("bare", [False, True])
def test_nothing_leaks_between_unequal_legs_that_all_but_touch(bare):
    limbs = [
        figures.Limb("hips", "", (-0.1, 0, 0.8), (0.1, 0, 0.8), (0.15, 0.15)),
        figures.Limb("thick", "hips", (-0.16, 0, 0.7), (-0.16, 0, -0.8), (0.15, 0.15)),
        figures.Limb("thin", "hips", (0.07, 0, 0.7), (0.07, 0, -0.8), (0.06, 0.06)),
    ]
    points, quads = figures.contour(
        lambda at: np.min([limb.distance(at) for limb in limbs], axis=0), (0.4, 0.2, 1), 0.012
    )
    heads, tails = [limb.head for limb in limbs], [limb.tail for limb in limbs]
    weights = core.skin_weights(points, heads, tails, faces=None if bare else quads)
    low, thin = points[:, 2] < 0.2, points[:, 0] > 0
    assert max(weights[low & thin, 1].max(), weights[low & ~thin, 2].max()) < 0.02


def test_the_helmet_the_eyes_and_the_buttons_do_not_bend():
    weights, z, gear = guard_weights(), GUARD.points[:, 2], GUARD.pieces == 2
    assert np.allclose(weights[gear & (z > 0.8), GUARD.names.index("head")], 1)
    assert np.ptp(weights[gear & (np.abs(z - 0.32) < 0.04)], axis=0).max() < 1e-12
    assert np.ptp(weights[GUARD.pieces == 1], axis=0).max() > 0.5


def test_an_eye_bone_takes_its_eye_and_leaves_the_face():
    rig = GUARD.with_bone("eye", "head", (0.075, -0.17, 1), (0.075, -0.25, 1))
    eye = (rig.pieces == 2) & (np.linalg.norm(rig.points - rig.heads[-1], axis=1) < 0.041)
    weights = solve(rig)[:, -1]
    assert np.allclose(weights[eye], 1) and weights[~eye].max() == 0


def test_a_flipped_soup_gets_the_same_weights_and_does_not_tear():
    soup = characters.soup(GUARD)
    original = cKDTree(GUARD.points).query(soup.points)[1]
    weights = solve(soup)
    assert np.abs(weights - guard_weights()[original]).max() < 1e-5
    one = np.zeros_like(guard_weights())
    one[original] = weights
    assert (weights == one[original]).all()


@pytest.mark.parametrize("damage", ["specks", "holes", "bare", "cracks", "far and tiny"])
def test_damage_hardly_changes_the_pose(damage):
    clean = replace(GUARD, weights=guard_weights())
    character = {"specks": characters.specked, "holes": characters.holed}.get(damage, lambda c: c)(
        clean
    )
    if damage == "cracks":
        character = characters.soup(clean)
        character.points[:] += np.random.default_rng(0).normal(0, 0.002, character.points.shape)
    given = character
    if damage == "far and tiny":
        ends = {name: getattr(clean, name) / 1e4 + 50 for name in ("points", "heads", "tails")}
        given = replace(clean, **ends)
    weights = solve(given, **({"faces": None} if damage == "bare" else {}))
    assert characters.posed_error(character, weights) < (0.25 if damage == "bare" else 0.1)


def test_a_far_speck_changes_nothing_but_a_long_thin_tail_is_no_speck():
    count = len(GUARD.points)
    points = np.vstack([GUARD.points, 100 + 0.01 * np.eye(3)])
    faces = np.vstack([GUARD.faces, count + np.arange(3)])
    weights = solve(GUARD.at(points, faces, np.r_[:count, 0, 0, 0]))
    assert characters.posed_error(replace(GUARD, weights=guard_weights()), weights[:count]) < 0.03

    heights = np.r_[np.linspace(-1, 1, 400), 3, 5, 7, 9]
    radii = np.where(heights > 1, 1e-3, np.sqrt(np.abs(1 - heights**2)))
    points, quads = figures.turned((0, 0, 0), radii, heights)
    joints = np.outer([-1, 1, 6, 9], [0, 0, 1])
    weights = core.skin_weights(points, joints[:-1], joints[1:], faces=quads)
    assert weights[-1].argmax() == 2 and set(weights[points[:, 2] == 3].argmax(1)) == {1}


def test_a_skin_of_shards_is_solved_as_one():
    shards = characters.soup(replace(GUARD, weights=guard_weights()))
    corners = shards.points.reshape(-1, 3, 3)
    corners += 0.4 * (corners.mean(1, keepdims=True) - corners)
    assert characters.posed_error(shards, solve(shards)) < 0.25


@pytest.mark.parametrize("tails", ["true", "across the limbs", "none"])
def test_a_whole_rig_gives_its_helpers_nothing(tails):
    rig = characters.whole_rig(replace(GUARD, weights=guard_weights()))
    if tails != "true":
        lengths = np.linalg.norm(rig.tails - rig.heads, axis=1)
        below = np.flatnonzero(rig.parents >= 0)
        lengths[rig.parents[below]] = np.linalg.norm(
            rig.heads[below] - rig.heads[rig.parents[below]], axis=1
        )
        rig = replace(rig, tails=rig.heads + np.outer(lengths, [0, tails != "none", 0]))
    weights = solve(rig)
    assert weights[:, len(GUARD.names) :].max() == 0
    assert characters.posed_error(rig, weights) < (0.1 if tails == "true" else 0.3)


def test_the_two_sides_of_a_wing_move_together():
    bird = characters.bird(0.012, camber=0.6)
    weights, (x, y, _) = solve(bird), bird.points.T
    wing = np.flatnonzero((np.abs(x) > 0.3) & (y > -0.03))
    one, other = cKDTree(bird.points[wing, :2]).query_pairs(0.002, output_type="ndarray").T
    assert len(one) > 1000
    assert np.quantile(np.abs(weights[wing[one]] - weights[wing[other]]).max(1), 0.95) < 0.05
    assert characters.posed_error(bird, weights) < 0.7


@pytest.mark.parametrize("lift", [-0.03, 0.03])
@pytest.mark.parametrize("sides", [1, 2])
def test_a_bone_beside_a_sheet_takes_it_from_either_side(lift, sides):
    radii = np.linspace(0.1, 1, 19)
    profile = np.r_[radii, radii[::-1]], np.repeat([0, 0.004], 19)
    disk = figures.turned((0, 0, 0), *(part[: 19 * sides] for part in profile), 64)
    heads, tails = [(0, 0, -0.2), (0.5, 0, lift)], [(0, 0, 0.2), (1, 0, lift)]
    weights, (x, y, _) = core.skin_weights(disk[0], heads, tails, faces=disk[1]), disk[0].T
    assert weights[(x > 0.6) & (np.abs(y) < 0.1), 1].min() > 0.95


def published(name):
    rig = real.load(f"rigs/{name}")
    bones, points = (rig.heads, rig.tails, rig.parents), rig.points.astype(float)
    return characters.Character(points, rig.faces, rig.bone_names, *bones, rig.weights, rig.object)


def test_armour_follows_the_limbs_that_it_covers(monkeypatch):
    """It takes the links to the skin below, each piece's own bones, and the cost of air."""
    monkeypatch.undo()
    knight = published("knight")
    assert characters.posed_error(knight, solve(knight)) < 0.6


def test_cracks_too_wide_to_weld_leave_one_skin(monkeypatch):
    monkeypatch.undo()
    man = characters.soup(published("male"), flipped=0)
    size = np.ptp(man.points, axis=0).max()
    man.points[:] += np.random.default_rng(0).normal(0, 1e-3 * size, man.points.shape)
    assert characters.posed_error(man, solve(man)) < 0.11


def test_a_lining_follows_the_outside_of_its_garment():
    heights = np.linspace(-1, 1, 81)
    radii = np.r_[np.full(81, 0.2), np.full(81, 0.19), 0.2]
    points, quads = figures.turned((0, 0, 0), radii, np.r_[heights, heights[::-1], -1])
    joints = np.outer(np.linspace(-1, 1, 4), [0, 0, 1])
    weights = core.skin_weights(points, joints[:-1], joints[1:], faces=quads).reshape(-1, 32, 3)
    assert np.abs(weights[:81] - weights[81:162][::-1]).max() < 0.05
    assert weights[40, :, 1].min() > 0.8


@pytest.mark.parametrize("most", [1, 2, 8])
def test_the_limit_holds_where_bones_coincide(most):
    points, heads, tails, quads = tube()
    weights = core.skin_weights(points, heads * 3, tails * 3, faces=quads, max_influences=most)
    assert np.allclose(weights.sum(1), 1) and (weights > 0).sum(1).max() == min(most, 6)


@pytest.mark.parametrize(
    "points, faces",
    [
        ([(0, 0, 0)], None),
        ([(0, 0, 0)] * 3, [(0, 1, 2)]),
        (np.outer(np.linspace(-1, 1, 50), [0, 0, 1]), None),
        (np.eye(3), [(0, 1, 2)]),
        (np.random.default_rng(0).normal(size=(500, 3)), None),
        (np.random.default_rng(0).normal(size=(300, 3)), np.arange(300).reshape(-1, 3)),
    ],
)
def test_anything_gets_weights(points, faces):
    heads, tails = [(0, 0, -1), (0, 0, 0), (5, 5, 5)], [(0, 0, 0), (0, 0, 1), (5, 5, 5)]
    weights = core.skin_weights(points, heads, tails, faces=faces, parents=[-1, 0, 1])
    assert weights.shape == (len(points), 3) and np.allclose(weights.sum(1), 1)


@pytest.mark.parametrize(
    "change, says",
    [
        ({"points": np.eye(2)}, r"\(n, 3\)"),
        ({"points": np.full((3, 3), np.nan)}, "finite"),
        ({"heads": []}, "no bones"),
        ({"tails": [(0, 0, 1)]}, "give both"),
        ({"faces": [(0, 1, 7)]}, "names point 7"),
        ({"faces": [(0, 1, 2), (0, 1)]}, "triangles"),
        ({"parents": [1, 0]}, "circle"),
        ({"parents": [0.5, 0]}, "bone numbers"),
        ({"max_influences": 0}, "at least 1"),
        ({"softness": -1}, "above 0"),
    ],
)
def test_bad_arguments_are_refused(change, says):
    arguments = {"points": np.eye(3), "heads": np.zeros((2, 3)), "tails": np.ones((2, 3))}
    with pytest.raises(core.InputError, match=says):
        core.skin_weights(**{**arguments, **change})


def test_no_place_on_a_triangle_is_closer_than_the_closest():
    random = np.random.default_rng(0)
    points, corners = random.normal(size=(300, 3)), random.normal(size=(300, 3, 3))
    corners[:30, 2] = corners[:30, 1]
    shares, gaps = on_triangles(points, corners)
    tried = np.einsum("kc,ncd->nkd", random.dirichlet([0.3] * 3, 2000), corners)
    assert (gaps <= np.linalg.norm(tried - points[:, None], axis=2).min(1) + 1e-12).all()
    found = np.einsum("nc,ncd->nd", shares, corners)
    assert shares.min() >= 0 and np.allclose(np.linalg.norm(found - points, axis=1), gaps)
