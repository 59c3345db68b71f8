"""The experiments of the paper's section 7, and the figures that it publishes for them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import shapes
from paper_methods import METHODS, Method, Ours
from scipy.linalg import subspace_angles

import core

Figures = dict[str, float | list[float]]
CONDITIONS = {"Neumann": False, "Dirichlet": True}
#: sqrt(t) / delta that the paper finds best for Neumann, by dimension. All else uses 0.75.
NEUMANN_BANDWIDTH = {2: 0.5, 3: 0.375}
BANDWIDTHS = [0.25, 0.375, 0.5, 0.625, 0.75, 1.0]
BETAS = [1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8]


@dataclass(frozen=True)
class Experiment:
    """`measure(method, domain)` on `shape(size)` for each size; a quick run takes `quick` sizes.

    `published` maps a figure to the paper's PIM and FEM rows, which it measured at `theirs` points.
    """

    shape: Callable[[int], shapes.Domain]
    sizes: list[int]
    quick: int
    measure: Callable[[str, shapes.Domain], Figures]
    methods: tuple[str, ...] = tuple(METHODS)
    theirs: list[int] = field(default_factory=list)
    published: dict[str, list[list[float]]] = field(default_factory=dict)


def _error(method: Method, domain: shapes.Domain, held: bool, saddle: bool = False) -> float:
    points = domain.points
    exact, source, slope = shapes.saddle(points) if saddle else shapes.ripple(points, domain.dim)
    data = exact[domain.border] if held else (slope[domain.border] * domain.normals).sum(axis=1)
    u = method.poisson(source, data, held)
    return shapes.relative_error(u, exact, domain.weights, up_to_constant=not held)


def ripple(name: str, domain: shapes.Domain, best_bandwidth: bool = True) -> Figures:
    """The error in recovering cos(2 pi r)."""
    wide = METHODS[name](domain)
    held = _error(wide, domain, True)
    if name == "paper" and best_bandwidth:
        wide = METHODS[name](domain, bandwidth=NEUMANN_BANDWIDTH[domain.dim])
    return {"Neumann": _error(wide, domain, False), "Dirichlet": held}


def ripple_and_saddle(name: str, domain: shapes.Domain) -> Figures:
    """The errors in recovering cos(2 pi r) and x^2 - y^2."""
    method = METHODS[name](domain)
    return {
        f"{function}, {condition}": _error(method, domain, held, saddle)
        for function, saddle in [("cos 2πr", False), ("x² − y²", True)]
        for condition, held in CONDITIONS.items()
    }


def sixth_mode(name: str, domain: shapes.Domain) -> Figures:
    """The absolute error of the disk's sixth eigenvalue, and its function's angle."""
    method = METHODS[name](domain)
    figures: Figures = {}
    for condition, held in CONDITIONS.items():
        exact, functions = shapes.round_modes(domain.points, 2, 6, held)
        values, vectors = method.modes(6, held)
        figures[f"{condition} eigenvalue"] = abs(values[5] - exact[5])
        figures[f"{condition} angle"] = subspace_angles(vectors[:, 5:], functions[:, 5:])[0]
    return figures


def thirty_modes(name: str, domain: shapes.Domain) -> Figures:
    """Relative errors of the non-zero eigenvalues among the first 30, and eigenspace angles.

    Eigenspaces whose exact eigenvalues lie within 2% are merged, since their order may switch.
    """
    method = METHODS[name](domain)
    figures: Figures = {}
    for condition, held in CONDITIONS.items():
        exact, functions = shapes.round_modes(domain.points, domain.dim, 31, held)
        values, vectors = method.modes(30, held)
        # The last group holds the 31st mode, so it is incomplete.
        groups = np.split(np.arange(31), np.flatnonzero(exact[1:] > 1.02 * exact[:-1]) + 1)[:-1]
        angles = [subspace_angles(vectors[:, g], functions[:, g])[0] for g in groups for _ in g]
        first = 0 if held else 1
        figures[f"{condition} eigenvalues"] = list(np.abs(values[first:] / exact[first:30] - 1))
        figures[f"{condition} angles"] = angles[first:]
    return figures


@cache
def _tenth_by_elements(domain: shapes.Domain, held: bool) -> np.ndarray:
    return METHODS["fem"](domain).modes(10, held)[1][:, 9]


def tenth_mode(name: str, domain: shapes.Domain) -> Figures:
    """The relative difference of the tenth eigenfunction from that of finite elements."""
    method, weights = METHODS[name](domain), domain.weights
    figures: Figures = {}
    for condition, held in CONDITIONS.items():
        pair = method.modes(10, held)[1][:, 9], _tenth_by_elements(domain, held)
        u, reference = (v / np.sqrt(weights @ v**2) for v in pair)
        sign = np.sign(weights @ (u * reference))
        figures[condition] = shapes.relative_error(sign * u, reference, weights)
    return figures


def bandwidth_sweep(name: str, domain: shapes.Domain) -> Figures:
    """The error in recovering cos(2 pi r) at each of BANDWIDTHS."""
    methods = (METHODS[name](domain, bandwidth=bandwidth) for bandwidth in BANDWIDTHS)
    errors = [[_error(method, domain, held) for held in CONDITIONS.values()] for method in methods]
    return {condition: list(column) for condition, column in zip(CONDITIONS, zip(*errors))}


def beta_sweep(name: str, domain: shapes.Domain) -> Figures:
    """The Dirichlet error by penalty and by ALM at each of BETAS, and ALM's boundary errors."""
    exact, source, _ = shapes.ripple(domain.points)
    manifold, held = Ours(domain, method=name).manifold, [core.Dirichlet(domain.border, 1.0)]
    penalty = [core.solve_poisson(manifold, source, held, beta=beta) for beta in BETAS]
    alm = [core.solve_poisson(manifold, source, held, beta=beta, alm=True) for beta in BETAS]
    return {
        "Penalty": [shapes.relative_error(s.values, exact, domain.weights) for s in penalty],
        "ALM": [shapes.relative_error(s.values, exact, domain.weights) for s in alm],
        **{f"history {beta:g}": list(s.history) for beta, s in zip(BETAS, alm)},
    }


DISKS, BALLS, LAKES = (
    [684, 2610, 10191, 40296],
    [546, 3481, 25606, 195725],
    [942, 3745, 16034, 64131],
)
IN_VOLUMES = ("paper", "calibrated", "draft", "fem", "fem_blended")
EXPERIMENTS = {
    "disk": Experiment(
        shapes.disk,
        [0, 1, 2, 3],
        2,
        ripple,
        theirs=DISKS,
        published={
            "Neumann": [[0.1947, 0.1043, 0.0513, 0.0249], [0.0212, 0.0056, 0.0014, 0.00036]],
            "Dirichlet": [[0.15, 0.0428, 0.014, 0.0052], [0.031, 0.0079, 0.002, 0.0005]],
        },
    ),
    "random-disk": Experiment(
        shapes.random_disk,
        [10_000],
        1,
        ripple_and_saddle,
        theirs=[10_000],
        published={
            "cos 2πr, Neumann": [[0.06], [0.0026]],
            "cos 2πr, Dirichlet": [[0.0673], [2.0218]],
            "x² − y², Neumann": [[0.061], [1.2003]],
            "x² − y², Dirichlet": [[0.0081], [5.0321]],
        },
    ),
    "ball": Experiment(
        shapes.ball,
        BALLS,
        2,
        ripple,
        IN_VOLUMES,
        theirs=BALLS,
        published={
            "Neumann": [[0.3864, 0.1978, 0.0845, 0.0293], [0.2245, 0.0572, 0.0143, 0.0036]],
            "Dirichlet": [[0.7572, 0.2881, 0.0952, 0.0256], [0.3896, 0.0878, 0.0201, 0.0049]],
        },
    ),
    "two-holes": Experiment(
        shapes.two_holes,
        LAKES,
        2,
        partial(ripple, best_bandwidth=False),
        theirs=LAKES,
        published={
            "Neumann": [[4.4595, 1.836, 0.5842, 0.3029]],
            "Dirichlet": [[0.303, 0.0907, 0.0247, 0.0081]],
        },
    ),
    "sixth-mode": Experiment(
        shapes.disk,
        [0, 1, 2, 3],
        2,
        sixth_mode,
        theirs=DISKS,
        published={
            "Neumann eigenvalue": [
                [0.8244, 0.257, 0.0555, 0.0212],
                [0.1164, 0.0371, 0.0168, 0.0116],
            ],
            "Neumann angle": [[0.0332, 0.0193, 0.01, 0.0052], [0.0026, 0.0009, 0.0008, 0.0008]],
            "Dirichlet eigenvalue": [
                [0.3228, 0.1778, 0.1115, 0.0762],
                [0.0126, 0.0062, 0.0045, 0.0041],
            ],
            "Dirichlet angle": [[0.0313, 0.0172, 0.0079, 0.0034], [0.0051, 0.0017, 0.0014, 0.0014]],
        },
    ),
    "disk-modes": Experiment(shapes.disk, [1, 2], 1, thirty_modes),
    "ball-modes": Experiment(shapes.ball, BALLS[:2], 1, thirty_modes, IN_VOLUMES),
    "two-holes-mode": Experiment(
        shapes.two_holes,
        LAKES,
        1,
        tenth_mode,
        ("paper", "calibrated", "draft", "robust_laplacian"),
        theirs=LAKES,
        published={
            "Neumann": [[0.0336, 0.0124, 0.0046, 0.0022]],
            "Dirichlet": [[0.0893, 0.0329, 0.0088, 0.0033]],
        },
    ),
    "disk-bandwidth": Experiment(
        shapes.disk, [0, 1, 2], 1, bandwidth_sweep, ("paper", "calibrated")
    ),
    "ball-bandwidth": Experiment(
        shapes.ball, BALLS[:2], 1, bandwidth_sweep, ("paper", "calibrated")
    ),
    "beta": Experiment(shapes.disk, [1], 1, beta_sweep, ("paper",)),
}
