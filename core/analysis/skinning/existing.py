"""Weights that are already there and must stay: locked groups, and vertices not selected."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Indices, Mask, Sparse
from .body.shell import Shell
from .body.skin import Skin
from .influences import TAIL, limited, mixed, normalised, scaled, totals

# A sample is held if this share of its triangle's corners stay, by their shares in it.
HELD = 0.9
# A held sample's screening times its area: a hundred neighbours' pull, so it gives by a percent.
HOLD = 100.0
# The screening fades over this many of its own blends towards held samples, which leaves no step.
JOIN = 2.0
# A remainder under this is rounding, and no room for another bone.
ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Existing:
    """What n vertices have now, in b groups.

    weights: (n, b). chosen: (n,) the vertices to change.
    free: (sets, b) the groups to change, for each of the `sets`, (n,), of vertices.
    """

    weights: Sparse
    chosen: Mask
    free: Mask
    sets: Indices

    @classmethod
    def nothing(cls, count: int, groups: int) -> "Existing":
        free, sets = np.ones((1, groups), bool), np.zeros(count, np.intp)
        return cls(sp.csr_matrix((count, groups)), np.ones(count, bool), free, sets)


class Room:
    """The room that existing weights leave in the `free` groups, at a shell's points."""

    def __init__(self, existing: Existing, free: Mask, shell: Shell) -> None:
        self._existing, self._free, self._of_vertex = existing, free, shell.surface.vertex_of
        staying = np.flatnonzero(~existing.chosen)[::-1]
        first = shell.first.copy()
        first[self._of_vertex[staying]] = staying
        self._old = normalised(existing.weights[first] @ sp.diags(1.0 * free))
        #: The points whose weights stay, and to which the new ones are joined.
        self.held = ~existing.chosen[first] & (totals(self._old) > 0)

    def spread(self, skin: Skin, screening: Floats, source: Sparse, links: Sparse) -> Floats:
        """`Skin.spread`, with the samples among held points held too."""
        if self.held.any():
            old = skin.at_samples(scaled(self._old, 1.0 * self.held))
            held = totals(old) > HELD
            firm, marks = HOLD / skin.samples.areas, sp.csr_matrix(1.0 * held[:, None])
            beside = skin.spread(np.where(held, firm, screening / JOIN**2), marks, links)[:, 0]
            screening = np.where(held, firm, screening * np.maximum(1 - beside, 1 / HOLD) ** 2)
            source = mixed(source, normalised(old), 1.0 * held)
        return skin.spread(screening, source, links)

    def filled(self, weights: Sparse, most: int, tail: float | Floats = TAIL) -> Sparse:
        """(n, b): `weights` at the points, as shares of what the other groups leave each vertex."""
        tail = np.where(self.held, 0, tail)[self._of_vertex]
        return self.shared(mixed(weights, self._old, 1.0 * self.held)[self._of_vertex], most, tail)

    def shared(self, weights: Sparse, most: int, tail: float | Floats = TAIL) -> Sparse:
        """The same for `weights` at the vertices."""
        others = self._existing.weights @ sp.diags(1.0 * ~self._free)
        others.eliminate_zeros()
        room = 1 - totals(others)
        weights = limited(weights, np.maximum(most - np.diff(others.indptr), 1), tail)
        return scaled(weights, room * (room > ROUNDING))

    def copied(self, weights: Sparse) -> Sparse:
        """(n, b): `weights` at the points, in the free groups, as they are."""
        return weights[self._of_vertex] @ sp.diags(1.0 * self._free)
