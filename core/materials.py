"""A caller's conductivity and absorption: checked, and turned into a method that has them."""

import numpy as np
from numpy.typing import ArrayLike

from .calibrated.medium import Medium
from .calibrated.method import Calibrated
from .errors import InputError
from .geometry.refinement import Refinement
from .manifold import Manifold, as_refined
from .nodes import Method
from .support.arrays import Floats, as_field

# Coefficients beyond this, or a conductivity all below its inverse, overflow when squared.
LARGEST = 1e100


def method_with(manifold: Manifold, conductivity: ArrayLike, absorption: ArrayLike = 0.0) -> Method:
    """The method for -div(conductivity grad u) + absorption u on the nodes of `manifold`."""
    m, vertices = as_refined(manifold)
    given = _coefficient(conductivity, vertices.count, "conductivity")
    k = with_barriers(vertices.lift(given), vertices)
    a = np.maximum(vertices.lift(_coefficient(absorption, vertices.count, "absorption")), 0)
    if (k == 1).all() and not a.any():
        return m.nodes.method
    if m.method == "paper":
        raise InputError(
            "The paper's method has no conductivity and no absorption. "
            "Use the calibrated method, or leave them at 1 and 0."
        )
    # Points that share a node conduct in series, so that a barrier stays closed along a seam.
    on_shape = np.where(m.nodes.stray, 0, 1 / np.maximum(k, 1 / LARGEST**2))
    k = 1 / np.maximum(m.nodes.from_points(on_shape), 1 / LARGEST)
    if k.max() < 1 / LARGEST:
        raise InputError(
            "The conductivity is 0 everywhere, so nothing can spread. "
            "Make it 1 on the shape, and 0 only on barriers."
        )
    return Calibrated(Medium.of(m.nodes.geometry, k, m.nodes.from_points(a)))


def with_barriers(conductivity: Floats, vertices: Refinement) -> Floats:
    """A conductivity that was interpolated to the samples, with 0 beside the vertices that have 0.

    Interpolation would open a painted barrier between its vertices, and it leaves rounding errors.
    """
    if not vertices.added:
        return conductivity
    zero = conductivity[: vertices.count] == 0
    blocked = vertices.lift(1.0 * zero) >= 0.5
    blocked |= (conductivity < 0) & (conductivity > -1e-12 * conductivity.max())
    return np.where(blocked, 0.0, conductivity)


def _coefficient(values: ArrayLike, count: int, name: str) -> Floats:
    field = as_field(values, count, f"The {name}")
    if (negative := field < 0).any():
        where = "" if negative.all() else " at some points"
        raise InputError(
            f"The {name} is negative{where}, down to {field.min():.4g}. Give values of 0 or more."
        )
    if field.max() > LARGEST:
        raise InputError(f"The {name} reaches {field.max():.4g}, which overflows. Scale it down.")
    return field
