"""A glTF file that is imported to be weighted, and gets back only the weights."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..core.errors import InputError
from ..core.files import gltf, gltf_skins
from ..core.files.gltf_skins import NODE_TAG, VERTEX_TAG
from ..core.files.safe_writing import scratch_folder
from ..core.support.arrays import Indices
from ..scene import armatures
from ..scene.data import attributes, groups
from . import steps

_TYPES = {1: "FLOAT", 2: "FLOAT2", 3: "FLOAT_VECTOR", 4: "FLOAT_COLOR"}


class Source:
    """Imports `path` into the open scene, and remembers what each vertex and bone was in it."""

    def __init__(self, path: Path) -> None:
        self.file = gltf.read(path)
        try:
            marked = gltf_skins.tagged(self.file)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"It is no sound glTF file ({error!r}). Export it again.") from None
        with scratch_folder() as folder:
            marked.write(scratch := folder / f"{path.stem}.glb")
            steps.import_gltf(str(scratch))
        tags = {
            mesh: self._untagged(mesh) for mesh in bpy.data.meshes if VERTEX_TAG in mesh.attributes
        }
        self._tags = {obj: tags[obj.data] for obj in bpy.data.objects if obj.data in tags}
        self._nodes = {obj: obj.pop(NODE_TAG, None) for obj in bpy.data.objects}
        self._joints: dict[tuple[Object, str], int] = {}
        for rig in (obj for obj in bpy.data.objects if obj.type == "ARMATURE"):
            for posed in rig.pose.bones:
                posed.pop(NODE_TAG, None)
                self._joints[rig, posed.name] = posed.bone.pop(NODE_TAG)

    def take_weights(self, meshes: Sequence[Object], rig: Object) -> list[str]:
        """Put the weights of `meshes` into `file`. Returns what it cannot hold."""
        names, said = [bone.name for bone in armatures.deforming(rig)], []
        joints = np.array([self._joints[rig, name] for name in names])
        for obj, node in [(obj, self._node(obj)) for obj in meshes]:
            vertices, numbers, weights = groups.read_table(obj, names)
            bare = np.setdiff1d(np.arange(len(self._tags[obj])), vertices)
            if len(bare):
                said.append(
                    f'glTF needs weights on all of "{obj.name}", so {len(bare):,} vertices that '
                    f'had none follow "{names[0]}". Weight the whole mesh to avoid that.'
                )
            if "skin" not in self.file.listed("nodes")[node] and gltf_skins.is_moved(
                self.file, node
            ):
                said.append(
                    f'"{obj.name}" has an animation of its own, which glTF ignores now that it '
                    "is skinned. Animate a bone in its place."
                )
            bones = joints[np.r_[numbers, 0 * bare]]
            entries = np.r_[vertices, bare], bones, np.r_[weights, np.ones(len(bare))]
            gltf_skins.set_weights(self.file, node, self._tags[obj], entries)
        return said

    def _node(self, obj: Object) -> int:
        """The importer moves some meshes to objects of their own, which are no nodes."""
        if self._nodes[obj] is None:
            mesh, nodes = self._tags[obj][0, 0], enumerate(self.file.listed("nodes"))
            taken = {self._nodes[other] for other in self._tags}
            self._nodes[obj] = next(n for n, e in nodes if e.get("mesh") == mesh and n not in taken)
        return int(self._nodes[obj])

    def _untagged(self, mesh: Any) -> Indices:
        """Put the file's own attributes in place of the tags, and give those."""
        tags = attributes.read(mesh, VERTEX_TAG).astype(np.intp)
        attributes.remove(mesh, VERTEX_TAG)
        for name, rows in (
            gltf_skins.custom_attributes(self.file, tags).items() if len(tags) else ()
        ):
            if rows.shape[1] in _TYPES:
                attributes.write(mesh, name, _TYPES[rows.shape[1]], rows)
        return tags
