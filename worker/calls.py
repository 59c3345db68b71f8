"""What is sent to a task: plain arrays and numbers, with no reference to Blender's data."""

import hashlib
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.results import Finding
from ..core.support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Shape:
    """All that decides an object's `Manifold`. Arrays have one row per vertex, in world space.

    marks: the vertices of each boundary in use.
    triangles, edges: present only where an option or a check needs them.
    automatic: whether that option is in force. unset: which of "dim", "fill", "normals", "parts"
    and "noisy" it decides. polygons: each triangle's face, present where it goes by the faces.
    wire: it has edges in chains and no faces, and `automatic` takes it for a curve.
    own_normals: the normals are an attribute's, not the faces'.
    weighting: "ESTIMATED", "UNIFORM", "FACES" or "GIVEN".
    rounding: how far float32 may have moved a vertex. warnings: doubts about the object.
    """

    points: Floats
    dim: int = 2
    method: str = "calibrated"
    bandwidth: float | None = None
    kernel: str = "gaussian"
    t: float | None = None
    noisy: bool = False
    marks: tuple[Indices, ...] = ()
    triangles: Indices | None = None
    edges: Indices | None = None
    fill: bool = False
    normals: Floats | None = None
    loose_parts: bool = False
    parts: Indices | None = None
    weighting: str = "ESTIMATED"
    weights: Floats | None = None
    boundary_weights: Floats | None = None
    automatic: bool = False
    unset: tuple[str, ...] = ()
    polygons: Indices | None = None
    wire: bool = False
    own_normals: bool = False
    rounding: float = 0.0
    warnings: tuple[str, ...] = ()

    @cached_property
    def key(self) -> str:
        return digest([getattr(self, item.name) for item in fields(self)])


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


@dataclass(frozen=True, eq=False)
class Call:
    """A request for ``task(model, progress, **arguments)``.

    task: "module.function" inside `tasks`.
    quick: it takes no time worth a child process.
    """

    task: str
    shape: Shape
    arguments: dict[str, Any] = field(default_factory=dict)
    quick: bool = False


@dataclass(frozen=True, eq=False)
class Reply:
    """What a task returned, and what it and the model had to say.

    warnings: why the answer may be wrong. notes: calm lines on what was done, for the details.
    doubts: the findings behind warnings, with the vertices that they are about.
    samples: the points that were added on the faces, and the answer's values there.
    """

    answer: Any
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    doubts: tuple[Finding, ...] = ()
    samples: tuple[Floats, Floats] | None = None


def digest(value: Any) -> str:
    """A name for the content of nested arrays, containers, dataclasses and plain values."""
    summary = hashlib.sha1(usedforsecurity=False)

    def add(item: Any) -> None:
        if isinstance(item, Shape):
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
