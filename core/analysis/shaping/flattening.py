"""Flat coordinates for open patches of a surface, at true size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError
from ...manifold import Manifold, as_manifold
from ...results import Finding, some_points
from ...support.arrays import (
    Complexes,
    Floats,
    Indices,
    Mask,
    as_floats,
    as_indices,
    in_space,
    norms,
)
from ...support.graphs import flags
from ...support.progress import Progress, span
from ..tangents.planes import Planes
from . import charts, layout
from .patches import Patches, direction, summed

#: A patch whose border is under this share of the root of its area is closed, but for pinholes.
LEAST_BORDER = 0.25
#: Folds over less than this share of the area are a sampling's noise.
FOLDED = 0.002
#: Neighbours in the map lie on top of each other if they are this many spacings apart in space.
OVERLAPPING = 8


@dataclass(frozen=True, eq=False)
class Flat:
    """With a row for each point of the refined manifold, and 0 for those that were not chosen.

    stretch: the greatest change of a length there, as a share; negative where it shrinks.
    patch: a label from 0, or -1.
    """

    coordinates: Floats
    stretch: Floats
    patch: Indices
    findings: tuple[Finding, ...]


def flatten(
    manifold: Manifold,
    *,
    keep: str = "lengths",
    pins: ArrayLike | None = None,
    at: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Floats:
    """(n, 2) flat coordinates of an open surface at true size, which `keep` "lengths" or "angles".

    The points `pins` go to the places `at`, (p, 2). Unless those say otherwise, the map shows the
    side that the normals point to. Separate parts are laid side by side.
    """
    m, held = as_manifold(manifold), None
    if (pins is None) != (at is None):
        raise InputError("Pins need both their points and their places: give pins and at.")
    if pins is not None and at is not None:
        held = (
            as_indices(pins, len(m.points), "The list of pins"),
            as_floats(at, "The pins' places"),
        )
        if held[1].shape != (len(held[0]), 2):
            raise InputError(
                f"The pins' places have shape {held[1].shape}: give two numbers for each pin, "
                f"{(len(held[0]), 2)}."
            )
    found = flat_map(m.refined, keep, span(progress), pins=held).coordinates[: len(m.points)]
    if held is not None:
        found[held[0]] = held[1]
    return found


def flat_map(
    m: Manifold,
    keep: str,
    progress: Progress,
    chosen: Indices | None = None,
    pins: tuple[Indices, Floats] | None = None,
    loop: tuple[Indices, bool] | None = None,
    facing: Floats | None = None,
    flip: bool = False,
) -> Flat:
    """Of the refined `m`, or of its `chosen` points.

    loop: points to lay on a circle, or with True on a square. facing: (n, 3), to the outside.
    flip: show the inside.
    """
    if keep not in ("lengths", "angles"):
        raise InputError(f'keep is {keep!r}: use "lengths" or "angles".')
    planes, of_point = Planes.of(m, "Flattening"), m.nodes.of_point
    inside = np.ones(len(of_point), bool) if chosen is None else flags(chosen, len(of_point))
    on_patch = flags(of_point[inside], len(m.nodes.first))
    patches, own = Patches.of(planes, on_patch), (np.cumsum(on_patch) - 1)[of_point]
    closed = _closed(patches)
    progress(0.1, "Unrolling")
    flat = charts.unrolled(patches)
    pinned = np.zeros(len(flat), bool)
    flat = layout.upright(patches, flat)
    mirrored = np.full(len(patches.sizes), flip)
    if facing is not None:
        votes = (m.nodes.from_points(facing).T * planes.normals).sum(axis=0)[patches.nodes]
        mirrored ^= np.bincount(patches.patch, patches.areas * votes) < 0

    # Points that share a node, or were denoised, lie around it.
    offsets = in_space(m.points - m.points[m.nodes.first][of_point])
    x, y = planes.in_frames(offsets.T, of_point) * ~m.nodes.stray
    aside = x + 1j * y
    if loop is not None:
        flat, pinned = _outlined(patches, flat, np.unique(own[loop[0][inside[loop[0]]]]), loop[1])
    elif pins is not None and len(pins[0]):
        flat, pinned, mirrored = _pinned(patches, flat, own[pins[0]], pins[1], aside[pins[0]])
    progress(0.4, f"Keeping {keep}")
    if keep == "lengths":
        flat = charts.keeping_lengths(patches, flat, pinned, span(progress, 0.4, 0.95))
    else:
        flat = charts.keeping_angles(patches, flat, pinned)
    fixed = np.bincount(patches.patch, pinned) > 0
    if loop is not None:
        flat = np.where(fixed[patches.patch], charts.at_true_size(patches, flat), flat)
    flat = np.where(fixed[patches.patch], flat, layout.upright(patches, flat))

    p, q = patches.derivatives(flat)
    rows, patch = own[inside], patches.patch[own[inside]]
    placed = flat[rows] + p[rows] * aside[inside] + q[rows] * aside[inside].conj()
    placed = np.where(mirrored[patch], -placed.conj(), placed)
    placed += layout.side_by_side(patch, placed, fixed & (loop is None))[patch]
    most, least = np.abs(p) + np.abs(q) - 1, np.abs(np.abs(p) - np.abs(q)) - 1
    stretch = np.where(most > -least, most, least) * (patches.stiffness.diagonal() > 0)
    table, labels = np.zeros((len(inside), 3)), np.full(len(inside), -1)
    table[inside], labels[inside] = np.c_[placed.real, placed.imag, stretch[rows]], patch

    bad = (np.abs(q) > np.abs(p)) | closed[patches.patch] | _overlaps(patches, flat, np.abs(p))
    findings = _folds(np.average(bad, weights=patches.areas), np.flatnonzero(inside & bad[own]))
    progress(1.0, "Flattened")
    return Flat(table[:, :2], table[:, 2], labels, findings)


def _closed(patches: Patches) -> Mask:
    """Per patch, whether it has no border. If that is most of the shape, it is refused."""
    if not len(patches.w):
        raise InputError("The points to flatten span no surface. Choose a whole patch of them.")
    closed = np.bincount(patches.patch, patches.borders) < LEAST_BORDER * np.sqrt(patches.sizes)
    if patches.sizes[closed].sum() > patches.sizes[~closed].sum():
        message = "The shape is closed, so it has no flat map."
        raise Finding.warning("unopened", message, "Give a part of it, or cut it open.").refusal()
    return np.asarray(closed)


def _outlined(
    patches: Patches, flat: Complexes, loop: Indices, square: bool
) -> tuple[Complexes, Mask]:
    """`flat` with the `loop` on its outline, and the nodes that are pinned there."""
    if len(np.unique(patches.patch[loop])) != 1:
        raise InputError(
            "The loop to pin does not lie on one patch of what is flattened. "
            "Mark one loop, on the part that you flatten."
        )
    order, places = layout.outline(patches.points[loop], flat[loop], square)
    flat = flat - flat[loop].mean() * (patches.patch == patches.patch[loop[0]])
    flat[loop[order]] = places
    return flat, flags(loop[order], len(flat))


def _pinned(
    patches: Patches, flat: Complexes, nodes: Indices, at: Floats, aside: Complexes
) -> tuple[Complexes, Mask, Mask]:
    """`flat` turned to the pins, the pinned nodes, and the patches that the pins have mirrored.

    aside: where each pin lies in the plane of its node.
    """
    count, patch, places = len(patches.sizes), patches.patch[nodes], at[:, 0] + 1j * at[:, 1]
    beside = aside * patches.derivatives(flat)[0][nodes]

    def mean(values: Complexes) -> Complexes:
        return summed(patch, values, count) / np.maximum(np.bincount(patch, None, count), 1)

    middle = mean(flat[nodes] + beside)
    arms = (flat[nodes] + beside - middle[patch]).conj()
    mirrored = np.abs(mean(arms * places.conj())) > 1.01 * np.abs(mean(arms * places))
    mirrored &= np.bincount(patch, None, count) > 2
    places = np.where(mirrored[patch], -places.conj(), places)
    turn = direction(mean(arms * (places - mean(places)[patch])))
    flat = (flat - middle[patches.patch]) * turn[patches.patch] + mean(places)[patches.patch]
    repeats = np.bincount(nodes, None, len(flat))
    held = summed(nodes, places - beside * turn[patch], len(flat)) / np.maximum(repeats, 1)
    return np.where(repeats > 0, held, flat), repeats > 0, mirrored


def _overlaps(patches: Patches, flat: Complexes, scale: Floats) -> Mask:
    """The nodes that the map lays on others from elsewhere on their patch."""
    places = np.c_[flat.real, flat.imag, 4 * np.abs(flat).max() * patches.patch]
    gaps, other = (each[:, 1] for each in cKDTree(places, balanced_tree=False).query(places, 2))
    spacing = np.maximum(patches.spacing, patches.spacing[other])
    far = norms(patches.points - patches.points[other]) > OVERLAPPING * spacing
    return np.asarray(far & (gaps < scale * patches.spacing))


def _folds(share: float, points: Indices) -> tuple[Finding, ...]:
    if share < FOLDED:
        return ()
    message = f"The map folds over on {share:.1%} of the area, at {some_points(len(points))}."
    remedy = "Flatten smaller parts, cut a tube open, or keep angles."
    return (Finding("folded", "Folds", message, remedy, points, problem=True),)
