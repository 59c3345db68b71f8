"""Meshes of the kinds that people bring, as points and triangles."""

import numpy as np


def fans(points, polygons):
    triangles = [(p[0], a, b) for p in polygons for a, b in zip(p[1:], p[2:])]
    return np.array(points, float), np.array(triangles)


def lattice(points, closed=False):
    """Quads between the rows and columns of (rows, columns, 3); `closed` joins each row's ends."""
    rows, columns = np.shape(points)[:2]
    index = np.arange(rows * columns).reshape(rows, columns)
    index = np.c_[index, index[:, 0]] if closed else index
    quads = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1)
    return fans(np.reshape(points, (-1, 3)), quads.reshape(-1, 4))


def joined(*meshes):
    starts = np.cumsum([0] + [len(points) for points, _ in meshes])
    faces = [faces + start for (_, faces), start in zip(meshes, starts)]
    return np.vstack([points for points, _ in meshes]), np.vstack(faces)


def moved(mesh, *offset):
    return mesh[0] + offset, mesh[1]


def lathe(profile, sides):
    """Rows of (radius, height), turned about the z axis."""
    turn = np.arange(sides) * 2 * np.pi / sides
    rings = [np.c_[r * np.cos(turn), r * np.sin(turn), np.full(sides, z)] for r, z in profile]
    return lattice(rings, closed=True)


def extruded(path, width, steps=1):
    """A sheet over the path of (x, z), from y = 0 to `width`."""
    return lattice([[(x, y, z) for y in np.linspace(0, width, steps + 1)] for x, z in path])


def box(x, y, z):
    corners = np.mgrid[:2, :2, :2].reshape(3, -1).T * [x, y, z]
    quads = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return fans(corners, quads)


def bored_plate(bores, radius, thickness, sides=16):
    """Unit squares in a row, each with a bore; one face reaches from the bore to the edge."""
    turn = np.arange(sides) * 2 * np.pi / sides
    circle = np.c_[np.cos(turn), np.sin(turn), np.zeros(sides)]
    square, up = circle / np.abs(circle).max(axis=1, keepdims=True) / 2, [0, 0, thickness]
    cell = lattice([square, radius * circle, radius * circle + up, square + up], closed=True)
    outline = [(-0.5, -0.5), (bores - 0.5, -0.5), (bores - 0.5, 0.5), (-0.5, 0.5)]
    rim = lattice([[(x, y, z) for x, y in outline] for z in (0, thickness)], closed=True)
    return joined(rim, *(moved(cell, k, 0, 0) for k in range(bores)))


def soup(mesh, flipped=0.0, seed=0):
    """Each triangle with its own corners, shuffled; and each corner's vertex in `mesh`."""
    rng = np.random.default_rng(seed)
    faces = rng.permutation(mesh[1])
    original = np.where(rng.random((len(faces), 1)) < flipped, faces[:, ::-1], faces).ravel()
    return (mesh[0][original], np.arange(len(original)).reshape(-1, 3)), original


def scatter(mesh, count, noise=0.0):
    """Random points of the faces, with Gaussian `noise` in spacings; and the area."""
    rng, corners = np.random.default_rng(0), mesh[0][mesh[1]]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1) / 2
    faces = rng.choice(len(areas), count, p=areas / areas.sum())
    points = np.einsum("nc,ncd->nd", rng.dirichlet([1, 1, 1], count), corners[faces])
    return points + rng.normal(0, noise * (areas.sum() / count) ** 0.5, points.shape), areas.sum()
