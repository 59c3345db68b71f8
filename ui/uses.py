"""Use As: its menu, and the controls of what it has made."""

from typing import Any

import bpy
from bpy.types import Context, Object, UILayout

from ..scene.data import session
from ..scene.data.modifiers import display_modifier, node_trees
from ..scene.data.modifiers.display_modifier import USE
from ..scene.stored import store
from .widgets import button, labelled, paragraph

_ICONS = {
    "CHANNEL": "GROUP_VCOL",
    "REVEAL": "MOD_BUILD",
    "VIBRATION": "FORCE_HARMONIC",
    "DECAL": "IMAGE_DATA",
}
#: The order in which controls are drawn. Those that share a row are together.
_ROWS = [["Amount"], ["Edge Width", "Edge Color"], ["From Max"], ["Mode"], ["Amplitude"], ["Speed"]]


class PIM_MT_use_result(bpy.types.Menu):
    """Make something of the result"""

    bl_label = "Use As"

    def draw(self, context: Context) -> None:
        layout, obj = self.layout, context.object
        layout.operator_context = "INVOKE_DEFAULT"
        if (result := store.active_result(obj)) is None:
            return
        if store.is_modes(result):
            layout.operator("pim.vibrate", icon=_ICONS["VIBRATION"])
        if store.decal_of(obj, result):
            layout.operator("pim.decal_image", icon=_ICONS["DECAL"])
        button(layout, "pim.to_vertex_group", "Vertex Group", "GROUP_VERTEX")
        button(layout, "pim.to_color_channel", "Color Channel", _ICONS["CHANNEL"])
        layout.operator("pim.reveal", icon=_ICONS["REVEAL"])
        button(layout, "pim.bake_image", "Bake to Image: Mask", "IMAGE_ALPHA", kind="MASK")
        button(layout, "pim.bake_image", "Bake to Image: Colors", "IMAGE_RGB", kind="COLORS")
        layout.operator("pim.contours_to_curves", icon="OUTLINER_OB_CURVE")
        if not display_modifier.style(obj):
            layout.operator("pim.show_in_renders", icon="RESTRICT_RENDER_OFF")
        layout.separator()
        button(layout, "pim.export_gltf", "Export glTF: These Colors", "EXPORT")
        if "io_scene_gltf2" in context.preferences.addons:
            text = "Export glTF: Materials and Masks"
            button(layout, "export_scene.gltf", text, "EXPORT", **gltf_arguments(obj))
        layout.operator("pim.export_results", icon="EXPORT")


class PIM_MT_decal_images(bpy.types.Menu):
    """Choose an image that is in this file"""

    bl_label = "Images"

    def draw(self, context: Context) -> None:
        for image in _images():
            button(self.layout, "pim.decal_image", image.name, "IMAGE_DATA", image=image.name)


def gltf_arguments(obj: Object) -> dict[str, Any]:
    """For Blender's own exporter, whose defaults leave out our modifiers and any mask."""
    masked = store.own_colors(obj) or display_modifier.mask_layers(obj)
    return {
        "use_selection": True,
        "export_apply": bool(display_modifier.uses(obj)),
        "export_vertex_color": "ACTIVE" if masked else "NONE",
    }


def draw_image_picker(layout: UILayout, obj: Object, decal: Any) -> None:
    row = layout.row(align=True)
    row.scale_y = 1.3
    text = "Open Another Image" if display_modifier.decal_image(obj, decal) else "Open Image"
    button(row, "pim.decal_image", text, "FILE_FOLDER")
    if _images():
        row.menu("PIM_MT_decal_images", text="", icon="IMAGE_DATA")


def draw_uses(layout: UILayout, context: Context) -> None:
    obj = context.object
    for modifier in display_modifier.uses(obj):
        tag, column = modifier.node_group[USE], layout.box().column(align=True)
        row = column.row(align=True)
        row.label(text=_title(tag), icon=_ICONS.get(tag["kind"], "NONE"), translate=False)
        remove = row.operator("pim.remove_use", text="", icon="X", emboss=False)
        remove.modifier = modifier.name
        controls = node_trees.controls(modifier.node_group)
        for first, *beside in (names for names in _ROWS if controls.keys() >= set(names)):
            row = labelled(column, first)
            row.prop(*controls[first], text="")
            for name in beside:
                row.prop(*controls[name], text="")
    if display_modifier.style(obj) == "SURFACE":
        button(layout, "pim.remove_display", "Hide in Renders", "X")
    if image := bpy.data.images.get(session.baked.get(obj.session_uid, "")):
        box = layout.box().column(align=True)
        box.template_icon(box.icon(image), scale=5)
        paragraph(box, context, f'Choose "{image.name}" in an Image Texture node or editor.')


def swinging_mode(obj: Object, result: Any) -> int:
    """The one of a series that is seen, which a Vibration's keyframes may have changed."""
    for group in (each.node_group for each in display_modifier.uses(obj, "VIBRATION")):
        if group[USE]["result"] == result.name and (mode := node_trees.controls(group).get("Mode")):
            return int(min(max(getattr(*mode), 0), result.count - 1))
    return int(result.index)


def _title(tag: Any) -> str:
    if tag["kind"] == "DECAL":
        return f"Decal: {getattr(tag.get('image'), 'name', 'its image is gone')}"
    return f"{tag['slot'].removesuffix(' GREY') or tag['kind'].title()}: {tag['result']}"


def _images() -> list[Any]:
    return [image for image in bpy.data.images if image.type in ("IMAGE", "UV_TEST")]


CLASSES = (PIM_MT_use_result, PIM_MT_decal_images)
