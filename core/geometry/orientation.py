"""Signs that make a surface's normals agree from neighbour to neighbour.

Signs are passed along the surest pairs, as by Hoppe et al. (1992), and compared by the reflection
of Xie et al. (2003). Where their spanning tree trusts single pairs, whole patches join here, by
the sum of the votes between them (Jakob, Buchenau and Guthe, 2019). Hints vote as one more patch.
"""

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Floats, Indices
from ..support.graphs import components, pair_graph, row_numbers
from .frames import dot, normalised

# A part whose normals sum to over this share of its area is a patch, and has no inside.
OPEN = 0.98
# In each round this share of the patches, the least sure, wait until their neighbours have grown.
WAITING = 0.3


def oriented(
    points: Floats, normals: Floats, i: Indices, j: Indices, areas: Floats, hints: Floats | None
) -> Floats:
    """Unit `normals` (3, n) at `points` (n, 3), turned to agree along the pairs (i, j): (n, 3).

    hints: (3, n) vectors that point roughly outward, as long as they are sure; a pair's vote is up
    to 1. A connected part without any points outwards, or, if it is flat, up the axis it faces.
    """
    count, columns = len(areas), points.T
    votes = np.zeros(count) if hints is None else dot(normals, hints)
    hinted = np.flatnonzero(votes)
    ends = np.r_[i, hinted], np.r_[j, np.full(len(hinted), count)]
    agreement = np.r_[_agreement(columns, normals, i, j), votes[hinted]]
    signs, part = agreeing(pair_graph(*ends, agreement, count + 1))
    normals, sure, part = normals * (signs[:-1] * signs[-1]), part[:-1] == part[-1], part[:-1]

    def total(values: Floats) -> Floats:
        return np.bincount(part, areas * values).astype(float)

    size = np.maximum(total(np.ones(count)), 1e-300)
    centre = np.array([total(axis) for axis in columns]) / size
    facing = np.array([total(axis) for axis in normals]) / size
    up = np.take_along_axis(facing, np.abs(facing).argmax(0)[None], 0)[0]
    side = np.where(dot(facing, facing) > OPEN, up, total(dot(columns - centre[:, part], normals)))
    return np.asarray(normals * np.where((side[part] < 0) & ~sure, -1.0, 1.0)).T


def agreeing(votes: sp.csr_matrix) -> tuple[Floats, Indices]:
    """Signs that follow the symmetric `votes`, and a label for each connected part."""
    patch, signs = np.arange(votes.shape[0]), np.ones(votes.shape[0])
    while True:
        count, row = votes.shape[0], row_numbers(votes)
        sure = np.abs(votes.data) * (row != votes.indices)
        if not sure.any():
            return signs, patch
        filled, most = np.flatnonzero(np.diff(votes.indptr)), np.zeros(count)
        most[filled] = np.maximum.reduceat(sure, votes.indptr[filled])
        best = np.flatnonzero((sure == most[row]) & (sure > 0))
        best = best[np.diff(row[best], prepend=-1) > 0]
        best = best[sure[best] >= np.quantile(sure[best], WAITING)]
        # Each patch has a copy for either sign; its surest vote joins the copies that go together.
        a, b, flips = row[best].astype(np.int64), votes.indices[best], votes.data[best] < 0
        sheet = components(
            np.r_[a, a + count], np.r_[b + count * flips, b + count * ~flips], 2 * count
        ).reshape(2, count)
        turned = np.where(sheet[0] <= sheet[1], 1.0, -1.0)
        joined = np.unique(sheet.min(0), return_inverse=True)[1]
        merging = sp.csr_matrix((turned, joined, np.arange(count + 1)))
        votes = merging.T.tocsr() @ votes @ merging
        signs, patch = signs * turned[patch], joined[patch]


def _agreement(points: Floats, normals: Floats, i: Indices, j: Indices) -> Floats:
    """Per pair, from -1 to 1: whether one normal, mirrored across the pair, meets the other.

    Mirroring is exact on a sphere and across a crease, where the plain cosine says nothing. A
    pair that rises steeply from both planes tells nothing.
    """
    step = normalised(points[:, j] - points[:, i])
    here, there = dot(normals[:, i], step), dot(normals[:, j], step)
    mirrored = dot(normals[:, i], normals[:, j]) - 2 * here * there
    return np.asarray(mirrored**3 * (1.01 - np.abs(here * there)))
