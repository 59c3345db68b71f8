"""The last bones of chains: which have skin of their own, and which only mark where it ends."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Indices, Mask, Sparse, inner, norms, unit
from ...support.graphs import components
from . import names
from .body.samples import SkinSamples
from .skeleton import Skeleton
from .tails import MADE_UP, TINY

# A leaf without a direction reaches this far past the middle of its skin, which keeps it inside.
LEAF_REACH = 1.5
# A leaf has skin if that goes on past its head by this share of the limb's radius,
OF_RADIUS = 0.4
# or of its parent's length, as the tip of a broad ear does. One named an end needs the second.
OF_PARENT, OF_PARENT_IF_NAMED = 0.5, 0.75
# It also has if its skin juts out this many times as far as the limb's does, as a foot's.
JUTTING = 2.0
# Skin is beside a joint, and not behind it, up to this share of its distance from the limb's axis.
BESIDE = 0.5
# The share of some skin that lies within its reach.
MOST = 0.9


def settled(
    samples: SkinSamples, held: Sparse, skeleton: Skeleton, aimless: Mask, used: Mask
) -> tuple[Skeleton, Mask]:
    """With each leaf laid in its skin; and the `used` bones, but for the end bones.

    held: (s, b) each bone's share of each sample. aimless: the leaves that have no direction.
    """
    parents, heads, below = skeleton.parents, skeleton.heads, skeleton.descendants() & used
    named, tails, held = names.called(skeleton, names.END), skeleton.tails.copy(), held.tocsc()
    # Each export to FBX adds a bone to every leaf, so ends may hang from ends.
    last = (below.sum(1) == 1) | ~(below & ~named).any(1)
    leaves = np.flatnonzero(used & last & (parents >= 0) & used[parents])
    evidence, siblings = np.full(len(skeleton), np.inf), skeleton.child_counts[parents] - 1
    for leaf in leaves:
        parent, own = parents[leaf], held[:, leaf]
        if aimless[leaf] and own.nnz:
            offsets = samples.points[own.indices] - heads[leaf]
            tails[leaf] += LEAF_REACH * np.average(
                offsets, 0, samples.areas[own.indices] * own.data
            )
        limb = heads[leaf] - heads[parent]
        at_tail = norms(skeleton.tails[parent] - heads[leaf]) < TINY
        if norms(limb) > TINY and (at_tail or (named[leaf] and not siblings[leaf])):
            skin = samples[np.unique(held[:, np.r_[parent, np.flatnonzero(below[leaf])]].indices)]
            axis = skeleton.tails[leaf] - heads[leaf]
            evidence[leaf], jut = _evidence(skin, heads[leaf], limb, axis, bool(named[leaf]))
            # An importer gives a leaf its parent's length and direction: a foot's goes underground.
            if jut.any() and norms(axis - limb) < MADE_UP * norms(limb):
                tails[leaf] = heads[leaf] + LEAF_REACH * jut
    twins = _twins(skeleton, leaves)
    means = np.bincount(twins, np.minimum(evidence[leaves], 2)) / np.bincount(twins)
    return replace(skeleton, tails=tails), used & ~below[leaves[means[twins] < 1]].any(0)


def _evidence(
    skin: SkinSamples, head: Floats, limb: Floats, axis: Floats, named: bool
) -> tuple[float, Floats]:
    """Over 1 if a leaf has some of the `skin` to itself; and the middle of any that juts out.

    limb: from its parent's head to its `head`. axis: from there to its tail.
    """
    offsets = skin.points - head
    along = inner(offsets, unit(limb))
    across = norms(offsets - along[:, None] * unit(limb))
    near, jut = along > -BESIDE * across, np.zeros(3)
    if not near.any():
        return 0.0, jut
    reach = np.quantile(along[near], MOST)
    if named:
        return float(reach / (OF_PARENT_IF_NAMED * norms(limb))), jut
    reach = max(reach, np.quantile(inner(offsets[near], unit(axis)), MOST))
    needed = np.minimum(OF_RADIUS * np.median(norms(offsets[near])), OF_PARENT * norms(limb))
    girth = np.quantile(across[~near], MOST) if not near.all() else np.inf
    jutting = np.quantile(across[near], MOST) / (JUTTING * girth + 1e-30)
    if jutting > 1:
        jut = np.average(offsets[near], 0, skin.areas[near])
    return float(max(reach / (needed + 1e-30), jutting)), jut


def _twins(skeleton: Skeleton, bones: Indices) -> Indices:
    """A label for each of `bones`, shared by mirror images: they are as far from each ancestor."""
    above, distances = bones, []
    for _ in range(4):
        above = np.where(skeleton.parents[above] < 0, above, skeleton.parents[above])
        distances.append(norms(skeleton.heads[bones] - skeleton.heads[above]))
    one, other = cKDTree(np.transpose(distances)).query_pairs(TINY, output_type="ndarray").T
    return components(one, other, len(bones))
