"""Loose pieces: which bones belong to each, and which are small or hard and so move unbent."""

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Indices, Mask, Sparse, norms
from ...support.graphs import blending, components, sums
from .assignment import Assignment
from .body.shell import Shell
from .body.skin import Skin
from .influences import mixed, normalised, scaled
from .skeleton import Skeleton

# A piece is small if its points lie this near its middle, in character sizes, on average.
SMALL = 0.025
# A piece is solid, and no garment, if its open rims are shorter than this times its area's root.
SOLID = 0.5
# A piece is hard if one bone has this share of it.
HARD = 0.8
# A bone is there to bend a piece if it has this share of its skin on that piece.
OWN = 0.25
# A bone is at home in a piece that fills this share of what the best one fills of its view.
HOME = 0.5
# What a bone's cost is multiplied by on a solid where it is not at home, and on an eye's lids.
FOREIGN, BARRED = 1.25, 100.0
# A bone turns an eye if its head is within this share of the radius from the middle.
PIVOT = 0.5


class Pieces:
    """The measures of a skin's islands. All arrays have a row per island."""

    def __init__(self, skin: Skin) -> None:
        self._skin, shell, count = skin, skin.shell, len(skin.sampled)
        surface, sizes = shell.surface, np.maximum(np.bincount(shell.islands), 1)
        self._middles = sums(shell.islands, surface.points) / sizes[:, None]
        away = norms(surface.points - self._middles[shell.islands])
        self._radii = np.bincount(shell.islands, away) / sizes
        self._faced = np.bincount(shell.islands, surface.pieces >= 0) > 0
        rim = surface.faces_per_edge == 1
        rims = np.bincount(shell.islands[surface.edges[rim, 0]], surface.lengths[rim], count)
        areas = np.bincount(skin.samples.islands, skin.samples.areas, count)
        self._solid = self._faced & (rims < SOLID * np.sqrt(areas))
        self._small = self._radii < SMALL

    def _summed(self, weights: Floats, rows: Sparse) -> Floats:
        islands = self._skin.samples.islands[:, None]
        return np.asarray((blending(islands, weights, len(self._radii)).T @ rows).toarray())

    def at_home(self, assignment: Assignment, skeleton: Skeleton) -> Assignment:
        """With higher costs where a leg's bone reaches into a torso, or an eye's to its lids."""
        samples = self._skin.samples
        view = self._summed(
            samples.areas / assignment.cost[:, 0] ** 2, assignment.source(len(skeleton))
        )
        away = view <= HOME * view.max(0)
        factors = np.where(away & (self._solid & ~away.all(1))[:, None], FOREIGN, 1.0)

        small = np.flatnonzero(self._small & self._skin.sampled)
        bones = view[small].argmax(1)
        turns = norms(skeleton.heads[bones] - self._middles[small]) < PIVOT * self._radii[small]
        turns &= skeleton.child_counts[bones] == 0
        # The ball of a jointed doll's wrist is no eye: its bone is also the main one of the hand.
        turns &= ~np.isin(bones, view[~self._small].argmax(1))
        for eye, ball in zip(bones[turns], small[turns]):
            iris = norms(self._middles - self._middles[ball]) < (1 + PIVOT) * self._radii[ball]
            factors[~(self._small & iris), eye] = BARRED
        return assignment.raised(factors[samples.islands[:, None], assignment.bones])

    def stiffened(
        self, assignment: Assignment, values: Floats, weights: Sparse, allowed: Mask
    ) -> tuple[Sparse, Mask]:
        """`weights` at the shell's points, the same all over each rigid piece; and those points.

        values: the weights at the samples. allowed: the points that may be changed.
        """
        skin, islands = self._skin, self._skin.shell.islands
        held = self._summed(skin.samples.areas, assignment.source(values.shape[1]))
        jointed = (held > OWN * held.sum(0)).sum(1) > 1
        specks = blending(islands[:, None], 1.0 * ~skin.sampled[islands], len(held)).T
        sampled = sp.csr_matrix(self._summed(skin.samples.areas, sp.csr_matrix(values)))
        means = normalised(sampled + specks @ weights)
        table = means.toarray()
        hard = table.max(1) > HARD
        table[hard] = np.eye(table.shape[1])[table[hard].argmax(1)]
        table[table < 1e-3 * table.max(1, keepdims=True)] = 0
        rigid = (
            (self._small | hard) & ~jointed & self._faced & (np.bincount(islands, ~allowed) == 0)
        )
        uniform = scaled(sp.csr_matrix(table), 1.0 * rigid)[islands]
        return mixed(weights, uniform, 1.0 * rigid[islands]), rigid[islands]


def hardened(shell: Shell, weights: Sparse, hardness: Floats) -> Sparse:
    """Each connected patch of painted points, moved towards its mean by `hardness`, 0 to 1."""
    surface, painted = shell.surface, hardness > 0
    one, other = surface.edges[painted[surface.edges].all(1)].T
    patches: Indices = components(one, other, len(painted))
    patches[surface.pieces < 0] = patches.max() + 1
    means = normalised(blending(patches[:, None], hardness, patches.max() + 1).T @ weights)
    return mixed(weights, scaled(means[patches], 1.0 * painted), hardness)
