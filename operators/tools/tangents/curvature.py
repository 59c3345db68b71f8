"""Measure Curvature: how the surface bends, over a scale."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bpy.types import Object

from .... import scene
from ....scene.stored import store
from ....scene.stored.options import choice
from ...base import Tool
from ...subjects import Solve
from .shared import Sided, facing, length_property, name_property, size

if TYPE_CHECKING:
    from ....core.support.arrays import Floats
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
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

    def recalled(self, obj: Object) -> list[str]:
        return [self.output + "_max" * (self.kind == "PRINCIPAL")]

    def plan(self, subject: "Subject") -> "Call":
        ends = _PRINCIPAL if self.kind == "PRINCIPAL" else ("",)
        self._names = [self.output + end for end in ends]
        for name in self._names:
            scene.outcomes.check_free(subject, name)
        return self.call(
            subject,
            "surfaces.curvature",
            kind=self.kind,
            scale=size(self.scale, "The scale"),
            flip=self.flip,
            facing=facing(subject, self.chosen(subject.obj)),
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        (found, scale), title, inside = answer, f"{self.kind.title()} curvature", change.samples
        for name, columns in zip(self._names, _PRINCIPAL.values()):
            field = change.derived(found, inside, partial(_field, columns))
            if field.ndim == 1:
                change.result(name, field, title, "COOLWARM", scale=scale)
                _fit_range(change, name, field)
            else:
                change.result(name, field, "Directions", local=True, scale=scale)
        if self.options.is_invoke:
            self.scale = scale  # for Adjust Last Operation to start from
        over = f"a scale of {scale:.3g}" if scale else "the nearest points"
        return f'Measured "{self._names[-1]}" over {over}.'


def _field(columns: Any, found: "Floats") -> "Floats":
    """One result of a curvature task's answer."""
    return found if found.ndim == 1 else found[:, columns]


def _fit_range(change: "Outcome", name: str, values: "Floats") -> None:
    """Spread the colors over most of the values, as a few sharp points would wash out the rest."""
    import numpy as np

    result = change.settings.results[name]
    if reach := float(np.quantile(np.abs(values), _COLORED)):
        for _, part in change.parts:
            store.restore(
                part.settings.results[name], {"auto_range": False, "low": -reach, "high": reach}
            )
        if result.layer:
            scene.colors.paint(change.lead, result)


CLASSES = (PIM_OT_curvature,)
