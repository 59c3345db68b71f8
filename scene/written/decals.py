"""What is made of a decal's flat coordinates: a UV map, and a checker to judge it by."""

from typing import TYPE_CHECKING

import numpy as np

from ...core.support.arrays import Floats, Indices
from ..data import attributes
from ..data.effects.decal import TORN
from ..stored.members import Member
from .outcomes import Outcome

if TYPE_CHECKING:
    from ...core.analysis.tangents.decals import FlatFaces

#: Squares along a side of the checker.
_SQUARES = 6
_GREY = (0.3, 0.3, 0.3, 1.0)


def checker(uv: Floats) -> Floats:
    """(n, 4) linear colors: redder to the right, greener upwards, and grey off the decal."""
    dark = np.floor(uv * _SQUARES).sum(axis=1) % 2 == 0
    tint = np.c_[uv**2, 1 - uv.mean(axis=1), np.ones(len(uv))]
    colors = np.where(dark[:, None], tint * [0.6, 0.6, 0.6, 1], 1.0)
    return np.where(np.abs(uv - 0.5).max(axis=1, keepdims=True) <= 0.5, colors, _GREY)


def write_uv_maps(
    change: Outcome, name: str, uv: Floats, radius: float, large: "FlatFaces | None"
) -> None:
    """Give each face corner its vertex's coordinates, or those fitted to a `large` face.

    Where paths meet behind the shape, a face would span the whole image. It takes one corner's.
    """
    subject = change.subject
    vertex = subject.numbered(lambda member: attributes.read(member.data, ".corner_vert"))
    sizes = subject.gather(_sizes)
    starts = np.cumsum(sizes) - sizes

    def spans(values: Floats) -> Floats:
        ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        return np.asarray(np.linalg.norm(ranges, axis=1))

    points = subject.points
    torn = 2 * radius * spans(uv[vertex]) > TORN * spans(points[vertex])
    if large is not None:
        low, high = (ufunc.reduceat(uv[vertex], starts) for ufunc in (np.minimum, np.maximum))
        torn[large.bare] |= ((low < 1) & (high > 0))[large.bare].all(axis=1)
    corners = uv[np.where(np.repeat(torn, sizes), np.repeat(vertex[starts], sizes), vertex)]
    if large is not None:
        face = np.arange(len(starts)).repeat(sizes)
        fitted = np.isin(face, large.fitted)
        maps = large.maps[np.searchsorted(large.fitted, face[fitted])]
        corners[fitted] = np.einsum("nd,ndc->nc", points[vertex[fitted]], maps[:, :3]) + maps[:, 3]
    attributes.check_name(name)
    ends = np.cumsum([len(member.data.loops) for member in subject.members])
    shares = [(*part, own) for part, own in zip(change.parts, np.split(corners, ends[:-1]))]
    for _, part, own in change.on_meshes(shares):
        part.make_attribute(name, "FLOAT2", own, "CORNER")


def _sizes(member: Member) -> Indices:
    sizes = np.empty(len(member.data.polygons), np.int32)
    member.data.polygons.foreach_get("loop_total", sizes)
    return sizes
