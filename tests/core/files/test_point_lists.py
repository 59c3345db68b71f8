import contextlib
import io
import random

import numpy as np
import pytest

from point_integral.core import InputError, PIMError, read_points
from point_integral.core.fields.colormaps import to_srgb
from point_integral.core.files.reading import read_cloud

POINTS = np.array([[1.5, -2.25, 0.125], [4512345.5, 0.0, -3.0], [-0.5, 1234.75, 7.5], [2, 4, 8.5]])


def table(row="{x} {y} {z}", spell=repr, end="\n"):
    return "".join(
        row.format(i=i + 1, **dict(zip("xyz", map(spell, point)))) + end
        for i, point in enumerate(POINTS.tolist())
    )


def comma(value):
    return repr(value).replace(".", ",")


def grouped(group, mark):
    return lambda value: f"{value:,}".translate(str.maketrans(",.", group + mark))


def saved(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="points.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(tmp_path / name)

    return read


CSV = table("{x},{y},{z}")
TITLED = "Höhenmessung 12, Süd\n\nx;y;z\n" + table("{x};{y};{z}", comma, "\r\n")
SAME = {
    "spaces": table("  {x}   {y} \t{z} "),
    "commas": table("{x}, {y}, {z},"),
    "tabs": table("{x}\t{y}\t\t{z}"),
    "bars": table("{x}|{y}|{z}"),
    "quotes": '"X","Y","Z"\n' + table('"{x}","{y}","{z}"', comma),
    "exponents": table(spell=lambda value: f"{value:+.12E}".replace("E", "D")),
    "decimal commas": table(spell=comma),
    "dots in thousands": table("{x};{y};{z}", grouped(".", ",")),
    "commas in thousands": table("{x}\t{y}\t{z}", grouped(",", ".")),
    "spaces in thousands": table("{x};{y};{z}", grouped(" ", ",")),
    "narrow spaces in thousands": table(spell=grouped("\u202f", ",")),
    "typeset minus": table().replace("-", "\u2212"),
    "old Mac line ends": table(end="\r"),
    "doubled line ends": table(end="\r\r\n") + "\x1a",
    "empty rows": ",,\n" + table("{x},{y},{z}", end="\n,,\n\n"),
    "comments": "# 1 2 3\n// more\n" + table("{x} {y} {z} # point {i}", end="\n% 4 5 6\n"),
    "separator line": "sep=;\n" + table("{x};{y};{z}"),
    "count line": "4\n" + table("{x} {y} {z} -1200 255 0 0"),
    "labels": "4\nframe 1\n" + table("C{i} {x} {y} {z}"),
    "notes": table("{x} {y} {z}").replace("\n", " old oak tree\n", 1),
    "labels with numbers": "at 73 C, 27 um\t" + table("{x}\t{y}\t{z}", end="\np\t")[:-2],
    "full-width digits": CSV.replace("1.5,", "\uff11\uff0e\uff15\uff0c"),
    "named columns": "nx,Z (m),id,X (m),Y (m),note\n" + table('0.1,{z},{i},{x},{y},"a, b"'),
    "header in a comment": "# id y x z\n" + table("{i} {y} {x} {z}"),
    "slashed header": "//X,Y,Z,Intensity\n" + table("{x},{y},{z},9"),
    "survey": "Point,Northing,Easting,Elevation\n" + table("{i},{y},{x},{z}"),
    "unknown names": "No.;Rechts;Hoch;Höhe\n" + table("{i};{x};{y};{z}"),
    "units after a sign": "time,x_m,Y/m,z in m\n" + table("0.{i},{x},{y},{z}"),
    "units between blanks": "t (s) z (m) x (m) y (m)\n" + table("0.{i} {z} {x} {y}"),
    "a row of units": "t,x,y,z\n(s),(m),(m),(m)\n" + table("0.{i},{x},{y},{z}"),
    "a trajectory": "# stamp qx qy qz tx ty tz\n" + table("0.{i} 0.5 0.1 0.2 {x} {y} {z}"),
    "a shared stem": "v_x,v_y,v_z,worldX,worldY,worldZ\n" + table("0.{i},1,2,{x},{y},{z}"),
    "single letters": "P,N,E,Z\n" + table("10{i}.1,{y},{x},{z}"),
    "longer names": "sd_east,UTM North,UTM East,Ortho Ht\n" + table("0.{i},{y},{x},{z}"),
    "a count and a time": "id,GPS Time,a,b,c\n" + table("{i},0.{i},{x},{y},{z}"),
    "lengths beside degrees": "lat,lon,x,y,z\n" + table("45.{i},9.{i},{x},{y},{z}"),
    "a title with a place": "# origin lat 45.1 lon 9.2\n" + table(),
    "east, north and up": "t,north_m,east_m,up_m\n" + table("0.{i},{y},{x},{z}"),
    "a third of another name": "x_m,y_m,level_m\n" + CSV,
    "data frame": ",0,1,2\n" + table("{i},{x},{y},{z}"),
    "joined files": "x,y,z\n" + CSV.replace("\n", "\n\ufeffx,y,z\n", 1),
    "a note on two lines": "x,y,z,note\n" + table('{x},{y},{z},"old ""oak"",\n1,2,3 m tall"'),
    "ditto marks": table('{x},{y},{z},"'),
    "inch marks": table('{x},{y},{z},12" pipe'),
    "footer": CSV + "Total,1,2,3\nEnd of file\n",
    **{
        encoding: TITLED.encode(encoding)
        for encoding in [
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp850",
        ]
    },
    "shift-jis": ("測定ポイント\n" + CSV).encode("shift-jis"),
    "npy": saved(POINTS.astype(">f4")),
    "npy with more columns": saved(np.c_[POINTS, POINTS]),
    "npy grid": saved(POINTS.reshape(2, 2, 3)),
    "npy with fields": saved(np.rec.fromarrays(POINTS.T[::-1], names="Z,Y,X")),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_points(read, form):
    assert np.array_equal(read(SAME[form]), POINTS)


@pytest.mark.parametrize("text", [table("{x},{y}"), "name;y;x\n" + table("p;{y};{x}", comma)])
def test_two_columns_lie_in_the_plane(read, text):
    assert np.array_equal(read(text), POINTS * [1, 1, 0])


def test_whole_coordinates_on_a_grid_are_not_point_numbers(read):
    x, y = np.mgrid[:6, :5].reshape(2, -1)
    text = "".join(f"{a} {b} {a / 4} {a * b}\n" for a, b in zip(x, y))
    assert np.array_equal(read(text), np.c_[x, y, x / 4])


@pytest.mark.parametrize(
    ("header", "row", "others"),
    [
        ("", "{r} {g} {b}", {}),
        ("", "{nx} {ny} {nz} {r} {g} {b}", {}),
        ("", "{r} {g} {b} 255 {nx} {ny} {nz}", {"column_7"}),
        ("", "-{i} {r} {g} {b} {nx} {ny} {nz}", {"column_4"}),
        ("", "{i} {r} {g} {b}", {"column_4"}),
        ("", "{r} {g} {b} {i}", {"column_7"}),
        ("", "{rf} {gf} {bf}", {}),
        ("//X Y Z B G R Nx Ny Nz Depth\n", "{b} {g} {r} {nx} {ny} {nz} {i}", {"Depth"}),
        ("x y z kind red green blue i\n", "oak {r} {g} {b} {i}", {"i"}),
    ],
)
def test_further_columns_become_attributes(tmp_path, header, row, others):
    rng = np.random.default_rng(0)
    points, normals = rng.normal(size=(2, 60, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    levels, other = (
        rng.integers(0, 200, (60, 1)) + rng.integers(0, 56, (60, 3)),
        rng.permutation(60),
    )
    names = ["x", "y", "z", "nx", "ny", "nz", "r", "g", "b", "rf", "gf", "bf", "i"]
    rows = zip(*points.T, *normals.T, *levels.T, *levels.T / 255, other)
    lines = (("{x} {y} {z} " + row).format(**dict(zip(names, values))) for values in rows)
    (tmp_path / "a.xyz").write_text(header + "\n".join(lines))
    cloud = read_cloud(tmp_path / "a.xyz")
    assert np.array_equal(cloud.points, points)
    assert cloud.attributes.keys() - {"color", "normal"} == set(others)
    assert np.allclose(to_srgb(cloud.attributes["color"])[:, :3] * 255, levels, atol=1e-3)
    assert "nx" not in row or np.allclose(cloud.attributes["normal"], normals)
    assert "{i}" not in row or np.array_equal(abs(cloud.attributes[min(others)]), other)
    assert ("as colors" in " ".join(cloud.notes)) == (not header)
    assert ("kind" in " ".join(cloud.notes)) == ("oak" in row)


def cloud_of(folder, header, *columns):
    np.savetxt(folder / "a.csv", np.column_stack([POINTS, *columns]), "%s", ",", header=header)
    (folder / "a.csv").write_text((folder / "a.csv").read_text().removeprefix("# "))
    return read_cloud(folder / "a.csv")


def test_columns_that_are_taken_on_a_guess_are_named(tmp_path):
    assert '"a" as x, "b" as y, "c" as z' in cloud_of(tmp_path, "a,b,c,d", POINTS[:, 0]).notes[0]
    assert '"tx" as x' in cloud_of(tmp_path, "tx,ty,tz").notes[0]
    assert not cloud_of(tmp_path, "x_m,y_m,z_m").notes


def test_brackets_stay_where_they_tell_columns_apart(tmp_path):
    found = cloud_of(tmp_path, "x,y,z,T (min),T [max, C],Depth (m)", POINTS).attributes
    assert list(found) == ["T (min)", "T [max, C]", "Depth"]
    assert np.array_equal(np.column_stack([*found.values()]), POINTS)


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([3.5, 9.81, 0.2, 1.5], "r g b a"),
        ([0.3, 0.9, 0.2, 0.5], "color r g b a"),
        ([3, 9, 2, 1], "color r g b a"),
        ([200, 90, 20, 9.81], "color a"),
        ([200, 90, 20, 255], "color"),
    ],
)
def test_measurements_called_r_g_and_b_are_kept(tmp_path, values, kept):
    cloud = cloud_of(tmp_path, "x,y,z,r,g,b,a", np.tile(values, (4, 1)))
    assert list(cloud.attributes) == kept.split() and bool(cloud.notes) == ("g" in kept)
    for name, value in zip("rgba", values):
        assert name not in cloud.attributes or (cloud.attributes[name] == value).all()


def test_an_empty_cell_of_another_column_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("x;y;z;depth\n1;2;3;0,5\n4;5;6;\n7;8;9;1,5\n")
    cloud = read_cloud(tmp_path / "a.csv")
    assert np.array_equal(cloud.attributes["depth"], [0.5, np.nan, 1.5], equal_nan=True)
    assert '"depth" is not a number' in cloud.notes[0]


def test_an_array_may_hold_a_point_per_column(read):
    points = np.tile(POINTS, (10, 1))
    assert np.array_equal(read(saved(points.T)), points)


def test_a_fault_far_into_a_long_file_is_found(read):
    with pytest.raises(InputError, match="Line 4002: '2.O'"):
        read(CSV * 1000 + "\n1,2.O,3\n" + CSV * 777)


REFUSED = {
    "nothing": ("", "no points"),
    "only a header": ("x,y,z\n", "no points.*Line 1"),
    "a typo in the first row": ("1.5,2.O,3\n" + CSV, "Line 1: '2.O'"),
    "a long first label": ("big old oak 1.5 2.5 3.5\n" + table("p {x} {y} {z}"), "Line [12]"),
    "a gap": (CSV + "1,,3\n" + CSV, "Line 5: a coordinate is missing"),
    "a cut last row": (CSV + "1.5", "Line 5: a coordinate is missing"),
    "a lost number": (table("{x} {y} {z} 9") + "1 2 9\n", "Line 5: it has 3 numbers"),
    "text among points": (CSV + "second scan\n" + CSV, "Line 5"),
    "nan": (CSV + "nan,1,2\n", "Line 5: 'nan' is not a finite"),
    "a spreadsheet's error": (CSV + "#N/A,1,2\n", "Line 5: '#N/A'"),
    "overflow": (CSV + "1e999,1,2\n", "Line 5: '1e999' is too large"),
    "numbered rows": (table("{i} {x} {y} {z}"), "Line 1: .* x or the point's number"),
    "numbers in any order": (
        "".join(table("{i},{x},{y},{z},GND").splitlines(True)[i] for i in (2, 0, 3, 1)),
        "Line 1: .* x or the point's number",
    ),
    "numbers that start again": (table("{i} {x} {y} {z}") * 3, "x or the point's number"),
    "numbers as floats": (table("{i}.000 {x} {y} {z}"), "x or the point's number"),
    "numbers among whole millimetres": (
        "3 120 45 7\n1 400 12 9\n4 77 300 8\n2 950 61 7\n5 13 99 6\n",
        "x or the point's number",
    ),
    "heights with no header": (
        "".join(" ".join(f"{i + j / 7:.2f}" for j in range(30)) + "\n" for i in range(9)),
        "a grid of heights",
    ),
    "a narrow grid": (
        "".join(" ".join(f"{i + j / 7:.2f}" for j in range(8)) + "\n" for i in range(9)),
        "a grid of heights",
    ),
    "one number for all": (table("7 {x} {y} {z}"), "x or the point's number"),
    "a row and a column first": (
        "0 1 .5 .2 .1\n0 0 .1 .7 .3\n1 1 .9 .4 .8\n1 0 .6 .3 .2\n",
        "x or the point's number",
    ),
    "a fault below a long note": ('1,2,3,"a\nb"\n4,5,6,c\n7,B,9,d\n', "Line 4: 'B'"),
    "commas for both": (table("{x},{y},{z}", comma), "Line 1: .*decimal commas"),
    "and with a header": ("x,y,z\n" + table("{x},{y},{z}", comma), "Line 2: .*decimal commas"),
    "thousands or decimals": ("1\t2\t3\n1,234\t5\t6\n", "Line 2: '1,234' could have"),
    "two decimal marks": ("1.5;2.5;3\n1,5;2;3\n", "Line 2: '1,5'"),
    "two x columns": ("x,y,z,x\n" + table("{x},{y},{z},1"), "Line 1: 2 columns could be x"),
    "x and y in two units": ("x (m),y (ft),z\n" + CSV, "Line 1: .*different units"),
    "two heights": ("lat,lon,h_ell,h_msl\n" + table("{x},{y},{z},1"), "2 columns could be z"),
    "no z": ("x,y,value\n" + CSV, "Line 1: .*not z"),
    "numbers as names": ("0,1,2\n1.5,2,3\n", "Line 1: 0, 1, 2"),
    "binary": (bytes(range(256)), "neither text"),
    "pickled": (saved(np.array([{}])), "Python objects"),
    "cut npy": (saved(POINTS)[:-9], "damaged"),
    "flat npy": (saved(POINTS.ravel()), r"shape \(12,\)"),
    "empty npy": (saved(POINTS[:0]), "no points|damaged"),
    "nan in npy": (saved(POINTS * np.nan), "finite"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusals_name_the_file_line_and_cause(read, form):
    content, says = REFUSED[form]
    with pytest.raises(InputError, match=f"points.txt: .*({says})"):
        read(content)


def test_columns_without_a_name_are_mentioned(tmp_path):
    np.savetxt(tmp_path / "a.xyz", np.c_[POINTS, [-5, 9, 2, 4]])
    assert "column_4" in read_cloud(tmp_path / "a.xyz").notes[0]


def test_other_files_are_refused(read, tmp_path):
    with pytest.raises(InputError, match="not a plain point list"):
        read(table("v {x} {y} {z}") + "f 1 2 3\n", "mesh.obj")
    for path in (tmp_path / "absent.xyz", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_points(path)


def test_any_damage_is_answered_or_refused(read):
    rng = random.Random(0)
    files = [text.encode() if isinstance(text, str) else text for text in SAME.values()]
    answered = 0
    for _ in range(1000):
        data = bytearray(rng.choice(files))
        for _ in range(rng.randrange(1, 5)):
            at = rng.randrange(len(data) + 1)
            insert = rng.choices(b"0123456789.,;\t \"'#-e\r\n\0\xff(x", k=rng.randrange(3))
            data[at : at + rng.choice([0, 1, 3, 40])] = insert
        with contextlib.suppress(PIMError):
            points = read(bytes(data))
            assert points.shape[1:] == (3,) and len(points) and np.isfinite(points).all()
            answered += 1
    assert 100 < answered < 900
