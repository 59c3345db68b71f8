"""A field of directions as short strokes, for the viewport to draw."""

import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats
from ..data import attributes, geometry

#: Strokes along the diagonal of the object's box: few enough to tell apart on a screen.
_ACROSS = 60
#: Of more points, a share is looked at.
_MOST_POINTS = 100_000
#: A vector under this share of the longest has no direction worth showing.
_FAINT = 1e-4


def segments(obj: Object, name: str, in_world: bool) -> Floats | None:
    """(k, 2, 3) in local space, of equal length and evenly spread, each from its point onwards."""
    with geometry.drawn(obj) as data:
        if getattr(data.attributes.get(name), "data_type", "") != "FLOAT_VECTOR":
            return None
        points, vectors = geometry.local_positions(data), attributes.read_on_points(data, name)
    stride = len(points) // _MOST_POINTS + 1
    points, vectors = points[::stride], vectors[::stride]
    if in_world:
        vectors = np.einsum("ij,nj->ni", np.linalg.pinv(geometry.matrix(obj)[:3, :3]), vectors)
    lengths = np.nan_to_num(np.linalg.norm(vectors, axis=1), posinf=0)
    used = (lengths > _FAINT * lengths.max(initial=0)) & np.isfinite(points).all(axis=1)
    if not used.any():
        return None
    points, vectors = points[used], vectors[used] / lengths[used, None]
    low, high = np.quantile(points, [0.001, 0.999], axis=0)
    cell = float(np.linalg.norm(high - low)) / _ACROSS or 1.0
    # In each cell of a grid, the point nearest to its middle.
    cells = np.round((points - low) / cell)
    order = np.argsort((((points - low) / cell - cells) ** 2).sum(axis=1))
    chosen = order[np.unique(cells[order], axis=0, return_index=True)[1]]
    ends = points[chosen] + 0.8 * cell * vectors[chosen]
    return np.stack([points[chosen], ends], axis=1).astype(np.float32)
