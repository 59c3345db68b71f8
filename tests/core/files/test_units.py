import numpy as np
import pytest
from scan_files import GRID, bare_las, geo_keys, rows

from point_integral.core import read_cloud
from point_integral.core.files.reading import WARNINGS
from point_integral.core.files.units import Units

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(0).random((200, 3))
TILE = np.rint(RANDOM * [2e5, 2e5, 4e4]) * [1e-7, 1e-7, 1e-3] + [-105, 40, 1600]
FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937
DEGREE = 'UNIT["Degree",0.0174532925199433]'
GEOGCS = f'GEOGCS["a [b]",DATUM["d",SPHEROID["s",6378137,298.257223563]],PRIMEM["G",0],{DEGREE}]'
VERTICAL = 'VERT_CS["h",VERT_DATUM["d",2005],UNIT["foot",0.3048],AXIS["Up",UP]]'
PROJCS = f'PROJCS["p",{GEOGCS},PROJECTION["Transverse_Mercator"],UNIT["metre",1]]'
WKT2 = """GEODCRS["g",DATUM["d",ELLIPSOID["e",6378137,298.257223563,LENGTHUNIT["metre",1]]],
  CS[ellipsoidal,3],AXIS["lat",north,ANGLEUNIT["degree",0.0174532925199433]],
  AXIS["lon",east,ANGLEUNIT["degree",0.0174532925199433]],AXIS["h",up,LENGTHUNIT["ft",0.3048]]]"""


@pytest.fixture
def read(tmp_path):
    def read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_cloud(tmp_path / name)

    return read


def wkt(text):
    return b"LASF_Projection", 2112, text.encode() + b"\0"


def test_lengths_are_those_on_the_ellipsoid():
    a, b = 6378137, 6356752.314245
    local = Units(1).frame(TILE).to_local(np.array([[0, 0, 0], [90, 0, 10], [0, 90, 0.0]]))
    chords = np.linalg.norm(local[1:] - local[0], axis=1)
    np.testing.assert_allclose(chords, [np.hypot(a, a + 10), np.hypot(a, b)], rtol=1e-12)


def test_the_axes_are_east_north_and_up():
    places = np.array([[25, 60, 0], [25 + 1e-5, 60, 0], [25, 60 + 1e-5, 0], [25, 60, 1]])
    local = Units(1, FOOT).frame(places[:1]).to_local(places)
    np.testing.assert_allclose(local, [[0, 0, 0], *np.diag([0.558, 1.114123, FOOT])], atol=1e-6)


@pytest.mark.parametrize(
    ("places", "reach"),
    [
        (TILE, 2000),
        (TILE + [360, 0, 0], 2000),
        (np.c_[(TILE[:, 0] + 104.99) % 360 - 180, TILE[:, 1:]], 2000),  # across the date line
        (RANDOM * [360, 0.01, 10] + [-180, 89.99, 0], 2000),
        (RANDOM * [360, 180, 9000] - [0, 90, 0], 1.3e7),
    ],
)
@pytest.mark.parametrize("units", [Units(1), Units(1 / 3600, -FOOT)])
def test_the_files_numbers_come_back(places, reach, units):
    points = places / [units.angle_unit, units.angle_unit, units.height_unit]
    frame = units.frame(points)
    local = frame.to_local(points)
    assert np.abs(local).max() < reach
    np.testing.assert_allclose(frame.to_file(local), points, rtol=0, atol=2e-6)


@pytest.mark.parametrize(
    ("records", "units"),
    [
        ([geo_keys({1024: 2, 2048: 4326})], Units(1)),
        ([geo_keys({2048: 4269, 4099: 9002})], Units(1, FOOT)),
        ([geo_keys({1024: 2, 4096: 6360})], Units(1, SURVEY_FOOT)),
        ([geo_keys({1024: 2, 2054: 9105})], Units(0.9)),
        ([geo_keys({2048: 4326, 3072: 32613})], None),
        ([geo_keys({1024: 1, 3072: 26913, 4099: 9002})], Units(0, FOOT)),
        ([geo_keys({1024: 1, 3076: 9003, 4099: 9002})], None),
        ([wkt(GEOGCS)], Units(1)),
        ([wkt(f'COMPD_CS["c",{GEOGCS},{VERTICAL}]')], Units(1, FOOT)),
        ([wkt(WKT2)], Units(1, FOOT)),
        ([wkt(PROJCS)], None),
        ([wkt(f'COMPD_CS["c",{PROJCS},{VERTICAL}]')], Units(0, FOOT)),
        ([wkt('GEODCRS["g",CS[Cartesian,3],LENGTHUNIT["metre",1]]')], None),
        ([wkt(GEOGCS), geo_keys({1024: 2, 4099: 9002})], Units(1, FOOT)),
        ([wkt(PROJCS), geo_keys({1024: 2})], None),
        ([wkt(GEOGCS[:40])], Units(1)),
    ],
)
def test_the_units_of_las(read, records, units):
    cloud = read("a.las", bare_las(TILE, records, minor=4, encoding=16))
    assert cloud.units == units
    np.testing.assert_allclose(cloud.points, TILE, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "order", "height"),
    [
        ("Latitude,Longitude,Altitude", [1, 0, 2], 1),
        ("elev_ft,lng,lat", [2, 0, 1], FOOT),
        ("GPS Lat (°N),GPS Lon (°W),Height (in feet)", [1, 0, 2], FOOT),
        ("decimalLongitude,decimalLatitude,Ellipsoidal Height (in WGS84)", [0, 1, 2], 1),
        ("X/Longitude,Y/Latitude,Z/Altitude", [0, 1, 2], 1),
        ("x [deg],y [deg],z [km]", [0, 1, 2], 1000),
        ("latitude,longitude,depth\ndegrees_north,degrees_east,ft", [1, 0, 2], -FOOT),
        (f"# CoordinateSystem: {GEOGCS}\nx,y,z", [0, 1, 2], 1),
    ],
)
def test_the_units_of_a_header(read, header, order, height):
    cloud = read("a.csv", f"{header}\n" + rows(TILE[:, order]).replace(" ", ","))
    assert cloud.units == Units(1, height) and not cloud.attributes
    np.testing.assert_allclose(cloud.points, TILE, rtol=0, atol=1e-9)
    assert "longitude and latitude, not lengths" in cloud.notes[-1]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (GEOGCS, Units(1)),
        (f"{GEOGCS},{VERTICAL.replace('VERT_CS', 'VERTCS')}", Units(1, FOOT)),
        (GEOGCS.replace("6378137,298.257223563", "1737400.0,0.0"), Units(1, 1, 1737400, 0)),
        ("Projection  GEOGRAPHIC\r\nZunits  FEET\r\nUnits  DS\r\n", Units(1 / 3600, SURVEY_FOOT)),
        ("Projection  UTM\nZone  13\nZunits  NO\nUnits  METERS\n", None),
        (PROJCS, None),
        ("\0\1 something else", None),
    ],
)
def test_the_units_of_a_prj(read, tmp_path, text, units):
    (tmp_path / "a.prj").write_text(text)
    assert read("a.asc", GRID.replace(b"200", b"20")).units == units


def test_local_points_are_metres(read):
    cloud = read("a.csv", "lon,lat\n0,0\n0.001,0\n0,0.001\n")
    np.testing.assert_allclose(cloud.local_points[1:, :2], np.diag([111.3195, 110.5743]), atol=1e-4)


@pytest.mark.parametrize(
    ("points", "warned"),
    [
        (TILE, True),
        (TILE[:, [1, 0, 2]], True),
        (TILE[:, :2], True),
        (RANDOM * [2, 2, 3000] + [7.5, 45.5, 0], True),
        (RANDOM + 0.5, False),
        (RANDOM * 0.02 + [30, 40, 1], False),  # a small thing far off
        (RANDOM * [0.3, 0.3, 10] + [30, 40, 1], False),  # a pole
        ((RANDOM - 0.5) * [0.01, 0.01, 10], False),  # a wire
        (RANDOM * [0.02, 0.02, 40] + [500, 400, 0], False),
    ],
)
def test_what_only_looks_like_degrees_gets_a_warning(read, points, warned):
    cloud = read("a.xyz", rows(points))
    assert cloud.units is None and cloud.notes == WARNINGS[:1] * warned


def test_degrees_out_of_range_are_lengths_with_a_warning(read):
    cloud = read("a.csv", "lon lat z\n" + rows(RANDOM + [512_000, 5_412_000, 0]))
    assert cloud.units is None and cloud.notes[-1] == WARNINGS[1]
