"""Use As: a color channel, a reveal, a vibration and a decal's image; and taking them off again."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data.modifiers import display_modifier, node_trees, result_modifier
from ..scene.stored import store
from ..scene.stored.options import ONCE, PATH, choice
from .base import Job, Operator
from .results import OnResult

if TYPE_CHECKING:
    from ..worker.calls import Call, Reply


def _set_controls(operator: Operator, group: Any, **labels: str) -> None:
    """Give the group's controls those of the operator's arguments that were given."""
    for name in filter(operator.is_given, labels):
        setattr(*node_trees.controls(group)[labels[name]], getattr(operator, name))


def _check_finite(operator: Operator, *names: str) -> None:
    from ..core.support.arrays import as_floats

    for name in names:
        as_floats(getattr(operator, name), f"The {name.replace('_', ' ')}")


def _layers(operator: Any, context: Context, text: str) -> list[str]:
    obj = context.object
    return list(dict.fromkeys([*store.own_colors(obj), *display_modifier.mask_layers(obj), "Mask"]))


class PIM_OT_to_color_channel(OnResult):
    """Write the result into a color attribute as a mask, from 0 at Min to 1 at Max.
    Its other channels stay as they are"""

    bl_idname = "pim.to_color_channel"
    bl_label = "To Color Channel"

    layer: StringProperty(
        name="Layer",
        description="A color attribute. If there is none of this name, a black one is made",
        default="Mask",
        search=_layers,
        options=ONCE,
    )
    channel: choice(
        "Channel",
        ("GREY", "Grey", "Red, green and blue alike"),
        *[(name[0], name[0], name) for name in ("Red", "Green", "Blue", "Alpha")],
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background or self.is_given("channel"):
            return self.execute(context)
        return set(context.window_manager.invoke_props_dialog(self))

    def draw(self, context: Context) -> None:
        self.layout.row().prop(self, "channel", expand=True)
        self.layout.prop(self, "layer", icon="GROUP_VCOL")

    def run(self, context: Context) -> str:
        from ..scene.written import channels

        obj, result = context.object, scene.outputs.find(context.object, self.result)
        with (
            scene.subject.of_result(obj, result) as subject,
            scene.outcomes.write(subject) as change,
        ):
            shares = scene.colors.fractions(subject, result)
            drawn = channels.write(change, result, self.layer, self.channel, shares)
            for _, part in change.parts:
                scene.display.follow(part, self.layer)
        if self.options.is_invoke:
            scene.shading.for_colors(obj, self.layer)
        where = "" if self.channel == "GREY" else f"{self.channel} of "
        advice = " A modifier draws it, so export with Apply Modifiers." * bool(drawn)
        return f'Wrote the mask into {where}"{self.layer}".{advice}'


class PIM_OT_reveal(OnResult):
    """Let the shape grow or dissolve along the result, by one slider that takes keyframes"""

    bl_idname = "pim.reveal"
    bl_label = "Reveal"

    amount: FloatProperty(
        name="Amount", description="How much is there", default=0.5, min=0, max=1, options=ONCE
    )
    edge_width: FloatProperty(
        name="Edge Width",
        description="The glowing band, as a share of the result's range",
        default=0.03,
        min=0,
        max=1,
        options=ONCE,
    )
    from_max: BoolProperty(name="From Max", description="Start at the other end", options=ONCE)

    def draw(self, context: Context) -> None:
        self.layout.label(text="Its sliders are in the Point Integral tab.")

    def run(self, context: Context) -> str:
        from ..scene.written import uses

        _check_finite(self, "amount", "edge_width")
        with scene.edits.edit(context.object) as change:
            result = scene.outputs.find(change.obj, self.result)
            group = uses.add(change, scene.fellows.of(change.obj, result), result, "REVEAL", "")
            _set_controls(
                self, group, amount="Amount", edge_width="Edge Width", from_max="From Max"
            )
        return "Drag Amount, and press I over it for a keyframe."


class PIM_OT_vibrate(OnResult, Job):
    """Let the shape swing in its modes on playback, at their true relative frequencies"""

    bl_idname = "pim.vibrate"
    bl_label = "Vibration"

    amplitude: FloatProperty(
        name="Amplitude",
        description="How far it swings. If left out, 3% of the shape's size",
        subtype="DISTANCE",
        options=ONCE,
    )
    speed: FloatProperty(
        name="Speed", description="Swings a second of the lowest mode", default=0.5, options=ONCE
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        has_modes = any(map(store.is_modes, store.settings(obj).results))
        return "" if has_modes else "There are no modes yet. Click Find Modes first."

    def targets(self, context: Context) -> list[Object]:
        obj = context.object
        found = scene.fellows.of(obj, scene.outputs.find(obj, self.result))
        return [obj, *(each for each in found if each != obj)]

    def calls(self, objects: list[Object]) -> "list[Call]":
        """Bare points need normals to swing along."""
        _check_finite(self, "amplitude", "speed")
        name = store.shown_attribute(scene.outputs.find(objects[0], self.result))
        own = [each for each in objects if result_modifier.holder(each, name) == each]
        self._bare = [each for each in own if not store.draws_faces(each)]
        clouds = map(scene.inputs.local_cloud, self._bare)
        return [scene.inputs.call("surveys.normals", cloud) for cloud in clouds]

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        from ..scene.data.effects.vibration import NORMAL
        from ..scene.written import uses

        with scene.edits.edit(objects[0]) as change:
            for obj, reply in zip(self._bare, replies):
                change.beside(obj).make_attribute(NORMAL, "FLOAT_VECTOR", reply.answer)
            result = scene.outputs.find(change.obj, self.result)
            group = uses.add(change, objects, result, "VIBRATION", "")
            _set_controls(self, group, amplitude="Amplitude", speed="Speed")
        return "Press Space to see it swing."


class PIM_OT_decal_image(OnResult):
    """Put an image on the decal, over the materials or the colors that are there"""

    bl_idname = "pim.decal_image"
    bl_label = "Decal Image"

    image: StringProperty(name="Image", description="One in this file, by name", options=ONCE)
    filepath: StringProperty(name="File", subtype="FILE_PATH", options=PATH)
    filter_image: BoolProperty(default=True, options={"HIDDEN", "SKIP_SAVE"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN", "SKIP_SAVE"})

    def draw(self, context: Context) -> None:
        self.layout.label(text="Its clear parts show what is under it.")

    def invoke(self, context: Context, event: Event) -> set[str]:
        if self.image or self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Context) -> str:
        from ..scene.written import uses

        with scene.edits.edit(context.object) as change:
            shown = scene.outputs.find(change.obj, self.result)
            result, image = store.decal_of(change.obj, shown) or shown, self._load(change)
            objects = scene.fellows.of(change.obj, result)
            uses.add(change, objects, result, "DECAL", result.name, image=image)
            scene.colors.show_decal(change, result, asked=True)
        return f'"{image.name}" is on the decal. Click Decal again to move it.'

    def _load(self, change: Any) -> Any:
        if self.image or not self.filepath:
            if (image := bpy.data.images.get(self.image)) is None:
                raise InputError(f'There is no image "{self.image}". Name one, or give a file.')
        else:
            path, known = Path(bpy.path.abspath(self.filepath)), set(bpy.data.images)
            if not path.is_file():
                raise InputError(f'There is no file "{path}". Choose an image.')
            try:
                image = bpy.data.images.load(self.filepath, check_existing=True)
            except RuntimeError:
                raise InputError(f'"{path.name}" cannot be opened. Choose another.') from None
            if image not in known:
                change.on_rollback(lambda: bpy.data.images.remove(image))
        if not min(image.size):
            raise InputError(f'Blender cannot read "{image.name}" as an image. Choose another.')
        return image


class PIM_OT_remove_use(Operator):
    """Take this away again. The result stays"""

    bl_idname = "pim.remove_use"
    bl_label = "Remove Use"
    bl_options = {"UNDO"}

    modifier: StringProperty(
        name="Modifier", description="Its modifier's name. If empty, the last one", options=ONCE
    )

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if display_modifier.uses(obj) else "Use As has added no modifier to this object."

    def run(self, context: Context) -> None:
        from ..scene.written import uses

        listed = display_modifier.uses(context.object)
        found = [each for each in listed if self.modifier in ("", each.name)]
        if not found:
            names = ", ".join(f'"{each.name}"' for each in listed)
            raise InputError(f'Use As made no modifier "{self.modifier}". Name one of {names}.')
        with scene.edits.edit(context.object) as change:
            uses.remove(change, found[-1])


CLASSES = (
    PIM_OT_to_color_channel,
    PIM_OT_reveal,
    PIM_OT_vibrate,
    PIM_OT_decal_image,
    PIM_OT_remove_use,
)
