"""Gaussian splats as their viewers read them: a PLY of float32 columns in the usual order."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...support.arrays import Floats

_GROUPS = (("f_dc", 3), ("f_rest", 72), ("opacity", 0), ("scale", 3), ("rot", 4))
_ORDER = [
    name for stem, count in _GROUPS for name in [f"{stem}_{k}" for k in range(count)] or [stem]
]


def own_columns(names: Collection[str]) -> list[str]:
    """Those of `names` that belong in the file."""
    return [name for name in _ORDER if name in names]


def write(path: Path, points: Floats, normals: Floats, columns: Mapping[str, Floats]) -> None:
    named = dict(zip(("x", "y", "z", "nx", "ny", "nz"), (*points.T, *normals.T)))
    named.update({name: columns[name] for name in own_columns(columns)})
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [*(f"property float {name}" for name in named), "end_header", ""]
    rows = np.empty((len(points), len(named)), "<f4")
    for index, values in enumerate(named.values()):
        rows[:, index] = values
    with path.open("wb") as stream:
        stream.write("\n".join(header).encode())
        stream.write(rows.data)
