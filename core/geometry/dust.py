"""Clouds of stray points around a surface, which would otherwise form a huge one of their own."""

import numpy as np

from ..support.arrays import Indices, Mask
from ..support.graphs import pattern
from .neighborhoods import Cloud

# Only points this many times sparser than the median are suspected.
SPARSE = 4.0
# On coarse parts of real meshes, over 75% of neighbours agree; among strays, about 40%.
COHERENT = 0.7
# Each round judges a point without the neighbours that the last one found to be dust.
ROUNDS = 4


def find_dust(cloud: Cloud, owner: Indices, to: Indices) -> Mask:
    """Sparse nodes whose Voronoi neighbours, `to`, neither list them nor share their plane."""
    count = cloud.count
    sparse = cloud.spacing > SPARSE * np.median(cloud.spacing)
    dust = np.zeros(count, bool)
    if not sparse[owner].any():
        return dust
    rows = np.flatnonzero(sparse[owner] | sparse[to])
    listed = pattern(owner[rows], to[rows], (count, count))
    rows = rows[sparse[owner[rows]]]
    owner, to = owner[rows], to[rows]
    mutual = np.asarray(listed[to, owner]).ravel() > 0
    agreement = mutual * cloud.level_at(to, cloud.offsets(owner, to))
    sides = np.bincount(owner, minlength=count)
    for _ in range(ROUNDS):
        own = np.bincount(owner, agreement * ~dust[to], count)
        score = (own + listed @ own / 2) / np.maximum(sides + listed @ sides / 2, 1)
        dust |= sparse & (np.maximum(score, own / np.maximum(sides, 1) - 0.1) < COHERENT)
    return dust
