"""Two sheets that nearly touch, told from one by points alone.

A quadric that is fitted to both runs midway between them, so its residuals are all of one size.
Those of noise or of a bend are not. That evenness is the one measure of layers.
"""

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .frames import TINY, dot
from .quadrics import look
from .search import Neighbours, Sites

#: Evenness is 0.8 for noise and 1 for two layers. Above the first of these a noisy scan may be in
#: layers, and above the second clean points are.
LAYERED, CLEARLY_LAYERED = 0.84, 0.92
#: Four times the six terms of a quadric: a patch of both sheets, up to a gap of two spacings.
NEAR = 24
# The neighbours within about two spacings, which is as far as values leak.
CLOSE = 16
#: In spacings. A patch that fits better than this has no second side in it.
ROUGH = 0.15
# Across a right-angled crease, neighbours rise less steeply than this sine of 65 degrees.
STEEP = 0.9


def thin_places(sites: Sites, which: Indices) -> Mask:
    """Whether each of the sites `which` lies in layers, or where the surface turns back."""
    if sites.count < 2 * NEAR or not len(which):
        return np.zeros(len(which), bool)

    def is_thin(_: Indices, near: Neighbours) -> Mask:
        seen, close = look(near, 2), near.within(slice(1, CLOSE))
        level = seen.residual / seen.step
        height = dot(seen.patches.axes[2][:, None], close.offsets) * close.real
        folded = (level > ROUGH) & ((np.abs(height) / (close.distance + TINY)).max(0) > STEEP)
        return np.asarray(folded | ((level > ROUGH / 2) & (seen.evenness > CLEARLY_LAYERED)))

    return np.concatenate(sites.visit(sites, which, NEAR, is_thin))


def layer_normals(sites: Sites, suspects: Indices) -> Floats | None:
    """Normals (3, n) that point away from a second sheet, zero where there is none; or None."""
    normals = np.zeros((3, sites.count), np.float32)
    evenness = np.full(sites.count, np.nan, np.float32)

    def measure(run: Indices, near: Neighbours) -> Indices:
        seen, origin = look(near, 2), near.offsets[:, 0]
        own, evenness[run] = seen.patches.residuals(origin[:, None])[0, 0], seen.evenness
        clear = (2 * np.abs(own) > seen.residual) & (seen.residual > ROUGH / 2 * seen.step)
        normals[:, run] = seen.patches.normals(origin) * np.sign(own) * clear
        return near.index[: NEAR // 2]

    near = np.hstack(sites.visit(sites, suspects, NEAR, measure))
    # Noise looks like two sheets here and there, but not over a whole neighbourhood.
    opposed = (dot(normals[:, near], normals[:, None, suspects]) < -0.8).any(0)
    layered = (np.nanmedian(evenness[near], axis=0) > CLEARLY_LAYERED) & opposed
    normals[:, suspects[~layered]] = 0
    return normals if normals.any() else None
