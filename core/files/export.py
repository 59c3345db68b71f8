"""Writing results and matrices to files that other programs read. See docs/exports.md."""

import csv
import io
import json
import os
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..support.arrays import Floats, Indices

if TYPE_CHECKING:
    from ..manifold import Manifold
    from ..results import Spectrum

#: Stored in every export. It rises only when a reader of the last one would go wrong.
FORMAT = 1
#: Readers of PLY count a face's sides in one byte.
MOST_SIDES = 255
_FORMAT_NAME = "pim_format"
_INNER_PRODUCTS = {
    "calibrated": "<u, v> = u' * mass * v. The modes are orthonormal in it.",
    "paper": "<u, v> = sum(weights .* u .* v). Each mode has norm 1 in it; modes of different "
    "eigenvalues are orthogonal only as nearly as the method is accurate.",
}
# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"(?i)\s*([-=+@#$(.,\d]|(true|false)\s*$|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d+$)"
)
_PLY_TYPES = {"f8": "double", "f4": "float", "i4": "int", "u1": "uchar"}


@dataclass(frozen=True, eq=False)
class Field:
    """Values with a row per point, and the name of each of their columns."""

    name: str
    values: NDArray[Any]
    columns: list[str]


@dataclass(frozen=True, eq=False)
class Table:
    """Points and what is known at them.

    corners, face_sizes: every face's vertices in one list, and how many each face has, which is
    at most `MOST_SIDES`.
    colors: (n, 3) sRGB from 0 to 1. details: plain values, kept as JSON.
    """

    points: Floats
    fields: list[Field]
    corners: Indices
    face_sizes: Indices
    colors: Floats | None
    details: dict[str, Any]

    def columns(self) -> Iterator[tuple[str, NDArray[Any]]]:
        for item in self.fields:
            yield from zip(item.columns, np.atleast_2d(item.values.T))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file beside `path`, which takes its place only if the block ends well."""
    try:
        handle, name = tempfile.mkstemp(path.suffix, ".pim-", path.parent)
        os.close(handle)
        scratch = Path(name)
        scratch.unlink()  # so that the writer makes it, with the user's usual permissions
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Choose a folder that exists, may be written to, and has room."
        ) from None


def check_suffix(path: Path, allowed: Iterable[str]) -> str:
    """The ending of `path`, which must be one of `allowed`."""
    if path.suffix.lower() not in allowed:
        raise InputError(f'"{path.name}" names no format. End it with {", ".join(allowed)}.')
    return path.suffix.lower()


def write_table(path: Path, table: Table) -> None:
    """Write `table` in the format that the ending of `path` names."""
    write = TABLE_WRITERS[check_suffix(path, TABLE_WRITERS)]
    with replacing(path) as scratch:
        write(scratch, table)


def write_matrices(path: Path, arrays: dict[str, Any]) -> None:
    """Write what `matrices` gave, in the format that the ending of `path` names."""
    write = MATRIX_WRITERS[check_suffix(path, MATRIX_WRITERS)]
    with replacing(path) as scratch:
        write(scratch, {_FORMAT_NAME: FORMAT, **arrays})


def matrices(manifold: "Manifold", spectrum: "Spectrum | None") -> dict[str, Any]:
    """The operator, any modes, and the words that say how to read them."""
    names = ["points", "dim", "method", "stiffness", "mass", "weights", "representative"]
    names += ["boundary", "boundary_weights", "boundary_mass"]
    arrays = {name: getattr(manifold, name) for name in names}
    arrays["inner_product"] = _INNER_PRODUCTS[manifold.method]
    if manifold.t is not None:
        arrays["t"] = manifold.t
    if spectrum is not None:
        arrays.update(eigenvalues=spectrum.values, modes=spectrum.vectors)
    return arrays


def _distinct(names: Iterable[str], reserved: Iterable[str]) -> list[str]:
    """`names`, each with underscores added until it is unlike the others and the `reserved`."""
    taken, result = set(reserved), []
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        result.append(name)
    return result


def _write_arrays(path: Path, arrays: dict[str, Any]) -> None:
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


def _write_mat(path: Path, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat
    from scipy.io.matlab import MatWriteError

    try:
        savemat(path, arrays, appendmat=False, oned_as="column")
    except (MatWriteError, OverflowError):
        raise InputError("A matrix is too large for a .mat file. Export to .npz.") from None


def _write_npz(path: Path, table: Table) -> None:
    arrays = {
        _FORMAT_NAME: FORMAT,
        "points": table.points,
        "corners": table.corners,
        "face_sizes": table.face_sizes,
        "details": json.dumps(table.details),
    }
    names = _distinct((item.name for item in table.fields), arrays)
    _write_arrays(path, arrays | {name: item.values for name, item in zip(names, table.fields)})


def _write_csv(path: Path, table: Table) -> None:
    named = list(table.columns())
    texts = ("'" + name if _NOT_TEXT.match(name) else name for name, _ in named)
    header = io.StringIO()
    csv.writer(header, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(
        ["x", "y", "z", *_distinct(texts, [*"xyzXYZ", _FORMAT_NAME]), _FORMAT_NAME]
    )
    columns = [*table.points.T, *(values for _, values in named)]
    # Enough digits to give back every bit.
    row = ",".join("%r" if c.dtype == np.float64 else "%.10g" for c in columns) + f",{FORMAT}\n"
    # Without the mark, spreadsheets read other letters in the system's code page.
    encoding = "utf-8" if header.getvalue().isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as stream:
        stream.write(header.getvalue())
        for start in range(0, len(table.points), 10_000):
            block = np.column_stack([column[start : start + 10_000] for column in columns])
            stream.write(row * len(block) % tuple(block.ravel().tolist()))


def _ply_name(name: str) -> str:
    """PLY's names are single ASCII words."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^\w.-]", "_", "".join(letters), flags=re.ASCII)


def _write_ply(path: Path, table: Table) -> None:
    columns: dict[str, NDArray[Any]] = dict(zip("xyz", table.points.T.astype("<f8")))
    if table.colors is not None:
        levels = np.rint(np.clip(table.colors, 0, 1) * 255).astype("u1")
        columns.update(zip(("red", "green", "blue"), levels.T))
    named = list(table.columns())
    # Readers give these names meanings of their own.
    reserved = [*"xyzst", "nx", "ny", "nz", "red", "green", "blue", "alpha"]
    for name, (_, values) in zip(_distinct((_ply_name(n) for n, _ in named), reserved), named):
        columns[name] = values.astype({"f": "<f4", "b": "u1"}.get(values.dtype.kind, "<i4"))
    sizes = table.face_sizes
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment {_FORMAT_NAME} {FORMAT}",
        f"element vertex {len(table.points)}",
        *(f"property {_PLY_TYPES[c.dtype.str[1:]]} {name}" for name, c in columns.items()),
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
        stream.write(rows.tobytes())
        stream.write(faces.tobytes())


TABLE_WRITERS: dict[str, Callable[[Path, Table], None]] = {
    ".ply": _write_ply,
    ".npz": _write_npz,
    ".csv": _write_csv,
}
MATRIX_WRITERS: dict[str, Callable[[Path, dict[str, Any]], None]] = {
    ".npz": _write_arrays,
    ".mat": _write_mat,
}
