"""A decal on faces that are too large for their vertices' coordinates to describe it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ...core.support.arrays import Floats, Indices
from ...core.support.dense import eigh_each, solve_each
from ..model import Model

#: Vertices fail a face if they miss a sample's coordinates by this share of the decal's width.
_MISS = 0.02
#: The samples within this many spacings of the decal count as on it.
_MARGIN = 2
#: Samples must spread this many spacings both ways to fix a face's coordinates.
_SPREAD = 0.25
#: The points around a decal's centre that tell where it lies between them.
_AROUND = 12


@dataclass(frozen=True, eq=False)
class FlatFaces:
    """What to do for the faces that their vertices fail.

    fitted: those under the decal. A place p on one has the coordinates [p, 1] @ its `maps` (4, 2).
    bare: those that the decal does not reach.
    """

    fitted: Indices
    maps: Floats
    bare: Indices


def offset(model: Model, flat: Floats, source: int, centre: Floats) -> Floats:
    """The `flat` coordinates of `centre`, if it lies over the cell of the sample `source`."""
    points, far = model.points, np.hypot(*flat.T)
    if source < model.count:
        return np.zeros(2)
    near = np.argsort(far)[:_AROUND]
    axes = scipy.linalg.lstsq(flat[near], points[near] - points[source])[0]
    found = np.asarray(scipy.linalg.lstsq(axes.T, centre - points[source])[0])
    return found * (np.hypot(*found) < far[near[_AROUND // 2]])


def flat_faces(model: Model, uv: Floats, radius: float) -> FlatFaces | None:
    """From the coordinates `uv` of every point; None if there are no samples."""
    samples, count = model.built.samples, model.count
    if samples is None or len(uv) == count:
        return None
    face = samples.surface.polygons[samples.face[count:]]
    points, true, spacing = model.points[count:], uv[count:], model.manifold.spacing[count:]
    failed = np.unique(face[np.abs(model.lift(uv[:count])[count:] - true).max(axis=1) > _MISS])
    on = np.abs(true - 0.5).max(axis=1) < 0.5 + _MARGIN * spacing / (2 * radius)
    on &= np.isin(face, failed)
    reached, row, sizes = np.unique(face[on], return_inverse=True, return_counts=True)
    means = sp.csr_matrix((1 / sizes[row], (row, np.arange(len(row)))), (len(reached), len(row)))
    middle, least = means @ points[on], (_SPREAD * (means @ spacing[on])) ** 2
    steps = points[on] - middle[row]
    products = steps[:, :, None] * np.c_[steps, true[on]][:, None]
    moments = (means @ products.reshape(-1, 15)).reshape(-1, 3, 5)
    wide = eigh_each(moments[..., :3])[0][:, 1] > least
    # Nothing spreads along a flat face's normal, which the small term keeps at no slope.
    slopes = solve_each(
        moments[..., :3] + 1e-4 * least[:, None, None] * np.eye(3), moments[..., 3:]
    )
    shifts = means @ true[on] - np.einsum("fd,fdc->fc", middle, slopes)
    maps = np.concatenate([slopes, shifts[:, None]], axis=1)
    return FlatFaces(reached[wide], maps[wide], np.setdiff1d(failed, reached))
