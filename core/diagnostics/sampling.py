"""What the cells show about whether the points sample a shape well enough."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..cells.any_dimension import SHAPES
from ..discretise import Inspection
from ..geometry.cloud import Cloud
from ..geometry.sheets import ROUGH, thin_places
from ..results import Finding, some_points
from ..scan.dimension import ALONG_A_CURVE, likely_dimension
from ..scan.probes import THIN
from ..shape import Shape
from ..support.arrays import Floats, Indices, Mask
from ..support.graphs import at_both_ends, flags
from .noise import noise_findings
from .short_cuts import contact_spots, facing_spots, short_cut

ADD_POINTS = "If the points are a mesh's vertices, give its faces too; else add points."
#: Fewer distinct points than these, by dimension, cannot each have a ring of true neighbours.
FEWEST = {1: 4, 2: 16, 3: 32}
# Rounding by more than this share of the spacing starts to act as noise.
ROUNDING = 0.05
PRECISION_REMEDY = "Move the points near the origin before they are stored."
# Points have too many dimensions if their count grows with distance faster than dim plus this,
# and the mean squared cosine of their neighbours' elevation is below this.
EXCESS_GROWTH, LEAST_LEVEL = 0.4, 0.8
# On sound shapes, neighbours dispute under 2% of the area. From this share on, eigenvalues are
# off by about as much or more.
DISPUTED = 0.035
# Averaging out noise also smooths what the neighbours would dispute, by about this factor.
SMOOTHED = 0.7
# Thin places on a smaller share of the area, such as ear tips, barely change the whole.
THIN_SHARE = 0.05
# Folds follow most thin places and sharp bends, so what is left of either means more: the share of
# the area that is disputed, and of the area or the pairs at which a second side is still in reach.
FOLDS_DISPUTED, FOLDS_THIN = 0.025, 0.02
# Any few count that cut this share off the longest way. Rough places on sound shapes cut less.
SHORT_CUT = 0.1
# With this share of the area on a border, a shape is in shreds, unless it is one plain strip.
SHREDDED = 0.3
# More specks than this share are a part of the shape that is lost, and no strays.
SPECKS = 0.03
# Up to this share, outliers are told from the shape.
MOST_OUTLIERS = 0.25
# A share is first estimated from this many pairs, or points; half its limit calls for a count.
SOME_PAIRS, SOME_POINTS = 20_000, 500


def point_findings(seen: Inspection, shape: Shape) -> Iterator[Finding]:
    """All that a build on the points of `shape` came upon."""
    noise = list(noise_findings(seen.denoised, shape.noisy, shape.method == "paper"))
    yield from noise
    # Noise that is left in the points explains whatever else is rough.
    raw = shape.noisy or (shape.noisy is False and bool(noise))
    cloud, specks = seen.cloud, seen.cells.specks
    likely = _dimension(seen)
    if likely != cloud.dim:
        yield dimension_finding(likely, cloud.dim)
    elif cloud.dim == 2 and not raw:
        for finding in [*_coarse(seen), *_thin(seen)] or _touching(seen):
            yield replace(finding, case="points" if seen.is_scan else shape.case)
    yield from _parts(seen, specks)
    yield from _strays(seen, specks)


def rounding_findings(shape: Shape, spacing: Floats) -> Iterator[Finding]:
    """The problem that single precision has moved the points by much of their `spacing`."""
    if shape.rounding and shape.rounding > ROUNDING * np.median(spacing):
        message = "The points are so far from their origin that single precision has rounded them."
        yield Finding.warning("precision", message, PRECISION_REMEDY)


def dimension_finding(likely: int, dim: int) -> Finding:
    """That points of dimension `likely` are taken for `dim`; 0 stands for any higher one."""
    looks = f"look like a {SHAPES.get(likely)} (dimension {likely})."
    if likely == dim:
        return Finding("dimension", "Dimension", f"The points {looks}")
    message = f"The points do not look like a {SHAPES[dim]}, so the result may be wrong."
    message += f" They {looks}" * bool(likely)
    message += " Or they are rows with wide gaps between them." * (0 < likely < dim == 2)
    remedy = f"Use dim={likely}." if likely else "Raise the dimension."
    return Finding.warning("dimension", message, remedy, SHAPES.get(likely, ""))


def thin_finding(indices: Indices, problem: bool, case: str = "") -> Finding:
    """The finding that these points lie in thin places."""
    return Finding(
        "thin",
        "Thin or coarse places",
        f"At {some_points(len(indices))}, another side of the surface lies about as near as the "
        "neighbours do. Values may leak across.",
        "Give the faces or the normals, or sample more densely.",
        indices,
        problem,
        case,
    )


def _dimension(seen: Inspection) -> int:
    cloud, noise = seen.cloud, seen.denoised.noise
    if cloud.noisy or cloud.ambient == cloud.dim:
        return cloud.dim
    if cloud.dim == 2 and cloud.ambient == 3:
        if noise is not None:
            many = noise.probes.many
            if max(np.mean(many.thickness > THIN), np.mean(many.breadth < 2 * THIN)) < 0.5:
                return 2
        return likely_dimension(cloud, 2, lambda: noise)
    return 0 if _too_thick(cloud) else cloud.dim


def _too_thick(cloud: Cloud) -> bool:
    """Whether a sample of the points fills more dimensions than the cloud's."""
    if cloud.count < 400:
        return False
    nodes = np.arange(0, cloud.count, cloud.count // 200)
    near = cloud.neighbours(nodes, 192)
    # At two scales, since a second sheet nearby looks like a volume at one.
    radii = near.distance[[11, 47, 191]] + 1e-30
    widening = np.median(radii[1:] / radii[:-1], axis=1).max()
    nearest = ALONG_A_CURVE if cloud.dim == 1 else 48
    level = np.median(cloud.flatten(nodes, near.index, near.offsets)[1][:nearest].mean(0))
    return bool(widening < 4 ** (1 / (cloud.dim + EXCESS_GROWTH)) and level < LEAST_LEVEL)


def _coarse(seen: Inspection) -> Iterator[Finding]:
    """Neighbours that disagree on the face between their cells, or cells that are all border."""
    cloud, cells = seen.cloud, seen.cells
    dispute = cells.dispute
    assert dispute is not None

    def areas(pairs: slice) -> tuple[Floats, Floats]:
        square = cloud.squares(cells.i[pairs], cells.j[pairs])
        return dispute[pairs] * square, cells.conductance[pairs] * square

    limit = (FOLDS_DISPUTED if cloud.folded else DISPUTED) * (SMOOTHED if seen.is_scan else 1)
    disputed, whole = areas(slice(None, None, len(cells.i) // SOME_PAIRS + 1))
    if disputed.sum() > limit / 2 * whole.sum():
        disputed, whole = areas(slice(None))
    share = float(disputed.sum() / whole.sum())
    edge = (cells.border_weights > 0) & ~seen.marked
    if share > limit:
        own, total = (at_both_ends(cells.i, cells.j, a, cloud.count) for a in (disputed, whole))
        indices = seen.points(own > 2 * DISPUTED * total)
        message = (
            f"At {some_points(len(indices))}, the surface bends too sharply for the spacing, so "
            "the result may be wrong."
        )
        yield Finding("coarse", "Too coarse", message, ADD_POINTS, indices, True)
    elif seen.share(edge) > SHREDDED and (cells.parts.any() or share > DISPUTED / 4):
        message = (
            f"The points leave wide gaps: {seen.share(edge):.0%} of the surface lies on a border, "
            "so the result may be wrong."
        )
        yield Finding("coarse", "Too coarse", message, ADD_POINTS, seen.points(edge), True)


def _thin(seen: Inspection) -> Iterator[Finding]:
    cloud, noise = seen.cloud, seen.denoised.noise
    if cloud.ambient != 3 or (seen.denoised.sides_given and not cloud.folded):
        return
    severed = seen.cells.severed
    if severed is not None and severed.shape[1] > FOLDS_THIN * len(seen.cells.i):
        yield thin_finding(seen.points(flags(severed.ravel(), cloud.count)), True)
        return
    if noise is not None and noise.probes.sites is cloud:
        many, volume = noise.probes.many, seen.volume[noise.probes.index]
        if volume[many.residual > ROUGH / 2 * many.step].sum() < THIN_SHARE / 4 * volume.sum():
            return
    limit = (FOLDS_THIN if cloud.folded else THIN_SHARE) * (SMOOTHED**2 if seen.is_scan else 1)
    sites, passed = cloud if cloud.folded else cloud.unsided(), np.cumsum(seen.volume)
    some = np.searchsorted(passed, (np.arange(SOME_POINTS) + 0.5) * (passed[-1] / SOME_POINTS))
    if thin_places(sites, some).mean() > limit / 2:
        thin = thin_places(sites, np.arange(cloud.count))
        if seen.share(thin) > limit:
            yield thin_finding(seen.points(thin), True)


def _touching(seen: Inspection) -> Iterator[Finding]:
    """A few thin places that join far parts, as between a spring's coils."""
    cloud, cells = seen.cloud, seen.cells
    if cloud.ambient != 3 or (seen.denoised.sides_given and not cloud.folded):
        return
    if cloud.folded:
        spots = facing_spots(cloud, cells, seen.volume)
    else:
        spots = contact_spots(cloud, cells, DISPUTED)
    if spots.any() and short_cut(cloud, cells, spots, seen.volume) > SHORT_CUT:
        yield thin_finding(seen.points(spots), True)


def _parts(seen: Inspection, specks: Mask) -> Iterator[Finding]:
    sizes = np.bincount(seen.cells.parts[~specks])
    if np.count_nonzero(sizes) > 1:
        others = seen.points(~specks & (seen.cells.parts != sizes.argmax()))
        yield Finding(
            "parts",
            "Separate parts",
            f"{np.count_nonzero(sizes):,} parts, with {some_points(len(others))} outside the "
            "largest.",
            "No value passes between parts: mark a boundary on each, or delete the small ones.",
            others,
        )


def _strays(seen: Inspection, specks: Mask) -> Iterator[Finding]:
    outlier = seen.denoised.outlier
    if not specks.any() and not outlier.any():
        return
    indices = np.flatnonzero(flags(seen.points(specks), len(outlier)) | outlier)
    lost = specks[seen.denoised.merged.node_of] & ~outlier
    problem = bool(lost.mean() > SPECKS or outlier.mean() > MOST_OUTLIERS)
    message = (
        f"Strays, too isolated to solve on: {some_points(len(indices))}. Each takes the value of "
        "the nearest point of the shape."
    )
    remedy = "Delete them, or ignore them."
    if problem:
        remedy = "If they belong to the shape, the result is wrong: add points there."
    yield Finding("strays", "Stray points", message, remedy, indices, problem)
