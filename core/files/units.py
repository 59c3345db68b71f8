"""Coordinates that are not lengths of one unit, and the way to such lengths and back.

Longitude, latitude and height go to a local east-north-up frame (topocentric coordinates). That
is no map projection: the frame is Cartesian, so lengths are true at any extent, and the ground
curves away below its x-y plane.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from ..support.arrays import Floats

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937
#: What exports put before the names of the fields of `Units`.
_PREFIX = "pim_"
#: Lengths that differ by less are one unit. The survey foot is 2e-6 over the other.
_SAME_UNIT = 1e-4
#: Points from which a centre or an extent is judged.
_SAMPLE = 100_000
#: A grid's cells may be centred on a pole, and rounding puts them beyond it.
_MOST_LATITUDE = 90.01
#: Each step gains a factor of the flattening, so these reach double precision.
_LATITUDE_STEPS = 5
#: Heights in metres span this many times a tile's degrees on a slope of one in a thousand.
_TALL = 100
#: A tile is this many times its own width from (0, 0). A thing that is scanned seldom is.
_REMOTE = 500
#: Even level ground is this many times as high in metres as it is wide in degrees.
_UNEVEN = 10


@dataclass(frozen=True)
class Units:
    """What a file's x, y and z measure.

    angle_unit: the degrees in one of x and y, which are then longitude and latitude; else 0.
    height_unit: what one of z is, in metres beside angles and else in the unit of x and y.
        It is negative for depths.
    semi_major, flattening: the ellipsoid, by default that of WGS 84.
    """

    angle_unit: float = 0.0
    height_unit: float = 1.0
    semi_major: float = 6378137.0
    flattening: float = 1 / 298.257223563

    @staticmethod
    def of_lengths(across: float | None, up: float | None) -> "Units":
        """From the metres in one of x and y, and in one of z. What is unknown is as the other."""
        ratio = up / across if up and across else 1.0
        return Units(height_unit=ratio if abs(ratio - 1) > _SAME_UNIT else 1.0)

    @staticmethod
    def of_marks(marks: Mapping[str, float]) -> "Units | None":
        """The reverse of `marks`; None if there is none."""
        given = {name.removeprefix(_PREFIX): float(marks[name]) for name in MARKS if name in marks}
        return Units(**given) if given else None

    def marks(self) -> dict[str, float]:
        """What an export must carry for its points to be read in these units again."""
        changed = (item.name for item in fields(Units) if getattr(self, item.name) != item.default)
        return {_PREFIX + name: getattr(self, name) for name in changed}

    def fit(self, points: Floats) -> bool:
        """Whether the units make sense, and `points` can be in them."""
        sound = self.height_unit and self.semi_major > 0 and 0 <= self.flattening < 0.5
        if not (sound and np.isfinite([*asdict(self).values()]).all()):
            return False
        return not self.angle_unit or _are_degrees(*_reach(points) * abs(self.angle_unit))

    def note(self) -> str:
        if not self.angle_unit:
            return f"z is not in the unit of x and y: one of z is {self.height_unit:.6g} of theirs."
        size = abs(self.height_unit)
        unit = "feet" if abs(size - FOOT) < _SAME_UNIT else f"units of {size:g} m"
        return (
            "x and y are longitude and latitude, not lengths"
            f"{'' if self.angle_unit == 1 else f', in units of {self.angle_unit:.6g} degrees'}. "
            f"z is taken as {'height' if self.height_unit > 0 else 'depth'} in "
            f"{'metres' if size == 1 else unit}."
        )

    def frame(self, points: Floats) -> "LocalFrame":
        """A frame whose origin is on the ellipsoid, below the middle of `points`."""
        frame = LocalFrame(**asdict(self))
        if not self.angle_unit:
            return frame
        sample = points[:: len(points) // _SAMPLE + 1] * [self.angle_unit, self.angle_unit, 0]
        # In space, the middle of a tile across the date line or a pole is where it should be.
        middle = np.median(frame.geocentric(*sample.T), axis=1, keepdims=True)
        longitude, latitude, _ = np.round(frame.geodetic(*middle), 5).ravel().tolist()
        west = float(points[:, 0].min() + points[:, 0].max()) * self.angle_unit / 2 - 180
        return replace(frame, longitude=longitude, latitude=latitude, west=west)


MARKS = [_PREFIX + item.name for item in fields(Units)]


@dataclass(frozen=True)
class LocalFrame(Units):
    """Units, and the origin in degrees from which lengths are measured.

    west: longitudes come back between this and 360 more, as the file had them.
    """

    longitude: float = 0.0
    latitude: float = 0.0
    west: float = -180.0

    def to_local(self, points: Floats) -> Floats:
        """The file's (n, 3) numbers as lengths: for angles, metres east, north and up."""
        if not self.angle_unit:
            return points if self.height_unit == 1 else points * self._scales()
        scaled = points * self._scales()
        origin, axes = self._pose()
        return np.einsum("ij,jn->ni", axes, self.geocentric(*scaled.T) - origin, order="C")

    def to_file(self, local: Floats) -> Floats:
        """The reverse of `to_local`."""
        if not self.angle_unit:
            return local if self.height_unit == 1 else local / self._scales()
        origin, axes = self._pose()
        places = self.geodetic(*(np.einsum("ij,ni->jn", axes, local) + origin))
        places[:, 0] -= 360 * np.floor((places[:, 0] - self.west) / 360)
        return places / self._scales()

    def distance(self, other: "LocalFrame") -> float:
        """The metres between two origins."""
        places = [[self.longitude, other.longitude], [self.latitude, other.latitude], [0.0, 0.0]]
        return float(np.linalg.norm(np.diff(self.geocentric(*np.array(places)))))

    def geocentric(self, longitude: Floats, latitude: Floats, height: Floats) -> Floats:
        """Degrees and metres as (3, n) metres from the ellipsoid's centre."""
        east, north = np.radians(longitude), np.radians(latitude)
        normal = self._normal_radius(north)
        out = (normal + height) * np.cos(north)
        up = (normal * (1 - self.flattening) ** 2 + height) * np.sin(north)
        return np.array([out * np.cos(east), out * np.sin(east), up])

    def geodetic(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The reverse of `geocentric`, as (n, 3), by fixed-point iteration on the latitude."""
        out, squeeze = np.hypot(x, y), (1 - self.flattening) ** 2
        north = np.arctan2(z, out * squeeze)
        for _ in range(_LATITUDE_STEPS):
            north = np.arctan2(z + (1 - squeeze) * self._normal_radius(north) * np.sin(north), out)
        height = out * np.cos(north) + z * np.sin(north)
        height -= self.semi_major**2 / self._normal_radius(north)
        return np.column_stack([np.degrees(np.arctan2(y, x)), np.degrees(north), height])

    def _scales(self) -> Floats:
        return np.array([self.angle_unit or 1, self.angle_unit or 1, self.height_unit], float)

    def _normal_radius(self, north: Floats) -> Floats:
        """The radius of curvature in the prime vertical, at latitudes in radians."""
        eccentricity_squared = self.flattening * (2 - self.flattening)
        return self.semi_major / np.sqrt(1 - eccentricity_squared * np.sin(north) ** 2)

    def _pose(self) -> tuple[Floats, Floats]:
        """The origin as a column, and east, north and up as rows, all geocentric."""
        origin = self.geocentric(*np.array([[self.longitude], [self.latitude], [0.0]]))
        turn, tilt = np.radians([self.longitude, self.latitude])
        east = np.array([-np.sin(turn), np.cos(turn), 0])
        up = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
        return origin, np.array([east, np.cross(up, east), up])


def _reach(points: Floats) -> Floats:
    """How far x and y go from 0."""
    return np.array([max(axis.max(), -axis.min()) for axis in points.T[:2]])


def _are_degrees(longitude: float, latitude: float) -> bool:
    return bool(longitude <= 4 * _MOST_LATITUDE and latitude <= _MOST_LATITUDE)


def look_geographic(points: Floats) -> bool:
    """Whether x and y look like degrees, in either order: as lengths, a needle or a far speck."""
    sample = points[:: len(points) // _SAMPLE + 1]
    low, high = np.quantile(sample, [0.01, 0.99], axis=0)
    width, height = (high - low)[:2].max(), high[2] - low[2]
    distance = np.abs(low + high)[:2].max() / 2
    if not ((high > low)[:2].all() and _are_degrees(*np.sort(_reach(sample))[::-1])):
        return False
    if distance > _REMOTE * width:
        return bool(height == 0 or height > _UNEVEN * width)
    return bool(distance > width and height > _TALL * width)
