"""A shape's operator and modes, made on first use and kept."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import core
from ..core.errors import InputError
from ..core.fields import expression
from ..core.support.arrays import Floats, Indices
from ..core.support.progress import Progress, span
from . import building
from .calls import Formula, Inside, Reply, Rule, Shape, digest

if TYPE_CHECKING:
    from ..core.conditions import Condition
    from ..core.mesh.face_samples import Filling


class Model:
    """What a task works on.

    The manifold's points are the object's `count` vertices, then any samples on filled faces.
    Bring per-vertex arrays there with `lift` and vertex numbers with `expand`, and return
    ``values[:model.count]``.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.count = len(shape.points)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.doubts: list[core.Finding] = []
        self._samples: tuple[Floats, Floats] | None = None
        self._built: tuple[building.Built, tuple[str, ...]] | None = None
        self._modes: tuple[str, core.Spectrum] | None = None
        self._progress = span(None)
        self._done = 0.0

    def begin(self, progress: Progress) -> Progress:
        """Start a task. Its own progress covers what building the operator and modes leaves."""
        self._progress, self._done = progress, 0.0
        self.warnings, self.notes, self.doubts, self._samples = [], [], [], None
        return lambda fraction, stage: span(progress, self._done)(fraction, stage)

    def warn(self, *sentences: str) -> None:
        self.warnings.extend(sentences)

    def note(self, *sentences: str) -> None:
        """Say what was done, where nothing is in doubt."""
        self.notes.extend(sentences)

    def on_vertices(self, values: Any) -> Any:
        """The vertices' rows of a result. The samples' rows go with the reply, for baking."""
        if len(values) > self.count:
            self._samples = self.points[self.count :], values[self.count :]
        return values[: self.count]

    def reply(self, answer: Any) -> Reply:
        """`answer`, with each thing that was said during the task, once."""
        warnings, notes = tuple(dict.fromkeys(self.warnings)), tuple(dict.fromkeys(self.notes))
        return Reply(answer, warnings, notes, tuple(dict.fromkeys(self.doubts)), self._samples)

    @property
    def nbytes(self) -> int:
        """The memory held, or 0 if there is nothing worth keeping."""
        if self._built is None:
            return 0
        modes = self._modes[1].vectors.nbytes if self._modes else 0
        arrays = sum(getattr(value, "nbytes", 0) for value in vars(self.shape).values())
        return self._built[0].manifold.nbytes + modes + arrays

    @property
    def manifold(self) -> "core.Manifold":
        """The operator. Asking for it passes on what its build came upon."""
        manifold = self.built.manifold
        assert self._built is not None
        self.warn(*manifold.warnings, *self._built[1])
        self.note(*(finding.message for finding in self.findings if not finding.problem))
        self.doubts += [finding for finding in self.findings if finding.problem]
        return manifold

    def modes(
        self, count: int, rules: Sequence[Rule] = (), beta: float = 1e-4, exactly: bool = False
    ) -> "core.Spectrum":
        """The lowest `count` modes, cut from a longer kept run unless `exactly` is set.

        Where eigenvalues repeat, another run's modes are another basis of the same space.
        """
        manifold = self.manifold
        key = digest([beta, [(rule.indices, rule.kind, rule.beta) for rule in rules]])
        kept = len(self._modes[1].values) if self._modes and self._modes[0] == key else 0
        if self._modes is None or kept < count or (exactly and kept != count):
            conditions = self.conditions(rules, with_values=False)
            found = core.eigenpairs(
                manifold, count, conditions, beta=beta, progress=self._step(0.9)
            )
            self._modes = key, found
        found = self._modes[1]
        self.warn(*found.warnings)
        values, vectors = found.values[:count], found.vectors[:, :count]
        return core.Spectrum(values, vectors, found.residual, found.iterations, found.warnings)

    @property
    def points(self) -> Floats:
        return self._filling.points if self._filling else self.shape.points

    def lift(self, values: Floats, inside: Inside | None = None) -> Floats:
        """Values at the vertices, interpolated to every point, or as `inside` has them there."""
        if (filling := self._filling) is None:
            return values
        if inside is None or not np.array_equal(inside.vertices, self.shape.points):
            return filling.interpolation @ values
        from ..core.fields.refinement import resampled

        vertices, samples = np.split(filling.points, [self.count])
        rounding = 1e-6 * np.ptp(vertices, axis=0).max()
        if samples.shape == inside.points.shape and abs(samples - inside.points).max() < rounding:
            return np.concatenate([values, inside.values])
        known = np.vstack([vertices, inside.points]), np.concatenate([values, inside.values])
        normals = filling.normals[self.count :]
        return np.concatenate([values, resampled(*known, samples, normals, inside.labels)])

    def expand(self, indices: Indices) -> Indices:
        """Vertices, with the samples between them: for a boundary, those along its edges."""
        if self._filling is None:
            return indices
        for mark, expanded in zip(self.shape.marks, self._filling.marks):
            if np.array_equal(mark, indices):
                return expanded
        if self.built.samples is not None:
            return self.built.samples.between(indices)
        chosen = np.zeros(self.count)
        chosen[indices] = 1
        return np.flatnonzero(self.lift(chosen) > 1 - 1e-9)

    def vertices_near(self, indices: Indices) -> Indices:
        """For samples among `indices`, a vertex of their face."""
        return np.unique(self._filling.origin[indices]) if self._filling else indices

    def evaluate(self, formula: Formula, at: Indices | slice = slice(None)) -> Floats:
        arrays = {
            name: self.lift(values, formula.inside.get(name))[at]
            for name, values in formula.arrays.items()
        }
        return expression.evaluate(formula.text, self.points[at], arrays.get)

    def conditions(self, rules: Sequence[Rule], with_values: bool = True) -> "list[Condition]":
        conditions: list[Condition] = []
        for rule in rules:
            indices = self.expand(rule.indices)
            try:
                value = self.evaluate(rule.value, indices) if with_values else 0.0
            except InputError as error:
                raise InputError(f'Boundary "{rule.name}": {error}') from None
            if rule.kind == "ROBIN":
                conditions.append(core.Robin(indices, value, rule.beta))
            else:
                kind = core.Dirichlet if rule.kind == "DIRICHLET" else core.Neumann
                conditions.append(kind(indices, value))
        return conditions

    @cached_property
    def findings(self) -> "list[core.Finding]":
        """What the build came upon, with vertices for indices."""
        found = self.built.manifold.findings
        return [replace(each, indices=self.vertices_near(each.indices)) for each in found]

    @property
    def built(self) -> building.Built:
        if self._built is None:
            built = building.build(self.shape, self._step(0.5))
            self._built = built, self._doubts(built.manifold)
        return self._built[0]

    @property
    def _filling(self) -> "Filling | None":
        return self.built.filling if building.may_sample(self.shape) else None

    def _step(self, share: float) -> Progress:
        start, self._done = self._done, self._done + share * (1 - self._done)
        return span(self._progress, start, self._done)

    def _doubts(self, manifold: "core.Manifold") -> tuple[str, ...]:
        from ..core.analysis.checking import PRECISION_REMEDY, ROUNDING

        if self.shape.rounding <= ROUNDING * np.median(manifold.spacing):
            return self.shape.warnings
        rounded = "The points are so far from their object's origin that Blender has rounded them."
        return (*self.shape.warnings, f"{rounded} {PRECISION_REMEDY}")
