"""A shape's border, from its faces or its points alone; and marked points split into loops."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..cells.any_dimension import find_cells
from ..cells.voronoi import Cells
from ..geometry.cloud import Cloud
from ..geometry.frames import dot
from ..geometry.inputs import as_cloud
from ..mesh import wires
from ..mesh.edges import parts_of
from ..mesh.polygons import Faces, as_shape
from ..mesh.repair import surface_of
from ..mesh.sampling.samples import vertices_of
from ..prepare import as_scan
from ..scan.denoising import denoise
from ..shape import Shape
from ..support.arrays import Indices, Mask, as_indices, as_points
from ..support.graphs import components, groups
from ..support.progress import Progress, span

# Marks within this many steps of each other, by the finer one's step, are on one loop.
NEAR_STEPS = 1.8
# So are those within this many by the coarser one's, if no unmarked point lies between them.
FAR_STEPS = 2.8
# A pinhole's rim lies within this many spacings of its middle. It has under this share of the
# points of its part's longest loop; or of those across the part, and under this many.
PINHOLE_RADIUS, PINHOLE_SHARE, PINHOLE_POINTS = 5.0, 0.15, 18
# The mean cosine between a rim's normals and the way to its middle is 1 for a round gap.
FACING = 0.6
# Fewer points than this are no loop, whichever way they face.
FEWEST_IN_LOOP = 6


def detect_boundary(
    points: ArrayLike,
    dim: int = 2,
    *,
    faces: Faces | None = None,
    edges: ArrayLike | None = None,
    noisy: bool | None = None,
    normals: ArrayLike | None = None,
    parts: ArrayLike | None = None,
    pinholes: bool = False,
    progress: Progress | None = None,
) -> Indices:
    """The indices of the points on the shape's border, copies included. See `Manifold`.

    With `faces` it is their open edges, but for seams and cracks; with `edges`, a wire's ends.
    Without, a surface's `pinholes`, the gaps of a few spacings that scans have, count only if
    asked for.
    """
    options: dict[str, Any] = {"noisy": noisy, "normals": normals, "parts": parts}
    shape = as_shape(as_points(points), dim, faces, edges, **options)
    if shape.by_faces and (surface := surface_of(shape)) is not None:
        return np.flatnonzero(vertices_of(surface, oriented=False).on_border)
    if shape.is_wire and shape.edges is not None:
        welded, ends = wires.welded(shape.points, shape.edges)
        return np.flatnonzero(np.bincount(ends.ravel(), minlength=len(welded))[welded] == 1)
    return find_border(shape, pinholes, span(progress))[0]


def find_border(given: Shape, pinholes: bool, progress: Progress) -> tuple[Indices, int]:
    """The border that the points alone have, and how many pinholes were left out of it."""
    shape = as_scan(given)
    assert shape.dim is not None
    points, dim, noisy = as_points(shape.points), shape.dim, shape.noisy
    merged, cloud = as_cloud(points, dim, bool(noisy), shape.normals, parts_of(shape))
    denoised = denoise(merged, cloud, noisy is None, span(progress, 0, 0.3))
    cloud, node_of = denoised.cloud, denoised.merged.node_of
    cells = find_cells(cloud, np.zeros(cloud.count, bool), span(progress, 0.3))
    border = (cells.border_weights > 0) & ~cells.specks
    rim = cells.rim.corners[[0, -1]]
    pairs = np.hstack([rim, np.stack([cells.i, cells.j])])
    i, j = pairs[:, border[pairs].all(0)]
    loop, left_out = components(i, j, cloud.count), 0
    if dim == 2 and not pinholes and border.any():
        small = _pinholes(cloud, cells, border, loop)
        border, left_out = border & ~small[loop], int(small.sum())
    indices = np.flatnonzero(border[node_of] & ~denoised.between & ~denoised.outlier)
    progress(1.0, "Border found")
    return indices, left_out


def _pinholes(cloud: Cloud, cells: Cells, border: Mask, loop: Indices) -> Mask:
    """Per label of `loop`, whether it is small beside its part, and closes around a gap."""
    count, rim = loop.max() + 1, cells.rim
    sizes = np.bincount(loop, border, count)
    part = np.zeros(count, np.intp)
    part[loop] = cells.parts
    longest = np.zeros(cells.parts.max() + 1)
    np.maximum.at(longest, part, sizes)
    alone = np.minimum(PINHOLE_POINTS, PINHOLE_SHARE * np.sqrt(np.bincount(cells.parts)))
    small = (sizes > 0) & (sizes < np.maximum(alone, PINHOLE_SHARE * longest)[part])

    # The rim of a gap faces its middle. That of a tube's end faces along the tube.
    middle = np.array([np.bincount(loop, x * border, count) for x in cloud.columns])
    owner, label = rim.corners[0], loop[rim.corners[0]]
    inward = (middle / np.maximum(sizes, 1))[:, label] - cloud.columns[:, owner]
    distance = np.sqrt(dot(inward, inward))
    facing = np.einsum("ar,adr,dr->r", rim.normal, cloud.frames[:, :, owner], inward)
    around = np.bincount(label, rim.size * facing, count)
    gap = around > FACING * np.bincount(label, rim.size * distance, count)
    wide = np.bincount(label, distance > PINHOLE_RADIUS * cloud.spacing[owner], count) > sizes / 2
    return np.asarray(
        small & ~wide & (gap | (sizes < FEWEST_IN_LOOP) | (sizes < longest[part] / 10))
    )


def split_loops(points: ArrayLike, indices: ArrayLike) -> list[Indices]:
    """Split the marked `indices` of `points` into connected loops or patches, largest first."""
    array = as_points(points)
    chosen = np.unique(as_indices(indices, len(array), "The indices"))
    if len(chosen) < 2:
        return [chosen] if len(chosen) else []
    marks, mark_of = np.unique(array[chosen], axis=0, return_inverse=True)
    distance, near = cKDTree(marks).query(marks, list(range(1, min(len(marks), 16) + 1)))
    step = distance[:, min(2, len(marks) - 1)]
    close = distance <= NEAR_STEPS * np.minimum(step[:, None], step[near])
    rows, columns = np.nonzero(distance <= FAR_STEPS * np.maximum(step[:, None], step[near]))
    others = near[rows, columns]
    middle = (marks[rows] + marks[others]) / 2
    clearance = cKDTree(np.delete(array, chosen, axis=0), balanced_tree=False).query(middle)[0]
    joined = close[rows, columns] | (clearance > distance[rows, columns] / 4)
    labels = components(rows[joined], others[joined], len(marks))[mark_of.ravel()]
    return sorted((chosen[group] for group in groups(labels)), key=lambda loop: -len(loop))
