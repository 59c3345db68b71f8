"""Where a surface lies in layers, or turns back within a spacing or two."""

import numpy as np

from ..geometry.frames import TINY
from ..geometry.sites import Around, Sites
from ..support.arrays import Indices, Mask
from .probes import look

# Four times the six terms of a quadric.
NEAR = 24
# The neighbours within about two spacings, which is as far as values leak.
CLOSE = 16
# In spacings. A patch that fits better than this has no second side in it.
ROUGH = 0.15
# The mean size of a residual over its root mean square is 0.8 for noise, and 1 for two layers.
LAYER_EVENNESS = 0.92
# Across a right-angled crease, neighbours rise less steeply than this sine of 65 degrees.
STEEP = 0.9


def thin_places(sites: Sites, which: Indices) -> Mask:
    """Whether each of the sites `which` has another side about as near as its neighbours."""
    if sites.count < 2 * NEAR or not len(which):
        return np.zeros(len(which), bool)
    return np.concatenate(sites.visit(sites, which, NEAR, _is_thin))


def _is_thin(_: Indices, near: Around) -> Mask:
    seen, close = look(near, 2), near.within(slice(1, CLOSE))
    level = seen.residual / seen.step
    height = np.einsum("dn,dkn->kn", seen.patches.axes[2], close.offsets) * close.real
    folded = (level > ROUGH) & ((np.abs(height) / (close.distance + TINY)).max(0) > STEEP)
    return np.asarray(folded | ((level > ROUGH / 2) & (seen.evenness > LAYER_EVENNESS)))
