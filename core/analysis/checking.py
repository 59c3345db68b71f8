"""A report on what about a shape would spoil a result, and what to do about it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cells.any_dimension import SHAPES
from ..diagnostics.faces import is_sparse, unsampled
from ..diagnostics.sampling import (
    ADD_POINTS,
    FEWEST,
    PRECISION_REMEDY,
    ROUNDING,
    dimension_finding,
    thin_finding,
)
from ..errors import InputError, LimitError
from ..geometry.cloud import Cloud
from ..geometry.inputs import as_cloud
from ..geometry.merging import merge
from ..geometry.sheets import thin_places
from ..geometry.spacing import mean_spacing
from ..manifold import Manifold
from ..mesh.edges import parts_of
from ..mesh.polygons import Faces, as_shape
from ..prepare import as_scan, prepare
from ..results import Finding, some_points
from ..scan.denoising import measured
from ..scan.dimension import likely_dimension
from ..shape import Shape
from ..support.arrays import Floats, Indices, Mask, as_count, in_space
from ..support.limits import MAX_POINTS
from ..support.progress import Progress, span
from .estimate import error_finding

# Fewer thin points than one neighbourhood are a corner or chance.
_THIN_POINTS = 24


def check_points(
    points: ArrayLike,
    dim: int = 2,
    *,
    faces: Faces | None = None,
    edges: ArrayLike | None = None,
    stored: ArrayLike | None = None,
    noisy: bool | None = None,
    normals: ArrayLike | None = None,
    parts: ArrayLike | None = None,
    estimate: bool = False,
    progress: Progress | None = None,
) -> list[Finding]:
    """Report on `points`, (n, d) with d up to 3, as a shape of dimension `dim`.

    Bad geometry is a finding, not an error. `stored` is the same points in the coordinates that
    are kept as float32, if they differ, such as a Blender object's local ones. The other
    arguments are those of `Manifold`, whose findings are among these. With `estimate`, so is
    `estimate_error`, with the places that it comes from.
    """
    given = _coordinates(points)
    kept = given if stored is None else _coordinates(stored)
    if as_count(dim, "dim") not in FEWEST or len(kept) != len(given):
        raise InputError("Give a dim of 1, 2 or 3, and one stored position for each point.")
    options: dict[str, Any] = {"noisy": noisy, "normals": normals, "parts": parts}
    with np.errstate(invalid="ignore", over="ignore"):  # points that are not finite are a finding
        shape = as_shape(given, dim, faces, edges, **options)
    build = cache(lambda: Manifold.around(given, prepare(shape, span(None))))
    return check(shape, kept, build, estimate, span(progress))


def check(
    shape: Shape, stored: Floats, build: Callable[[], Manifold], estimate: bool, progress: Progress
) -> list[Finding]:
    """`check_points`. `build` gives the operator, where faces, edges or the `estimate` need it."""
    finite = np.asarray(np.isfinite(shape.points).all(axis=1) & np.isfinite(stored).all(axis=1))
    report = span(progress, 0, 0.3 if estimate else 1)
    usable, sparse = np.flatnonzero(finite), is_sparse(shape)
    meshed = finite.all() and not sparse and (shape.by_faces or shape.is_wire)
    normals, parts = _rows(shape.normals, finite, "normal"), _rows(parts_of(shape), finite, "part")
    sound = replace(shape, points=shape.points[usable], normals=normals, parts=parts)
    if not finite.all():
        sound = replace(sound, triangles=None, edges=None)
    findings = [
        replace(finding, indices=usable[finding.indices])
        for finding in _survey(sound, stored[usable], build if meshed else None, report)
    ]
    if not finite.all():
        message = f"{some_points((~finite).sum())} with a coordinate that is NaN or infinite."
        invalid = np.flatnonzero(~finite)
        findings.append(Finding("invalid", "Invalid", message, "Delete them.", invalid, True))
    if estimate:
        try:
            findings.append(error_finding(build(), span(progress, 0.3)))
        except (InputError, LimitError) as error:
            findings.append(Finding("error", "No estimate", str(error), problem=True))
    return findings + [unsampled(len(finite))] * sparse


def _coordinates(points: ArrayLike) -> Floats:
    try:
        array = np.asarray(points, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.zeros(1)
    if array.size == 0:
        return np.zeros((0, 3))
    if array.ndim != 2 or array.shape[1] > 3:
        raise InputError("Only points of up to three coordinates can be checked: give (n, 3).")
    return in_space(array)


def _rows(values: ArrayLike | None, chosen: Mask, name: str) -> Any:
    """The `chosen` rows of an option that has one for each point."""
    if values is None:
        return None
    try:
        return np.asarray(values)[chosen]
    except (IndexError, ValueError):
        raise InputError(f"Give one {name} for each of the {len(chosen)} points.") from None


def _survey(
    shape: Shape, stored: Floats, build: Callable[[], Manifold] | None, progress: Progress
) -> Iterator[Finding]:
    points, count = shape.points, len(shape.points)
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
    shape = as_scan(shape) if build is None else shape
    tree, node_of, dim = merged.tree, merged.node_of, shape.dim or 2
    if tree.n > 1:
        spacing = mean_spacing(tree, dim)
        low, middle, high = np.quantile(spacing, [0.01, 0.5, 0.99]) * merged.unit
        message = f"Typically {middle:.3g}; nearly all between {low:.3g} and {high:.3g}."
        yield Finding("spacing", "Spacing", message)
        yield from _precision(points, stored, spacing[node_of] * merged.unit)
    yield from _duplicates(merged.first, count)
    try:
        if build is not None:
            m = build()
            if not any(finding.key == "dimension" for finding in m.findings):
                yield dimension_finding(m.dim, m.dim)
            yield from (finding for finding in m.findings if finding.key != "precision")
        elif tree.n < FEWEST[dim]:
            message = f"Too few distinct points for a {SHAPES[dim]}: {tree.n}."
            yield Finding(
                "sparse", "Too few points", message, ADD_POINTS, problem=True, case=shape.case
            )
        else:
            cloud = Cloud(merged, dim, False, None)
            likely = likely_dimension(cloud, dim, lambda: measured(cloud))
            yield dimension_finding(likely, dim)
            if likely == dim:
                yield from _as_built(shape, dim, span(progress, 0.1, 1))
    except InputError as error:
        yield Finding(
            "sparse", "Cannot be solved", str(error), ADD_POINTS, problem=True, case=shape.case
        )
    except LimitError as error:
        yield Finding("sparse", "Cannot be solved", str(error), "Use fewer points.", problem=True)


def _duplicates(first: Indices, count: int) -> Iterator[Finding]:
    copies = np.setdiff1d(np.arange(count), first, assume_unique=True)
    if len(copies):
        yield Finding(
            "duplicates",
            "Duplicates",
            f"{some_points(len(copies))} on top of another. Copies get the same value.",
            "Nothing needs doing, unless they belong to parts that should stay apart.",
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


def _as_built(shape: Shape, dim: int, progress: Progress) -> Iterator[Finding]:
    """What the solver itself finds, and thin places too few to be a problem."""
    points = shape.points
    options: dict[str, Any] = {"noisy": shape.noisy, "normals": shape.normals, "parts": shape.parts}
    m = Manifold(points, dim=dim, bandwidth=0, progress=span(progress, 0, 0.7), **options)
    findings = [finding for finding in m.findings if finding.key != "dimension"]
    yield from (replace(f, case=shape.case) if f.case == "mesh" else f for f in findings)
    if dim == 2 and not m.noisy and not any(f.key in ("thin", "noise") for f in findings):
        progress(0.7, "Looking for thin places")
        merged, cloud = as_cloud(points, dim, False, shape.normals, shape.parts)
        thin = thin_places(cloud, np.arange(cloud.count))
        if thin.sum() >= _THIN_POINTS:
            yield thin_finding(np.flatnonzero(thin[merged.node_of]), False, shape.case)
