"""The tasks of Deform, Flatten and Fair."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ... import core
from ...core.analysis import diffusion
from ...core.analysis.shaping import binding, deformation, flattening, thinning
from ...core.analysis.tangents.planes import outward_signs
from ...core.errors import LimitError
from ...core.prepare import prepare
from ...core.support.arrays import Floats, Indices
from ...core.support.progress import Progress, span
from ..model import Model

#: More empties than this are no rig, but a selection that fell apart.
MAX_HANDLES = 64


def bind(
    model: Model,
    progress: Progress,
    handle_of: Indices,
    fresh: Indices | None = None,
    first: int = 0,
) -> tuple[binding.Binding, Indices]:
    """The binding, and the handle of each vertex or -1.

    fresh: vertices whose separate patches become more handles, numbered from `first`.
    """
    points, handle_of = model.shape.points, handle_of.copy()
    if fresh is not None:
        handle_of[fresh] = first
    kept: Indices = np.arange(model.count)
    if many := model.count > thinning.MOST:
        shape, kept = thinning.thinned_shape(model.shape, handle_of >= 0, handle_of)
        m = core.Manifold.around(shape.points, prepare(shape, span(progress, 0, 0.5)))
    else:
        m = model.build()
    if fresh is not None and len(fresh):
        patches = _patches(m, np.flatnonzero(handle_of[kept] == first))
        number = np.arange(len(patches)).repeat([len(patch) for patch in patches])
        nearest = cKDTree(m.points[np.concatenate(patches)]).query(points[fresh])[1]
        handle_of[fresh] = first + np.unique(number[nearest], return_inverse=True)[1]
    if (count := handle_of.max() + 1) > MAX_HANDLES:
        raise LimitError(
            f"{count:,} handles are over the limit of {MAX_HANDLES}. Mark fewer regions, each as "
            "a boundary."
        )
    rest = (points, handle_of) if many else None
    found = binding.bind(m, handle_of[kept], span(progress, 0.5 * many), rest)
    if found.led:
        model.note("led", f"Loose pieces follow what is near them: {found.led:,}.")
    return found.single(), handle_of


def _patches(m: core.Manifold, chosen: Indices) -> list[Indices]:
    found = diffusion.patches(m.refined, m.nodes.refinement.within(chosen))
    return [own for patch in found if len(own := patch[patch < len(m.points)])]


def bake(
    model: Model, progress: Progress, handle_of: Indices, stiffness: float, poses: Floats
) -> tuple[binding.Binding, list[Floats]]:
    """The binding, and its maps for each of the `poses`, (frames, handles, 4, 4)."""
    found = bind(model, span(progress, 0, 0.1), handle_of)[0]
    poser, maps = deformation.Poser(found, stiffness), list[Floats]()
    for done, pose in enumerate(poses):
        progress(0.1 + 0.9 * done / len(poses), f"Frame {done + 1} of {len(poses)}")
        maps.append(maps[-1] if done and (pose == poses[done - 1]).all() else poser.solve(pose))
    return found, maps


def flatten(
    model: Model,
    progress: Progress,
    keep: str,
    chosen: Indices | None,
    loop: Indices | None,
    square: bool,
    flip: bool,
    facing: Floats | None,
) -> flattening.Flat:
    """With rows for the vertices. The samples' map and stretch go with the reply."""
    m = model.manifold
    among = None if chosen is None else model.refinement.within(chosen)
    pinned = None if loop is None else (model.refinement.along(loop), square)
    outside = None if facing is None or not facing.any() else model.lift(facing)
    found = flattening.flat_map(m, keep, progress, among, loop=pinned, facing=outside, flip=flip)
    if outside is None:
        normals = m.nodes.to_points(m.nodes.normals())
        model.say(*outward_signs(m, normals, None, found.patch >= 0)[1])
    model.say(*found.findings)
    rows = model.on_vertices(np.c_[found.coordinates, found.stretch])
    return replace(
        found, coordinates=rows[:, :2], stretch=rows[:, 2], patch=found.patch[: model.count]
    )


def fair(model: Model, progress: Progress, region: Indices) -> Floats:
    """How far each vertex moves."""
    model.say(*model.manifold.findings)
    moves = core.fair(model.build(), region, progress=progress) - model.shape.points
    if not moves.any():
        message = "Fairing changed nothing, as the region has no surroundings on its own piece."
        model.warn("unchanged", message, "Leave some of the piece out.")
    return moves
