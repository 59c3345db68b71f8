"""What a whole rig's bones are for: where each really lies, and which move no skin."""

import re
from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Indices, Mask, inner, norms, unit
from .assignment import Assignment, assign
from .interior import Interior
from .samples import SkinSamples
from .skeleton import Skeleton

# In character sizes, a bone shorter than this has no direction.
TINY = 1e-3
# A bone points at a child within this cosine, 14 degrees.
POINTING = 0.97
# An importer made up a bone whose length is its child's distance to within this share.
MADE_UP = 0.02
# A leaf without a direction reaches this far past the middle of its skin, which keeps it inside.
LEAF_REACH = 1.5
# An end bone's skin reaches past its head by less than this share of that skin's radius.
END_REACH = 0.4
# Bones are needed if they lower the cost this many times, on this share of the skin they hold.
NEEDED_GAIN, NEEDED_SHARE = 2.5, 0.3
# A root lies this share of the rig's size from the body; hips lie next to the spine.
AFAR = 0.15
# What riggers call bones that steer others or hold props, and what Rigify calls its own.
HELPER = re.compile(r"\b(ik|pole|target|ctrl|ctl|control|controller|mch)\b|(slot|socket)\b")
ROOT = re.compile(r"root|master")
DEFORMING, MACHINERY = "DEF-", ("ORG-", "MCH-")


def working(
    samples: SkinSamples, interior: Interior, given: Skeleton, skip_helpers: bool
) -> tuple[Skeleton, Mask]:
    """The bones as they lie in the body, and which of them move skin."""
    skeleton, aimless = aimed(given)
    used = np.ones(len(given), bool)

    def assigned(bones: Mask) -> Assignment:
        return assign(samples, interior, skeleton, np.flatnonzero(bones))

    suspects = _suspects(given, skeleton, interior)
    if skip_helpers and (suspects >= 0).any() and (suspects < 0).any():
        used = _needed(suspects, assigned(used), assigned(suspects < 0), samples)
    leaves = used & (np.bincount(given.parents[used] + 1, minlength=len(given) + 1)[1:] == 0)
    leaves &= (given.parents >= 0) & used[given.parents]
    if leaves.any():
        held = assigned(used).source(len(given)).tocsc()
        tails = skeleton.tails.copy()
        for leaf in np.flatnonzero(leaves):
            skin = held[:, leaf]
            areas, parent = samples.areas[skin.indices] * skin.data, given.parents[leaf]
            offsets = samples.points[skin.indices] - given.heads[leaf]
            if aimless[leaf] and len(areas):
                tails[leaf] += LEAF_REACH * np.average(offsets, 0, areas)
            onward = unit(skeleton.tails[parent] - given.heads[parent])
            if norms(skeleton.tails[parent] - given.heads[leaf]) < TINY and onward.any():
                own = unit(skeleton.tails[leaf] - given.heads[leaf])
                used[leaf] = _has_skin(offsets, onward, own)
        skeleton = replace(skeleton, tails=tails)
    return skeleton, used | (not skip_helpers)


def _has_skin(offsets: Floats, onward: Floats, own: Floats) -> bool:
    """Whether a leaf at its parent's tail has skin beyond its head, unlike an end bone."""
    if not len(offsets):
        return False
    reach = max(np.quantile(inner(offsets, axis), 0.9) for axis in (onward, own))
    return bool(reach > END_REACH * np.median(norms(offsets)))


def _to_children(skeleton: Skeleton) -> tuple[Indices, Indices, Floats, Mask]:
    """Children away from their parent's head, the parents, the steps, and whether they point so."""
    steps = skeleton.heads - skeleton.heads[skeleton.parents]
    child = np.flatnonzero((skeleton.parents >= 0) & (norms(steps) > TINY))
    parent, axes = skeleton.parents[child], unit(skeleton.tails - skeleton.heads)
    return child, parent, steps[child], inner(unit(steps[child]), axes[parent]) > POINTING


def aimed(skeleton: Skeleton) -> tuple[Skeleton, Mask]:
    """With tails where the children are, and the leaves whose direction is still unknown.

    glTF and FBX store only joints. An importer lays each tail along a local axis, which may be
    across the limb, and as far as the nearest child, which may be a twist bone halfway.
    """
    child, parent, steps, pointing = _to_children(skeleton)
    lengths, counts = skeleton.lengths, skeleton.child_counts
    only = counts[parent] == 1
    made_up = np.abs(norms(steps) - lengths[parent]) < MADE_UP * norms(steps)
    askew = (only & made_up & ~pointing).sum() > max(only.sum() / 2, 1)
    aimless, tails = askew | (lengths < TINY), skeleton.tails.copy()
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


def _suspects(given: Skeleton, skeleton: Skeleton, interior: Interior) -> Indices:
    """A label for each group of bones that may be mere helpers; -1 for the rest.

    Those are bones named so, roots that carry the body from outside, and their side branches.
    """
    count, below = len(given), given.descendants()
    names = given.names or ("",) * count
    words = [re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", name).lower() for name in names]
    named = np.array([bool(HELPER.search(text)) for text in words])
    if all(any(name.startswith(start) for name in names) for start in (DEFORMING, MACHINERY)):
        named = np.array([not name.startswith(DEFORMING) for name in names])
    labels = np.where(named, np.arange(count), -1)

    _, parent, _, pointing = _to_children(given)
    sizes, outside = (below & ~named).sum(1), ~interior.encloses(given.heads)
    extent = np.ptp(given.heads, axis=0).max()
    tops = np.flatnonzero(given.parents < 0)
    root = tops[sizes[tops].argmax()]
    while sizes[root] > max(sizes[tops].sum() / 2, 2):
        branches = np.flatnonzero((given.parents == root) & (sizes > 0))
        detached = ROOT.search(words[root]) or not pointing[parent == root].any()
        main = branches[np.argmax((below[branches] * skeleton.lengths).sum(1))]
        far = norms(given.heads[main] - given.heads[root]) > AFAR * extent
        carries = outside[root] and (far or ROOT.search(words[root]))
        if not (carries or named[root] or (len(branches) == 1 and detached)):
            break
        labels[root], root = root, main
        for branch in branches[branches != root]:
            labels[below[branch] & ~named] = branch
    return labels


def _needed(
    suspects: Indices, with_them: Assignment, without: Assignment, samples: SkinSamples
) -> Mask:
    """Per bone, whether it is no suspect, or its group holds skin that the rest hold badly."""
    groups = suspects[with_them.bones[:, 0]] + 1
    gains = without.cost[:, 0] > NEEDED_GAIN * with_them.cost[:, 0]
    held, better = (
        np.bincount(groups, samples.areas * counted, len(suspects) + 1)
        for counted in (1, gains & (with_them.trust[:, 0] > 0))
    )
    return np.asarray((suspects < 0) | (better > NEEDED_SHARE * held)[suspects + 1])
