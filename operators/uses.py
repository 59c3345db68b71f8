"""Making something of a result: an image, curves, or a glTF file."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data import mode_switch, session
from ..scene.data.modifiers import result_modifier
from ..scene.stored import store
from ..scene.stored.options import ONCE, PATH, choice
from .results import OnResult

#: Nine lines lie at the tenths of the range.
DEFAULT_CONTOURS = 9
#: The sides of an image, in pixels. The largest takes 1 GB to bake.
_SIZES = range(4, 8193)


class _Use(OnResult):
    @classmethod
    def obstacle(cls, context: Context) -> str:
        return super().obstacle(context) or session.missing_scipy()


class PIM_OT_bake_image(_Use):
    """Draw the result into an image through the UV map, with its detail inside large faces"""

    bl_idname = "pim.bake_image"
    bl_label = "Bake to Image"
    writes = False

    kind: choice(
        "As",
        ("MASK", "Mask", "Black at Min and white at Max, as exact numbers"),
        ("COLORS", "Colors", "The colors that the viewport shows"),
    )
    size: IntProperty(
        name="Size", description="Width and height", default=1024, subtype="PIXEL", options=ONCE
    )
    name: StringProperty(
        name="Name", description="If empty, the object's and the result's", options=ONCE
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        if not store.draws_faces(obj):
            return "An image needs faces with a UV map."
        unwrap = "There is no UV map. In Edit Mode, use UV > Smart UV Project."
        result = store.active_result(obj)
        # Modifiers can make a UV map, and others who share the result may have one.
        alone = obj.type == "MESH" and not (result_modifier.holders(obj) or result and result.group)
        return super().lack(obj) or (unwrap if alone and not obj.data.uv_layers.active else "")

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        for name in ("kind", "size", "name"):
            self.layout.prop(self, name)

    def run(self, context: Context) -> str:
        from ..scene.shown import baking

        obj = context.object
        if self.size not in _SIZES:
            raise InputError(f"The size is {self.size}: give {_SIZES[0]} to {_SIZES[-1]} pixels.")
        result = scene.outputs.find(obj, self.result)
        is_mask = self.kind == "MASK" and result.layer != result.name
        entries, pictures, warnings = scene.fellows.entries(obj, result), {}, []
        for each, entry in entries:
            try:
                with mode_switch.object_mode(each):
                    pictures[each], said = baking.picture(each, entry, self.size, not is_mask)
                warnings += [f"{each.name}: " * (len(entries) > 1) + text for text in said]
            except InputError as error:
                warnings.append(str(error))
        if not pictures:
            raise InputError(warnings[0])
        for each, baked in pictures.items():
            stem = f"{each.name}_{store.shown_attribute(result)}"
            name = scene.attributes.suffixed(stem, "_mask" if is_mask else "_color")
            if self.name:
                name = self.name + f"_{each.name}" * (len(entries) > 1)
            image = baking.store_image(each.name, name, bool(self.name), baked)
            session.baked[each.session_uid] = image.name
        image = bpy.data.images[session.baked[(obj if obj in pictures else each).session_uid]]
        for area in context.screen.areas if self.options.is_invoke else ():
            if area.type == "IMAGE_EDITOR" and not area.spaces.active.use_image_pin:
                area.spaces.active.image = image
        for warning in warnings:
            self.report({"WARNING"}, warning)
        more = f" and one for each other object, {len(pictures)} in all" * (len(pictures) > 1)
        return "" if warnings else f'Baked the image "{image.name}"{more}, packed in this file.'


class PIM_OT_contours_to_curves(_Use):
    """Make a curve object of the result's contour lines, to render or to model with"""

    bl_idname = "pim.contours_to_curves"
    bl_label = "Contours to Curves"
    writes = False

    count: IntProperty(
        name="Contours",
        description="How many values get a line. If left out, the result's, or else 9",
        default=DEFAULT_CONTOURS,
        soft_min=1,
        soft_max=32,
        options=ONCE,
    )
    name: StringProperty(
        name="Name", description="If empty, the object's and the result's", options=ONCE
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        elsewhere = "" if obj.mode == "OBJECT" else "Switch to Object Mode to add an object."
        return super().lack(obj) or elsewhere

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self, "count")

    def run(self, context: Context) -> str:
        from ..scene.shown import lines

        obj = context.object
        result = scene.outputs.find(obj, self.result)
        if not self.is_given("count"):
            self.count = result.contours or DEFAULT_CONTOURS
        if not 1 <= self.count <= (most := result.bl_rna.properties["contours"].hard_max):
            raise InputError(f"The number of contours is {self.count}: give 1 to {most}.")
        name = self.name or f"{obj.name}_{store.shown_attribute(result)}_contours"
        made = lines.to_curves(obj, result, self.count, name)
        return f'Made the curve object "{made.name}", with {len(made.data.splines):,} lines.'


class PIM_OT_export_gltf(OnResult):
    """Write the object in the result's colors, where glTF viewers and game engines look for them"""

    bl_idname = "pim.export_gltf"
    bl_label = "Export glTF"
    bl_options = set()

    filepath: StringProperty(name="File", subtype="FILE_PATH", options=PATH)
    check_existing: BoolProperty(default=True, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: StringProperty(default="*.glb;*.gltf", options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def lack(cls, obj: Object) -> str:
        if "io_scene_gltf2" not in bpy.context.preferences.addons:
            return 'Enable the add-on "glTF 2.0 format" in the Preferences.'
        return super().lack(obj)

    def draw(self, context: Context) -> None:
        self.layout.label(text="The colors tint the textures.")
        self.layout.label(text="Animation is left out.")

    def check(self, context: Context) -> bool:
        """Blender calls this when the browser's name changes."""
        if lacking := not self.filepath.lower().endswith((".glb", ".gltf", "/", "\\")):
            self.filepath += ".glb"
        return lacking

    def invoke(self, context: Context, event: Event) -> set[str]:
        if self.filepath:
            return self.execute(context)
        self.filepath = f"{bpy.path.clean_name(context.object.name)}.glb"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> str:
        from ..scene.shown import gltf

        obj, path = context.object, Path(bpy.path.abspath(self.filepath))
        if path.suffix.lower() not in (".glb", ".gltf") or not path.parent.is_dir():
            raise InputError(
                f'Cannot write "{path}". Name a .glb or .gltf in a folder that exists.'
            )
        with scene.edits.edit(obj) as change:
            result = scene.outputs.find(obj, self.result)
            entries = scene.fellows.entries(obj, result)
            if not all(result_modifier.attribute(each, entry.layer) for each, entry in entries):
                scene.colors.paint(change, result)
            for each, _ in entries:
                change.beside(each).obj.data.update_tag()
            warnings = gltf.export([(each, entry.layer) for each, entry in entries], path)
        for warning in warnings:
            self.report({"WARNING"}, warning)
        return "" if warnings else f"Wrote {path.name}."


CLASSES = (PIM_OT_bake_image, PIM_OT_contours_to_curves, PIM_OT_export_gltf)
