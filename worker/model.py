"""A shape's operator and modes, made on first use and kept."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import core
from ..core.errors import InputError
from ..core.fields import expression, refinement
from ..core.results import Finding
from ..core.support.arrays import Floats, Indices
from ..core.support.progress import Progress, span
from .calls import Formula, Inside, ObjectShape, Reply, Rule, digest

if TYPE_CHECKING:
    from ..core.conditions import Condition
    from ..core.geometry.refinement import Refinement


class Model:
    """What a task works on.

    `manifold` is the refined one: the object's `count` vertices, then any samples, whose values are
    kept for baking. Bring per-vertex arrays there with `lift` and vertex numbers with `expand`, and
    return `on_vertices`.
    """

    def __init__(self, shape: ObjectShape, like: "Model | None" = None) -> None:
        """`like`: a model of the same shape with other marks."""
        self._groundwork: Any = like and like._groundwork
        self.shape, self.count = shape, len(shape.points)
        self.findings: list[Finding] = []
        self._samples: tuple[Floats, Floats] | None = None
        self._built: core.Manifold | None = None
        self._modes: tuple[str, core.Spectrum] | None = None
        self._progress, self._done = span(None), 0.0

    def begin(self, progress: Progress) -> Progress:
        """Start a task. Its own progress covers what building the operator and modes leaves."""
        self._progress, self._done = progress, 0.0
        self.findings, self._samples = [], None
        return lambda fraction, stage: span(progress, self._done)(fraction, stage)

    def say(self, *findings: Finding) -> None:
        """Pass on those of `findings` that are new."""
        said = {finding.text for finding in self.findings}
        self.findings += [finding for finding in findings if finding.text not in said]

    def warn(self, key: str, message: str, remedy: str = "", case: str = "") -> None:
        self.say(Finding.warning(key, message, remedy, case))

    def note(self, key: str, message: str) -> None:
        """Say what was done, where nothing is in doubt."""
        self.say(Finding(key, key.capitalize(), message))

    def on_vertices(self, values: Any) -> Any:
        """The vertices' rows of a result. The samples' rows go with the reply, for baking."""
        if len(values) > self.count:
            self._samples = self.points[self.count :], values[self.count :]
        return values[: self.count]

    def reply(self, answer: Any) -> Reply:
        """With the findings about vertices, and first the one that spoils a whole picture."""
        bridged = any(finding.key == "bridged" for finding in self.findings)
        findings = [
            replace(each, indices=np.unique(self.refinement.origin[each.indices]))
            if each.indices.max(initial=0) >= self.count and self._built is not None
            else each
            for each in sorted(self.findings, key=lambda each: each.key != "separate")
            if not (bridged and each.key == "parts")
        ]
        origins = self.refinement.origin[self.count :] if self._samples else None
        return Reply(answer, tuple(findings), self._samples, origins)

    @property
    def nbytes(self) -> int:
        """The memory held, or 0 if there is nothing worth keeping."""
        if self._built is None:
            return 0
        modes = self._modes[1].vectors.nbytes if self._modes else 0
        arrays = sum(getattr(value, "nbytes", 0) for value in vars(self.shape).values())
        return int(self._built.nbytes + self._groundwork.nbytes + modes + arrays)

    def build(self) -> "core.Manifold":
        """The operator, with a row for each vertex."""
        if self._built is None:
            from ..core.prepare import Groundwork, prepare

            self._groundwork = self._groundwork or Groundwork()
            nodes = prepare(self.shape, self._step(0.5), self._groundwork)
            self._built = core.Manifold.around(self.shape.points, nodes)
        return self._built

    @property
    def manifold(self) -> "core.Manifold":
        """The operator to solve on. Asking for it passes on what its build came upon."""
        self.say(*self.build().findings, *self.shape.findings)
        return self.build().refined

    @property
    def refinement(self) -> "Refinement":
        """The way to the samples. A shape that can have none is not built for this."""
        from ..core.geometry.refinement import Refinement

        sampled = self.shape.may_sample or self._built is not None
        return self.build().nodes.refinement if sampled else Refinement(self.shape.points)

    @property
    def points(self) -> Floats:
        return self.build().refined.points if self.shape.may_sample else self.shape.points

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
        self.say(*found.findings)
        return replace(found, values=found.values[:count], vectors=found.vectors[:, :count])

    def lift(self, values: Floats, inside: Inside | None = None) -> Floats:
        """Values at the vertices, interpolated to every point, or as `inside` has them there."""
        samples = self.refinement
        normals = getattr(samples, "normals", None)
        if normals is None or not samples.added or inside is None:
            return samples.lift(values)
        if not np.array_equal(inside.vertices, self.shape.points):
            return samples.lift(values)
        known = np.vstack([inside.vertices, inside.points]), np.concatenate([values, inside.values])
        at = self.points[self.count :], normals[self.count :]
        return np.concatenate([values, refinement.resampled(*known, *at, inside.labels)])

    def expand(self, indices: Indices) -> Indices:
        """Vertices, with the samples between them: for a boundary, those along its edges."""
        if any(np.array_equal(mark, indices) for mark in self.shape.marks):
            return self.refinement.along(indices)
        return self.refinement.within(indices)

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

    def _step(self, share: float) -> Progress:
        start, self._done = self._done, self._done + share * (1 - self._done)
        return span(self._progress, start, self._done)
