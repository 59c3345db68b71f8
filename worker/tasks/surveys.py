"""Tasks that look at the points and need no operator."""

import numpy as np

from ... import core
from ...core.errors import InputError, LimitError
from ...core.support.arrays import Floats, Indices, as_points
from ...core.support.progress import Progress
from ...core.support.threads import thread_count
from .. import building, faces
from ..building import SPARSE, SPARSE_REMEDY
from ..model import Model

#: A ball's radius as a share of the distance to its neighbours: the balls overlap a little.
_RADIUS = 0.7
#: On more points, a search for neighbours would take far longer than importing them.
_MOST_SEARCHED = 200_000


def given(model: Model, progress: Progress, indices: Indices, split: bool) -> list[Indices]:
    """The marked points, as one boundary or one per loop."""
    if len(indices) == model.count:
        model.warn("Every point is in the boundary. To mark a few, select them in Edit Mode first.")
    return core.split_loops(model.shape.points, indices) if split else [indices]


def ends(model: Model, progress: Progress, indices: Indices, split: bool) -> list[Indices]:
    """The ends of wires, as one boundary or one each."""
    return list(indices[:, None]) if split else [indices]


def detected(
    model: Model, progress: Progress, split: bool, pinholes: bool = False
) -> list[Indices]:
    from ...core.analysis.borders import find_border

    shape = model.shape
    if building.is_sparse(shape):
        raise InputError(f"{SPARSE} Mark its open edges if it has any, or a selection.")
    indices: Indices
    if shape.polygons is not None and (samples := model.built.samples) is not None:
        indices = np.flatnonzero(samples.on_border[: model.count])
    else:
        dim, noisy, normals = building.as_scan(shape)
        parts = building.parts_of(shape)
        indices, left_out = find_border(
            shape.points, dim, noisy, normals, parts, pinholes, progress
        )
        if left_out and not len(indices):
            raise InputError(
                'The shape is closed but for pinholes. Mark "Detected Border with Pinholes" to '
                "take those, or a selection."
            )
    if len(indices) == 0:
        raise InputError("The shape is closed: no border was found. Mark a selection instead.")
    return given(model, progress, indices, split)


def open_edges(model: Model, progress: Progress, edges: Indices, split: bool) -> list[Indices]:
    """The ends of `edges` that are not seams; split, the longest loop comes first."""
    linked = edges
    if not model.shape.loose_parts:
        linked, is_open = faces.weld(as_points(model.shape.points), edges)
        edges, linked = edges[is_open], linked[is_open]
    if len(edges) == 0:
        raise InputError("The mesh's open edges are only seams. Mark a selection instead.")
    if not split:
        return [np.unique(edges)]
    loop = faces.components(model.count, linked)[linked[:, 0]]
    order = np.argsort(loop, kind="stable")
    loops = np.split(edges[order], np.flatnonzero(np.diff(loop[order])) + 1)
    return sorted((np.unique(part) for part in loops), key=len, reverse=True)


def check(model: Model, progress: Progress, stored: Floats) -> "list[core.Finding]":
    """What a solve with these options would come upon."""
    shape = model.shape
    sound = model.count > 0 and np.isfinite(shape.points).all()
    sparse = building.is_sparse(shape)
    if (
        sound
        and not sparse
        and (shape.fill or shape.wire or building.surface_of(shape) is not None)
    ):
        from ...core.analysis import checking as diagnosis

        facts = diagnosis.facts(shape.points, stored)
        facts = [fact for fact in facts if not (shape.wire and fact.key == "dimension")]
        try:
            return facts + model.findings
        except (InputError, LimitError) as error:
            return [*facts, core.Finding("sparse", "Cannot be solved", str(error), problem=True)]
    dim, noisy, normals = building.as_scan(shape) if sound else (shape.dim, None, None)
    findings = core.check_points(
        shape.points,
        dim,
        stored=stored,
        noisy=noisy,
        normals=normals,
        parts=building.parts_of(shape),
        progress=progress,
    )
    if sparse:
        everything = np.arange(model.count)
        findings.append(
            core.Finding("faces", "Large faces", SPARSE, SPARSE_REMEDY, everything, True)
        )
    return list(building.reworded(shape, findings))


def radii(model: Model, progress: Progress) -> Floats:
    """For each point, the radius of a ball that fills its share of the shape."""
    from ...core.geometry.spacing import rough_spacing

    progress(0.0, "Measuring the spacing")
    points = as_points(model.shape.points)
    searched = len(points) <= _MOST_SEARCHED
    spacing = _spacing(points, 2 * model.shape.dim) if searched else rough_spacing(points)
    if not spacing.any():
        raise InputError("All the points are in one place, so they have no spacing to go by.")
    # A stray point is far from everything, and must not become a ball that hides the rest.
    return _RADIUS * np.minimum(spacing, 3 * np.quantile(spacing, 0.9))


def _spacing(points: Floats, neighbours: int) -> Floats:
    """The mean distance to the nearest other places; 0 if there are none."""
    from scipy.spatial import KDTree

    distinct, copy_of = np.unique(points, axis=0, return_inverse=True)
    if len(distinct) == 1:
        return np.zeros(len(points))
    count = min(neighbours + 1, len(distinct))
    gaps = KDTree(distinct).query(distinct, count, workers=thread_count())[0]
    return np.asarray(gaps[:, 1:].mean(axis=1)[copy_of.ravel()])
