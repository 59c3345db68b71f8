"""The operator on exactly the points that are given: merged, denoised, given cells, and weighed."""

from dataclasses import dataclass, replace

import numpy as np

from .calibrated.assembly import assemble
from .calibrated.discretisation import Discretisation
from .calibrated.method import Calibrated
from .calibrated.weights import BANDWIDTH, NOISY_BANDWIDTH
from .cells.voronoi import Cells
from .geometry.cloud import Cloud
from .geometry.inputs import as_cloud, as_labels
from .geometry.refinement import Refinement
from .nodes import Method, Nodes
from .paper import matrices
from .paper.method import Paper
from .scan.blending import blend
from .scan.denoising import Denoised, denoise
from .shape import Shape
from .support.arrays import Floats, Indices, Mask, Sparse
from .support.graphs import flags, pair_graph
from .support.progress import Progress, span

# A speck's weight against the point whose value it takes: positive, and too small to matter.
SPECK_SHARE = 1e-9


@dataclass(frozen=True)
class Inspection:
    """What a build leaves for the diagnostics: the cells, their sizes, and the marked nodes."""

    denoised: Denoised
    cells: Cells
    volume: Floats
    marked: Mask

    @property
    def cloud(self) -> Cloud:
        return self.denoised.cloud

    @property
    def is_scan(self) -> bool:
        return bool(self.denoised.noisy.mean() > 0.5)

    def points(self, nodes: Mask) -> Indices:
        """The input points of these nodes."""
        return np.flatnonzero(nodes[self.denoised.merged.node_of] & ~self.denoised.outlier)

    def share(self, nodes: Mask) -> float:
        """Their share of the shape's size."""
        return float(self.volume[nodes].sum() / self.volume.sum())


def discretise(shape: Shape, progress: Progress, measure: bool = True) -> tuple[Nodes, Inspection]:
    """Faces and edges play no part here. Without `measure`, noise is not looked for."""
    points, paper, bandwidth = shape.points, shape.method == "paper", shape.bandwidth
    assert shape.dim is not None
    progress(0.0, "Merging duplicates")
    merged, cloud = as_cloud(points, shape.dim, bool(shape.noisy), shape.normals, shape.parts)
    denoised = Denoised.untouched(merged, cloud)
    if measure:
        denoised = denoise(merged, cloud, shape.noisy is None, span(progress, 0.02, 0.3))
    report = span(progress, 0.05 if denoised.cloud is cloud else 0.3, 0.4 if paper else 1)
    merged, cloud = denoised.merged, denoised.cloud
    marked, normals = flags(merged.node_of[shape.boundary], cloud.count), cloud.normals
    if bandwidth is None and not paper:
        bandwidth = NOISY_BANDWIDTH if shape.noisy else BANDWIDTH
    estimated, moved, cells = assemble(
        cloud, merged.unit, marked, 0 if paper else bandwidth or 0, report
    )
    speck = cells.specks
    of_point, first = moved[merged.node_of], merged.first[~speck]
    stray, between = speck[merged.node_of] | denoised.outlier, denoised.between
    geometry = _reweighed(estimated, shape, of_point, stray)

    method: Method = Calibrated(geometry)
    if paper:
        sums = matrices.assemble(
            geometry.points,
            geometry.dim,
            geometry.weights,
            geometry.border_weights,
            bandwidth=bandwidth,
            t=shape.t,
            kernel=shape.kernel,
            parts=None if shape.parts is None else as_labels(shape.parts, len(points))[first],
            normals=None if cloud.normals is None else cloud.normals.T[~speck],
            progress=span(progress, 0.4, 1),
        )
        method = Paper(sums)
    nodes = Nodes(
        Refinement(points),
        shape.boundary,
        geometry,
        method,
        of_point,
        first,
        stray,
        shares_of(of_point, stray),
        noisy=bool(denoised.noisy.any()) if shape.noisy is None else shape.noisy,
        given_normals=None if normals is None else normals[:, ~speck],
        blend=_blend(estimated, points, first, of_point, between & ~stray),
    )
    return nodes, Inspection(denoised, cells, estimated.weights[moved] * ~speck, marked)


def shares_of(of_point: Indices, stray: Mask) -> Floats:
    """Each point's share of its node."""
    share = np.where(stray, SPECK_SHARE, 1.0)
    return np.asarray(share / np.bincount(of_point, share)[of_point])


def _blend(
    nodes: Discretisation, points: Floats, first: Indices, of_point: Indices, between: Mask
) -> Sparse | None:
    """The weights that carry fields to the points `between` nodes; None if there are none."""
    if not between.any():
        return None
    pairs = pair_graph(nodes.i, nodes.j, nodes.w, len(first))
    offsets = (points - points[first[of_point]]) * between[:, None]
    return blend(nodes.points, nodes.frames, pairs, of_point, offsets)


def _reweighed(
    nodes: Discretisation, shape: Shape, of_point: Indices, stray: Mask
) -> Discretisation:
    """`nodes` with the caller's weights in place of the estimated ones."""
    count, border = len(nodes.weights), nodes.border_weights.copy()
    weights, marked = nodes.weights, of_point[shape.boundary]
    if isinstance(shape.weights, str):
        # Remark 2.1 leaves the total of uniform weights open; the cells' estimate supplies it.
        weights = np.full(count, weights.mean())
        border[border > 0] = border.sum() / max((border > 0).sum(), 1)
    elif shape.weights is not None:
        given = np.bincount(of_point, shape.weights * ~stray, count)
        weights = np.maximum(given, SPECK_SHARE * shape.weights.mean())
    if shape.boundary_weights is not None:
        border[marked] = np.bincount(marked, shape.boundary_weights, count)[marked]
    return replace(nodes, weights=weights, border_weights=border)
