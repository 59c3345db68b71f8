"""What to tell the user of the operator that a mesh was given."""

from collections.abc import Iterator

import numpy as np

from ..mesh.adaptive import SERIOUS, Allowed, Attempt, is_crowded
from ..results import Finding

_TITLES = {
    "air": "Narrow gaps",
    "crossing": "Self-contact",
    "torn": "Too fine to follow",
    "area": "Wrong area",
}
_FINER = "Subdivide the mesh there, or separate that part and solve it on its own."
_REMEDIES = {
    "air": "Move the sheets apart there, or merge them if they are meant to be one.",
    "crossing": "If it is not meant to, move those faces apart.",
    "torn": _FINER,
    "area": f"Delete faces that lie on top of others. {_FINER}",
}


def findings(attempt: Attempt, allowed: Allowed) -> Iterator[Finding]:
    """A calm line on what the faces gave, then each serious fault. Indices are of the points."""
    if done := _what_was_done(attempt, allowed):
        yield Finding("faces", "Faces", done)
    manifold = attempt.manifold
    sizes = np.bincount(manifold.parts, manifold.weights)
    if len(sizes) > 1:
        others = np.flatnonzero(manifold.parts != sizes.argmax())
        remedy = "No value passes between them: mark a boundary on each."
        yield Finding("parts", "Separate parts", f"{len(sizes):,} separate parts.", remedy, others)
    for key, fault in attempt.audit.faults():
        if fault.harm <= SERIOUS:
            continue
        remedy = _REMEDIES[key]
        if key != "crossing" and allowed.samples is False:
            remedy = 'Turn on "Fill faces with samples".'
        elif key != "crossing" and allowed.normals is False:
            remedy = 'Turn on "Use normals".'
        message = {
            "air": "In places the surface comes closer to itself than its points are to each "
            "other, so values leak across the gap.",
            "crossing": "The surface touches or cuts through itself, so values take a short cut.",
            "torn": "In places the surface is too thin or too coarse for its points, so values "
            "stop there as if it were cut.",
            "area": f"The points miss the faces' area by {fault.harm:.0%}, so the result may be "
            "off by as much.",
        }[key]
        yield Finding(key, _TITLES[key], message, remedy, np.unique(fault.points), True)


def _what_was_done(attempt: Attempt, allowed: Allowed) -> str:
    if attempt.plain:
        return ""
    surface = attempt.samples.surface
    added = len(attempt.samples.points) - len(surface.vertex_of)
    used = [f"{added:,} samples of the faces"] * bool(added)
    used += ["their normals" if added else "the faces' normals"] * (allowed.normals is not False)
    line = f"Solved on the vertices{', with ' if used else ''}{' and '.join(used)}."
    pieces = int(surface.face_pieces.max()) + 1
    if pieces == 1 or not allowed.apart:
        return line
    if is_crowded(surface):
        return f"{line} Its {pieces:,} pieces are too many to keep apart, so close ones join."
    if attempt.joined:
        return f"{line} Of its {pieces:,} pieces, {attempt.joined:,} join where they touch."
    return line
