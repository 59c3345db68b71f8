"""A generated character with its bones, for Add Example. Plain arrays: it needs no Blender."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..core.support.arrays import Floats, Indices

Place = tuple[float, float, float]
#: Points, and the quads between them.
Piece = tuple[Floats, Indices]


class Limb(NamedTuple):
    """A bone, and the radii of the flesh at its head and its tail."""

    name: str
    parent: str
    head: Place
    tail: Place
    radii: tuple[float, float]

    def distance(self, points: Floats) -> Floats:
        """About the signed distance from the flesh."""
        offsets, axis = points - self.head, np.subtract(self.tail, self.head)
        along = np.clip((offsets * axis).sum(-1) / (axis @ axis), 0, 1)
        away = np.linalg.norm(offsets - along[..., None] * axis, axis=-1)
        return np.asarray(away - np.interp(along, (0, 1), self.radii))


@dataclass(frozen=True)
class Figure:
    """pieces: by name, the body first. pose: some bones' turns about x, y and z, in degrees."""

    limbs: list[Limb]
    pieces: dict[str, Piece]
    pose: dict[str, Place]


def both_sides(limbs: Sequence[Limb]) -> list[Limb]:
    """The limbs, and for each that ends in ".L" its mirror image."""

    def mirrored(limb: Limb) -> Limb:
        name, parent = (text.replace(".L", ".R") for text in limb[:2])
        head, tail = ((-x, y, z) for x, y, z in (limb.head, limb.tail))
        return Limb(name, parent, head, tail, limb.radii)

    return [*limbs, *(mirrored(limb) for limb in limbs if limb.name.endswith(".L"))]


def flesh(limbs: Sequence[Limb], points: Floats) -> Floats:
    """The signed distance from all the limbs, with the creases between them filled a little."""

    def joined(distance: Floats, limb: Limb) -> Floats:
        own, fillet = limb.distance(points), 0.3 * min(limb.radii)
        overlap = np.maximum(fillet - np.abs(own - distance), 0)
        return np.asarray(np.minimum(own, distance) - overlap**2 / (4 * fillet))

    return reduce(joined, limbs[1:], limbs[0].distance(points))


def contour(distance: Callable[[Floats], Floats], reach: Place, cell: float) -> Piece:
    """The surface where `distance` is zero, within `reach` of the origin, by surface nets."""
    coarse = 4
    halves = np.ceil(np.divide(reach, coarse * cell)).astype(int) + 1

    def places(nodes: Floats | Indices) -> Floats:
        return (nodes - coarse * halves + 0.5) * cell

    values = distance(places(np.moveaxis(np.indices(2 * halves), 0, -1) * coarse + 1.5))
    for axis in range(3):
        values = values.repeat(coarse, axis)
    near = np.argwhere(np.abs(values) < 1.25 * coarse * cell)
    values[tuple(near.T)] = distance(places(near))

    crossings, cells = [], []
    for axis in range(3):
        step, u, v = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        nodes = np.argwhere(np.diff(values < 0, axis=axis))
        here, there = values[tuple(nodes.T)], values[tuple((nodes + step).T)]
        crossings.append(nodes + (here / (here - there))[:, None] * step)
        around = nodes[:, None] - np.array([u + v, v, 0 * u, u])
        cells.append(np.where(here[:, None, None] < 0, around, around[:, ::-1]))
    keys = np.ravel_multi_index(tuple(np.vstack(cells).reshape(-1, 3).T), values.shape)
    corners = np.unique(keys, return_inverse=True)[1]
    total = [np.bincount(corners, column.repeat(4)) for column in np.vstack(crossings).T]
    return places(np.column_stack(total) / np.bincount(corners)[:, None]), corners.reshape(-1, 4)


def turned(centre: Place, radii: Floats, heights: Floats, around: int = 32) -> Piece:
    """A profile, from the bottom up, turned about the vertical through `centre`."""
    angles = (np.arange(around) + 0.5) * 2 * np.pi / around
    rings = np.broadcast_arrays(
        np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles)), heights[:, None]
    )
    number = np.arange(len(radii) * around).reshape(-1, around)
    beside = np.roll(number, -1, axis=1)
    quads = np.stack([number[:-1], beside[:-1], beside[1:], number[1:]], axis=-1)
    return np.stack(rings, axis=-1).reshape(-1, 3) + centre, quads.reshape(-1, 4)


def ball(centre: Place, radius: float, lowest: float = -90, around: int = 16) -> Piece:
    """A sphere, from the latitude `lowest` up."""
    latitudes = np.radians(np.linspace(lowest, 90, around // 2 + 1))
    return turned(centre, radius * np.cos(latitudes), radius * np.sin(latitudes), around)


def joined(pieces: Sequence[Piece]) -> Piece:
    starts = np.cumsum([0, *(len(points) for points, _ in pieces)])
    faces = [quads + start for (_, quads), start in zip(pieces, starts)]
    return np.vstack([points for points, _ in pieces]), np.vstack(faces)


def guard(cell: float = 0.018) -> Figure:
    """A figure 2.5 high that faces -y, with a skirt, a helmet, eyes and buttons as loose parts."""
    limbs = [
        Limb("hips", "", (0, 0, -0.1), (0, 0, 0.1), (0.2, 0.19)),
        Limb("spine", "hips", (0, 0, 0.1), (0, 0, 0.32), (0.19, 0.2)),
        Limb("chest", "spine", (0, 0, 0.32), (0, 0, 0.62), (0.21, 0.13)),
        Limb("neck", "chest", (0, 0, 0.62), (0, 0, 0.82), (0.08, 0.075)),
        Limb("head", "neck", (0, 0, 0.82), (0, 0, 1.02), (0.07, 0.2)),
        Limb("shoulder.L", "chest", (0.06, 0, 0.54), (0.26, 0, 0.56), (0.11, 0.09)),
        Limb("arm.L", "shoulder.L", (0.26, 0, 0.56), (0.58, 0.02, 0.44), (0.085, 0.065)),
        Limb("forearm.L", "arm.L", (0.58, 0.02, 0.44), (0.88, 0, 0.33), (0.068, 0.048)),
        Limb("hand.L", "forearm.L", (0.88, 0, 0.33), (0.98, 0, 0.3), (0.048, 0.062)),
        Limb("thigh.L", "hips", (0.12, 0, -0.16), (0.15, -0.02, -0.66), (0.115, 0.085)),
        Limb("shin.L", "thigh.L", (0.15, -0.02, -0.66), (0.16, 0.02, -1.14), (0.085, 0.06)),
        Limb("foot.L", "shin.L", (0.16, 0.02, -1.16), (0.18, -0.2, -1.19), (0.07, 0.055)),
    ]
    for name, side in (("thumb", -1), ("index", 0), ("little", 1)):
        head, tail = (1.0, 0.045 * side, 0.295), (1.16 - 0.04 * abs(side), 0.1 * side, 0.25)
        limbs.append(Limb(f"{name}.L", "hand.L", head, tail, (0.026, 0.023)))
    limbs = both_sides(limbs)
    drop = np.linspace(1, 0, 16)
    eyes = [ball((x, -0.17, 1.0), 0.04) for x in (-0.075, 0.075)]
    buttons = [ball((0, y, z), 0.028) for y, z in ((-0.2, 0.44), (-0.225, 0.32), (-0.21, 0.2))]
    pieces = {
        "Body": contour(lambda points: flesh(limbs, points), (1.2, 0.3, 1.3), cell),
        "Skirt": turned((0, 0, 0.08), 0.21 + 0.16 * drop**0.8, -0.56 * drop, 48),
        "Gear": joined([ball((0, 0, 1.03), 0.235, 8, 32), *eyes, *buttons]),
    }
    pose: dict[str, Place] = {
        **{"spine": (0, 0, 10), "chest": (0, -6, 8), "head": (-8, 12, -12)},
        **{"arm.L": (0, -45, 0), "forearm.L": (0, -60, -10), "thumb.L": (0, 0, -25)},
        **{"arm.R": (0, -35, 0), "forearm.R": (0, -20, 65)},
        **{"thigh.L": (-40, -8, 0), "shin.L": (55, 0, 0), "thigh.R": (15, 6, 0)},
    }
    return Figure(limbs, pieces, pose)
