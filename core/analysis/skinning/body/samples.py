"""Evenly spread samples of a surface, closer together where it is thin."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial import cKDTree

from ....geometry.frames import principal_axes
from ....mesh.sampling.fragments import scatter
from ....mesh.sampling.poisson_disk import poisson_disk, thinned
from ....support.arrays import Floats, Indices, Mask
from ....support.graphs import flags
from .shell import Shell

# More samples change posed shapes by less than authors differ, and cost time.
SAMPLES = 12_000
# Places that measure the mean density, and the most bare points that are thinned to samples.
PILOTS, MOST_DRAWN = 8_000, 96_000
# The neighbours that give a bare point its area and its normal.
PATCH = 10
# Fewer vertices without faces than this, or than this share, are strays and sample nothing.
FEWEST_BARE, LEAST_BARE_SHARE = 200, 0.05

#: The wanted spacing at each of some points, in any unit.
Grading = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class SkinSamples:
    """s points on a surface.

    corners, shares: (s, 3), the surface's points that each is a blend of.
    faces: (s,) the triangle of each; -1 for a bare point. spacing: (s,), the root of its area.
    """

    points: Floats
    normals: Floats
    islands: Indices
    corners: Indices
    shares: Floats
    faces: Indices
    spacing: Floats

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Indices | Mask | slice) -> "SkinSamples":
        return SkinSamples(*(getattr(self, item.name)[chosen] for item in fields(self)))

    @property
    def areas(self) -> Floats:
        return self.spacing**2


def sample(shell: Shell, grading: Grading) -> SkinSamples:
    """Poisson-disk samples of the faces and the bare points. Normals have either sign."""
    surface = shell.surface
    kinds = [_of_faces(shell, grading)] if len(surface.triangles) else []
    used = flags(surface.vertex_of, len(surface.points))
    bare = np.flatnonzero(used & (surface.pieces < 0))
    if not kinds or len(bare) > max(FEWEST_BARE, LEAST_BARE_SHARE * used.sum()):
        kinds.append(_of_points(shell, bare, grading))
    columns = ([getattr(kind, item.name) for kind in kinds] for item in fields(SkinSamples))
    return SkinSamples(*map(np.concatenate, columns))


def _of_faces(shell: Shell, grading: Grading) -> SkinSamples:
    surface, faces = shell.surface, np.arange(len(shell.surface.triangles))
    pilots = scatter(surface, PILOTS)
    graded = grading(pilots.points)
    scale = np.sqrt((pilots.areas / graded**2).sum() / SAMPLES)
    # A cracked piece may be turned either way, so its normals tell no sides apart.
    first = surface.triangles[:, 0]
    islands, normals = shell.islands[first], surface.normals * ~shell.cracked[first, None]
    found = poisson_disk(
        surface,
        faces,
        lambda points, _: scale * grading(points),
        MOST_DRAWN,
        islands,
        normals,
        least=(scale * graded.min()) ** 2 / 2,
    )
    face, spacing = found.face, scale * grading(found.points)
    planes, corners = surface.planes[face], surface.triangles[face]
    return SkinSamples(found.points, planes, islands[face], corners, found.shares, face, spacing)


def _of_points(shell: Shell, bare: Indices, grading: Grading) -> SkinSamples:
    chosen = np.random.default_rng(0).permutation(bare)[:MOST_DRAWN]
    points, count = shell.surface.points[chosen], min(PATCH, len(chosen))
    distance, near = cKDTree(points).query(points, np.arange(count) + 1)
    areas = np.maximum(np.pi * distance[:, -1] ** 2 / count, 1e-12)
    offsets = (points[near] - points[near].mean(1, keepdims=True)).T / np.sqrt(areas)
    tangents = principal_axes(offsets.astype(np.float32), 2)[0]
    normals = np.cross(tangents[0].T, tangents[1].T).astype(float)
    wanted = grading(points)
    wanted *= np.sqrt((areas / wanted**2).sum() / SAMPLES)
    corners, shares = np.repeat(chosen[:, None], 3, 1), np.full((len(chosen), 3), 1 / 3)
    spacing, no_face = np.maximum(wanted, np.sqrt(areas)), np.full(len(chosen), -1)
    drawn = SkinSamples(points, normals, shell.islands[chosen], corners, shares, no_face, spacing)
    return drawn[thinned((apart(points, drawn.islands), 0 * normals), wanted)]


def apart(points: Floats, islands: Indices) -> Floats:
    """Points with a fourth coordinate, so that neighbours are sought on their own island."""
    return np.column_stack([points, 4.0 * islands])
