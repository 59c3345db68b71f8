"""Characters for benchmarks/skinning.py and the tests, with the weights that they were built with.

Each is flesh around bones, so every vertex has a bone by construction. These reference weights
blend over a limb's radius at its joints, and linearly across a wing or a fin. They come from a
formula, not from an artist.
"""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from point_integral.core.mesh.closest import on_triangles
from point_integral.scene import figures
from point_integral.scene.figures import Limb


@dataclass(frozen=True)
class Character:
    """n points, triangles, b bones, (n, b) reference weights, and each point's piece."""

    points: np.ndarray
    faces: np.ndarray
    names: list[str]
    heads: np.ndarray
    tails: np.ndarray
    parents: np.ndarray
    weights: np.ndarray
    pieces: np.ndarray

    def with_bone(self, name, parent, head, tail):
        """With one more bone, which moves nothing."""
        return replace(
            self,
            names=[*self.names, name],
            heads=np.vstack([self.heads, head]),
            tails=np.vstack([self.tails, tail]),
            parents=np.append(self.parents, self.names.index(parent) if parent else -1),
            weights=np.pad(self.weights, ((0, 0), (0, 1))),
        )

    def at(self, points, faces, origin):
        """With other points, each weighted as the point `origin`."""
        kept = {"weights": self.weights[origin], "pieces": self.pieces[origin]}
        return replace(self, points=points, faces=faces, **kept)


def _flesh_weights(limbs, points):
    """The nearest flesh's bone, blended with those that it is joined to."""
    names = [limb.name for limb in limbs]
    distance = np.column_stack([limb.distance(points) for limb in limbs])
    linked = np.array([[a.parent == b.name for a in limbs] for b in limbs])
    linked |= np.eye(len(names), dtype=bool)
    nearest = distance.argmin(1)
    width = 0.5 * np.array([np.mean(limb.radii) for limb in limbs])[nearest, None]
    lead = (distance - distance.min(1, keepdims=True)) / width
    weights = np.maximum(1 - lead, 0) ** 2 * (linked | linked.T)[nearest]
    return weights / weights.sum(1, keepdims=True)


def _character(limbs, pieces, weights):
    names = [limb.name for limb in limbs]
    points, quads = figures.joined(pieces)
    return Character(
        points,
        np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]),
        names,
        np.array([limb.head for limb in limbs], float),
        np.array([limb.tail for limb in limbs], float),
        np.array([names.index(limb.parent) if limb.parent else -1 for limb in limbs]),
        weights,
        np.repeat(np.arange(len(pieces)), [len(piece[0]) for piece in pieces]),
    )


@cache
def guard(cell=0.018, dressed=True):
    """Add Example's character. Its pieces are the body, the skirt and the gear."""
    figure = figures.guard(cell)
    limbs, (body, skirt, gear) = figure.limbs, figure.pieces.values()
    if not dressed:
        return _character(limbs, [body], _flesh_weights(limbs, body[0]))
    names = [limb.name for limb in limbs]
    x, _, z = skirt[0].T
    legs, left = np.clip(-z / 0.35, 0, 1), np.clip(0.5 + x / 0.4, 0, 1)
    hanging = np.zeros((len(x), len(names)))
    columns = [names.index(name) for name in ("hips", "thigh.L", "thigh.R")]
    hanging[:, columns] = np.column_stack([1 - legs, legs * left, legs * (1 - left)])
    worn = _flesh_weights(limbs, gear[0])
    worn[gear[0][:, 2] > 0.8] = np.eye(len(names))[names.index("head")]
    weights = np.vstack([_flesh_weights(limbs, body[0]), hanging, worn])
    return _character(limbs, [body, skirt, gear], weights)


def _webbed(limbs, webs, thickness, reach, cell, camber):
    """Flesh with thin triangles, whose corners are (place, bone). Those off the middle are paired.

    camber: how far the skin, but not the bones, droops behind each unit of y, away from the body.
    """
    limbs = figures.both_sides(limbs)
    names = [limb.name for limb in limbs]
    sided = [web for web in webs if any(place[0] for place, _ in web)]
    webs = webs + [[((-x, y, z), b.replace(".L", ".R")) for (x, y, z), b in web] for web in sided]
    fleshy = [limb for limb in limbs if limb.radii[0]]

    def near_webs(points):
        corners = [np.array([place for place, _ in web], float) for web in webs]
        return [on_triangles(points, np.broadcast_to(c, (len(points), 3, 3))) for c in corners]

    def distance(points):
        thin = np.min([gap for _, gap in near_webs(points.reshape(-1, 3))], axis=0) - thickness / 2
        return np.minimum(figures.flesh(fleshy, points), thin.reshape(points.shape[:-1]))

    points, quads = figures.contour(distance, reach, cell)
    shares, gaps = map(np.array, zip(*near_webs(points)))
    web, rows = gaps.argmin(0), np.arange(len(points))
    bones = np.array([[names.index(bone) for _, bone in corners] for corners in webs])
    thin, thick = np.zeros((2, len(points), len(names)))
    np.add.at(thin, (rows[:, None], bones[web]), shares[web, rows])
    thick[:, [names.index(limb.name) for limb in fleshy]] = _flesh_weights(fleshy, points)
    out = np.clip(figures.flesh(fleshy, points) / 0.05, 0, 1)[:, None]
    x, y, _ = points.T
    points[:, 2] -= camber * np.clip(4 * np.abs(x) - 0.8, 0, 1) * np.maximum(y + 0.1, 0) ** 2
    return _character(limbs, [(points, quads)], out * thin + (1 - out) * thick)


@cache
def bird(cell=0.009, camber=0.25):
    """Wings 0.6% of their span thick, which droop away from the straight bones of the feathers."""
    joints = [(0.1, -0.1, 0.04), (0.4, -0.16, 0.04), (0.72, -0.2, 0.04), (1.05, -0.1, 0.04)]
    limbs = [
        Limb("hips", "", (0, 0.2, 0), (0, 0, 0), (0.08, 0.13)),
        Limb("chest", "hips", (0, 0, 0), (0, -0.2, 0.02), (0.13, 0.1)),
        Limb("neck", "chest", (0, -0.2, 0.02), (0, -0.36, 0.08), (0.07, 0.05)),
        Limb("head", "neck", (0, -0.36, 0.08), (0, -0.52, 0.07), (0.07, 0.015)),
        Limb("tail", "hips", (0, 0.24, 0.02), (0, 0.55, 0.02), (0, 0)),
        Limb("leg.L", "hips", (0.05, 0.1, -0.08), (0.06, 0.16, -0.24), (0.035, 0.016)),
        Limb("foot.L", "leg.L", (0.06, 0.16, -0.24), (0.06, 0.05, -0.27), (0.016, 0.014)),
    ]
    webs = [[((0, 0.2, 0.02), "tail"), ((0, 0.58, 0.02), "tail"), ((0.16, 0.58, 0.02), "tail")]]
    before = (0.08, 0.16, 0.04), "hips"
    for number, (head, tail) in enumerate(zip(joints, joints[1:]), 1):
        wing, feather = f"wing{number}.L", f"feather{number}.L"
        middle = tuple(np.add(head, tail) / 2)
        tip = (middle[0] + 0.04 * number, 0.32 - 0.04 * number, 0.04)
        parent = f"wing{number - 1}.L" if number > 1 else "chest"
        limbs.append(
            Limb(wing, parent, head, tail, (0.036 - 0.007 * number, 0.029 - 0.007 * number))
        )
        limbs.append(Limb(feather, wing, (middle[0], middle[1] + 0.1, 0.04), tip, (0, 0)))
        webs.append([(head, wing), (tail, wing), (tip, feather)])
        webs.append([(head, wing), (tip, feather), before])
        before = tip, feather
    return _webbed(limbs, webs, 0.0125, (1.1, 0.62, 0.3), cell, camber)


@cache
def shark(cell=0.009):
    """Fins 0.6% of its length thick. The one on its back has no bone of its own."""
    stations = [(-0.35, 0.19), (0, 0.18), (0.3, 0.12), (0.55, 0.065), (0.75, 0.035)]
    limbs = [Limb("head", "", (0, -0.35, 0), (0, -0.85, 0), (0.19, 0.07))]
    for number, ((y0, r0), (y1, r1)) in enumerate(zip(stations, stations[1:]), 1):
        limbs.append(Limb(f"spine{number}", limbs[-1].name, (0, y0, 0), (0, y1, 0), (r0, r1)))
    limbs += [
        Limb("upper", "spine4", (0, 0.75, 0), (0, 1.0, 0.33), (0, 0)),
        Limb("lower", "spine4", (0, 0.75, 0), (0, 0.93, -0.22), (0, 0)),
        Limb("fin.L", "spine1", (0.16, -0.28, -0.06), (0.38, -0.17, -0.14), (0, 0)),
        Limb("flipper.L", "fin.L", (0.38, -0.17, -0.14), (0.58, -0.03, -0.21), (0, 0)),
    ]
    fork = (0, 0.88, 0), "spine4"
    edge = [((0.39, -0.26, -0.145), "fin.L"), ((0.36, -0.08, -0.134), "fin.L")]
    base = [((0.12, y, -0.046), "fin.L") for y in (-0.42, -0.14)]
    webs = [
        [((0, -0.25, 0.15), "spine1"), ((0, 0.05, 0.15), "spine1"), ((0, 0.02, 0.45), "spine1")],
        [((0, 0.68, 0.01), "upper"), fork, ((0, 1.04, 0.38), "upper")],
        [((0, 0.7, -0.01), "lower"), fork, ((0, 0.96, -0.26), "lower")],
        [*base, edge[0]],
        [base[1], *edge],
        [*edge, ((0.62, 0, -0.228), "flipper.L")],
    ]
    return _webbed(limbs, webs, 0.0125, (0.66, 1.08, 0.48), cell, 0)


def whole_rig(character):
    """With what an exported rig holds and no skin follows: a root, end bones and controls."""
    low, high = character.points.min(0), character.points.max(0)
    size, top = (high - low).max(), np.flatnonzero(character.parents < 0)
    ground = np.array([0, 0, low[2]])
    rig = character.with_bone("root", "", ground, character.heads[top[0]])
    rig.parents[top] = len(rig.names) - 1
    for leaf in np.setdiff1d(np.arange(len(character.names)), character.parents):
        name, head, tail = character.names[leaf], character.heads[leaf], character.tails[leaf]
        axis = (tail - head) / np.linalg.norm(tail - head)
        skin = character.points[character.weights[:, leaf] > 0.3]
        end = head + axis * ((skin - head) @ axis).max()
        rig = rig.with_bone(f"end of {name}", name, end, end + (tail - head))
        if name.endswith((".L", ".R")):
            rig = rig.with_bone(f"handle of {name}", "root", head, tail)
    rig = rig.with_bone("aim", "root", high + size / 4, high + size / 3)
    return rig.with_bone("socket", character.names[top[0]], low, low + size * 1e-4)


def soup(character, flipped=0.3):
    """Each triangle with vertices of its own, and some turned over."""
    turn = np.random.default_rng(0).random((len(character.faces), 1)) < flipped
    corners = np.where(turn, character.faces[:, ::-1], character.faces).ravel()
    return character.at(character.points[corners], np.arange(len(corners)).reshape(-1, 3), corners)


def specked(character, count=30):
    """With tiny tetrahedra floating near the skin, as a scan has."""
    random, size = np.random.default_rng(0), np.ptp(character.points, axis=0).max()
    total = len(character.points)
    near = random.integers(total, size=count)
    centres = character.points[near] + random.normal(0, 0.005 * size, (count, 3))
    specks = centres[:, None] + 0.002 * size * np.vstack([np.eye(3), [-0.5] * 3])
    sides = np.array([[0, 1, 2], [1, 0, 3], [2, 1, 3], [0, 2, 3]])
    sides = (sides + total + 4 * np.arange(count)[:, None, None]).reshape(-1, 3)
    points = np.vstack([character.points, specks.reshape(-1, 3)])
    return character.at(points, np.vstack([character.faces, sides]), np.r_[:total, near.repeat(4)])


def holed(character, share=0.1):
    """With that share of the faces missing."""
    kept = np.random.default_rng(0).random(len(character.faces)) > share
    return replace(character, faces=character.faces[kept])


def scaled(character, factor):
    places = ("points", "heads", "tails")
    return replace(character, **{name: factor * getattr(character, name) for name in places})


def by_piece(character):
    """With the points of each piece together, as they come back from its mesh."""
    order = np.argsort(character.pieces, kind="stable")
    return character.at(character.points[order], np.argsort(order)[character.faces], order)


def legs_apart(character, turn):
    """The pose with the thigh at +x turned by a vector, and the other thigh against it."""
    thighs = [bool(re.search(r"(?i)thigh|up(per)?.?leg", name)) for name in character.names]
    tops = np.array(thighs) & ~np.array(thighs)[character.parents]
    return pose(character, np.outer(tops * np.sign(character.heads[:, 0]), turn))


def pose(character, turns):
    """(bones, 3, 4): where each bone takes a point, when turned about its head by a vector."""
    local = np.tile(np.eye(4), (len(turns), 1, 1))
    local[:, :3, :3] = Rotation.from_rotvec(turns).as_matrix()
    local[:, :3, 3] = character.heads - np.einsum("bij,bj->bi", local[:, :3, :3], character.heads)
    world, above = local.copy(), character.parents.copy()
    while (inside := above >= 0).any():
        world[inside] = local[above[inside]] @ world[inside]
        above[inside] = character.parents[above[inside]]
    return world[:, :3]


def posed(points, weights, matrices):
    """The points as the Armature modifier moves them. One without weights stays behind."""
    total = weights.sum(1, keepdims=True)
    blend = (weights / np.maximum(total, 1e-9) @ matrices.reshape(-1, 12)).reshape(-1, 3, 4)
    moved = np.einsum("nij,nj->ni", blend[:, :, :3], points) + blend[:, :, 3]
    return np.where(total > 1e-9, moved, points)


def posed_error(character, weights, poses=4, degrees=40):
    """The mean distance from the reference, by area, in percent of the character's size."""
    points, faces, random = character.points, character.faces, np.random.default_rng(0)
    areas = np.linalg.norm(np.cross(*(points[faces.T[1:]] - points[faces.T[0]])), axis=1)
    areas = np.bincount(faces.ravel(), areas.repeat(3), len(points))
    errors = []
    for _ in range(poses):
        turns = random.normal(size=character.heads.shape)
        angles = np.radians(degrees) * random.random(len(turns)) * (character.parents >= 0)
        matrices = pose(character, turns * (angles / np.linalg.norm(turns, axis=1))[:, None])
        off = posed(points, weights, matrices) - posed(points, character.weights, matrices)
        errors.append(np.average(np.linalg.norm(off, axis=1), weights=areas))
    return 100 * np.mean(errors) / np.ptp(points, axis=0).max()
