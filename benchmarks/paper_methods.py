"""The methods that paper_figures.py compares, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import shapes
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh, splu

import core


class Method(Protocol):
    """A discretisation of one domain. With `held` the border is Dirichlet, else Neumann."""

    def poisson(self, source: np.ndarray, data: np.ndarray, held: bool) -> np.ndarray:
        """The solution for `data`, the border's values or fluxes."""

    def modes(self, count: int, held: bool) -> tuple[np.ndarray, np.ndarray]:
        """The lowest eigenvalues and their vectors."""


class Ours:
    """Point Integral. Only the paper's method is given the mesh's weights, as in the paper."""

    def __init__(self, domain: shapes.Domain, **options: Any) -> None:
        if options.get("method") == "paper":
            options.update(weights=domain.weights, boundary_weights=domain.border_weights)
        self.border = domain.border
        self.manifold = core.Manifold(domain.points, domain.border, domain.dim, **options)

    def poisson(self, source: np.ndarray, data: np.ndarray, held: bool) -> np.ndarray:
        condition = (core.Dirichlet if held else core.Neumann)(self.border, data)
        return core.solve_poisson(self.manifold, source, [condition]).values

    def modes(self, count: int, held: bool) -> tuple[np.ndarray, np.ndarray]:
        conditions = [core.Dirichlet(self.border)] if held else []
        spectrum = core.eigenpairs(self.manifold, count, conditions)
        return spectrum.values, spectrum.vectors


class Matrices:
    """Symmetric stiffness and mass matrices, with Dirichlet points eliminated."""

    def __init__(self, domain: shapes.Domain, stiffness: Any, mass: Any) -> None:
        self.domain, self.stiffness, self.mass = domain, stiffness.tocsr(), mass.tocsr()

    def poisson(self, source: np.ndarray, data: np.ndarray, held: bool) -> np.ndarray:
        border, u, load = self.domain.border, np.zeros(len(source)), self.mass @ source
        if held:
            u[border] = data
        else:
            load[border] += self.domain.border_weights * data
            volumes = self.mass @ np.ones(len(u))
            load -= volumes * load.sum() / volumes.sum()
        free = np.setdiff1d(np.arange(len(u)), border if held else [len(u) - 1])
        matrix, load = self.stiffness[free][:, free], (load - self.stiffness @ u)[free]
        if self.domain.dim == 2:
            u[free] = _factorised(matrix)(load)
        else:
            u[free], failed = cg(matrix, load, rtol=1e-9, M=sparse.diags(1 / matrix.diagonal()))
            if failed:
                raise RuntimeError("Conjugate gradients did not converge.")
        return u

    def modes(self, count: int, held: bool) -> tuple[np.ndarray, np.ndarray]:
        vectors = np.zeros((len(self.domain.points), count))
        free = np.setdiff1d(np.arange(len(vectors)), self.domain.border if held else [])
        stiffness, mass = self.stiffness[free][:, free], self.mass[free][:, free]
        inverse = LinearOperator(mass.shape, _factorised(stiffness + mass), dtype=float)
        start = np.random.default_rng(0).standard_normal(len(free))
        values, vectors[free] = eigsh(stiffness, count, mass, -1.0, v0=start, OPinv=inverse)
        order = np.argsort(values)
        return values[order], vectors[:, order]


def _factorised(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve


def finite_elements(domain: shapes.Domain, lumped: float = 0.0) -> Matrices:
    """Linear elements on the domain's mesh, with this share of the mass matrix lumped."""
    cells, corners = domain.simplices, domain.dim + 1
    places = domain.points[:, : domain.dim][cells]
    slopes = np.linalg.inv(places[:, 1:] - places[:, :1])
    slopes = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
    volumes = shapes.simplex_volumes(domain.points, cells)[:, None, None]
    where = np.repeat(cells, corners, axis=1).ravel(), np.tile(cells, corners).ravel()
    stiffness = volumes * (slopes.transpose(0, 2, 1) @ slopes)
    mass = volumes * (1 + np.eye(corners)) / (corners * (corners + 1))
    mass = (1 - lumped) * mass + lumped * volumes * np.eye(corners) / corners
    return Matrices(domain, *(sparse.csr_matrix((m.ravel(), where)) for m in (stiffness, mass)))


def peer(domain: shapes.Domain) -> Matrices:
    """robust_laplacian's point-cloud operator, whose accuracy needs the points centred."""
    import robust_laplacian

    centred = domain.points - domain.points.mean(axis=0)
    return Matrices(domain, *robust_laplacian.point_cloud_laplacian(centred))


METHODS: dict[str, Callable[..., Method]] = {
    "paper": partial(Ours, method="paper"),
    "calibrated": Ours,
    "draft": partial(Ours, bandwidth=0),
    "fem": finite_elements,
    "fem_blended": partial(finite_elements, lumped=0.5),
    "robust_laplacian": peer,
}
