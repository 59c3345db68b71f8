"""Poisson equations and Laplace-Beltrami eigenproblems on points alone.

The names in ``__all__`` are the public API; the submodules are not. Each loads on first use, so
importing this package does not import SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .borders import detect_boundary as detect_boundary
    from .borders import split_loops as split_loops
    from .conditions import Dirichlet as Dirichlet
    from .conditions import Neumann as Neumann
    from .conditions import Robin as Robin
    from .diagnosis import Finding as Finding
    from .diagnosis import check_points as check_points
    from .diffusion import gradient as gradient
    from .diffusion import harmonic_weights as harmonic_weights
    from .diffusion import interpolate as interpolate
    from .diffusion import smooth as smooth
    from .errors import InputError as InputError
    from .errors import LimitError as LimitError
    from .errors import PIMError as PIMError
    from .errors import SolverError as SolverError
    from .geodesics import geodesic_distance as geodesic_distance
    from .manifold import Manifold as Manifold
    from .modes import eigenpairs as eigenpairs
    from .point_lists import read_points as read_points
    from .poisson import solve_poisson as solve_poisson
    from .results import Solution as Solution
    from .results import Spectrum as Spectrum
    from .spectral import heat_kernel_signature as heat_kernel_signature
    from .spectral import low_pass as low_pass
    from .spectral import segment as segment
    from .spectral import shape_distance as shape_distance
    from .spectral import shape_dna as shape_dna
    from .spectral import wave_kernel_signature as wave_kernel_signature

_NAMES = {
    "borders": ["detect_boundary", "split_loops"],
    "conditions": ["Dirichlet", "Neumann", "Robin"],
    "diagnosis": ["Finding", "check_points"],
    "diffusion": ["gradient", "harmonic_weights", "interpolate", "smooth"],
    "errors": ["InputError", "LimitError", "PIMError", "SolverError"],
    "geodesics": ["geodesic_distance"],
    "manifold": ["Manifold"],
    "modes": ["eigenpairs"],
    "point_lists": ["read_points"],
    "poisson": ["solve_poisson"],
    "results": ["Solution", "Spectrum"],
    "spectral": [
        "heat_kernel_signature",
        "low_pass",
        "segment",
        "shape_distance",
        "shape_dna",
        "wave_kernel_signature",
    ],
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
