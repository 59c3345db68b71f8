"""What a whole rig's bones are for: where each really lies, and which move no skin.

Hierarchy, place and names make a bone a suspect. It is left out unless some skin needs it.
"""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Indices, Mask, norms
from . import ends, names
from .assignment import Assignment, assign
from .body.interior import Interior
from .body.samples import SkinSamples
from .skeleton import Skeleton
from .tails import TINY, aimed, to_children

# Bones are needed if they lower the cost this many times, on this share of the skin they hold.
NEEDED_GAIN, NEEDED_SHARE = 2.5, 0.3
# A root lies this share of the rig's size from the body; hips lie next to the spine.
AFAR = 0.15
# A root stands between the feet if one is nearer to it than this share of the way to the hips.
UNDERFOOT = 0.5
# In character sizes, a control lies this near the joint that it steers.
ON_JOINT = 3 * TINY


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
    if (used & (given.parents >= 0) & used[given.parents]).any():
        held = assigned(used).source(len(given))
        skeleton, used = ends.settled(samples, held, skeleton, aimless, used)
    return skeleton, used | (not skip_helpers)


def _suspects(given: Skeleton, skeleton: Skeleton, interior: Interior) -> Indices:
    """A label for each group of bones that may be mere helpers; -1 for the rest.

    Those are bones named so, roots that only carry the body, their side branches, and controls.
    """
    below, named, heads = given.descendants(), names.helpers(given), given.heads
    labels = np.where(named, np.arange(len(given)), -1)
    _, parent, _, pointing = to_children(given)
    sizes, outside = (below & ~named).sum(1), ~interior.encloses(heads)
    called_root, extent = names.called(given, names.ROOT), np.ptp(heads, axis=0).max()
    tops = np.flatnonzero(given.parents < 0)
    root = tops[sizes[tops].argmax()]
    while sizes[root] > max(sizes[tops].sum() / 2, 2):
        branches = np.flatnonzero((given.parents == root) & (sizes > 0))
        main = branches[np.argmax((below[branches] * skeleton.lengths).sum(1))]
        away = norms(heads - heads[root])
        far, single = away[main] > AFAR * extent, len(branches) == 1
        # Under a long robe, the floor counts as inside.
        underfoot = far and away[below[main]].min() < UNDERFOOT * away[main]
        detached = single and not pointing[parent == root].any()
        carries = outside[root] and (far or called_root[root] or detached)
        if not (carries or named[root] or (single and (underfoot or away[main] < TINY))):
            break
        labels[root], root = root, main
        for branch in branches[branches != root]:
            labels[below[branch] & ~named] = branch
    for top in _controls(given, below, named, root):
        labels[below[top] & (labels < 0)] = top
    return labels


def _controls(given: Skeleton, below: Mask, named: Mask, root: int) -> Indices:
    """The tops of the branches that seem to steer the body, which hangs from `root`.

    One is apart from the body and has a bone on its joints, or begins and goes on with helpers.
    """
    body, beside = below[root], ~below[:, root]
    joints = given.heads[body & ~named & (np.arange(len(given)) != root)]
    on_joint = cKDTree(joints).query(given.heads)[0] < ON_JOINT
    apart = (given.parents < 0) & (below & (on_joint | named)).any(1)
    framed = named & ((below & named).sum(1) > 1) & (2 * (below & body).sum(1) < body.sum())
    return np.flatnonzero(beside & (apart | framed))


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
