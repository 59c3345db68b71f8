"""Findings about a mesh or a wire: what its faces or edges gave, and where that was not enough."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry.refinement import Refinement
from ..mesh.adaptive import SERIOUS, Built, Refiner
from ..nodes import Nodes
from ..results import Finding
from ..shape import Shape
from ..support.arrays import Floats, Indices, in_space, norms
from .sampling import FEWEST

# Beyond this ratio of its edges, a triangle's far corner is not among the nearest points.
SLIVER = 8
# Coarse but sound meshes stay within this ratio of the area that their faces have.
AREA_RATIO = 1.25
_UNSAMPLED = "The vertices do not sample the faces of this mesh."
_SAMPLE = "Subdivide it, or leave the method and the weights as they are, so that it gets samples."
_FINER = "Subdivide the mesh there, or separate that part and solve it on its own."
#: For each kind of fault: its title, message and remedy.
FAULTS = {
    "air": (
        "Narrow gaps",
        "In places the surface comes closer to itself than its points are to each other, so "
        "values leak across the gap.",
        "Move the sheets apart there, or merge them if they are meant to be one.",
    ),
    "crossing": (
        "Self-contact",
        "The surface touches or cuts through itself, so values take a short cut.",
        "If it is not meant to, move those faces apart.",
    ),
    "torn": (
        "Too fine to follow",
        "In places the surface is too thin or too coarse for its points, so values stop there as "
        "if it were cut.",
        _FINER,
    ),
    "area": (
        "Wrong area",
        "The points miss the faces' area by {:.0%}, so the result may be off by as much.",
        f"Delete faces that lie on top of others. {_FINER}",
    ),
}


def mesh_findings(
    refiner: Refiner, built: Built, nodes: Nodes, joints: Indices
) -> Iterator[Finding]:
    """Calm lines on what the faces gave and where pieces have `joints`, then each serious fault."""
    if (sampled := nodes.refinement is built.samples) or refiner.crowded:
        yield Finding("faces", "Faces", _what_was_done(refiner, built.samples.added, sampled))
    if len(joints):
        pieces, joined = refiner.surface.face_pieces.max() + 1, len(np.unique(refiner.contacts[1]))
        message = f"Of its {pieces:,} pieces, {joined:,} join where they touch or have a seam."
        yield Finding("joined", "Joined pieces", message, indices=joints)
    sizes = np.bincount(nodes.parts, nodes.weights)
    if len(sizes) > 1:
        others = np.flatnonzero(nodes.parts != sizes.argmax())
        remedy = "No value passes between them: mark a boundary on each."
        yield Finding("parts", "Separate parts", f"{len(sizes):,} separate parts.", remedy, others)
    case = "no normals" * (refiner.shape.use_normals is False)
    case = "unsampled" if refiner.shape.fill is False else case
    for key, fault in built.checked.faults():
        if fault.error > SERIOUS:
            title, message, remedy = FAULTS[key]
            same = built.checked.samples is built.samples
            indices = np.unique(
                fault.points if same else built.checked.samples.origin[fault.points]
            )
            yield Finding(key, title, message.format(fault.error), remedy, indices, True, case)


def _what_was_done(refiner: Refiner, added: int, sampled: bool) -> str:
    used = [f"{added:,} samples of the faces"] * bool(added)
    if sampled and refiner.shape.use_normals is not False:
        used.append("their normals" if added else "the faces' normals")
    line = f"Solved on the vertices{', with ' if used else ''}{' and '.join(used)}."
    pieces = int(refiner.surface.face_pieces.max()) + 1
    if refiner.crowded and refiner.shape.apart:
        return f"{line} Its {pieces:,} pieces are too many to keep apart, so close ones join."
    return line


def wire_findings(samples: Refinement, touching: Indices) -> Iterator[Finding]:
    """What the edges gave, and the points at which the wire is `touching` itself."""
    done = f", with {samples.added:,} samples of its edges" * bool(samples.added)
    yield Finding("shape", "Shape", f"Solved as a curve{done}.")
    if len(touching):
        message = "The wire touches or crosses itself, so values may take a short cut."
        remedy = "Move it apart there, or merge the vertices if it is meant to join."
        yield Finding("crossing", "Self-contact", message, remedy, touching, True)


def is_sparse(shape: Shape) -> bool:
    """Whether most of the surface lies in faces that need samples, and may not have them."""
    if shape.may_sample or shape.dim not in (None, 2) or not shape.has_faces:
        return False
    if not np.isfinite(shape.points).all():
        return False
    corners = shape.points[shape.triangles]
    if len(np.unique(corners[: 100 * FEWEST[2]].reshape(-1, corners.shape[2]), axis=0)) < FEWEST[2]:
        return True
    lengths, areas = norms(corners - np.roll(corners, 1, axis=1)), _areas(shape)
    return bool(areas[lengths.max(axis=1) > SLIVER * lengths.min(axis=1)].sum() > areas.sum() / 2)


def unsampled(count: int = 0) -> Finding:
    """The problem of a mesh that `is_sparse`, about its first `count` vertices."""
    return Finding("faces", "Large faces", _UNSAMPLED, _SAMPLE, np.arange(count), True, "unsampled")


def large_faces(shape: Shape, nodes: Nodes) -> Finding:
    """The warning for a mesh that `is_sparse`. One whose `nodes` miss its area is refused."""
    ratio = nodes.weights.sum() / _areas(shape).sum()
    if len(shape.points) < FEWEST[2] or not 1 / AREA_RATIO < ratio < AREA_RATIO:
        raise unsampled().refusal()
    message = "Most faces are long and thin, so the result may be rough."
    return replace(unsampled(), message=message)


def _areas(shape: Shape) -> Floats:
    a, b, c = in_space(shape.points)[shape.triangles].transpose(1, 0, 2)
    return norms(np.cross(b - a, c - a)) / 2
