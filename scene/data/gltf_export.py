"""Blender's glTF exporter, writing to memory, so that it never touches a file of the user's."""

import io
from contextlib import redirect_stderr
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.files import gltf
from ...core.files.safe_writing import scratch_folder


def exported(**options: Any) -> gltf.Gltf:
    """What ``export_scene.gltf(**options)`` writes."""
    with scratch_folder() as folder:
        path = folder / "export.glb"
        try:
            with redirect_stderr(io.StringIO()):  # it prints a traceback when it fails
                bpy.ops.export_scene.gltf(filepath=str(path), export_format="GLB", **options)
        except RuntimeError as error:
            cause = str(error).split("\nLocation:")[0].strip().splitlines()[-1]
            raise InputError(
                f"Blender's glTF exporter failed ({cause}), so nothing was written. "
                "Mend what it names, and try again."
            ) from None
        return gltf.read(path)
