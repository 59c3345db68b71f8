"""What an export holds, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats, Indices
from .units import Units

#: Stored in every export. It rises only when a reader of the last one would go wrong.
FORMAT = 1
#: Readers of PLY count a face's sides in one byte.
MOST_SIDES = 255
FORMAT_NAME = "pim_format"


@dataclass(frozen=True, eq=False)
class Field:
    """Values with a row per point, and the name of each of their columns."""

    name: str
    values: NDArray[Any]
    columns: list[str]
    #: Whether the columns are the parts of a vector or color, and not values of their own.
    is_vector: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    """Points and what is known at them.

    corners, face_sizes: every face's vertices in one list, and how many each face has, which is
    at most `MOST_SIDES`.
    colors: (n, 3) sRGB from 0 to 1. details: plain values, kept as JSON.
    normals: (n, 3), in the points' space. shown: the name of the column that is on show.
    units: what the points measure.
    """

    points: Floats
    fields: list[Field]
    corners: Indices
    face_sizes: Indices
    colors: Floats | None
    details: dict[str, Any]
    normals: Floats | None = None
    shown: str = ""
    units: Units = Units()

    def marks(self) -> dict[str, float]:
        """The numbers that tell how to read the file."""
        return {FORMAT_NAME: FORMAT, **self.units.marks()}

    def columns(self) -> Iterator[tuple[str, NDArray[Any]]]:
        for item in self.fields:
            yield from zip(item.columns, np.atleast_2d(item.values.T))

    def color_bytes(self) -> NDArray[np.uint8]:
        assert self.colors is not None
        return np.rint(np.clip(np.nan_to_num(self.colors), 0, 1) * 255).astype(np.uint8)
