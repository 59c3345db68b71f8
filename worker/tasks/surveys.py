"""Tasks that look at the points, and solve nothing."""

import numpy as np

from ... import core
from ...core.results import Finding
from ...core.support.arrays import Floats, Indices, as_points
from ...core.support.progress import Progress
from ..model import Model


def given(model: Model, progress: Progress, indices: Indices, split: bool) -> list[Indices]:
    """The marked points, as one boundary or one per loop."""
    if len(indices) == model.count:
        model.warn("everything", "Every point is in the boundary.")
    return core.split_loops(model.shape.points, indices) if split else [indices]


def ends(model: Model, progress: Progress, indices: Indices, split: bool) -> list[Indices]:
    """The ends of wires, as one boundary or one each."""
    return list(indices[:, None]) if split else [indices]


def detected(
    model: Model, progress: Progress, split: bool, pinholes: bool = False
) -> list[Indices]:
    """The border that a solve would have: the faces' own, if it goes by those."""
    from ...core.analysis.borders import find_border
    from ...core.diagnostics.faces import is_sparse, unsampled
    from ...core.mesh.sampling.samples import Samples

    if is_sparse(model.shape):
        raise _no_border(unsampled().message, "unsampled")
    indices: Indices
    if model.shape.by_faces and isinstance(samples := model.build().nodes.refinement, Samples):
        indices, left_out = np.flatnonzero(samples.on_border[: model.count]), 0
    else:
        indices, left_out = find_border(model.shape, pinholes, progress)
    if left_out and not len(indices):
        raise _no_border("The shape is closed but for pinholes.", "pinholes")
    if not len(indices):
        raise _no_border("The shape is closed: no border was found.")
    return given(model, progress, indices, split)


def open_edges(model: Model, progress: Progress, edges: Indices, split: bool) -> list[Indices]:
    """The ends of `edges` that are not seams; split, the longest loop comes first."""
    from ...core.mesh.edges import open_loops

    loops = open_loops(as_points(model.shape.points), edges, not model.shape.loose_parts)
    if not loops:
        raise _no_border("The mesh's open edges are only seams.")
    return loops if split else [np.unique(np.concatenate(loops))]


def check(model: Model, progress: Progress, stored: Floats, estimate: bool) -> list[Finding]:
    """What a solve with these options would come upon."""
    from ...core.analysis import checking

    return checking.check(model.shape, stored, model.build, estimate, progress)


def radii(model: Model, progress: Progress) -> Floats:
    from ...core.geometry.spacing import ball_radii

    progress(0.0, "Measuring the spacing")
    return ball_radii(as_points(model.shape.points), model.shape.dim or 2)


def dots(model: Model, progress: Progress, most_balls: int) -> tuple[Floats, Floats | None]:
    """The balls' radii, and `discs` if there are too many points for balls."""
    from ...core.geometry.discs import discs

    sizes = radii(model, progress)
    return sizes, discs(as_points(model.shape.points)) if model.count > most_balls else None


def normals(model: Model, progress: Progress) -> Floats:
    """Unit normals that agree on their side. A curve or a solid has none, and gets the z axis."""
    m = model.build()
    if m.dim != 2:
        return np.tile([0.0, 0.0, 1.0], (model.count, 1))
    return m.nodes.to_points(m.nodes.normals())[: model.count]


def _no_border(message: str, case: str = "") -> core.InputError:
    return Finding.warning("border", message, case=case).refusal()
