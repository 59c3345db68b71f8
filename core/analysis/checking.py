"""Check Points: what about a set of points would spoil a result, and what to do about it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..diagnostics.sampling import ADD_POINTS, OPTIONS, thin_finding, wrong_dimension
from ..errors import InputError, LimitError
from ..geometry.inputs import prepare
from ..geometry.merging import merge
from ..geometry.neighborhoods import Cloud
from ..geometry.sites import Sites
from ..manifold import Manifold
from ..results import Finding, some_points
from ..scan.denoising import measured
from ..scan.dimension import likely_dimension
from ..scan.thin_places import thin_places
from ..support.arrays import Floats, Indices, Mask, as_count
from ..support.limits import MAX_POINTS
from ..support.progress import Progress, span

# Fewer distinct points than these, by dimension, cannot each have a ring of true neighbours.
_FEWEST = {1: 4, 2: 16, 3: 32}
# Fewer thin points than one neighbourhood are a corner or chance.
_THIN_POINTS = 24
# Rounding by more than this share of the spacing starts to act as noise.
ROUNDING = 0.05
PRECISION_REMEDY = (
    "Move the file's points near the origin before importing, or save them as a point list for "
    "Import Points, which does that."
)


def check_points(
    points: ArrayLike,
    dim: int = 2,
    *,
    stored: ArrayLike | None = None,
    noisy: bool | None = None,
    normals: ArrayLike | None = None,
    parts: ArrayLike | None = None,
    progress: Progress | None = None,
) -> list[Finding]:
    """Report on `points`, (n, d) with d up to 3, as a shape of dimension `dim`.

    Bad geometry is a finding, not an error. `stored` is the same points in the coordinates that
    are kept as float32, if they differ, such as a Blender object's local ones. `noisy`, `normals`
    and `parts` are those of `Manifold`, whose findings are among these.

    Keys: count, spacing and dimension wherever they can be measured; then those that apply of
    invalid, duplicates, sparse, parts, strays, noise, layers, coarse, thin and precision.
    """
    given = _coordinates(points)
    kept = given if stored is None else _coordinates(stored)
    if as_count(dim, "dim") not in OPTIONS or len(kept) != len(given):
        raise InputError("Give a dim of 1, 2 or 3, and one stored position for each point.")
    finite = np.asarray(np.isfinite(given).all(axis=1) & np.isfinite(kept).all(axis=1))
    usable = np.flatnonzero(finite)
    options = {
        "noisy": noisy,
        "normals": _rows(normals, finite, "normal"),
        "parts": _rows(parts, finite, "part"),
    }
    findings = [
        replace(finding, indices=usable[finding.indices])
        for finding in _survey(given[usable], kept[usable], dim, options, span(progress))
    ]
    if not finite.all():
        message = f"{some_points((~finite).sum())} with a coordinate that is NaN or infinite."
        invalid = np.flatnonzero(~finite)
        findings.append(Finding("invalid", "Invalid", message, "Delete them.", invalid, True))
    return findings


def facts(points: Floats, stored: Floats) -> list[Finding]:
    """The findings that need no operator, for finite points whose faces tell the rest."""
    return list(_survey(points, stored, 2, None, span(None)))


def _coordinates(points: ArrayLike) -> Floats:
    try:
        array = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.zeros(1)
    if array.size == 0:
        return np.zeros((0, 3))
    if array.ndim != 2 or array.shape[1] > 3:
        raise InputError("Only points of up to three coordinates can be checked: give (n, 3).")
    return np.pad(array, [(0, 0), (0, 3 - array.shape[1])])


def _rows(values: ArrayLike | None, chosen: Mask, name: str) -> Any:
    """The `chosen` rows of an option that has one for each point."""
    if values is None:
        return None
    try:
        return np.asarray(values)[chosen]
    except (IndexError, ValueError):
        raise InputError(f"Give one {name} for each of the {len(chosen)} points.") from None


def _survey(
    points: Floats, stored: Floats, dim: int, options: dict[str, Any] | None, progress: Progress
) -> Iterator[Finding]:
    count = len(points)
    if not 0 < count <= MAX_POINTS:
        remedy = f"Thin them to {MAX_POINTS:,} or fewer." if count else "Add some."
        yield Finding("count", "Count", f"{some_points(count)}.", remedy, problem=True)
        return
    yield Finding("count", "Count", f"{some_points(count)}.")
    progress(0.0, "Measuring the spacing")
    try:
        merged = merge(points, None)
    except InputError as error:
        yield Finding("spacing", "Spacing", "It cannot be measured.", str(error), problem=True)
        return
    tree, node_of = merged.tree, merged.node_of
    likely = dim
    if tree.n > 1:
        neighbours = min(2 * dim, tree.n - 1)
        spacing = tree.query(tree.data, neighbours + 1)[0][:, 1:].mean(axis=1)
        low, middle, high = np.quantile(spacing, [0.01, 0.5, 0.99]) * merged.unit
        message = f"Typically {middle:.3g}; nearly all between {low:.3g} and {high:.3g}."
        yield Finding("spacing", "Spacing", message)
        yield from _precision(points, stored, spacing[node_of] * merged.unit)
    if options is None:
        yield _dimension(dim, dim)
        yield from _duplicates(merged.first, count)
        return
    if tree.n >= _FEWEST[dim]:
        cloud = Cloud(merged, dim, False, None)
        likely = likely_dimension(cloud, dim, lambda: measured(cloud))
        yield _dimension(likely, dim)
    yield from _duplicates(merged.first, count)
    if tree.n < _FEWEST[dim]:
        message = f"Too few distinct points for a {OPTIONS[dim].lower()}: {tree.n}."
        yield Finding("sparse", "Too few points", message, ADD_POINTS, problem=True)
    elif likely == dim:
        yield from _as_built(points, dim, options, span(progress, 0.1, 1))


def _dimension(likely: int, dim: int) -> Finding:
    if likely != dim:
        return wrong_dimension(likely, dim)
    message = f"The points look like a {OPTIONS[likely].lower()} (dimension {likely})."
    return Finding("dimension", "Dimension", message)


def _duplicates(first: Indices, count: int) -> Iterator[Finding]:
    copies = np.setdiff1d(np.arange(count), first, assume_unique=True)
    if len(copies):
        yield Finding(
            "duplicates",
            "Duplicates",
            f"{some_points(len(copies))} on top of another. Copies get the same value.",
            'Nothing needs doing. Merge by Distance removes them, and "Keep loose parts apart" '
            "separates them.",
            copies,
        )


def _precision(points: Floats, stored: Floats, spacing: Floats) -> Iterator[Finding]:
    sizes = [np.linalg.norm(p - p[0], axis=1).max() for p in (points, stored)]
    # Half of float32's step at each point, in the units of `points`.
    rounding = np.abs(stored).max(axis=1) * 2.0**-24 * (sizes[0] / sizes[1] if sizes[1] else 1)
    coarse = np.flatnonzero(rounding > ROUNDING * spacing)
    if len(coarse):
        yield Finding(
            "precision",
            "Far from the origin",
            f"At {some_points(len(coarse))}, single precision rounds positions by up to "
            f"{(rounding / spacing).max():.0%} of the spacing.",
            PRECISION_REMEDY,
            coarse,
            True,
        )


def _as_built(
    points: Floats, dim: int, options: dict[str, Any], progress: Progress
) -> Iterator[Finding]:
    """What the solver itself finds, and thin places too few to be a problem."""
    try:
        m = Manifold(points, dim=dim, bandwidth=0, progress=span(progress, 0, 0.7), **options)
    except (InputError, LimitError) as error:
        remedy = ADD_POINTS if isinstance(error, InputError) else "Use fewer points."
        yield Finding("sparse", "Cannot be solved", str(error), remedy, problem=True)
        return
    findings = [finding for finding in m.findings if finding.key != "dimension"]
    yield from findings
    if dim == 2 and not m.noisy and not any(f.key in ("thin", "noise") for f in findings):
        progress(0.7, "Looking for thin places")
        merged, cloud = prepare(points, dim, False, options["normals"], options["parts"])
        thin = thin_places(Sites.of(cloud), np.arange(cloud.count))
        if thin.sum() >= _THIN_POINTS:
            yield thin_finding(np.flatnonzero(thin[merged.node_of]), False)
