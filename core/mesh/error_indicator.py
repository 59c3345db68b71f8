"""An a posteriori error indicator: an operator, checked against the faces of its points.

Each fault gets about the relative error that it causes in a smooth field's energy.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..calibrated.discretisation import Discretisation
from ..geometry.detours import Detours
from ..nodes import Nodes
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import components, flags, greatest
from .contacts import cut_through
from .geodesic_neighbours import through_air
from .sampling.samples import Samples

# A slit with a border of length b takes this times b squared out of the area that conducts.
SLIT = 0.2
# A short cut takes its length over the shape's off a distance. This weighs that against energy.
SHORT_CUT = 0.3


@dataclass(frozen=True, eq=False)
class Fault:
    """error: see above. points: where it lies. sizes: at each, a spacing that should mend it."""

    error: float
    points: Indices
    sizes: Floats


class ErrorIndicator:
    """The faults of an operator on `samples`, each found on first use.

    `labelled` tells which pieces count. What passes between pieces is no fault.
    """

    def __init__(self, nodes: Nodes, samples: Samples, labelled: Mask) -> None:
        self.samples, self.labelled = samples, labelled
        self.nodes, self.geometry = nodes, nodes.geometry
        self.pieces = np.where(labelled[samples.pieces], samples.pieces, -1)
        self.total = samples.surface.areas.sum()

    def faults(self) -> Iterator[tuple[str, Fault]]:
        """Each fault by name, the quickest to find first."""
        yield "area", self._area
        yield "torn", self._torn
        yield from self._leaks.items()

    def mendable(self, least: float) -> Iterator[Fault]:
        """The faults above `least` that more samples can mend."""
        return (fault for key, fault in self.faults() if key != "crossing" and fault.error > least)

    def is_under(self, limit: float) -> bool:
        """Whether `error` is, without looking for more faults than it takes to tell."""
        return all(total < limit for total in accumulate(f.error for _, f in self.faults()))

    @property
    def error(self) -> float:
        return sum(fault.error for _, fault in self.faults())

    @cached_property
    def _area(self) -> Fault:
        """The operator's area is not that of the faces."""
        surface, pieces, weights = self.samples.surface, self.pieces, self.nodes.weights
        wanted = np.bincount(surface.face_pieces, surface.areas)
        miss = np.abs(np.bincount(pieces + 1, weights, len(wanted) + 1)[1:] - wanted)
        # Between its share of the piece and its share of the whole, so that small pieces count.
        miss *= self.labelled / np.sqrt(wanted * self.total)
        error = max(miss.max(), abs(weights.sum() / self.total - 1))
        places = self.nodes.first[((miss > error / 2)[pieces] & (pieces >= 0))[self.nodes.first]]
        return Fault(float(error), places, 0.6 * self._steps(places))

    @cached_property
    def _torn(self) -> Fault:
        """The operator has a border where the faces have none."""
        geometry, first, counts = self.geometry, self.nodes.first, self.pieces >= 0
        torn = (geometry.border_weights > 0) & (counts & ~self.samples.on_border)[first]
        along = torn[geometry.i] & torn[geometry.j]
        slits = components(geometry.i[along], geometry.j[along], len(torn))
        error = SLIT * (np.bincount(slits, geometry.border_weights * torn) ** 2).sum() / self.total
        # A piece that falls apart is wrong, however short the tear.
        loose = _split_off(geometry, self.pieces[first])
        error += np.sqrt(geometry.weights[loose].sum() / self.total)
        strays = np.flatnonzero(self.nodes.stray & counts)
        places = np.r_[first[torn], strays]
        return Fault(float(error + len(strays) / len(first)), places, self._steps(places) / 2)

    @cached_property
    def _leaks(self) -> dict[str, Fault]:
        """Pairs cross open air, or pass where a piece cuts through itself."""
        geometry, first = self.geometry, self.nodes.first
        ends = first[geometry.i], first[geometry.j]
        air, counts = np.zeros(len(geometry.i), bool), self.pieces[ends[0]] >= 0

        def test(rows: Mask) -> None:
            air[rows] = through_air(self.samples, ends[0][rows], ends[1][rows])

        # The kernel spreads from cell to cell, so it crosses a gap only beside cells that do.
        test(geometry.adjacent & counts)
        beside = flags(np.r_[geometry.i[air], geometry.j[air]], len(first))
        test(~geometry.adjacent & counts & (beside[geometry.i] | beside[geometry.j]))
        if not air.any():
            return {}
        pairs = np.array([end[air] for end in ends])
        lengths = np.sqrt(geometry.square)
        used = geometry.adjacent | air  # the other pairs only repeat two steps of these
        ways = Detours(
            geometry.i[used], geometry.j[used], lengths[used], air[used], geometry.weights
        )
        detour, extent = ways.of_pairs(), ways.extent
        energy, length = geometry.w[air] * detour**2 / self.total, lengths[air]
        short_cut, crossing = SHORT_CUT * detour / extent, cut_through(self.samples, pairs)

        def leak(chosen: Mask) -> Fault:
            error = max(energy[chosen].sum(), short_cut[chosen].max(initial=0))
            # The many slight pairs, which together do a tenth of the error, are left alone.
            rows = np.flatnonzero(chosen)[np.argsort(energy[chosen])]
            slight = np.cumsum(energy[rows]) < energy[rows].sum() / 10
            rows = rows[~slight | (short_cut[rows] > error / 3)]
            sizes = np.minimum(length[rows] / 3, self._steps(pairs[:, rows]).max(axis=0) / 2)
            return Fault(float(error), pairs[:, rows].ravel(), np.tile(sizes, 2))

        return {"air": leak(~crossing), "crossing": leak(crossing)}

    def _steps(self, points: Indices) -> Floats:
        return np.sqrt(self.geometry.weights[self.nodes.of_point[points]])


def _split_off(geometry: Discretisation, pieces: Indices) -> Mask:
    """The nodes outside the connected part that holds most of their piece."""
    if not geometry.parts.any():
        return np.zeros(len(pieces), bool)
    sizes = np.bincount(geometry.parts, geometry.weights).astype(float)
    main = greatest(pieces + 1, sizes[geometry.parts])
    home = np.zeros(pieces.max() + 2, np.intp)
    home[pieces[main] + 1] = geometry.parts[main]
    return np.asarray((pieces >= 0) & (geometry.parts != home[pieces + 1]))
