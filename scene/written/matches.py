"""Two objects that are matched: their common landmarks, and carrying data from one to the other."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Indices
from ..data import attributes, geometry, groups
from ..stored import marks, outputs, store, subject
from .outcomes import Outcome

TITLE, CARRIED = "Match", "Carried across"
PLACE_SUFFIX, ERROR_SUFFIX = "_position", "_error"
#: Attributes that say how a point is drawn or numbered, and not what is painted on it.
_UNPAINTED = ("id", "radius", "material_index", "pim_radius", "pim_disc", "pim_normal")
#: A vertex group marks the points that have at least this share of its largest weight.
_MARKED = 0.5


def landmarks(obj: Object, other: Object, only: list[str]) -> dict[str, tuple[Indices, Indices]]:
    """The points on `other` and on `obj` of each boundary or vertex group that both have."""
    # What was made here, such as weights carried across an earlier match, is no evidence.
    made = {item.name for item in store.settings(obj).made if item.kind == "VERTEX_GROUP"}
    shared = [name for name in _marks(obj) if name in _marks(other) and name not in made]
    found = {}
    for name in only or shared:
        pair = _marked(other, name), _marked(obj, name)
        if len(pair[0]) and len(pair[1]):
            found[name] = pair
        elif only:
            raise InputError(
                f'"{(obj if len(pair[0]) else other).name}" has no points in a boundary or vertex '
                f'group "{name}". Mark that landmark on both objects, or leave it out.'
            )
    return found


def _marks(obj: Object) -> list[str]:
    return [*store.settings(obj).boundaries.keys(), *obj.vertex_groups.keys()]


def _marked(obj: Object, name: str) -> Indices:
    if name in store.settings(obj).boundaries:
        return np.flatnonzero(marks.mask(obj, marks.find(obj, name)))
    weights = groups.read(obj, name) if name in obj.vertex_groups else np.zeros(0)
    return np.flatnonzero((weights > 0) & (weights >= _MARKED * weights.max(initial=0)))


def fingerprint(obj: Object) -> str:
    """Changes when a stored match no longer names the right places on `obj`."""
    return geometry.fingerprint(obj)


def find(obj: Object, name: str) -> Any:
    """The match called `name`, or the last one."""
    listed = [r for r in store.settings(obj).results if r.title == TITLE and name in ("", r.name)]
    if not listed:
        called = f' "{name}"' if name else ""
        raise InputError(f'"{obj.name}" has no match{called}. Run Match Shapes first.')
    return listed[-1]


def carry(change: Outcome, match: Any, names: list[str], output: str = "") -> list[str]:
    """Copy attributes and vertex groups from the matched object, and return their names here.

    Without `names`, take all that the user put there and that would replace nothing of theirs.
    """
    from ...core.analysis.matching.carrying import corners_at

    obj, details = change.obj, outputs.details(match)
    other = bpy.data.objects.get(details["other"])
    if store.obstacle(other, write=False) or not store.has_points(other):
        raise InputError(f'"{details["other"]}" was renamed or deleted. Match the shapes again.')
    if output and len(names) != 1:
        raise InputError("A new name needs just one thing to carry. Name one, or clear the name.")
    with subject.read([other]) as giver:
        vertices = outputs.column(obj, match.name)
        moved = fingerprint(other) != details["fingerprint"]
        if (
            moved
            or details["count"] != change.count
            or not change.lead.is_ours("ATTRIBUTE", match.name)
        ):
            raise InputError("The shapes have been edited since they were matched. Match again.")
        points = geometry.local_positions(other.data).astype(float)
        places = outputs.column(obj, match.name + PLACE_SUFFIX).astype(float)
        corners, shares = corners_at(points, geometry.triangles(other.data), vertices, places)
        names = names or _missing(change, other)
        for name in names:
            values, target = giver.values(name), output or name
            if values.dtype.kind == "f":
                values = np.einsum("nc,nc...->n...", shares, values[corners])
            else:
                values = values[vertices]
            if name not in other.data.attributes and obj.type == "MESH":
                change.vertex_group(target, values)
            elif values.dtype == bool:
                attributes.check_name(target)
                change.lead.make_attribute(target, "BOOLEAN", values)
            else:
                change.result(target, values, CARRIED, other=other.name)
    return [output] if output else names


def _missing(change: Outcome, other: Object) -> list[str]:
    """Colors come last, as the last result is the one that is shown."""
    settings = store.settings(other)
    helpers = {r.layer for r in settings.results if r.layer != r.name}
    helpers |= {
        r.name + end for r in settings.results if r.title == TITLE for end in ("", ERROR_SUFFIX)
    }
    kinds = ("FLOAT", "INT", "BYTE_COLOR", "FLOAT_COLOR")
    plain = [a for a in other.data.attributes if a.data_type in kinds and a.name[0] != "."]
    plain = [a for a in plain if a.domain in ("POINT", "CORNER") and a.name not in _UNPAINTED]
    plain.sort(key=lambda attribute: kinds.index(attribute.data_type))

    def is_free(name: str) -> bool:
        ours = change.lead.is_ours("ATTRIBUTE", name) or change.lead.is_ours("VERTEX_GROUP", name)
        result = change.settings.results.get(name)
        again = ours and (name in change.obj.vertex_groups or (result and result.title == CARRIED))
        return bool(again or not attributes.is_taken(change.obj, name))

    names = [*other.vertex_groups.keys(), *(a.name for a in plain if a.name not in helpers)]
    return list(filter(is_free, names))
