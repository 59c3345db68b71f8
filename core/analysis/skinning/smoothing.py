"""Smoothing all of an armature's weights together, by heat flow on the samples of the skin."""

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Sparse
from ...support.progress import Progress, span
from .body.layers import layers
from .body.shell import Shell
from .body.skin import Skin
from .existing import Existing, Room
from .influences import TAIL, mixed, normalised, scaled, totals
from .skeleton import Skeleton
from .tails import aimed
from .weights import WALL, grading, thinness

# The usual blur's deviation, as a share of a limb's radius: about that of Skin Weights' own blend.
OF_RADIUS = 0.5
# In character sizes, the radii between which that holds. A cape's is not its distance from a bone.
RADII = 0.004, 0.1
# Implicit steps. After these the blur is within a few percent of a Gaussian.
STEPS = 4
# The say of skin that has no weight in the free groups, so that it takes its neighbours'.
UNWEIGHTED = 1e-4


def smoothed(
    shell: Shell,
    skeleton: Skeleton,
    existing: Existing,
    distance: float,
    max_influences: int,
    progress: Progress,
) -> Sparse:
    """(n, b) the free groups of `existing`, blurred with the deviation `distance`.

    With a distance of 0, the blur at each place suits the limb there. Each vertex's weights fill
    what the other groups leave it.
    """
    weighted = np.unique(existing.weights.indices)
    bones = aimed(skeleton.moved(shell.centre, shell.size))[0].only(weighted)

    def widths(points: Floats) -> Floats:
        if distance:  # no path on a character is longer than ten times its size
            return np.full(len(points), np.clip(distance / shell.size, 1e-6, 10))
        return OF_RADIUS * np.maximum(bones.depths(points, RADII[1]), RADII[0])

    skin = Skin(shell, grading(bones), bones.outward, span(progress, 0, 0.5))
    samples, walls = skin.samples, layers(skin)[0]
    skin.thin[walls.here] = thin = thinness(skin, walls, bones)
    links, blur = walls.laplacian(WALL * thin, len(samples)), widths(samples.points)
    # The samples blur by their spacing, so a finer blur takes only a share of what they give.
    nearest = skin.tree.query(shell.surface.points)[1]
    share = np.minimum(blur / samples.spacing, 1)[nearest] ** 2 * skin.sampled[shell.islands]

    result = sp.csr_matrix(existing.weights.shape)
    for number, free in enumerate(existing.free):
        progress(0.5 + 0.5 * number / len(existing.free), "Smoothing the weights")
        room, only = Room(existing, free, shell), sp.diags(1.0 * free)
        old = existing.weights[shell.first] @ only
        values = skin.at_samples(old)
        screening = 2 * STEPS / blur**2 * (np.minimum(totals(values), 1) + UNWEIGHTED)
        for _ in range(STEPS):
            values = sp.csr_matrix(room.spread(skin, screening, normalised(values), links))
        new = normalised(skin.to_points(values.toarray(), span(None)))
        new = mixed(normalised(old), new, np.where(totals(old) > 0, share, 1))
        new = room.filled(new, max_influences, TAIL / 5)
        result += scaled(new, 1.0 * (existing.sets == number))
    progress(1.0, "Weights ready")
    return result
