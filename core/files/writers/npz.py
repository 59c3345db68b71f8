"""NumPy's .npz."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud import distinct
from ..table import Table


def write(path: Path, table: Table) -> None:
    arrays: dict[str, Any] = {
        **table.marks(),
        "points": table.points,
        "corners": table.corners,
        "face_sizes": table.face_sizes,
        "details": json.dumps(table.details),
    }
    names = distinct((item.name for item in table.fields), arrays)
    write_arrays(path, arrays | {name: item.values for name, item in zip(names, table.fields)})


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """An .npz. np.savez would take a field called "file" for one of its own arguments."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, value in arrays.items():
            parts = {name: value}
            if hasattr(value, "tocsr"):
                keys, matrix = ("data", "indices", "indptr", "shape"), value.tocsr()
                parts = {f"{name}_{key}": getattr(matrix, key) for key in keys}
            for key, array in parts.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as stream:
                    np.lib.format.write_array(stream, np.asarray(array), allow_pickle=False)
