"""What solvers and analysis tools see of a manifold: its nodes, and the method on them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .calibrated.discretisation import Discretisation
from .conditions import Condition, Constraints, Controls, resolve
from .geometry.frames import cross
from .geometry.orientation import oriented
from .geometry.refinement import Refinement
from .results import Finding, Solution, Spectrum
from .shape import Shape
from .support.arrays import Floats, Indices, Mask, Sparse
from .support.progress import Progress


class Matrices(Protocol):
    """A method's (k, k) matrices over the nodes, and the connected parts that they give."""

    parts: Indices

    @property
    def stiffness(self) -> Sparse: ...
    @property
    def mass(self) -> Sparse: ...
    @property
    def boundary_mass(self) -> Sparse: ...


class Method(Protocol):
    """A way to solve on the nodes. `nbytes` and `findings` are what it adds to the geometry's."""

    @property
    def matrices(self) -> Matrices: ...
    @property
    def t(self) -> float | None: ...
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def nbytes(self) -> int: ...

    def solve(
        self, source: Floats, constraints: Constraints, controls: Controls, progress: Progress
    ) -> Solution:
        """-laplace u = source, with a value per node."""

    def modes(
        self, count: int, constraints: Constraints, beta: float, progress: Progress
    ) -> Spectrum:
        """The lowest `count` eigenpairs, with a row per node."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """A finished build: the k distinct points that n points are solved on. It never changes.

    refinement: those n points, which are the shape's vertices and then any samples.
    boundary: the marked ones. geometry: the nodes' positions, frames, pairs and weights.
    of_point: (n,) each point's node. first: (k,) a point of each node.
    stray: (n,) the points that only copy their node's value.
    share: (n,) each point's share of its node; a node's shares sum to one.
    noisy: as in `Manifold`. given_normals: (3, k) the caller's, zero where unknown; or None.
    blend: (n, k) convex weights that carry fields to the points, where nodes average a noisy
    scan; else None. findings: what the build came upon. shape: what it was made from.
    """

    refinement: Refinement
    boundary: Indices
    geometry: Discretisation
    method: Method
    of_point: Indices
    first: Indices
    stray: Mask
    share: Floats
    noisy: bool = False
    given_normals: Floats | None = None
    blend: Sparse | None = None
    findings: tuple[Finding, ...] = ()
    shape: Shape | None = None

    @property
    def weights(self) -> Floats:
        """(n,) the volume at each point."""
        return self.geometry.weights[self.of_point] * self.share

    @property
    def parts(self) -> Indices:
        """(n,) each point's connected part."""
        return np.asarray(self.method.matrices.parts[self.of_point])

    @property
    def nbytes(self) -> int:
        """About the memory held."""
        held = self.geometry.nbytes + self.method.nbytes + self.refinement.nbytes
        each = 25 if self.blend is None else 65
        return int(held + self.refinement.points.nbytes + each * len(self.of_point))

    def saying(self, *findings: Finding) -> "Nodes":
        """The same nodes, with more findings."""
        return replace(self, findings=(*self.findings, *findings))

    def normals(self) -> Floats:
        """(k, 3) unit normals of a surface in space, consistent on each part. See `oriented`."""
        nodes, normals = self.geometry, cross(*self.geometry.frames.astype(float))
        # Given normals outvote all of a node's pairs, and so keep their own side.
        hints = None if self.given_normals is None else 1e6 * self.given_normals
        return oriented(nodes.points, normals, nodes.i, nodes.j, nodes.weights, hints)

    def from_points(self, values: Floats, indices: Indices | slice = slice(None)) -> Floats:
        """Per node, the mean of the rows given for its points among `indices`; else zero."""
        owner, share = self.of_point[indices], self.share[indices]
        if values.ndim == 1 and isinstance(indices, slice) and len(owner) == len(self.share):
            return np.asarray(np.bincount(owner, share * values, len(self.first)), float)
        share = share / np.bincount(owner, share)[owner]
        starts = np.arange(len(owner) + 1)
        mean = sp.csc_matrix((share, owner, starts), (len(self.first), len(owner)))
        return np.asarray(mean @ values)

    def to_points(
        self, values: NDArray[Any], exact: tuple[Indices, Floats | float] | None = None
    ) -> NDArray[Any]:
        """A field with a row per node, as one with a row per point.

        Between averaged nodes it is interpolated, but for labels. `exact` then gives points
        and the rows that they must keep, such as those that are held.
        """
        if self.blend is None or values.dtype.kind not in "fc":
            return values[self.of_point]
        flat = self.blend @ values.reshape(len(values), -1)
        blended: NDArray[Any] = flat.reshape(len(flat), *values.shape[1:])
        if exact is not None:
            blended[exact[0]] = exact[1]
        return blended

    def constraints(
        self, conditions: Iterable[Condition], homogeneous: bool = False
    ) -> Constraints:
        """`conditions` on points, checked and combined per node."""
        on_border = self.geometry.border_weights > 0
        rim, averaged = self.geometry.rim, self.blend is not None
        return resolve(conditions, self.of_point, on_border, rim, homogeneous, averaged)
