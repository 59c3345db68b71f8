"""The tasks of Place Decal, Comb Directions, Curvature and Match Shapes.

`facing` holds the vertices' normals wherever the object has any, whether or not the operator was
built with them. It only tells which side is the outside.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ... import core
from ...core.analysis.distance import joined_to
from ...core.analysis.matching.match import GOOD
from ...core.analysis.tangents.bending import face_width
from ...core.analysis.tangents.chains import chain_tangents
from ...core.analysis.tangents.decals import Decal, FlatFaces
from ...core.analysis.tangents.flows import along_slope
from ...core.analysis.tangents.planes import outward_signs
from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from ...core.support.progress import Progress, span
from ..calls import Inside, ObjectShape
from ..model import Model

#: A distance's slope is 1, but for where paths meet from two sides.
_PARTING = 0.7
#: A slope under this share of the range, over the shape's size, is a plateau's noise.
_LEVEL = 1e-3


def log_map(
    model: Model,
    progress: Progress,
    centre: Floats,
    among: Indices | None,
    radius: float,
    turn: float,
    flip: bool,
    facing: Floats | None,
) -> tuple[Floats, float, FlatFaces | None]:
    """Coordinates from 0 to 1 across the decal, its radius, and what large faces need.

    It lies around the place nearest to `centre`, of the vertices `among` if they are given.
    """
    m, vertices = model.manifold, model.refinement
    places = np.flatnonzero(~m.nodes.stray) if among is None else model.expand(among)
    decal = Decal(m, vertices, centre, places, radius, progress)
    side = _sides(model, m.nodes.to_points(m.nodes.normals()), facing, decal.middle)[decal.source]
    uv = decal.coordinates(turn, side * (-1) ** flip < 0)
    model.say(*decal.findings(uv))
    return model.on_vertices(uv), decal.radius, decal.flat_faces(uv)


def transport(
    model: Model, progress: Progress, places: Floats | Indices, vectors: Floats, blend: float
) -> Floats:
    """`places` are vertex numbers, or positions (m, 3) that stand for the nearest points."""
    m = model.manifold
    if places.ndim == 2:
        on_shape = np.flatnonzero(~m.nodes.stray)
        places = on_shape[cKDTree(m.points[on_shape]).query(places)[1]]
    chosen = places.astype(np.intp)
    field = core.transport(m, chosen, vectors, blend=blend, progress=progress)
    along = (field[chosen] * vectors).sum(axis=1) > 0.05 * (vectors * vectors).sum(axis=1)
    if lost := int((m.nodes.stray[chosen] | ~along).sum()):
        model.warn(
            "astray",
            f"{lost:,} of the {len(chosen):,} directions lie on strays or point out of the "
            "surface, and were left out.",
            "Put them on the surface, and turn them along it.",
        )
    return _directions(model, field)


def away_from(model: Model, progress: Progress, sources: Indices, blend: float) -> Floats:
    """Directions in which the distance from the vertices `sources` grows."""
    sources = model.expand(sources)
    m = joined_to(model.manifold, sources)
    model.say(*m.findings)
    found = core.geodesic_distance(m, sources, progress=span(progress, 0, 0.5))
    found[np.isinf(found)] = 0
    return _directions(model, along_slope(m, found, _PARTING, blend, span(progress, 0.5)))


def uphill(
    model: Model, progress: Progress, values: Floats, inside: Inside | None, blend: float
) -> Floats:
    m, lifted = model.manifold, model.lift(values, inside)
    least = _LEVEL * np.ptp(lifted) / np.sqrt(m.weights.sum())
    return _directions(model, along_slope(m, lifted, least, blend, progress))


def _directions(model: Model, field: Floats) -> Floats:
    if bare := int((~field[: model.count].any(axis=1)).sum()):
        model.warn(
            "unreached",
            f"{bare:,} points lie on separate parts that have no direction, and got a vector of "
            "length 0.",
            "Give each part a direction.",
        )
    return np.asarray(model.on_vertices(field))


def along_edges(
    model: Model, progress: Progress, edges: Indices, axis: Floats, blend: float
) -> Floats:
    """`transport` from chains of edges. Each runs one way: with `axis`, or round it if closed."""
    ends, vectors = chain_tangents(model.shape.points, edges, axis)
    return transport(model, progress, ends, vectors, blend)


def curvature(
    model: Model, progress: Progress, kind: str, scale: float, flip: bool, facing: Floats | None
) -> tuple[Floats, float]:
    """The values of `kind`, and the scale. PRINCIPAL has two directions, then two values."""
    m = model.manifold
    found = core.curvature(m, scale or face_width(model.refinement) or None, progress=progress)
    if kind == "GAUSSIAN":
        return model.on_vertices(found.gaussian), found.scale
    sides = _sides(model, found.normals, facing, np.ones(len(m.points), bool)) * (-1) ** flip
    if kind == "MEAN":
        return model.on_vertices(sides * found.mean), found.scale
    values = np.where(sides[:, None] > 0, found.principal, -found.principal[:, ::-1])
    axes = np.where(sides[:, None, None] > 0, found.directions, found.directions[:, ::-1])
    return model.on_vertices(np.c_[axes[:, 1], axes[:, 0], values[:, ::-1]]), found.scale


def _sides(model: Model, normals: Floats, facing: Floats | None, voters: Mask) -> Floats:
    """Per point, -1 if its part's `normals` point to the object's inside, and else 1."""
    signs, findings = outward_signs(
        model.manifold, normals, None if facing is None else model.lift(facing), voters
    )
    model.say(*findings)
    return signs


@dataclass(frozen=True, eq=False)
class Partners:
    """Per vertex: the other object's nearest vertex, the place on it, and `Match.errors`."""

    vertices: Indices
    places: Floats
    errors: Floats
    quality: float
    mirrored: bool


def match(
    model: Model,
    progress: Progress,
    other: ObjectShape,
    name: str,
    positions: Floats,
    landmarks: list[tuple[Indices, Indices]],
) -> Partners:
    """Partners on `other`, called `name`. Places are given among its vertices' `positions`."""
    second, source = model.manifold, Model(other)
    source.begin(span(progress, 0, 0.1))
    try:
        first = source.manifold
    except InputError as error:
        raise InputError(f'"{name}": {error}') from None
    for finding in filter(lambda each: each.problem, source.findings):
        model.say(
            replace(finding, message=f'"{name}": {finding.message}', indices=finding.indices[:0])
        )
    regions = [(source.expand(a), model.expand(b)) for a, b in landmarks]
    found = core.find_match(first, second, regions, progress=span(progress, 0.1, 1))
    if found.quality >= GOOD:  # what might have spoilt it has not
        model.findings = [replace(each, problem=False) for each in model.findings]
    model.say(*found.findings)
    rows, samples = found.partners[: model.count], source.refinement
    vertices, places = samples.origin[rows], samples.lift(positions)[rows]
    return Partners(
        vertices, places, model.on_vertices(found.errors), found.quality, found.mirrored
    )
