"""Cells of a surface: fans, less their holes, clipped by the border."""

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..geometry.cloud import Cloud
from ..geometry.frames import dot
from ..scan.outliers import find_dust
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.graphs import components, flags, pair_graph, pattern, ranges, row_numbers
from ..support.progress import Progress, span
from ..support.threads import each, slices
from .fans import Fans, build_fans
from .holes import outside_triangles
from .planar_cells import GHOST
from .rim import Rim
from .voronoi import FEWEST_POINTS, Cells

# Faces below this are rounding noise from points on one circle, as on every grid.
SMALLEST_FACE = 2e-5
# Cells that agree on a face to this share need no common neighbour; on a grid there would be none.
AGREED = 0.02
# A pair whose normals differ by more than at a square crease needs one common neighbour more.
FOLDED = -0.3
# In spacings: a face that one cell sees joins two parts if they come this near, and if this
# share of the faces in one of them is of that kind.
JOINT, POOR = 2.0, 0.1
# No face is this many times as long as its pair, unless the two points nearly coincide.
LARGEST_FACE = np.float32(4e5)


def surface_cells(cloud: Cloud, marked: Mask, progress: Progress) -> Cells:
    """Algorithm 7 for dim = 2, keeping the cells' faces."""
    count = cloud.count
    fans, thin = build_fans(cloud, span(progress, 0, 0.85))
    if thin.mean() > 0.5:
        raise InputError(
            "The points lie along a line or curve, not on a surface. "
            "Set the dimension to 1 (curve), or add points across the surface."
        )
    progress(0.85, "Building cells")
    outside = outside_triangles(cloud, fans, marked)
    low, high = _face_ends(fans, outside)
    outside_before = np.empty_like(outside)
    outside_before[fans.following] = outside
    inner = ~(outside & outside_before)

    edges = np.flatnonzero(outside != outside_before)
    extra_volume: Floats = np.zeros(count)
    links = None
    if len(edges):
        extra_volume, links = _clip(cloud, fans, inner, edges, marked, low, high)
    sizes: Floats = high - low
    rows = np.flatnonzero(sizes > SMALLEST_FACE)
    owner, to, face = fans.owner[rows], fans.to[rows], sizes[rows]
    dust = find_dust(cloud, owner, to)
    if dust.any():
        clean = ~dust[owner] & ~dust[to]
        owner, to, face = owner[clean], to[clean], face[clean]
    i, j, face, dispute, parts, severed = _agree(cloud, owner, to, face)
    rim = _rim(fans, edges, outside[edges])
    return Cells(i, j, face, parts, rim, extra_volume, links, dispute, severed)


def _rim(fans: Fans, edges: Indices, outside_on_left: Mask) -> Rim:
    x, y = fans.xy[:, edges].astype(float)
    length = np.hypot(x, y)
    normal = np.array([-y, x]) * np.where(outside_on_left, 1, -1) / length
    return Rim(np.stack([fans.owner[edges], fans.to[edges]]), length / 2, normal)


def _agree(
    cloud: Cloud, owner: Indices, to: Indices, face: Floats
) -> tuple[Indices, Indices, Floats, Floats, Indices, Indices]:
    """Average each face over its two cells. Returns the fields of `Cells` that this settles.

    Only faces that both cells see join specks, so a stray point cannot latch on to the shape.
    """
    count = cloud.count
    # The real part is the face as the pair's first cell sees it, and the imaginary as its second.
    entries, first = np.empty(len(owner), np.complex64), owner < to
    np.multiply(face, first, out=entries.real)
    np.multiply(face, ~first, out=entries.imag)
    both = sp.csr_matrix((entries, (np.minimum(owner, to), np.maximum(owner, to))), (count, count))
    i, j, here, there = row_numbers(both), both.indices, both.data.real, both.data.imag
    face, mutual = (here + there) / 2, (here > 0) & (there > 0)
    dispute = np.abs(np.minimum(here, LARGEST_FACE) - np.minimum(there, LARGEST_FACE)) / 2
    kept = np.ones(len(i), bool)
    if cloud.folded and cloud.normals is not None:
        kept = _supported(i, j, mutual, cloud.normals) | (dispute < AGREED * face)
    severed = np.stack([i[~kept], j[~kept]])
    parts = components(i[mutual & kept], j[mutual & kept], count)
    if parts.any():
        joints = _joints(cloud, i, j, parts, mutual)
        kept[joints] = True
        parts = components(parts[i[joints]], parts[j[joints]], parts.max() + 1)[parts]
        kept &= parts[i] == parts[j]
    if not kept.all():
        i, j, face, dispute = i[kept], j[kept], face[kept], dispute[kept]
    return i, j, face, dispute, parts, severed


def _joints(cloud: Cloud, i: Indices, j: Indices, parts: Indices, mutual: Mask) -> Indices:
    """The pairs by which one part runs on into another, as on a twig with few points round it.

    Parts whose cells agree are well sampled, and so are rightly apart.
    """
    large = (np.bincount(parts) >= FEWEST_POINTS[2])[parts] & cloud.folded
    count = parts.max() + 1
    poor = (np.bincount(parts[i], ~mutual, count) > POOR * np.bincount(parts[i], None, count))[
        parts
    ]
    rows = np.flatnonzero((parts[i] != parts[j]) & large[i] & large[j] & (poor[i] | poor[j]))
    offsets, spacing = cloud.offsets(i[rows], j[rows]), cloud.spacing[[i[rows], j[rows]]].min(0)
    return np.asarray(rows[dot(offsets, offsets) < (JOINT * spacing) ** 2])


def _supported(i: Indices, j: Indices, mutual: Mask, normals: Floats) -> Mask:
    """The pairs that are no short cut: both cells see them, or agree on a common neighbour."""
    agreed = pair_graph(i[mutual], j[mutual], np.ones(mutual.sum(), np.float32), normals.shape[1])
    turn, known = dot(normals.take(i, axis=1), normals.take(j, axis=1)), dot(normals, normals) > 0
    needed = (1 + (turn < FOLDED) - mutual) * (known[i] & known[j])
    rows = np.flatnonzero(needed)
    needed[rows] -= np.diff(agreed[i[rows]].multiply(agreed[j[rows]]).indptr)
    return np.asarray(needed <= 0)


def _perp(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[0] * b[1] - a[1] * b[0])


def _face_ends(fans: Fans, outside: Mask) -> tuple[Floats, Floats]:
    """Each face's ends on the bisector of its edge, in edge lengths from the midpoint."""
    low, high = np.empty((2, len(outside)), np.float32)

    def work(rows: slice) -> None:
        a, b = fans.xy[:, rows], fans.xy.take(fans.following[rows], axis=1)
        scale = np.zeros(a.shape[1], np.float32)
        np.divide(0.5, _perp(a, b), out=scale, where=~outside[rows])
        high[rows] = dot(b, b - a) * scale
        low[fans.following[rows]] = dot(a, b - a) * scale

    each(work, slices(len(outside), 60_000))
    return low, high


def _clip(
    cloud: Cloud, fans: Fans, inner: Mask, rim: Indices, marked: Mask, low: Floats, high: Floats
) -> tuple[Floats, Sparse | None]:
    """Cut the faces, in place, where they cross a border edge. Returns extra volume and links."""
    count = cloud.count
    node, ends = _edges_near(fans, inner, rim, count)
    start = cloud.unfold(node, ends[0]).astype(float)
    step = cloud.unfold(node, ends[1]) - start

    # Every face of a cell against every border edge near it.
    firsts = np.flatnonzero(np.diff(fans.owner, prepend=-1))
    first, sides = np.zeros((2, count), np.intp)
    first[fans.owner[firsts]], sides[fans.owner[firsts]] = firsts, np.diff(firsts, append=len(low))
    edge, rows = np.repeat(np.arange(len(node)), sides[node]), ranges(first[node], sides[node])
    a, p, v = fans.xy[:, rows].astype(float), start[:, edge], step[:, edge]
    rate = dot(v, a)
    rate[np.abs(rate) < 1e-30] = 1e-30
    where = (dot(a, a) / 2 - dot(p, a)) / rate
    height = _perp(a, p + where * v) / dot(a, a)
    itself = ((ends[:, edge] == node[edge]) | (ends[:, edge] == fans.to[rows])).all(0)
    crossing = (where >= 0) & (where <= 1) & ~itself & inner[rows]
    for chosen, cut, end in [(height > 0, np.minimum, high), (height < 0, np.maximum, low)]:
        cut.at(end, rows[crossing & chosen], height[crossing & chosen].astype(np.float32))

    # The stretch of each edge inside the cell is one more face, at its full distance.
    groups, real = np.cumsum(sides[node]) - sides[node], fans.to[rows] != GHOST
    leave = np.minimum.reduceat(np.where(real & (rate > 0), where, 1), groups).clip(0, 1)
    enter = np.maximum.reduceat(np.where(real & (rate < 0), where, 0), groups).clip(0, 1)
    share = np.maximum(leave - enter, 0) * (ends != node).all(0)
    twice_area, square = np.abs(_perp(start, step)), dot(step, step) + 1e-30
    extra_volume = np.bincount(node, share * twice_area / 2, count).astype(float)

    tied = np.flatnonzero((share > 0) & marked[ends].all(0))
    if not len(tied):
        return extra_volume, None
    foot = np.clip(-dot(start, step) / square, 0, 1)[tied]
    strength = (share * square / np.maximum(twice_area, 1e-4 * square))[tied]
    entries = np.concatenate([np.ones(len(tied)), foot - 1, -foot])
    slots = np.tile(np.arange(len(tied)), 3), np.concatenate([node[tied], *ends[:, tied]])
    difference = sp.csr_matrix((entries, slots), (len(tied), count))
    return extra_volume, difference.T @ sp.diags(strength) @ difference


def _edges_near(fans: Fans, inner: Mask, rim: Indices, count: int) -> tuple[Indices, Indices]:
    """Pairs of a node and the two ends of a border edge that starts at it or at a neighbour."""
    ends = np.sort([fans.owner[rim], fans.to[rim]], axis=0).astype(np.int64)
    ends = np.array(np.divmod(np.unique(ends[0] * count + ends[1]), count))
    edges = ends.shape[1]
    rows = np.flatnonzero(flags(ends.ravel(), count)[fans.to] & inner)
    beside = pattern(fans.owner[rows], fans.to[rows], (count, count))
    near = beside @ pattern(ends.ravel(), np.tile(np.arange(edges), 2), (count, edges))
    return row_numbers(near), ends[:, near.indices]
