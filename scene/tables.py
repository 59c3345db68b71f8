"""An object's data as a table for export, with the others that share its active result."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from bpy.types import Object

from ..core.fields import colormaps
from ..core.files.table import MOST_SIDES, Field, Table
from ..core.support.arrays import Floats, Indices
from .data import attributes, geometry
from .data.effects import vibration
from .data.modifiers import result_modifier
from .files import NORMAL, as_in_file, local_frame
from .shown import display
from .stored import choosing, inputs, members, outputs, store
from .stored import subject as subjects
from .stored.members import Member
from .stored.subject import Subject
from .written import holders

#: The column that numbers several objects, in the order of their names.
OBJECT = "object"


def table(obj: Object) -> Table:
    """The points in world space, with their attributes, vertex groups and our shape keys."""
    results, shown = store.settings(obj).results, store.active_result(obj)
    with _read(obj, shown) as subject:
        kinds = _common(subject)
        fields, skipped = [], {"position", *display.ATTRIBUTES, vibration.NORMAL, holders.ANCHOR}
        for result in results:
            names = store.attribute_names(result)
            if result.kind == "SERIES" and all(name in kinds for name in names):
                columns = np.column_stack([subject.values(name) for name in names])
                fields.append(Field(result.name, columns, names))
                skipped.update(names)
            if result.layer != result.name:
                skipped.add(result.layer)
        fields += [
            _field(name, subject.values(name), "rgba" if kind.endswith("COLOR") else "xyz")
            for name, kind in kinds.items()
            if name not in skipped
        ]
        listed = (g.name for m in (subject.lead, *subject.members) for g in m.body.vertex_groups)
        groups = filter(subject.is_group, dict.fromkeys(listed))
        fields += [_field(name, subject.values(name)) for name in groups]
        fields += _shape_keys(subject)
        if len(subject.members) > 1 and all(field.name != OBJECT for field in fields):
            fields.append(_field(OBJECT, subject.owners(np.arange(subject.count)).astype(np.int32)))
        faces = {member: _faces(member.data) for member in subject.members}
        return Table(
            as_in_file(obj, subject.points),
            fields,
            subject.numbered(lambda member: faces[member][0]),
            subject.gather(lambda member: faces[member][1]),
            colors=_of_all([_colors(member) for member in subject.members]),
            details={r.name: outputs.details(r) for r in results if r.kind != "VIEW"},
            normals=_of_all([_normals(member) for member in subject.members]),
            shown=store.shown_attribute(shown) if shown else "",
            units=local_frame(obj),
        )


def _read(obj: Object, shown: Any) -> AbstractContextManager[Subject]:
    if shown and (shown.group or choosing.is_held(obj, store.shown_attribute(shown))):
        return subjects.of_result(obj, shown)
    chosen = inputs.settings_in_force(obj, {})
    reading = choosing.reading(obj, chosen)._replace(cage=shown is not None and shown.cage)
    return subjects.read(choosing.objects(obj, chosen), reading)


def _common(subject: Subject) -> dict[str, str]:
    """The point attributes that every member has, with their types."""

    def own(member: Member) -> dict[str, str]:
        held = [each.data for each in result_modifier.holders(member.obj)]
        sources = [member.data, *(d for d in held if attributes.point_count(d) == member.count)]
        listed = (a for data in sources for a in data.attributes if a.domain == "POINT")
        shown = (a for a in listed if a.name[0] != "." and not members.is_probe(a.name))
        return {each.name: each.data_type for each in shown if attributes.is_numeric(each)}

    first, *rest = map(own, (subject.lead, *subject.members))
    return {name: kind for name, kind in first.items() if all(o.get(name) == kind for o in rest)}


def _of_all(parts: list[Floats | None]) -> Floats | None:
    found = [part for part in parts if part is not None]
    return np.concatenate(found) if len(found) == len(parts) else None


def _faces(data: Any) -> tuple[Indices, Indices]:
    sizes = np.zeros(len(getattr(data, "polygons", ())), np.int32)
    if not len(sizes):
        return sizes, sizes
    data.polygons.foreach_get("loop_total", sizes)
    corners, small = attributes.read(data, ".corner_vert"), sizes <= MOST_SIDES
    if small.all():
        return corners, sizes
    owners = np.empty(len(data.loop_triangles), np.int32)
    data.loop_triangles.foreach_get("polygon_index", owners)
    pieces = geometry.triangles(data)[~small[owners]]
    corners = np.append(corners[np.repeat(small, sizes)], pieces)
    return corners, np.append(sizes[small], np.full(len(pieces), 3))


def _field(name: str, values: Any, axes: str = "xyz") -> Field:
    if values.ndim == 1:
        return Field(name, values, [name])
    return Field(name, values, [f"{name}_{axis}" for axis in axes[: values.shape[1]]], True)


def _shape_keys(subject: Subject) -> list[Field]:
    def placed(member: Member, name: str) -> Floats | None:
        keys = getattr(member.obj.data, "shape_keys", None)
        if not (member.own and keys and name in keys.key_blocks):
            return None
        local = np.empty((member.count, 3), np.float32)
        keys.key_blocks[name].data.foreach_get("co", local.ravel())
        return as_in_file(subject.obj, geometry.transformed(member.matrix, local))

    names = [made.name for made in subject.settings.made if made.kind == "SHAPE_KEY"]
    found = {name: _of_all([placed(member, name) for member in subject.members]) for name in names}
    return [_field(name, points) for name, points in found.items() if points is not None]


def _normals(member: Member) -> Floats | None:
    """The points' own normals, in world space."""
    for name in (NORMAL, "Normal", member.settings.options.normals_attribute):
        found = member.data.attributes.get(name)
        if found and (found.domain, found.data_type) == ("POINT", "FLOAT_VECTOR"):
            return geometry.normals_to_world(member.matrix, attributes.read(member.data, name))
    return None


def _colors(member: Member) -> Floats | None:
    """What the object wears, as a screen shows it."""
    obj = member.obj
    shown = (r.layer for r in member.settings.results if store.is_shown(obj, r))
    name = next(shown, "") or (obj.type == "MESH" and obj.data.color_attributes.active_color_name)
    if not name or not (name in member.data.attributes or member.holds(name)):
        return None
    return colormaps.to_srgb(member.values(name))[:, :3]
