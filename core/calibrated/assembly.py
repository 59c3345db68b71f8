"""From cells to a discretisation: specks go, weights are calibrated, units come back."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..cells.any_dimension import SHAPES, find_cells
from ..errors import InputError
from ..points.neighborhoods import Cloud
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import at_both_ends
from ..support.progress import Progress, span
from .discretisation import Discretisation
from .weights import calibrated_weights

# Points have too many dimensions if their count grows with distance faster than dim plus this,
# and the mean squared cosine of their neighbours' elevation is below this.
EXCESS_GROWTH, LEAST_LEVEL = 0.4, 0.8


def discretise(
    cloud: Cloud, unit: float, marked: Mask, bandwidth: float, progress: Progress
) -> tuple[Discretisation, Indices, Mask]:
    """The discretisation, the node that each of the cloud's points takes, and which are specks."""
    dim, count = cloud.dim, cloud.count
    halfway = 0.5 if bandwidth else 0.95
    cells = find_cells(cloud, marked, span(progress, 0, halfway))
    speck = cells.specks
    if speck.mean() > 0.5 or (dim > 1 and cells.border_weights[~speck].all()):
        raise InputError(
            f"The points are too sparse or scattered to sample a {SHAPES[dim]}: none lies inside "
            "it, or most have no neighbours. Add points, for example by subdividing, or change "
            "the dimension; if parts are kept apart, join them."
        )
    i, j, w = cells.i, cells.j, cells.conductance
    if bandwidth:
        i, j, w = calibrated_weights(cloud, cells, bandwidth, span(progress, halfway, 1))
    square: Floats = cloud.squares(i, j).astype(float)
    volume = at_both_ends(i, j, w * square, count) / (2 * dim)
    volume = np.maximum(volume + cells.extra_volume, volume / 2)

    kept: Indices | slice = slice(None)
    node_of, links = np.cumsum(~speck) - 1, cells.links
    if speck.any():
        kept, pairs = np.flatnonzero(~speck), ~speck[i]
        node_of[speck] = cKDTree(cloud.tree.data[kept]).query(cloud.tree.data[speck])[1]
        i, j, w, square = node_of[i[pairs]], node_of[j[pairs]], w[pairs], square[pairs]
        links = None if links is None else links.tocsr()[kept][:, kept]
    on_shape = ~speck[cells.rim.corners[0]] * unit ** (dim - 1)
    result = Discretisation(
        dim=dim,
        points=cloud.columns[: cloud.ambient, kept].T * unit,
        frames=cloud.frames[:, : cloud.ambient, kept],
        i=i,
        j=j,
        w=w.astype(float) * unit ** (dim - 2),
        square=square * unit**2,
        weights=volume[kept] * unit**dim,
        border_weights=cells.border_weights[kept] * unit ** (dim - 1),
        spacing=cloud.spacing[kept].astype(float) * unit,
        parts=np.unique(cells.parts[kept], return_inverse=True)[1],
        rim=replace(cells.rim, corners=node_of[cells.rim.corners], size=cells.rim.size * on_shape),
        links=links,
        warnings=_warnings(cloud, speck),
    )
    return result, node_of, speck


def _too_thick(cloud: Cloud) -> bool:
    """Whether a sample of the points fills more dimensions than the cloud's."""
    if cloud.count < 400 or cloud.ambient == cloud.dim or cloud.noisy:
        return False
    nodes = np.arange(0, cloud.count, cloud.count // 200)
    near = cloud.neighbours(nodes, 192)
    # At two scales, since a second sheet nearby looks like a volume at one.
    radii = near.distance[[11, 47, 191]] + 1e-30
    widening = np.median(radii[1:] / radii[:-1], axis=1).max()
    level = np.median(cloud.flatten(nodes, near.index, near.offsets)[1][:48].mean(0))
    return bool(widening < 4 ** (1 / (cloud.dim + EXCESS_GROWTH)) and level < LEAST_LEVEL)


def _warnings(cloud: Cloud, speck: Mask) -> tuple[str, ...]:
    warnings = []
    if _too_thick(cloud):
        warnings.append(
            f"The points do not look like a {SHAPES[cloud.dim]}, so the result may be wrong. "
            "Raise the dimension, or treat them as a noisy scan."
        )
    if speck.any():
        warnings.append(
            f"Strays, too isolated to solve on: {speck.sum()} of the points. "
            "Each takes the value of the nearest point of the shape."
        )
    return tuple(warnings)
