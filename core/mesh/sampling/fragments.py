"""Triangles cut into small fragments of any wanted size, however long and thin they are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Indices, Mask, norms
from ..surface import Surface

#: The wanted size at points (k, 3) of faces (k,).
Size = Callable[[Floats, Indices], Floats]
# Over a fragment of up to this many sizes, the size is taken to be that at its middle.
STEADY = 3
# Any large odd numbers with mixed bits would do.
SCRAMBLE = np.random.default_rng(0).integers(2**62, 2**63, 3, np.uint64) | np.uint64(1)


@dataclass(frozen=True, eq=False)
class Fragments:
    """One random point in each of k fragments.

    face: (k,). shares: (k, 3) its weights on the face's corners. points: (k, 3).
    areas: (k,) the fragments'. wanted: (k,) the size that was asked for there.
    lots: (k, 2) more random numbers from 0 to 1.

    Chance depends on the fragment alone, so a finer cut in one place moves no point elsewhere.
    """

    face: Indices
    shares: Floats
    points: Floats
    areas: Floats
    wanted: Floats
    lots: Floats

    def take(self, rows: Indices | Mask) -> "Fragments":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Fragments(*(column.take(rows, axis=0) for column in vars(self).values()))

    @staticmethod
    def joined(parts: "list[Fragments]") -> "Fragments":
        return Fragments(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))


def cut(
    surface: Surface,
    faces: Indices,
    size: Size,
    most: int,
    least: float = 0.0,
    known: Floats | None = None,
) -> Fragments:
    """Halve `faces` until no fragment is longer than `size`, or there are over `most`.

    Each triangle is two right ones. Those are cut across, and along rays from their sharpest
    corner, so a sliver gives a single row. Faces of less than the area `least` are drawn by lot,
    and those that are kept stand for that much. `known` is the size at each triangle's centroid.
    """
    if least:
        faces = faces[_drawn(faces, np.zeros((len(faces), 0)))[:, 0] * least < surface.areas[faces]]
    halves, area = _right_halves(surface, faces)
    area *= np.tile(np.maximum(least / surface.areas[faces], 1), 2)
    face = np.tile(faces, 2)
    corners = surface.points.take(surface.triangles.take(face, axis=0), axis=0)
    a, b, c = (halves[:, :, k, None] * corners[:, None, k] for k in range(3))
    corners = a + b + c
    extents = norms(corners[:, [2, 2]] - corners[:, :2])
    half = np.flatnonzero(area > 0)
    low, width = np.zeros((len(half), 2)), np.ones((len(half), 2))
    # Each fragment's size, and the length of the one around it for which that was asked.
    wanted = np.zeros(len(half)) if known is None else known[face[half]]
    reach = surface.longest[face[half]]
    done: list[tuple[Indices, Floats, Floats, Floats]] = []
    count = 0
    while len(half) or not done:
        spans = extents.take(half, axis=0) * width
        spans[:, 1] *= low[:, 0] + width[:, 0]
        longest = np.maximum(spans[:, 0], spans[:, 1])
        ask = np.flatnonzero(reach > STEADY * wanted)
        middles = np.einsum(
            "hk,hkd->hd", _shares(low[ask] + width[ask] / 2), corners.take(half[ask], axis=0)
        )
        wanted[ask], reach[ask] = size(middles, face[half[ask]]), longest[ask]
        split = (longest > wanted) & (count + len(half) < most)
        stay, go = np.flatnonzero(~split), np.flatnonzero(split)
        done.append((half[stay], low.take(stay, axis=0), width.take(stay, axis=0), wanted[stay]))
        count += len(stay)
        across, twice = spans[go, 1] > spans[go, 0], np.tile(go, 2)
        half, wanted, reach = half[twice], wanted[twice], reach[twice]
        low, width = low.take(twice, axis=0), width.take(twice, axis=0)
        halved = 2 * np.arange(len(twice)) + np.tile(across, 2)
        width.ravel()[halved] /= 2
        low.ravel()[halved[len(go) :]] += width.ravel()[halved[len(go) :]]
    half, low, width, wanted = (np.concatenate(arrays) for arrays in zip(*done))
    spot, lots = np.hsplit(_drawn(2 * face[half] + half // max(len(faces), 1), low + width / 2), 2)
    inner, outer = low[:, 0] ** 2, (low[:, 0] + width[:, 0]) ** 2
    place = low + spot * width
    place[:, 0] = np.sqrt(inner + spot[:, 0] * (outer - inner))
    local = _shares(place)
    return Fragments(
        face[half],
        np.einsum("hk,hkc->hc", local, halves.take(half, axis=0)),
        np.einsum("hk,hkd->hd", local, corners.take(half, axis=0)),
        area[half] * (outer - inner) * width[:, 1],
        wanted,
        lots,
    )


def scatter(surface: Surface, count: int) -> Fragments:
    """Roughly `count` fragments that cover the surface, however large or small its faces are."""
    area, faces = 4 * surface.areas.sum() / count, np.arange(len(surface.triangles))
    return cut(surface, faces, lambda at, _: np.full(len(at), area**0.5), 4 * count, area / 2)


def _drawn(labels: Indices, places: Floats) -> Floats:
    """(k, 4) numbers from 0 to 1 that look random, and follow from a label and a place (k, 2)."""
    state = np.zeros(len(labels), np.uint64)
    for word in labels, *(places.T * 2**50):
        state += word.astype(np.uint64)
        for factor in SCRAMBLE:
            state = (state ^ (state >> np.uint64(31))) * factor
    state ^= state >> np.uint64(31)
    return np.asarray((state.view(np.uint16).reshape(-1, 4) + 0.5) / 2**16)


def _shares(place: Floats) -> Floats:
    """Weights on a half's corners, from how far out and how far round a point lies."""
    out, around = place.T
    return np.column_stack([1 - out, out * (1 - around), out * around])


def _right_halves(surface: Surface, faces: Indices) -> tuple[Floats, Floats]:
    """Each half's sharpest, square and third corner as weights on its face's; and its area."""
    # The corners go by their vertices' numbers, so that flipping a face moves no point.
    order, rows = np.argsort(surface.triangles[faces], axis=1), np.arange(len(faces))
    opposite = surface.lengths[surface.edge_of[faces[:, None], (order + 1) % 3]]
    turn = (opposite.argmax(axis=1) + np.array([[1], [2], [0]])) % 3
    (after, before, base), turn = opposite[rows, turn], order[rows, turn]
    where = np.clip((base**2 + before**2 - after**2) / (2 * base**2), 0, 1)
    start, end, top = np.eye(3)[turn]
    foot = start + where[:, None] * (end - start)
    halves = np.vstack([np.stack([tip, foot, top], axis=1) for tip in (start, end)])
    share = np.r_[where, 1 - where]
    area = share * np.tile(surface.areas[faces], 2)
    tall = (share * np.tile(base, 2)) ** 2 < 2 * area
    halves[tall] = halves[tall, ::-1]
    return halves, area
