"""Machines: each loose part goes wholly to one bone, so that nothing bends."""

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Indices, Mask, Sparse, inner, norms, unit
from ...support.graphs import blending, components, flags, row_numbers
from .body.shell import Shell
from .influences import normalised
from .skeleton import Skeleton

# A bone that lies wholly outside a part still has this say in it, as for a bolt or a panel.
OUTSIDE = 0.05
# Bones with less of a part's skin than this are no candidates for it.
SLIGHT = 0.02
# In radians: of two faces in one plane, each counts as lying this far towards its own inside.
NUDGE = 1e-4
# A bone runs through a part that holds this share of its length, if it has that share of the part.
THROUGH = 0.7, 0.15
# A machine has at most this share of its area in parts that a bone and its parent run through.
JOINTED = 0.1
# This share of its weight lies off its parts' own bones: with less nothing bends; more is a skin's.
BENT = 0.02, 0.4


class Machine:
    """The bone of each part of a shell.

    weights: at its points, as for skin. parts: (n,) a label for each vertex.
    """

    def __init__(self, shell: Shell, skeleton: Skeleton, weights: Sparse, parts: Indices) -> None:
        surface, faces = shell.surface, shell.faces
        places = surface.points[surface.vertex_of]
        self._parts = np.unique(parts, return_inverse=True)[1]
        count, self._skeleton = self._parts.max() + 1, skeleton
        areas = norms(np.cross(*(places[faces.T[1:]] - places[faces.T[0]])))
        areas = np.bincount(faces.ravel(), areas.repeat(3), len(places)) + 1e-30
        self._areas = np.bincount(self._parts, areas)
        gather = blending(self._parts[:, None], areas, count).T
        self._held = normalised(gather @ weights[surface.vertex_of])
        self._part, self._bone = row_numbers(self._held), self._held.indices
        self._within = self._shares_within(places)
        # A joint's housing is nearer to the next bone, and a gun's bone may start in the hull.
        order = np.lexsort((-self._held.data * (OUTSIDE + self._within), self._part))
        self._best = order[np.diff(self._part[order], prepend=-1) > 0]

    def _shares_within(self, places: Floats) -> Floats:
        """For each part and bone that holds some of it, the share of the bone within its box."""
        order = np.argsort(self._parts, kind="stable")
        starts = np.flatnonzero(np.diff(self._parts[order], prepend=-1))
        low, high = (each.reduceat(places[order], starts) for each in (np.minimum, np.maximum))
        (beads, bones), within = self._skeleton.beads(), np.zeros(len(self._part))
        for bone in np.unique(self._bone):
            pairs = np.flatnonzero((self._bone == bone) & (self._held.data > SLIGHT))
            own, parts = beads[bones == bone], self._part[pairs, None]
            within[pairs] = ((own >= low[parts]) & (own <= high[parts])).all(2).mean(1)
        return within

    def weights(self) -> Sparse:
        """(n, b): 1 at each vertex, for its part's bone."""
        pairs = self._part[self._best], self._bone[self._best]
        return sp.csr_matrix((np.ones(len(self._best)), pairs), self._held.shape)[self._parts]

    def is_likely(self) -> bool:
        """Whether the weights bend parts, although no joint lies in the middle of one."""
        total, parents = self._areas.sum(), self._skeleton.parents
        through = (self._within > THROUGH[0]) & (self._held.data > THROUGH[1])
        keys = self._part.astype(np.int64) * (len(parents) + 1)
        chained = through & np.isin(keys + parents[self._bone], (keys + self._bone)[through])
        jointed = flags(self._part[chained], len(self._areas))
        bent = self._areas[self._part[self._best]] * (1 - self._held.data[self._best])
        several = len(np.unique(self._bone[self._best])) > 2
        unjointed = self._areas[jointed].sum() < JOINTED * total
        return bool(several and unjointed and BENT[0] < bent.sum() / total < BENT[1])


def loose_parts(shell: Shell) -> Indices:
    """(n,) a label for each vertex. Split seams are closed, but solids that only touch stay apart.

    A vertex without a face is a part of its own.
    """
    surface, faces, count = shell.surface, shell.faces, len(shell.surface.vertex_of)
    welded = surface.vertex_of[faces]
    sound: Mask = (welded != np.roll(welded, 1, 1)).all(1)
    one, other = _neighbours(surface.points, welded[sound])
    first = np.r_[faces[:, 0], faces[:, 0], faces[sound][one, 0]]
    parts = components(first, np.r_[faces[:, 1], faces[:, 2], faces[sound][other, 0]], count)
    # What has no area of its own goes with a part that has a vertex in the same place.
    used, host = flags(parts[faces[sound, 0]], count)[parts], shell.first.copy()
    host[surface.vertex_of[used]] = np.flatnonzero(used)
    guests = np.flatnonzero(~used)
    return components(parts[guests], parts[host[surface.vertex_of[guests]]], count)[parts]


def _neighbours(points: Floats, faces: Indices) -> tuple[Indices, Indices]:
    """Pairs of faces at an edge. Where more than two meet, those with a solid between them."""
    start, end, tip = (np.roll(faces, -k, 1).ravel() for k in range(3))
    low, high = np.minimum(start, end), np.maximum(start, end)
    _, first, edge, counts = np.unique(
        low.astype(np.int64) * len(points) + high,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    axes, wings = unit(points[high] - points[low]), points[tip] - points[low]
    sideways = unit(np.cross(axes, wings))[first[edge]]
    angles = np.arctan2(inner(wings, sideways), inner(wings, np.cross(sideways, axes)))
    # A face that runs up the edge looks towards greater angles, and has its solid before it.
    inward = np.where(start < end, -1, 1)
    order = np.lexsort(((angles + NUDGE * inward) % (2 * np.pi), edge))
    edge, slots = edge[order], np.arange(len(order))
    starts = (np.cumsum(counts) - counts)[edge]
    following = order[starts + (slots + 1 - starts) % counts[edge]]
    paired = (inward[order] > 0) & (inward[following] < 0)
    paired |= (2 * np.bincount(edge, paired) < counts)[edge]  # a fin, or flipped faces
    return order[paired] // 3, following[paired] // 3
