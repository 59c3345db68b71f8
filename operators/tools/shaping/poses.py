"""What is done with handles that exist: updating, applying, removing and baking."""

from typing import TYPE_CHECKING

from bpy.props import IntProperty
from bpy.types import Context, Object
from mathutils import Matrix

from .... import scene
from ....core.errors import InputError
from ....scene.data import session
from ....scene.stored.handles import Rig
from ....scene.stored.options import ONCE
from ...base import Job, Operator

if TYPE_CHECKING:
    from ....worker.calls import Call, Reply

#: What a frame costs for each point: its offset, and Blender's evaluated copy and undo step.
_BYTES = 36


class _OnRig(Operator):
    """It works from the shape, and from any of its handles."""

    listed = False
    #: Whether it needs the handles to be baked, or not to be; None for either.
    baked: bool | None = None

    @classmethod
    def obstacle(cls, context: Context) -> str:
        if (rig := Rig.of(context.object)) is None:
            return "Select a shape that has handles, or one of them. Deform makes some."
        if cls.baked is not None and cls.baked != bool(rig.frames):
            return (
                "Nothing is baked." if cls.baked else "The handles are baked. Use Free Bake first."
            )
        # Undo in other modes knows nothing of objects and shape keys.
        return "Switch to Object Mode." if context.mode != "OBJECT" else session.missing_scipy()

    def execute(self, context: Context) -> set[str]:
        self.rig = _rig(context.object)
        return self.attempt(self.rig.obj, lambda: self.run(context))


def _rig(obj: Object) -> Rig:
    if (rig := Rig.of(obj)) is None:
        raise InputError("The handles were removed meanwhile.")
    return rig


class PIM_OT_update_deform(_OnRig):
    """Bend the shape to where its handles are now. In a window that happens by itself"""

    bl_idname = "pim.update_deform"
    bl_label = "Update Deform"

    def run(self, context: Context) -> None:
        from ....scene import posing

        posing.show(self.rig, *posing.solved(self.rig), self.rig.state())


class PIM_OT_reset_handles(_OnRig):
    """Put every handle back where it was made"""

    bl_idname = "pim.reset_handles"
    bl_label = "Reset Handles"

    def run(self, context: Context) -> None:
        rig = self.rig
        back = rig.obj.matrix_world @ rig.matrix(rig.obj).inverted_safe()
        for name, centre in zip(rig.names, rig.centres):
            if name in rig.empties:
                rig.empties[name].matrix_world = back @ Matrix.Translation(centre)
                context.view_layer.update()  # one handle may be another's parent


class PIM_OT_apply_deform(_OnRig):
    """Move the points to this pose for good, with their normals and splats. The handles go"""

    bl_idname = "pim.apply_deform"
    bl_label = "Apply Deform"

    def run(self, context: Context) -> str:
        from ....scene import posing

        with scene.edits.edit(self.rig.obj) as change:
            posing.apply(change, self.rig)
        return "The pose is now the shape."


class PIM_OT_remove_deform(_OnRig):
    """Remove the handles and their shape key, which leaves the shape as it was"""

    bl_idname = "pim.remove_deform"
    bl_label = "Remove Deform"

    def run(self, context: Context) -> None:
        from ....scene import posing

        with scene.edits.edit(self.rig.obj) as change:
            posing.remove(change, self.rig)


class PIM_OT_bake_deform(Job, _OnRig):
    """Store the pose of each frame, to play and render the animation without the extension"""

    bl_idname = "pim.bake_deform"
    bl_label = "Bake Deform"
    baked = False

    start: IntProperty(name="Start", description="If left out, the scene's", options=ONCE)
    end: IntProperty(name="End", description="If left out, the scene's", options=ONCE)
    step: IntProperty(
        name="Step",
        description="Store every so many frames, and blend those between",
        default=1,
        soft_min=1,
        options=ONCE,
    )

    def targets(self, context: Context) -> list[Object]:
        start = self.start if self.is_given("start") else context.scene.frame_start
        end = self.end if self.is_given("end") else context.scene.frame_end
        if end < start or self.step < 1:
            raise InputError("There are no frames. Give an end after the start, and a step from 1.")
        self._frames = range(start, end + self.step, self.step)
        rig = _rig(context.object)
        return [rig.obj, *(each for each in rig.objects if each != rig.obj)]

    def calls(self, objects: list[Object]) -> "list[Call]":
        from ....core.support.limits import require_memory
        from ....scene import posing
        from ....scene.data import keys

        rig, frames = _rig(objects[0]), self._frames
        count = sum(scene.attributes.point_count(obj.data) for obj in objects)
        needed = (_BYTES * count + 500_000) * len(frames)
        require_memory(needed, f"Baking {len(frames):,} frames", "Raise the step, or bake fewer.")
        posing.check_keys(rig)
        for name in (keys.of_frame(rig.key, frame) for frame in frames):
            if any(keys.exists(obj, name) for obj in objects):
                raise InputError(f'There is data named "{name}" already. Rename it.')
        poses = posing.poses(rig, frames)
        if (poses == poses[0]).all():
            raise InputError("No handle moves in these frames. Give the empties keyframes first.")
        return [posing.request(rig, "shaping.bake", stiffness=rig.stiffness, poses=poses)]

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        from ....scene import posing

        posing.bake(_rig(objects[0]), self._frames, *replies[0].answer)
        return f"Baked {len(self._frames):,} frames. They play and render without the extension."


class PIM_OT_free_deform_bake(_OnRig):
    """Remove the baked frames, so that the shape follows its handles again"""

    bl_idname = "pim.free_deform_bake"
    bl_label = "Free Bake"
    baked = True

    def run(self, context: Context) -> None:
        from ....scene import posing

        posing.free_bake(self.rig)


CLASSES = (
    PIM_OT_update_deform,
    PIM_OT_reset_handles,
    PIM_OT_apply_deform,
    PIM_OT_remove_deform,
    PIM_OT_bake_deform,
    PIM_OT_free_deform_bake,
)
