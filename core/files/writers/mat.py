"""MATLAB's .mat."""

from pathlib import Path
from typing import Any

from ...errors import InputError


def write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat
    from scipy.io.matlab import MatWriteError

    try:
        savemat(path, arrays, appendmat=False, oned_as="column")
    except (MatWriteError, OverflowError):
        raise InputError("A matrix is too large for a .mat file. Export to .npz.") from None
