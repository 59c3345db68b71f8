"""Skin, Transfer and Smooth Weights. Each is one job on all its meshes."""

from collections.abc import Callable
from itertools import compress
from math import radians
from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, Event, Object
from mathutils import Matrix

from ... import scene
from ...core.errors import InputError
from ...scene import armatures
from ...scene.data import session
from ...scene.stored import store
from ..base import Job, sharing, warned
from .skinning_inputs import SkinInputs, SmoothInputs, TransferInputs

if TYPE_CHECKING:
    from ...core.support.arrays import Mask
    from ...scene.skinning import Meshes
    from ...worker.calls import Call, Reply

#: Bones that a message names before it counts the rest.
_NAMED = 4
#: On more vertices than this, Adjust Last Operation would make the window wait too long.
_MOST_ADJUSTED = 100_000
#: With a greater share filled in, the meshes are probably not lined up.
_MOSTLY_FILLED = 0.9


def selected_meshes(context: Context) -> list[Object]:
    """With vertices, the active one first. In its own mode, the active one needs no selecting."""
    active, selected = context.object, list(context.selected_objects)
    if active and (active in selected or active.mode != "OBJECT"):
        selected = [active, *(obj for obj in selected if obj != active)]
    return [obj for obj in selected if obj.type == "MESH" and len(obj.data.vertices)]


def worked_on(context: Context) -> list[Object]:
    """`selected_meshes`; but in Edit Mode only those in it, as for Blender's own tools."""
    meshes = selected_meshes(context)
    return [obj for obj in meshes if obj.mode == "EDIT"] or meshes


def rig_in(context: Context) -> Object | None:
    """The active armature, or the only selected one, or the only one that the meshes have."""
    if context.object and context.object.type == "ARMATURE":
        return context.object
    rigs = {obj for obj in context.selected_objects if obj.type == "ARMATURE"}
    rigs = rigs or set(filter(None, map(armatures.of, worked_on(context))))
    return rigs.pop() if len(rigs) == 1 else None


class _Weighting(Job):
    """Its meshes and one other object are remembered, since the selection may change meanwhile."""

    fields: tuple[str, ...] = ()
    #: Whether every bone gets a group, even one without weight.
    adds_groups = True

    def remember(self, other: Object, meshes: list[Object]) -> list[Object]:
        self._uids = [obj.session_uid for obj in (other, *meshes)]
        return meshes

    def attempt(self, obj: Object | None, work: Callable[[], str | None]) -> set[str]:
        """Edit Mode's undo keeps only the edited meshes, so a click that did more leaves it."""
        self._fits_edit_undo = True
        outcome = super().attempt(obj, work)
        clicked = self.options.is_invoke or self.options.is_repeat
        if clicked and not self._fits_edit_undo and bpy.context.mode == "EDIT_MESH":
            bpy.ops.object.mode_set(mode="OBJECT")
        return outcome

    def guess_mask(self, context: Context) -> None:
        """As with Blender's own tools, Edit Mode and a paint mask limit it to the selection."""
        mesh = worked_on(context)[0]
        masked = mesh.data.use_paint_mask or mesh.data.use_paint_mask_vertex
        if not self.is_given("selected_vertices"):
            self.selected_vertices = mesh.mode == "EDIT" or (mesh.mode == "WEIGHT_PAINT" and masked)

    def plan(self, obj: Object) -> "Call":
        raise NotImplementedError

    def calls(self, objects: list[Object]) -> "list[Call]":
        return [self.plan(objects[0])]

    def conclude(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        replies[0] = warned(replies[0], *filter(None, (sharing(obj, objects) for obj in objects)))
        obj, message = objects[0], super().conclude(objects, replies)
        if located := [f for f in replies[0].findings if f.problem and len(f.indices)]:
            with scene.subject.read([obj]) as subject:
                session.problems[obj.session_uid] = scene.reports.located(subject, located)
        return message

    def recall(self) -> "tuple[Object, Meshes]":
        from ...scene.skinning import Meshes

        other, *meshes = found = [session.find(uid) for uid in self._uids]
        if None in found:
            raise InputError("An object was deleted meanwhile. Run it again.")
        for obj in found:
            if obj is not None and obj.mode == "EDIT":
                raise InputError(f'"{obj.name}" is in Edit Mode. Leave that mode.')
        return other, Meshes(meshes)

    def chosen_vertices(self, meshes: "Meshes") -> "Mask":
        import numpy as np

        if self.selected_vertices and not meshes.selection.any():
            raise InputError(
                "No vertex is selected. Select some, or turn off Selected vertices only."
            )
        return meshes.selection if self.selected_vertices else np.ones(meshes.count, bool)

    def draw(self, context: Context) -> None:
        if sum(len(obj.data.vertices) for obj in selected_meshes(context)) > _MOST_ADJUSTED:
            return self.layout.label(text="Its settings are in the Point Integral tab.")
        self.layout.use_property_split = True
        for name in self.fields:
            self.layout.prop(self, name)

    def warn(self, replies: "list[Reply]", *warnings: str) -> None:
        replies[0] = warned(replies[0], *warnings)

    def apply(
        self,
        replies: "list[Reply]",
        names: list[str],
        free: "Mask",
        rig: Object | None,
        *sources: Object,
    ) -> None:
        """Write the answer to the `free` groups, and bind the meshes to `rig`."""
        from ...scene import mirrors

        meshes, entries = self.recall()[1], replies[0].answer.entries
        added = names if self.adds_groups else []
        self._fits_edit_undo = meshes.fits_edit_undo(added, rig)
        chosen, warnings = self.chosen_vertices(meshes), meshes.separate(sources)
        meshes.add_groups(added)
        meshes.write(names, entries, free, chosen)
        if rig is not None:
            warnings += armatures.bind(meshes.objects, rig)
            warnings += mirrors.doubts(meshes.images, entries, names)
        self.warn(replies, *warnings)


class PIM_OT_skin_weights(SkinInputs, _Weighting):
    """Bind the selected meshes to the armature, with automatic weights that need no clean mesh"""

    bl_idname = "pim.skin_weights"
    bl_label = "Skin Weights"
    command = "skin-weights"
    listed = False
    fields = (
        *("max_influences", "softness", "x_mirror", "mechanical", "rigid", "rigid_group"),
        *("skip_helpers", "selected_bones", "selected_vertices"),
    )

    @classmethod
    def obstacle(cls, context: Context) -> str:
        meshes, rig = worked_on(context), rig_in(context)
        if not meshes and any(obj.type == "POINTCLOUD" for obj in context.selected_objects):
            return "A point cloud cannot hold vertex groups. Use Object > Convert > Mesh."
        if not meshes or rig is None:
            return "Select the meshes, and then the armature."
        if rig.mode == "EDIT":
            return "Leave the armature's Edit Mode."
        return store.obstacle(meshes[0]) or session.missing_scipy()

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.guess_mask(context)
        return super().invoke(context, event)

    def targets(self, context: Context) -> list[Object]:
        return self.remember(rig_in(context), worked_on(context))

    def _free(self, rig: Object, meshes: "Meshes") -> "tuple[list[str], Mask]":
        bones = armatures.deforming(rig)
        names = [bone.name for bone in bones]
        wanted = [not self.selected_bones or armatures.is_selected(rig, bone) for bone in bones]
        if not any(wanted):
            raise InputError(
                "No deform bone is selected. Select some in Pose Mode, "
                "or turn off Selected bones only."
            )
        return names, _any_free(meshes.unlocked(names) & wanted)

    def plan(self, obj: Object) -> "Call":
        import numpy as np

        from ...scene import skinning
        from ...worker.calls import Call

        rig, meshes = self.recall()
        meshes.check(rig)
        frame = skinning.frame_of(rig)
        bones, (names, free) = skinning.bones_at_rest(rig, frame), self._free(rig, meshes)
        shape, origins = meshes.shape(frame)
        chosen = self.chosen_vertices(meshes)
        arguments = {
            "bones": bones,
            "present": meshes.present(names, free, chosen, origins, self.selected_bones),
            "hardness": meshes.group(self.rigid_group)[origins] if self.rigid_group else None,
            "opposite": np.array(armatures.opposites(names)) if self.x_mirror else None,
            "nearby": self.selected_bones,
        }
        for name in ("max_influences", "softness", "mechanical", "rigid", "skip_helpers"):
            arguments[name] = getattr(self, name)
        return Call("skinning.bind", shape, arguments)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        (rig, meshes), answer = self.recall(), replies[0].answer
        (names, free), chosen = self._free(rig, meshes), self.chosen_vertices(meshes)
        if not len(answer.entries[0]):
            raise InputError(
                "The other bones' groups hold all the weight already. "
                "Select or unlock the bones next to these too."
            )
        self.apply(replies, names, free, rig)
        message = f'Bound {chosen.sum():,} vertices to "{rig.name}".'
        if idle := list(compress(names, answer.idle)):
            rest = f" and {len(idle) - _NAMED} more" if len(idle) > _NAMED else ""
            message += f" Helper bones got no weight: {', '.join(idle[:_NAMED])}{rest}."
        return message


class PIM_OT_transfer_weights(TransferInputs, _Weighting):
    """Copy the active mesh's weights to the other selected ones, and fill in where they differ"""

    bl_idname = "pim.transfer_weights"
    bl_label = "Transfer Weights"
    command = "transfer-weights"
    listed = False
    fields = ("max_influences", "distance", "angle", "selected_vertices", "select_filled")

    @classmethod
    def obstacle(cls, context: Context) -> str:
        meshes = selected_meshes(context)
        if len(meshes) < 2 or meshes[0] != context.object:
            return "Select the meshes that need weights, and then the one that has them."
        if not meshes[0].vertex_groups:
            return f'"{meshes[0].name}" has no weights. Select last the mesh that has them.'
        return store.obstacle(meshes[1]) or session.missing_scipy()

    def targets(self, context: Context) -> list[Object]:
        source, *targets = selected_meshes(context)
        return self.remember(source, targets)

    def _groups(self, source: Object) -> tuple[Object | None, list[str]]:
        """The source's armature and its bones' groups; without one, all the groups."""
        rig, present = armatures.of(source), source.vertex_groups.keys()
        names = [bone.name for bone in armatures.deforming(rig)] if rig else []
        return (rig, names) if set(names) & set(present) else (None, present)

    def plan(self, obj: Object) -> "Call":
        from ...scene import skinning
        from ...worker.calls import Call

        source, meshes = self.recall()
        (rig, names), giver = self._groups(source), skinning.Meshes([source])
        meshes.check(rig)
        free, chosen = _any_free(meshes.unlocked(names)), self.chosen_vertices(meshes)
        (shape, origins), (given, _) = meshes.shape(Matrix()), giver.shape(Matrix())
        entries = giver.with_images(giver.entries(names), names)
        if not len(entries[0]):
            raise InputError(f'"{source.name}" has no weights. Give it some with Skin Weights.')
        arguments = {
            "source": (given.points, given.triangles, entries),
            "present": meshes.present(names, free, chosen, origins, False),
            "tolerance": (self.distance / 100, radians(self.angle)),
            "max_influences": self.max_influences if rig else None,
        }
        return Call("skinning.transfer", shape, arguments)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        (source, meshes), answer = self.recall(), replies[0].answer
        (rig, names), chosen = self._groups(source), self.chosen_vertices(meshes)
        filled = answer.filled[: meshes.count] & chosen
        self.apply(replies, names, meshes.unlocked(names), rig, source)
        if self.select_filled:
            meshes.select(filled)
        if filled.sum() > _MOSTLY_FILLED * chosen.sum():
            self.warn(
                replies,
                f'Few vertices match "{source.name}", so the weights may be wrong. '
                "Line the meshes up in their rest positions, or raise the Distance.",
            )
        return f"Matched {(chosen & ~filled).sum():,} vertices, and filled in {filled.sum():,}."


class PIM_OT_smooth_weights(SmoothInputs, _Weighting):
    """Blur all of the armature's groups together along the skin, so that they still sum to one"""

    bl_idname = "pim.smooth_weights"
    bl_label = "Smooth Weights"
    command = "smooth-weights"
    listed = False
    fields = ("distance", "max_influences", "selected_vertices")
    adds_groups = False

    @classmethod
    def _meshes(cls, context: Context) -> list[Object]:
        """Those that the armature deforms; in Weight Paint, the one that is being painted."""
        meshes, rig = worked_on(context), rig_in(context)
        meshes = [obj for obj in meshes if obj.mode == "WEIGHT_PAINT"] or meshes
        return [obj for obj in meshes if rig and armatures.of(obj) == rig and obj.vertex_groups]

    @classmethod
    def obstacle(cls, context: Context) -> str:
        if not (meshes := cls._meshes(context)):
            return "Select meshes that have an armature's weights. Skin Weights gives them some."
        if getattr(rig_in(context), "mode", "") == "EDIT":
            return "Leave the armature's Edit Mode."
        return store.obstacle(meshes[0]) or session.missing_scipy()

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.guess_mask(context)
        return super().invoke(context, event)

    def targets(self, context: Context) -> list[Object]:
        return self.remember(rig_in(context), self._meshes(context))

    def plan(self, obj: Object) -> "Call":
        rig, meshes = self.recall()
        meshes.check(None)
        chosen = self.chosen_vertices(meshes)
        return smoothing_call(rig, meshes, chosen, self.distance, self.max_influences)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        rig, meshes = self.recall()
        names = [bone.name for bone in armatures.deforming(rig)]
        self.apply(replies, names, meshes.unlocked(names), None)
        count = self.chosen_vertices(meshes).sum()
        return f'Smoothed the weights of "{rig.name}" on {count:,} vertices.'


def smoothing_call(
    rig: Object, meshes: "Meshes", chosen: "Mask", distance: float, max_influences: int | None
) -> "Call":
    """Without `max_influences`, the limit is the one that the weights keep to now."""
    from ...core.support.arrays import as_positive
    from ...scene import skinning
    from ...worker.calls import Call

    frame = skinning.frame_of(rig)
    bones, (shape, origins) = skinning.bones_at_rest(rig, frame), meshes.shape(frame)
    free = _any_free(meshes.unlocked(bones["names"]))
    present = meshes.present(bones["names"], free, chosen, origins, True)
    if not free[present.meshes[present.entries[0]], present.entries[1]].any():
        raise InputError(
            f'No unlocked group of "{rig.name}" has any weight. Unlock some, or use Skin Weights.'
        )
    arguments = {
        "bones": bones,
        "present": present,
        "distance": as_positive(distance, "The distance", or_zero=True),
        "max_influences": max_influences or skinning.usual_influences(present.entries[0]),
    }
    return Call("skinning.smooth", shape, arguments)


def _any_free(free: "Mask") -> "Mask":
    if not free.any():
        raise InputError("Every group that would change is locked. Unlock some.")
    return free


CLASSES = (PIM_OT_skin_weights, PIM_OT_transfer_weights, PIM_OT_smooth_weights)
