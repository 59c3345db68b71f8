"""A write is all or nothing, and leaves the file what it was in all else."""

import errno
import os
import stat

import numpy as np
import pytest
from caps import full_disk, needs_caps

from point_integral.core import InputError
from point_integral.core.files import export, gltf, safe_writing

posix = pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(path, size):
    if path.suffix in export.MATRIX_WRITERS:
        return export.write_matrices(path, {"weights": np.ones(size // 8)})
    gltf.Gltf({"asset": {"version": "2.0"}}, bytearray(size)).write(path)


@needs_caps
@pytest.mark.parametrize("name", ["a.npz", "a.mat", "a.glb", "a.gltf"])
def test_a_full_disk_is_named_and_the_old_files_stay(tmp_path, name):
    write(tmp_path / name, 800)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="the disk is full"), full_disk(20_000):
        write(tmp_path / name, 80_000)
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("name", ["a.npz", "a.glb", "a.gltf"])
def test_a_link_stays_and_its_file_keeps_its_permissions(tmp_path, name):
    (tmp_path / "store").mkdir()
    (real := tmp_path / "store" / name).write_text("old")
    real.chmod(0o640)
    (link := tmp_path / name).symlink_to(real)
    write(link, 800)
    assert link.is_symlink() and real.stat().st_size > 800
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    if name != "a.npz":
        assert len(gltf.read(link).binary) == len(gltf.read(real).binary) == 800


def test_if_the_second_file_cannot_be_replaced_the_first_is_put_back(tmp_path, monkeypatch):
    write(path := tmp_path / "a.gltf", 8)
    before, replace = contents(tmp_path), os.replace

    def locked(source, target):
        if os.path.basename(target) == path.name:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    monkeypatch.setattr(safe_writing, "PATIENCE", 0)
    with pytest.raises(InputError, match="open in another program"):
        write(path, 800)
    assert contents(tmp_path) == before
