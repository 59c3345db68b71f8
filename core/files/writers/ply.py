"""Binary PLY, with the names under which other programs look for normals and values."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from ..cloud import Columns, distinct
from ..readers.ply import COPY
from ..table import Table

_TYPES = {"f8": "double", "f4": "float", "i4": "int", "u1": "uchar"}
#: Readers give these names meanings of their own.
_RESERVED = [*"xyzst", "nx", "ny", "nz", "red", "green", "blue", "alpha"]
#: CloudCompare loads what has this prefix without being asked. MeshLab loads only "quality".
_SCALAR, _QUALITY = "scalar_", "quality"


def write(path: Path, table: Table) -> None:
    columns, copies = _columns(table)
    sizes = table.face_sizes
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(f"comment {name} {value}" for name, value in table.marks().items()),
        *(f"comment {COPY} {name}" for name in copies),
        f"element vertex {len(table.points)}",
        *(f"property {_TYPES[c.dtype.str[1:]]} {name}" for name, c in columns.items()),
    ]
    if len(sizes):
        header.append(f"element face {len(sizes)}")
        header.append("property list uchar int vertex_indices")
    rows = np.empty(len(table.points), [(name, c.dtype) for name, c in columns.items()])
    for name, column in columns.items():
        rows[name] = column
    starts = 4 * (np.cumsum(sizes, dtype=np.int64) - sizes)
    faces = np.insert(table.corners.astype("<i4").view("u1"), starts, sizes.astype("u1"))
    with path.open("wb") as stream:
        stream.write("\n".join([*header, "end_header", ""]).encode())
        stream.write(rows.view(np.uint8).data)
        stream.write(faces.data)


def _word(name: str) -> str:
    """PLY's names are single ASCII words."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^\w.-]", "_", "".join(letters), flags=re.ASCII)


def _columns(table: Table) -> tuple[Columns, list[str]]:
    """Every property, and the names of those that only repeat another."""
    columns: Columns = dict(zip("xyz", table.points.T.astype("<f8")))
    if table.colors is not None:
        columns.update(zip(("red", "green", "blue"), table.color_bytes().T))
    named = list(table.columns())
    words = distinct((_word(name) for name, _ in named), _RESERVED)
    for word, (_, values) in zip(words, named):
        columns[word] = values.astype({"f": "<f4", "b": "u1"}.get(values.dtype.kind, "<i4"))
    repeats = []
    if table.normals is not None:
        columns.update(zip(("nx", "ny", "nz"), table.normals.T.astype("<f4")))
        repeats = [word for word in ("normal_x", "normal_y", "normal_z") if word in columns]
    scalars = {name for item in table.fields if not item.is_vector for name in item.columns}
    copies: Columns = {}
    for word, (name, values) in zip(words, named):
        if name == table.shown:
            copies[_QUALITY] = values
        if name in scalars and not word.startswith(_SCALAR):
            copies[_SCALAR + word] = values
    copies = {word: values.astype("<f4") for word, values in copies.items() if word not in columns}
    return columns | copies, [*repeats, *copies]
