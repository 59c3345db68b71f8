"""A second shape from a file of its own, for a task whose --other names one."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from ..core.errors import InputError, PIMError
from ..core.files.safe_writing import replacing, scratch_folder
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
    name = other.name
    with scratch_folder() as folder:
        library = str(folder / "other.blend")
        with replacing(Path(library)) as scratch:
            bpy.data.libraries.write(str(scratch), {other}, path_remap="ABSOLUTE")
        yield changes
        with bpy.data.libraries.load(library) as (_, wanted):
            wanted.objects = [name]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    bpy.context.view_layer.update()
    changes["other"] = wanted.objects[0].name
