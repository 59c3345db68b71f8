"""The object that owns a point set's derived geometry and matrices."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .arrays import Floats, Indices, Mask, Sparse, as_field, as_indices, as_points, as_positive
from .assembly import discretise
from .calibration import BANDWIDTH, NOISY_BANDWIDTH
from .conditions import Condition, Constraints, resolve
from .discretisation import Discretisation
from .errors import InputError, LimitError
from .graphs import flags, laplacian
from .limits import MAX_BANDWIDTH
from .progress import Progress, span
from .samples import prepare

if TYPE_CHECKING:
    from .paper import PaperOperator

# A speck's weight against the point whose value it takes: positive, and too small to matter.
SPECK_SHARE = 1e-9


class Manifold:
    """A curve, surface or volume known only by points, with its Laplace-Beltrami operator.

    points: (n, d), any d >= dim.
    boundary: indices of marked points, in any order: border loops, or pins inside the shape.
    dim: 1 for a curve, 2 for a surface, 3 for a volume.
    method: "calibrated", or "paper" for the algorithms as printed.
    bandwidth: sqrt(t) in point spacings. None is the method's default; 0 is the draft.
    noisy: for a raw scan; widens the kernel and measures lengths along the surface.
    weights: the paper's V, (n,), or "uniform" for Remark 2.1. Estimated when absent.
    boundary_weights: the paper's A, one per index of `boundary`. Estimated when absent.
    normals: (n, 3), consistently oriented, zero where unknown; keeps a sheet's two sides apart.
    parts: (n,) labels; points with different labels never interact.
    kernel, t: for "paper" only. "gaussian" or "compact", and t itself in place of `bandwidth`.
    progress: called as progress(fraction, stage).

    Matrices are (n, n). Of the copies of a point, the one in `representative` has the row; the
    others are tied to it by the stiffness matrix and have no mass.
    """

    def __init__(
        self,
        points: ArrayLike,
        boundary: ArrayLike | None = None,
        dim: int = 2,
        method: str = "calibrated",
        bandwidth: float | None = None,
        noisy: bool = False,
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
        self.dim, self.method, self.noisy = dim, method, bool(noisy)
        bandwidth, t = _checked_kernel(method, bandwidth, kernel, t)
        uniform = isinstance(weights, str) and weights == "uniform"
        volumes = None if weights is None or uniform else _weights(weights, count, "The weights")
        areas = None
        if boundary_weights is not None:
            areas = _weights(boundary_weights, len(self.boundary), "The boundary weights")

        span(progress)(0.0, "Merging duplicates")
        merged, cloud = prepare(self.points, dim, noisy, normals, parts)
        marked = flags(merged.node_of[self.boundary], cloud.count)
        paper = method == "paper"
        if bandwidth is None and not paper:
            bandwidth = NOISY_BANDWIDTH if noisy else BANDWIDTH
        report = span(progress, 0.05, 0.4 if paper else 1)
        nodes, moved, speck = discretise(
            cloud, merged.unit, marked, 0 if paper else bandwidth or 0, report
        )
        self._node_of = moved[merged.node_of]
        self._first = merged.first[~speck]
        self._speck: Mask = speck[merged.node_of]
        share = np.where(self._speck, SPECK_SHARE, 1.0)
        self._share = share / np.bincount(self._node_of, share)[self._node_of]
        self._nodes = self._reweighed(nodes, volumes, areas, uniform)

        self._paper: PaperOperator | None = None
        if paper:
            from .paper import assemble

            labels = None if parts is None else np.unique(np.asarray(parts), return_inverse=True)[1]
            self._paper = assemble(
                nodes.points,
                dim,
                self._nodes.weights,
                self._nodes.border_weights,
                bandwidth=bandwidth,
                t=t,
                kernel=kernel,
                parts=None if labels is None else labels[self._first],
                normals=None if cloud.normals is None else cloud.normals.T[~speck],
                progress=span(progress, 0.4, 1),
            )
        span(progress)(1.0, "Operator ready")

    def _reweighed(
        self, nodes: Discretisation, volumes: Floats | None, areas: Floats | None, uniform: bool
    ) -> Discretisation:
        """`nodes` with the caller's weights in place of the estimated ones."""
        count, border = len(nodes.weights), nodes.border_weights.copy()
        weights, marked = nodes.weights, self._node_of[self.boundary]
        if uniform:
            # Remark 2.1 leaves the total open; the cells' estimate supplies it.
            weights = np.full(count, weights.mean())
            border[border > 0] = border.sum() / max((border > 0).sum(), 1)
        if volumes is not None:
            given = np.bincount(self._node_of, volumes * ~self._speck, count)
            weights = np.maximum(given, SPECK_SHARE * volumes.mean())
        if areas is not None:
            border[marked] = np.bincount(marked, areas, count)[marked]
        return replace(nodes, weights=weights, border_weights=border)

    @property
    def _operator(self) -> "Discretisation | PaperOperator":
        return self._paper or self._nodes

    def _constraints(
        self, conditions: Iterable[Condition], homogeneous: bool = False
    ) -> Constraints:
        on_border = self._nodes.border_weights > 0
        return resolve(conditions, self._node_of, on_border, self._nodes.rim, homogeneous)

    def _to_nodes(self, values: Floats) -> Floats:
        """Per node, the mean of `values` (n,) over its copies."""
        return np.bincount(self._node_of, values * self._share).astype(float)

    def _to_points(self, matrix: Sparse) -> Sparse:
        entries, count = matrix.tocoo(), len(self.points)
        slots = self._first[entries.row], self._first[entries.col]
        return sp.csr_matrix((entries.data, slots), (count, count))

    @property
    def representative(self) -> Indices:
        """(n,) the point whose matrix row stands for each point: itself, but for copies."""
        return self._first[self._node_of]

    @cached_property
    def stiffness(self) -> Sparse:
        """The discrete -laplace, weighted by volume; the paper's L."""
        matrix, count = self._to_points(self._operator.stiffness), len(self.points)
        copies = np.flatnonzero(self.representative != np.arange(count))
        if not len(copies):
            return matrix
        originals = self.representative[copies]
        return matrix + laplacian(copies, originals, matrix.diagonal()[originals], count)

    @cached_property
    def mass(self) -> Sparse:
        """Integrates a function against each point's test function; the paper's I."""
        return self._to_points(self._operator.mass)

    @cached_property
    def boundary_mass(self) -> Sparse:
        """(n, len(boundary)), the same for a function on the marked border; the paper's B."""
        columns = self._to_points(self._operator.boundary_mass)
        return columns[:, self.representative[self.boundary]] @ sp.diags(self._boundary_share)

    @property
    def _boundary_share(self) -> Floats:
        marked = self._node_of[self.boundary]
        return np.asarray(1 / np.bincount(marked, minlength=1)[marked])

    @property
    def weights(self) -> Floats:
        """(n,) the volume at each point, shared among copies; the paper's V."""
        return self._nodes.weights[self._node_of] * self._share

    @property
    def boundary_weights(self) -> Floats:
        """The border's size at each point of `boundary`, zero at a pin; the paper's A."""
        return self._nodes.border_weights[self._node_of[self.boundary]] * self._boundary_share

    @property
    def boundary_normals(self) -> Floats:
        """(len(boundary), d) outward unit normals of the border, zero at a pin."""
        nodes, marked = self._nodes, self._node_of[self.boundary]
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
        return self._nodes.spacing[self._node_of]

    @property
    def parts(self) -> Indices:
        """(n,) a label from 0 for each connected part."""
        return np.asarray(self._operator.parts[self._node_of])

    @property
    def t(self) -> float | None:
        """The paper's t; None for the calibrated method, whose t varies from pair to pair."""
        return None if self._paper is None else float(self._paper.t)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences for the user about what was done to the points."""
        return self._nodes.warnings + (() if self._paper is None else self._paper.warnings)

    @property
    def nbytes(self) -> int:
        """About the memory held, the kept solver included."""
        paper = 0 if self._paper is None else self._paper.nbytes
        return int(self._nodes.nbytes + paper + self.points.nbytes + 25 * len(self.points))


def as_manifold(manifold: object) -> Manifold:
    """`manifold`, if it is one."""
    if not isinstance(manifold, Manifold):
        raise InputError(
            f"Expected a Manifold, not {type(manifold).__name__}: pass Manifold(points)."
        )
    return manifold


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
