"""From cells to a discretisation: specks go, weights are calibrated, units come back."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..cells.any_dimension import SHAPES, find_cells
from ..cells.voronoi import Cells
from ..errors import InputError
from ..geometry.cloud import Cloud
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import at_both_ends
from ..support.progress import Progress, span
from .discretisation import Discretisation
from .weights import calibrated_weights


def assemble(
    cloud: Cloud, unit: float, marked: Mask, bandwidth: float, progress: Progress
) -> tuple[Discretisation, Indices, Cells]:
    """The discretisation, the node that each of the cloud's points takes, and the cells."""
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
    i, j, w, adjacent = cells.i, cells.j, cells.conductance, np.ones(len(cells.i), bool)
    if bandwidth:
        i, j, w, adjacent = calibrated_weights(cloud, cells, bandwidth, span(progress, halfway, 1))
    square: Floats = cloud.squares(i, j).astype(float)
    volume = at_both_ends(i, j, w * square, count) / (2 * dim)
    volume = np.maximum(volume + cells.extra_volume, volume / 2)

    kept: Indices | slice = slice(None)
    node_of, links = np.cumsum(~speck) - 1, cells.links
    if speck.any():
        kept, pairs = np.flatnonzero(~speck), ~speck[i]
        node_of[speck] = _hosts(cloud, speck)
        i, j, w, square = node_of[i[pairs]], node_of[j[pairs]], w[pairs], square[pairs]
        adjacent = adjacent[pairs]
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
        adjacent=adjacent,
        creased=cloud.on_faces,
    )
    return result, node_of, cells


def _hosts(cloud: Cloud, speck: Mask) -> Indices:
    """For each speck, the nearest other node: of its own given part, if that has any."""
    rows = cloud.tree.data
    gap, host = cKDTree(rows[~speck]).query(rows[speck])
    alone = gap > 0.75 * cloud.apart
    if alone.any():
        places = rows[:, : cloud.ambient]
        host[alone] = cKDTree(places[~speck]).query(places[speck][alone])[1]
    return np.asarray(host)
