"""Boundary conditions, and their reduction to one record per distinct point."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .cells.rim import Rim
from .errors import InputError
from .geometry.refinement import Refinement
from .results import Finding
from .support.arrays import Floats, Indices, Mask, as_field, as_indices, as_positive


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """u = value at `indices`, which may lie on a border or inside the shape."""

    indices: ArrayLike
    value: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Neumann:
    """du/dn = value at `indices`, which lie on a border with outward normal n."""

    indices: ArrayLike
    value: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class Robin:
    """u + beta du/dn = value at `indices`, which lie on a border. beta is a length."""

    indices: ArrayLike
    value: ArrayLike = 0.0
    beta: float = 1.0


Condition = Dirichlet | Neumann | Robin


@dataclass(frozen=True, eq=False)
class Constraints:
    """Conditions per node: u = value where `held`, and du/dn = flux - leak * u elsewhere."""

    held: Mask
    value: Floats
    flux: Floats
    leak: Floats
    findings: tuple[Finding, ...] = ()
    #: The held points and their own values.
    exact: tuple[Indices, Floats] | None = None

    @property
    def levels(self) -> tuple[Indices, Floats]:
        """The nodes that are held at a value or drawn towards one, and those values."""
        held, leaky = np.flatnonzero(self.held), np.flatnonzero(self.leak > 0)
        return np.r_[held, leaky], np.r_[self.value[held], self.flux[leaky] / self.leak[leaky]]


@dataclass(frozen=True)
class Controls:
    """How a Poisson problem is solved, already checked. See `solve_poisson`."""

    beta: float
    alm: bool
    tolerance: float | None
    max_iterations: int | None


def resolve(
    conditions: Iterable[Condition],
    node_of: Indices,
    on_border: Mask,
    rim: Rim,
    homogeneous: bool = False,
    averaged: bool = False,
) -> Constraints:
    """Check `conditions` and combine them. `node_of` maps input points to nodes.

    A held value overrides a flux. Conditions of one sort that meet at a node are averaged.
    With `homogeneous`, every value counts as zero. With `averaged`, a node stands for points
    in several places, whose values may differ.
    """
    count = len(on_border)
    holds, value, flows, flux, leak = np.zeros((5, count))
    lowest, highest = np.full(count, np.inf), np.full(count, -np.inf)
    findings = []
    pins: list[tuple[Indices, Floats]] = [(np.zeros(0, np.intp), np.zeros(0))]
    for condition in _listed(conditions):
        kind = type(condition).__name__
        points = as_indices(condition.indices, len(node_of), f"The {kind} condition")
        nodes = node_of[points]
        given = as_field(condition.value, len(nodes), f"The {kind} value") * (not homogeneous)
        beta = as_positive(condition.beta, "beta", True) if isinstance(condition, Robin) else None
        if isinstance(condition, Dirichlet) or beta == 0:
            pins.append((points, given))
            if averaged:
                given = np.bincount(nodes, given)[nodes] / np.bincount(nodes)[nodes]
            holds += np.bincount(nodes, minlength=count)
            value += np.bincount(nodes, given, count)
            np.minimum.at(lowest, nodes, given)
            np.maximum.at(highest, nodes, given)
            continue
        inside = ~on_border[nodes]
        if inside.any() and (beta or given.any()):
            named = f"The {'exchange' if kind == 'Robin' else 'inflow'} ({kind}) condition"
            if inside.all():
                raise InputError(
                    f"{named} lets values flow over a border, but none of its points lies on "
                    "a border. Mark the shape's open edge, or give these points a fixed value "
                    "(Dirichlet)."
                )
            message = (
                f"{named} has {inside.sum()} of its {len(nodes)} points not on a border, so "
                "nothing flows in or out there."
            )
            findings.append(Finding.warning("inland", message))
        uses = np.bincount(nodes, minlength=count)
        covered = rim.coverage(uses > 0)
        flows += covered
        flux += covered * np.bincount(nodes, given / (beta or 1.0), count) / np.maximum(uses, 1)
        leak += covered / beta if beta else 0.0

    held = holds > 0
    if held.any():
        spread = highest[held] - lowest[held]
        # Copies of a point that differ by float32 rounding in their values are no conflict.
        clashes = (spread > 1e-5 * np.abs([lowest[held], highest[held]]).max()).sum()
        if clashes:
            message = f"{clashes} places are held at more than one value; each takes the mean."
            remedy = "Remove the overlap of the boundaries, or merge the duplicate points."
            findings.append(Finding.warning("clash", message, remedy))
    share = (on_border & ~held) / np.maximum(flows, 1)
    value /= np.maximum(holds, 1)
    exact = np.concatenate([p for p, _ in pins]), np.concatenate([v for _, v in pins])
    return Constraints(held, value, flux * share, leak * share, tuple(findings), exact)


def on_samples(
    conditions: Iterable[Condition], refinement: Refinement
) -> tuple[list[Condition], tuple[Finding, ...]]:
    """`conditions` on vertices, carried along the edges between those; and what to say of it."""
    listed, findings = _listed(conditions), []
    for number, condition in enumerate(listed if refinement.added else ()):
        kind = type(condition).__name__
        vertices = as_indices(condition.indices, refinement.count, f"The {kind} condition")
        given = as_field(condition.value, len(vertices), f"The {kind} value")
        beta = as_positive(condition.beta, "beta", True) if isinstance(condition, Robin) else None
        held = isinstance(condition, Dirichlet) or beta == 0
        points = refinement.along(vertices, walls=held)
        value = refinement.carrying(vertices, points) @ given
        listed[number] = replace(condition, indices=points, value=value)
        if not held and (beta or given.any()) and refinement.is_off_border(vertices):
            findings.append(lone_flow(f"The {kind} condition"))
    return listed, tuple(findings)


def lone_flow(subject: str) -> Finding:
    """A flow needs a length of border, and among samples a lone vertex has next to none."""
    message = f"{subject} has no edge of the border, so next to nothing flows through it."
    return Finding.warning(
        "inland", message, "Mark both ends of an edge, or give it a fixed value."
    )


def floating_findings(unbalanced: int, floating: int, total: int) -> tuple[Finding, ...]:
    """What a solution assumes on the `floating` parts, where nothing is held."""
    if unbalanced:
        where = "the shape" if total == 1 else f"{unbalanced} of {total} parts"
        message = (
            f"Nothing is held on {where}, so what the source adds has no way out. The result "
            "shows only where it adds more or less than its average."
        )
        remedy = "Hold some points at a fixed value, or add some absorption."
        return (Finding.warning("unbalanced", message, remedy),)
    if 0 < floating < total:
        message = (
            f"Nothing is held on {floating} of {total} separate parts, so their values average "
            "zero."
        )
        return (Finding.warning("floating", message, "Give some points of each a fixed value."),)
    return ()


def _listed(conditions: Iterable[Condition]) -> list[Condition]:
    listed = list(conditions) if isinstance(conditions, Iterable) else [conditions]
    for condition in listed:
        if not isinstance(condition, Condition):
            raise InputError(
                f"A condition is of type {type(condition).__name__}: "
                "give a list of Dirichlet, Neumann and Robin."
            )
    return listed
