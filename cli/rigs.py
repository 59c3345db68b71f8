"""The tasks that weight a character: they work on several meshes, and can write glTF."""

import argparse
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from ..core.errors import InputError
from ..core.files.safe_writing import replacing
from ..scene import armatures
from ..scene.data import session
from . import steps

#: Each task, and what its flag for the other object means.
TASKS = {
    "skin-weights": ("--armature", "the armature (default: the only one, or --object's own)"),
    "transfer-weights": ("--source", "the mesh that has the weights"),
}
OUTPUTS = [".blend", ".glb"]


def add_arguments(command: argparse.ArgumentParser, task: str) -> None:
    add, (flag, text) = command.add_argument_group("the objects").add_argument, TASKS[task]
    add(flag, dest="giver", metavar="NAME", required=flag == "--source", help=text)
    add("--select", metavar="WHERE", help="change only where this expression is above zero")
    command.set_defaults(mark=[], dirichlet=[], neumann=[], robin=[])


def weigh(path: Path, operator: Any, options: argparse.Namespace) -> dict[str, Any]:
    """Open the file and run the task. Returns what there is to report."""
    _open(path)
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
    names = [obj.name for obj in targets]
    return {
        "object": giver.name,
        "meshes": names,
        "points": sum(len(obj.data.vertices) for obj in targets),
        "results": {},
        "warnings": list(session.warnings),
        "notes": [f'Weighted from "{giver.name}": {", ".join(names)}.'],
    }


def _open(path: Path) -> None:
    if not path.is_file():
        raise InputError("There is no such file. Check the path.")
    if path.suffix.lower() == ".blend":
        file = str(path.absolute())
        steps.call(bpy.ops.wm.open_mainfile, filepath=file, load_ui=False, use_scripts=False)
        if bpy.context.mode != "OBJECT":
            steps.call(bpy.ops.object.mode_set, mode="OBJECT")
    elif path.suffix.lower() in (".glb", ".gltf"):
        steps.call(bpy.ops.wm.read_homefile, use_empty=True, use_factory_startup=True)
        steps.import_gltf(str(path.absolute()))
    else:
        raise InputError("This kind of file holds no armature. Give a .blend, .glb or .gltf.")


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
    steps.require_gltf()
    with replacing(path.absolute()) as scratch:
        steps.call(bpy.ops.export_scene.gltf, filepath=str(scratch), export_all_influences=True)
