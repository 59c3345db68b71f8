"""The one way from a shape to its operator: which points to solve on, and what to say of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .calibrated.method import Calibrated
from .diagnostics import faces as face_findings
from .diagnostics.sampling import point_findings, rounding_findings
from .discretise import discretise
from .errors import InputError, LimitError
from .joining import joined
from .mesh import wires
from .mesh.adaptive import Refiner
from .mesh.edges import parts_of
from .mesh.polygons import face_weights
from .mesh.repair import surface_of
from .nodes import Nodes
from .results import Finding
from .scan.dimension import clear_dimension
from .scan.normals import vetted_normals
from .shape import JOINS, Shape
from .support.arrays import Floats, as_field, as_points, as_positive, in_space
from .support.limits import MAX_BANDWIDTH
from .support.progress import Progress


@dataclass
class Groundwork:
    """What a build leaves for the next one of a shape that differs in its marks alone."""

    refiner: Refiner | None = None

    @property
    def nbytes(self) -> int:
        return self.refiner.nbytes if self.refiner else 0


def prepare(given: Shape, progress: Progress, done: Groundwork | None = None) -> Nodes:
    """The nodes of a wire, of a mesh or of bare points, with their method and findings."""
    shape, sparse = _checked(given), face_findings.is_sparse(given)
    done = done or Groundwork()
    try:
        if shape.is_wire and shape.may_sample:
            nodes = _on_wire(shape, progress)
        elif shape.by_faces and (refiner := done.refiner or _refiner(shape)):
            # The weights of a marked border go with the marks.
            done.refiner = refiner if shape.boundary_weights is None else None
            nodes = _on_faces(shape, refiner, progress)
        else:
            nodes = _on_points(shape, progress)
    except InputError:
        if sparse:
            raise face_findings.unsampled().refusal() from None
        raise
    if sparse:
        nodes = nodes.saying(face_findings.large_faces(shape, nodes))
    progress(1.0, "Operator ready")
    nodes = replace(nodes, shape=shape)
    if shape.joining == "always":
        nodes = joined(nodes, np.zeros(0, np.intp), np.zeros(0))
    return nodes.saying(*nodes.method.findings, *rounding_findings(shape, nodes.geometry.spacing))


def as_scan(shape: Shape) -> Shape:
    """`shape` with all decided that its points alone can tell, but for the noise."""
    if shape.is_wire:
        return replace(shape, dim=1, noisy=False, normals=None)
    dim, normals = clear_dimension(shape.points) if shape.dim is None else shape.dim, shape.normals
    if normals is not None and shape.use_normals is None:
        normals = vetted_normals(shape.points, normals) if dim == 2 else None
    return replace(shape, dim=dim, normals=normals)


def _on_points(given: Shape, progress: Progress) -> Nodes:
    shape = as_scan(given)
    nodes, seen = discretise(shape, progress)
    nodes = nodes.saying(*point_findings(seen, shape))
    if given.dim is None and shape.dim != 2:
        kind = "curve" if shape.dim == 1 else "solid"
        message = f"The points look like a {kind}, and were solved as one."
        return nodes.saying(Finding("shape", "Shape", message))
    return nodes


def _on_wire(shape: Shape, progress: Progress) -> Nodes:
    assert shape.edges is not None
    samples, pieces, touching = wires.sampled(shape.points, shape.edges)
    if shape.parts is not None:
        pieces = shape.parts[samples.origin]
    curve = Shape(
        samples.points,
        dim=1,
        bandwidth=shape.bandwidth,
        parts=pieces if shape.apart or shape.parts is not None else None,
        marks=tuple(map(samples.along, shape.marks)),
    )
    nodes = replace(_on_points(curve, progress), refinement=samples)
    return nodes.saying(*face_findings.wire_findings(samples, touching))


def _refiner(shape: Shape) -> Refiner | None:
    if (surface := surface_of(shape)) is None:
        return None
    return Refiner(replace(shape, points=in_space(shape.points), marks=()), surface)


def _on_faces(shape: Shape, refiner: Refiner, progress: Progress) -> Nodes:
    if shape.automatic:
        built = refiner.best(shape.marks, progress)
        nodes, joints = refiner.joined(built)
        nodes = nodes.saying(*face_findings.mesh_findings(refiner, built, nodes, joints))
    else:
        filled, samples = refiner.even(shape.marks)
        nodes = replace(_on_points(filled, progress), refinement=samples)
    if shape.points.shape[1] == 3:
        return nodes
    # A mesh in the plane was sampled at z = 0.
    solved = nodes.geometry
    flat = replace(solved, points=solved.points[:, :2], frames=solved.frames[:, :2])
    planar = replace(nodes.refinement, points=nodes.refinement.points[:, :2])
    return replace(
        nodes, refinement=planar, geometry=flat, method=Calibrated(flat), given_normals=None
    )


def _checked(shape: Shape) -> Shape:
    """With sound numbers, and with the parts and weights that edges and faces stand for."""
    points, paper = as_points(shape.points), shape.method == "paper"
    bandwidth, t = _checked_kernel(shape.method, shape.bandwidth, shape.kernel, shape.t)
    if shape.join not in (None, *JOINS):
        raise InputError(f'join is {shape.join!r}: use "needed", "always" or "never".')
    if paper and shape.join in JOINS[:2]:
        raise InputError("The paper's method joins no parts. Use the calibrated method.")
    weights, lengths = shape.weights, shape.boundary_weights
    if isinstance(weights, str) and weights == "faces" and shape.triangles is not None:
        weights, lengths = face_weights(in_space(points), shape.triangles, shape.boundary)
    if weights is not None and not (isinstance(weights, str) and weights == "uniform"):
        weights = _sizes(weights, len(points), "The weights")
    if lengths is not None:
        lengths = _sizes(lengths, len(shape.boundary), "The boundary weights")
    return replace(
        shape,
        points=points,
        bandwidth=bandwidth,
        t=t,
        noisy=None if shape.noisy is None and not paper else bool(shape.noisy),
        weights=weights,
        boundary_weights=lengths,
        parts=parts_of(shape),
        loose_parts=False,
    )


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


def _sizes(values: Any, count: int, name: str) -> Floats:
    weights = as_field(values, count, name)
    if (weights < 0).any() or (count and not weights.any()):
        raise InputError(f"{name} are sizes: none may be negative, and not all zero.")
    return weights
