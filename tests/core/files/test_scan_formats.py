import contextlib
import random
import re
import struct
import tracemalloc

import numpy as np
import pytest
import scan_files
from scan_files import FACES, GRID, INTENSITY, LEVELS, NORMALS, POINTS, SCANS

from point_integral.core import InputError, PIMError
from point_integral.core.fields.colormaps import to_srgb
from point_integral.core.files.reading import read_cloud

pytestmark = pytest.mark.filterwarnings("error")
ALL = {**SCANS, "heights.asc": GRID}
TEXT = [name for name, content in ALL.items() if content.isascii() and b"\0" not in content]


@pytest.fixture
def read(tmp_path):
    def read(name, content=None):
        (tmp_path / name).write_bytes(ALL[name] if content is None else content)
        return read_cloud(tmp_path / name)

    return read


@pytest.mark.parametrize("name", SCANS)
def test_every_format_gives_the_same_scan(read, name):
    cloud = read(name)
    found = cloud.attributes
    np.testing.assert_allclose(cloud.points, POINTS, atol=1e-12)
    np.testing.assert_allclose(to_srgb(found["color"]) * 255, np.c_[LEVELS, [255] * 24], atol=1e-3)
    if name.endswith(("ply", "pcd", "view.off", "lab.off")):
        np.testing.assert_allclose(found["normal"], NORMALS, atol=1e-7)
    if not name.endswith(("off", "txt")):
        assert np.array_equal(found["intensity"], INTENSITY)
    if name.endswith(("ply", "off")):
        faces = np.split(cloud.corners, np.cumsum(cloud.face_sizes)[:-1])
        assert [f.tolist() for f in faces] == FACES[:: 2 if "triangles" in name else 1]


@pytest.mark.parametrize("name", ALL)
def test_the_content_tells_the_format(read, name):
    assert np.array_equal(read("scan.dat", ALL[name]).points, read(name).points)


@pytest.mark.parametrize("name", TEXT)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(read, name, encoding):
    saved = ALL[name].decode().replace("\n", " \r\n").encode(encoding)
    assert np.array_equal(read(name, saved).points, read(name).points)


@pytest.mark.parametrize("name", ["old.las", "new.las"])
def test_the_fields_of_las(read, name):
    found = read(name).attributes
    wanted = {"classification": 2, "key_point": 1, "return_number": 2, "number_of_returns": 3}
    assert all((found[key] == value).all() for key, value in wanted.items())
    assert np.allclose(found["scan_angle"], -30) and "withheld" not in found
    assert np.array_equal(found["echo"], 7 + np.arange(24) / 2)


def test_colmaps_points_under_other_comments(read):
    content = SCANS["points3D.txt"].replace(b"3D point list", b"Filtered points")
    assert np.array_equal(read("points3D.txt", content).points, POINTS)


def test_several_scans_are_numbered(read):
    assert np.bincount(read("two.pts").attributes["scan"]).tolist() == [10, 14]
    cloud = read("two.ptx")
    assert np.bincount(cloud.attributes["scan"]).tolist() == [12, 12] and "3 " in cloud.notes[0]
    cloud = read("a.pts", b"2\n1.5 2 3 -7\n4 5 6 -8\n1\n7 8 9 -9 255 0 0\n")
    assert cloud.attributes["color"][2].tolist() == [1, 0, 0, 1] and "color" in cloud.notes[0]


def test_a_grid_has_a_point_at_the_centre_of_each_known_cell(read):
    wanted = np.array([[105, 215, 1.5], [125, 215, 3], [105, 205, 4], [115, 205, 5], [125, 205, 6]])
    assert np.array_equal(read("heights.asc").points, wanted)
    for old, new, shift in [
        (b"CORNER", b"center", [5, 5, 0]),
        (b"3\n4 ", b"3 4\n", 0),
        (b"1.5", b"1,5", 0),
        (b"NODATA_value -1\n1.5 -1", b"1.5 -9999", 0),
        (b"-1\n1.5 -1", b"-3.4028234663852886e+38\n1.5 -3.402823e+38", 0),
        (b"-1\n1.5 -1", b"-9999.9\n1.5 -9999.900390625", 0),
        (b"-1\n1.5 -1", b"-9999.900390625\n1.5 -9999.9", 0),
        (b"-1\n1.5 -1", b"-9999.99\n1.5 -10000.0", 0),
        (b"-1\n1.5 -1", b"-2.14748e+09\n1.5 -2147483648", 0),
        (b"-1\n1.5 -1", b"-3.4e38\n1.5 -3.4028235e38", 0),
        (b"-1\n1.5 -1", b"0\n1.5 0", 0),
        (b"-1\n1.5 -1", b"nan\n1.5 nan", 0),
        (b"CELLSIZE 10", b"dx 10\ndy 10", 0),
    ]:
        assert np.array_equal(read("a.asc", GRID.replace(old, new)).points, wanted - shift)


def test_a_height_near_the_mark_for_none_is_kept(read):
    content = GRID.replace(b"-1\n1.5 -1 3", b"-9999\n-9999.01 -9999 -9998.99")
    assert read("a.asc", content).points[:, 2].tolist() == [-9999.01, -9998.99, 4, 5, 6]


@pytest.mark.parametrize(
    ("code", "layout", "wide", "mark"),
    [(1, "B", "Q", 255), (4, "h", "q", -9999), (7, "Q", "Q", 2**64 - 1), (9, "f", "d", -9999.9)],
)
def test_no_data_in_las_extra_bytes_is_not_a_number(read, code, layout, wide, mark):
    def height(options):
        field = struct.pack(f"<2xBB32s4x{wide}64xd16xd48x", code, options, b"height", mark, 0.5, 7)
        tails = [struct.pack(f"<{layout}", value) for value in (2, mark, 4)]
        content = scan_files.bare_las(POINTS[:3], [(b"LASF_Spec", 4, field)], tails)
        return read("a.las", content).attributes["height"]

    assert np.array_equal(height(1), [2, np.nan, 4], equal_nan=True)
    assert np.array_equal(height(1 + 8 + 16), [8, np.nan, 9], equal_nan=True)
    assert height(0)[1] == np.array(mark, layout)


def test_the_class_of_las_1_0_has_no_flags(read):
    first, later = (
        read("a.las", scan_files.bare_las(POINTS, minor=minor, fields=bytes([0, 0, 0, 130])))
        for minor in (0, 1)
    )
    assert (first.attributes["classification"] == 130).all() and not first.notes
    assert (later.attributes["classification"] == 2).all() and later.attributes["withheld"].all()


@pytest.mark.parametrize(("kind", "fields"), [(0, [0, 0, 192]), (6, [0, 0, 0, 192])])
def test_the_scanners_flags_of_las(read, kind, fields):
    content = scan_files.bare_las(POINTS, minor=4, kind=kind, fields=bytes(fields))
    found = read("a.las", content).attributes
    assert (found["scan_direction_flag"] == 1).all() and (found["edge_of_flight_line"] == 1).all()


def with_element(header, rows):
    content = scan_files.ply("ascii", faces=[]).replace(b"\nend_h", b"\n" + header + b"\nend_h")
    return content + rows


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        ("a.las", scan_files.bare_las(POINTS, minor=3, kind=4), "waveforms"),
        ("a.las", scan_files.bare_las(POINTS, tails=[b"abc"] * 24), "3 extra bytes"),
        ("a.ply", with_element(b"element edge 1\nproperty int vertex1", b"0\n"), "edges"),
        ("a.ply", SCANS["big.ply"], '"camera"'),
        ("a.ply", SCANS["big.ply"].replace(b"uchar flag", b"uchar red"), "colors .* faces: red"),
        ("a.ply", scan_files.ply("ascii", faces=[[0, 1]]), "fewer than three"),
        ("a.off", SCANS["geomview.off"], "colors on its faces"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_left_out_is_named(read, name, content, says):
    assert any(re.search(f"Left out .*{says}", note) for note in read(name, content).notes)


@pytest.mark.parametrize("kind", ["int", "uint", "text"])
def test_strips_become_triangles_that_turn_one_way(read, kind):
    strips = [[0, 1, 2, 3, 4, -1, 5, 6, 7, 7, 8, 8, 9, 10], [11, 12], [13, 14, 15, -1]]
    header = "ply\nformat {} 1.0\nelement vertex 24\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz")
    header += "element tristrips 3\nproperty list int {} vertex_indices\nend_header\n"
    if kind == "text":
        lists = "".join(scan_files.rows([len(strip)], [strip]) for strip in strips)
        content = (header.format("ascii", "int") + scan_files.rows(POINTS) + lists).encode()
    else:
        content = header.format("binary_big_endian", kind).encode() + POINTS.astype(">f8").tobytes()
        content += b"".join(np.array([len(strip), *strip], ">i4").tobytes() for strip in strips)
    wanted = [[0, 1, 2], [2, 1, 3], [2, 3, 4], [5, 6, 7], [9, 8, 10], [13, 14, 15]]
    assert read("a.ply", content).faces.tolist() == wanted


@pytest.mark.parametrize(("kind", "stored"), [("F", "<u4"), ("F", "<f4"), ("U", "<u4")])
def test_one_unknown_color_in_a_text_pcd_leaves_the_others(read, kind, stored):
    packed = np.r_[np.nan, scan_files.PACKED.view(stored)[1:]]
    header = f"FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F {kind}\nPOINTS 24\nDATA ascii\n"
    cloud = read("a.pcd", (header + scan_files.rows(POINTS, packed)).encode())
    color = cloud.attributes["color"]
    np.testing.assert_allclose(to_srgb(color)[1:, :3] * 255, LEVELS[1:], atol=1e-3)
    assert color[0].tolist() == [0.5, 0.5, 0.5, 1] and "no color" in cloud.notes[0]


def test_splats_have_their_base_colors(read):
    names = "x y z nx ny nz f_dc_0 f_dc_1 f_dc_2 opacity"
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 24\n"
    header += "".join(f"property float {name}\n" for name in names.split()) + "end_header\n"
    table = np.c_[POINTS, 0 * POINTS, (LEVELS / 255 - 0.5) * 2 * np.sqrt(np.pi), INTENSITY]
    cloud = read("a.ply", header.encode() + table.astype("<f4").tobytes())
    np.testing.assert_allclose(to_srgb(cloud.attributes["color"])[:, :3] * 255, LEVELS, atol=1e-2)
    assert np.array_equal(cloud.points, POINTS) and "normal" not in cloud.attributes


def test_a_gap_in_a_mesh_takes_its_faces_along(read):
    points = np.where(np.arange(24)[:, None] == 3, np.nan, POINTS)
    cloud = read("a.ply", scan_files.ply("ascii", points))
    assert np.array_equal(cloud.points[cloud.corners], POINTS[[0, 1, 2, 5, 6, 7]])


def patched(name, at, layout, value):
    content = bytearray(SCANS[name])
    struct.pack_into(layout, content, at, value)
    return bytes(content)


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        ("a.off", b"", "the file is empty"),
        ("a.laz", b"", "LAZ.*pdal translate"),
        ("a.las", patched("old.las", 104, "B", 131), "LAZ.*pdal translate"),
        ("a.dat", b"ASTM-E57\1\0\0\0", "E57.*CloudCompare"),
        ("a.grd", b"DSAA\n2 2\n0 1\n0 1\n0 1\n", "Surfer.*gdal_translate"),
        ("a.asc", b"north: 9\nsouth: 0\neast: 9\nwest: 0\n1 2 3\n", "GRASS"),
        ("images.txt", b"# Image list with two lines\n1 .5 .5 .5\n", "points3D.txt"),
        ("a.ply", SCANS["text.ply"].replace(b"3 5 6 7", b"3 5 6 24"), "names point 24"),
        ("a.ply", SCANS["text.ply"].replace(b"face 3", b"face 2"), "Line 48: .*goes on"),
        ("a.ply", SCANS["big.ply"].replace(b"face 3", b"face 2"), "14 bytes follow"),
        ("a.pcd", SCANS["text.pcd"].replace(b"HEIGHT 5", b"HEIGHT 4"), "WIDTH times HEIGHT"),
        ("a.asc", GRID + b"7 8 9\n", "6 cells, and there are 9"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause_and_a_way_in(read, name, content, says):
    with pytest.raises(InputError, match=says):
        read(name, content)


def inflated(name):
    """The file, with a header that counts a hundred million points."""
    if name.endswith("las"):
        return patched(name, 247 if name == "new.las" else 107, "<I", 10**8)
    old = {
        "ply": b"vertex 24",
        "pcd": b"POINTS 30",
        "ptx": b"4\n3",
        "pts": b"14",
        "asc": b"NROWS 2",
    }
    old = old.get(name[-3:], b"24")
    content = ALL[name].replace(b"WIDTH 6\n", b"")
    line = b"\n" * (name == "two.pts")
    return content.replace(line + old, line + old.rstrip(b"0123456789") + b"100000000", 1)


@pytest.mark.parametrize("name", [name for name in ALL if name != "points3D.txt"])
def test_a_count_is_checked_before_anything_is_allocated(read, name):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="00,000,000"):
            read(name, inflated(name))
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [name for name in ALL if name != "points3D.txt"])
def test_a_cut_file_is_refused_or_has_whole_scans(read, name):
    whole, rng = read(name).points, random.Random(name)
    for size in rng.sample(range(len(ALL[name])), 60):
        with contextlib.suppress(PIMError):
            points = read(name, ALL[name][:size]).points
            assert len(points) in (len(whole), {"two.ptx": 12, "two.pts": 10}.get(name)), size
            assert np.array_equal(points[:-1], whole[: len(points) - 1])


@pytest.mark.parametrize("name", ALL)
def test_any_damage_is_answered_or_refused(read, name, trials=150):
    rng, refused = random.Random(name), 0
    words = [b"-1", b"0", b"nan", b"1e999", b"9" * 30, b"\n", b" ", b"\xff\xff\xff\x7f", b"\0\0"]
    for _ in range(trials):
        data = bytearray(ALL[name])
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(min(len(data), rng.choice([40, 400, len(data)])) + 1)
            new = rng.choice([rng.choice(words), rng.randbytes(1), b""])
            data[at : at + rng.choice([len(new), len(new), 0, 1, 9, len(data)])] = new
        try:
            cloud = read(name, bytes(data))
        except PIMError:
            refused += 1
            continue
        count = len(cloud.points)
        assert count and cloud.points.shape[1:] == (3,) and np.isfinite(cloud.points).all()
        assert all(len(values) == count for values in cloud.attributes.values())
        assert np.isfinite(cloud.attributes.get("color", 0)).all()
        assert cloud.face_sizes.sum() == len(cloud.corners) and (cloud.corners < count).all()
    assert 0 < refused < trials
