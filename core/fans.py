"""Each point's Voronoi cell in its tangent plane, as the fan of Delaunay triangles around it."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices, Mask
from .cloud import FIT_NOISY, Cloud
from .frames import TINY, dot
from .parallel import each
from .progress import Progress, span

# Neighbourhood sizes, tried in turn until a cell is certain. The first settles most cells of
# a random sampling; the last spans the ring at the pole of a 1024-segment UV sphere.
NEIGHBOURS = (18, 48, 160, 512, 1600)
# Four far ghost neighbours close every cell. Triangles that touch one are outside the shape.
GHOSTS = 50 * np.array([[1, 0, -1, 0], [0, 1, 0, -1]], np.float32)
GHOST = -1
# An empty circle this many times the usual one around it is a hole. A million random points
# leave none so wide.
HOLE_RATIO = 4.0
STEEP = 0.75


@dataclass(frozen=True)
class Fans:
    """One row per triangle (owner, to, the next row's `to`), anticlockwise, owner by owner.

    xy: (2, rows), where `to` lies in the owner's plane. radius: the circumradius.
    following: the owner's next row. usual: per node, the lower median radius of its fan.
    """

    owner: Indices
    to: Indices
    xy: Floats
    radius: Floats
    following: Indices
    usual: Floats


def build_fans(cloud: Cloud, progress: Progress) -> tuple[Fans, Mask]:
    """The fans, and the nodes whose neighbours lie along a line however far one looks."""
    count = cloud.count
    thin = cloud.survey() if cloud.noisy else np.ones(count, bool)
    usual, widest, reach, wanted = np.zeros((4, count), np.float32)
    last_pass = np.zeros(count, np.int8)
    passes = []
    nodes: Indices = np.arange(count)

    def work(nodes: Indices) -> tuple[Indices, Indices, Floats, Floats]:
        near = cloud.neighbours(nodes, size)
        if not passes:
            cloud.spacing[nodes] = near.spacing(2)
        if not cloud.noisy and thin[nodes].any():
            settled = nodes[~thin[nodes]]
            kept = cloud.frames[:, :, settled]
            thin[nodes] &= cloud.fit_frames(nodes, near)
            cloud.frames[:, :, settled] = kept
        xy = cloud.unfold(nodes, near.index, near.offsets)
        if not cloud.noisy and cloud.normals is None:
            flat = sum(
                dot(axis[:, None], near.offsets[:, 8:]) ** 2 for axis in cloud.frames[:, :, nodes]
            )
            xy[:, 8:] *= flat >= (1 - STEEP) * near.distance[8:] ** 2
        sides, to, corners, radius = _fans_of(xy, near.index)
        usual[nodes], widest[nodes] = _radii(sides, radius)
        reach[nodes] = np.minimum(near.reach, 1e30)
        return np.repeat(nodes.astype(np.int32), sides), to, corners, radius

    for number, size in enumerate(NEIGHBOURS):
        size = max(size, FIT_NOISY) if cloud.noisy else size
        report = span(progress, 1 - 0.25**number, 1 - 0.25 ** (number + 1))
        pieces = each(work, cloud.chunks(nodes, size), report, "Finding neighbours")
        last_pass[nodes] = number
        passes.append(pieces)
        doubtful = (2 * widest > reach) | (thin & (reach < 1e30))
        # A coarse cell that closes on a fine point asks that point to look as far.
        for owner, to, xy, _ in pieces if doubtful.any() else ():
            asks = np.flatnonzero(doubtful[to] & (to != GHOST))
            asks = asks[np.isfinite(widest[owner[asks]])]
            np.maximum.at(wanted, to[asks], 1.5 * np.hypot(*xy[:, asks]))
        # Past the width of a hole, a cell that is still open is on a border.
        nodes = np.flatnonzero(
            doubtful & (thin | (reach < np.maximum(2 * HOLE_RATIO * usual, wanted)))
        )
        if not len(nodes) or (number >= 2 and _plainly_a_curve(cloud, thin)):
            break

    rows = []
    for number, pieces in enumerate(passes):
        for piece in pieces:
            current = last_pass[piece[0]] == number
            rows.append([np.compress(current, array, axis=-1) for array in piece])
    owner, to, xy, radius = (np.concatenate(arrays, axis=-1) for arrays in zip(*rows, strict=True))
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    return Fans(owner, to, xy, radius, _following(starts, len(owner)), usual), thin


def _plainly_a_curve(cloud: Cloud, thin: Mask) -> bool:
    """Whether to stop looking further: on a long curve that would only cost minutes."""
    return bool(thin.mean() > 0.9 and cloud.count > 20_000)


def _following(starts: Indices, rows: int) -> Indices:
    following = np.arange(1, rows + 1)
    following[np.r_[starts[1:], rows] - 1] = starts
    return following


def _fans_of(xy: Floats, index: Indices) -> tuple[Indices, Indices, Floats, Floats]:
    """Sides per cell, then each side's neighbour, position and circumradius."""
    count = xy.shape[2]
    square = dot(xy, xy)
    size = np.sqrt(square.max(0))
    size[size == 0] = 1
    ghosts = GHOSTS[:, :, None] * size
    xy = np.concatenate([xy, ghosts], axis=1)
    slots = _wrap(xy, np.concatenate([square, dot(ghosts, ghosts)]))
    cell, step = np.nonzero(slots.T >= 0)
    flat = slots[step, cell] * count + cell
    to = np.concatenate([index, np.full((4, count), GHOST)], dtype=np.int32).take(flat)
    a = xy.reshape(2, -1).take(flat, axis=1)
    starts = np.flatnonzero(step == 0)
    following = _following(starts, len(flat))
    b = a.take(following, axis=1)
    twice_area = a[0] * b[1] - a[1] * b[0]
    real = (to != GHOST) & (to[following] != GHOST) & (twice_area > 0)
    chords = np.sqrt(dot(a, a)) * np.sqrt(dot(b, b))
    radius = np.full(len(flat), np.inf, np.float32)
    np.divide(chords, 2 * twice_area, out=radius, where=real)
    radius *= np.sqrt(dot(a - b, a - b)) + TINY
    return np.diff(starts, append=len(flat)), to, a, radius


def _wrap(xy: Floats, square: Floats) -> Indices:
    """Gift-wrap each cell. Returns (steps, n) neighbour slots in turn, then -1.

    From the edge to a, the next Delaunay neighbour is the b on its left that sees the edge
    under the widest angle: the least cotangent (1 - a.q) / (a x q), with q = b / |b|^2.
    """
    slots, count = square.shape
    inverse = (square > 0) / (square + TINY)
    qx, qy = xy * inverse
    x, y = xy.reshape(2, -1)
    # The low bits of a float carry its slot through a min, which is much faster than argmin.
    bits = np.int32((1 << int(slots - 1).bit_length()) - 1)
    labels = np.arange(slots, dtype=np.int32)[:, None]

    def least(keys: Floats) -> Indices:
        if slots > 64:
            return np.asarray(keys.argmin(0))
        packed = keys.view(np.int32)
        packed &= ~bits
        packed |= labels
        return np.asarray(keys.min(0).view(np.int32) & bits, np.intp)

    cells = np.arange(count)
    steps = [least(-inverse)]
    ax, ay = x[steps[0] * count + cells], y[steps[0] * count + cells]
    start_x, start_y = ax * inverse.max(0), ay * inverse.max(0)
    active, past_half = np.ones(count, bool), np.zeros(count, bool)
    for _ in range(slots):
        sine = ax * qy
        sine -= ay * qx
        keys = 1 - ax * qx
        keys -= ay * qy
        keys /= np.maximum(sine, np.float32(1e-12))
        # Rounding leaves a's own sine below 3e-7. This sends it, and all on its right, to the back.
        sine -= np.float32(3e-7)
        sine *= np.float32(-1e22)
        slot = least(np.maximum(keys, sine, out=keys))
        ax, ay = x[slot * count + cells], y[slot * count + cells]
        side = start_x * ay - start_y * ax
        active &= ~past_half | (side < -1e-6)
        past_half = side < -1e-6
        if not active.any():
            break
        steps.append(np.full(count, -1))
        steps[-1][cells[active]] = slot[active]
        if active.mean() < 0.6:
            state = cells, ax, ay, start_x, start_y, past_half, qx, qy, active
            cells, ax, ay, start_x, start_y, past_half, qx, qy, active = (
                np.compress(active, array, axis=-1) for array in state
            )
    return np.array(steps)


def _radii(sides: Indices, radius: Floats) -> tuple[Floats, Floats]:
    """Each fan's lower median of finite circumradii, and its largest."""
    table = np.full((len(sides), sides.max()), np.inf, np.float32)
    table[np.arange(table.shape[1]) < sides[:, None]] = radius
    table.sort(axis=1)
    cells, starts = np.arange(len(sides)), np.cumsum(sides) - sides
    finite = np.add.reduceat(np.isfinite(radius), starts, dtype=np.intp)
    usual = table[cells, np.maximum(finite - 1, 0) // 2]
    return np.where(finite > 0, usual, 0), table[cells, sides - 1]
