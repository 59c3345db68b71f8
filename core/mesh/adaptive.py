"""The points to solve a mesh on: its vertices if they describe it, else those and samples.

This is the loop of adaptive refinement: build, estimate the error, and refine where it is large.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..discretise import discretise
from ..errors import InputError
from ..geometry.merging import z_order
from ..nodes import Nodes
from ..shape import Shape
from ..support.arrays import Floats, Indices, Mask
from ..support.progress import Progress, span
from ..support.threads import both, each
from .contacts import contacts, joined
from .error_indicator import ErrorIndicator, Fault
from .geodesic_neighbours import facing_away
from .patching import rebuilt
from .sampling.samples import Samples, along_marks, resampled, sample, vertices_of
from .sampling.sectors import Sectors
from .sampling.spacing import (
    MOST_PIECES,
    Spacing,
    even_spacing,
    first_spacing,
    needy_pieces,
    widest_spacing,
)
from .seams import seams
from .surface import Surface

#: Samples are added up to this many, plus one for every two vertices.
BUDGET = 40_000
# The mean, by area, of a face's longest edge squared, over the whole area. Above this, about 600
# even vertices, the twentieth mode is 2% off.
COARSE = 3e-3
# An error below this leaves eigenvalues and fields within about 1%.
TOLERANCE = 5e-3
# Chance decides where a weak place fails, so this many points around a fault are refined with it,
# and three times as many in each further build.
SURROUNDINGS = 16
# Builds after the first, each with more samples where the last one had faults.
REFINEMENTS = 3
#: An error above this is worth more time, and then a warning.
SERIOUS = 0.03
# All builds together take about this many budgets of points, for slight and for serious errors.
PATIENCE = 0.55, 2.0
# A build that leaves more than this share of a slight error is the last.
PROGRESS = 0.7
# With this many vertices nearest to one on another sheet, the vertices alone fail. Of 23 real
# meshes, the 12 with so many did, and the 5 that needed no samples had none.
LAYERED = 10

Marks = tuple[Indices, ...]


@dataclass(frozen=True, eq=False)
class Built:
    """nodes: the operator, on `samples`. checked: that, or the same without its marks."""

    nodes: Nodes
    samples: Samples
    checked: ErrorIndicator


class Refiner:
    """Builds operators for `shape`, whose repaired faces are `surface`.

    It samples and refines without marks, and keeps that. Marks then change only their surroundings.
    crowded: there are too many small pieces to give each samples of its own.
    separates: pieces meet only at their `contacts`.
    """

    def __init__(self, shape: Shape, surface: Surface) -> None:
        self._last: tuple[ErrorIndicator, Spacing] | None = None
        self.shape, self.surface, needy = shape, surface, needy_pieces(surface)
        self.crowded = bool(needy.sum() > MOST_PIECES)
        self.separates = (shape.apart or shape.parts is not None) and not self.crowded
        self._labelled = ~(needy & self.crowded)

    def even(self, marks: Marks) -> tuple[Shape, Samples]:
        """Evenly spaced points and no check, as the paper's one t needs."""
        samples, spacing = sample(even_spacing(self.surface), self._budget)
        samples = along_marks(samples, spacing, self._edges(marks), self._budget)
        parts = None if self.shape.parts is None else self.shape.parts[samples.origin]
        normals = samples.normals if self.shape.use_normals else None
        return self._on(samples, normals, parts, marks), samples

    def best(self, marks: Marks, progress: Progress) -> Built:
        """The first operator that agrees with the faces, or else the one that comes nearest."""
        fill, areas = self.shape.fill, self.surface.areas
        coarse = (areas * self.surface.longest**2).sum() > COARSE * areas.sum() ** 2
        if fill is not False and self.separates and self.surface.face_pieces.any():
            both(lambda: self._first, lambda: self.contacts)
        # Pieces that touch would be mixed on the vertices alone.
        may_serve = (fill is False or (fill is None and not coarse)) and not len(self.contacts[0])
        first = may_serve and (fill is False or self.shape.use_normals or not self._is_layered)
        if plain := self._plain(marks, span(progress, 0, 0.6)) if first else None:
            if not any(plain.mendable(TOLERANCE)) and plain.error <= 2 * TOLERANCE:
                return _as_checked(plain)
            # With no samples to be had, only a serious fault is a reason to leave this result.
            if fill is False and plain.error <= SERIOUS:
                return _as_checked(plain)
        progress = span(progress, 0.6 if first else 0)
        if fill is False:
            built = _as_checked(self._build(self._vertices, marks, None, progress))
        else:
            self._last = self._last or self._refined(span(progress, 0, 0.85))
            built = self._marked(*self._last, marks, span(progress, 0.85, 0.95))
        error = built.checked.error
        if may_serve and not first and error > SERIOUS:
            plain = self._plain(marks, span(progress, 0.95))
        better = plain is not None and error > TOLERANCE and plain.is_under(error)
        return _as_checked(plain) if plain and better else built

    @cached_property
    def _is_layered(self) -> bool:
        """Whether the vertices alone are sure to leak."""
        return facing_away(self._vertices) >= LAYERED

    def _plain(self, marks: Marks, progress: Progress) -> ErrorIndicator | None:
        """On the vertices, with nothing from the faces that was not asked for; if they serve."""
        wanted = bool(self.shape.use_normals)
        given = self._vertices if wanted else vertices_of(self.surface, oriented=False)
        shape = self._on(given, given.normals if wanted else None, self.shape.parts, marks)
        try:
            # The check needs normals, which are found while the operator is built.
            nodes, vertices = both(
                lambda: discretise(shape, span(progress, 0, 0.9), measure=False)[0],
                lambda: self._vertices,
            )
        except InputError:
            return None
        progress(0.9, "Checking against the faces")
        return (
            None if self._mixes_pieces(nodes) else ErrorIndicator(nodes, vertices, self._labelled)
        )

    def _mixes_pieces(self, nodes: Nodes) -> bool:
        """Whether it joins separate pieces."""
        if not self.surface.face_pieces.any() or not self.separates:
            return False
        pieces, parts = self._vertices.pieces, nodes.parts
        pieces, parts = pieces[pieces >= 0], parts[pieces >= 0]
        one = np.zeros(parts.max() + 1, np.intp)
        one[parts] = pieces
        return bool((one[parts] != pieces).any())

    def _refined(self, progress: Progress) -> tuple[ErrorIndicator, Spacing]:
        samples, spacing = self._first
        tried: list[ErrorIndicator] = []
        spacings: list[Spacing] = []
        for number in range(REFINEMENTS + 1):
            report = span(progress, 1 - 0.4**number, 1 - 0.4 ** (number + 1))
            report(0.0, "Sampling the faces")
            if tried:
                samples, spacing = resampled(samples, spacings[-1], spacing, self._budget)
                if samples.added == tried[-1].samples.added:
                    break
            last = tried[-1].nodes if tried else None
            tried.append(self._build(samples, (), last, span(report, 0.3)))
            spacings.append(spacing)
            faults = list(tried[-1].mendable(TOLERANCE))
            # In the next build, each point of a fault becomes about three.
            spent = sum(len(built.samples.points) for built in tried) + len(samples.points)
            spent += 2 * sum(len(np.unique(fault.points)) for fault in faults)
            errors = [
                sum(fault.error for fault in built.mendable(TOLERANCE)) for built in tried[-2:]
            ]
            stalled = len(errors) == 2 and PROGRESS * errors[0] < errors[1] < SERIOUS
            # Slight faults get a second build only where that is quick.
            patience = PATIENCE[errors[-1] > SERIOUS] * (self._budget + samples.count)
            if not any(len(fault.points) for fault in faults) or spacing.finest:
                break
            if stalled or spent > patience:
                break
            spacing = _around(faults, samples, spacing, SURROUNDINGS * 3**number)
        return min(zip(tried, spacings), key=lambda pair: pair[0].error)

    def _marked(
        self, base: ErrorIndicator, spacing: Spacing, marks: Marks, progress: Progress
    ) -> Built:
        """`base` with rows along the marked edges, and with the marked borders open."""
        if not any(map(len, marks)):
            return _as_checked(base)
        samples = along_marks(base.samples, spacing, self._edges(marks), self._budget)
        built = self._build(samples, marks, base.nodes, progress)
        # A marked border may be a slit that `base` had leaks across.
        opens = any(len(mark) and samples.on_border[mark].mean() > 0.5 for mark in marks)
        return Built(built.nodes, samples, built if opens and base.error > SERIOUS else base)

    def _build(
        self, samples: Samples, marks: Marks, last: Nodes | None, progress: Progress
    ) -> ErrorIndicator:
        # Open scraps cannot be turned to agree with their neighbours.
        normals = samples.normals * self._labelled[samples.pieces, None]
        used = self.shape.use_normals is not False and normals.any()
        cones = self._sectors.cones(samples, normals) if used else None
        shape, report = (
            self._on(samples, cones, self._parts(samples), marks),
            span(progress, 0, 0.8),
        )
        if last is None:
            nodes = discretise(shape, report, measure=False)[0]
        else:
            nodes = rebuilt(last, samples, shape, report)
        progress(0.8, "Checking against the faces")
        return ErrorIndicator(replace(nodes, refinement=samples), samples, self._labelled)

    def joined(self, built: Built) -> tuple[Nodes, Indices]:
        """The nodes of `built` with its pieces joined at their `contacts`, and the points there."""
        if built.nodes.refinement is not built.samples or not len(self.contacts[0]):
            return built.nodes, np.zeros(0, np.intp)
        return joined(built.nodes, built.samples, *self.contacts)

    def _on(
        self, samples: Samples, normals: ArrayLike | None, parts: Indices | None, marks: Marks
    ) -> Shape:
        """The shape that `samples` make as bare points."""
        shape, points = self.shape, samples.points
        if not samples.added and (normals is None or shape.fill is False):
            points = shape.points
        if shape.own_normals and shape.normals is not None:
            normals = samples.lift(shape.normals)
        marks = tuple(samples.along(mark, walls=False) for mark in marks)
        given: dict[str, Any] = {"normals": normals, "parts": parts, "marks": marks}
        return replace(
            shape, points=points, dim=2, noisy=bool(shape.noisy), triangles=None, **given
        )

    @property
    def nbytes(self) -> int:
        """About the memory that is kept for other marks."""
        return self._last[0].nodes.nbytes if self._last else 0

    @property
    def _budget(self) -> int:
        return BUDGET + len(self.shape.points) // 2 + self.shape.samples

    @cached_property
    def _first(self) -> tuple[Samples, Spacing]:
        return sample(first_spacing(self.surface, self.shape.samples), self._budget)

    @cached_property
    def _sectors(self) -> Sectors:
        return Sectors(self.surface)

    @cached_property
    def _vertices(self) -> Samples:
        return vertices_of(self.surface)

    def _edges(self, marks: Marks) -> Mask:
        unmarked = np.zeros(len(self.surface.edges), bool)
        return np.asarray(np.any([unmarked, *map(self.surface.edges_within, marks)], 0))

    @cached_property
    def contacts(self) -> tuple[Floats, Indices]:
        """Where pieces touch or have a seam, (k, 3), and those pieces, (2, k)."""
        if not self.separates or not self.surface.face_pieces.any():
            return np.zeros((0, 3)), np.zeros((2, 0), np.intp)
        step = widest_spacing(self.surface) / 2
        kinds = [contacts] if self.shape.joining == "never" else [contacts, seams]
        found = each(lambda kind: kind(self.surface, step), kinds)
        places, meeting = np.vstack([at for at, _ in found]), np.hstack([of for _, of in found])
        order = z_order(places)
        places, meeting = places[order], meeting[:, order]
        if self.shape.parts is None:
            return places, meeting
        label = np.zeros(len(self._labelled) + 1, np.intp)
        label[self._vertices.pieces] = self.shape.parts
        same = np.equal(*label[meeting])
        return places[same], meeting[:, same]

    def _parts(self, samples: Samples) -> Indices | None:
        """What keeps pieces apart. A loose vertex goes with the nearest one."""
        given = None if self.shape.parts is None else self.shape.parts[samples.origin]
        if not self.separates or not self.surface.face_pieces.any():
            return given
        pieces = samples.pieces
        if (loose := pieces < 0).any():
            nearest = cKDTree(samples.points[~loose]).query(samples.points[loose])[1]
            pieces[loose] = pieces[~loose][nearest]
        return pieces if given is None else given.astype(np.int64) * len(self._labelled) + pieces


def _as_checked(checked: ErrorIndicator) -> Built:
    return Built(checked.nodes, checked.samples, checked)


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
