"""Armature weights by bone heat (Baran and Popović, 2007): a screened Poisson equation a bone.

Unlike there, the Laplacian is that of samples of the faces, so the mesh may be in any state.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ...mesh.polygons import Faces
from ...results import Finding
from ...support.arrays import Floats, Indices, Mask, Sparse, as_count, as_positive, inner
from ...support.graphs import flags
from ...support.limits import require_memory
from ...support.progress import Progress, span
from . import mirror, roles
from .assignment import Assignment, assign
from .body.interior import Interior
from .body.layers import Links, layers
from .body.samples import Grading
from .body.shell import Shell, as_shell
from .body.skin import Skin
from .existing import Existing, Room
from .influences import scaled, totals
from .machines import Machine, loose_parts
from .pieces import Pieces, hardened
from .skeleton import Skeleton, as_skeleton
from .tails import aimed

# Samples are spaced in proportion to their depth between these, in character sizes: from a
# finger's radius to an arm's.
DEPTHS = 0.008, 0.035
# The inner side of a wall is a lining if it faces the nearest bone within this cosine.
LINING = -0.5
# A garment is tied to the skin under it if that skin's bone costs it under this many times its
# own. A hand that rests on a thigh is not.
ALIKE = 2.0
# The two sides of a wall pull on each other as this many neighbours do, and so stay together.
WALL = 2.0
# With a mean trust under this, the bones are not inside the skin.
ASTRAY = 0.15
# With a smaller share of the points mirrored, the character is not symmetric about the plane.
LOPSIDED = 0.5
# A bone that has less than this of a point's weight has no business there.
REACH = 0.01


@dataclass(frozen=True, eq=False)
class Settings:
    """rigid: keep small and hard pieces unbent. hardness: (n,) paint that does so, 0 to 1.

    mechanical: give each loose part wholly to one bone.
    opposite: for X mirror, each bone's other side by name, or -1.
    nearby: leave a weighted vertex alone if the free bones are far, whatever its weights sum to.
    """

    max_influences: int = 4
    softness: float = 1.0
    rigid: bool = True
    hardness: Floats | None = None
    skip_helpers: bool = True
    opposite: Indices | None = None
    nearby: bool = False
    mechanical: bool = False


@dataclass(frozen=True, eq=False)
class Binding:
    """weights: (n, b), of the free groups. idle: (b,) the bones taken for helpers."""

    weights: Sparse
    idle: Mask
    findings: list[Finding]


def skin_weights(
    points: ArrayLike,
    heads: ArrayLike,
    tails: ArrayLike,
    *,
    faces: Faces | None = None,
    max_influences: int = 4,
    parents: ArrayLike | None = None,
    softness: float = 1.0,
    progress: Progress | None = None,
) -> Floats:
    """Weights for linear blend skinning, (n, bones). Each row sums to one.

    points: (n, 3), in the rest pose. heads, tails: (bones, 3).
    faces: as for `Manifold`, in any state of repair. They give samples and normals.
    max_influences: the most bones that move one point.
    parents: (bones,), -1 for a root. With them, a root outside the body and end bones get no
        weight, and tails that an importer made up are laid along their limbs.
    softness: how wide the blend at a joint is, as a multiple of the usual.

    Solves -laplace w + H (w - p) = 0 for each bone, where p is 1 on the skin assigned to the bone
    and H falls with the square of the distance between them.
    """
    controls = Settings(
        as_count(max_influences, "max_influences"), as_positive(softness, "softness")
    )
    skeleton, shell = as_skeleton(heads, tails, parents), as_shell(points, faces)
    count = len(shell.surface.vertex_of)
    require_memory(8 * count * len(skeleton), "The table of weights", "Use fewer points or bones.")
    nothing = Existing.nothing(count, len(skeleton))
    return np.asarray(bind(shell, skeleton, controls, nothing, span(progress)).weights.toarray())


def bind(
    shell: Shell, skeleton: Skeleton, controls: Settings, existing: Existing, progress: Progress
) -> Binding:
    """New weights for the free groups of `existing`."""
    body = _Body(shell, skeleton.moved(shell.centre, shell.size), controls, span(progress, 0, 0.6))
    weights = sp.csr_matrix(existing.weights.shape)
    for number, free in enumerate(existing.free):
        if free.any():
            share = 0.4 / len(existing.free)
            step = span(progress, 0.6 + number * share, 0.6 + (number + 1) * share)
            weights += scaled(body.weights(existing, free, step), 1.0 * (existing.sets == number))
    progress(1.0, "Weights ready")
    return Binding(weights, ~body.used, body.findings)


def grading(bones: Skeleton) -> Grading:
    return lambda points: np.maximum(bones.depths(points, DEPTHS[1]), DEPTHS[0])


def thinness(skin: Skin, walls: Links, bones: Skeleton) -> Floats:
    """1 for a true wall. The two sides of a finger are none: its bone lies between them."""
    depths = bones.depths(skin.samples.points[walls.here], 1.0)
    return np.asarray(np.clip(1.5 - walls.gaps / (depths + 1e-30), 0, 1))


class _Body:
    """A skin and the bones in it."""

    def __init__(
        self, shell: Shell, given: Skeleton, controls: Settings, progress: Progress
    ) -> None:
        rough = aimed(given)[0]
        self._skin = skin = Skin(shell, grading(rough), rough.outward, span(progress, 0, 0.7))
        progress(0.7, "Placing the bones")
        samples, (walls, self._covers) = skin.samples, layers(skin)
        on_walls, thin = samples.points[walls.here], thinness(skin, walls, rough)
        self._walls = walls.laplacian(WALL * thin, len(samples))
        # With its lining, a thick garment would enclose nothing where the body was deleted.
        facing = inner(rough.outward(on_walls), samples.normals[walls.here]) < LINING
        linings = flags(walls.here[facing & (thin == 1)], len(samples))
        skin.thin[walls.here] = thin
        self._interior = Interior(samples, skin.thin, linings)
        self._skeleton, self.used = roles.working(
            samples, self._interior, given, controls.skip_helpers
        )
        self._controls, self._pieces = controls, Pieces(skin)
        self.findings: list[Finding] = []

    def weights(self, existing: Existing, free: Mask, progress: Progress) -> Sparse:
        skin, controls, shell = self._skin, self._controls, self._skin.shell
        progress(0.0, "Spreading the weights")
        room = Room(existing, free, shell)
        assigned = self._assign(free)
        if free.all() and np.average(assigned.trust[:, 0], weights=skin.samples.areas) < ASTRAY:
            self.findings.append(_ASTRAY)
        values = room.spread(skin, *self._equation(assigned))
        weights = skin.to_points(values, span(progress, 0.3, 0.9))
        rigid = np.zeros(len(shell.islands), bool)
        if controls.rigid:
            weights, rigid = self._pieces.stiffened(assigned, values, weights, ~room.held)
        if controls.opposite is not None:
            weights = self._mirrored(values, weights, rigid, free, controls.opposite)
        if controls.hardness is not None:
            hardness = np.zeros(len(rigid))
            np.maximum.at(hardness, shell.surface.vertex_of, controls.hardness)
            weights = hardened(shell, weights, hardness)
        if controls.mechanical:
            machine = Machine(shell, self._skeleton, weights, loose_parts(shell))
            weights = room.shared(machine.weights(), 1)
        else:
            if free.all() and existing.chosen.all() and self._looks_like_a_machine(weights):
                self.findings.append(_MACHINE)
            weights = room.filled(weights, controls.max_influences)
        if controls.nearby and existing.weights.nnz and not free.all():
            weights = scaled(weights, 1.0 * self._within_reach(existing, free))
        return weights

    def _looks_like_a_machine(self, weights: Sparse) -> bool:
        shell = self._skin.shell
        pieces = shell.surface.pieces[shell.surface.vertex_of]
        return pieces.max() > 1 and Machine(shell, self._skeleton, weights, pieces).is_likely()

    def _assign(self, free: Mask) -> Assignment:
        bones = np.flatnonzero(free & self.used if (free & self.used).any() else free)
        assigned = assign(self._skin.samples, self._interior, self._skeleton, bones)
        return self._pieces.at_home(assigned, self._skeleton)

    def _equation(self, assigned: Assignment) -> tuple[Floats, Sparse, Sparse]:
        here, there, _ = self._covers
        tied = assigned.cost_of(here, assigned.bones[there, 0]) < ALIKE
        links = self._walls + self._covers.laplacian(1.0 * tied, len(assigned.bones))
        return (
            assigned.screening / self._controls.softness**2,
            assigned.source(len(self.used)),
            links,
        )

    def _mirrored(
        self, values: Floats, weights: Sparse, rigid: Mask, free: Mask, named: Indices
    ) -> Sparse:
        shell = self._skin.shell
        opposite = mirror.opposites(self._skeleton, -shell.centre[0] / shell.size, named)
        opposite[~free[opposite]] = -1
        weights, share = mirror.symmetric(self._skin, values, weights, opposite, rigid, span(None))
        if share < LOPSIDED and free.all():
            self.findings.append(_LOPSIDED)
        return weights

    def _within_reach(self, existing: Existing, free: Mask) -> Mask:
        """The vertices that the free bones have now, or would among all, or that no bone has."""
        skin, present = self._skin, np.asarray(existing.weights.sum(0)).ravel() > 0
        values = skin.spread(*self._equation(self._assign(free | present)))
        would = (skin.to_points(values, span(None)) @ free)[skin.shell.surface.vertex_of] > REACH
        return np.asarray(would | (existing.weights @ free > 0) | (totals(existing.weights) == 0))


_ASTRAY = Finding(
    key="astray",
    title="Bones outside the skin",
    message="Most of the skin has no bone inside it, so the weights may be wrong.",
    remedy="Line the mesh up with the armature's rest position.",
    problem=True,
)
_MACHINE = Finding(
    key="machine",
    title="Looks like a machine",
    message="The mesh is made of loose pieces that end at the joints, and these will bend.",
    remedy="If it is a machine, give each piece wholly to one bone.",
    problem=True,
)
_LOPSIDED = Finding(
    key="lopsided",
    title="Not symmetric",
    message="Most of the character has no mirror image in the armature's X, and was not mirrored.",
    remedy="Centre the mesh and the bones on the armature's origin, or do not mirror.",
    problem=True,
)
