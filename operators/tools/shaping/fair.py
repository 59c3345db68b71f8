"""Fair: a bump or a scar, laid smoothly between its surroundings."""

from typing import TYPE_CHECKING, Any

from .... import scene
from ....scene.stored.options import choice
from ...base import Tool
from ..inputs import PLACES, Place
from ..sources import named_points
from ..tangents.shared import name_property
from .deform import Applied, OnOwnPoints

if TYPE_CHECKING:
    from ....scene.stored.subject import Subject
    from ....scene.written.outcomes import Outcome
    from ....worker.calls import Call


class Fair(Place, Applied):
    source: choice("Region", *PLACES, description="The points that are laid anew")
    output: name_property("The shape key", "Fair")


class PIM_OT_fair(Fair, OnOwnPoints):
    """Lay the selected bump, dent or scar smoothly between its surroundings, as a shape key.
    Thin-plate fairing"""

    bl_idname = "pim.fair"
    bl_label = "Fair"
    command = "fair"
    tool = Tool(76, "Fair", "Smooth away the selected bump or scar.", Fair, ("source", "apply"))

    def plan(self, subject: "Subject") -> "Call":
        from ....scene.written import moves

        moves.check_free(subject, self.output)
        shape = scene.inputs.cloud(subject, self.chosen(subject.obj))
        return scene.inputs.call("shaping.fair", shape, region=named_points(self, subject))

    def write(self, change: "Outcome", answer: Any) -> str:
        from ....core.support.arrays import norms
        from ....scene.written import moves

        lengths = norms(answer)
        where = moves.write(change, self.output, answer, self.apply, adding=True)
        return f"Moved {(lengths > 0).sum():,} points by up to {lengths.max():.3g}, in {where}."


CLASSES = (PIM_OT_fair,)
