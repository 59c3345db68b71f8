"""What a button means by the arguments that it leaves out, told from the mode and the selection.

Each function takes the arguments that were `given`, and returns others. They run in Object Mode;
`mode` is the one that the user is in. Scripts do not come here.
"""

from typing import Any

from bpy.types import Object

from ... import scene
from ...core.errors import InputError
from ...scene.stored import store
from .sources import part_selected

PAINT_MODES = ("WEIGHT_PAINT", "VERTEX_PAINT", "SCULPT")

Arguments = dict[str, Any]


def given(operator: Any) -> Arguments:
    """The arguments of this call, without empty names."""
    names = filter(operator.is_given, operator.properties.bl_rna.properties.keys())
    return {name: getattr(operator, name) for name in names if getattr(operator, name) != ""}


def subject(obj: Object, mode: str) -> str:
    """The name of what the user is painting or looking at; empty if there is nothing."""
    group = getattr(obj.vertex_groups.active, "name", "")
    if mode == "WEIGHT_PAINT":
        return group
    layer = obj.data.color_attributes.active_color_name if obj.type == "MESH" else ""
    result = store.active_result(obj)
    ours = any(layer == each.layer for each in store.settings(obj).results)
    if layer in obj.data.attributes and (mode == "VERTEX_PAINT" or not ours):
        return str(layer)
    return store.shown_attribute(result) if result else group


def distance(obj: Object, mode: str, given: Arguments) -> Arguments:
    """From the selection; or else from the active boundary; or else from the 3D cursor."""
    if "source" in given:
        return {}
    boundary, chosen = store.active_boundary(obj), part_selected(obj)
    # Outside Edit Mode the selection is unseen, and may only be left from marking.
    if chosen is not None and (mode == "EDIT" or not _is_a_boundary(obj, chosen)):
        return {"source": "SELECTION"}
    return {"source": "CURSOR" if boundary is None else "BOUNDARY"}


def weights(obj: Object, given: Arguments) -> Arguments:
    """Between the boundaries if there are several, or else between the selected patches."""
    used = sum(boundary.enabled for boundary in store.settings(obj).boundaries)
    if used < 2 and "handles" not in given and part_selected(obj) is not None:
        return {"source": "SELECTION"}
    return {}


def retouch(obj: Object, mode: str, given: Arguments) -> Arguments:
    """In paint modes: what is being painted, in place, and only where a brush would reach."""
    name = given.get("attribute") or subject(obj, mode)
    if not name:
        raise InputError("There is nothing to work on yet. Paint weights or colors, or solve.")
    painting = mode in PAINT_MODES and name == subject(obj, mode)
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


def fill_in(obj: Object, mode: str, given: Arguments) -> Arguments:
    """Fill the blank canvas; or a masked place that has none, from its surroundings."""
    from ...scene.stored import canvas

    guessed = retouch(obj, mode, given)
    if "source" in given:
        return guessed
    share = canvas.share(obj, {**guessed, **given}["within"])
    blank = canvas.blank(obj, guessed["attribute"])[0]
    if share is not None and share.min() < 1:
        source = "PAINTED" if blank[share > 0].any() else "AROUND"
    elif (mode == "EDIT" or not blank.any()) and part_selected(obj) is not None:
        source = "PAINTED" if mode in PAINT_MODES else "SELECTION"
    else:
        source = "PAINTED"
    return {**guessed, "source": source}


def _is_a_boundary(obj: Object, chosen: Any) -> bool:
    sound = [b for b in store.settings(obj).boundaries if not store.boundary_fault(obj, b)]
    return any((scene.marks.mask(obj, boundary) == chosen).all() for boundary in sound)
