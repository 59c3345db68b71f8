"""What a file of points holds, and how its named columns become attributes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..support.arrays import Floats, Indices, as_points
from .units import Units

Columns = dict[str, NDArray[Any]]
NO_EDGES = "Left out the edges that it lists."

# The names that programs give to the parts of a color and a normal, as `plain` spells them.
_COLORS = [
    ("red", "green", "blue", "alpha"),
    ("r", "g", "b", "a"),
    ("rf", "gf", "bf", "af"),
    ("diffusered", "diffusegreen", "diffuseblue", "diffusealpha"),
    ("colorred", "colorgreen", "colorblue", "coloralpha"),
    ("rgb0", "rgb1", "rgb2", "rgb3"),
    ("colorr", "colorg", "colorb", "colora"),
]
_NORMALS = [
    ("nx", "ny", "nz"),
    ("normalx", "normaly", "normalz"),
    ("normals0", "normals1", "normals2"),
]
#: Our own exports, which hold Blender's linear values under these names.
_LINEAR = "color_r"
#: The color of a point that has none.
_GREY = (0.5, 0.5, 0.5, 1)
#: Any picture has a level above this. Whole numbers that stay below it may be counts.
_DIM = 31
#: Averaged levels are not whole, but some are above this.
_BRIGHT = 127


@dataclass(frozen=True, eq=False)
class PointList:
    """A file's points.

    points: (n, 3) float64.
    attributes: "color" (n, 4) linear RGBA, "normal" (n, 3), and the other columns by name.
    notes: what was left out or assumed in reading.
    corners, face_sizes: every face's points in one list, and how many each face has.
    units: what x, y and z measure, if the file says that they are not lengths of one unit.
    """

    points: Floats
    attributes: Columns
    notes: tuple[str, ...]
    corners: Indices
    face_sizes: Indices
    units: Units | None = None

    @property
    def local_points(self) -> Floats:
        """The points as lengths of one unit. Degrees become metres east, north and up."""
        return self.units.frame(self.points).to_local(self.points) if self.units else self.points

    @property
    def faces(self) -> Indices | list[Indices]:
        """A row of points for each face, as `Manifold` takes them. It is empty if there is none."""
        sizes = self.face_sizes
        if (sizes == sizes[:1]).all():
            return self.corners.reshape(len(sizes), sizes.max(initial=3))
        return np.split(self.corners, np.cumsum(sizes)[:-1])


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def distinct(names: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """`names`, each with underscores added until it is unlike the others and the `reserved`."""
    taken, result = set(reserved), []
    for name in names:
        while name in taken:
            name += "_"
        taken.add(name)
        result.append(name)
    return result


def take_points(columns: Columns) -> Floats:
    """Remove x, y and perhaps z from `columns`, and give them as (n, 3)."""
    names = {name.lower(): name for name in reversed(columns)}
    axes = [columns.pop(names[axis]) for axis in "xyz" if axis in names]
    if not {"x", "y"} <= names.keys() or any(values.ndim != 1 for values in axes):
        found = ", ".join([*names.values()][::-1][:8]) or "none"
        raise InputError(f"Its fields ({found}) hold no x, y and z. Export the points' positions.")
    points = np.zeros((len(axes[0]), 3))
    for axis, values in enumerate(axes):
        points[:, axis] = values
    return points


def assemble(
    points: Floats,
    columns: Columns,
    notes: Sequence[str] = (),
    faces: tuple[NDArray[Any], NDArray[Any]] | None = None,
    gaps: bool = False,
    units: Units | None = None,
) -> PointList:
    """The cloud of these points. With `gaps`, a point that is not finite marks an empty place."""
    said = list(notes)
    corners, sizes = faces or (np.zeros(0), np.zeros(0))
    corners, sizes = _checked(corners, sizes, len(points))
    if short := (len(faces[1]) - len(sizes) if faces else 0):
        said.append(f"Left out {short:,} faces that have fewer than three corners.")
    if gaps and not np.isfinite(points).all():
        kept = np.asarray(np.isfinite(points).all(axis=1))
        said.append(f"Left out {len(kept) - kept.sum():,} places that have no position.")
        points, columns = points[kept], {name: values[kept] for name, values in columns.items()}
        whole = np.logical_and.reduceat(kept[corners], np.cumsum(sizes) - sizes)
        corners, sizes = (np.cumsum(kept) - 1)[corners[np.repeat(whole, sizes)]], sizes[whole]
    points = as_points(np.pad(points, [(0, 0), (0, 1)]) if points.shape[1] == 2 else points)
    rest = dict(columns)
    attributes = {**_color(rest, said), **_normal(rest, said)}
    for name, values in zip(distinct(rest, ["color", "normal"]), rest.values()):
        attributes[name] = np.array(values, values.dtype.newbyteorder("="))
        if values.dtype.kind == "f" and not (known := np.isfinite(attributes[name])).all():
            count = len(known) - known.reshape(len(known), -1).all(axis=1).sum()
            said.append(f'"{name}" is not a number at {count:,} points.')
    return PointList(points, attributes, tuple(said), corners, sizes, units)


def join(scans: Sequence[PointList], notes: Sequence[str] = ()) -> PointList:
    """Several scans as one, numbered in the attribute "scan". What one lacks is 0 there."""
    counts = [len(scan.points) for scan in scans]
    attributes, said = {}, [*notes, *(note for scan in scans for note in scan.notes)]
    samples = {name: values for scan in scans for name, values in scan.attributes.items()}
    for name, sample in samples.items():
        filler = np.array(_GREY if name == "color" else 0, sample.dtype)
        parts = [
            scan.attributes.get(name, np.broadcast_to(filler, (count, *sample.shape[1:])))
            for scan, count in zip(scans, counts)
        ]
        attributes[name] = np.concatenate(parts)
        if not all(name in scan.attributes for scan in scans):
            said.append(f'Some of the scans have no "{name}".')
    if len(scans) > 1:
        attributes[distinct(["scan"], attributes)[0]] = np.repeat(np.arange(len(scans)), counts)
    points = np.concatenate([scan.points for scan in scans])
    return replace(scans[0], points=points, attributes=attributes, notes=(*dict.fromkeys(said),))


def _checked(corners: NDArray[Any], sizes: NDArray[Any], count: int) -> tuple[Indices, Indices]:
    """The faces that have three corners or more."""
    bad = ~((corners >= 0) & (corners < count) & (corners == np.rint(corners)))
    if bad.any():
        raise InputError(
            f"A face names point {corners[bad][0]:g}, and there are {count:,}. Export it again."
        )
    sizes = sizes.astype(np.int64)
    return corners[np.repeat(sizes > 2, sizes)].astype(np.int64), sizes[sizes > 2]


def _parts(columns: Columns, spellings: Sequence[tuple[str, ...]]) -> list[str]:
    """The columns that make up the first spelling of which three parts are there."""
    names = {plain(name): name for name in reversed(columns) if columns[name].ndim == 1}
    found = next((parts for parts in spellings if names.keys() >= set(parts[:3])), ())
    return [names[part] for part in found if part in names]


def _full_scale(channels: list[NDArray[Any]]) -> int:
    """The value of white; 0 if these are no colors. Many put 8-bit values in wider fields."""
    if not all(channel.min() >= 0 for channel in channels):
        return 0
    highest = max(channel.max() for channel in channels)
    if highest <= 1.001 and channels[0].dtype.kind == "f":  # a little over, from rounding
        return 1
    return 255 if highest <= 255 else 65535 if highest <= 65535 else 0


def _linear(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def _is_whole(channels: list[NDArray[Any]]) -> bool:
    return all(c.dtype.kind != "f" or (c == np.rint(c)).all() for c in channels)


def _color(columns: Columns, notes: list[str]) -> Columns:
    names = _parts(columns, _COLORS)
    if not names:
        return {}
    channels = [np.ascontiguousarray(columns[name]) for name in names]
    unknown = ~(np.isfinite(channels[0]) & np.isfinite(channels[1]) & np.isfinite(channels[2]))
    if unknown.any():
        channels = [np.where(unknown, 0, channel) for channel in channels]
    scale, listed = _full_scale(channels[:3]), ", ".join(names[:3])
    is_sure = True
    if len(plain(names[0])) == 1:  # r, g, b and a are the symbols of many a measurement too
        highest, whole = max(c.max() for c in channels[:3]), _is_whole(channels[:3])
        is_sure = whole and highest > _DIM
        if not (whole or scale == 1 or _BRIGHT < highest <= 255):
            scale = 0
        if scale != 1 and not _is_whole(channels[3:]):
            del names[3]
    if not scale or unknown.all():
        notes.append(f"{listed} do not have the values of colors, and stay numbers.")
        return {}
    color = np.ones((len(channels[0]), 4), np.float32)
    for index, channel in enumerate(channels[:3]):
        if channel.dtype.kind in "iu":
            color[:, index] = _linear(np.arange(scale + 1) / scale).astype(np.float32)[channel]
        else:
            color[:, index] = channel if names[0] == _LINEAR else _linear(channel / scale)
    if len(names) == 4 and not (scale := _full_scale(channels[3:])):
        del names[3]
    if len(names) == 4 and channels[3].any():  # zero throughout means that it was never set
        color[:, 3] = channels[3] / scale
    if unknown.any():
        color[unknown] = _GREY
        notes.append(f"{unknown.sum():,} points have no color, and were made grey.")
    if is_sure:
        for name in names:
            del columns[name]
    else:
        notes.append(f"{listed} may be a color or measurements, and were kept as both.")
    return {"color": color}


def _normal(columns: Columns, notes: list[str]) -> Columns:
    names = _parts(columns, _NORMALS)
    if not names:
        return {}
    normal = np.column_stack([columns.pop(name) for name in names])
    normal = normal.astype(np.result_type(normal.dtype.newbyteorder("="), np.float32), copy=False)
    if not np.isfinite(normal).all():
        unknown = ~np.isfinite(normal).all(axis=1)
        normal[unknown] = 0
        notes.append(f"{unknown.sum():,} points have no normal, and were given (0, 0, 0).")
    # Gaussian splats, among others, fill the field with zeros.
    return {"normal": normal} if normal.any() else {}
