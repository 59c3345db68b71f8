"""Poisson equations and Laplace-Beltrami eigenproblems on points alone.

The names below are the public API; the submodules are not. Each loads on first use, so importing
this package does not import SciPy. The folders follow the data:

    prepare (mesh, scan, geometry) -> cells -> calibrated or paper -> solvers -> analysis

May import the standard library, NumPy and SciPy.
"""

from typing import TYPE_CHECKING

from .support import lazy

if TYPE_CHECKING:
    from .analysis.borders import detect_boundary as detect_boundary
    from .analysis.borders import split_loops as split_loops
    from .analysis.checking import check_points as check_points
    from .analysis.cleaning import Cleaned as Cleaned
    from .analysis.cleaning import clean_up as clean_up
    from .analysis.diffusion import gradient as gradient
    from .analysis.diffusion import harmonic_weights as harmonic_weights
    from .analysis.diffusion import interpolate as interpolate
    from .analysis.diffusion import smooth as smooth
    from .analysis.distance import geodesic_distance as geodesic_distance
    from .analysis.estimate import estimate_error as estimate_error
    from .analysis.geodesics.paths import geodesic_path as geodesic_path
    from .analysis.geodesics.signed import signed_distance as signed_distance
    from .analysis.matching.match import Match as Match
    from .analysis.matching.match import find_match as find_match
    from .analysis.matching.match import match_shapes as match_shapes
    from .analysis.shaping.deformation import deform as deform
    from .analysis.shaping.fairing import fair as fair
    from .analysis.shaping.flattening import flatten as flatten
    from .analysis.skinning.transfer import transfer_weights as transfer_weights
    from .analysis.skinning.weights import skin_weights as skin_weights
    from .analysis.spectra import heat_kernel_signature as heat_kernel_signature
    from .analysis.spectra import low_pass as low_pass
    from .analysis.spectra import segment as segment
    from .analysis.spectra import shape_distance as shape_distance
    from .analysis.spectra import shape_dna as shape_dna
    from .analysis.spectra import wave_kernel_signature as wave_kernel_signature
    from .analysis.tangents.bending import Curvature as Curvature
    from .analysis.tangents.bending import curvature as curvature
    from .analysis.tangents.directions import log_map as log_map
    from .analysis.tangents.directions import transport as transport
    from .conditions import Dirichlet as Dirichlet
    from .conditions import Neumann as Neumann
    from .conditions import Robin as Robin
    from .errors import InputError as InputError
    from .errors import LimitError as LimitError
    from .errors import PIMError as PIMError
    from .errors import SolverError as SolverError
    from .files.reading import read_cloud as read_cloud
    from .files.reading import read_points as read_points
    from .manifold import Manifold as Manifold
    from .modes import eigenpairs as eigenpairs
    from .poisson import solve_poisson as solve_poisson
    from .results import Finding as Finding
    from .results import Solution as Solution
    from .results import Spectrum as Spectrum

_NAMES = lazy.declared(__file__)
__all__ = sorted(_NAMES)
__getattr__ = lazy.loader(__name__, _NAMES)


def __dir__() -> list[str]:
    return list(__all__)
