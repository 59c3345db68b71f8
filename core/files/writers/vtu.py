"""VTK's XML unstructured grid, for ParaView."""

import base64
import re
import struct
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from ..cloud import distinct
from ..table import FORMAT, FORMAT_NAME, Table

_KINDS = {"f": "Float", "i": "Int", "u": "UInt"}
#: VTK's cell types by the number of corners: vertex, triangle, quad, and for any other, polygon.
_CELLS, _POLYGON = {1: 1, 3: 5, 4: 9}, 7
_COLORS = "RGB"


def write(path: Path, table: Table) -> None:
    named: list[tuple[str, NDArray[Any]]] = []
    for item in table.fields:
        parts = zip(item.columns, np.atleast_2d(item.values.T))
        named += [(item.name, item.values)] if item.is_vector else parts
    names = distinct(_legal(name) for name, _ in named)
    arrays = dict(zip(names, (values for _, values in named)))
    shown = [name for name, (given, _) in zip(names, named) if given == table.shown]
    active = f" Scalars={quoteattr(shown[0])}" if shown else ""
    if table.normals is not None:
        arrays[name := distinct(["Normals"], arrays)[0]] = table.normals.astype(np.float32)
        active += f" Normals={quoteattr(name)}"
    if table.colors is not None:
        arrays[distinct([_COLORS], arrays)[0]] = table.color_bytes()
    # ParaView draws only cells, so each point that is in no face becomes one.
    alone = np.flatnonzero(np.bincount(table.corners, minlength=len(table.points)) == 0)
    sizes = np.append(table.face_sizes, np.ones(len(alone), np.int64))
    types = np.select([sizes == size for size in _CELLS], [*_CELLS.values()], _POLYGON)
    cells: dict[str, NDArray[Any]] = {
        "connectivity": np.append(table.corners, alone).astype(np.int64),
        "offsets": np.cumsum(sizes, dtype=np.int64),
        "types": types.astype(np.uint8),
    }
    whole: dict[str, NDArray[Any]] = {FORMAT_NAME: np.array([FORMAT], np.int32)}
    whole.update((name, np.array([size])) for name, size in table.units.marks().items())
    for name, details in table.details.items():
        if details.get("numbers"):
            whole[distinct([f"{_legal(name)}_numbers"], whole)[0]] = np.array(
                details["numbers"], float
            )
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" '
            'version="1.0" byte_order="LittleEndian" header_type="UInt64">\n<UnstructuredGrid>\n'
        )
        _section(stream, "FieldData", whole)
        stream.write(f'<Piece NumberOfPoints="{len(table.points)}" NumberOfCells="{len(sizes)}">\n')
        _section(stream, "PointData", arrays, active)
        _section(stream, "Points", {"Points": table.points})
        _section(stream, "Cells", cells)
        stream.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _legal(name: str) -> str:
    """XML has no way to write most control characters, not even escaped."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "_", name)


def _section(stream: IO[str], tag: str, arrays: dict[str, NDArray[Any]], more: str = "") -> None:
    stream.write(f"<{tag}{more}>\n")
    for name, values in arrays.items():
        dtype = np.dtype(np.uint8) if values.dtype == bool else values.dtype.newbyteorder("<")
        content = values.astype(dtype).tobytes()
        width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim == 2 else ""
        stream.write(
            f'<DataArray type="{_KINDS[dtype.kind]}{8 * dtype.itemsize}" Name={quoteattr(name)}'
            f'{width} NumberOfTuples="{len(values)}" format="binary">\n'
        )
        stream.write(base64.b64encode(struct.pack("<Q", len(content)) + content).decode())
        stream.write("\n</DataArray>\n")
    stream.write(f"</{tag}>\n")
