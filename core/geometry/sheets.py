"""Two sheets that nearly touch, told apart from points alone."""

import numpy as np

from ..support.arrays import Floats, Indices
from ..support.threads import each
from .frames import TINY, cross, dot, principal_axes
from .neighborhoods import Cloud

# Enough neighbours to hold a patch of both sheets, up to a gap of about 1.5 spacings.
NEIGHBOURS = 20
# The kurtosis of heights over the mid-plane is 1 for two sheets, 1.8 for one curved sheet and
# 3 for noise.
TWO_SHEETS = 1.7
# Sheets closer than this share of the neighbourhood's radius are one sheet for all purposes.
THINNEST = 0.03


def layer_normals(cloud: Cloud, suspects: Indices) -> Floats | None:
    """Normals (3, n) that point away from a second sheet, zero where there is none; or None."""
    normals = np.zeros((3, cloud.count), np.float32)
    kurtosis = np.full(cloud.count, np.nan, np.float32)

    def measure(nodes: Indices) -> Indices:
        near = cloud.neighbours(nodes, NEIGHBOURS)
        centre = near.offsets.sum(1) / (len(near.index) + 1)
        around = near.offsets - centre[:, None]
        normal = cross(*principal_axes(around, 2)[0])
        square, own = dot(around, normal[:, None]) ** 2, -dot(centre, normal)
        variance = square.mean(0)
        kurtosis[nodes] = (square * square).mean(0) / (variance * variance + TINY)
        clear = (own * own > variance / 4) & (variance > (THINNEST * near.distance.max(0)) ** 2)
        normals[:, nodes] = normal * np.sign(own) * clear
        return near.index[:12]

    near = np.hstack(each(measure, cloud.chunks(suspects, NEIGHBOURS)))
    # Noise looks like two sheets here and there, but not over a whole neighbourhood.
    around = np.vstack([kurtosis[near], kurtosis[suspects]])
    opposed = (dot(normals[:, near], normals[:, None, suspects]) < -0.8).any(0)
    layered = (np.nanmedian(around, axis=0) < TWO_SHEETS) & opposed
    normals[:, suspects[~layered]] = 0
    return normals if normals.any() else None
