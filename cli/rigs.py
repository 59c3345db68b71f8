"""The tasks that weight a character: they work on several meshes, and can write glTF."""

import argparse
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ..core.errors import InputError
from ..core.files.gltf import Gltf
from ..scene import armatures
from ..scene.data import gltf_export, session
from . import steps
from .gltf_source import Source

#: Each task, and what its flag for the other object means.
TASKS = {
    "skin-weights": ("--armature", "the armature (default: the only one, or --object's own)"),
    "smooth-weights": ("--armature", "the armature (default: the only one, or --object's own)"),
    "transfer-weights": ("--source", "the mesh that has the weights"),
}
OUTPUTS = [".blend", ".glb"]
_EXPORTED = (
    "The .glb has what is visible, with modifiers applied and animation sampled. "
    "Constraints, drivers and groups that are no bone's are kept only in a .blend."
)
_NO_GROUPS = "glTF holds only an armature's weights, so the .glb has none of these. Write a .blend."
#: The open file as glTF, once it is weighted, if an output asks for that.
_gltf: list[Gltf] = []


def add_arguments(command: argparse.ArgumentParser, task: str) -> None:
    add, (flag, text) = command.add_argument_group("the objects").add_argument, TASKS[task]
    add(flag, dest="giver", metavar="NAME", required=flag == "--source", help=text)
    add("--select", metavar="WHERE", help="change only where this expression is above zero")
    command.set_defaults(mark=[], dirichlet=[], neumann=[], robin=[])


def weigh(path: Path, operator: Any, options: argparse.Namespace) -> dict[str, Any]:
    """Open the file and run the task. Returns what there is to report."""
    to_gltf = any(name.lower().endswith(".glb") for name in options.output)
    _gltf.clear()
    source = _open(path, to_gltf)
    objects = [obj for obj in bpy.context.view_layer.objects if obj.visible_get()]
    meshes = [obj for obj in objects if obj.type == "MESH" and obj.data.vertices]
    named = [_one(meshes, options.object, "mesh", "--object")] if options.object else []
    if options.task == "transfer-weights":
        giver = _one(meshes, options.giver, "mesh", "--source")
        rig = armatures.of(giver)
    else:
        rigs = [obj for obj in objects if obj.type == "ARMATURE"]
        own = armatures.of(named[0]) if named and not options.giver else None
        giver = rig = own or _one(rigs, options.giver, "armature", "--armature")
    # Props that hang from one bone, and other characters, stay as they are.
    loose = [obj for obj in meshes if obj != giver and obj.parent_type != "BONE"]
    bound = [obj for obj in loose if rig and armatures.of(obj) == rig]
    unbound = [obj for obj in loose if armatures.of(obj) is None]
    targets = named or ((bound or unbound) if giver == rig else (unbound or bound))
    if not targets or giver in targets:
        raise InputError(f'It has no mesh to weight from "{giver.name}". Give one with --object.')

    if options.select:
        steps.select_where(targets, options.select)
    for obj in objects:
        obj.select_set(obj == giver or obj in targets)
    bpy.context.view_layer.objects.active = giver
    session.warnings.clear()
    steps.call(operator, **{"selected_vertices": bool(options.select), **options.settings})
    names, warnings = [obj.name for obj in targets], list(session.warnings)
    notes = [f'Weighted from "{giver.name}": {", ".join(names)}.']
    if source is not None:
        warnings += source.take_weights(targets, rig)
        _gltf.append(source.file)
    elif to_gltf:
        steps.require_gltf()
        file, lost = gltf_export.visible_scene()
        _gltf.append(file)
        warnings += lost + [_NO_GROUPS] * (rig is None)
        notes.append(_EXPORTED)
    return {
        "object": giver.name,
        "meshes": names,
        "points": sum(len(obj.data.vertices) for obj in targets),
        "results": {},
        "warnings": warnings,
        "notes": notes,
    }


def _open(path: Path, to_gltf: bool) -> Source | None:
    """Gives the file itself if it is glTF, and is to be written as that again."""
    if not path.is_file():
        raise InputError("There is no such file. Check the path.")
    if path.suffix.lower() == ".blend":
        file = str(path.absolute())
        steps.call(bpy.ops.wm.open_mainfile, filepath=file, load_ui=False, use_scripts=False)
        if bpy.context.mode != "OBJECT":
            steps.call(bpy.ops.object.mode_set, mode="OBJECT")
    elif path.suffix.lower() in (".glb", ".gltf"):
        steps.call(bpy.ops.wm.read_homefile, use_empty=True, use_factory_startup=True)
        if to_gltf:
            return Source(path.absolute())
        steps.import_gltf(str(path.absolute()))
    else:
        raise InputError("This kind of file holds no armature. Give a .blend, .glb or .gltf.")
    return None


def _one(objects: list[Object], name: str | None, kind: str, flag: str) -> Object:
    found = [obj for obj in objects if name in (None, obj.name)]
    if len(found) == 1:
        return found[0]
    if not objects:
        raise InputError(f"Its scene shows no {kind}. Add one, or unhide it.")
    cause = f'It shows no {kind} "{name}"' if name else f"It has more than one {kind}"
    names = ", ".join(f'"{obj.name}"' for obj in objects)
    raise InputError(f"{cause}. Give {flag} with one of {names}.")


def save(path: Path) -> None:
    if path.suffix.lower() == ".blend":
        return steps.save(path)
    return _gltf[0].write(path.absolute())
