"""NumPy's .npy: a plain or a structured array."""

import tokenize
import warnings
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..cloud import PointList, assemble, take_points
from .unnamed_columns import name_columns

# An array of three rows and more columns than this holds a point per column.
_MOST_COLUMNS = 16
# Windows answers a file that is too short to map with OSError.
_DAMAGE = (
    OSError,
    ValueError,
    TypeError,
    SyntaxError,
    OverflowError,
    EOFError,
    tokenize.TokenError,
)


def read(file: Path) -> PointList:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Mapping checks the declared shape against the file's size before allocating.
            array = np.array(np.load(file, mmap_mode="r", allow_pickle=False))
    except _DAMAGE:
        raise InputError(
            "The file is damaged, or holds Python objects. Save an (n, 3) array of numbers."
        ) from None
    if array.dtype.names:
        fields = {name: array.ravel()[name] for name in array.dtype.names}
        columns = {name: values for name, values in fields.items() if values.dtype.kind in "iufb"}
        lost = ", ".join(name for name in fields if name not in columns)
        notes = [f"Left out what is not numbers: {lost}."] if lost else []
        return assemble(take_points(columns), columns, notes)
    if array.ndim > 2 and array.shape[-1] == 3:
        array = array.reshape(-1, 3)
    elif array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > _MOST_COLUMNS:
        array = array.T
    if array.dtype.kind not in "iuf" or array.ndim != 2 or array.shape[1] < 2 or not len(array):
        raise InputError(
            f"The array has shape {array.shape} and type {array.dtype}, so there are no points. "
            "Save an (n, 3) array of real numbers."
        )
    return assemble(array[:, :3], *name_columns(dict(enumerate(array.T[3:], 3))))
