"""From a `Shape` to its operator: as its options say, or as `automatic` finds best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import core
from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices, as_points
from ..core.support.progress import Progress
from . import faces
from .calls import Shape

if TYPE_CHECKING:
    from ..core.mesh.face_samples import Filling
    from ..core.mesh.samples import Samples
    from ..core.mesh.surface import Surface

SPARSE = "The vertices do not sample the faces of this mesh."
SPARSE_REMEDY = 'Turn on "Fill faces with samples", or subdivide it.'
#: Coarse but sound meshes stay within this ratio of the area that their faces have.
_AREA_RATIO = 1.25
_SHAPES = {1: "curve", 3: "solid"}


@dataclass(frozen=True, eq=False)
class Built:
    """An operator. filling: its points, if they are not just the vertices.

    samples: what `automatic` took from the faces, if the vertices alone would not do.
    """

    manifold: "core.Manifold"
    filling: "Filling | None" = None
    samples: "Samples | None" = None


def build(shape: Shape, progress: Progress) -> Built:
    if not is_sparse(shape):
        return _built(shape, progress)
    # Without samples, faces can still show that there is no result to be had.
    refusal = InputError(f"{SPARSE} {SPARSE_REMEDY}")
    if len(shape.points) < faces.FEWEST_POINTS:
        raise refusal
    try:
        built = _built(shape, progress)
    except InputError:
        raise refusal from None
    assert shape.triangles is not None
    ratio = built.manifold.weights.sum() / faces.areas(shape.points, shape.triangles).sum()
    if not 1 / _AREA_RATIO < ratio < _AREA_RATIO:
        raise refusal
    message = "Most faces are long and thin, so the result may be rough."
    _add(built.manifold, core.Finding("faces", "Large faces", message, SPARSE_REMEDY, problem=True))
    return built


def may_sample(shape: Shape) -> bool:
    """Whether the operator can have more points than the vertices."""
    return shape.fill or ("fill" in shape.unset and (shape.triangles is not None or shape.wire))


def is_sparse(shape: Shape) -> bool:
    """Whether the faces need samples that they may not have."""
    if may_sample(shape) or shape.dim != 2 or shape.triangles is None:
        return False
    return faces.is_sparse(shape.points, shape.triangles)


def parts_of(shape: Shape) -> Indices | None:
    """A label per vertex, if the user keeps parts apart."""
    if shape.loose_parts and shape.edges is not None:
        return faces.loose_parts(len(shape.points), shape.edges)
    return shape.parts


def surface_of(shape: Shape) -> "Surface | None":
    """The faces that `automatic` goes by; None if it is off, or most points have none."""
    if shape.polygons is None or shape.triangles is None:
        return None
    from ..core.mesh.repair import repaired

    parts, kept = parts_of(shape), np.ones(len(shape.triangles), bool)
    if parts is not None:
        kept = np.ptp(parts[shape.triangles], axis=1) == 0
    surface = repaired(shape.points, shape.triangles[kept], shape.polygons[kept], parts)
    used = surface.pieces[surface.vertex_of] >= 0
    return surface if used.mean() > 0.5 or (shape.fill and used.any()) else None


def as_scan(shape: Shape) -> tuple[int, bool | None, Floats | None]:
    """The dimension, `noisy` and the normals for points that no faces vouch for."""
    from ..core.scan.dimension import clear_dimension
    from ..core.scan.normals import vetted_normals

    if shape.wire:
        return 1, False, None
    dim = clear_dimension(shape.points) if "dim" in shape.unset else shape.dim
    normals = shape.normals
    if normals is not None and "normals" in shape.unset:
        normals = vetted_normals(shape.points, normals) if dim == 2 else None
    return dim, None if "noisy" in shape.unset else shape.noisy, normals


def reworded(shape: Shape, findings: "Sequence[core.Finding]") -> "tuple[core.Finding, ...]":
    """`findings`, without the remedies for meshes if `automatic` found no faces to go by."""
    from ..core.diagnostics.sampling import for_a_scan

    bare = shape.automatic and shape.triangles is None and shape.dim == 2
    return tuple(map(for_a_scan, findings) if bare else findings)


def _built(shape: Shape, progress: Progress) -> Built:
    if shape.wire and "fill" in shape.unset:
        return _by_edges(shape, progress)
    surface = surface_of(shape)
    return _as_given(shape, progress) if surface is None else _by_faces(shape, surface, progress)


def _as_given(shape: Shape, progress: Progress) -> Built:
    points, marks, parts, filling = shape.points, list(shape.marks), parts_of(shape), None
    dim, noisy, normals = as_scan(shape)
    if shape.fill and shape.triangles is not None and shape.edges is not None:
        from ..core.mesh.face_samples import fill_faces

        filling = fill_faces(points, shape.triangles, shape.edges, marks)
        points, marks = filling.points, filling.marks
        normals = None if normals is None else filling.normals
        parts = None if parts is None else parts[filling.origin]
    manifold = _manifold(replace(shape, dim=dim), points, marks, noisy, normals, parts, progress)
    if dim != shape.dim:
        message = f"The points look like a {_SHAPES[dim]}, and were solved as one."
        _add(manifold, core.Finding("shape", "Shape", message))
    manifold.nodes = replace(manifold.nodes, findings=reworded(shape, manifold.findings))
    return Built(manifold, filling)


def _by_edges(shape: Shape, progress: Progress) -> Built:
    from ..core.mesh.wires import sampled

    assert shape.edges is not None
    wire = sampled(as_points(shape.points), shape.edges, shape.marks)
    filling, parts = wire.filling, parts_of(shape)
    if parts is not None:
        parts = parts[filling.origin]
    elif "parts" in shape.unset:
        parts = wire.pieces
    curve = replace(shape, dim=1)
    manifold = _manifold(curve, filling.points, filling.marks, False, None, parts, progress)
    for finding in wire.findings:
        _add(manifold, finding)
    return Built(manifold, filling if len(filling.points) > len(shape.points) else None)


def _by_faces(shape: Shape, surface: "Surface", progress: Progress) -> Built:
    from ..core.diagnostics import faces as verdict
    from ..core.mesh import adaptive as automatic
    from ..core.mesh.face_samples import Filling

    allowed = automatic.Allowed(
        samples=None if "fill" in shape.unset else shape.fill,
        normals=None if "normals" in shape.unset else shape.normals is not None,
        apart="parts" in shape.unset or parts_of(shape) is not None,
    )

    def make(
        samples: "Samples", normals: Any, parts: Any, marks: list[Indices], report: Progress
    ) -> "core.Manifold":
        points = samples.points
        if len(points) == len(shape.points) and (normals is None or allowed.samples is False):
            points = shape.points
        if allowed.normals and shape.own_normals:
            normals = samples.interpolation @ shape.normals
        return _manifold(shape, points, marks, shape.noisy, normals, parts, report)

    best = automatic.best_attempt(surface, shape.marks, allowed, make, parts_of(shape), progress)
    manifold, samples = best.manifold, best.samples
    # The faces know better than the points what is thin or coarse.
    manifold.nodes = replace(manifold.nodes, findings=tuple(verdict.findings(best, allowed)))
    if len(samples.points) == len(shape.points):
        return Built(manifold, None, None if best.plain else samples)
    filling = Filling(
        samples.points, samples.interpolation, best.marks, samples.normals, samples.origin
    )
    return Built(manifold, filling, samples)


def _add(manifold: "core.Manifold", finding: "core.Finding") -> None:
    manifold.nodes = replace(manifold.nodes, findings=(*manifold.findings, finding))


def _manifold(
    shape: Shape,
    points: Floats,
    marks: list[Indices],
    noisy: bool | None,
    normals: Any,
    parts: Indices | None,
    progress: Progress,
) -> "core.Manifold":
    boundary = np.unique(np.concatenate(marks)) if marks else np.zeros(0, np.intp)
    weights: Any = "uniform" if shape.weighting == "UNIFORM" else shape.weights
    shares = None if shape.boundary_weights is None else shape.boundary_weights[boundary]
    if shape.weighting == "FACES" and shape.triangles is not None:
        from ..core.mesh.face_samples import face_weights

        weights, shares = face_weights(shape.points, shape.triangles, boundary)
    return core.Manifold(
        points,
        boundary if marks else None,
        dim=shape.dim,
        method=shape.method,
        bandwidth=shape.bandwidth,
        noisy=noisy,
        weights=weights,
        boundary_weights=shares if marks else None,
        normals=normals,
        parts=parts,
        kernel=shape.kernel,
        t=shape.t,
        progress=progress,
    )
