"""Checking the points, and selecting those that a finding is about."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import InputError
from ..scene.data import mode_switch, remedies, session
from ..scene.stored.options import ONCE, ShapeOptions
from .base import Job, Operator

if TYPE_CHECKING:
    from ..worker.calls import Call, Reply


class PIM_OT_check_points(ShapeOptions, Job):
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

    def plan(self, obj: Object) -> "Call":
        cloud = scene.inputs.survey(obj, self.chosen(obj))
        stored = scene.geometry.local_positions(obj.data)
        return scene.inputs.call("surveys.check", cloud, stored=stored, estimate=self.estimate)

    def finish(self, objects: list[Object], replies: "list[Reply]") -> str:
        obj, findings = objects[0], [*map(remedies.worded, replies[0].answer)]
        count = scene.attributes.point_count(obj.data)
        session.reports[obj.session_uid] = session.Report(findings, count)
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
        import numpy as np

        obj = context.object
        reports = [kept.get(obj.session_uid) for kept in (session.reports, session.problems)]
        found = {
            finding.key: (finding.indices, report.count)
            for report in filter(None, reports)
            for finding in report.findings
            if len(finding.indices)
        }
        if not found:
            scene.findings(obj)  # refuses, if nothing has been checked
        if self.key not in found:
            raise InputError(f'No finding "{self.key}" has points. Those that do: {list(found)}.')
        indices, count = found[self.key]
        with mode_switch.object_mode(obj):
            chosen = np.zeros(scene.attributes.point_count(obj.data), bool)
            if len(chosen) != count:
                raise InputError("Points were added or removed. Run Check Points again.")
            chosen[indices] = True
            scene.geometry.select(obj, chosen)
        if self.options.is_invoke and obj.type == "MESH" and obj.mode != "EDIT":
            bpy.ops.object.mode_set(mode="EDIT")  # where a selection shows
        return f"Selected {chosen.sum():,} points."


CLASSES = (PIM_OT_check_points, PIM_OT_select_finding)
