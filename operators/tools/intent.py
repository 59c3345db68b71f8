"""What a button means by the arguments that it leaves out, told from the mode and the selection.

Each function takes the arguments that were `given`, and returns others. They run in Object Mode;
`mode` is the one that the user is in. Scripts do not come here.
"""

from typing import TYPE_CHECKING, Any

from bpy.types import Object

from ... import scene
from ...core.errors import InputError
from ...scene.stored import store
from .sources import part_selected

if TYPE_CHECKING:
    from ...scene.stored.subject import Subject

PAINT_MODES = ("WEIGHT_PAINT", "VERTEX_PAINT", "SCULPT")

Arguments = dict[str, Any]


def given(operator: Any) -> Arguments:
    """The arguments of this call, without empty names."""
    names = filter(operator.is_given, operator.properties.bl_rna.properties.keys())
    return {name: getattr(operator, name) for name in names if getattr(operator, name) != ""}


def topic(obj: Object, mode: str) -> str:
    """The name of what the user is painting or looking at; empty if there is nothing."""
    group = getattr(obj.vertex_groups.active, "name", "")
    if mode == "WEIGHT_PAINT":
        return group
    layer = obj.data.color_attributes.active_color_name if obj.type == "MESH" else ""
    result = store.active_result(obj)
    ours = any(layer == each.layer for each in store.settings(obj).results)
    if layer and layer in obj.data.attributes and (mode == "VERTEX_PAINT" or not ours):
        return str(layer)
    return store.shown_attribute(result) if result else group


def distance(subject: "Subject", mode: str, given: Arguments) -> Arguments:
    """From the selection; or else from the active boundary; or else from the 3D cursor."""
    if "source" in given:
        return {}
    boundary, chosen = subject.active_boundary(), part_selected(subject)
    # Outside Edit Mode the selection is unseen, and may only be left from marking.
    if chosen is not None and (mode == "EDIT" or not is_a_boundary(subject, chosen)):
        return {"source": "SELECTION"}
    return {"source": "BOUNDARY" if boundary else "CURSOR"}


def weights(subject: "Subject", given: Arguments) -> Arguments:
    """Between the boundaries if there are several, or else between the selected patches."""
    used = len(subject.boundary_names())
    if used < 2 and "handles" not in given and part_selected(subject) is not None:
        return {"source": "SELECTION"}
    return {}


def retouch(obj: Object, mode: str, given: Arguments) -> Arguments:
    """In paint modes: what is being painted, in place, and only where a brush would reach."""
    name = given.get("attribute") or topic(obj, mode)
    if not name:
        raise InputError("There is nothing to work on yet. Paint weights or colors, or solve.")
    painting = mode in PAINT_MODES and name == topic(obj, mode)
    if mode == "SCULPT":  # which may show a result that nobody is painting
        painting &= name in obj.data.color_attributes
    in_place = given.get("in_place", painting and "output" not in given)
    within = "ALL"
    if mode == "SCULPT" and ".sculpt_mask" in obj.data.attributes:
        within = "MASK"
    elif mode in ("WEIGHT_PAINT", "VERTEX_PAINT") and obj.data.use_paint_mask:
        within = "FACES"
    elif (
        mode in ("WEIGHT_PAINT", "VERTEX_PAINT")
        and obj.data.use_paint_mask_vertex
        or mode == "EDIT"
        and in_place
        and given.get("source") != "SELECTION"
    ):
        within = "SELECTION"
    return {"attribute": name, "in_place": in_place, "within": within}


def fill_in(subject: "Subject", mode: str, given: Arguments) -> Arguments:
    """Fill the blank canvas; or a masked place that has none, from its surroundings."""
    from ...scene.written import canvas

    guessed = retouch(subject.obj, mode, given)
    if "source" in given:
        return guessed
    if scene.choosing.is_held(subject.obj, guessed["attribute"]):  # a result has no blanks
        return {**guessed, "source": "SELECTION"}
    share = canvas.share(subject, {**guessed, **given}["within"])
    blank = canvas.blank(subject, guessed["attribute"])[0]
    if share is not None and share.min() < 1:
        source = "PAINTED" if blank[share > 0].any() else "AROUND"
    elif (mode == "EDIT" or not blank.any()) and part_selected(subject) is not None:
        source = "PAINTED" if mode in PAINT_MODES else "SELECTION"
    else:
        source = "PAINTED"
    return {**guessed, "source": source}


def is_a_boundary(subject: "Subject", chosen: Any) -> bool:
    """Whether on each member the selection is nothing, or just one of its boundaries."""

    def is_one(member: Any, own: Any) -> bool:
        sound = [b for b in member.settings.boundaries if not store.boundary_fault(member.obj, b)]
        return not own.any() or any((member.marked(boundary) == own).all() for boundary in sound)

    return all(map(is_one, subject.members, subject.split(chosen)))
