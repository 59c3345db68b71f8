"""Blender's glTF exporter, writing to memory, so that it never touches a file of the user's."""

import io
from contextlib import ExitStack, redirect_stderr
from typing import Any

import bpy
from bpy.types import Mesh, Object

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


def visible_scene() -> tuple[gltf.Gltf, list[str]]:
    """What the viewport shows, with its skins, cameras and lights; and what was not kept.

    The exporter's own Apply Modifiers would cost every skinned mesh its shape keys.
    """
    shown = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    meshes, names, said = [obj for obj in shown if obj.type == "MESH"], {}, []
    with ExitStack() as stack:
        for rig in {rig for obj in meshes for rig in _deformers(obj)}.difference(shown):
            _reveal(rig, stack)
        for obj, mesh in [(obj, _stand_in(obj, stack)) for obj in meshes]:
            if mesh is None:
                continue
            if obj.data.shape_keys and not mesh.shape_keys:
                said.append(
                    f'The shape keys of "{obj.name}" were written as they are mixed now. To keep '
                    "them, hide its modifiers other than Armature, or write a .blend."
                )
            names[mesh.name] = obj.data.name
            _lend(obj, "data", mesh, stack)
            drop_idle_groups(obj)
        file = exported(
            use_visible=True,
            use_active_scene=True,
            export_all_influences=True,
            export_attributes=True,
            export_cameras=True,
            export_extras=True,
            export_lights=True,
        )
    for entry in file.listed("meshes"):
        entry["name"] = names.get(entry["name"], entry["name"])
    return file, said


def drop_idle_groups(obj: Object) -> None:
    """Blender ignores the groups of bones that do not deform, and its exporter does not."""
    for name in _idle_groups(obj):
        obj.vertex_groups.remove(obj.vertex_groups[name])


def _idle_groups(obj: Object) -> set[str]:
    bones = [bone for rig in _deformers(obj) for bone in rig.data.bones]
    return {bone.name for bone in bones if not bone.use_deform} & set(obj.vertex_groups.keys())


def _deformers(obj: Object) -> list[Object]:
    return [m.object for m in obj.modifiers if m.type == "ARMATURE" and m.object]


def _stand_in(obj: Object, stack: ExitStack) -> Mesh | None:
    """A copy of the mesh with its modifiers applied, but unposed; None if it can go as it is."""
    shown = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    if any(modifier.type != "ARMATURE" for modifier in shown):
        with ExitStack() as posing:
            for modifier in shown:
                _lend(modifier, "show_viewport", modifier.type != "ARMATURE", posing)
            graph = bpy.context.evaluated_depsgraph_get()
            mesh = bpy.data.meshes.new_from_object(
                obj.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
            )
    elif _idle_groups(obj):
        mesh = obj.data.copy()
    else:
        return None
    stack.callback(bpy.data.meshes.remove, mesh)
    return mesh


def _reveal(rig: Object, stack: ExitStack) -> None:
    """Without its armature, a mesh would lose its skin."""
    if rig not in (top := bpy.context.scene.collection.objects).values():
        top.link(rig)
        stack.callback(top.unlink, rig)
    _lend(rig, "hide_viewport", False, stack)
    bpy.context.view_layer.update()
    stack.callback(rig.hide_set, rig.hide_get())
    rig.hide_set(False)


def _lend(owner: Any, name: str, value: Any, stack: ExitStack) -> None:
    stack.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)
