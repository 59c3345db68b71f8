"""Gift wrapping of many planar Voronoi cells at once, each around the origin of its own plane."""

import numpy as np

from ..geometry.frames import TINY, dot
from ..support.arrays import Floats, Indices

# Four far ghost neighbours close every cell. Triangles that touch one are outside the shape.
GHOSTS = 500 * np.array([[1, 0, -1, 0], [0, 1, 0, -1]], np.float32)
GHOST = -1


def next_rows(starts: Indices, rows: int) -> Indices:
    """For cycles of rows that begin at `starts`, each row's successor."""
    following = np.arange(1, rows + 1)
    following[np.r_[starts[1:], rows] - 1] = starts
    return following


def wrap(xy: Floats, index: Indices) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """The cells among neighbours `index` (k, n) at `xy` (2, k, n); one at the origin is skipped.

    Returns the number of sides of each cell. Then, per side in anticlockwise order: the
    neighbour, its position, and the circumradius and angle in degrees of the triangle that it
    forms with the next.
    """
    count = xy.shape[2]
    square = dot(xy, xy)
    # The cap keeps the ratio of the farthest neighbour to the nearest within float32.
    size = np.sqrt(np.minimum(square.max(0), 1e12 * square.min(0, initial=1, where=square > 0)))
    size[size == 0] = 1
    ghosts = GHOSTS[:, :, None] * size
    xy = np.concatenate([xy, ghosts], axis=1)
    slots = _walk(xy, np.concatenate([square, dot(ghosts, ghosts)]))
    cell, step = np.nonzero(slots.T >= 0)
    flat = slots[step, cell] * count + cell
    to = np.concatenate([index, np.full((4, count), GHOST)], dtype=np.int32).take(flat)
    a = xy.reshape(2, -1).take(flat, axis=1)
    starts = np.flatnonzero(step == 0)
    following = next_rows(starts, len(flat))
    b = a.take(following, axis=1)
    twice_area = a[0] * b[1] - a[1] * b[0]
    real = (to != GHOST) & (to[following] != GHOST) & (twice_area > 0)
    chords = np.sqrt(dot(a, a)) * np.sqrt(dot(b, b))
    radius = np.full(len(flat), np.inf, np.float32)
    np.divide(chords, 2 * twice_area, out=radius, where=real)
    radius *= np.sqrt(dot(a - b, a - b)) + TINY
    angle = np.degrees(np.arctan2(twice_area, dot(a, b))) * real
    return np.diff(starts, append=len(flat)), to, a, radius, angle


def _walk(xy: Floats, square: Floats) -> Indices:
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
    # What rounding can leave of a neighbour's sine with itself. Ghosts lie on the axes: nothing.
    rounding = np.where(labels < slots - GHOSTS.shape[1], 3e-7, 1e-11).astype(np.float32)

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
    # Against a row, unlike a number, numpy takes maxima with vector instructions.
    least_sine = np.full(count, 1e-12, np.float32)
    active, past_half = np.ones(count, bool), np.zeros(count, bool)
    for _ in range(slots):
        sine = ax * qy
        sine -= ay * qx
        keys = 1 - ax * qx
        keys -= ay * qy
        keys /= np.maximum(sine, least_sine[: len(ax)])
        # This sends a itself, and all on its right, to the back.
        sine -= rounding
        sine *= np.float32(-1e25)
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
