"""Measure Curvature: how the surface bends, over a scale."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bpy.types import Object

from .... import scene
from ....scene.stored.options import choice
from ...base import Solve, Tool
from .shared import Sided, facing, length_property, name_property, size, to_local

if TYPE_CHECKING:
    from ....core.support.arrays import Floats
    from ....scene.stored.edits import Edit
    from ....worker.calls import Call

#: The share of the points whose curvature lies within the range of the colors.
_COLORED = 0.95
#: The endings of the principal curvatures' results, and their columns in the task's answer.
_PRINCIPAL = {"_min_direction": slice(0, 3), "_max_direction": slice(3, 6), "_min": 6, "_max": 7}


class Bending(Sided):
    kind: choice(
        "Kind",
        ("MEAN", "Mean", "Positive on bumps and ridges, negative in hollows"),
        ("GAUSSIAN", "Gaussian", "Positive on bumps and in bowls, negative on saddles"),
        ("PRINCIPAL", "Principal", "The most and the least bending, and their directions"),
    )
    scale: length_property(
        "Scale", "Details smaller than this are averaged out. 0 goes by the noise"
    )
    output: name_property("The result. Principal adds _max, _min and _direction", "curvature")


class PIM_OT_curvature(Bending, Solve):
    """Measure how the surface bends, for wear on ridges or dirt in hollows, on noisy scans too.
    Mean, Gaussian or principal curvature, averaged over a scale"""

    bl_idname = "pim.curvature"
    bl_label = "Measure Curvature"
    command = "curvature"
    tool = Tool(
        56,
        "Curvature",
        "Ridges and hollows. Scale 0 is automatic.",
        Bending,
        ("kind", "scale", "flip"),
    )

    def plan(self, obj: Object) -> "Call":
        ends = _PRINCIPAL if self.kind == "PRINCIPAL" else ("",)
        self._names = [self.output + end for end in ends]
        for name in self._names:
            scene.edits.check_free(obj, name)
        return self.call(
            obj,
            "surfaces.curvature",
            kind=self.kind,
            scale=size(self.scale, "The scale"),
            flip=self.flip,
            facing=facing(obj, self.chosen(obj)),
        )

    def write(self, change: "Edit", answer: Any) -> str:
        (found, scale), title, inside = answer, f"{self.kind.title()} curvature", change.samples
        for name, columns in zip(self._names, _PRINCIPAL.values()):
            field = change.derived(found, inside, partial(_field, change.obj, columns))
            if field.ndim == 1:
                change.result(name, field, title, "COOLWARM", scale=scale)
                _fit_range(change, name, field)
            else:
                change.result(name, field, "Directions", scale=scale)
        if self.options.is_invoke:
            self.scale = scale  # for Adjust Last Operation to start from
        over = f"a scale of {scale:.3g}" if scale else "the nearest points"
        return f'Measured "{self._names[-1]}" over {over}.'


def _field(obj: Object, columns: Any, found: "Floats") -> "Floats":
    """One result of a curvature task's answer."""
    field = found if found.ndim == 1 else found[:, columns]
    return field if field.ndim == 1 else to_local(obj, field)


def _fit_range(change: "Edit", name: str, values: "Floats") -> None:
    """Spread the colors over most of the values, as a few sharp points would wash out the rest."""
    import numpy as np

    result = change.settings.results[name]
    if reach := float(np.quantile(np.abs(values), _COLORED)):
        result.auto_range, result.low, result.high = False, -reach, reach
        if result.layer:
            scene.colors.paint(change, result)


CLASSES = (PIM_OT_curvature,)
