"""Each point's Voronoi cell in its tangent plane, as the fan of Delaunay triangles around it."""

from dataclasses import dataclass

import numpy as np

from ..geometry.cloud import FIT_CLEAN, Cloud
from ..geometry.frames import from_normals
from ..geometry.sheets import NEAR, layer_normals
from ..geometry.sides import sided_normals
from ..support.arrays import Floats, Indices, Mask
from ..support.progress import Progress, span
from ..support.threads import each
from .planar_cells import GHOST, next_rows, wrap

# Neighbourhood sizes, tried in turn until a cell is certain. The first settles most cells of
# a random sampling; the last spans the ring at the pole of a 1024-segment UV sphere.
NEIGHBOURS = (18, 48, 160, 512, 1600)
# A cell whose circles end within this many times the reach of its search is nearly certain. It
# gets this share of the next size, which settles almost all of those on random points.
NEARLY, SHARE = 1.2, 2 / 3
# Fewer such cells do not repay a search of their own.
FEWEST_NEARLY = 500
# An empty circle this many times the usual one around it is a hole, however uneven the points.
# Random points leave about one so wide in 300,000.
HOLE_RATIO = 4.5
# The usual circle is the widest of the smallest triangles that cover this many degrees: a
# point on a hole's rim has that much of the shape beside it.
USUAL_ANGLE = 100
# A convex corner has less: this much, then a jump in radius, and somewhere a far wider circle.
CORNER_ANGLE, JUMP, OPEN = 25, 2.5, 15.0
# Squared cosines of elevation over the tangent plane. A near neighbour above 30 degrees hints
# at a second sheet; a far one above 60 is not on this sheet; nor is one above 48 from both ends.
THICK, STEEP, ACROSS = 0.75, 0.25, 0.45
# A neighbour above 14 degrees may have tilted the fitted plane. One within this many spacings must
# rise as high as one that far, since slight noise is enough to make it steep.
ROUGH, CLOSE = 0.94, 0.8
# The median evenness of random points is 0.69, and of one from each voxel up to 0.77. That of a
# mesh's vertices is over 0.8, and of the voxels' centroids, which round off rims, over 0.85.
SCATTERED = 0.79
# Nearer neighbours than this rank may be steep: they lie across a crease.
FAR = 14
# In degrees: triangles that cover a known border's angle to within this leave none to be found.
FILLED = 10
LARGEST = np.float32(1e30)


@dataclass(frozen=True)
class Fans:
    """One row per triangle (owner, to, the next row's `to`), anticlockwise, owner by owner.

    xy: (2, rows), where `to` lies in the owner's plane. radius: the circumradius.
    following: the owner's next row. Per node: usual, the radius that is typical of its side of
    any hole; evenness, its smallest radius over its median one.
    """

    owner: Indices
    to: Indices
    xy: Floats
    radius: Floats
    following: Indices
    usual: Floats
    evenness: Floats


Piece = tuple[Indices, Indices, Floats, Floats]


class _Builder:
    """Builds fans in passes; a later pass over a node replaces the earlier one."""

    def __init__(self, cloud: Cloud) -> None:
        self.cloud, count = cloud, cloud.count
        self.thin = cloud.survey() if cloud.noisy else np.zeros(count, bool)
        self.guessing = cloud.normals is None and not cloud.noisy
        self.thick, self.rough, self.filled = np.zeros((3, count), bool)
        self.usual, self.evenness, self.widest, self.reach, self.wanted = np.zeros(
            (5, count), np.float32
        )
        self.last_pass = np.zeros(count, np.int8)
        self.passes: list[list[Piece]] = []

    def run(self, nodes: Indices, size: int, progress: Progress) -> None:
        """Build the fans of `nodes` from up to `size` neighbours each."""
        # Refitting comes first, since threads that build fans read their neighbours' frames.
        thin = nodes[self.thin[nodes]]
        if len(thin):
            self.thin[thin] = self.cloud.survey(thin, size)
        nearly = (2 * self.widest < NEARLY * self.reach)[nodes] & ~self.thick[nodes]
        nearly[np.searchsorted(nodes, thin)] = False
        nearly &= nearly.sum() >= FEWEST_NEARLY
        tasks = [
            (count, chunk)
            for count, chosen in ((size, nodes[~nearly]), (round(SHARE * size), nodes[nearly]))
            for chunk in self.cloud.chunks(chosen, count)
            if len(chunk)
        ]
        pieces = each(lambda task: self._piece(*task), tasks, progress, "Finding neighbours")
        self.last_pass[nodes] = len(self.passes)
        self.passes.append(pieces)

    def _piece(self, size: int, nodes: Indices) -> Piece:
        cloud = self.cloud
        near, flatten = cloud.flat_neighbours(nodes, size)
        if not self.passes and not cloud.noisy:
            cloud.spacing[nodes] = near.spacing(2)
            self.thin[nodes] = cloud.fit_frames(nodes, near)
        xy, level = flatten()
        if not self.passes:
            self.thick[nodes] = level[:FIT_CLEAN].min(0) < THICK
            apart = np.minimum(near.distance[:12] / (CLOSE * cloud.spacing[nodes]), 1) ** 2
            self.rough[nodes] = ((1 - level[:12]) * apart > 1 - ROUGH).any(0) | ~near.real.all(0)
        if self.guessing:
            xy[:, FAR:] *= level[FAR:] > STEEP
            if self.passes and self.thick[nodes].any():
                both = level + cloud.level_at(near.index, near.offsets)
                xy *= both > 2 * ACROSS * self.thick[nodes]
        sides, to, corners, radius, angle = wrap(xy, near.index)
        self.usual[nodes], self.evenness[nodes], self.widest[nodes] = _radii(sides, radius, angle)
        self.reach[nodes] = near.searched
        if cloud.openings is not None:
            certain = 2 * radius < self.reach[nodes].repeat(sides)
            covered = np.add.reduceat(angle * certain, np.cumsum(sides) - sides)
            self.filled[nodes] = np.abs(covered - cloud.openings[nodes]) < FILLED
        return np.repeat(nodes.astype(np.int32), sides), to, corners, radius

    def separate_sheets(self, progress: Progress) -> None:
        """Rebuild the fans of thick neighbourhoods without the points of a second sheet."""
        thick = np.flatnonzero(self.thick)
        if self.cloud.ambient == 3:
            self.cloud.adopt_normals(layer_normals(self.cloud, thick))
        self.run(thick, 2 * NEIGHBOURS[0], progress)

    def is_scattered(self) -> bool:
        """Whether these are clean samples of a surface in space, which is not all smooth."""
        cloud = self.cloud
        if cloud.ambient != 3 or cloud.noisy or cloud.raw or cloud.on_faces:
            return False
        # Fewer rough points than one neighbourhood are chance.
        bent = self.rough.sum() >= NEAR and (self.thick.any() or not self.guessing)
        return bool(bent and np.median(self.evenness) < SCATTERED)

    def fold(self, progress: Progress) -> None:
        """Measure pairs as folds from now on, and rebuild the fans that this can change."""
        cloud = self.cloud
        if self.guessing:
            cloud.normals = sided_normals(cloud, self.rough)
            # The other fans stay, and so must the frames that they are drawn in.
            cloud.frames[:, :, self.rough] = from_normals(cloud.normals[:, self.rough])
        cloud.folded, cloud.estimated, self.guessing = True, self.guessing, False
        self.thick[:] = False
        self.run(np.flatnonzero(self.rough), NEAR, progress)

    def unsettled(self) -> Indices:
        """The nodes whose cells more neighbours could change."""
        doubtful = (2 * self.widest > self.reach) & ~self.filled
        doubtful |= self.thin & np.isfinite(self.reach)
        # A coarse cell that closes on a fine point asks that point to look as far.
        for owner, to, xy, _ in self.passes[-1]:
            asks = np.flatnonzero(doubtful[to] & (to != GHOST))
            asks = asks[np.isfinite(self.widest[owner[asks]])]
            np.maximum.at(self.wanted, to[asks], 1.5 * np.hypot(*xy[:, asks]))
        # Past the width of a hole, a cell that is still open is on a border.
        hopeful = self.reach < np.maximum(2 * HOLE_RATIO * self.usual, self.wanted)
        return np.flatnonzero(doubtful & (self.thin | hopeful))

    def fans(self) -> Fans:
        """The latest fan of every node."""
        rows = []
        for number, pieces in enumerate(self.passes):
            for piece in pieces:
                current = self.last_pass[piece[0]] == number
                rows.append([np.compress(current, array, axis=-1) for array in piece])
        owner, to, xy, radius = (np.concatenate(a, axis=-1) for a in zip(*rows, strict=True))
        following = next_rows(np.flatnonzero(np.r_[True, owner[1:] != owner[:-1]]), len(owner))
        return Fans(owner, to, xy, radius, following, self.usual, self.evenness)


def build_fans(cloud: Cloud, progress: Progress) -> tuple[Fans, Mask]:
    """The fans, and the nodes whose neighbours lie along a line however far one looks."""
    builder = _Builder(cloud)
    builder.run(np.arange(cloud.count), NEIGHBOURS[0] * (1 + cloud.noisy), span(progress, 0, 0.7))
    if builder.is_scattered():
        builder.fold(span(progress, 0.7, 0.8))
    elif builder.guessing and builder.thick.any():
        builder.separate_sheets(span(progress, 0.7, 0.8))
    for number, size in enumerate(NEIGHBOURS[1:]):
        nodes = builder.unsettled()
        # Looking further along a long curve would only cost minutes.
        if not len(nodes) or (number > 1 and builder.thin.sum() > max(0.9 * cloud.count, 20_000)):
            break
        builder.run(nodes, size, span(progress, 1 - 0.2 / 2**number, 1 - 0.1 / 2**number))
    return builder.fans(), builder.thin


def _radii(sides: Indices, radius: Floats, angle: Floats) -> tuple[Floats, Floats, Floats]:
    """Per fan, the radius up to which its triangles cover `USUAL_ANGLE`; evenness; the largest."""
    # Sorting floats as integers, with the angle in degrees in the low byte, sorts both at once.
    packed = np.minimum(radius, LARGEST).view(np.int32) & ~255 | angle.astype(np.int32)
    table = np.full((len(sides), sides.max()), LARGEST).view(np.int32) & ~255
    table[np.arange(table.shape[1]) < sides[:, None]] = packed
    table.sort(axis=1)
    covered = np.cumsum(table & 255, axis=1, dtype=np.int32)
    radii, cells = table.view(np.float32), np.arange(len(sides))
    enough = covered >= np.minimum(covered[:, -1:], USUAL_ANGLE)
    widest, smaller = radii[cells, sides - 1], radii[:, :-1]
    jumps = (radii[:, 1:] > JUMP * smaller) & (widest[:, None] > OPEN * smaller)
    enough[:, :-1] |= jumps & (covered[:, :-1] >= CORNER_ANGLE)
    usual = radii[cells, enough.argmax(1)] * (covered[:, -1] > 0)
    return (
        usual,
        radii[:, 0] / radii[cells, (sides - 1) // 2],
        np.where(widest < 1e29, widest, np.inf),
    )
