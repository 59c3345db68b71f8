"""Where bones really lie, when their tails were made up by an importer."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Indices, Mask, inner, norms, unit
from .skeleton import Skeleton

# In character sizes, a bone shorter than this has no direction.
TINY = 1e-3
# A bone points at a child within this cosine, 14 degrees.
POINTING = 0.97
# An importer made up a bone whose length is its child's distance to within this share.
MADE_UP = 0.02
# All tails are in doubt if this share of them is made up and astray: often one side's limbs are.
ASKEW = 0.2


def to_children(skeleton: Skeleton) -> tuple[Indices, Indices, Floats, Mask]:
    """Children away from their parent's head, the parents, the steps, and whether they point so."""
    steps = skeleton.heads - skeleton.heads[skeleton.parents]
    child = np.flatnonzero((skeleton.parents >= 0) & (norms(steps) > TINY))
    parent, axes = skeleton.parents[child], unit(skeleton.tails - skeleton.heads)
    return child, parent, steps[child], inner(unit(steps[child]), axes[parent]) > POINTING


def _to_scale(skeleton: Skeleton) -> Skeleton:
    """Blender's glTF importer divides lengths by the armature's scale, often a hundredth."""
    _, parent, steps, _ = to_children(skeleton)
    ratios = (skeleton.lengths[parent] / norms(steps))[skeleton.child_counts[parent] == 1]
    usual = np.median(ratios) if len(ratios) > 1 else 0
    if usual < 1 + MADE_UP or np.mean(np.abs(ratios / usual - 1) < MADE_UP) <= 0.5:
        return skeleton
    return replace(skeleton, tails=skeleton.heads + (skeleton.tails - skeleton.heads) / usual)


def aimed(skeleton: Skeleton) -> tuple[Skeleton, Mask]:
    """With tails where the children are, and the leaves whose direction is still unknown.

    glTF and FBX store only joints. An importer lays each tail along a local axis, which may be
    across the limb, and as far as the nearest child, which may be a twist bone halfway.
    """
    skeleton = _to_scale(skeleton)
    child, parent, steps, pointing = to_children(skeleton)
    lengths, counts = skeleton.lengths, skeleton.child_counts
    only = counts[parent] == 1
    made_up = np.abs(norms(steps) - lengths[parent]) < MADE_UP * norms(steps)
    askew = (only & made_up & ~pointing).sum() > max(ASKEW * only.sum(), 1)
    aimless, tails = askew | (lengths < TINY), skeleton.tails.copy()
    aimless[list(skeleton.curves)] = False
    for bone in np.unique(parent):
        own = parent == bone
        if aimless[bone]:
            chains = own & (counts[child] > 0)
            tails[bone] = skeleton.heads[child[chains if chains.any() else own]].mean(0)
        elif (own & pointing).any():
            reach = max(norms(steps[own & pointing]).max() / lengths[bone], 1)
            tails[bone] += (reach - 1) * (tails[bone] - skeleton.heads[bone])
    aimless &= ~np.isin(np.arange(len(skeleton)), parent)
    tails[aimless] = skeleton.heads[aimless]
    return replace(skeleton, tails=tails), aimless
