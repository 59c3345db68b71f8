"""Clean Up: what the operator estimates about a raw scan, handed to the user."""

from typing import TYPE_CHECKING, Any

from bpy.props import StringProperty
from bpy.types import Context, Object

from ... import scene
from ...core.errors import InputError
from ...scene.data import mode_switch
from ...scene.stored.options import ONCE, ShapeOptions
from ..base import Job, Operator, Tool

if TYPE_CHECKING:
    from ...scene.stored.edits import Edit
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


class PIM_OT_clean_up(CleanUp, ShapeOptions, Job):
    """Denoise a scan into a shape key, find its normals, and select its outliers.
    Edges and details above the noise are kept"""

    bl_idname = "pim.clean_up"
    bl_label = "Clean Up"
    command = "clean-up"
    tool = Tool(75, "Clean Up", "Denoise a scan, and select its outliers.", CleanUp, ())

    def chosen(self, obj: Object) -> Any:
        chosen = super().chosen(obj)
        # A shape key comes before the modifiers, and a second run must not denoise the first.
        chosen.positions = "BASE"
        return chosen

    def plan(self, obj: Object) -> "Call":
        scene.attributes.check_name(self.output)
        for name in _RESULTS[obj.type == "MESH" :]:
            scene.edits.check_free(obj, f"{self.output}_{name}")
        return scene.inputs.call("cleaning.clean_up", scene.inputs.cloud(obj, self.chosen(obj)))

    def write(self, change: "Edit", answer: Any) -> str:
        import numpy as np

        obj, name, noisy = change.obj, self.output, answer.noise > 0
        said, where = "No noise was found.", f'the shape key "{name}"'
        if obj.type != "MESH":
            local = scene.geometry.to_local(obj, answer.points)
            change.result(f"{name}_position", local, "Denoised positions")
            where = f'the attribute "{name}_position"'
        elif noisy.any() or change.is_ours("SHAPE_KEY", name):
            change.shape_key(name, answer.points)
        if noisy.any():
            size = np.median(answer.noise[noisy])
            said = f"Took noise of about {size:.2g} off {noisy.sum():,} points, in {where}."
        outlier = np.zeros(change.count, bool)
        outlier[answer.outliers] = True
        change.result(f"{name}_normal", _local_normals(obj, answer.normals), "Normals")
        change.result(f"{name}_outlier", outlier, "Outliers")
        change.result(f"{name}_noise", answer.noise, "Noise")
        change.on_commit(lambda: scene.geometry.select(obj, outlier))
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
        with mode_switch.object_mode(obj):
            outlier = scene.inputs.scalars(obj, scene.inputs.cleaned(obj, "Outliers")) > 0
            if outlier.all():
                raise InputError("Every point is marked as an outlier. Run Clean Up again.")
            if outlier.any():
                before = scene.geometry.fingerprint(obj, False)
                scene.geometry.delete(obj, outlier)
                # What Clean Up says of the other points still holds.
                with scene.edits.edit(obj) as change:
                    for result in change.settings.results:
                        if result.title in _TITLES and result.positions == before:
                            result.positions = scene.geometry.fingerprint(obj, False)
        count = int(outlier.sum())
        return f"Deleted {count:,} outlier{'s' * (count != 1)}."


def _local_normals(obj: Object, normals: Any) -> Any:
    """World normals in the object's own space, where an attribute of normals is read."""
    import numpy as np

    turned = np.einsum("nd,de->ne", normals, scene.geometry.matrix(obj)[:3, :3])
    return turned / np.maximum(np.linalg.norm(turned, axis=1, keepdims=True), 1e-300)


CLASSES = (PIM_OT_clean_up, PIM_OT_delete_outliers)
