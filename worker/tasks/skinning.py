"""The tasks behind Skin, Transfer and Smooth Weights. A model's points are all the meshes'."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.support.arrays import Floats, Indices, Mask, Sparse
from ...core.support.progress import Progress, span
from ..model import Model

if TYPE_CHECKING:
    from ...core.analysis.skinning.existing import Existing

#: Weights that are not zero: each one's vertex, the number of its group, and itself.
Entries = tuple[Indices, Indices, Floats]


@dataclass(frozen=True, eq=False)
class Present:
    """What the meshes have now. `entries` holds only the weights that must be known.

    chosen: (n,) the vertices to change. meshes: (n,) each vertex's mesh.
    free: (meshes, groups), the groups to change.
    """

    entries: Entries
    chosen: Mask
    meshes: Indices
    free: Mask


@dataclass(frozen=True, eq=False)
class Weights:
    """entries: in the order of their vertices. idle: the bones taken for helpers.

    filled: (n,) the vertices for which a transfer found no match.
    """

    entries: Entries
    idle: Mask | None = None
    filled: Mask | None = None


def bind(
    model: Model, progress: Progress, bones: dict[str, Any], present: Present, **controls: Any
) -> Weights:
    from ...core.analysis.skinning import skeleton, weights
    from ...core.analysis.skinning.body import shell

    progress(0.0, "Repairing the faces")
    binding = weights.bind(
        shell.as_shell(model.shape.points, model.shape.triangles),
        skeleton.as_skeleton(**bones),
        weights.Settings(**controls),
        _existing(present),
        span(progress, 0.1),
    )
    model.say(*binding.findings)
    return Weights(_entries(binding.weights), idle=binding.idle)


def transfer(
    model: Model,
    progress: Progress,
    source: tuple[Floats, Indices, Entries],
    present: Present,
    tolerance: tuple[float, float],
    max_influences: int | None,
) -> Weights:
    from ...core.analysis.skinning import transfer
    from ...core.analysis.skinning.body import shell

    progress(0.0, "Repairing the faces")
    points, triangles, entries = source
    done = transfer.transfer(
        shell.as_shell(points, triangles),
        _matrix(entries, len(points), present.free.shape[1]),
        shell.as_shell(model.shape.points, model.shape.triangles),
        transfer.Tolerance(*tolerance),
        max_influences,
        _existing(present),
        span(progress, 0.1),
    )
    return Weights(_entries(done.weights), filled=done.filled)


def smooth(
    model: Model,
    progress: Progress,
    bones: dict[str, Any],
    present: Present,
    distance: float,
    max_influences: int,
) -> Weights:
    from ...core.analysis.skinning import skeleton, smoothing
    from ...core.analysis.skinning.body import shell

    progress(0.0, "Repairing the faces")
    weights = smoothing.smoothed(
        shell.as_shell(model.shape.points, model.shape.triangles),
        skeleton.as_skeleton(**bones),
        _existing(present),
        distance,
        max_influences,
        span(progress, 0.1),
    )
    return Weights(_entries(weights))


def _existing(present: Present) -> "Existing":
    from ...core.analysis.skinning.existing import Existing

    free, sets = np.unique(present.free, axis=0, return_inverse=True)
    weights = _matrix(present.entries, len(present.chosen), free.shape[1])
    return Existing(weights, present.chosen, free, sets.ravel()[present.meshes])


def _matrix(entries: Entries, vertices: int, groups: int) -> Sparse:
    import scipy.sparse as sp

    return sp.csr_matrix((entries[2].astype(float), entries[:2]), (vertices, groups))


def _entries(weights: Sparse) -> Entries:
    # In the groups' order too, so that the copies of a vertex are rounded alike.
    listed = weights.tocsr().sorted_indices().tocoo()
    return listed.row, listed.col, listed.data
