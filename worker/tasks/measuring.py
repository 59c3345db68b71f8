"""The tasks of the tape measure and of the signed distance."""

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...core.analysis.gaps import bridged, crosses_gaps
from ...core.analysis.geodesics import ground, loops, paths
from ...core.analysis.geodesics.tours import tour
from ...core.analysis.tangents.planes import Planes
from ...core.results import Finding, some_points
from ...core.support.arrays import Floats, Indices, norms
from ...core.support.progress import Progress
from ..model import Model

#: A place is off the shape if it is this share of the shape's diagonal away.
_OFF = 0.05
#: In spacings: pieces that are further apart than this do not touch.
_TOUCHING = 1.5
#: A side that reaches no further than this many spacings from the loop is empty.
_EMPTY = 0.3


def path(
    model: Model, progress: Progress, places: Floats, closed: bool, ordered: bool = True
) -> tuple[Floats, Floats]:
    """The shortest path through `places` near the shape, and the length of each of its legs.

    Unless they are `ordered`, it takes them in the order of a short tour.
    """
    manifold = model.manifold
    given = places if ordered or len(places) < 3 else places[tour(cdist(places, places), closed)]
    places, at = ground.laid(manifold.nodes, given)
    away = norms(places - given).max(initial=0)
    if away > _OFF * norms(np.ptp(manifold.points, axis=0)):
        message = (
            f"A point lies {away:.3g} off the shape, and was moved to the nearest place on it."
        )
        model.warn("off", message, "Check its coordinates.")
    if crosses_gaps(model.shape):
        manifold = bridged(manifold, at)
    found = paths.trace(manifold, places, at, closed, progress)
    if count := len(found.gaps):
        widest = found.gaps.max()
        if widest > _TOUCHING * manifold.spacing[at].max():
            gaps = f"a gap of {widest:.2g}" if count == 1 else f"{count} gaps of up to {widest:.2g}"
            message = f"The path crosses {gaps} between separate pieces, which its length includes."
            model.warn("crossed", message, "Pick points on one piece to avoid that.")
        else:
            model.note("crossed", "The path passes from one piece to another where they meet.")
    if closed and found.doubles_back:
        message = "The loop doubles back on itself, so its length is no girth."
        model.warn("doubled", message, "Pick points all the way round, on the far side too.")
    return found.points, np.diff(found.run[found.stops])


def signed_distance(
    model: Model, progress: Progress, marked: Indices | None, lines: list[Floats] | None, flip: bool
) -> Floats:
    """To the loops of the `marked` vertices, or else to the `lines`.

    It is negative on the side with less area, or with `flip` on the other.
    """
    manifold = model.manifold
    Planes.of(manifold, "A signed distance")
    if marked is not None:
        sides = loops.from_marks(manifold, model.refinement, marked, progress)
    else:
        sides = loops.from_lines(manifold, lines or [], progress)
    distance, reached = sides.distance, np.isfinite(sides.distance)
    depth = distance[reached] / manifold.spacing[reached]
    if min(-depth.min(), depth.max()) < _EMPTY:
        message = "The loop runs along the border, so the whole surface lies on one side of it."
        model.warn("one-sided", message, "Draw it further in to part the surface.")
    if (np.average(np.sign(depth), weights=manifold.weights[reached]) < 0) != flip:
        distance = -distance
    if not reached.all():
        nearest = cKDTree(manifold.points[reached]).query(manifold.points[~reached])[1]
        distance[~reached] = distance[reached][nearest]
        model.note("gaps", "Separate parts take the distance at the nearest point of the rest.")
    if sides.gaps > sides.drawn:
        message = "The loop has more gap than line, so most of its course is a guess."
        model.warn("guessed", message, "Mark or draw more of it.")
    elif sides.gaps > 0.01 * sides.drawn:
        share = sides.gaps / (sides.gaps + sides.drawn)
        model.note("closed", f"Gaps were closed along {share:.0%} of the loop.")
    if marked is not None and len(left := loops.missed(manifold, marked, distance)):
        message = f"The loop leaves out {some_points(len(left))} of the marks."
        remedy = "Unmark them, or mark a line without gaps through them."
        model.say(Finding("missed", "Missed marks", message, remedy, left, problem=True))
    if sides.elsewhere:
        message = "The two sides also meet away from the loop, and were parted there too."
        model.warn("handle", message, "Look at the zero line. Add a loop where it should run.")
    return model.on_vertices(distance)
