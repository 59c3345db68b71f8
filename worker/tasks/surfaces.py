"""The tasks of Place Decal, Comb Directions, Curvature and Match Shapes.

`facing` holds the vertices' normals wherever the object has any, whether or not the operator was
built with them. It only tells which side is the outside.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import depth_first_order
from scipy.spatial import cKDTree

from ... import core
from ...core.errors import InputError
from ...core.manifold import node_normals
from ...core.support.arrays import Floats, Indices, Mask
from ...core.support.graphs import components, pattern
from ...core.support.progress import Progress, span
from .. import faces
from ..calls import Shape
from ..model import Model
from .flat_faces import FlatFaces, flat_faces, offset

#: The automatic radius of a decal, as a share of the root of the area: a third of a ball's radius.
AUTOMATIC_RADIUS = 0.1
#: A decal is in doubt if over this share of its steps is stretched or squeezed by half or more.
STRETCHED = 0.03
#: The points nearest to a decal's centre that vote on its side.
VOTERS = 30
#: Separate parts lie this many radii from a decal, where no image reaches.
OUTSIDE = 100
#: The normals of a closed surface cancel. Over this share of the area, it has no clear outside.
OPEN = 0.25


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
    m = model.manifold
    places = np.flatnonzero(~m.nodes.stray) if among is None else model.expand(among)
    source = places[((m.points[places] - centre) ** 2).sum(axis=1).argmin()]
    flat = core.log_map(m, source, progress=progress)
    apart = np.isinf(flat[:, 0])
    radius = radius or AUTOMATIC_RADIUS * float(m.weights[~apart].sum() ** 0.5)
    flat[apart] = OUTSIDE * radius
    flat -= offset(model, flat, source, centre)
    far = np.hypot(*flat.T)
    voters = ~apart & (far <= np.partition(far, min(VOTERS, len(far) - 1))[: VOTERS + 1].max())
    if _sides(model, m.nodes.to_points(node_normals(m)), facing, voters)[source] * (-1) ** flip < 0:
        flat[:, 0] *= -1
    cos, sin = np.cos(turn), np.sin(turn)
    flat = np.c_[cos * flat[:, 0] + sin * flat[:, 1], cos * flat[:, 1] - sin * flat[:, 0]]
    _warn_of_stretch(model, flat, radius)
    uv = 0.5 + flat / (2 * radius)
    return model.on_vertices(uv), radius, flat_faces(model, uv, radius)


def _warn_of_stretch(model: Model, flat: Floats, radius: float) -> None:
    nodes, at = model.manifold.nodes.geometry, model.manifold.nodes.from_points(flat)
    inside = np.abs(at).max(axis=1) <= radius
    pairs = inside[nodes.i] | inside[nodes.j]
    ratios = ((at[nodes.i[pairs]] - at[nodes.j[pairs]]) ** 2).sum(axis=1) / nodes.square[pairs]
    if not len(ratios) or np.mean((ratios > 4) | (ratios < 1 / 4)) > STRETCHED:
        model.warn(
            "The decal is badly stretched or torn, as the surface under it is far from flat or "
            "wraps around. Lower the radius, or move it."
        )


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
            f"{lost:,} of the {len(chosen):,} directions lie on strays or point out of the "
            "surface, and were left out. Put them on the surface, and turn them along it."
        )
    if bare := int((~field[: model.count].any(axis=1)).sum()):
        model.warn(
            f"{bare:,} points lie on separate parts that have no direction, and got a vector of "
            "length 0. Give each part a direction."
        )
    return np.asarray(model.on_vertices(field))


def along_edges(
    model: Model, progress: Progress, edges: Indices, axis: Floats, blend: float
) -> Floats:
    """`transport` from chains of edges. Each runs one way: with `axis`, or round it if closed."""
    ends, pairs = np.unique(edges, return_inverse=True)
    (a, b), count, points = pairs.reshape(-1, 2).T, len(ends), model.shape.points[ends]
    chain = components(a, b, count)
    # One walk from a root that is tied to an end of each chain numbers them all.
    by_degree = np.lexsort((np.bincount(np.r_[a, b]), chain))
    starts = by_degree[np.unique(chain[by_degree], return_index=True)[1]]
    graph = pattern(np.r_[a, starts], np.r_[b, np.full(len(starts), count)], (count + 1,) * 2)
    order, before = depth_first_order(graph, count, directed=False)
    rank, walked = np.argsort(order), (before[b] == a) | (before[a] == b)
    steps = (points[b] - points[a]) * np.where((rank[a] < rank[b]) == walked, 1, -1)[:, None]
    closed = np.bincount(chain[a], ~walked) > 0
    heading = np.where(closed[chain[a], None], np.cross(points[a], steps), steps)
    # Chains at right angles to the axis go by a second one, so that parallel chains agree.
    heading = (heading * (axis + 1e-3 * axis.sum() * np.array([1, 0.6, 0.3]))).sum(axis=1)
    steps *= np.where(np.bincount(chain[a], heading) < 0, -1, 1)[chain[a], None]
    rows = np.arange(len(a))
    vectors = sp.csr_matrix((np.ones(2 * len(a)), (np.r_[a, b], np.r_[rows, rows]))) @ steps
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300
    return transport(model, progress, ends, vectors, blend)


def curvature(
    model: Model, progress: Progress, kind: str, scale: float, flip: bool, facing: Floats | None
) -> tuple[Floats, float]:
    """The values of `kind`, and the scale. PRINCIPAL has two directions, then two values."""
    m, shape = model.manifold, model.shape
    if not scale and len(m.points) > model.count and shape.triangles is not None:
        # Between its edges a face is flat, so look no closer than the faces are wide.
        corners = shape.points[shape.triangles]
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        widths = 2 * faces.areas(shape.points, shape.triangles) / (longest + 1e-300)
        scale = float(np.median(widths))
    found = core.curvature(m, scale or None, progress=progress)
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
    m = model.manifold
    parts, weights = m.parts, m.weights
    if facing is not None and facing.any():
        votes = np.bincount(parts, voters * weights * (normals * model.lift(facing)).sum(axis=1))
        return np.where(votes < 0, -1.0, 1.0)[parts]
    if np.linalg.norm(np.average(normals, axis=0, weights=weights)) > OPEN:
        model.note(
            "The surface is open and has no normals, so its outside is a guess. "
            'If the result is the wrong way round, turn on "Other Side".'
        )
    return np.ones(len(parts))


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
    other: Shape,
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
    model.warn(*(f'"{name}": {warning}' for warning in source.warnings))
    regions = [(source.expand(a), model.expand(b)) for a, b in landmarks]
    found = core.find_match(first, second, regions, progress=span(progress, 0.1, 1))
    model.warn(*found.warnings)
    mix = source.lift(sp.identity(source.count, format="csr"))[found.partners[: model.count]]
    vertices, errors = np.asarray(mix.argmax(axis=1)).ravel(), model.on_vertices(found.errors)
    return Partners(vertices, mix @ positions, errors, found.quality, found.mirrored)
