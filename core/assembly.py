"""From cells to a discretisation: specks go, weights are calibrated, units come back."""

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Floats, Indices, Mask
from .calibration import calibrated_weights
from .cells import FEWEST_POINTS, Cells
from .cloud import Cloud
from .curves import curve_cells
from .discretisation import Discretisation
from .errors import InputError
from .graphs import at_both_ends
from .progress import Progress, span
from .solids import solid_cells
from .surfaces import surface_cells

SHAPES = {1: "curve", 2: "surface", 3: "volume"}


def find_cells(cloud: Cloud, marked: Mask, progress: Progress) -> Cells:
    """The cells of the cloud's dimension."""
    if cloud.count < FEWEST_POINTS[cloud.dim]:
        raise InputError(
            f"Too few points: a {SHAPES[cloud.dim]} needs at least {FEWEST_POINTS[cloud.dim]} "
            f"distinct ones, and there {'is' if cloud.count == 1 else 'are'} {cloud.count}. "
            "Add points that sample the shape, for example by subdividing it."
        )
    return {1: curve_cells, 2: surface_cells, 3: solid_cells}[cloud.dim](cloud, marked, progress)


def discretise(
    cloud: Cloud, unit: float, marked: Mask, bandwidth: float, progress: Progress
) -> tuple[Discretisation, Indices, Mask]:
    """The discretisation, the node that each of the cloud's points takes, and which are specks."""
    dim, count = cloud.dim, cloud.count
    halfway = 0.5 if bandwidth else 0.95
    cells = find_cells(cloud, marked, span(progress, 0, halfway))
    speck = np.bincount(cells.parts)[cells.parts] < FEWEST_POINTS[dim]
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
        links=links,
    )
    return result, node_of, speck
