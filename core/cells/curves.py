"""Cells of a curve: each point reaches halfway to its neighbour on either side."""

from functools import partial

import numpy as np

from ..geometry.cloud import FIT_NOISY, Cloud
from ..geometry.frames import dot
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import at_both_ends, components, pattern
from ..support.progress import Progress
from ..support.threads import each
from .rim import Rim
from .voronoi import Cells

# Neighbourhood sizes, tried in turn until a point has a neighbour on its other side.
NEIGHBOURS = (16, 128)
# A step longer than GAP_RATIO usual steps plus GAP_SPREAD deviations is a break in the curve.
# Random steps have a long tail, hence the second.
GAP_RATIO, GAP_SPREAD = 3.0, 60.0
# Between two marked ends, any clearly long step is a break.
MARKED_RATIO = 1.5
# The usual step is averaged over about this many steps to each side.
AVERAGING = 16


def curve_cells(cloud: Cloud, marked: Mask, progress: Progress) -> Cells:
    """Algorithm 7 for dim = 1."""
    count = cloud.count
    cloud.survey()
    progress(0.4, "Building cells")
    nodes = everyone = np.arange(count)
    sides = np.tile(everyone, (2, 1))
    for size in NEIGHBOURS:
        size = max(size, FIT_NOISY) if cloud.noisy else size
        sides[:, nodes] = np.hstack(each(partial(_sides, cloud, size), cloud.chunks(nodes, size)))
        nodes = np.flatnonzero(sides[1] == everyone)
        if not len(nodes):
            break
    ends = np.sort([np.tile(everyone, 2), sides.ravel()], axis=0).astype(np.int64)
    keys, votes = np.unique(ends[0] * count + ends[1], return_counts=True)
    i, j = np.divmod(keys, count)
    i, j, votes = i[i < j], j[i < j], votes[i < j]
    offsets = cloud.along(i, j)
    length = np.sqrt(dot(offsets, offsets), dtype=float)

    kept = ~_breaks(i, j, length, votes > 1, marked)
    i, j, length = i[kept], j[kept], length[kept]
    degree = at_both_ends(i, j, np.ones(len(i)), count)
    tips = np.flatnonzero(degree == 1)
    rim = Rim(tips[None], np.ones(len(tips)), np.ones((1, len(tips))))
    return Cells(i, j, 1 / length, components(i, j, count), rim, np.zeros(count))


def _sides(cloud: Cloud, size: int, nodes: Indices) -> Indices:
    """Each node's nearest neighbour, and the nearest on its other side or else itself."""
    near = cloud.neighbours(nodes, size)
    offsets = cloud.along(nodes, near.index, near.offsets)
    square = np.where(near.distance > 0, dot(offsets, offsets), np.inf)
    columns, first = np.arange(len(nodes)), square.argmin(0)
    # Nearer to the node than to its first neighbour: corners down to 60 degrees pass.
    from_first = offsets - offsets[:, None, first, columns]
    beyond = np.where(dot(from_first, from_first) > square, square, np.inf)
    second = np.where(np.isfinite(beyond.min(0)), near.index[beyond.argmin(0), columns], nodes)
    return np.stack([near.index[first, columns], second])


def _breaks(i: Indices, j: Indices, length: Floats, mutual: Mask, marked: Mask) -> Mask:
    """Which steps jump a gap. Each end is judged by its shorter step and those around it."""
    count = len(marked)
    shorter = np.full(count, np.inf)
    np.minimum.at(shorter, np.r_[i, j], np.r_[length, length])
    shorter[~np.isfinite(shorter)] = 0
    half = pattern(i[mutual], j[mutual], (count, count))
    beside = half + half.T
    degree = beside @ np.ones(count) + 1e-9
    state = np.stack([shorter, shorter**2], axis=1)
    for _ in range(AVERAGING**2 // 4):
        state = (beside @ state + 0.2 * state) / (degree + 0.2)[:, None]
    mean = state[:, 0]
    deviation = np.sqrt(np.maximum(state[:, 1] - mean**2, 0))
    spread = deviation / (mean + 1e-30)
    limit = mean * (GAP_RATIO + GAP_SPREAD * np.maximum(spread, np.median(spread)))
    # A step that only one end chooses is a branch if it is short for both, else a stray's.
    allowed = np.where(mutual, np.maximum(limit[i], limit[j]), np.minimum(limit[i], limit[j]))
    between_marks = marked[i] & marked[j] & (length > MARKED_RATIO * np.maximum(mean[i], mean[j]))
    return np.asarray((length > allowed) | between_marks)
