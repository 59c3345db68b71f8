"""Samplings of shapes whose exact answers are known, for the tests and the benchmarks.

Points always have three coordinates. A shape with a border comes as a `Domain`, a closed one as
a bare array. Random shapes are seeded. Cached arrays are read-only: copy one to change it.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import factorial

import numpy as np
from scipy import special
from scipy.optimize import brentq
from scipy.spatial import Delaunay, cKDTree


@dataclass(frozen=True, eq=False)
class Domain:
    """A meshed shape with a border.

    points: (n, 3). simplices: (s, dim + 1). weights: (n,), the mesh's volume at each point.
    border: (m,) ascending point numbers. facets: the simplices of the border.
    border_weights: (m,), the border's length or area at each. normals: (m, 3), exact and outward.
    """

    points: np.ndarray
    simplices: np.ndarray
    weights: np.ndarray
    border: np.ndarray
    facets: np.ndarray
    border_weights: np.ndarray
    normals: np.ndarray

    @property
    def dim(self):
        return self.simplices.shape[1] - 1


def simplex_volumes(points, simplices):
    sides = points[simplices[:, 1:]] - points[simplices[:, :1]]
    gram = np.einsum("sad,sbd->sab", sides, sides)
    return np.sqrt(np.maximum(np.linalg.det(gram), 0)) / factorial(sides.shape[1])


def mesh_weights(points, simplices):
    """The volume at each point, when the corners of a simplex share its volume evenly."""
    share = simplex_volumes(points, simplices) / simplices.shape[1]
    return sum(np.bincount(corner, share, len(points)) for corner in simplices.T)


def _open_facets(simplices):
    """The sides that belong to one simplex only."""
    size = simplices.shape[1] - 1
    ordered = np.sort(simplices, axis=1).astype(np.int64)
    sides = np.concatenate([ordered[:, c] for c in combinations(range(size + 1), size)])
    keys = np.ravel_multi_index(sides.T, (simplices.max() + 1,) * size)
    _, first, uses = np.unique(keys, return_index=True, return_counts=True)
    return sides[first[uses == 1]]


def _domain(points, simplices, outward):
    points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
    facets = _open_facets(simplices)
    border = np.unique(facets)
    arrays = (
        points,
        simplices,
        mesh_weights(points, simplices),
        border,
        facets,
        mesh_weights(points, facets)[border],
        _unit(outward(points[border])),
    )
    for array in arrays:
        array.setflags(write=False)
    return Domain(*arrays)


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _polar(radius, angle):
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def _relaxed(rim, inner, inside=None, steps=12):
    """Planar points and triangles, after moving `inner` to the centroids of their triangles."""
    points = np.concatenate([rim, inner])
    for step in range(steps + 1):
        triangles = Delaunay(points).simplices
        if inside is not None:
            triangles = triangles[inside(points[triangles].mean(axis=1))]
        if step < steps:
            areas, centres = simplex_volumes(points, triangles), points[triangles].mean(axis=1)
            pull = np.zeros_like(points)
            np.add.at(pull, triangles, (areas[:, None] * centres)[:, None])
            points[len(rim) :] = (pull / (3 * mesh_weights(points, triangles)[:, None]))[len(rim) :]
    return points, triangles


def circle(count):
    """Evenly spaced points on the unit circle."""
    return np.pad(_polar(1.0, np.linspace(0, 2 * np.pi, count, endpoint=False)), [(0, 0), (0, 1)])


@cache
def disk(level=0):
    """A quality mesh of the unit disk: 684, 2,649, 10,425 or 41,361 points at levels 0 to 3.

    Each level splits every triangle in four, and moves the new border points onto the circle.
    """
    if level == 0:
        rank = np.arange(600) + 0.5
        inner = _polar(0.965 * np.sqrt(rank / 600), rank * np.pi * (1 + np.sqrt(5)))
        inner += np.random.default_rng(0).uniform(-0.015, 0.015, inner.shape)
        return _domain(*_relaxed(circle(84)[:, :2], inner), outward=lambda p: p)
    coarse = disk(level - 1)
    count, (a, b, c) = len(coarse.points), coarse.simplices.T.astype(np.int64)
    keys = [np.minimum(p, q) * count + np.maximum(p, q) for p, q in [(a, b), (b, c), (c, a)]]
    edges, slots, uses = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    middles = (coarse.points[edges // count] + coarse.points[edges % count]) / 2
    middles[uses == 1] = _unit(middles[uses == 1])
    ab, bc, ca = count + slots.reshape(3, -1)
    triangles = np.concatenate([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]], axis=1).T
    return _domain(np.concatenate([coarse.points, middles]), triangles, outward=lambda p: p)


@cache
def random_disk(count, seed=0):
    """Independent uniform points in the unit disk, inside an evenly spaced rim."""
    rim = round(2 * np.sqrt(np.pi * count))
    area, turn = np.random.default_rng(seed).random((2, count - rim))
    inner = _polar(np.cos(np.pi / rim) * np.sqrt(area), 2 * np.pi * turn)
    points = np.concatenate([circle(rim)[:, :2], inner])
    return _domain(points, Delaunay(points).simplices, outward=lambda p: p)


@cache
def grid(columns, rows=None, size=(1.0, 1.0)):
    """A regular grid on the rectangle from the origin to `size`; x varies fastest."""
    rows = rows or columns
    x, y = np.meshgrid(np.linspace(0, size[0], columns), np.linspace(0, size[1], rows))
    low = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    triangles = np.concatenate([low + [0, 1, columns + 1], low + [0, columns + 1, columns]])
    points = np.stack([x.ravel(), y.ravel()], axis=1)
    return _domain(points, triangles, outward=lambda p: 1.0 * (p == [*size, 0]) - (p == 0))


#: Centre and radius of each hole in `two_holes`.
HOLES = (((-0.42, 0.12), 0.24), ((0.45, -0.15), 0.18))


def _shore(angle):
    """The outer border of `two_holes` in polar form: its radius, and that radius's derivative."""
    return (
        1 + 0.16 * np.cos(2 * angle) + 0.12 * np.sin(3 * angle),
        -0.32 * np.sin(2 * angle) + 0.36 * np.cos(3 * angle),
    )


@cache
def two_holes(count=1000):
    """A quality mesh of a lobed planar domain with two round holes, of about `count` points."""
    step = np.sqrt(3.55 / count)
    angle = np.linspace(0, 2 * np.pi, 20_001)
    length = np.cumsum(np.hypot(*_shore(angle))) * angle[1]
    stops = np.linspace(length[0], length[-1], round(length[-1] / step), endpoint=False)
    angle = np.interp(stops, length, angle)
    loops = [_polar(_shore(angle)[0], angle)]
    loops += [centre + r * circle(round(2 * np.pi * r / step))[:, :2] for centre, r in HOLES]
    rim = np.concatenate(loops)

    def inside(p):
        clear = [np.linalg.norm(p - centre, axis=1) > r for centre, r in HOLES]
        return np.all([np.hypot(*p.T) < _shore(np.arctan2(p[:, 1], p[:, 0]))[0], *clear], axis=0)

    def outward(p):
        angle = np.arctan2(p[:, 1], p[:, 0])
        radius, slope = _shore(angle)
        normals = _polar(radius, angle) - _polar(slope, angle + np.pi / 2)
        for centre, r in HOLES:
            near = np.linalg.norm(p[:, :2] - centre, axis=1) < 1.01 * r
            normals[near] = centre - p[near, :2]
        return np.pad(normals, [(0, 0), (0, 1)])

    reach = int(1.6 / step)
    i, j = np.mgrid[-reach:reach, -reach:reach].reshape(2, -1)
    inner = step * np.stack([i + j % 2 / 2, j * np.sqrt(0.75)], axis=1)
    inner += np.random.default_rng(0).uniform(-0.25, 0.25, inner.shape) * step
    inner = inner[inside(inner) & (cKDTree(rim).query(inner)[0] > 0.6 * step)]
    return _domain(*_relaxed(rim, inner, inside, steps=2), outward=outward)


def even_sphere(count):
    """A Fibonacci lattice on the unit sphere."""
    height = np.linspace(1, -1, 2 * count + 1)[1::2]
    ring = _polar(np.sqrt(1 - height**2), np.arange(count) * np.pi * (1 + np.sqrt(5)))
    return np.column_stack([ring, height])


def random_sphere(count, seed=0):
    """Independent uniform points on the unit sphere."""
    return _unit(np.random.default_rng(seed).standard_normal((count, 3)))


def noisy_sphere(count, noise, seed=0):
    """A random sphere whose radii deviate by `noise` point spacings."""
    rng = np.random.default_rng(seed)
    points = _unit(rng.standard_normal((count, 3)))
    return points * rng.normal(1, noise * np.sqrt(4 * np.pi / count), (count, 1))


def uv_sphere(segments):
    """Rings of `segments` points between two poles, in float32 like Blender's UV Sphere."""
    tilt = np.linspace(0, np.pi, segments // 2 + 1)[1:-1]
    rings = np.kron(np.sin(tilt)[:, None], circle(segments))
    rings[:, 2] = np.repeat(np.cos(tilt), segments)
    return np.concatenate([[[0, 0, 1]], rings, [[0, 0, -1]]]).astype(np.float32)


def ball_points(count):
    """About `count` points in the unit ball, and the numbers of those on its surface."""
    # A body-centred lattice has two points to a cube; the surface is sampled about as densely.
    side = brentq(lambda s: 8.378 * (1 / s - 0.36) ** 3 + 19 / s**2 - count, 1e-3, 2)
    shell = even_sphere(round(19 / side**2))
    reach = int(2 / side) + 1
    steps = np.mgrid[(slice(-reach, reach + 1),) * 3].reshape(3, -1).T
    steps = steps[(steps % 2 == steps[:, :1] % 2).all(axis=1)]
    inner = side / 2 * (steps + np.random.default_rng(0).uniform(-0.15, 0.15, steps.shape))
    inner = inner[np.linalg.norm(inner, axis=1) < 1 - 0.36 * side]
    return np.concatenate([shell, inner]), np.arange(len(shell))


@cache
def ball(count):
    """The Delaunay mesh of `ball_points`."""
    points = ball_points(count)[0]
    return _domain(points, Delaunay(points).simplices, outward=lambda p: p)


def ripple(points, dim=2):
    """u = cos(2 pi r), -laplace u and grad u. On r = 1, u is 1 and its gradient is zero."""
    phase = 2 * np.pi * np.linalg.norm(points, axis=1)
    slope_over_r = -4 * np.pi**2 * np.sinc(phase / np.pi)
    source = 4 * np.pi**2 * np.cos(phase) - (dim - 1) * slope_over_r
    return np.cos(phase), source, slope_over_r[:, None] * points


def saddle(points):
    """u = x^2 - y^2, -laplace u and grad u in the plane."""
    return points[:, 0] ** 2 - points[:, 1] ** 2, np.zeros(len(points)), points * [2, -2, 0]


def sphere_spectrum(count):
    """The lowest eigenvalues of the unit sphere: l (l + 1), each 2 l + 1 times."""
    degree = np.floor(np.sqrt(np.arange(count)))
    return degree * (degree + 1)


def round_modes(points, dim, count, held):
    """The lowest eigenvalues of the unit disk or ball, and their functions at `points`.

    `held` picks the Dirichlet problem over the Neumann one. The functions are not normalised.
    """

    def radial(x, order, slope=False):
        if dim == 3:
            return special.spherical_jn(order, x, slope)
        return special.jvp(order, x, int(slope))

    x = np.arange(0.5, 2 * np.sqrt(count) + 5, 0.1)
    waves = [] if held else [(0.0, 0, 0)]
    for order in range(int(x[-1])):
        turns = range(-order, order + 1) if dim == 3 else {-order, order}
        for k in np.flatnonzero(np.diff(np.sign(radial(x, order, not held)))):
            root = brentq(radial, x[k], x[k + 1], (order, not held))
            waves += [(root, order, turn) for turn in turns]
    waves = sorted(waves)[:count]
    r, angle = np.linalg.norm(points, axis=1), np.arctan2(points[:, 1], points[:, 0])
    height = points[:, 2] / np.maximum(r, 1e-300)
    functions = [
        radial(root * r, order)
        * (np.sin if turn < 0 else np.cos)(turn * angle)
        * (special.lpmv(abs(turn), order, height) if dim == 3 else 1)
        for root, order, turn in waves
    ]
    return np.array([root**2 for root, _, _ in waves]), np.stack(functions, axis=1)


def relative_error(values, exact, weights, up_to_constant=False):
    """The weighted L2 error over the exact solution's norm."""
    error = values - exact
    if up_to_constant:
        error = error - np.average(error, weights=weights)
    return float(np.sqrt(np.sum(weights * error**2) / np.sum(weights * exact**2)))


def convergence_order(counts, errors, dim=2):
    """The fitted p in error ~ spacing^p, from the errors at several point counts."""
    return float(-dim * np.polyfit(np.log(counts), np.log(errors), 1)[0])
