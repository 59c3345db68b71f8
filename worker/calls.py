"""What is sent to a task: plain arrays and numbers, with no reference to Blender's data."""

import hashlib
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.results import Finding
from ..core.shape import Shape
from ..core.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class ObjectShape(Shape):
    """An object's `Shape`, in world space. findings: what there is to say of the object itself."""

    findings: tuple[Finding, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest([self.unmarked_key, self.marks, self.findings])

    @cached_property
    def unmarked_key(self) -> str:
        names = (item.name for item in fields(self) if item.name not in ("marks", "findings"))
        return digest([getattr(self, name) for name in names])


@dataclass(frozen=True, eq=False)
class Inside:
    """An earlier result's `values` at the samples that it was solved on, now at `points`.

    vertices: the positions, base or deformed, that those lie between. labels: whole numbers.
    """

    vertices: Floats
    points: Floats
    values: Floats
    labels: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """An expression, with the attributes and vertex groups that it reads.

    inside: what those that are results hold between the vertices.
    """

    text: str
    arrays: dict[str, Floats] = field(default_factory=dict)
    inside: dict[str, Inside | None] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Rule:
    """A boundary's condition. `kind` is "DIRICHLET", "NEUMANN" or "ROBIN"."""

    name: str
    indices: Indices
    kind: str
    value: Formula
    beta: float

    @property
    def holds(self) -> bool:
        """Whether it fixes the value, and not a flow."""
        return self.kind == "DIRICHLET" or (self.kind == "ROBIN" and self.beta == 0)


@dataclass(frozen=True, eq=False)
class Call:
    """A request for ``task(model, progress, **arguments)``.

    task: "module.function" inside `tasks`.
    quick: it takes no time worth a child process.
    """

    task: str
    shape: ObjectShape
    arguments: dict[str, Any] = field(default_factory=dict)
    quick: bool = False


@dataclass(frozen=True, eq=False)
class Reply:
    """What a task returned, and what it and the model had to say.

    samples: the points that were added on the faces, and the answer's values there.
    origins: the vertex that each of those lies nearest to.
    """

    answer: Any
    findings: tuple[Finding, ...] = ()
    samples: tuple[Floats, Floats] | None = None
    origins: Indices | None = None


def digest(value: Any) -> str:
    """A name for the content of nested arrays, containers, dataclasses and plain values."""
    summary = hashlib.sha1(usedforsecurity=False)

    def add(item: Any) -> None:
        if isinstance(item, ObjectShape):
            add(item.key)
        elif isinstance(item, np.ndarray):
            add((item.dtype.str, item.shape))
            summary.update(np.ascontiguousarray(item).ravel().data)
        elif is_dataclass(item):
            add([type(item).__name__, *(getattr(item, part.name) for part in fields(item))])
        elif isinstance(item, dict):
            add(list(item.items()))
        elif isinstance(item, list | tuple):
            add(len(item))
            for part in item:
                add(part)
        else:
            summary.update(f"{item!r};".encode())

    add(value)
    return summary.hexdigest()
