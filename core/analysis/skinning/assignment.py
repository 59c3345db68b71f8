"""Bone assignment: which bones hold each sample of the skin, and with what screening coefficient.

Bone heat takes the nearest visible bone. Here a ray's visibility gives way to a cost that rises
with the air along it, which holes in the skin do not upset.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Indices, Sparse
from ...support.graphs import blending
from ...support.threads import slices
from .body.interior import Interior
from .body.samples import SkinSamples
from .skeleton import Skeleton

# The bones that compete for a sample, and the places at which a path to one is tested for air.
RIVALS, STEPS = 6, 8
# A path wholly through the air costs this much more than one through the body.
AIR_COST = 4.0
# Bones within this share of the least cost divide the sample.
TIE = 0.1
# The screening of a trusted bone, times its squared cost. Weights blend over half a limb's radius.
SCREENING = 4.0
# The trust left in a bone that has none, so that no island floats.
LEAST_TRUST = 1e-3
# In character sizes: a bone that touches the skin does not hold it without bound.
LEAST_COST = 1e-3
# Samples times bones in a chunk.
CHUNK = 200_000


@dataclass(frozen=True, eq=False)
class Assignment:
    """For s samples, the r bones of least cost, the least first. All are (s, r).

    cost: the distance, raised where the skin faces the bone or air lies between them.
    trust: 1 where the bone lies behind the skin and within the body, down to 0.
    """

    bones: Indices
    cost: Floats
    trust: Floats

    @property
    def shares(self) -> Floats:
        shares = np.maximum(1 + TIE - self.cost / self.cost[:, :1], 0)
        return np.asarray(shares / shares.sum(1, keepdims=True))

    @property
    def screening(self) -> Floats:
        """(s,) the screening coefficient, bone heat's H."""
        return SCREENING * ((self.shares * self.trust).sum(1) + LEAST_TRUST) / self.cost[:, 0] ** 2

    def cost_of(self, samples: Indices, bones: Indices) -> Floats:
        """What each bone costs at its sample, as a multiple of the least; infinite if no rival."""
        ratios = self.cost[samples] / self.cost[samples, :1]
        return np.asarray(np.where(self.bones[samples] == bones[:, None], ratios, np.inf).min(1))

    def raised(self, factors: Floats) -> "Assignment":
        """With the costs times `factors`, (s, r)."""
        cost = self.cost * factors
        order = np.arange(len(cost))[:, None], np.argsort(cost, axis=1)
        return Assignment(self.bones[order], cost[order], self.trust[order])

    def source(self, count: int) -> Sparse:
        """(s, count) each bone's share of each sample."""
        matrix = sp.csr_matrix(blending(self.bones, self.shares, count), copy=True)
        matrix.eliminate_zeros()
        return matrix


def assign(
    samples: SkinSamples, interior: Interior, skeleton: Skeleton, bones: Indices
) -> Assignment:
    """The samples' assignment among `bones` alone."""
    rivals = skeleton.only(bones)
    chunks = slices(len(samples), max(CHUNK // len(bones), 1))
    parts = [_assign(samples[c], interior.sheets[c], interior, rivals) for c in chunks]
    chosen, cost, trust = map(np.vstack, zip(*parts))
    return Assignment(bones[chosen], cost, trust)


def _assign(
    samples: SkinSamples, sheets: Floats, interior: Interior, skeleton: Skeleton
) -> tuple[Indices, Floats, Floats]:
    points, normals = samples.points, samples.normals
    offsets = skeleton.offsets(points)
    distance = np.sqrt((offsets**2).sum(0))
    cosine = (offsets * normals.T[:, :, None].astype(np.float32)).sum(0) / (distance + 1e-20)
    # A wing's or a cape's bone may lie on either side of it.
    cosine += sheets[:, None].astype(np.float32) * (np.abs(cosine) - cosine)
    cost = (distance + LEAST_COST) / ((1.001 + cosine) / 2) ** 2
    count, rows = min(RIVALS, len(skeleton)), np.arange(len(points))[:, None]
    bones = np.argpartition(cost, count - 1, axis=1)[:, :count]

    along = (np.arange(STEPS)[:, None, None, None] + 0.5) / STEPS
    paths = np.moveaxis(offsets[:, rows, bones], 0, -1)
    air = interior.air(points[:, None] - along * paths).mean(0)
    cost = cost[rows, bones] * (1 + AIR_COST * air)
    trust = np.clip(2 * cosine[rows, bones] + 0.5, 0, 1) * (1 - air) ** 4
    order = np.argsort(cost, axis=1)
    return bones[rows, order], cost[rows, order], trust[rows, order]
