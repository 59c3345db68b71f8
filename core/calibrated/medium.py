"""The calibrated matrices of a shape whose conductivity and absorption vary."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.graphs import components, laplacian
from ..support.kept import Item
from .discretisation import Discretisation

# A conductivity under this share of the largest is lost in rounding, and counts as zero.
INSULATING = 1e-10
# A pair may step over a barrier if both ends have a neighbour that conducts under this share.
BARRIER = 0.5


@dataclass(eq=False, kw_only=True)
class Medium(Discretisation):
    """`stiffness` is -div(k grad u) + a u, and `parts` are what conducting pairs join.

    plain: the same nodes with k = 1 and a = 0. conductivity, absorption: (k,) per node.
    conductance: k on each pair.
    """

    plain: Discretisation
    conductivity: Floats
    absorption: Floats
    conductance: Floats

    @classmethod
    def of(cls, nodes: Discretisation, conductivity: Floats, absorption: Floats) -> "Medium":
        k = np.where(conductivity > INSULATING * conductivity.max(), conductivity, 0.0)
        conductance = _along_pairs(nodes, k)
        shared = {item.name: getattr(nodes, item.name) for item in fields(Discretisation)}
        if not (joined := conductance > 0).all():
            shared["parts"] = components(nodes.i[joined], nodes.j[joined], len(k))
        return cls(
            **shared, plain=nodes, conductivity=k, absorption=absorption, conductance=conductance
        )

    @cached_property
    def stiffness(self) -> Sparse:
        weights = self.w * self.conductance
        if self.absorption.any():
            weights -= self.pair_masses() * (self.absorption[self.i] + self.absorption[self.j]) / 2
        matrix = laplacian(self.i, self.j, weights, len(self.weights)) + sp.diags(self.sink)
        return (matrix if self.links is None else matrix + self._conducting_links()).tocsr()

    @property
    def sink(self) -> Floats:
        return self.absorption * self.weights

    @property
    def flow_weights(self) -> Floats:
        return self.conductivity * self.border_weights

    @property
    def typical_conductivity(self) -> float:
        """The geometric mean over the nodes that conduct."""
        return float(np.exp(np.log(self.conductivity[self.conductivity > 0]).mean()))

    @cached_property
    def insulated(self) -> Mask:
        return np.asarray(np.bincount(self.parts)[self.parts] == 1)

    def pair_masses(self) -> Floats:
        """Only within one material, and where u changes little from point to point.

        Elsewhere they would carry a source over into a poor conductor, and make u overshoot.
        """
        k, a = self.conductivity, self.absorption
        masses = super().pair_masses() * _likeness(k[self.i], k[self.j]) * (self.conductance > 0)
        if not a.any():
            return np.asarray(masses)
        absorbed = np.maximum(a[self.i], a[self.j]) * self.square
        with np.errstate(over="ignore"):
            steepness = (absorbed / np.where(self.conductance > 0, self.conductance, 1)) ** 2
        return np.asarray(masses * _likeness(a[self.i], a[self.j]) / (1 + steepness))

    def keep(self, key: bytes, build: Callable[[], Item]) -> Item:
        content = self.conductivity.tobytes() + self.absorption.tobytes()
        return self.plain.keep(key + hashlib.sha256(content).digest(), build)

    def _conducting_links(self) -> Sparse:
        """A link's negative weight takes the least k around it, which keeps the matrix definite."""
        upper, k = sp.triu(self.links, 1).tocoo(), self.conductivity
        i, j = upper.row, upper.col
        joined = self.parts[i] == self.parts[j]
        forward = _in_series(k[i], k[j]) * joined
        least = _least_around(i, j, forward, k)
        scale = np.where(upper.data < 0, forward, np.minimum(least[i], least[j]))
        return laplacian(i, j, -upper.data * scale, len(k))


def _along_pairs(nodes: Discretisation, k: Floats) -> Floats:
    """The harmonic mean of each pair's ends, and of a barrier that lies between them."""
    i, j = nodes.i, nodes.j
    mean = _in_series(k[i], k[j])
    least = _least_around(i, j, np.minimum(k[i], k[j]), k)
    near = np.flatnonzero(np.maximum(least[i], least[j]) < BARRIER * np.minimum(k[i], k[j]))
    if len(near):
        i, j = i[near], j[near]
        between = cKDTree(nodes.points).query((nodes.points[i] + nodes.points[j]) / 2)[1]
        over = (nodes.parts[between] == nodes.parts[i]) & (between != i) & (between != j)
        mean[near[over]] = _in_series(mean[near], k[between])[over]
    return mean


def _least_around(i: Indices, j: Indices, values: Floats, own: Floats) -> Floats:
    """Per node, the least of its `own` value and those of its pairs."""
    least = own.copy()
    np.minimum.at(least, i, values)
    np.minimum.at(least, j, values)
    return least


def _in_series(a: Floats, b: Floats) -> Floats:
    return np.asarray(2 * a * (b / np.where(a + b > 0, a + b, 1)))


def _likeness(a: Floats, b: Floats) -> Floats:
    """1 for equal values, to second order, and 0 where just one is zero."""
    return np.asarray(1 - ((a - b) / np.where(a + b > 0, a + b, 1)) ** 2)
