"""The points to solve a mesh on: its vertices if they describe it, else those and samples."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..errors import InputError
from ..manifold import Manifold
from ..support.arrays import Floats, Indices
from ..support.progress import Progress, span
from ..support.threads import both
from .contacts import contacts
from .error_indicator import Audit, Fault
from .samples import Samples, sample, vertices_of
from .sectors import cones_of
from .spacing import MOST_PIECES, Spacing, first_spacing, needy_pieces
from .surface import Surface
from .ties import nearest_pairs, tie

#: Samples are added up to this many, plus one for every two vertices.
BUDGET = 40_000
# The mean, by area, of a face's longest edge squared, over the whole area. Above this, about 600
# even vertices, the twentieth mode is 2% off.
COARSE = 3e-3
# A harm below this leaves eigenvalues and fields within about 1%.
HARMLESS = 5e-3
# Chance decides where a weak place fails, so this many points around a fault are refined with it,
# and three times as many in each further build.
SURROUNDINGS = 16
# Builds after the first, each with more samples where the last one had faults.
REFINEMENTS = 3
#: A harm above this is worth more time, and then a warning.
SERIOUS = 0.03
# All builds together take about this many budgets of points, for slight and for serious harm.
PATIENCE = 0.55, 2.0
# A build that leaves more than this share of a slight harm is the last.
PROGRESS = 0.7

#: make(samples, normals, parts, marks, progress): an operator on the samples' points.
Make = Callable[[Samples, ArrayLike | None, Indices | None, list[Indices], Progress], Manifold]


@dataclass(frozen=True)
class Allowed:
    """What may be used where it helps (None), must be used (True), or must not be (False).

    Unless `apart` is False, separate pieces meet only where they touch.
    """

    samples: bool | None = None
    normals: bool | None = None
    apart: bool = True


@dataclass(frozen=True, eq=False)
class Attempt:
    """An operator with what it was built on, and what is wrong with it.

    marks: each set of marked vertices, with the samples on its edges.
    plain: it has the vertices, and nothing else from the faces.
    joined: how many pieces were tied to another.
    """

    manifold: Manifold
    samples: Samples
    marks: list[Indices]
    audit: Audit
    plain: bool
    joined: int = 0

    def mendable(self) -> Iterator[Fault]:
        """The faults that matter, and that more samples can mend."""
        faults = self.audit.faults()
        return (fault for key, fault in faults if key != "crossing" and fault.harm > HARMLESS)


def coarseness(surface: Surface) -> float:
    """How large the faces are, over the size up to which their corners sample them."""
    longest, areas = surface.longest, surface.areas
    return float((areas * longest**2).sum() / areas.sum() ** 2 / COARSE)


def is_crowded(surface: Surface) -> bool:
    """Whether there are too many small pieces to give each samples of its own."""
    return bool(needy_pieces(surface).sum() > MOST_PIECES)


def best_attempt(
    surface: Surface,
    marks: Sequence[Indices],
    allowed: Allowed,
    make: Make,
    parts: Indices | None = None,
    progress: Progress | None = None,
) -> Attempt:
    """The first operator that agrees with `surface`, or else the one that comes nearest.

    parts: a label per vertex, the same within a piece. Different labels are never tied.
    """
    builder, report, plain = _Builder(surface, marks, allowed, make, parts), span(progress), None
    if allowed.samples is False or (allowed.samples is None and coarseness(surface) <= 1):
        with suppress(InputError):
            plain = builder.plain(span(report, 0, 0.6))
        if plain and builder.mixes_pieces(plain):
            plain = None
        if plain and not any(plain.mendable()) and plain.audit.harm <= 2 * HARMLESS:
            return plain
        # With no samples to be had, only a serious fault is a reason to leave the vertices' result.
        if plain and allowed.samples is False and plain.audit.harm <= SERIOUS:
            return plain
        report = span(progress, 0.6)
    if allowed.samples is False:
        best = builder.attempt(builder.vertices, report)
    else:
        best = min(builder.refined(report), key=lambda attempt: attempt.audit.harm)
    if plain and best.audit.harm > HARMLESS and plain.audit.harm < best.audit.harm:
        return plain
    return best


def _around(faults: list[Fault], samples: Samples, spacing: Spacing, count: int) -> Spacing:
    """With the sizes that `faults` ask for, at the `count` points nearest to each."""
    pieces, wanted = samples.pieces, np.full(len(samples.points), np.inf)
    for fault in faults:
        np.minimum.at(wanted, fault.points, fault.sizes)
    lifted, rows = samples.surface.apart(samples.points, pieces), np.flatnonzero(wanted < np.inf)
    # A fault that is everywhere needs no widening.
    count = max(2, min(count, 8 * len(wanted) // max(len(rows), 1), len(wanted)))
    near = cKDTree(lifted, balanced_tree=False).query(lifted[rows], count)[1]
    # The finest of the sizes is for the fault itself.
    sizes = np.maximum(wanted[rows], np.median(wanted[rows]))
    np.minimum.at(wanted, near.ravel(), sizes.repeat(count))
    rows = np.flatnonzero((wanted < np.inf) & (pieces >= 0))
    return spacing.finer(samples.points[rows], pieces[rows], wanted[rows])


class _Builder:
    def __init__(
        self,
        surface: Surface,
        marks: Sequence[Indices],
        allowed: Allowed,
        make: Make,
        parts: Indices | None,
    ) -> None:
        self.surface, self.marks, self.allowed = surface, list(marks), allowed
        self.make, self.parts = make, parts
        self.crowded = is_crowded(surface)
        self.labelled = ~(needy_pieces(surface) & self.crowded)

    def plain(self, progress: Progress) -> Attempt:
        given = self.vertices if self.allowed.normals else vertices_of(self.surface, oriented=False)
        normals = given.normals if self.allowed.normals else None
        # The check needs normals, which are found while the operator is built.
        manifold, vertices = both(
            lambda: self.make(given, normals, self.parts, self.marks, span(progress, 0, 0.9)),
            lambda: self.vertices,
        )
        progress(0.9, "Checking against the faces")
        audit = Audit(manifold, vertices, self.labelled)
        return Attempt(manifold, vertices, self.marks, audit, True)

    def mixes_pieces(self, attempt: Attempt) -> bool:
        """Whether it joins separate pieces, or some should be tied."""
        if not self.surface.face_pieces.any() or not self.separates:
            return False
        pieces, parts = self.vertices.pieces, attempt.manifold.parts
        pieces, parts = pieces[pieces >= 0], parts[pieces >= 0]
        one = np.zeros(parts.max() + 1, np.intp)
        one[parts] = pieces
        return bool((one[parts] != pieces).any() or len(self.contacts[0]))

    def refined(self, progress: Progress) -> list[Attempt]:
        budget = BUDGET + len(self.vertices.points) // 2
        spacing, marked = first_spacing(self.surface), np.zeros(len(self.surface.edges), bool)
        for edges in self.marked_edges:
            marked |= edges
        tried: list[Attempt] = []
        for number in range(REFINEMENTS + 1):
            report = span(progress, 1 - 0.4**number, 1 - 0.4 ** (number + 1))
            report(0.0, "Sampling the faces")
            samples, spacing = sample(spacing, marked, budget)
            if tried and len(samples.points) == len(tried[-1].samples.points):
                break
            tried.append(self.attempt(samples, span(report, 0.3)))
            faults = list(tried[-1].mendable())
            # In the next build, each point of a fault becomes about three.
            spent = sum(len(each.samples.points) for each in tried) + len(samples.points)
            spent += 2 * sum(len(np.unique(fault.points)) for fault in faults)
            harms = [sum(fault.harm for fault in each.mendable()) for each in tried[-2:]]
            stalled = len(harms) == 2 and PROGRESS * harms[0] < harms[1] < SERIOUS
            # Slight faults get a second build only where that is quick.
            patience = PATIENCE[harms[-1] > SERIOUS] * (budget + len(self.vertices.points))
            if not any(len(fault.points) for fault in faults) or spacing.finest:
                break
            if stalled or spent > patience:
                break
            spacing = _around(faults, samples, spacing, SURROUNDINGS * 3**number)
        return tried

    def attempt(self, samples: Samples, progress: Progress) -> Attempt:
        pieces = samples.pieces
        # Open scraps cannot be turned to agree with their neighbours.
        normals = samples.normals * self.labelled[pieces, None]
        used = self.allowed.normals is not False and normals.any()
        marks = [
            np.r_[mark, np.flatnonzero(edges[samples.edge] & (samples.edge >= 0))]
            for mark, edges in zip(self.marks, self.marked_edges)
        ]
        parts = self._labels(samples)
        manifold = self.make(
            samples,
            cones_of(samples, normals) if used else None,
            parts,
            marks,
            span(progress, 0, 0.8),
        )
        progress(0.8, "Checking against the faces")
        audit = Audit(manifold, samples, self.labelled)
        places, meeting = self.contacts
        if len(places):
            tie(manifold, nearest_pairs(samples, places, meeting))
        return Attempt(manifold, samples, marks, audit, False, len(np.unique(meeting)))

    @property
    def separates(self) -> bool:
        return self.allowed.apart and not self.crowded

    @cached_property
    def vertices(self) -> Samples:
        return vertices_of(self.surface)

    @cached_property
    def marked_edges(self) -> list[np.ndarray]:
        return [self.surface.edges_within(mark) for mark in self.marks]

    @cached_property
    def contacts(self) -> tuple[Floats, Indices]:
        if not self.separates:
            return np.zeros((0, 3)), np.zeros((2, 0), np.intp)
        places, meeting = contacts(self.surface, first_spacing(self.surface).widest / 2)
        if self.parts is None:
            return places, meeting
        label = np.zeros(len(self.labelled) + 1, np.intp)
        label[self.vertices.pieces] = self.parts
        same = np.equal(*label[meeting])
        return places[same], meeting[:, same]

    def _labels(self, samples: Samples) -> Indices | None:
        """What keeps pieces apart. A loose vertex goes with the nearest one."""
        given = None if self.parts is None else self.parts[samples.origin]
        if not self.separates or not self.surface.face_pieces.any():
            return given
        pieces = samples.pieces
        if (loose := pieces < 0).any():
            nearest = cKDTree(samples.points[~loose]).query(samples.points[loose])[1]
            pieces[loose] = pieces[~loose][nearest]
        return pieces if given is None else given.astype(np.int64) * len(self.labelled) + pieces
