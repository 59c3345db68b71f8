"""A second shape from a file of its own, for a task whose --other names one."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from ..core.errors import InputError, PIMError
from ..core.files.safe_writing import unique_name
from . import steps


@contextmanager
def brought_in(options: argparse.Namespace, notes: list[str]) -> Iterator[dict[str, str]]:
    """Open the main file in this block. The other shape then joins it, with the same --mark.

    Gives what to change in the operator's arguments, which is filled in when the block ends.
    """
    path, changes = Path(options.settings.get("other", "")), dict[str, str]()
    if not path.is_file():
        yield changes
        return
    said: list[str] = []
    try:
        other = steps.load(path, (), said)
        for name, where in options.mark:
            steps.add_boundary(other, name, where)
    except PIMError as error:
        raise InputError(f"--other {path}: {error}") from None
    notes += [f"{path.name}: {note}" for note in said]
    # Opening a file closes the last, so the shape waits in a library.
    folder, name = Path(tempfile.gettempdir(), unique_name("point_integral_")), other.name
    folder.mkdir(0o700)
    try:
        bpy.data.libraries.write(str(folder / "other.blend"), {other}, path_remap="ABSOLUTE")
        yield changes
        with bpy.data.libraries.load(str(folder / "other.blend")) as (_, wanted):
            wanted.objects = [name]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    bpy.context.view_layer.update()
    changes["other"] = wanted.objects[0].name
