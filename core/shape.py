"""A shape as it is given, with the options that decide its operator. Needs no SciPy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .support.arrays import Floats, Indices

# Edges with forks at more than this share of their vertices are a surface's net.
FORKS = 0.25
JOINS = ("needed", "always", "never")


@dataclass(frozen=True, eq=False)
class Shape:
    """All that `prepare` goes by. An option that is None is decided from the shape.

    The fields down to `parts` are the arguments of `Manifold`, and `weights` may also be "faces".
    marks: sets of marked vertices. An edge is marked if both its ends are in one of them.
    triangles: (m, 3). polygons: (m,) the face that each was cut from. edges: (e, 2).
    automatic: whether the operator is checked against the faces, and edges can make a wire.
    fill: whether faces and wires get samples. use_normals: whether normals keep sides apart.
    own_normals: whether `normals` are more than those of the faces, and so take their place.
    apart: whether pieces meet only where they touch. loose_parts: whether `edges` give the parts.
    join: one of `JOINS`, as in `Manifold`.
    rounding: how far storing them as float32 may have moved the points.
    samples: if not 0, faces get at least this many, and their bends twice the usual.
    """

    points: Floats
    dim: int | None = 2
    method: str = "calibrated"
    bandwidth: float | None = None
    kernel: str = "gaussian"
    t: float | None = None
    noisy: bool | None = False
    weights: Floats | str | None = None
    boundary_weights: Floats | None = None
    normals: Floats | None = None
    parts: Indices | None = None
    marks: tuple[Indices, ...] = ()
    triangles: Indices | None = None
    polygons: Indices | None = None
    edges: Indices | None = None
    automatic: bool = False
    fill: bool | None = False
    use_normals: bool | None = False
    own_normals: bool = False
    apart: bool = False
    loose_parts: bool = False
    join: str | None = None
    rounding: float = 0.0
    samples: int = 0

    @cached_property
    def boundary(self) -> Indices:
        """The vertices of all the marks."""
        if len(self.marks) == 1:
            return self.marks[0]
        return np.unique(np.concatenate([np.zeros(0, np.intp), *self.marks]))

    @property
    def has_faces(self) -> bool:
        return self.triangles is not None and len(self.triangles) > 0

    @property
    def by_faces(self) -> bool:
        """Whether the faces are the surface. Those of a solid or of a noisy scan are not."""
        trusted = self.fill or (self.automatic and not self.noisy)
        return bool(self.has_faces and self.dim in (None, 2) and trusted)

    @property
    def case(self) -> str:
        """For a finding's remedy: whether these are known to be bare points, or may be a mesh."""
        return "points" if self.automatic and not self.has_faces else "mesh"

    @cached_property
    def is_wire(self) -> bool:
        """Whether the edges string all the vertices into chains with few forks, and not a net."""
        if not self.automatic or self.edges is None or self.dim not in (None, 1):
            return False
        if self.has_faces or self.noisy or self.use_normals:
            return False
        degrees = np.bincount(self.edges.ravel(), minlength=len(self.points))
        has_length = np.not_equal(*self.points[self.edges.T]).any()
        return bool(has_length and degrees.min() > 0 and np.mean(degrees > 2) <= FORKS)

    @property
    def joining(self) -> str:
        """`join`, decided. Bare points stay as they are unless they are asked."""
        if self.method == "paper":
            return "never"
        return self.join or (
            "needed" if self.automatic and (self.has_faces or self.is_wire) else "never"
        )

    @property
    def may_sample(self) -> bool:
        """Whether the operator can have more points than the vertices."""
        return self.fill is not False and (self.by_faces or self.is_wire)
