"""Evenly spread samples of a surface, closer together where it is thin."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.frames import principal_axes
from ...geometry.search import FACING_AWAY
from ...mesh.surface import Surface
from ...support.arrays import Floats, Indices, Mask, inner
from ...support.graphs import first_come, flags
from .shell import Shell

# More samples change posed shapes by less than authors differ, and cost time.
SAMPLES = 12_000
# With this many candidates a sample, kept this many spacings apart, about one in four is left.
CANDIDATES, CLEARANCE = 4, 0.66
# A candidate has some six rivals; this many neighbours hold them on two layers too.
RIVALS = 14
# Points that measure the mean density before the candidates are drawn, and a cap on those.
PILOTS, MOST_DRAWN = 8_000, 600_000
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


def scatter(surface: Surface, count: int) -> tuple[Indices, Indices, Floats, Floats]:
    """Points spread by area, in random order: their triangles, corners, shares and places."""
    random, reach = np.random.default_rng(0), np.cumsum(surface.areas)
    faces = np.searchsorted(reach, (np.arange(count) + 0.5) * reach[-1] / count)
    faces = faces[random.permutation(count)]
    shares = np.diff(np.sort(random.random((count, 2)), axis=1), prepend=0, append=1)
    corners = np.sort(surface.triangles[faces], axis=1)  # so that flipping a face moves no point
    return faces, corners, shares, np.einsum("nc,ncd->nd", shares, surface.points[corners])


def _of_faces(shell: Shell, grading: Grading) -> SkinSamples:
    surface = shell.surface
    pilot = grading(scatter(surface, PILOTS)[3]) ** -2.0
    count = min(round(CANDIDATES * SAMPLES * pilot.max() / pilot.mean()), MOST_DRAWN)
    faces, corners, shares, points = scatter(surface, count)
    density = grading(points) ** -2.0
    chance = np.minimum(density * CANDIDATES * SAMPLES / density.sum(), 1)
    kept = np.random.default_rng(1).random(count) < chance
    faces, corners = faces[kept], corners[kept]
    spacing = np.sqrt(CANDIDATES * surface.areas.sum() / (count * chance[kept]))
    normals, islands = surface.planes[faces], shell.islands[corners[:, 0]]
    drawn = SkinSamples(points[kept], normals, islands, corners, shares[kept], faces, spacing)
    # A cracked piece may be turned either way, so its normals tell no sides apart.
    return _thinned(drawn, spacing, surface.normals[faces] * ~shell.cracked[corners[:, :1]])


def _of_points(shell: Shell, bare: Indices, grading: Grading) -> SkinSamples:
    chosen = np.random.default_rng(0).permutation(bare)[: 2 * CANDIDATES * SAMPLES]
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
    return _thinned(drawn, wanted, 0 * normals)


def apart(points: Floats, islands: Indices) -> Floats:
    """Points with a fourth coordinate, so that neighbours are sought on their own island."""
    return np.column_stack([points, 4.0 * islands])


def _thinned(drawn: SkinSamples, spacing: Floats, normals: Floats) -> SkinSamples:
    places = apart(drawn.points, drawn.islands)
    tree = cKDTree(places, balanced_tree=False)
    distance, near = tree.query(places, RIVALS, distance_upper_bound=CLEARANCE * spacing.max())
    late, slot = np.nonzero(distance < CLEARANCE * spacing[:, None])
    early = near[late, slot]
    rivals = (early < late) & (inner(normals[early], normals[late]) > FACING_AWAY)
    return drawn[first_come(early[rivals], late[rivals], len(drawn))]
