"""A field on triangles, and finer triangles that carry what was solved inside the coarse ones."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Floats, Indices, unit

if TYPE_CHECKING:
    from scipy.spatial import KDTree

#: An edge is cut while it is longer than this share of the way from its middle to the fourth
#: nearest known point, which leaves edges of about half the samples' spacing.
_FINENESS = 0.7
#: Cutting stops here, after about two seconds.
MAX_TRIANGLES = 500_000
#: Two rings of neighbours: enough for a plane's fit beside a crease or a border too.
_NEIGHBOURS = 16
#: A step off the face counts this many times, which leaves out the far side of a thin wall.
_OFF_FACE = 8.0


@dataclass(frozen=True, eq=False)
class MeshField:
    """Values, (n,) or (n, c), at the `points` of (m, 3) `triangles`.

    corners: (m, 3, k) anything that is linear across each triangle, such as UVs.
    """

    points: Floats
    triangles: Indices
    values: Floats
    corners: Floats


def refined(field: MeshField, points: Floats, values: Floats, labels: bool = False) -> MeshField:
    """`field` cut finely enough to show the `values` at `points`, which lie on its triangles.

    The vertices keep their values. With `labels`, a new vertex takes the nearest known one's.
    """
    from scipy.spatial import KDTree

    # Welded, so that the two sides of a seam get the same new vertices and values.
    vertices, first, copy_of = np.unique(field.points, True, True, axis=0)
    at_vertices = field.values[first]
    triangles: Indices = copy_of.ravel()[field.triangles]
    known, tree = np.concatenate([at_vertices, values]), KDTree(np.vstack([vertices, points]))
    corners, found = field.corners, [at_vertices]
    finished: list[tuple[Indices, Floats]] = []
    while len(triangles) and len(triangles) + sum(len(t) for t, _ in finished) < MAX_TRIANGLES:
        sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], -1).reshape(-1, 2))
        keys = sides[:, 0].astype(np.int64) * len(vertices) + sides[:, 1]
        _, side, edge_of = np.unique(keys, True, True)
        a, b = vertices[sides[side].T]
        middles, squares = (a + b) / 2, ((b - a) ** 2).sum(axis=1)
        cut = squares > (_FINENESS * tree.query(middles, [min(4, tree.n)])[0][:, 0]) ** 2
        new = np.where(cut, len(vertices) + np.cumsum(cut) - 1, -1)[edge_of].reshape(-1, 3)
        p, q, r = vertices[triangles[side[cut] // 3].T]
        found.append(_fitted(tree, known, middles[cut], np.cross(q - p, r - p), labels))
        vertices = np.vstack([vertices, middles[cut]])
        whole = (new < 0).all(axis=1)
        finished.append((triangles[whole], corners[whole]))
        lengths = squares[edge_of].reshape(-1, 3)
        triangles, corners = _cut(triangles[~whole], corners[~whole], new[~whole], lengths[~whole])
    triangles, corners = (np.concatenate(each) for each in zip(*finished, (triangles, corners)))
    return replace(
        field, points=vertices, triangles=triangles, values=np.concatenate(found), corners=corners
    )


def resampled(points: Floats, values: Floats, at: Floats, normals: Floats, labels: bool) -> Floats:
    """The `values` at `points`, at other places of the same surface, which has `normals` there."""
    from scipy.spatial import KDTree

    # Most often these are the very samples that the last of `points` are.
    last = slice(max(len(points) - len(at), 0), None)
    if (
        len(at) <= len(points)
        and abs(points[last] - at).max() < 1e-6 * np.ptp(points, axis=0).max()
    ):
        return values[last]
    return _fitted(KDTree(points), values, at, normals, labels)


def _cut(
    triangles: Indices, corners: Floats, new: Indices, lengths: Floats
) -> tuple[Indices, Floats]:
    """Bisect, longest side first, until each side's `new` vertex is in. -1 is none."""
    done = [(triangles[:0], corners[:0])]
    while len(triangles):
        turn = (np.where(new < 0, -1, lengths).argmax(axis=1)[:, None] + np.arange(3)) % 3
        rows = np.arange(len(turn))[:, None]
        triangles, corners, new, lengths = (
            e[rows, turn] for e in (triangles, corners, new, lengths)
        )
        triangles, corners, halves = (
            np.tile(triangles, (2, 1)),
            np.tile(corners, (2, 1, 1)),
            len(new),
        )
        middle = corners[:halves, :2].mean(axis=1)
        triangles[:halves, 1] = triangles[halves:, 0] = new[:, 0]
        corners[:halves, 1] = corners[halves:, 0] = middle
        new, lengths = np.tile(new, (2, 1)), np.tile(lengths, (2, 1))
        new[:, 0] = new[:halves, 1] = new[halves:, 2] = -1
        whole = (new < 0).all(axis=1)
        done.append((triangles[whole], corners[whole]))
        triangles, corners = triangles[~whole], corners[~whole]
        new, lengths = new[~whole], lengths[~whole]
    return np.concatenate([t for t, _ in done]), np.concatenate([c for _, c in done])


def _fitted(tree: "KDTree", known: Floats, at: Floats, normals: Floats, labels: bool) -> Floats:
    """Moving least squares: at each place, a plane through the nearest values on its face."""
    nearest = tree.query(at, np.arange(min(_NEIGHBOURS, tree.n)) + 1)[1]
    steps, values = tree.data[nearest] - at[:, None], known[nearest]
    across = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    normals = unit(normals)
    x, y, off = (
        np.einsum("nkd,nd->nk", steps, e) for e in (across, np.cross(normals, across), normals)
    )
    squares = (steps**2).sum(axis=2) + (_OFF_FACE * off) ** 2
    if labels:
        return values[np.arange(len(at)), squares.argmin(axis=1)]
    scale = np.sort(squares, axis=1)[:, : min(4, tree.n)].mean(axis=1, keepdims=True) + 1e-300
    weights = np.exp(-squares / scale / 2) / (squares / scale + 0.02)
    weights /= weights.sum(axis=1, keepdims=True)

    def mean(each: Floats) -> Floats:
        return (weights * each).sum(axis=1, keepdims=True)

    x, y = x / np.sqrt(scale), y / np.sqrt(scale)
    dx, dy = x - mean(x), y - mean(y)
    xx, xy, yy = mean(dx * dx) + 1e-6, mean(dx * dy), mean(dy * dy) + 1e-6
    lean = (mean(x) * (yy * dx - xy * dy) + mean(y) * (xx * dy - xy * dx)) / (xx * yy - xy * xy)
    fit = np.einsum("nk,nk...->n...", weights * (1 - lean), values)
    return np.clip(fit, values.min(axis=1), values.max(axis=1))
