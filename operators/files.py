"""Importing scans and point lists, and exporting results and matrices."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorFileListElement

from .. import scene
from ..core.errors import InputError
from ..scene.data import kinds, session
from ..scene.stored import handles, options, store
from ..scene.stored.options import ONCE, PATH, PenaltyOptions, choice
from .base import Operator
from .subjects import ShapeJob

if TYPE_CHECKING:
    from ..scene.stored.subject import Subject
    from ..worker.calls import Call, Reply

_HIDDEN = {"HIDDEN", "SKIP_SAVE"}
_NPZ = ("NPZ", "NumPy (.npz)", "Arrays for numpy.load")
#: LAZ and E57 are listed so that choosing one tells how to convert it.
_ENDINGS = "ply pcd las ptx pts off xyz xyzn xyzrgb csv tsv txt asc npy laz e57"


def _path(text: str) -> Path:
    if not text:
        raise InputError("No file is named. Give a filepath.")
    return Path(bpy.path.abspath(text))


class PIM_OT_import_points(Operator):
    """Import a scan or a list of points with its colors: PLY, LAS, PCD, PTX, PTS, OFF, XYZ, CSV"""

    bl_idname = "pim.import_points"
    bl_label = "Import Points"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=PATH)
    files: CollectionProperty(type=OperatorFileListElement, options=_HIDDEN)
    directory: StringProperty(subtype="DIR_PATH", options=PATH | _HIDDEN)
    filter_glob: StringProperty(
        default=";".join(f"*.{ending}" for ending in _ENDINGS.split()), options=_HIDDEN
    )
    recenter: BoolProperty(
        name="Bring to Origin",
        description="Place survey coordinates near the world's origin. Exports add the offset back",
        default=True,
    )
    show: BoolProperty(
        name="Show Points",
        description="Draw each point as a ball. On from the menu, off for scripts",
        options=ONCE,
    )

    @classmethod
    def obstacle(cls, context: Context) -> str:
        return "" if context.mode == "OBJECT" else "Switch to Object Mode to add an object."

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.show = self.show or not self.is_given("show")
        if self.filepath or self.directory:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> set[str]:
        # A refusal is about the file, so it does not belong in the active object's panel.
        return self.attempt(None, lambda: self.run(context))

    def run(self, context: Context) -> str:
        from ..core.files.reading import WARNINGS, read_cloud

        clouds = [(path.stem, read_cloud(path)) for path in self._paths()]
        added, notes = scene.files.add_points(context, clouds, self.recenter)
        if self.show:
            for obj in added:
                _show(context, obj)
            scene.files.frame(added)
        message = f"Imported {sum(len(cloud.points) for _, cloud in clouds):,} points."
        if (offset := scene.files.offset(added[-1])).any():
            message += f" Subtracted the offset ({', '.join(f'{x:.10g}' for x in offset)})."
        message = " ".join([message, *notes])
        if not any(note.endswith(WARNINGS) for note in notes):
            return message
        self.report({"WARNING"}, message)
        return ""

    def _paths(self) -> list[Path]:
        names = [file.name for file in self.files if file.name]
        first = _path(self.directory if names and self.directory else self.filepath)
        if not names and first.is_dir():
            raise InputError(f"{first} is a folder. Choose one or more files in it.")
        # After Select All the browser's name field is empty, and `filepath` is the folder.
        folder = first if first.is_dir() else first.parent
        paths = [folder / name for name in names] or [first]
        return [path for path in paths if not path.is_dir()] or paths


def _show(context: Context, obj: Object) -> None:
    """Make a new object visible, in its own colors if it has any."""
    if not obj.data.polygons and not session.missing_scipy():
        # Points that are all in one place have no size to be drawn at.
        with context.temp_override(object=obj), suppress(RuntimeError):
            bpy.ops.pim.show_points()
    if (layer := obj.data.color_attributes.active_color_name) in obj.data.attributes:
        scene.shading.for_colors(obj, layer)


class _Export:
    """Choosing the file. In the browser a menu sets its ending; for a script the ending decides."""

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=PATH)
    check_existing: BoolProperty(default=True, options=_HIDDEN)

    def browse(self: Any, context: Context) -> set[str]:
        self.filepath = f"{bpy.path.clean_name(context.object.name)}.{self.file_format.lower()}"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self: Any, context: Context) -> bool:
        """Blender calls this when the browser's name or format changes."""
        path, suffix = Path(self.filepath), f".{self.file_format.lower()}"
        if self.filepath.endswith(("/", "\\", suffix)) or not path.name:
            return False
        formats = self.properties.bl_rna.properties["file_format"].enum_items
        stem = path.stem if path.suffix[1:].upper() in formats else path.name
        self.filepath = str(path.with_name(stem + suffix))
        return True


class PIM_OT_export_results(_Export, Operator):
    """Write the points with their results, other attributes and vertex groups to a file"""

    bl_idname = "pim.export_results"
    bl_label = "Export Results"
    bl_options = set()
    writes = False

    filter_glob: StringProperty(default="*.ply;*.npz;*.csv;*.vtu", options=_HIDDEN)
    file_format: choice(
        "Format",
        ("PLY", "Stanford (.ply)", "The faces and colors too, for other 3D programs"),
        _NPZ,
        ("CSV", "Spreadsheet (.csv)", "A row for each point"),
        ("VTU", "VTK (.vtu)", "The faces and every value, for ParaView"),
        options=set(),
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        return self.execute(context) if self.filepath else self.browse(context)

    def run(self, context: Context) -> str:
        from ..core.files.export import write_table

        path = _path(self.filepath)
        write_table(path, scene.tables.table(context.object))
        return f"Wrote {path.name}."


class PIM_OT_export_matrices(_Export, PenaltyOptions, ShapeJob):
    """Write the stiffness and mass matrices, with eigenvalues and modes, to a file"""

    bl_idname = "pim.export_matrices"
    bl_label = "Export Matrices"
    command = "matrices"
    bl_options = set()
    writes = False

    filter_glob: StringProperty(default="*.npz;*.mat", options=_HIDDEN)
    file_format: choice(
        "Format", _NPZ, ("MAT", "MATLAB (.mat)", "For MATLAB, Octave and SciPy"), options=set()
    )
    count: IntProperty(
        name="Modes", description="How many; 0 for none. If left out, the panel's", options=ONCE
    )
    free: BoolProperty(name="Free", description="Ignore the boundaries' conditions", options=ONCE)

    _browsing = False

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        for name in ("file_format", "count", "free"):
            self.layout.prop(self, name)

    def invoke(self, context: Context, event: Event) -> set[str]:
        if self.filepath:
            return super().invoke(context, event)
        self.count, self._browsing = self._count(context.object), True
        return self.browse(context)

    def execute(self, context: Context) -> set[str]:
        if not self._browsing:
            return super().execute(context)
        # The browser calls execute, which would compute while the window waits.
        given = dict(options.arguments(self), filepath=self.filepath, count=self.count)
        try:
            bpy.ops.pim.export_matrices("INVOKE_DEFAULT", free=self.free, **given)
        except RuntimeError as error:
            return self.refuse(context.object, str(error).removeprefix("Error: ").strip())
        return {"FINISHED"}

    def _count(self, obj: Object) -> int:
        return self.count if self.is_given("count") else store.settings(obj).mode_count

    def plan(self, subject: "Subject") -> "Call":
        from ..core.files import export
        from ..core.support.arrays import as_count

        export.check_suffix(_path(self.filepath), export.MATRIX_WRITERS)
        count = as_count(self._count(subject.obj), "count", least=0)
        rules = [] if self.free else scene.inputs.rules(subject, with_values=False)
        beta = self.chosen(subject.obj).beta
        shape = scene.inputs.shape(subject, self.chosen(subject.obj), per_vertex=True)
        return scene.inputs.call("exports.matrices", shape, count=count, rules=rules, beta=beta)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        from ..core.files.export import write_matrices

        path, arrays = _path(self.filepath), replies[0].answer
        points = scene.files.as_in_file(objects[0], arrays["points"])
        marks = scene.files.local_frame(objects[0]).marks()
        write_matrices(path, {**arrays, **marks, "points": points})
        return f"Wrote {path.name}."


class PIM_FH_points(bpy.types.FileHandler):
    """Dropping a scan on the viewport imports it."""

    bl_label = "Points"
    bl_import_operator = "pim.import_points"
    # Blender takes .ply for its own importer, and .txt for the text editor.
    bl_file_extensions = ".las;.laz;.e57;.pcd;.ptx;.pts;.off;.xyz;.asc"

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D")


class PIM_OT_export_splats(_Export, Operator):
    """Write Gaussian splats, as they are posed and placed, to a PLY file for a viewer"""

    bl_idname = "pim.export_splats"
    bl_label = "Export Splats"
    bl_options = set()

    filter_glob: StringProperty(default="*.ply", options=_HIDDEN)
    file_format: choice("Format", ("PLY", "Splats (.ply)", ""), options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: Context) -> str:
        if kinds.has_splats(handles.shape_of(context.object)):
            return session.missing_scipy()
        return "Select Gaussian splats that were imported from a PLY file."

    def invoke(self, context: Context, event: Event) -> set[str]:
        return self.execute(context) if self.filepath else self.browse(context)

    def run(self, context: Context) -> str:
        from ..scene import splats

        path = _path(self.filepath)
        splats.export(handles.shape_of(context.object), path)
        return f"Wrote {path.name}."


CLASSES = (
    PIM_OT_import_points,
    PIM_FH_points,
    PIM_OT_export_results,
    PIM_OT_export_matrices,
    PIM_OT_export_splats,
)
