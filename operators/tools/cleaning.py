"""Clean Up: what the operator estimates about a raw scan, handed to the user."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bpy.props import StringProperty
from bpy.types import Context, Object

from ... import scene
from ...core.errors import InputError
from ...scene.data import mode_switch
from ...scene.stored import store
from ...scene.stored.options import ONCE
from ..base import Operator, Tool
from ..subjects import ShapeJob

if TYPE_CHECKING:
    from ...scene.stored.readings import Reading
    from ...scene.stored.subject import Subject
    from ...scene.written.outcomes import Outcome
    from ...worker.calls import Call

_RESULTS = ("position", "normal", "outlier", "noise")
_TITLES = ("Denoised positions", "Normals", "Outliers", "Noise")


class CleanUp:
    output: StringProperty(
        name="Name",
        description="The shape key, and the prefix of the attributes",
        default="clean",
        options=ONCE,
    )


class PIM_OT_clean_up(CleanUp, ShapeJob):
    """Denoise a scan into a shape key, find its normals, and select its outliers.
    Edges and details above the noise are kept"""

    bl_idname = "pim.clean_up"
    bl_label = "Clean Up"
    command = "clean-up"
    tool = Tool(75, "Clean Up", "Denoise a scan, and select its outliers.", CleanUp, ())

    minds_the_scene = False

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if store.has_points(obj) else "A curve or a text is no scan. Select one."

    def recalled(self, obj: Object) -> list[str]:
        return [f"{self.output}_noise"]

    def reading(self, obj: Object) -> "Reading":
        """A shape key comes before the modifiers, and a second run must not denoise the first."""
        return scene.readings.BASE

    def plan(self, subject: "Subject") -> "Call":
        scene.attributes.check_name(self.output)
        if len({obj.type for obj in subject.objects}) > 1:
            raise InputError("The selected objects are of different types. Select those of one.")
        for name in _RESULTS[subject.obj.type == "MESH" :]:
            scene.outcomes.check_free(subject, f"{self.output}_{name}")
        return scene.inputs.call(
            "cleaning.clean_up", scene.inputs.cloud(subject, self.chosen(subject.obj))
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        import numpy as np

        obj, name, noisy = change.obj, self.output, answer.noise > 0
        said, where = "No noise was found.", f'the shape key "{name}"'
        if obj.type != "MESH":
            shares = change.shares(answer.points)
            local = np.vstack([scene.geometry.to_local(m.obj, own) for m, _, own in shares])
            change.result(f"{name}_position", local, "Denoised positions")
            where = f'the attribute "{name}_position"'
        elif noisy.any() or change.lead.is_ours("SHAPE_KEY", name):
            change.shape_key(name, answer.points)
        if noisy.any():
            size = np.median(answer.noise[noisy])
            said = f"Took noise of about {size:.2g} off {noisy.sum():,} points, in {where}."
        outlier = np.zeros(change.count, bool)
        outlier[answer.outliers] = True
        normals = [_local_normals(m.obj, own) for m, _, own in change.shares(answer.normals)]
        change.result(f"{name}_normal", np.vstack(normals), "Normals")
        change.result(f"{name}_outlier", outlier, "Outliers")
        change.result(f"{name}_noise", answer.noise, "Noise")
        for member, part, own in change.shares(outlier):
            part.on_commit(partial(scene.geometry.select, member.obj, own))
        count = len(answer.outliers)
        found = f"Selected {count:,} outlier{'s' * (count != 1)}." if count else "No outliers."
        return f"{said} {found}"


class PIM_OT_delete_outliers(Operator):
    """Delete the points that Clean Up found to belong to no surface"""

    bl_idname = "pim.delete_outliers"
    bl_label = "Delete Outliers"

    @classmethod
    def lack(cls, obj: Object) -> str:
        return "" if scene.inputs.cleaned(obj, "Outliers") else "Run Clean Up first."

    def run(self, context: Context) -> str:
        obj = context.object
        name = scene.inputs.cleaned(obj, "Outliers")
        objects = scene.fellows.of(obj, store.settings(obj).results[name])
        with mode_switch.object_mode(*objects):
            outliers = [scene.outputs.column(each, name) > 0 for each in objects]
            if any(outlier.all() for outlier in outliers):
                raise InputError("Every point is marked as an outlier. Run Clean Up again.")
            if any(scene.choosing.is_held(each, name) for each in objects):
                raise InputError("These objects share a mesh. Run Clean Up on one of them.")
            for each, outlier in zip(objects, outliers):
                if outlier.any():
                    _delete(each, outlier)
        count = sum(int(outlier.sum()) for outlier in outliers)
        return f"Deleted {count:,} outlier{'s' * (count != 1)}."


def _delete(obj: Object, outlier: Any) -> None:
    before = scene.geometry.fingerprint(obj)
    scene.geometry.delete(obj, outlier)
    with scene.edits.edit(obj) as change:  # what Clean Up says of the other points still holds
        for result in change.settings.results:
            if result.title in _TITLES and result.positions == before:
                result.positions = scene.geometry.fingerprint(obj)


def _local_normals(obj: Object, normals: Any) -> Any:
    """World normals in the object's own space, where an attribute of normals is read."""
    import numpy as np

    turned = np.einsum("nd,de->ne", normals, scene.geometry.matrix(obj)[:3, :3])
    return turned / np.maximum(np.linalg.norm(turned, axis=1, keepdims=True), 1e-300)


CLASSES = (PIM_OT_clean_up, PIM_OT_delete_outliers)
