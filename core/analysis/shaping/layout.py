"""Where flat patches go: upright and side by side, or with a loop on a circle or a square."""

import numpy as np
from scipy.spatial.distance import cdist

from ...errors import InputError
from ...support.arrays import Complexes, Floats, Indices, Mask, norms
from ..geodesics.tours import tour
from .patches import Patches, direction

#: The margin between patches, as a share of the root of their boxes' area.
MARGIN = 0.03
#: A patch that rises by less than this along its length is level, and has y at its top.
LEVEL = 0.2
#: Of a longer loop, this many points are pinned.
MOST_PINS = 2000
#: Places along a loop that are tried for a square's first corner.
CORNERS_TRIED = 90
#: A loop encloses at least this share of what a circle of its length would, and has no step over
#: this share of that length.
LEAST_ENCLOSED, LONGEST_STEP = 0.02, 0.2


def upright(patches: Patches, flat: Complexes) -> Complexes:
    """Each patch about its middle, and turned so that what is up in the world is up."""
    flat = flat - patches.mean(flat)
    turns = direction(patches.derivatives(flat)[0])
    north, up = (
        patches.mean(turns * (patches.moments @ axis).conj() * 2 / patches.spread)
        for axis in patches.points.T[1:]
    )
    return np.asarray(flat * 1j * direction(np.where(np.abs(up) > LEVEL, up, north)).conj())


def side_by_side(patch: Indices, flat: Complexes, fixed: Mask) -> Complexes:
    """Per patch, the shift that lays its box on shelves from the origin, the tallest first.

    Patches that are `fixed` stay, and the others go to their right.
    """
    low, high = np.full((2, len(fixed)), np.inf), np.full((2, len(fixed)), -np.inf)
    for axis, values in enumerate((flat.real, flat.imag)):
        np.minimum.at(low[axis], patch, values)
        np.maximum.at(high[axis], patch, values)
    side = float(np.sqrt((high - low).prod(axis=0).sum()))
    widths, heights = high - low + MARGIN * side / np.sqrt(1 + len(fixed) / 10)
    start = high[0, fixed].max() + MARGIN * side + 1j * low[1, fixed].min() if fixed.any() else 0
    shifts, x, y, top = np.zeros(len(fixed), complex), 0.0, 0.0, 0.0
    for each in np.flatnonzero(~fixed)[np.argsort(-heights[~fixed], kind="stable")]:
        if x > side:
            x, y = 0.0, top
        shifts[each] = start + complex(x - low[0, each], y - low[1, each])
        x, top = x + widths[each], max(top, y + heights[each])
    return shifts


def outline(points: Floats, flat: Complexes, square: bool) -> tuple[Indices, Complexes]:
    """A loop's `points` in order, and their places by length on a circle or a square.

    flat: where a free map has them. The outline runs the same way round, and has the same area.
    """
    order = np.random.default_rng(0).permutation(len(points))[:MOST_PINS]
    if len(order) > 3:
        order = order[tour(cdist(points[order], points[order]), closed=True)]
    area = (flat[order].conj() * np.roll(flat[order], -1)).imag.sum() / 2
    order = order if area > 0 else order[::-1]
    steps = norms(np.roll(points[order], -1, axis=0) - points[order])
    length = steps.sum()
    gapped = steps.max() > max(LONGEST_STEP * length, 3 * np.median(steps))
    if len(order) < 4 or gapped or 4 * np.pi * abs(area) < LEAST_ENCLOSED * length**2:
        raise InputError(
            "The marked points are no closed loop, so they cannot be pinned to an outline. "
            "Mark one loop all the way round, such as the patch's border."
        )
    along, around = (np.cumsum(steps) - steps) / length, flat[order] - flat[order].mean()
    if not square:
        places = np.exp(2j * np.pi * along) * np.sqrt(abs(area) / np.pi)
        return order, places * direction((steps * places.conj() * around).sum(keepdims=True))

    def best_of(shifts: Floats) -> tuple[float, float]:
        fits = (steps * _on_square(along + shifts[:, None]).conj() * around).sum(axis=1)
        # Where the loop has corners, those decide. Where it is round, it stays upright.
        best = np.argmax(np.abs(fits) * (1 + 1e-3 * np.cos(4 * np.angle(fits))))
        return shifts[best], np.angle(fits[best])

    rough = best_of(np.arange(CORNERS_TRIED) / CORNERS_TRIED / 4)[0]
    nearby = np.argsort(np.abs((along + rough + 0.125) % 0.25 - 0.125))[:CORNERS_TRIED]
    shift, angle = best_of(-along[nearby])
    along = along + shift
    corners = np.abs((along - np.arange(4)[:, None] / 4 + 0.5) % 1 - 0.5).argmin(axis=1)
    along[corners] = np.arange(4) / 4
    quarter = 1j ** int(np.rint(angle / (np.pi / 2)))
    return order, _on_square(along) * quarter * np.sqrt(abs(area))


def _on_square(along: Floats) -> Complexes:
    """The unit square about the origin, anticlockwise from a corner, for shares of its length."""
    side, share = np.divmod(4 * along, 1)
    return np.asarray((share - 0.5 - 0.5j) * np.array([1, 1j, -1, -1j])[side.astype(int) % 4])
