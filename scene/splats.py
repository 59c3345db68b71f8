"""An object's Gaussian splats as they are posed and placed, written for a viewer."""

from pathlib import Path

import numpy as np
from bpy.types import Object

from ..core.analysis.shaping import splats
from ..core.files.export import check_suffix
from ..core.files.safe_writing import replacing
from ..core.files.writers import splats as writer
from . import files, posing
from .data import geometry, mode_switch, splat_columns
from .stored.handles import Rig
from .written import moves


def export(obj: Object, path: Path) -> None:
    check_suffix(path, [".ply"])
    rig = Rig.of(obj)
    with mode_switch.object_mode(*(rig.objects if rig else [obj])):
        local, world = geometry.local_positions(obj.data), geometry.matrix(obj)
        turns = np.broadcast_to(world[:3, :3], (len(local), 3, 3))
        if rig:
            found = {each: rest for each, *rest in posing.shares(rig, *posing.solved(rig))}
            local, turns = (
                local + found[obj][0],
                np.einsum("ab,nbc->nac", world[:3, :3], found[obj][1]),
            )
        columns = splat_columns.read(obj, writer.own_columns(splat_columns.names(obj)))
        name = moves.normals_of(obj)
        normals = posing.turned_normals(obj, name, turns) if name else 0 * local
    points = files.as_in_file(obj, geometry.transformed(world, local))
    with replacing(path) as scratch:
        writer.write(scratch, points, normals, columns | splats.turned(columns, turns))
