"""Weights from one mesh to another: copied where the two match, and filled in smoothly between.

This is weight inpainting (Abdrashitov et al., 2023), with a screened Poisson equation on samples
in place of hard constraints on the vertices, so that a match can be trusted in part.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ...errors import InputError
from ...mesh.closest import Closest
from ...mesh.polygons import Faces
from ...support.arrays import Floats, Mask, Sparse, as_count, as_floats, inner, unit
from ...support.graphs import blending
from ...support.limits import require_memory
from ...support.progress import Progress, span
from ...support.threads import each, slices
from .body.layers import layers
from .body.shell import Shell, as_shell
from .body.skin import CHUNK, Skin
from .existing import Existing, Room
from .influences import TAIL, mixed, normalised, scaled, totals

# In source sizes: up to the first gap a match is copied exactly; from the second it is smoothed.
SNUG = 0.002, 0.008
# A match's screening times its squared gap. Cloth blends over about its gap, and so clears a leg.
SCREENING = 1.0
# The trust left in a place that is no match, so that no island floats.
LEAST_TRUST = 1e-4


@dataclass(frozen=True)
class Tolerance:
    """Where a match ends: a share of the source's size, and radians between the normals."""

    distance: float = 0.1
    angle: float = np.pi / 4


@dataclass(frozen=True, eq=False)
class Transfer:
    """weights: (n, b), of the free groups. filled: (n,) the vertices that had no match."""

    weights: Sparse
    filled: Mask


class _Source:
    """The mesh that has the weights, asked about points in the target's units."""

    def __init__(self, shell: Shell, weights: Sparse, target: Shell, tolerance: Tolerance) -> None:
        surface, self._tolerance = shell.surface, tolerance
        self.scale, self._shift = (
            target.size / shell.size,
            (target.centre - shell.centre) / shell.size,
        )
        self._closest, self._weights = Closest(surface), weights[shell.first]
        self.normals = np.zeros_like(surface.points)
        if len(surface.triangles):
            self.normals = surface.vertex_normals * ~shell.cracked[:, None]

    def look(self, points: Floats) -> tuple[Sparse, Floats, Floats]:
        """The weights and the normal at the closest place, and the gap in source sizes."""
        corners, shares, gaps = self._closest.find(points * self.scale + self._shift)
        blend = blending(corners, shares, len(self.normals))
        return blend @ self._weights, unit(blend @ self.normals), gaps

    def trust(self, own: Floats, normals: Floats, gaps: Floats) -> Floats:
        """1 for a good match, falling to 0 over the second half of each tolerance."""
        angles = np.arccos(np.clip(inner(own, normals), -1, 1)) * (own.any(1) & normals.any(1))
        used = np.maximum(angles / self._tolerance.angle, gaps / self._tolerance.distance)
        return np.asarray(np.clip(2 - 2 * used, 0, 1))


def transfer_weights(
    source_points: ArrayLike,
    source_weights: ArrayLike,
    points: ArrayLike,
    *,
    source_faces: Faces | None = None,
    faces: Faces | None = None,
    max_influences: int | None = 4,
    progress: Progress | None = None,
) -> Floats:
    """A body's weights, (m, bones), at the `points` of its clothes or of a scan: (n, bones).

    Both are in the same rest pose. A point takes the weights of the closest place on the source if
    that lies within a tenth of the source's size and faces the same way, within 45 degrees.
    max_influences: the most bones that move one point, whose weights then sum to one. With None
        they are any values of 0 or more, such as masks, and their sums are left as they come.
    """
    if max_influences is not None:
        max_influences = as_count(max_influences, "max_influences")
    source, shell = as_shell(source_points, source_faces), as_shell(points, faces)
    weights, count = as_floats(source_weights, "The weights"), len(source.surface.vertex_of)
    if weights.ndim != 2 or len(weights) != count or not weights.size:
        raise InputError(
            f"The weights have shape {weights.shape}: give a row for each of the source's "
            f"{count} points, and a column for each bone."
        )
    if weights.min() < 0 or not weights.any():
        raise InputError("No weight may be negative, and some must be above 0.")
    size = len(shell.surface.vertex_of), weights.shape[1]
    require_memory(8 * size[0] * size[1], "The table of weights", "Use fewer points or bones.")
    nothing, report = Existing.nothing(*size), span(progress)
    done = transfer(
        source, sp.csr_matrix(weights), shell, Tolerance(), max_influences, nothing, report
    )
    return np.asarray(done.weights.toarray())


def transfer(
    source_shell: Shell,
    weights: Sparse,
    shell: Shell,
    tolerance: Tolerance,
    max_influences: int | None,
    existing: Existing,
    progress: Progress,
) -> Transfer:
    """The source's `weights` at the vertices of `shell`.

    With `max_influences` they are bones' weights and sum to one; with None they are any values.
    """
    deforming = max_influences is not None
    progress(0.0, "Matching the meshes")
    source = _Source(source_shell, normalised(weights) if deforming else weights, shell, tolerance)
    skin = Skin(
        shell, lambda at: np.ones(len(at)), lambda at: source.look(at)[1], span(progress, 0.1, 0.4)
    )
    samples, points = skin.samples, shell.surface.points
    found, normals, gaps = source.look(samples.points)
    # A source whose faces all point inward is as good.
    side = np.copysign(1, np.sum(inner(samples.normals, normals) / (gaps + SNUG[0])))
    trust = source.trust(side * samples.normals, normals, gaps)
    if deforming:
        trust *= totals(found) > 0
    if not trust.any():
        raise InputError(
            "No part of the mesh lies near a weighted part of the source and faces the same way. "
            "Line the two up in their rest positions, or raise the distance."
        )
    screening = SCREENING * (trust + LEAST_TRUST) * (source.scale / (gaps + SNUG[0] / 10)) ** 2
    walls = layers(skin)[0]
    links = walls.laplacian(1 - np.minimum(trust[walls.here], trust[walls.there]), len(samples))

    def match(chunk: slice) -> tuple[Sparse, Floats, Floats]:
        rows, normals, gaps = source.look(points[chunk])
        trust = source.trust(side * skin.normals[chunk], normals, gaps)
        return rows, trust * (totals(rows) > 0 if deforming else 1), gaps

    parts = each(match, slices(len(points), CHUNK), span(progress, 0.4, 0.7), "Matching the meshes")
    copies = sp.vstack([part[0] for part in parts], format="csr")
    matched, apart = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
    # A point that lies on the source is a match whichever way its faces turn.
    matched = np.where((apart < SNUG[0] / 100) & (totals(copies) > 0), 1, matched)
    exact = matched * np.interp(apart, SNUG, (1, 0))

    result = sp.csr_matrix(existing.weights.shape)
    for number, free in enumerate(existing.free):
        room, only = Room(existing, free, shell), sp.diags(1.0 * free)
        # The small floor keeps the bones' shares known where locked groups had it all.
        held = screening * (totals(found @ only) + LEAST_TRUST if deforming else 1)
        given = normalised(found @ only) if deforming else found
        values = room.spread(skin, held, given, links)
        smooth = skin.to_points(values, span(progress, 0.7, 0.95))
        if max_influences is None:
            new = room.copied(mixed(smooth, copies, exact))
        else:
            copied = exact * (totals(copies @ only) > 0)
            blend = mixed(normalised(smooth), normalised(copies @ only), copied)
            new = room.filled(blend, max_influences, TAIL / 5 * (1 - copied))
        result += scaled(new, 1.0 * (existing.sets == number))
    progress(1.0, "Weights ready")
    return Transfer(result, matched[shell.surface.vertex_of] == 0)
