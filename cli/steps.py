"""What is done to one file: open it, mark it, and save it."""

import argparse
import io
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager, redirect_stderr, suppress
from pathlib import Path
from typing import Any

import addon_utils
import bpy
import numpy as np
from bpy.types import Object

from .. import scene
from ..core.errors import InputError
from ..core.fields import expression
from ..core.files.cloud import NO_EDGES
from ..core.files.reading import read_cloud
from ..core.files.safe_writing import replacing
from ..core.results import Finding
from ..core.support.arrays import Indices, Mask
from ..scene.stored import store
from ..scene.stored.subject import Subject

# These axes leave a file's coordinates as they are, so that expressions and outputs match it.
_AXES = {"forward_axis": "Y", "up_axis": "Z"}
_IMPORTERS: dict[str, tuple[str, dict[str, Any]]] = {
    ".obj": ("obj_import", {"use_split_objects": False, "use_split_groups": False}),
    ".stl": ("stl_import", {}),
}
_BORDER = re.compile(r"(open-edges|detect)(?::([1-9][0-9]*))?")


def call(operator: Any, **arguments: Any) -> None:
    """Run an operator. Its refusal becomes a PIMError."""
    try:
        outcome = operator(**arguments)
    except RuntimeError as error:
        text = re.sub(r"(?m)^Error: |^Operator \S+poll\(\) ", "", str(error))
        raise InputError(" ".join(text.split())) from None
    if "FINISHED" not in outcome:
        raise InputError(f"{operator.get_rna_type().name} failed. Check that the file is sound.")


def load(
    path: Path, names: Sequence[str] = (), notes: list[str] | None = None, selected: bool = False
) -> Object:
    """Replace the open file by `path`, select the objects to work on, and give the active one.

    What there is to say about the reading is added to `notes`. With `selected` and no `names`, a
    .blend keeps its selection.
    """
    suffix, file = path.suffix.lower(), str(path.absolute())
    notes = [] if notes is None else notes
    if not path.is_file():
        raise InputError("There is no such file. Check the path.")
    if suffix == ".blend":
        call(bpy.ops.wm.open_mainfile, filepath=file, load_ui=False, use_scripts=False)
        objects = [*map(_chosen, names)] or [_chosen(None)]
        if not names and (selected or store.settings(objects[0]).options.objects == "SELECTED"):
            objects += scene.fellows.selected(objects[0])
        return _activate(*objects)
    call(bpy.ops.wm.read_homefile, use_empty=True, use_factory_startup=True)
    if suffix in (".glb", ".gltf"):
        objects = _import_gltf(file, names, notes)
    elif suffix in _IMPORTERS:
        importer, settings = _IMPORTERS[suffix]
        call(getattr(bpy.ops.wm, importer), filepath=file, **_AXES, **settings)
        objects = _meshes()[:1]
    else:
        objects = [_import_cloud(path, notes)]
    # Importers leave every vertex selected, which a task would take for the user's choice.
    for obj in objects:
        scene.geometry.select(obj, np.zeros(len(obj.data.vertices), bool))
    return _activate(*objects)


def _meshes() -> list[Object]:
    """Those that an importer made. glTF's also makes a hidden one, to draw bones with."""
    objects = bpy.context.view_layer.objects
    found = [
        obj for obj in objects if obj.type == "MESH" and obj.data.vertices and obj.visible_get()
    ]
    if not found:
        raise InputError("Blender's importer found no points in it. Check that the file is sound.")
    return found


def require_gltf() -> None:
    if not addon_utils.check("io_scene_gltf2")[1]:
        raise InputError(
            "Blender's glTF add-on is off. Put --addons io_scene_gltf2 before --command."
        )


def import_gltf(file: str) -> None:
    require_gltf()
    try:
        with redirect_stderr(io.StringIO()):  # on a damaged file it prints a traceback
            call(bpy.ops.import_scene.gltf, filepath=file)
    except InputError as error:
        cause = re.sub(r"(?s)^.*\b(\w+Error: )|\s*Location: .*$", r"\1", str(error))
        raise InputError(f"Blender's glTF importer failed ({cause}). Export it again.") from None


def _import_gltf(file: str, names: Sequence[str], notes: list[str]) -> list[Object]:
    """The meshes of these `names`, or else all of them as one."""
    import_gltf(file)
    meshes = _meshes()
    objects = [_chosen(name) for name in names] or meshes[:1]
    _activate(*objects)
    for obj in (each for each in objects if each.data.users > 1):
        obj.data = obj.data.copy()
    if not names and len(meshes) > 1:
        for other in meshes:
            other.select_set(True)
        call(bpy.ops.object.join)
        notes.append(f"Its {len(meshes)} meshes were joined. Give --object for one alone.")
    return objects


def _import_cloud(path: Path, notes: list[str]) -> Object:
    cloud = read_cloud(path)
    if path.suffix.lower() == ".ply":
        # Blender's importer adds what we do not read, such as edges and UV maps, and "Col".
        with suppress(InputError):
            call(bpy.ops.wm.ply_import, filepath=str(path.absolute()), **_AXES)
        obj = bpy.context.object
        # From Blender 5.3, splats become a point cloud with other attributes.
        if obj and obj.type == "MESH" and len(obj.data.vertices) == len(cloud.points):
            for name in obj.data.attributes.keys():  # noqa: SIM118, as it is no dict
                if name in cloud.attributes or name.startswith("scalar_") or name == "quality":
                    scene.attributes.remove(obj.data, name)
            said = scene.files.fill(bpy.context, obj, cloud, recenter=False)
            notes += [note for note in said if note != NO_EDGES or not obj.data.edges]
            return obj
        call(bpy.ops.wm.read_homefile, use_empty=True, use_factory_startup=True)
    (obj,), said = scene.files.add_points(bpy.context, [(path.stem, cloud)], recenter=False)
    notes += said
    return obj


def _chosen(name: str | None) -> Object:
    objects = bpy.context.view_layer.objects
    usable = {obj.name: obj for obj in objects if store.is_supported(obj)}
    likely = [*filter(store.has_points, objects)] or list(usable.values())
    if name is None and objects.active in likely:
        return objects.active
    if name is None and len(likely) == 1:
        return likely[0]
    if name in usable:
        return usable[name]
    if not usable:
        raise InputError("Its scene has no mesh or point cloud. Add one.")
    names = ", ".join(f'"{name}"' for name in usable)
    cause = f'It has no mesh or point cloud "{name}"' if name else "No mesh is active in it"
    raise InputError(f"{cause}. Give --object with one of {names}.")


def _activate(obj: Object, *others: Object) -> Object:
    if bpy.context.mode != "OBJECT":
        call(bpy.ops.object.mode_set, mode="OBJECT")
    objects = bpy.context.view_layer.objects
    for other in list(objects.selected):
        other.select_set(False)
    for each in (obj, *others):
        each.select_set(True)
    objects.active = obj
    return obj


def select_all_shapes() -> None:
    shapes = [*filter(store.has_points, bpy.context.view_layer.objects)]
    if len(shapes) < 2:
        raise InputError("It holds one shape. Give more files, or a .blend with several objects.")
    for obj in shapes:
        obj.select_set(True)


def read(obj: Object) -> AbstractContextManager[Subject]:
    """The subject that the stored options name."""
    chosen = scene.inputs.settings_in_force(obj, {})
    reading = scene.choosing.reading(obj, chosen)
    return scene.subject.read(scene.choosing.objects(obj, chosen), reading)


def mark(obj: Object, options: argparse.Namespace) -> None:
    """Make the boundaries, conditions and selection that the command line names."""
    objects = scene.choosing.objects(obj, scene.inputs.settings_in_force(obj, {}))
    for name, where in options.mark:
        add_boundary(obj, name, where)
    for kind in ("dirichlet", "neumann", "robin"):
        for where, value, *beta in getattr(options, kind):
            name = where
            if not _having(objects, where):
                name = scene.marks.unused_name(objects, kind.title())
                add_boundary(obj, name, where)
            more = {"beta": beta[0]} if beta else {}
            condition = {"kind": kind.upper(), "value": value.strip(), "enabled": True, **more}
            for each in _having(objects, name):
                with bpy.context.temp_override(object=each):
                    call(bpy.ops.pim.set_condition, boundary=name, **condition)
    if options.select:
        with read(obj) as subject:
            points = _points_at(subject, options.select)
            found = Finding("selected", "", "", indices=points)
            scene.reports.select(scene.reports.located(subject, [found]).places["selected"])


def _having(objects: list[Object], boundary: str) -> list[Object]:
    return [obj for obj in objects if boundary in store.settings(obj).boundaries]


def select_where(objects: list[Object], where: str) -> None:
    """Select by an expression on each of `objects`. Some may have no such point."""
    for obj in objects:
        with scene.subject.read([obj]) as subject:
            scene.geometry.select(obj, _holds(subject, where))


def add_boundary(obj: Object, name: str, where: str) -> None:
    with read(obj) as subject:
        points = _points_at(subject, where)
        with scene.outcomes.write(subject) as change:
            change.mark(name, points)


def _holds(subject: Subject, where: str) -> Mask:
    arrays = scene.inputs.formula(subject, where).arrays
    return expression.evaluate(where, subject.points, arrays.get) > 0


def _points_at(subject: Subject, where: str) -> Indices:
    if _having(subject.objects, where):
        return subject.boundary(where)
    if border := _BORDER.fullmatch(where):
        return _border(subject, border[1], int(border[2] or 0))
    found = np.flatnonzero(_holds(subject, where))
    if not len(found):
        raise InputError(f"No point has {where.strip()!r}. Widen the expression.")
    return found


def _border(subject: Subject, source: str, loop: int) -> Indices:
    """The open edges or the detected border; with `loop`, only that one, counted from 1."""
    before = subject.boundary_names(in_use=False)
    call(bpy.ops.pim.mark_boundary, source=source.upper().replace("-", "_"), split=loop > 0)
    marked = scene.boundaries(subject.obj)
    names = sorted(marked.keys() - before, key=lambda name: (len(name), name))
    for name in names:
        with bpy.context.temp_override(object=_having(subject.objects, name)[0]):
            call(bpy.ops.pim.remove_boundary, boundary=name)
    if loop > len(names):
        raise InputError(f"There is no loop {loop} of {source}: give 1 to {len(names)}.")
    return marked[names[max(loop - 1, 0)]]


def save(path: Path, posed: bool = False) -> None:
    """Write the open file, or the active object's table. Splats that were `posed` stay splats."""
    if posed and path.suffix.lower() == ".ply" and bpy.ops.pim.export_splats.poll():
        return call(bpy.ops.pim.export_splats, filepath=str(path.absolute()))
    if path.suffix.lower() != ".blend":
        return call(bpy.ops.pim.export_results, filepath=str(path.absolute()))
    with replacing(path.absolute()) as scratch:
        call(bpy.ops.wm.save_as_mainfile, filepath=str(scratch), copy=True)
