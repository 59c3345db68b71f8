"""Thin features: which tight bends go all the way round, as on a wire, a neck or a spike."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices, Mask, norms
from ...support.graphs import sums
from ..surface import Surface

# In units: the radius that is looked at, and the side of the boxes that bends are gathered in.
RADIUS, BOX = 2.0, 1.0
NEAREST = 16
# The length of the bends' mean normal: 0 on a tube, 0.64 on a plate's rim and 0.9 on a bevel.
CLOSED = 0.4


def on_limbs(
    surface: Surface, edges: Indices, places: Floats, amounts: Floats, units: Floats
) -> Mask:
    """Per place on `edges`, whether the outward bends near it face every way.

    amounts: the angle times the length that each place stands for. units: a length for each.
    """
    first, last = surface.faces_at[:, edges]
    beyond = surface.centroids[last] - places
    found = np.einsum("ij,ij->i", beyond, surface.normals[first]) < 0
    if not found.any():
        return np.asarray(found)
    lifted = np.column_stack([places / units[:, None], 2 * RADIUS * surface.face_pieces[first]])
    # Sums of random words name the boxes.
    words = np.random.default_rng(0).integers(0, 2**63, 4, np.int64)
    keys = (np.floor(lifted[found] / BOX).astype(np.int64) * words).sum(axis=1)
    box = np.unique(keys, return_inverse=True)[1]
    middles = sums(box, lifted[found]) / np.bincount(box)[:, None]
    rows = np.column_stack([surface.edge_normals[edges], np.ones(len(edges))])
    rows *= (amounts / units)[:, None]
    near = cKDTree(middles).query(middles, NEAREST, distance_upper_bound=RADIUS)[1]
    total = np.vstack([sums(box, rows[found]), np.zeros(4)])[near].sum(axis=1)
    # Slight bends on both sides of a plate cancel too, but make no whole turn.
    found[found] = ((norms(total[:, :3]) < CLOSED * total[:, 3]) & (total[:, 3] > 2 * np.pi))[box]
    return np.asarray(found)
