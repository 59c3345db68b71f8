"""A result's values inside the faces, where it was solved on more points than the vertices.

They are kept as the custom property "samples" of the result's entry, with checksums of the
attributes that they go with. So after an undo or an edit they are ignored, and never mismatched.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.fields import colormaps, refinement
from ...core.support.arrays import Floats, Indices
from ..data import attributes, geometry
from .transaction import Transaction

#: The most that one result adds to a file and to each undo step: 60 modes of 60,000 samples.
MAX_BYTES = 16 * 1024**2
_KEY = "samples"


def keep(
    change: Transaction, result: Any, columns: list[Any], found: tuple[Floats, Any] | None
) -> None:
    """Store `found`, world positions and values, for the attributes that hold `columns`."""
    name, results = result.name, change.settings.results
    old = result[_KEY].to_dict() if _KEY in result else None
    change.on_rollback(lambda: _put(results.get(name), old))
    if found is None or np.size(found[1]) != len(found[0]) * sum(c[:1].size for c in columns):
        return _put(result, None)
    # From the object's origin, as float32 is coarse far from the world's.
    points = (found[0] - np.reshape(result.matrix, (4, 4))[:3, 3]).astype(np.float32)
    values = np.asarray(found[1], np.float32)
    fits = points.nbytes + values.nbytes <= MAX_BYTES
    arrays = {"points": points.tobytes(), "values": values.tobytes()} if fits else {}
    _put(result, {"of": " ".join(map(attributes.checksum, columns)), **arrays})


def were_used(result: Any) -> bool:
    return _KEY in result


def read(result: Any, shown: NDArray[Any], index: int) -> tuple[Floats, Floats] | None:
    """The samples' offsets from the object's origin, and their values, if they go with `shown`.

    `index` says which of a series that is.
    """
    kept = result.get(_KEY, {})
    index = min(index, result.count - 1)
    if "points" not in kept or kept["of"].split()[index : index + 1] != [
        attributes.checksum(shown)
    ]:
        return None
    points = np.frombuffer(kept["points"], np.float32).reshape(-1, 3)
    values = np.frombuffer(kept["values"], np.float32)
    return points, values.reshape(len(points), result.count, *shown.shape[1:])[:, index]


def for_positions(
    result: Any, local: Floats, shown: NDArray[Any], index: int
) -> tuple[Floats, Floats] | None:
    """`read`, provided that the vertices are where they were solved."""
    kept = read(result, shown, index)
    return kept if kept and geometry.fingerprint_of(local) == result.positions else None


def field(
    result: Any,
    local: Floats,
    triangles: Indices,
    shown: NDArray[Any],
    corners: Floats,
    inside: tuple[Floats, Floats] | None,
    record: Any,
) -> refinement.MeshField:
    """The result on triangles that are fine enough for the samples `inside`, if there are any."""
    points = np.einsum("ij,nj->ni", np.reshape(record.matrix, (4, 4))[:3, :3], local)
    coarse = refinement.MeshField(points, triangles, shown.astype(np.float64), corners)
    if inside is None or not len(inside[0]):
        return coarse
    return refinement.refined(coarse, *inside, labels=result.colormap == colormaps.DISTINCT)


def _put(result: Any, kept: dict[str, Any] | None) -> None:
    if result is not None and kept is not None:
        result[_KEY] = kept
    elif result is not None and _KEY in result:
        del result[_KEY]
