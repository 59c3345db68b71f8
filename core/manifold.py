"""The object that owns a point set's derived geometry and matrices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .calibrated.assembly import discretise
from .calibrated.discretisation import Discretisation
from .calibrated.method import Calibrated
from .calibrated.weights import BANDWIDTH, NOISY_BANDWIDTH
from .diagnostics.noise import noise_findings
from .diagnostics.sampling import Inspection, doubts
from .errors import InputError, LimitError
from .geometry.inputs import prepare
from .geometry.orientation import oriented
from .nodes import Method, Nodes
from .paper.matrices import assemble
from .paper.method import Paper
from .results import Finding
from .scan.blending import blend
from .scan.denoising import denoise
from .support.arrays import (
    Floats,
    Indices,
    Mask,
    Sparse,
    as_field,
    as_indices,
    as_points,
    as_positive,
)
from .support.graphs import flags, laplacian
from .support.limits import MAX_BANDWIDTH
from .support.progress import Progress, span

# A speck's weight against the point whose value it takes: positive, and too small to matter.
SPECK_SHARE = 1e-9


class Manifold:
    """A curve, surface or volume known only by points, with its Laplace-Beltrami operator.

    points: (n, d), any d >= dim.
    boundary: indices of marked points, in any order: border loops, or pins inside the shape.
    dim: 1 for a curve, 2 for a surface, 3 for a volume.
    method: "calibrated", or "paper" for the algorithms as printed.
    bandwidth: sqrt(t) in point spacings. None is the method's default; 0 is the draft.
    noisy: None measures the noise from place to place, averages it out and leaves out outliers;
        with method="paper" it is False. False takes the points as they are. True widens the
        kernel and measures lengths along the surface, everywhere.
    weights: the paper's V, (n,), or "uniform" for Remark 2.1. Estimated when absent.
    boundary_weights: the paper's A, one per index of `boundary`. Estimated when absent.
    normals: (n, 3), consistently oriented, zero where unknown; keeps a sheet's two sides apart.
    parts: (n,) labels; points with different labels never interact.
    kernel, t: for "paper" only. "gaussian" or "compact", and t itself in place of `bandwidth`.
    progress: called as progress(fraction, stage).

    Matrices are (n, n). Of the copies of a point, or the points averaged into one, that in
    `representative` has the row; the others are tied to it by the stiffness and have no mass.
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | None = None,
        dim: int = 2,
        method: str = "calibrated",
        bandwidth: float | None = None,
        noisy: bool | None = None,
        weights: ArrayLike | str | None = None,
        boundary_weights: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        parts: ArrayLike | None = None,
        *,
        kernel: str = "gaussian",
        t: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.points = np.array(as_points(points))
        count = len(self.points)
        self.boundary = as_indices([] if boundary is None else boundary, count, "The boundary")
        self.dim, self.method = dim, method
        bandwidth, t = _checked_kernel(method, bandwidth, kernel, t)
        uniform = isinstance(weights, str) and weights == "uniform"
        volumes = None if weights is None or uniform else _weights(weights, count, "The weights")
        areas = None
        if boundary_weights is not None:
            areas = _weights(boundary_weights, len(self.boundary), "The boundary weights")

        span(progress)(0.0, "Merging duplicates")
        paper = method == "paper"
        choice = None if noisy is None and not paper else bool(noisy)
        prepared = prepare(self.points, dim, bool(choice), normals, parts)
        denoised = denoise(*prepared, choice is None, span(progress, 0.02, 0.3))
        merged, cloud = denoised.merged, denoised.cloud
        self.noisy = bool(denoised.noisy.any()) if choice is None else choice
        marked = flags(merged.node_of[self.boundary], cloud.count)
        given = cloud.normals
        if bandwidth is None and not paper:
            bandwidth = NOISY_BANDWIDTH if choice else BANDWIDTH
        report = span(progress, 0.05 if cloud is prepared[1] else 0.3, 0.4 if paper else 1)
        nodes, moved, cells = discretise(
            cloud, merged.unit, marked, 0 if paper else bandwidth or 0, report
        )
        speck = cells.specks
        of_point, first = moved[merged.node_of], merged.first[~speck]
        stray = speck[merged.node_of] | denoised.outlier
        findings = tuple(noise_findings(denoised, choice, paper))
        raw = bool(choice) or (choice is False and bool(findings))
        findings += tuple(
            doubts(Inspection(denoised, cells, nodes.weights[moved] * ~speck, marked), raw)
        )
        share = np.where(stray, SPECK_SHARE, 1.0)
        share /= np.bincount(of_point, share)[of_point]
        geometry = _reweighed(nodes, of_point, stray, self.boundary, volumes, areas, uniform)

        solving: Method = Calibrated(geometry)
        if paper:
            labels = None if parts is None else np.unique(np.asarray(parts), return_inverse=True)[1]
            matrices = assemble(
                geometry.points,
                dim,
                geometry.weights,
                geometry.border_weights,
                bandwidth=bandwidth,
                t=t,
                kernel=kernel,
                parts=None if labels is None else labels[first],
                normals=None if cloud.normals is None else cloud.normals.T[~speck],
                progress=span(progress, 0.4, 1),
            )
            solving = Paper(matrices)
        #: For the solvers and tools of this package; not part of the public API.
        self.nodes = Nodes(
            geometry,
            solving,
            of_point,
            first,
            stray,
            share,
            given_normals=None if given is None else given[:, ~speck],
            blend=_blend(nodes, self.points, first, of_point, denoised.between & ~stray),
            findings=findings,
        )
        span(progress)(1.0, "Operator ready")

    def _to_points(self, matrix: Sparse) -> Sparse:
        entries, count = matrix.tocoo(), len(self.points)
        slots = self.nodes.first[entries.row], self.nodes.first[entries.col]
        return sp.csr_matrix((entries.data, slots), (count, count))

    @property
    def representative(self) -> Indices:
        """(n,) the point whose matrix row stands for each point: itself, but for copies."""
        return self.nodes.first[self.nodes.of_point]

    @cached_property
    def stiffness(self) -> Sparse:
        """The discrete -laplace, weighted by volume; the paper's L."""
        matrix, count = self._to_points(self.nodes.method.matrices.stiffness), len(self.points)
        copies = np.flatnonzero(self.representative != np.arange(count))
        if not len(copies):
            return matrix
        originals = self.representative[copies]
        return matrix + laplacian(copies, originals, matrix.diagonal()[originals], count)

    @cached_property
    def mass(self) -> Sparse:
        """Integrates a function against each point's test function; the paper's I."""
        return self._to_points(self.nodes.method.matrices.mass)

    @cached_property
    def boundary_mass(self) -> Sparse:
        """(n, len(boundary)), the same for a function on the marked border; the paper's B."""
        columns = self._to_points(self.nodes.method.matrices.boundary_mass)
        return columns[:, self.representative[self.boundary]] @ sp.diags(self._boundary_share)

    @property
    def _boundary_share(self) -> Floats:
        marked = self.nodes.of_point[self.boundary]
        return np.asarray(1 / np.bincount(marked, minlength=1)[marked])

    @property
    def weights(self) -> Floats:
        """(n,) the volume at each point, shared among copies; the paper's V."""
        return self.nodes.geometry.weights[self.nodes.of_point] * self.nodes.share

    @property
    def boundary_weights(self) -> Floats:
        """The border's size at each point of `boundary`, zero at a pin; the paper's A."""
        return (
            self.nodes.geometry.border_weights[self.nodes.of_point[self.boundary]]
            * self._boundary_share
        )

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
        """(n,) the mean distance to the nearest neighbours; the paper's delta_i."""
        return self.nodes.geometry.spacing[self.nodes.of_point]

    @property
    def parts(self) -> Indices:
        """(n,) a label from 0 for each connected part."""
        return np.asarray(self.nodes.method.matrices.parts[self.nodes.of_point])

    @property
    def t(self) -> float | None:
        """The paper's t; None for the calibrated method, whose t varies from pair to pair."""
        return self.nodes.method.t

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the build came upon. Where one is a `problem`, results may be wrong."""
        return self.nodes.findings

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences for the user about why results may be wrong."""
        problems = tuple(f"{f.message} {f.remedy}" for f in self.findings if f.problem)
        return problems + self.nodes.geometry.warnings + self.nodes.method.warnings

    @property
    def nbytes(self) -> int:
        """About the memory held, the kept solver included."""
        held = self.nodes.geometry.nbytes + self.nodes.method.nbytes
        each = 25 if self.nodes.blend is None else 65
        return int(held + self.points.nbytes + each * len(self.points))


def as_manifold(manifold: object) -> Manifold:
    """`manifold`, if it is one."""
    if not isinstance(manifold, Manifold):
        raise InputError(
            f"Expected a Manifold, not {type(manifold).__name__}: pass Manifold(points)."
        )
    return manifold


def node_normals(manifold: Manifold) -> Floats:
    """(k, 3) unit normals of a surface in space, consistent on each part. See `oriented`."""
    nodes, given = manifold.nodes.geometry, manifold.nodes.given_normals
    return oriented(nodes.points, nodes.frames, nodes.i, nodes.j, nodes.weights, given)


def _blend(
    nodes: Discretisation, points: Floats, first: Indices, of_point: Indices, between: Mask
) -> Sparse | None:
    """The weights that carry fields to the points `between` nodes; None if there are none."""
    if not between.any():
        return None
    half = sp.csr_matrix((nodes.w, (nodes.i, nodes.j)), (len(first),) * 2)
    offsets = (points - points[first[of_point]]) * between[:, None]
    return blend(nodes.points, nodes.frames, half + half.T, of_point, offsets)


def _reweighed(
    nodes: Discretisation,
    of_point: Indices,
    stray: Mask,
    boundary: Indices,
    volumes: Floats | None,
    areas: Floats | None,
    uniform: bool,
) -> Discretisation:
    """`nodes` with the caller's weights in place of the estimated ones."""
    count, border = len(nodes.weights), nodes.border_weights.copy()
    weights, marked = nodes.weights, of_point[boundary]
    if uniform:
        # Remark 2.1 leaves the total open; the cells' estimate supplies it.
        weights = np.full(count, weights.mean())
        border[border > 0] = border.sum() / max((border > 0).sum(), 1)
    if volumes is not None:
        given = np.bincount(of_point, volumes * ~stray, count)
        weights = np.maximum(given, SPECK_SHARE * volumes.mean())
    if areas is not None:
        border[marked] = np.bincount(marked, areas, count)[marked]
    return replace(nodes, weights=weights, border_weights=border)


def _checked_kernel(
    method: str, bandwidth: float | None, kernel: str, t: float | None
) -> tuple[float | None, float | None]:
    if method not in ("calibrated", "paper"):
        raise InputError(f'The method is {method!r}: use "calibrated" or "paper".')
    if kernel not in ("gaussian", "compact"):
        raise InputError(f'The kernel is {kernel!r}: use "gaussian" or "compact".')
    if method != "paper" and (t is not None or kernel != "gaussian"):
        raise InputError('t and the compact kernel belong to method="paper". Set the bandwidth.')
    if t is not None and bandwidth is not None:
        raise InputError("Both t and the bandwidth set the kernel's width: give only one.")
    if bandwidth is not None:
        bandwidth = as_positive(bandwidth, "The bandwidth", or_zero=method != "paper")
        if bandwidth > MAX_BANDWIDTH:
            raise LimitError(
                f"A bandwidth of {bandwidth:g} is over the limit of {MAX_BANDWIDTH:g}. "
                "It counts point spacings: try a value below 1."
            )
    return bandwidth, None if t is None else as_positive(t, "t")


def _weights(values: ArrayLike, count: int, name: str) -> Floats:
    weights = as_field(values, count, name)
    if (weights < 0).any() or (count and not weights.any()):
        raise InputError(f"{name} are sizes: none may be negative, and not all zero.")
    return weights
