import base64
import ctypes
import os
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scan_files import LEVELS, NORMALS, POINTS

from point_integral.core import InputError
from point_integral.core.files import export, safe_writing
from point_integral.core.files.reading import read_cloud
from point_integral.core.files.table import Field, Table

U = POINTS[:, 1].astype(np.float32)
TABLE = Table(
    POINTS + 5e6,
    [
        Field("normal", NORMALS, ["normal_x", "normal_y", "normal_z"], is_vector=True),
        Field("mode", np.c_[U, -U], ["mode_000", "mode_001"]),
        Field("<Rim>", U > 20, ["<Rim>"]),
    ],
    corners=np.arange(12),
    face_sizes=np.array([3, 4, 5]),
    colors=LEVELS / 255,
    details={"mode": {"numbers": [0.0, 2.5]}},
    normals=NORMALS,
    shown="mode_001",
)


def test_ply_has_the_released_names_and_those_of_other_programs(tmp_path):
    export.write_table(path := tmp_path / "a.ply", TABLE)
    ours = read_cloud(path)
    assert list(ours.attributes) == ["color", "normal", "mode_000", "mode_001", "_Rim_"]
    assert np.array_equal(ours.points, TABLE.points)
    assert np.allclose(ours.attributes["normal"], NORMALS)
    path.write_bytes(path.read_bytes().replace(b"comment pim_copy", b"comment"))
    every = read_cloud(path).attributes
    assert np.array_equal(every["quality"], -U) and np.array_equal(every["scalar_mode_000"], U)
    assert np.allclose(every["normal_y"], NORMALS[:, 1]) and b"float nx\n" in path.read_bytes()


def test_vtu_has_every_value_and_a_cell_for_every_point(tmp_path):
    export.write_table(tmp_path / "a.vtu", TABLE)
    tree, arrays = ElementTree.parse(tmp_path / "a.vtu"), {}
    for item in tree.iter("DataArray"):
        content = base64.b64decode(item.text)
        assert int.from_bytes(content[:8], "little") == len(content) - 8
        values = np.frombuffer(content[8:], item.get("type").lower())
        arrays[item.get("Name")] = values.reshape(int(item.get("NumberOfTuples")), -1).squeeze()
    wanted = {"Points": TABLE.points, "normal": NORMALS, "mode_001": -U, "<Rim>": U > 20}
    wanted.update(RGB=LEVELS, mode_numbers=[0, 2.5], connectivity=range(24))
    wanted.update(offsets=[3, 7, *range(12, 25)], types=[5, 9, 7] + [1] * 12)
    assert all(np.array_equal(arrays[name], values) for name, values in wanted.items())
    assert tree.find(".//PointData").get("Scalars") == "mode_001"


def test_a_protected_folder_is_refused_at_the_first_try(tmp_path, monkeypatch):
    """As Windows does it: the folder looks writable, and making a file in it is denied."""
    tries = []

    def denied(path, *arguments):
        tries.append(path)
        assert len(tries) < 10
        raise PermissionError(13, "Permission denied")

    windows = type("os", (), {**vars(os), "name": "nt", "open": denied})
    monkeypatch.setattr("tempfile._os", windows)
    monkeypatch.setattr(os, "open", denied)
    with pytest.raises(InputError, match="cannot be written: Permission denied"):
        export.write_table(tmp_path / "a.ply", TABLE)
    assert len(tries) == 1


def allow_writing(folder, allowed):
    """On Windows, only an access list protects a folder."""
    if os.name != "nt":
        return folder.chmod(0o755 if allowed else 0o555)
    system, rules, access_list = ctypes.windll.advapi32, ctypes.c_void_p(), 4
    text = f"D:P(A;;{'FA' if allowed else 'FRFX'};;;WD)"
    parse = system.ConvertStringSecurityDescriptorToSecurityDescriptorW
    assert parse(text, 1, ctypes.byref(rules), None)
    assert system.SetFileSecurityW(str(folder), access_list, rules)


def test_a_read_only_folder_is_refused(tmp_path):
    allow_writing(tmp_path, False)
    try:
        (tmp_path / "probe").touch()
    except PermissionError:
        with pytest.raises(InputError, match="cannot be written"):
            export.write_table(tmp_path / "a.ply", TABLE)
    else:
        pytest.skip("this user may write to any folder")
    finally:
        allow_writing(tmp_path, True)


@pytest.mark.parametrize("refusals", [3, 10**9])
def test_a_locked_file_is_waited_for_and_then_named(tmp_path, monkeypatch, refusals):
    replace, tries = os.replace, []

    def locked(*paths):
        tries.append(paths)
        if len(tries) <= refusals:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    (path := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(os, "replace", locked)
    if refusals > 3:
        monkeypatch.setattr(safe_writing, "PATIENCE", 0.1)
        with pytest.raises(InputError, match="open in another program"):
            export.write_table(path, TABLE)
    else:
        export.write_table(path, TABLE)
    assert os.listdir(tmp_path) == ["a.csv"] and (path.read_text() == "old") == (refusals > 3)


def test_control_characters_in_names_leave_a_vtu_sound(tmp_path):
    fields = [Field(name, k * U, [name]) for k, name in enumerate(["a\x01", "a\x1b"])]
    details = {"a\x01": {"numbers": [1.0]}}
    export.write_table(
        tmp_path / "a.vtu", replace(TABLE, fields=fields, details=details, shown="a\x1b")
    )
    data = ElementTree.parse(tmp_path / "a.vtu").find(".//PointData")
    assert [each.get("Name") for each in data][:2] == ["a_", "a__"] and data.get("Scalars") == "a__"
