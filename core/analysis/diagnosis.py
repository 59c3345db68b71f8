"""Check Points: what about a set of points would spoil a result, and what to do about it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..errors import InputError, LimitError
from ..manifold import Manifold
from ..points import roughness
from ..points.merging import merge
from ..results import Finding
from ..support.arrays import Floats, Indices, Mask, as_count
from ..support.limits import MAX_POINTS
from ..support.progress import Progress, span

_SHAPES = {1: "Curve", 2: "Surface", 3: "Solid"}
_ADD_POINTS = 'On a mesh, turn on "Fill faces with samples" or subdivide; else add points.'
# Fewer distinct points than these, by dimension, cannot each have a ring of true neighbours.
_FEWEST = {1: 4, 2: 16, 3: 32}
# Thin places on a smaller share of the points, such as ear tips, barely change the whole.
_THIN_SHARE = 0.05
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
    progress: Progress | None = None,
) -> list[Finding]:
    """Report on `points`, (n, d) with d up to 3, as a shape of dimension `dim`.

    Bad geometry is a finding, not an error. `stored` is the same points in the coordinates that
    are kept as float32, if they differ, such as a Blender object's local ones.

    Keys: count, spacing and dimension wherever they can be measured; then those that apply of
    invalid, duplicates, sparse, parts, strays, noise, thin and precision.
    """
    given = _coordinates(points)
    kept = given if stored is None else _coordinates(stored)
    if as_count(dim, "dim") not in _SHAPES or len(kept) != len(given):
        raise InputError("Give a dim of 1, 2 or 3, and one stored position for each point.")
    finite = np.isfinite(given).all(axis=1) & np.isfinite(kept).all(axis=1)
    usable = np.flatnonzero(finite)
    findings = [
        replace(finding, indices=usable[finding.indices])
        for finding in _survey(given[usable], kept[usable], dim, span(progress))
    ]
    if not finite.all():
        message = f"{_points((~finite).sum())} with a coordinate that is NaN or infinite."
        invalid = np.flatnonzero(~finite)
        findings.append(Finding("invalid", "Invalid", message, "Delete them.", invalid, True))
    return findings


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


def _points(count: int) -> str:
    return f"{count:,} point{'' if count == 1 else 's'}"


def _survey(points: Floats, stored: Floats, dim: int, progress: Progress) -> Iterator[Finding]:
    count = len(points)
    if not 0 < count <= MAX_POINTS:
        remedy = f"Thin them to {MAX_POINTS:,} or fewer." if count else "Add some."
        yield Finding("count", "Count", f"{_points(count)}.", remedy, problem=True)
        return
    yield Finding("count", "Count", f"{_points(count)}.")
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
    if tree.n >= _FEWEST[dim]:
        likely = roughness.likely_dimension(tree, dim)
        yield _dimension(likely, dim)
    yield from _duplicates(merged.first, count)
    if tree.n < _FEWEST[dim]:
        message = f"Too few distinct points for a {_SHAPES[dim].lower()}: {tree.n}."
        yield Finding("sparse", "Too few points", message, _ADD_POINTS, problem=True)
    elif likely == dim:
        yield from _connections(points, dim, span(progress, 0.1, 0.6))
        if dim == 2:
            yield from _surface(tree, node_of, span(progress, 0.6, 1.0))


def _dimension(likely: int, dim: int) -> Finding:
    message = f"The points look like a {_SHAPES[likely].lower()} (dimension {likely})."
    remedy = "" if likely == dim else f"Set Shape to {_SHAPES[likely]}."
    if likely < dim == 2:
        remedy += f" Or they are rows with wide gaps between them. {_ADD_POINTS}"
    return Finding("dimension", "Dimension", message, remedy, problem=likely != dim)


def _duplicates(first: Indices, count: int) -> Iterator[Finding]:
    copies = np.setdiff1d(np.arange(count), first, assume_unique=True)
    if len(copies):
        yield Finding(
            "duplicates",
            "Duplicates",
            f"{_points(len(copies))} on top of another. Copies get the same value.",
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
            f"At {_points(len(coarse))}, single precision rounds positions by up to "
            f"{(rounding / spacing).max():.0%} of the spacing.",
            PRECISION_REMEDY,
            coarse,
            True,
        )


def _connections(points: Floats, dim: int, progress: Progress) -> Iterator[Finding]:
    """Parts and strays, as the solver itself finds them."""
    try:
        manifold = Manifold(points, dim=dim, bandwidth=0, progress=progress)
    except (InputError, LimitError) as error:
        remedy = _ADD_POINTS if isinstance(error, InputError) else "Use fewer points."
        yield Finding("sparse", "Cannot be solved", str(error), remedy, problem=True)
        return
    sizes = np.bincount(manifold.parts)
    if len(sizes) > 1:
        others = np.flatnonzero(manifold.parts != sizes.argmax())
        yield Finding(
            "parts",
            "Separate parts",
            f"{len(sizes):,} parts, with {_points(len(others))} outside the largest.",
            "No value passes between parts: mark a boundary on each, or delete the small ones.",
            others,
        )
    strays = np.flatnonzero(manifold.nodes.stray)
    if len(strays):
        message = f"{_points(len(strays))} too isolated to solve on. Each copies the nearest value."
        yield Finding("strays", "Stray points", message, "Delete them, or ignore them.", strays)


def _surface(tree: cKDTree, node_of: Indices, progress: Progress) -> Iterator[Finding]:
    def at_points(mask: Mask) -> Indices:
        return np.flatnonzero(mask[node_of])

    noise = roughness.noise_level(tree)
    rough, thin = roughness.irregular(tree, noise, progress)
    if noise:
        message = f"The points scatter about the surface by {noise:.2f} of their spacing."
        yield Finding("noise", "Noise", message, 'Turn on "Noisy scan".', at_points(rough), True)
    if thin.sum() >= _THIN_POINTS:
        yield Finding(
            "thin",
            "Thin or coarse places",
            f"At {_points(len(at_points(thin)))}, another side of the surface lies about as near "
            "as the neighbours do. Values may leak across.",
            'Turn on "Use normals" or "Keep loose parts apart", or subdivide there.',
            at_points(thin),
            bool(thin.mean() > _THIN_SHARE),
        )
