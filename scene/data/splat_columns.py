"""An object's Gaussian splats, as the columns of their PLY files.

Import Points keeps those as attributes. From Blender 5.3, its own importer gives a point cloud
vectors in their place, with sizes and opacity that are no longer logarithms.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats
from . import attributes, kinds

_FIELDS = {"FLOAT": "value", "QUATERNION": "value"}


def holding(obj: Object) -> dict[str, list[str]]:
    """The attributes that may hold columns, each with the names of those."""
    if not kinds.draws_splats(obj):
        return {name: [name] for name in kinds.point_floats(obj)}
    count = sum(name.startswith("radiance:sh_") for name in obj.data.attributes.keys())  # noqa: SIM118
    found = {
        f"radiance:sh_{k}": [f"f_rest_{k + c * count}" for c in range(3)] for k in range(count)
    }
    found["radiance:base"] = ["f_dc_0", "f_dc_1", "f_dc_2", "opacity"]
    found["scale"], found["rotation"] = (
        [f"{a}_{k}" for k in range(b)] for a, b in (("scale", 3), ("rot", 4))
    )
    return {name: columns for name, columns in found.items() if name in obj.data.attributes}


def names(obj: Object) -> list[str]:
    return [column for columns in holding(obj).values() for column in columns]


def read(obj: Object, wanted: Collection[str]) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for name, columns in holding(obj).items():
        if columns[0] in wanted:
            rows = np.empty((attributes.point_count(obj.data), len(columns)), np.float32)
            _items(obj, name).foreach_get(_field(obj, name), rows.ravel())
            if name == "scale":
                rows = np.log(np.maximum(rows, 1e-30))
            elif name == "radiance:base":
                share = rows[:, 3].clip(1e-7, 1 - 1e-7)
                rows[:, 3] = np.log(share / (1 - share))
            found.update(zip(columns, rows.T))
    return found


def write(obj: Object, values: dict[str, Floats]) -> None:
    """Replace those that turn: the rotations, the sizes and the view-dependent colors."""
    for name, columns in holding(obj).items():
        if columns[0] in values:
            rows = np.column_stack([values[column] for column in columns]).astype(np.float32)
            rows = np.exp(rows) if name == "scale" else rows
            _items(obj, name).foreach_set(_field(obj, name), rows.ravel())


def _items(obj: Object, name: str) -> Any:
    return obj.data.attributes[name].data


def _field(obj: Object, name: str) -> str:
    return _FIELDS.get(obj.data.attributes[name].data_type, "vector")
