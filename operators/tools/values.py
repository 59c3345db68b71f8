"""Analysis of values on the shape: distance, weights, filling in, smoothing and gradients."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from bpy.types import Context, Object

from ... import scene
from ...core.errors import InputError
from ...scene import armatures
from ...scene.stored import options, store
from ..base import Tool, sharing, warned
from ..rigs.skinning import smoothing_call
from ..subjects import Solve
from . import inputs, intent
from .sources import named_points, named_regions

if TYPE_CHECKING:
    from ...core.support.arrays import Floats, Indices
    from ...scene.stored.subject import Subject
    from ...scene.written.outcomes import Outcome
    from ...worker.calls import Call, Reply


class PIM_OT_geodesic_distance(inputs.Distance, Solve):
    """Measure the distance along the shape from some points to all others.
    Geodesic distance"""

    bl_idname = "pim.geodesic_distance"
    bl_label = "Measure Distance"
    command = "distance"
    tool = Tool(
        10,
        "Distance",
        "How far each point is, along the shape.",
        inputs.Distance,
        ("source",),
        guessed=("source",),
        icon="DRIVER_DISTANCE",
    )

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return intent.distance(subject, mode, intent.given(self))

    def plan(self, subject: "Subject") -> "Call":
        scene.outcomes.check_free(subject, self.output)
        return self.call(subject, "analysis.distance", sources=named_points(self, subject))

    def write(self, change: "Outcome", answer: Any) -> str:
        farthest = change.extent(answer)[1]
        change.result(self.output, answer, "Distance")
        start = {
            "SELECTION": "the selection",
            "CURSOR": "the point nearest to the 3D cursor",
            "BOUNDARY": "the boundary",
            "VERTEX_GROUP": "the vertex group",
        }[self.source]
        return f"Measured from {start}. The farthest point is {farthest:.4g} away."


class PIM_OT_harmonic_weights(inputs.Weights, Solve):
    """Make a vertex group for each boundary or selected patch, fading smoothly to the others.
    Harmonic weights: they are never negative, and sum to one"""

    bl_idname = "pim.harmonic_weights"
    bl_label = "Blend Weights"
    command = "weights"
    tool = Tool(
        20,
        "Blend Weights",
        "A vertex group for each boundary, fading to the others.",
        inputs.Weights,
        ("source", "handles", "smooth"),
        guessed=("source",),
        icon="GROUP_VERTEX",
    )

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return intent.weights(subject, intent.given(self))

    def plan(self, subject: "Subject") -> "Call":
        self._names, handles = named_regions(self, subject)
        if not handles:
            raise InputError(
                "There is nothing to blend between. Mark two or more boundaries, or select "
                "points in two or more places."
            )
        scene.outcomes.check_free(subject, self.output, len(handles))
        arguments = {"handles": handles, "split": not self._names, "smooth": self.smooth}
        return self.call(subject, "analysis.weights", **arguments)

    def write(self, change: "Outcome", answer: Any) -> str:
        numbers = range(answer.shape[1])
        handles = self._names or [f"handle_{number}" for number in numbers]
        names = [f"{self.output}_{handle}" for handle in handles] * (change.obj.type == "MESH")
        write_groups(change, self.output, names, scene.groups.thinned(answer).T)
        change.series(
            self.output, answer, "Weights", "Handle", numbers, handles=handles, groups=names
        )
        if not names:
            return f"Made {len(handles)} weights. Step through them under Results."
        return f'Made {len(names)} vertex groups, from "{names[0]}" to "{names[-1]}".'


class _OnValues(Solve):
    """Turns an attribute or vertex group into another, named with `suffix` by default."""

    suffix = ""

    def recalled(self, obj: Object) -> list[str]:
        result = store.active_result(obj)
        return [self.attribute or (store.shown_attribute(result) if result else "")]

    def targets(self, context: Context) -> list[Object]:
        clicked = self.options.is_invoke or self.options.is_repeat
        self._normalises = clicked or context.object.mode == "WEIGHT_PAINT"
        return super().targets(context)

    def rig(self, obj: Object) -> Object | None:
        """The armature whose weights must keep their sums, as one bone's are changed in place."""
        wanted = self._normalises and self.in_place and obj.type == "MESH"
        return armatures.moving(obj, self._input) if wanted else None

    def given(self, subject: "Subject", in_place: bool = False) -> "Floats":
        from ...scene.written import canvas

        if not (name := self.recalled(subject.obj)[0]):
            raise InputError("There is no result to use. Solve first, or choose an input.")
        values = subject.values(name).astype(float)
        self._input, self._is_group = name, subject.is_group(name)
        self._inside = scene.inputs.inside(subject, name)
        if in_place and self.output:
            raise InputError('"In Place" makes no copy to name. Turn it off, or clear the name.')
        if in_place:
            canvas.check_writable(subject, name)
        self._name = name if in_place else self.output or name.lstrip(".") + self.suffix
        if not (self._is_group or in_place):
            scene.outcomes.check_free(subject, self._name)
        return values

    def call(self, subject: "Subject", task: str, /, **arguments: Any) -> "Call":
        return super().call(subject, task, inside=self._inside, **arguments)

    def finite(self, values: "Floats") -> "Floats":
        from ...core.support.arrays import as_floats

        return as_floats(values, f'The values of "{self._input}"')

    def store_like_input(
        self, change: "Outcome", values: "Floats", title: str, **details: Any
    ) -> None:
        from ...scene import skinning
        from ...scene.written import canvas

        if getattr(self, "in_place", False):
            for member, part, own in change.on_meshes(change.shares(values)):
                if rig := self.rig(part.obj):
                    skinning.set_keeping_sums(part, rig, self._name, member.points, own)
                else:
                    canvas.overwrite(part, self._name, own, self.within == "FACES")
        elif self._is_group:
            change.vertex_group(self._name, values)
        else:
            change.result(self._name, values, title, **details)

    @property
    def made(self) -> str:
        """What was worked on, and where the outcome went."""
        copy = f', as the copy "{self._name}"' if self._name != self._input else ""
        return f'{"the vertex group " * self._is_group}"{self._input}"{copy}'


class PIM_OT_fill_in(inputs.FillIn, _OnValues):
    """Spread paint, weights or an attribute from where they are known over the blank rest.
    Harmonic interpolation"""

    bl_idname = "pim.fill_in"
    bl_label = "Fill In"
    command = "fill-in"
    tool = Tool(
        30,
        "Fill In",
        "Spread paint or weights over the rest.",
        inputs.FillIn,
        ("attribute", "source", "within", "smooth", "in_place"),
        guessed=("source", "within"),
        icon="BRUSH_DATA",
    )
    suffix = "_filled"

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return intent.fill_in(subject, mode, intent.given(self))

    def needs_cage(self, obj: Object) -> bool:
        """Modifiers would blend known values with blank ones."""
        return not scene.choosing.is_held(obj, self.recalled(obj)[0])

    def plan(self, subject: "Subject") -> "Call":
        from ...scene.written import canvas

        values, blank = self.given(subject, self.in_place), None
        share = canvas.share(subject, self.within)
        if self.source == "PAINTED":
            known, blank = canvas.painted(subject, self._input)
        elif self.source == "AROUND":
            known = canvas.surroundings(subject, share)
        else:
            known = (
                self._nonzero(values) if self.source == "NONZERO" else named_points(self, subject)
            )
        self.finite(values[known])
        if share is not None:
            self.finite(values[share < 1])
        arguments = {"known": known, "values": values, "share": share, "canvas": blank}
        return self.call(subject, "analysis.fill_in", smooth=self.smooth, **arguments)

    def write(self, change: "Outcome", answer: Any) -> str:
        if self.smooth and (self._is_group or answer.shape[1:] == (4,)):
            answer = answer.clip(0, 1 if self._is_group else None)  # it may overshoot
            answer.T[3:4] = answer.T[3:4].clip(max=1)
        self.store_like_input(change, answer, "Filled in")
        return f"Filled in {self.made}."

    def _nonzero(self, values: "Floats") -> "Indices":
        import numpy as np

        rows = values[:, None] if values.ndim == 1 else values
        # A fourth column is a color's alpha.
        known = np.isfinite(rows).all(axis=1) & rows[:, :3].any(axis=1) & rows[:, 3:].all(axis=1)
        if not known.any():
            raise InputError(f'"{self._input}" is zero everywhere. Give some points a value.')
        return np.flatnonzero(known)


class PIM_OT_smooth_attribute(inputs.Smooth, _OnValues):
    """Blur paint, weights or an attribute along the shape, whatever its point density.
    Heat diffusion"""

    bl_idname = "pim.smooth_attribute"
    bl_label = "Smooth"
    command = "smooth"
    tool = Tool(
        40,
        "Smooth",
        "Blur values. Distance 0 is automatic.",
        inputs.Smooth,
        ("attribute", "distance", "within", "in_place"),
        guessed=("within",),
        icon="MOD_SMOOTH",
    )
    suffix = "_smooth"

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return intent.retouch(subject.obj, mode, intent.given(self))

    def needs_cage(self, obj: Object) -> bool:
        """Vertex groups, paint and masks are those of the mesh's own vertices."""
        (name,) = self.recalled(obj)
        own = name in obj.vertex_groups or self.in_place or self.within != "ALL"
        return own and not scene.choosing.is_held(obj, name)

    def plan(self, subject: "Subject") -> "Call":
        from ...core.support.arrays import as_positive
        from ...scene.written import canvas

        length = as_positive(options.typed(self.distance), "The distance", or_zero=True)
        values = self.finite(self.given(subject, self.in_place))
        share = canvas.share(subject, self.within)
        if rig := self.rig(subject.obj):
            return self._plan_all_bones(subject, rig, length, share)
        return self.call(subject, "analysis.smooth", values=values, length=length, share=share)

    def _plan_all_bones(
        self, subject: "Subject", rig: Object, length: float, share: "Floats | None"
    ) -> "Call":
        """Smoothing one bone's group alone would spoil the sums, so this is Smooth Weights."""
        import numpy as np

        from ...scene.skinning import Meshes

        masks = subject.split(np.ones(subject.count, bool) if share is None else share >= 0.5)
        own = {obj: mask for obj, mask in zip(subject.objects, masks) if self.rig(obj) == rig}
        self._meshes, self._chosen = Meshes(list(own)), np.concatenate(list(own.values()))
        return smoothing_call(rig, self._meshes, self._chosen, length, None)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        if not (rig := self.rig(objects[0])):
            return super().finish(objects, replies)
        meshes, names = self._meshes, [bone.name for bone in armatures.deforming(rig)]
        meshes.write(names, replies[0].answer.entries, meshes.unlocked(names), self._chosen)
        said = filter(None, (sharing(obj, objects) for obj in meshes.objects))
        replies[0] = warned(replies[0], *said)
        return f'Smoothed "{self._input}" together with the other bones of "{rig.name}".'

    def write(self, change: "Outcome", answer: Any) -> str:
        values, length = answer
        self.store_like_input(change, values, "Smoothed", distance=length)
        if self.options.is_invoke:
            self.distance = length  # for Adjust Last Operation to start from
        return f"Smoothed {self.made}. The distance was {length:.3g}."


class PIM_OT_gradient(inputs.Gradient, _OnValues):
    """Find the direction and steepness of the rise in a result, attribute or vertex group.
    The gradient along the shape, as vectors in world space"""

    bl_idname = "pim.gradient"
    bl_label = "Find Slope Direction"
    command = "gradient"
    tool = Tool(
        50, "Slope Direction", "Vectors that point uphill.", inputs.Gradient, ("attribute",)
    )
    suffix = "_gradient"

    def guess(self, subject: "Subject", mode: str) -> dict[str, Any]:
        return {"attribute": intent.topic(subject.obj, mode)} if mode == "WEIGHT_PAINT" else {}

    def plan(self, subject: "Subject") -> "Call":
        values = self.finite(self.given(subject))
        if values.ndim != 1:
            raise InputError(
                f'"{self._input}" has several components. Choose an input with a number per point.'
            )
        return self.call(subject, "analysis.gradient", values=values)

    def outlasts(self, call: "Call") -> str:
        return "MOVING"

    def write(self, change: "Outcome", answer: Any) -> str:
        change.result(self._name, answer, "Gradient")
        return (
            f'Wrote the vectors "{self._name}". They point uphill, and the colors show how steeply.'
        )


def write_groups(change: "Outcome", result: str, names: list[str], rows: Iterable[Any]) -> None:
    """Write a result's vertex groups, and remove the untouched ones left from its last run."""
    for part in {part.obj.data: part for _, part in change.parts}.values():
        groups, old = part.obj.vertex_groups, part.settings.results.get(result)
        earlier = scene.outputs.details(old).get("groups", []) if old else []
        part.read_groups([*earlier, *names])
        for name in earlier:
            if name not in names and part.is_ours("VERTEX_GROUP", name):
                part.on_commit(partial(groups.remove, groups[name]))
    for name, weights in zip(names, rows):
        change.vertex_group(name, weights)


CLASSES = (
    PIM_OT_geodesic_distance,
    PIM_OT_harmonic_weights,
    PIM_OT_fill_in,
    PIM_OT_smooth_attribute,
    PIM_OT_gradient,
)
