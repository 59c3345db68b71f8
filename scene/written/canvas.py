"""The user's own paint and weights: what is blank, what is masked, and changing them in place."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from ..data import attributes, geometry, groups
from ..data.modifiers import result_modifier
from ..stored import store
from ..stored.members import Member
from ..stored.subject import Subject
from . import color_layers

if TYPE_CHECKING:
    from .edits import Edit

#: Averaging a vertex's corners rounds; a step of 8-bit color is 3e-4 at its finest.
_SAME = 1e-5
#: White or black is the canvas unless another color covers this many times more, as after a fill.
_OUTNUMBERED = 4
_CONTINUOUS = ("FLOAT", "FLOAT2", "FLOAT_VECTOR", "FLOAT_COLOR", "BYTE_COLOR")


def share(subject: Subject, within: str) -> Floats | None:
    """How much of a change each point takes, from 0 to 1; None if all take all of it."""
    if within == "ALL":
        return None
    if within == "MASK":
        masked = any(".sculpt_mask" in member.data.attributes for member in subject.members)
        found = subject.gather(_unmasked) if masked else None
    else:
        found = subject.gather(_in_selected_faces) if within == "FACES" else subject.selection
    if found is not None and not found.any():
        raise InputError(
            "The mask or selection leaves nothing to change. Select some, or clear it."
        )
    return None if found is None else found.astype(np.float64)


def _unmasked(member: Member) -> Floats:
    masked = ".sculpt_mask" in member.data.attributes
    return 1 - member.values(".sculpt_mask").clip(0, 1) if masked else np.ones(member.count)


def _in_selected_faces(member: Member) -> Floats:
    found, data = np.zeros(member.count), member.data
    if store.has_faces(data):
        found[attributes.read(data, ".corner_vert")[geometry.selected_corners(data)]] = 1
    return found


def surroundings(subject: Subject, share: Floats | None) -> Indices:
    """The points that may not change, or without a limit the unselected ones."""
    found = np.flatnonzero(~subject.selection if share is None else share < 0.5)
    if len(found) == 0:
        raise InputError(
            "Everything is selected, so nothing surrounds it. Select the place to fill."
        )
    return found


def blank(subject: Subject, name: str) -> tuple[Mask, Floats]:
    """Where nobody has painted, and the value there."""
    values = subject.values(name).astype(np.float64)
    rows = values.reshape(len(values), -1)
    undefined = ~np.isfinite(rows).all(axis=1)
    if rows.shape[1] == 4:
        clear = undefined | (rows[:, 3] == 0)
        canvas = rows[clear.argmax()] if clear.any() else _canvas_color(rows)
        same = (np.abs(rows - canvas) <= _SAME).all(axis=1)
        return clear | same, np.nan_to_num(canvas)
    empty = np.asarray(undefined if undefined.any() else ~rows.any(axis=1))
    if subject.is_group(name):
        zeros = dict(zip(subject.members, subject.split(empty)))
        outside = subject.gather(lambda member: _outside(member, name, zeros[member]))
        empty = outside if outside.any() else empty
    return empty, np.zeros(values.shape[1:])


def _outside(member: Member, name: str, zeros: Mask) -> Mask:
    """A weight of 0 that was painted is in the group. Blender tells that vertex by vertex."""
    found = zeros.copy()
    if name in member.body.vertex_groups:
        number, vertices = member.body.vertex_groups[name].index, member.data.vertices
        listed = np.flatnonzero(zeros).tolist()
        found[listed] = [all(g.group != number for g in vertices[i].groups) for i in listed]
    return found


def painted(subject: Subject, name: str) -> tuple[Indices, Floats]:
    """The points that are not `blank`, and the canvas's value."""
    empty, canvas = blank(subject, name)
    if empty.all():
        raise InputError(
            f'Nothing is painted on "{name}" yet. Paint a few strokes to fill in from.'
        )
    if not empty.any():
        raise InputError(
            f'"{name}" has no blank place, so Fill In changed nothing. To fill a place anew, '
            "select it with a paint mask."
        )
    return np.flatnonzero(~empty), canvas


def check_writable(subject: Subject, name: str) -> None:
    for obj in subject.objects:
        found = result_modifier.attribute(obj, name)
        if found is None and getattr(obj.vertex_groups.get(name), "lock_weight", False):
            raise InputError(f'The vertex group "{name}" is locked. Unlock it first.')
        if found is not None and (found.data_type not in _CONTINUOUS or name.startswith(".")):
            raise InputError(
                f'"{name}" cannot hold blended values. Turn off "In Place" for a copy.'
            )
        if found is not None and found.id_data != obj.data:
            raise InputError(f'"{name}" is drawn by a modifier. Turn off "In Place" for a copy.')


def overwrite(change: "Edit", name: str, values: Floats, faces_only: bool) -> None:
    """Give an attribute or vertex group new values at the points, where they differ.

    It keeps its type and domain. With `faces_only`, corners of unselected faces stay as they are.
    """
    obj, data = change.obj, change.obj.data
    if not attributes.is_taken(obj, name):  # a vertex group that only other members have
        return change.vertex_group(name, values) if (values > _SAME).any() else None
    is_group = name not in data.attributes
    before = groups.read(obj, name) if is_group else attributes.read_on_points(data, name)
    differs: Any = ~(np.abs(values - before) <= 1e-7 * np.abs(before)).reshape(len(values), -1).all(
        axis=1
    )
    if is_group:
        change.on_rollback(lambda: groups.write(obj, name, before))
        return _set_weights(obj.vertex_groups[name], np.flatnonzero(differs), values[differs])
    kind, domain = data.attributes[name].data_type, data.attributes[name].domain
    old, ours = attributes.read(data, name), change.is_ours("ATTRIBUTE", name)
    if domain == "CORNER":
        vertex = attributes.read(data, ".corner_vert")
        values, differs = values[vertex], differs[vertex]
        if faces_only:
            differs &= geometry.selected_corners(data)
    new = old.copy()
    new[differs] = values[differs]
    results = change.settings.results
    owners = [result for result in results if name in store.attribute_names(result)]
    if ours and owners:
        change.make_attribute(name, kind, new)
    else:
        change.on_rollback(lambda: attributes.write(data, name, kind, old, domain))
        attributes.write(data, name, kind, new, domain)
    for result in owners:
        if result.layer:
            color_layers.paint(change, result)


def _set_weights(group: Any, indices: Indices, weights: Floats) -> None:
    """One by one, so that the other members stay exactly as they are."""
    for index, weight in zip(indices.tolist(), weights.clip(0, 1).tolist()):
        if weight > _SAME:
            group.add((index,), weight, "REPLACE")
        else:
            group.remove((index,))


def _canvas_color(colors: Floats) -> Floats:
    """White or black, as Blender starts a layer; or a color that the layer was filled with."""
    distinct, counts = np.unique(np.round(colors / _SAME), axis=0, return_counts=True)
    plain = [np.array([1.0, 1, 1, 1]), np.array([0.0, 0, 0, 1])]
    covered = [(np.abs(colors - color) <= _SAME).all(axis=1).sum() for color in plain]
    if counts.max() > max(len(colors) / 2, _OUTNUMBERED * max(covered)):
        return distinct[counts.argmax()] * _SAME
    return plain[int(np.argmax(covered))]
