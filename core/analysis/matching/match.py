"""For each point of one shape, its partner on another, and how far to trust that."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError
from ...manifold import Manifold, as_manifold
from ...results import Finding, warnings_of
from ...support.arrays import Floats, Indices
from ...support.progress import Progress, span
from .anchors import by_distances, guesses, other_handed
from .fitting import FROM_RIGID, Fit, Patches
from .landmarks import Pins, as_regions
from .sides import Side
from .zoom import zoom

# With fewer landmarks than this, a symmetric shape fits them in more than one way.
ENOUGH = 3
# First maps that are guessed and tried: with enough landmarks, and without.
GUESSES, BLIND_GUESSES = 1, 6
# The first maps use at most this many landmarks, as each costs a walk over both shapes.
MOST_ANCHORS = 40
# A body fits its mirror image as well as itself, so a mirrored match must be this much closer.
MIRROR_PENALTY = 1.15
# Distances are compared from this many places, which reach every limb.
PROBES = 12
# A point fits if its error is under this, at unit size, plus two spacings: 4 cm on a person.
TOLERANCE = 0.03
# Right matches of posed characters score above this, and those with a wrong limb below it.
GOOD = 0.93
# A landmark that ends up this far from its partner, at unit size, was not followed.
MISSED = 0.1


@dataclass(frozen=True, eq=False)
class Match:
    """The partners of the second shape's n points.

    partners: (n,) indices into the first shape's points.
    errors: (n,) lengths on the second shape: how far each point stays from the first when it is
    laid onto it, or, if more, by how much the match changes its distances along the shape.
    quality: from 0 to 1, the lesser of the two shapes' shares that have a partner that fits.
    mirrored: whether the match turns left hands into right ones.
    """

    partners: Indices
    errors: Floats
    quality: float
    mirrored: bool
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = ()


def match_shapes(
    first: Manifold,
    second: Manifold,
    landmarks: Iterable[ArrayLike] = (),
    *,
    progress: Progress | None = None,
) -> Indices:
    """(len(second.points),) indices into `first`: the partners that `find_match` finds.

    A poor match raises a RuntimeWarning.
    """
    found = find_match(first, second, landmarks, progress=progress)
    if found.quality < GOOD:
        warnings.warn(_poor(found.quality).text, RuntimeWarning, stacklevel=2)
    return found.partners


def find_match(
    first: Manifold,
    second: Manifold,
    landmarks: Iterable[ArrayLike] = (),
    *,
    progress: Progress | None = None,
) -> Match:
    """Match two poses or samplings of one shape, at any size and place.

    A landmark is (in first, in second): two point numbers, or two lists of them for a region.
    Several rough maps are each sharpened by ZoomOut and then in space, and the closest fit is kept.
    """
    shapes, report = (as_manifold(first), as_manifold(second)), span(progress)
    if first.dim != second.dim or max(m.points.shape[1] for m in shapes) > 3:
        raise InputError(
            "Only shapes of one kind can be matched, in up to three dimensions. "
            "Give two surfaces, two curves or two solids."
        )
    regions = as_regions(landmarks, first, second)
    a, b = (
        Side(first.refined, "first", span(report, 0, 0.35)),
        Side(second.refined, "second", span(report, 0.35, 0.7)),
    )
    pins = Pins.of(regions, a, b)
    patches = Patches(a, b, pins)
    fit = _best_fit(patches, span(report, 0.7, 0.95))
    report(0.95, "Checking the match")
    found = _judged(patches, fit)
    report(1.0, "Matched")
    rows = slice(len(second.points))
    partners = first.nodes.refinement.origin[found.partners[rows]]
    return replace(found, partners=partners, errors=found.errors[rows])


def _best_fit(patches: Patches, progress: Progress) -> Fit:
    a, b, pins = patches.first, patches.second, patches.pins
    count = len(pins.regions)
    few = slice(None, None, count // MOST_ANCHORS + 1)
    starts = [pins.regions[few]] if count >= ENOUGH else []
    for guess in guesses(a, b, pins.nodes[few], GUESSES if starts else BLIND_GUESSES):
        starts.append([(pair[:1], pair[1:]) for pair in guess])

    def cost(tried: tuple[Fit, Indices]) -> float:
        return tried[0].gap * (MIRROR_PENALTY if tried[0].mirrored else 1)

    tried = []
    for number, start in enumerate(starts):
        progress(number / (len(starts) + 1), "Matching")
        pairs = np.c_[zoom(a, b, by_distances(a, b, start)), b.samples]
        tried.append((patches.fit(pairs), pairs))
    fit, pairs = min(tried, key=cost)
    if fit.mirrored and count < ENOUGH:
        # Distances cannot tell left from right, so the guesses may all have missed the twin.
        pairs = np.c_[zoom(a, b, other_handed(a, b, pairs[:, 0])), b.samples]
        tried.append((patches.fit(pairs), pairs))
    # Where limbs touch on one shape only, the modes mislead, and one rigid motion starts better.
    pairs = min(tried, key=cost)[1]
    return min([*tried, (patches.fit(pairs, FROM_RIGID), pairs)], key=cost)[0]


def _judged(patches: Patches, fit: Fit) -> Match:
    a, b = patches.first, patches.second
    own, other = b.manifold.nodes, a.manifold.nodes
    laid, usable = patches.laid(fit, own.of_point, b.all_points()), np.flatnonzero(~other.stray)
    goal = patches.oriented(a.all_points(), a.normals[other.of_point])[usable]
    nearest = cKDTree(goal).query(laid)[1]
    partners = usable[nearest]

    image = other.of_point[partners]
    probes, walks = b.spread(PROBES)
    images = a.distances(image[own.first[probes], None])
    # The median, as a pose that makes two places touch shortens the walks from some probes.
    stretch = np.median(np.abs(walks[:, own.of_point] - images[:, image]), axis=0)
    errors = np.maximum(np.linalg.norm((laid - goal[nearest])[:, :3], axis=1), stretch)
    tolerance = TOLERANCE + a.spacing + b.spacing
    reached = cKDTree(laid[:, :3]).query(a.points)[0] < tolerance
    fitting = np.average(errors < tolerance, weights=b.manifold.weights)
    quality = float(min(fitting, np.average(reached, weights=a.weights)))
    findings = tuple(_findings(patches, fit, quality))
    return Match(partners, errors * b.size, quality, fit.mirrored, warnings_of(findings), findings)


def _findings(patches: Patches, fit: Fit, quality: float) -> Iterator[Finding]:
    misses = patches.misses(fit)
    if quality < GOOD:
        yield _poor(quality)
    if len(np.unique(patches.pins.nodes[:, 1])) < ENOUGH:
        message = (
            "With fewer than three landmarks the match goes by the shapes' signatures, so left and "
            "right, or other like parts, may be swapped."
        )
        yield Finding.warning("unguided", message, "Give landmarks to be sure.")
    elif misses.max() > MISSED:
        message = (
            f"The match could not follow {(misses > MISSED).sum()} of the {len(misses)} landmarks, "
            f"least of all number {misses.argmax() + 1}."
        )
        yield Finding.warning("landmarks", message, "Check that each marks one place on both.")
    if fit.mirrored and patches.first.has_depth:
        remedy = (
            "If the shapes are not, check the landmarks for a left that is paired with a right."
        )
        yield Finding.warning("mirrored", "The match is a mirror image.", remedy)


def _poor(quality: float) -> Finding:
    message = (
        f"Only {int(100 * quality)}% of the shapes fit each other, so parts of the match may be "
        "wrong. They should be one whole shape in two poses, with no limbs touching."
    )
    return Finding.warning("unlike", message, "Add landmarks where the error is high.")
