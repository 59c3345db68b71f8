"""Laying a region smoothly between its surroundings: the thin-plate fill of Kobbelt (1997).

A bump has more area than what replaces it, and would leave a swelling. So the areas are renewed
and the stiffness kept, as in the conformalised flow of Kazhdan, Solomon and Ben-Chen (2012).
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...calibrated.discretisation import Discretisation
from ...errors import InputError
from ...manifold import Manifold, as_refined
from ...support.arrays import Floats, Mask, as_indices, inner
from ...support.graphs import at_both_ends, flags
from ...support.progress import Progress, span
from ..biharmonic import ThinPlate

#: Solves, each with the areas that the last one left. No area shrinks below this share.
ROUNDS, LEAST_GROWTH = 3, 1e-4


def fair(manifold: Manifold, indices: ArrayLike, *, progress: Progress | None = None) -> Floats:
    """(n, d) the points, with those at `indices` laid so that they bend least among the others.

    Position and slope go on smoothly from the surroundings. A whole separate part stays as it is.
    """
    (m, vertices), report = as_refined(manifold), span(progress)
    chosen = flags(as_indices(indices, vertices.count, "The region"), vertices.count)
    if chosen.all() or not chosen.any():
        raise InputError(
            "Fairing lays a region between its surroundings, and needs both. "
            "Choose a bump or a scar, and leave the rest out."
        )
    nodes, of_point = m.nodes.geometry, m.nodes.of_point
    # A sample on a face with one chosen corner moves too, as the face does.
    free = flags(of_point[vertices.lift(1.0 * chosen) > 0], len(nodes.weights))
    free[of_point[: vertices.count][~chosen & ~m.nodes.stray[: vertices.count]]] = False
    free &= ~nodes.floating(~free)[nodes.parts]
    outward = _outward(nodes, free)
    weighed = nodes
    for done in range(ROUNDS):
        report(done / ROUNDS, "Fairing")
        plate = ThinPlate(weighed, ~free)
        laid = plate(nodes.points, plate.bending(outward))
        weighed = replace(nodes, weights=nodes.weights * _growth(nodes, laid))
    report(1.0, "Fairing")
    # Noise that was averaged out of the nodes is left out of the region too.
    origin = np.median(m.points[m.nodes.first] - nodes.points, axis=0)
    moved = (chosen & free[of_point[: vertices.count]])[:, None]
    return np.where(moved, m.nodes.to_points(laid)[: vertices.count] + origin, manifold.points)


def _growth(nodes: Discretisation, points: Floats) -> Floats:
    """Per node, the size of its share with the nodes at `points`, over what it is."""
    steps = (each[nodes.i] - each[nodes.j] for each in (points, nodes.points))
    new, old = (at_both_ends(nodes.i, nodes.j, nodes.w * inner(s, s), len(points)) for s in steps)
    return np.maximum(new / np.maximum(old, 1e-300), LEAST_GROWTH) ** (nodes.dim / 2)


def _outward(nodes: Discretisation, free: Mask) -> Floats:
    """On an open border, the part of the positions' Laplacian that is no bending but the way out.

    Without it the border would shrink. It lies in the plane of the nearest node that stays.
    """
    rim, found = np.flatnonzero(nodes.border_weights > 0), np.zeros_like(nodes.points)
    if len(rim):
        held = np.flatnonzero(~free)
        frames = nodes.frames[:, :, held[cKDTree(nodes.points[held]).query(nodes.points[rim])[1]]]
        found[rim] = np.einsum(
            "adn,aen,ne->nd", frames, frames, nodes.stiffness[rim] @ nodes.points
        )
    return found
