"""Array types, the lengths of rows, and the checks that turn a caller's arguments into arrays."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
#: A scipy.sparse matrix. SciPy ships no type for it.
Sparse = Any


def inner(a: Floats, b: Floats) -> Floats:
    """The inner product over the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def norms(vectors: Floats) -> Floats:
    """The length of each row."""
    return np.asarray(np.sqrt(inner(vectors, vectors)))


def in_space(rows: Floats) -> Floats:
    """Rows of up to three coordinates, with three."""
    return np.pad(rows, [(0, 0), (0, 3 - rows.shape[1])])


def unit(vectors: Floats, least: float = 0.0) -> Floats:
    """Rows of length one; zero for a row that is no longer than `least`."""
    lengths = norms(vectors)[..., None]
    return np.asarray(vectors / np.where(lengths > least, lengths, np.inf))


def as_floats(values: ArrayLike, name: str) -> Floats:
    """`values` as a finite float64 array."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, in rows of equal length.") from None
    bad = ~np.isfinite(array)
    if bad.any():
        where = f" (first at index {np.argwhere(bad)[0][0]})" if array.ndim else ""
        raise InputError(f"{name} must be finite: remove or replace NaN and infinity{where}.")
    return array


def as_field(values: ArrayLike, count: int, name: str) -> Floats:
    """A number, or `count` numbers, as a finite array of shape (count,)."""
    array = as_floats(values, name)
    if array.ndim == 0:
        return np.full(count, float(array))
    if array.shape != (count,):
        raise InputError(f"{name} has shape {array.shape}: give one number, or {count} numbers.")
    return array


def as_points(points: ArrayLike) -> Floats:
    """`points` as a finite float64 array of shape (n, d) with n > 0."""
    array = as_floats(points, "The points' coordinates")
    if array.size == 0:
        raise InputError("There are no points. Give points that sample the shape.")
    if array.ndim != 2:
        raise InputError(f"The points have shape {array.shape}: give one row per point, (n, d).")
    return array


def as_indices(indices: ArrayLike, count: int, name: str) -> Indices:
    """Point numbers below `count`, or a mask of that length, as a flat index array."""
    try:
        array = np.atleast_1d(np.asarray(indices))
    except ValueError:
        raise InputError(f"{name} must be one flat list of point numbers.") from None
    if array.size == 0:
        return np.zeros(0, np.intp)
    if array.dtype == bool and array.shape == (count,):
        return np.flatnonzero(array)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise InputError(
            f"{name} must be one flat list of whole point numbers, or {count} booleans."
        )
    outside = array[(array < 0) | (array >= count)]
    if len(outside):
        raise InputError(f"{name} names point {outside[0]}: use numbers from 0 to {count - 1}.")
    return array.astype(np.intp)


def as_count(value: Any, name: str, least: int = 1) -> int:
    """A whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}: give a whole number of at least {least}.")
    return int(value)


def as_positive(value: Any, name: str, or_zero: bool = False) -> float:
    """A finite number above zero, or with `or_zero` not below it."""
    array = as_floats(value, name)
    if array.ndim or array < 0 or (array == 0 and not or_zero):
        bound = "of at least 0" if or_zero else "above 0"
        raise InputError(f"{name} is {value!r}: give one number {bound}.")
    return float(array)
