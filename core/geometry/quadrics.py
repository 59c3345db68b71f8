"""Quadrics fitted to neighbours: small pieces of a surface, or of a curve.

As in `frames`, the point is the last axis: offsets are (3, k, n).
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from ..support.dense import eigh_each, solve_each
from .frames import TINY, dot, normalised
from .search import Neighbours

# Keeps a patch plain where its points leave a bend open, as two rows of them do.
RIDGE = 1e-4


@dataclass(frozen=True)
class Quadrics:
    """Heights over the first `dim` axes, as polynomials of degree two.

    centre: (3, n). axes: (3, 3, n), the one of most spread first. spread: (3, n) along each.
    residual: (n,) the weighted deviation of the points from it.
    heights: (terms, 3 - dim, n), the coefficients, for coordinates in units of `spread[0]`.
    """

    dim: int
    centre: Floats
    axes: Floats
    spread: Floats
    residual: Floats
    heights: Floats

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.centre, self.axes, self.spread, self.residual, self.heights

    def take(self, which: Indices) -> "Quadrics":
        """The patches `which`, an array of one axis."""
        return Quadrics(self.dim, *(array.take(which, axis=-1) for array in self.arrays))

    def put(self, which: Indices, others: "Quadrics") -> None:
        """Replace the patches `which`."""
        for array, other in zip(self.arrays, others.arrays, strict=True):
            array[..., which] = other

    def local(self, offsets: Floats) -> Floats:
        """Offsets (3, k, n) in each patch's own coordinates."""
        return np.asarray(np.einsum("adn,dkn->akn", self.axes, offsets - self.centre[:, None]))

    def residuals(self, offsets: Floats) -> Floats:
        """(3 - dim, k, n) how far the offsets lie off their patch."""
        local = self.local(offsets)
        terms = monomials(local[: self.dim] / self.spread[0])
        return np.asarray(local[self.dim :] - np.einsum("tkn,tcn->ckn", terms, self.heights))

    def project(self, offsets: Floats) -> Floats:
        """One offset (3, n) for each patch, moved onto it."""
        off = self.residuals(offsets[:, None])[:, 0]
        return np.asarray(offsets - np.einsum("cn,cdn->dn", off, self.axes[self.dim :]))

    def normals(self, offsets: Floats) -> Floats:
        """A surface's unit normal (3, n) over one offset for each patch."""
        x, y = self.local(offsets[:, None])[:2, 0] / self.spread[0]
        _, a, b, aa, ab, bb = self.heights[:, 0] / self.spread[0]
        slopes = a + 2 * aa * x + ab * y, b + ab * x + 2 * bb * y
        return normalised(self.axes[2] - slopes[0] * self.axes[0] - slopes[1] * self.axes[1])


def fit(offsets: Floats, weight: Floats | Mask, dim: int) -> tuple[Quadrics, Floats]:
    """The least-squares patches, and each offset's squared distance (k, n) from its own."""
    weight = (weight / (weight.sum(0) + TINY)).astype(np.float32)
    centre = np.einsum("dkn,kn->dn", offsets, weight)
    around = offsets - centre[:, None]
    variance, axes = eigh_each(np.einsum("akn,bkn->nab", around * weight, around))
    axes = np.ascontiguousarray(axes[:, :, ::-1].transpose(2, 1, 0))
    spread = np.sqrt(np.abs(variance.T[::-1]) + np.float32(1e-12))
    local = np.einsum("adn,dkn->akn", axes, around)
    terms = monomials(local[:dim] / spread[0])
    weighted = terms * weight
    normal = np.einsum("akn,bkn->nab", weighted, terms) + RIDGE * np.eye(len(terms))
    heights = solve_each(normal, np.einsum("tkn,ckn->ntc", weighted, local[dim:]))
    heights = np.ascontiguousarray(heights.transpose(1, 2, 0), np.float32)
    off = local[dim:] - np.einsum("tkn,tcn->ckn", terms, heights)
    squares = dot(off, off)
    residual = np.sqrt((squares * weight).sum(0) / (3 - dim))
    return Quadrics(dim, centre, axes, spread, residual, heights), squares


@dataclass(frozen=True)
class Look:
    """A patch through each of n neighbourhoods. Every array is (n,).

    residual: the deviation from it. step: the spacing of its points, if they lie on it.
    evenness: the residuals' mean size over their root mean square: see `sheets`.
    reach: the neighbourhood's radius.
    first: the nearest point's distance from the patch, over the deviation of the others.
    """

    patches: Quadrics
    residual: Floats
    step: Floats
    evenness: Floats
    reach: Floats
    first: Floats

    @property
    def breadth(self) -> Floats:
        """The second spread over the first: near 0 along a line."""
        return np.asarray(self.patches.spread[1] / self.patches.spread[0])

    @property
    def thickness(self) -> Floats:
        """The residual over the radius: about a third where points fill a volume."""
        return np.asarray(self.residual / self.reach)


def look(near: Neighbours, dim: int) -> Look:
    """The patch of `dim` dimensions through each neighbourhood."""
    patches, squares = fit(near.offsets, near.real, dim)
    squares *= near.real
    count, total, reach = np.maximum(near.real.sum(0), 1), squares.sum(0) + 1e-20, near.reach
    return Look(
        patches,
        residual=np.sqrt(total / (np.maximum(count - term_count(dim), 1) * (3 - dim))),
        step=reach * (np.sqrt(np.pi / count) if dim == 2 else 2 / count),
        evenness=np.sqrt(squares).sum(0) / np.sqrt(total * count),
        reach=reach,
        first=np.sqrt(squares[0] * count / (total - squares[0] + 1e-20)),
    )


def joined(pieces: list[Quadrics]) -> Quadrics:
    """The patches of several runs of points as one."""
    arrays = zip(*(piece.arrays for piece in pieces), strict=True)
    return Quadrics(pieces[0].dim, *(np.concatenate(each, axis=-1) for each in arrays))


def term_count(dim: int) -> int:
    """How many coefficients a height has."""
    return (dim + 1) * (dim + 2) // 2


def monomials(along: Floats) -> Floats:
    """One, the coordinates, and their products."""
    squares = [along[a] * along[b] for a in range(len(along)) for b in range(a + 1)]
    return np.stack([np.ones_like(along[0]), *along, *squares])
