"""The Poisson problem, the eigenproblem, and the options that both use."""

from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.stored import options, store
from ..scene.stored.options import ONCE, PenaltyOptions, ShapeOptions, SolverOptions
from .base import Operator
from .subjects import Solve

if TYPE_CHECKING:
    from ..scene.stored.subject import Subject
    from ..scene.written.outcomes import Outcome
    from ..worker.calls import Call, Formula


def _expression(name: str, meaning: str) -> Any:
    description = f"{meaning}, as an expression. If left out, the panel's"
    return StringProperty(name=name, description=description, options=ONCE)


def _formula(operator: Operator, subject: "Subject", name: str) -> "Formula":
    """The operator's expression `name` if it was given, else what is picked in the panel."""
    picked = scene.inputs.picked(subject, name)
    try:
        if operator.is_given(name):
            return scene.inputs.formula(subject, getattr(operator, name))
        inverted = picked.mode == "VERTEX_GROUP" and getattr(picked, "invert", False)
        return scene.inputs.formula(subject, "1 - " * inverted + scene.inputs.text_of(picked))
    except InputError as error:
        raise InputError(f"{name.title()}: {error}") from None


def _material(**formulas: "Formula") -> dict[str, Any]:
    """For a result's details, the coefficients that differ from the plain equation's."""
    plain = {"conductivity": ("1", "1.0"), "absorption": ("0", "0.0")}
    return {name: each.text for name, each in formulas.items() if each.text not in plain[name]}


def _share_settings(change: "Outcome") -> None:
    """Solving again then gives the same, whichever member is active."""
    for name in ("source", "conductivity", "absorption") if len(change.parts) > 1 else ():
        picked = scene.inputs.picked(change.subject, name)
        for _, part in change.parts:
            store.restore(getattr(part.settings, name), store.snapshot(picked))
            part.settings.auto_update = change.settings.auto_update


class _Conducting:
    conductivity: _expression("Conductivity", "How easily the value spreads, 0 being a barrier")


class Poisson(_Conducting, SolverOptions, Solve):
    """What Solve and Auto Update share."""

    source: StringProperty(
        name="Source", description="An expression. If left out, the panel's", options=ONCE
    )
    absorption: _expression("Absorption", "How quickly the value fades with distance")
    output: StringProperty(
        name="Name", description="The result's attribute. If left out, the panel's", options=ONCE
    )

    def recalled(self, obj: Object) -> list[str]:
        return [self.output if self.is_given("output") else store.settings(obj).output]

    def plan(self, subject: "Subject") -> "Call":
        chosen, (self._name,) = self.chosen(subject.obj), self.recalled(subject.obj)
        scene.outcomes.check_free(subject, self._name)
        material = {name: _formula(self, subject, name) for name in ("conductivity", "absorption")}
        self._material = _material(**material)
        return self.call(
            subject,
            "solves.poisson",
            source=_formula(self, subject, "source"),
            rules=scene.inputs.rules(subject),
            beta=chosen.beta,
            alm=chosen.alm,
            tolerance=chosen.tolerance or None,
            max_iterations=chosen.max_iterations or None,
            **material,
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        low, high = change.extent(answer.values)
        _share_settings(change)
        change.result(
            self._name,
            answer.values,
            "Solution",
            residual=answer.residual,
            iterations=answer.iterations,
            history=answer.history,
            **self._material,
        )
        return f'Solved "{self._name}": from {low:.4g} to {high:.4g}.'


class PIM_OT_solve_poisson(Poisson):
    bl_idname = "pim.solve_poisson"
    bl_label = "Solve"
    command = "solve"
    bl_description = (
        "Make a gradient between the boundaries' values, as heat settles along the shape.\n"
        "Solves the Poisson equation -div(k ∇u) + a u = f"
    )


class PIM_OT_solve_eigenmodes(_Conducting, PenaltyOptions, Solve):
    bl_idname = "pim.solve_eigenmodes"
    bl_label = "Find Modes"
    command = "modes"
    bl_description = (
        "Find the patterns in which the shape would vibrate, the smoothest first.\n"
        "Solves the Laplace-Beltrami eigenproblem -Δu = λu"
    )

    count: IntProperty(name="Count", description="If left out, the panel's", options=ONCE)
    output: StringProperty(
        name="Name", description="The attributes' prefix. If left out, the panel's", options=ONCE
    )
    free: BoolProperty(name="Free", description="Ignore the boundaries' conditions", options=ONCE)

    def recalled(self, obj: Object) -> list[str]:
        return [self.output if self.is_given("output") else store.settings(obj).mode_output]

    def plan(self, subject: "Subject") -> "Call":
        from ..core.support.arrays import as_count

        settings = subject.settings
        count = as_count(self.count if self.is_given("count") else settings.mode_count, "count")
        (self._name,) = self.recalled(subject.obj)
        scene.outcomes.check_free(subject, self._name, count)
        rules = [] if self.free else scene.inputs.rules(subject, with_values=False)
        beta = self.chosen(subject.obj).beta
        conductivity = _formula(self, subject, "conductivity")
        self._material = _material(conductivity=conductivity)
        return self.call(
            subject,
            "solves.eigenmodes",
            count=count,
            rules=rules,
            beta=beta,
            conductivity=conductivity,
            past_constants=not self.is_given("count"),
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        values = answer.values
        change.series(
            self._name,
            answer.vectors,
            "Modes",
            "Eigenvalue",
            values,
            "COOLWARM",
            # Modes of eigenvalue zero are constant, and would show nothing.
            first=int((abs(values) < 1e-6 * values[-1]).sum()),
            residual=answer.residual,
            iterations=answer.iterations,
            **self._material,
        )
        return (
            f"Found {len(values)} modes. Step through them with Mode, or choose Use As > Vibration."
        )


class PIM_OT_set_options(ShapeOptions, SolverOptions, Operator):
    """Store options on the object, as the panel does. What is left out stays as it is"""

    bl_idname = "pim.set_options"
    bl_label = "Set Options"
    bl_options = {"UNDO", "INTERNAL"}

    reset: BoolProperty(
        name="Reset", description="First put every option back to its default", options=ONCE
    )

    def run(self, context: Context) -> None:
        given = options.arguments(self)
        with scene.edits.edit(context.object) as change:
            for name in options.NAMES if self.reset else ():
                change.settings.options.property_unset(name)
            options.resolve(change.settings.options, given)
            for name, value in given.items():
                setattr(change.settings.options, name, value)


CLASSES = (PIM_OT_solve_poisson, PIM_OT_solve_eigenmodes, PIM_OT_set_options)
