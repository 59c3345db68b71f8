"""Checking the points, and selecting those that a finding is about."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data import remedies, session
from ..scene.stored.options import ONCE
from .base import Operator
from .subjects import ShapeJob

if TYPE_CHECKING:
    from ..scene.stored.subject import Subject
    from ..worker.calls import Call, Reply


class PIM_OT_check_points(ShapeJob):
    """Look for what would spoil a result: duplicates, gaps, noise, thin places and more"""

    bl_idname = "pim.check_points"
    bl_label = "Check Points"
    command = "check"
    bl_options = set()
    writes = False

    estimate: BoolProperty(
        name="Estimate the error",
        description="Also build at another density and compare, to tell how far results are likely "
        "off. This takes a few times as long as a solve",
        options=ONCE,
    )

    def plan(self, subject: "Subject") -> "Call":
        cloud = scene.inputs.survey(subject, self.chosen(subject.obj))
        stored = subject.gather(lambda member: member.local)
        return scene.inputs.call("surveys.check", cloud, stored=stored, estimate=self.estimate)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        findings = [*map(remedies.worded, replies[0].answer)]
        report = scene.reports.located(self._subject, findings)
        session.reports.update((obj.session_uid, report) for obj in objects)
        for finding in findings:
            text = f"{finding.title}: {finding.text}"
            self.report({"WARNING" if finding.problem else "INFO"}, text)
        problems = sum(finding.problem for finding in findings)
        return f"Check Points found {problems or 'no'} problem{'' if problems == 1 else 's'}."


class PIM_OT_select_finding(Operator):
    """Select the points that this finding is about"""

    bl_idname = "pim.select_finding"
    bl_label = "Select Finding"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty(name="Finding", options=ONCE)

    def run(self, context: Context) -> str:
        obj = context.object
        reports = [kept.get(obj.session_uid) for kept in (session.reports, session.problems)]
        found = {key: at for each in filter(None, reports) for key, at in each.places.items()}
        if not found:
            scene.findings(obj)  # refuses, if nothing has been checked
        if self.key not in found:
            raise InputError(f'No finding "{self.key}" has points. Those that do: {list(found)}.')
        count = scene.reports.select(found[self.key])
        if self.options.is_invoke and obj.type == "MESH" and obj.mode != "EDIT":
            for other in filter(None, (session.find(place.uid) for place in found[self.key])):
                if other.visible_get():
                    other.select_set(True)
            bpy.ops.object.mode_set(mode="EDIT")  # where a selection shows
        return f"Selected {count:,} points."


CLASSES = (PIM_OT_check_points, PIM_OT_select_finding)
