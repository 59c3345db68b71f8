"""Writing results and matrices to files that other programs read. See docs/exports.md."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .safe_writing import replacing
from .table import FORMAT, FORMAT_NAME, Table
from .writers import mat, npz, ply, spreadsheet, vtu

if TYPE_CHECKING:
    from ..manifold import Manifold
    from ..results import Spectrum

_INNER_PRODUCTS = {
    "calibrated": "<u, v> = u' * mass * v. The modes are orthonormal in it.",
    "paper": "<u, v> = sum(weights .* u .* v). Each mode has norm 1 in it; modes of different "
    "eigenvalues are orthogonal only as nearly as the method is accurate.",
}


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
        write(scratch, {FORMAT_NAME: FORMAT, **arrays})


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


TABLE_WRITERS: dict[str, Callable[[Path, Table], None]] = {
    ".ply": ply.write,
    ".npz": npz.write,
    ".csv": spreadsheet.write,
    ".vtu": vtu.write,
}
MATRIX_WRITERS: dict[str, Callable[[Path, dict[str, Any]], None]] = {
    ".npz": npz.write_arrays,
    ".mat": mat.write_arrays,
}
