"""Oriented normals from points alone, which stay sharp at creases and on thin walls.

A plane is found by sample consensus, as by Li et al. (2010), so that a second side does not tilt
it. The planes are oriented, and then each is fitted again to the neighbours on its own side.
"""

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import blending
from ..support.threads import each
from .cloud import Cloud
from .frames import TINY, cross, dot, normalised, principal_axes
from .orientation import agreeing

NEIGHBOURS = 16
# Planes through a point and any two of this many nearest are tried, and then as many normals.
TRIED = 7
# The sine of the rise at which a neighbour counts half: in a fit, and in a vote on the side.
FIT, VOTE = 0.07, 0.12
# The weight of the vote that two parallel planes, one over the other, face opposite ways.
WALL = 0.3
# Fits from a point's own side. The second has neighbours whose normals the first has mended.
ROUNDS = 2


def sided_normals(cloud: Cloud, rough: Mask) -> Floats:
    """Normals (3, n): those of the frames, fitted again where `rough`, that agree in their side."""
    normals, nodes = cross(*cloud.frames), np.arange(cloud.count)

    def look(chunk: Indices) -> tuple[Indices, Indices, Floats, Floats]:
        near = cloud.neighbours(chunk, NEIGHBOURS)
        unit, distance = near.offsets / (near.distance + TINY), near.distance / cloud.spacing[chunk]
        weight, own = near.real / (1 + distance * distance), np.flatnonzero(rough[chunk])
        given = (each.take(own, axis=-1) for each in (unit, distance, weight, normals[:, chunk]))
        normals[:, chunk[own]] = _consensus(*given)
        return chunk, near.index, unit, weight

    def vote(seen: tuple[Indices, Indices, Floats, Floats]) -> Floats:
        chunk, index, unit, weight = seen
        return weight * _votes(normals[:, None, chunk], normals.take(index, axis=1), unit)

    def refit(seen: tuple[Indices, Indices, Floats, Floats]) -> Floats:
        chunk, index, unit, weight = seen
        own = np.flatnonzero(rough[chunk])
        there = normals.take(index.take(own, axis=1), axis=1)
        return _refit(
            normals[:, chunk[own]], there, unit.take(own, axis=2), weight.take(own, axis=1)
        )

    chunks = each(look, cloud.chunks(nodes, 3 * NEIGHBOURS))
    index = np.hstack([chunk[1] for chunk in chunks])
    half = blending(index.T, np.hstack(each(vote, chunks)).T, cloud.count)
    normals *= agreeing(half + half.T)[0].astype(np.float32)
    for _ in range(ROUNDS):
        normals[:, rough] = np.hstack(each(refit, chunks))
    return normals


def _consensus(unit: Floats, distance: Floats, weight: Floats, normal: Floats) -> Floats:
    """The plane through each point that most of its neighbours lie in."""
    scaled = unit / (FIT * np.sqrt(np.maximum(distance, 0.5)))
    best = np.zeros(unit.shape[2], np.float32)
    for a in range(min(TRIED, len(distance))):
        for b in range(a):
            tried = cross(unit[:, a], unit[:, b])
            spans, tried = dot(tried, tried) > 0.01, normalised(tried)
            score = (weight / (1 + dot(scaled, tried[:, None]) ** 2)).sum(0) * spans
            normal, best = np.where(score > best, tried, normal), np.maximum(score, best)
    for _ in range(2):
        trust = np.sqrt(weight) / (1 + dot(scaled, normal[:, None]) ** 2)
        normal = cross(*principal_axes(scaled * trust, 2)[0])
    return normal


def _votes(here: Floats, there: Floats, unit: Floats) -> Floats:
    """Per neighbour: positive if the two normals are on one side, and negative if not."""
    turn, a, b, width = dot(there, here), dot(unit, here), dot(unit, there), (2 * VOTE) ** 2
    mirrored = turn - 2 * a * b
    shear, cube = a + b * np.sign(mirrored), mirrored * mirrored * mirrored
    alike, square = cube * np.abs(mirrored) / (1 + shear * shear / width), turn * turn
    wall = turn * square * square * np.clip(a * b * np.sign(turn) / width - 0.25, 0, 1)
    return np.asarray(alike - WALL * wall)


def _refit(normal: Floats, there: Floats, unit: Floats, weight: Floats) -> Floats:
    """The best of a point's normal and its neighbours', fitted to the neighbours that agree."""
    far_rise, width = dot(unit, there), FIT**2
    mirrored = there - 2 * far_rise * unit

    def agreement(tried: Floats) -> Floats:
        rise, match = dot(unit, tried[:, None]), np.maximum(dot(mirrored, tried[:, None]), 0)
        same_side = np.clip(dot(there, tried[:, None]) + 0.5, 0, 1)
        residual = (rise + far_rise) ** 2 / (4 * width) + rise * rise / (9 * width)
        return np.asarray(match * match * same_side / (1 + residual))

    best = (weight * agreement(normal)).sum(0)
    for tried in there[:, :TRIED].transpose(1, 0, 2):
        score = (weight * agreement(tried)).sum(0)
        normal, best = np.where(score > best, tried, normal), np.maximum(score, best)
    # Half the difference of the two rises is due to curvature.
    level = unit - normal[:, None] * (0.35 * (dot(unit, normal[:, None]) - far_rise))
    fitted = cross(*principal_axes(level * (np.sqrt(weight) * agreement(normal)), 2)[0])
    cosine = dot(fitted, normal)
    return np.where(np.abs(cosine) > 0.8, fitted * np.sign(cosine), normal)
