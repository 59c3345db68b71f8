"""Analysis from the shape's free modes: signatures, Shape-DNA, segments and low-pass filtering."""

from typing import TYPE_CHECKING, Any

from bpy.types import Context, Object

from ... import scene
from ...core.errors import InputError, LimitError
from ...scene.stored import store
from ..base import Tool
from ..subjects import Solve
from . import inputs
from .values import write_groups

if TYPE_CHECKING:
    from ...scene.stored.readings import Reading
    from ...scene.stored.subject import Subject
    from ...scene.written.outcomes import Outcome
    from ...worker.calls import Call, Reply

#: Each scale is an attribute, and a series numbers them with three digits.
MAX_SCALES = 1000


def _count(value: int, what: str) -> int:
    from ...core.support.arrays import as_count

    return as_count(value, f"The number of {what}")


class _Signature(Solve):
    def signature(self, subject: "Subject", text: str, wave: bool) -> "Call":
        from ...core.support.arrays import as_floats

        try:
            listed = [float(word) for word in text.replace(",", " ").split()]
        except ValueError:
            raise InputError(f"{text!r} is not a list of numbers. Write it as 0.1, 0.5.") from None
        count = len(listed) or _count(self.count, "scales")
        if count > MAX_SCALES:
            raise LimitError(f"{count:,} scales are over the limit of {MAX_SCALES}. Ask for fewer.")
        scene.outcomes.check_free(subject, self.output, count)
        return self.call(
            subject,
            "analysis.signature",
            wave=wave,
            modes=_count(self.modes, "modes"),
            count=count,
            scales=as_floats(listed, "The scales") if listed else None,
        )


class PIM_OT_heat_signature(inputs.HeatSignature, _Signature):
    """Describe each point by how long it keeps heat: tips score high, whatever the pose.
    The heat kernel signature"""

    bl_idname = "pim.heat_signature"
    bl_label = "Find Heat Signature"
    command = "heat-signature"
    tool = Tool(
        80, "Heat Signature", "Finds tips and hollows.", inputs.HeatSignature, ("count", "modes")
    )

    def plan(self, subject: "Subject") -> "Call":
        return self.signature(subject, self.times, wave=False)

    def write(self, change: "Outcome", answer: Any) -> str:
        values, times = answer
        change.series(self.output, values, "Heat kernel signature", "Time", times)
        return f"Found the signature at {len(times)} times."


class PIM_OT_wave_signature(inputs.WaveSignature, _Signature):
    """Describe each point by how it vibrates at each pitch, to match points between poses.
    The wave kernel signature"""

    bl_idname = "pim.wave_signature"
    bl_label = "Find Wave Signature"
    command = "wave-signature"
    tool = Tool(
        90,
        "Wave Signature",
        "Matches points between poses.",
        inputs.WaveSignature,
        ("count", "modes"),
    )

    def plan(self, subject: "Subject") -> "Call":
        return self.signature(subject, self.energies, wave=True)

    def write(self, change: "Outcome", answer: Any) -> str:
        values, energies = answer
        change.series(self.output, values, "Wave kernel signature", "Energy", energies)
        return f"Found the signature at {len(energies)} energies."


class _DNA(inputs.ShapeDNA, Solve):
    def plan(self, subject: "Subject") -> "Call":
        return self.call(subject, "analysis.shape_dna", modes=_count(self.modes, "modes"))

    def keep(self, change: "Outcome", answer: Any, **details: Any) -> None:
        dna, mode = answer
        change.result(self.output, mode, "Shape-DNA", "COOLWARM", dna=dna, **details)


class PIM_OT_shape_dna(_DNA):
    """Find a fingerprint of the shape that ignores its place, size and pose.
    Shape-DNA: the lowest eigenvalues at unit area"""

    bl_idname = "pim.shape_dna"
    bl_label = "Find Shape-DNA"
    command = "shape-dna"
    tool = Tool(100, "Shape-DNA", "A fingerprint for comparing.", inputs.ShapeDNA, ("modes",))

    def plan(self, subject: "Subject") -> "Call":
        scene.outcomes.check_free(subject, self.output)
        return super().plan(subject)

    def write(self, change: "Outcome", answer: Any) -> str:
        self.keep(change, answer)
        return f"Found {len(answer[0])} numbers, from {answer[0][0]:.4g} to {answer[0][-1]:.4g}."


class PIM_OT_compare_shapes(_DNA):
    """Rank the selected objects by how like the active one they are, whatever their size and pose.
    The root mean square log ratio of their Shape-DNAs"""

    bl_idname = "pim.compare_shapes"
    bl_label = "Compare Selected"
    command = "compare"
    takes_others = True

    @classmethod
    def obstacle(cls, context: Context) -> str:
        if reason := super().obstacle(context):
            return reason
        return "" if _others(context) else "Select two or more meshes or point clouds."

    def targets(self, context: Context) -> list[Object]:
        objects = [context.object, *_others(context)]
        scene.edits.check_free(context.object, self.output)
        if len({self.chosen(obj).dimension for obj in objects}) > 1:
            raise InputError(
                "Curves, surfaces and solids cannot be compared. Select shapes of one kind."
            )
        return objects

    def calls(self, objects: list[Object]) -> "list[Call]":
        first, *balls = super().calls(objects[:1])
        return [first, *(self.plan(self.read([obj])) for obj in objects[1:]), *balls]

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str | None:
        from ...core.analysis.spectra import shape_distance

        dnas = [reply.answer[0] for reply in replies]
        self._names = [obj.name for obj in objects]
        self._distances = [[shape_distance(a, b) for b in dnas] for a in dnas]
        return super().finish(objects, replies)

    def write(self, change: "Outcome", answer: Any) -> str:
        self.keep(change, answer, objects=self._names, distances=self._distances)
        distance, name = min(zip(self._distances[0][1:], self._names[1:]))
        return f'"{name}" is the most alike, at a distance of {distance:.3g}.'


def _others(context: Context) -> list[Object]:
    selected = context.selected_objects
    return [
        o
        for o in selected
        if o != context.object and store.has_points(o) and not store.obstacle(o, write=False)
    ]


class PIM_OT_segment(inputs.Segments, Solve):
    """Split the shape into its limbs and lobes.
    k-means on the lowest modes"""

    bl_idname = "pim.segment"
    bl_label = "Segment"
    command = "segment"
    tool = Tool(
        60, "Segments", "Split into limbs and lobes.", inputs.Segments, ("count", "make_groups")
    )

    def plan(self, subject: "Subject") -> "Call":
        scene.outcomes.check_free(subject, self.output)
        return self.call(subject, "analysis.segments", count=_count(self.count, "segments"))

    def write(self, change: "Outcome", answer: Any) -> str:
        labels = range(answer.max() + 1)
        names = [f"{self.output}_{label}" for label in labels] * self.make_groups
        write_groups(change, self.output, names, (answer == label for label in labels))
        change.result(self.output, answer, "Segments", "DISTINCT", groups=names)
        return f"Cut the shape into {len(labels)} segments."


class PIM_OT_low_pass(inputs.LowPass, Solve):
    """Make a shape key that keeps the broad form and drops the detail.
    Projects the positions onto the lowest modes"""

    bl_idname = "pim.low_pass"
    bl_label = "Make Shape Key"
    command = "low-pass"
    tool = Tool(70, "Low Pass", "The broad form, without detail.", inputs.LowPass, ("modes",))
    minds_the_scene = False

    @classmethod
    def lack(cls, obj: Object) -> str:
        if obj.type == "MESH":
            return ""
        kind = "point cloud" if obj.type == "POINTCLOUD" else "curve or text"
        return f"A {kind} has no shape keys. Use Object > Convert > Mesh."

    def reading(self, obj: Object) -> "Reading":
        """At rest the shape would be that of its own last key, so the base stands in for it."""
        found = super().reading(obj)
        return found._replace(cage=True) if found.positions == "DEFORMED" else scene.readings.BASE

    def plan(self, subject: "Subject") -> "Call":
        scene.attributes.check_name(self.output)
        # A shape key comes before the modifiers, so deformed positions would be deformed twice.
        base = subject.gather(lambda member: member.base)
        return self.call(
            subject, "analysis.low_pass", modes=_count(self.modes, "modes"), positions=base
        )

    def write(self, change: "Outcome", answer: Any) -> str:
        change.shape_key(self.output, answer)
        for obj in (each for each in change.subject.objects if each.modifiers):
            change.remark(f'It moves the vertices that "{obj.name}" has before its modifiers.')
        return f'Made the shape key "{self.output}".'


CLASSES = (
    PIM_OT_heat_signature,
    PIM_OT_wave_signature,
    PIM_OT_shape_dna,
    PIM_OT_compare_shapes,
    PIM_OT_segment,
    PIM_OT_low_pass,
)
