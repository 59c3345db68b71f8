"""The object that owns a shape's derived geometry and matrices."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .errors import InputError
from .geometry.refinement import Refinement
from .joining import joined
from .mesh.polygons import Faces, as_shape
from .nodes import Nodes
from .prepare import prepare
from .results import Finding, warnings_of
from .support.arrays import Floats, Indices, Sparse, as_indices, as_points
from .support.graphs import laplacian
from .support.progress import Progress, span


class Manifold:
    """A curve, surface or volume known by points, with its Laplace-Beltrami operator.

    points: (n, d), any d >= dim.
    boundary: indices of marked points, in any order: border loops, or pins inside the shape.
    dim: 1 for a curve, 2 for a surface, 3 for a volume; None decides from the points.
    method: "calibrated", or "paper" for the algorithms as printed.
    bandwidth: sqrt(t) in point spacings. None is the method's default; 0 is the draft.
    noisy: None measures the noise from place to place, averages it out and leaves out outliers;
        with method="paper" it is False. False takes the points as they are. True widens the
        kernel and measures lengths along the surface, everywhere.
    weights: the paper's V, (n,), or "uniform" for Remark 2.1. Estimated when absent.
    boundary_weights: the paper's A, one per index of `boundary`. Estimated when absent.
    normals: (n, 3), consistently oriented, zero where unknown; keeps a sheet's two sides apart.
    parts: (n,) labels; points with different labels never interact.
    faces: (m, 3), (m, 4) or a list of polygons, in any state of repair. Where the vertices do not
        describe them, they give samples and normals. The operator is still built from points.
    edges: (e, 2), for a wire without faces, which is then solved as a curve on samples of them.
    join: whether separate parts are joined across small gaps: where a question has "needed" it,
        "always" or "never". None is "needed" with faces or edges, and "never" for bare points.
    kernel, t: for "paper" only. "gaussian" or "compact", and t itself in place of `bandwidth`.
    progress: called as progress(fraction, stage).

    Matrices are (n, n). Of the copies of a point, or the points averaged into one, that in
    `representative` has the row; the others are tied to it by the stiffness and have no mass.
    Where samples were added, they are those of `refined`, restricted by linear interpolation.
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | None = None,
        dim: int | None = 2,
        method: str = "calibrated",
        bandwidth: float | None = None,
        noisy: bool | None = None,
        weights: ArrayLike | str | None = None,
        boundary_weights: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        parts: ArrayLike | None = None,
        *,
        faces: Faces | None = None,
        edges: ArrayLike | None = None,
        join: str | None = None,
        kernel: str = "gaussian",
        t: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        vertices = np.array(as_points(points))
        marked = as_indices([] if boundary is None else boundary, len(vertices), "The boundary")
        options: dict[str, Any] = {"weights": weights, "boundary_weights": boundary_weights}
        options |= {"method": method, "bandwidth": bandwidth, "kernel": kernel, "t": t}
        options |= {"noisy": noisy, "normals": normals, "parts": parts, "marks": (marked,)}
        shape = as_shape(vertices, dim, faces, edges, join=join, **options)
        self._hold(vertices, prepare(shape, span(progress)))

    @classmethod
    def around(cls, points: Floats, nodes: Nodes) -> Self:
        """The manifold of `points` that have been prepared. Not part of the public API."""
        self = cls.__new__(cls)
        self._hold(points, nodes)
        return self

    def _hold(self, points: Floats, nodes: Nodes) -> None:
        self._nodes, self.points = nodes, points
        self.boundary = nodes.boundary[nodes.boundary < len(points)]
        self.dim, self.noisy = nodes.geometry.dim, nodes.noisy
        self.method = "calibrated" if nodes.method.t is None else "paper"

    @property
    def nodes(self) -> Nodes:
        """For this package's solvers and tools, which work on `refined`. Not public."""
        return self._nodes

    @property
    def refined(self) -> "Manifold":
        """The manifold on the vertices and then the samples; this one, if none were added."""
        return self._refined if self.nodes.refinement.added else self

    @cached_property
    def _refined(self) -> "Manifold":
        points = np.vstack([self.points, self.nodes.refinement.points[len(self.points) :]])
        return self.around(points, replace(self.nodes, refinement=Refinement(points)))

    def _to_points(self, matrix: Sparse) -> Sparse:
        entries, count = matrix.tocoo(), len(self.points)
        slots = self.nodes.first[entries.row], self.nodes.first[entries.col]
        return sp.csr_matrix((entries.data, slots), (count, count))

    def _restricted(self, matrix: Sparse, columns: Sparse = None) -> Sparse:
        """A matrix of `refined`, for fields that are linear between the vertices (Galerkin)."""
        lift = self.nodes.refinement.interpolation
        return (lift.T @ matrix @ (lift if columns is None else columns)).tocsr()

    @cached_property
    def _along_boundary(self) -> Sparse:
        """From values on `boundary` to those on the boundary of `refined`."""
        return self.nodes.refinement.carrying(self.boundary, self.refined.boundary)

    @property
    def representative(self) -> Indices:
        """(n,) the point whose matrix row stands for each point: itself, but for copies."""
        count = len(self.points)
        first = self.nodes.first[self.nodes.of_point[:count]]
        return np.where(first < count, first, np.arange(count))

    @cached_property
    def stiffness(self) -> Sparse:
        """The discrete -laplace, weighted by volume; the paper's L."""
        if self.refined is not self:
            matrix = self._restricted(self.refined.stiffness)
            return (matrix + matrix.T) / 2
        matrix, count = self._to_points(self.nodes.method.matrices.stiffness), len(self.points)
        copies = np.flatnonzero(self.representative != np.arange(count))
        if not len(copies):
            return matrix
        originals = self.representative[copies]
        return matrix + laplacian(copies, originals, matrix.diagonal()[originals], count)

    @cached_property
    def mass(self) -> Sparse:
        """Integrates a function against each point's test function; the paper's I."""
        if self.refined is not self:
            matrix = self._restricted(self.refined.mass)
            return (matrix + matrix.T) / 2
        return self._to_points(self.nodes.method.matrices.mass)

    @cached_property
    def boundary_mass(self) -> Sparse:
        """(n, len(boundary)), the same for a function on the marked border; the paper's B."""
        if self.refined is not self:
            return self._restricted(self.refined.boundary_mass, self._along_boundary)
        columns = self._to_points(self.nodes.method.matrices.boundary_mass)
        return columns[:, self.representative[self.boundary]] @ sp.diags(self._boundary_share)

    @property
    def _boundary_share(self) -> Floats:
        marked = self.nodes.of_point[self.boundary]
        return np.asarray(1 / np.bincount(marked, minlength=1)[marked])

    @property
    def weights(self) -> Floats:
        """(n,) the volume at each point, shared among copies; the paper's V."""
        if self.refined is not self:
            return np.asarray(self.nodes.weights @ self.nodes.refinement.interpolation)
        return self.nodes.weights

    @property
    def boundary_weights(self) -> Floats:
        """The border's size at each point of `boundary`, zero at a pin; the paper's A."""
        if self.refined is not self:
            return np.asarray(self.refined.boundary_weights @ self._along_boundary)
        sizes = self.nodes.geometry.border_weights[self.nodes.of_point[self.boundary]]
        return sizes * self._boundary_share

    @property
    def boundary_normals(self) -> Floats:
        """(len(boundary), d) outward unit normals of the border, zero at a pin."""
        nodes, marked = self.nodes.geometry, self.nodes.of_point[self.boundary]
        # By Green's formula, the stiffness matrix times x is the flux of x through the border.
        outward = nodes.stiffness[marked] @ nodes.points
        frames = nodes.frames[:, :, marked]
        outward = np.einsum("adn,aen,ne->nd", frames, frames, outward)
        length = np.linalg.norm(outward, axis=1, keepdims=True)
        on_border = (nodes.border_weights[marked, None] > 0) & (length > 0)
        return np.asarray(np.divide(outward, length, np.zeros_like(outward), where=on_border))

    @property
    def spacing(self) -> Floats:
        """(n,) the mean distance to the nearest neighbours, samples too; the paper's delta_i."""
        return self.nodes.geometry.spacing[self.nodes.of_point[: len(self.points)]]

    @property
    def parts(self) -> Indices:
        """(n,) a label from 0 for each connected part."""
        return self.nodes.parts[: len(self.points)]

    @property
    def t(self) -> float | None:
        """The paper's t; None for the calibrated method, whose t varies from pair to pair."""
        return self.nodes.method.t

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """What the build came upon. Where one is a `problem`, results may be wrong."""
        if self.refined is self:
            return self.nodes.findings
        origin = self.nodes.refinement.origin
        return tuple(replace(f, indices=np.unique(origin[f.indices])) for f in self.nodes.findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences for the user about why results may be wrong."""
        return warnings_of(self.nodes.findings)

    @property
    def nbytes(self) -> int:
        """About the memory held, the kept solver included."""
        return self.nodes.nbytes


def as_manifold(manifold: object) -> Manifold:
    """`manifold`, if it is one."""
    if not isinstance(manifold, Manifold):
        raise InputError(
            f"Expected a Manifold, not {type(manifold).__name__}: pass Manifold(points)."
        )
    return manifold


def as_refined(manifold: object) -> tuple[Manifold, Refinement]:
    """What a tool works on, and the way there from the rows of `manifold`."""
    checked = as_manifold(manifold)
    return checked.refined, checked.nodes.refinement


def joined_for(manifold: Manifold, held: Indices, values: Floats) -> Manifold:
    """`manifold`, with the parts joined that need each other if the nodes `held` have `values`."""
    nodes = joined(manifold.nodes, held, values) if len(held) else manifold.nodes
    return manifold if nodes is manifold.nodes else Manifold.around(manifold.points, nodes)
