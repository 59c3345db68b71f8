"""Bending a shape as rigidly as possible, by handles.

This is embedded deformation (Sumner, Schmid and Pauly, 2007): each cluster has an affine map A,
which should be a rotation R and meet its neighbours' maps. It is solved by the local and global
steps of Sorkine and Alexa (2007), with one factorisation. The energy is the integral of

    |A - R|^2 + thickness^2 |grad A|^2,

whose second term, like that of Levi and Gotsman (2015), does not fade as the clusters get finer.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ...errors import InputError
from ...manifold import Manifold, as_manifold
from ...solvers.direct import factorise
from ...support.arrays import Floats, Indices, Sparse, as_floats, as_indices, as_positive
from ...support.graphs import components, sums
from ...support.progress import Progress, span
from . import rotations
from .binding import Binding, bind, evaluation
from .descent import descend

#: At a stiffness of 1, the thickness as a share of the shape's size: the root of a surface's area.
THICKNESS = 0.03
#: Beyond these a shape bends no differently, and the matrix loses digits.
SOFTEST, STIFFEST = 0.01, 100.0
#: Against stretching, the weight of a gap between clusters, and that of leaving a handle.
GAP, GRIP = 4.0, 1e8
#: The steps end when nothing moves by this share of the size, or after so many.
TOLERANCE, MOST_STEPS = 1e-4, 40

#: Maps that are all this near to no motion differ from it by the handles' rounding.
AT_REST = 1e-5
#: Of a cluster's four unknowns for each coordinate, those of its matrix.
_LINEAR = np.array([1.0, 1, 1, 0])


def deform(
    manifold: Manifold,
    indices: ArrayLike,
    targets: ArrayLike,
    *,
    stiffness: float = 1.0,
    progress: Progress | None = None,
) -> Floats:
    """(n, d) the points, with those at `indices` moved to `targets` and the others following.

    The shape keeps its lengths and its detail as well as it can. With more `stiffness` it bends
    more evenly, and stretches more. A separate part with no target follows what is near it.
    """
    m, report = as_manifold(manifold), span(progress)
    held = as_indices(indices, len(m.points), "The list of points to move")
    places, stiffness = as_floats(targets, "The targets"), checked_stiffness(stiffness)
    if not len(held):
        raise InputError("No point is moved. Give at least one, with its target.")
    if places.shape != m.points[held].shape:
        raise InputError(
            f"The targets have shape {places.shape}: give a position for each point to move, "
            f"{m.points[held].shape}."
        )
    binding = bind(m, _patches(m, held), span(report, 0, 0.7))
    rest, goals = binding.inside(m.points[held]), binding.inside(places)
    cluster = binding.cluster_of[held]
    reading = evaluation(binding.centres, cluster, rest)
    # A single point, or a row of them, leaves its cluster free to turn.
    grip = reading.T @ sp.diags(GRIP * binding.volumes.max() / np.bincount(cluster)[cluster])
    solver = Solver(binding, stiffness, grip @ reading)
    report(0.7, "Bending")
    maps = deque(solver.steps(grip @ goals, _turns(binding, cluster, rest, goals)), 1)[0]
    moved = (binding.carrier(maps)[0] * binding.unit + binding.origin)[:, : places.shape[1]]
    moved[held] = places
    report(1.0, "Bending")
    return moved


def checked_stiffness(stiffness: float) -> float:
    if not SOFTEST * 0.999 <= as_positive(stiffness, "The stiffness") <= STIFFEST:
        raise InputError(f"The stiffness is {stiffness:g}: give {SOFTEST:g} to {STIFFEST:g}.")
    return float(stiffness)


class Solver:
    """The factorised energy. grip: (4k, 4k), the part of it that holds the handles."""

    def __init__(self, binding: Binding, stiffness: float, grip: Sparse) -> None:
        self.binding, count = binding, len(binding.volumes)
        bending = (THICKNESS * stiffness) ** 2 * binding.laplacian + sp.diags(binding.volumes)
        self._matrix = (GAP * binding.gaps + sp.kron(bending, sp.diags(_LINEAR)) + grip).tocsr()
        self._solve = factorise(self._matrix)
        self._held = sp.diags(GRIP * (binding.handle_of >= 0), format="csr")
        self._spread = factorise(binding.laplacian + self._held)
        # A matrix's change counts as the move that it causes within its cluster.
        self._tolerance = TOLERANCE / np.tile(np.where(_LINEAR, binding.spacing, 1), count)[:, None]

    def steps(self, load: Floats, turns: Floats) -> Iterator[Floats]:
        """Ever better maps, (k, 3, 4). turns: (3, 3, h), a guess at each handle's rotation."""
        volumes = self.binding.volumes

        def pull(towards: Floats) -> Floats:
            wanted = np.zeros((len(volumes), 4, 3))
            wanted[:, :3] = (towards * volumes).T
            return wanted.reshape(-1, 3)

        # Counted from the first guess, the energy keeps its digits beside the handles' grip.
        first = np.ascontiguousarray(self._solve(load + (force := pull(self._start(turns)))))

        def energy(change: Floats) -> tuple[float, Floats]:
            unknowns, pushed = first + change, self._matrix @ change
            pulled = pull(rotations.nearest(unknowns.reshape(-1, 4, 3)[:, :3].T))
            value = (change * (pushed / 2 + force) - unknowns * pulled).sum()
            return float(value), pushed + force - pulled

        for change in descend(energy, self._solve, 0 * first, MOST_STEPS, self._tolerance):
            yield (first + change).reshape(-1, 4, 3).transpose(0, 2, 1)

    def _start(self, turns: Floats) -> Floats:
        """The handles' rotations, spread harmonically. The result depends on no earlier pose."""
        given = Rotation.from_matrix(turns.transpose(2, 0, 1))
        first = given[int(self.binding.handle_of.max())]
        spins = (given * first.inv()).as_rotvec()[self.binding.handle_of]
        spread = Rotation.from_rotvec(self._spread(self._held @ spins)) * first
        return np.ascontiguousarray(spread.as_matrix().transpose(1, 2, 0))


class Poser:
    """Bends a bound shape by handles that each move, turn and scale as a whole."""

    def __init__(self, binding: Binding, stiffness: float) -> None:
        self.binding, self.stiffness = binding, checked_stiffness(stiffness)
        self._grip = np.repeat(GRIP * binding.volumes.max() * (binding.handle_of >= 0), 4)[:, None]
        self._solver = Solver(binding, stiffness, sp.diags(self._grip[:, 0]))

    def steps(self, matrices: Floats) -> Iterator[Floats]:
        """Ever better maps for `carried`. matrices: (h, 4, 4), each handle's motion."""
        binding, given = self.binding, as_floats(matrices, "The handles' places")
        own = given[binding.handle_of]
        centres = binding.centres * binding.unit + binding.origin
        moved = binding.inside(np.einsum("kab,kb->ka", own[:, :3, :3], centres) + own[:, :3, 3])
        wanted = np.concatenate([own[:, :3, :3].transpose(0, 2, 1), moved[:, None]], axis=1)
        turns = rotations.nearest(given[:, :3, :3].transpose(1, 2, 0))
        return self._solver.steps(self._grip * wanted.reshape(-1, 3), turns)

    def solve(self, matrices: Floats) -> Floats:
        """The last of `steps`."""
        return deque(self.steps(matrices), 1)[0]


def carried(binding: Binding, maps: Floats) -> tuple[Floats, Floats]:
    """How far each point moves, (n, 3), and the matrix that turns it, (n, 3, 3).

    Moves keep their digits in float32 where positions would not.
    """
    rest = np.concatenate(
        [np.broadcast_to(np.eye(3), (len(maps), 3, 3)), binding.centres[..., None]], 2
    )
    change = maps - rest
    moves, turns = binding.carrier(change * (np.abs(change).max() > AT_REST))
    turns.reshape(-1, 9)[:, ::4] += 1
    moves *= binding.unit
    return moves, turns


def _patches(m: Manifold, held: Indices) -> Indices:
    """Per point, the number of its connected patch of `held` points; else -1."""
    nodes, of_point = m.nodes.geometry, m.nodes.of_point
    inside = np.zeros(len(nodes.weights), bool)
    inside[of_point[m.nodes.refinement.within(held)]] = True
    both = inside[nodes.i] & inside[nodes.j]
    labels = components(nodes.i[both], nodes.j[both], len(inside))[of_point[held]]
    found = np.full(len(m.points), -1)
    found[held] = np.unique(labels, return_inverse=True)[1]
    return found


def _turns(binding: Binding, cluster: Indices, rest: Floats, goals: Floats) -> Floats:
    """(3, 3, h) the rotation that fits each patch. What one leaves open, all decide together."""

    def moments(labels: Indices) -> Floats:
        sizes = np.bincount(labels)[labels, None]
        before, after = (each - sums(labels, each)[labels] / sizes for each in (rest, goals))
        return sums(labels, (after[:, :, None] * before[:, None]).reshape(-1, 9)).T.reshape(
            3, 3, -1
        )

    def fitted(found: Floats, otherwise: Floats) -> Floats:
        return rotations.nearest(
            found + otherwise * (1e-7 * np.abs(found).max(axis=(0, 1)) + 1e-20)
        )

    whole = fitted(moments(0 * cluster), np.eye(3)[:, :, None])
    return fitted(moments(binding.handle_of[cluster]), whole)
