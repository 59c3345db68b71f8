"""One object of a shape: its points as they are read, with its marks carried over to them."""

from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Object

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask
from ..data import attributes, evaluation, geometry, groups, kinds, poses
from ..data.modifiers import result_modifier, stack
from . import marks, readings, store
from .readings import Reading

#: Attributes that go through the modifiers to tell what becomes of each vertex.
_NUMBER, _KEY, _SELECTED, _MARK = "pim number", "pim key", "pim selected", "pim mark "
#: Modifiers interpolate. A point that has this much of a mark lies between marked vertices only.
_WHOLE = 0.999


class Member:
    """Valid in Object Mode, until `cleanup` closes.

    local: the points. modifiers: those that made them.
    body: an object with a vertex for each point, to read faces and attributes from: `obj` itself
    if the points are its `own`, and else a stand-in.
    origins: the vertex of `obj` that each point is, or is a copy of; -1 for a new one.
    """

    def __init__(self, obj: Object, reading: Reading, matrix: Floats, cleanup: ExitStack) -> None:
        self.obj, self.reading, self.matrix = obj, readings.possible(obj, reading), matrix
        self.settings, self._cleanup = store.settings(obj), cleanup
        self.local, self.modifiers = readings.points(obj, self.reading)
        self.body, count = obj, attributes.point_count(obj.data)
        self.origins: Indices = np.arange(count)
        if not kinds.has_points(obj) or any(map(stack.generates, self.modifiers)):
            body = self._stand_in()
            origins = _origins(body, count)
            if not (kinds.has_points(obj) and np.array_equal(origins, self.origins)):
                self.body, self.origins = body, origins
                if len(origins) != len(self.local):  # a simulation, which the copy has not run
                    self.local = geometry.local_positions(body.data)
                attributes.write(body.data, "position", "FLOAT_VECTOR", self.local)
        self.own, self.count, self.data = self.body == obj, len(self.local), self.body.data

    @cached_property
    def points(self) -> Floats:
        """In world space."""
        return geometry.transformed(self.matrix, self.local)

    @property
    def base(self) -> Floats:
        """`points` without shape keys and modifiers, if they are the object's own."""
        return geometry.transformed(self.matrix, geometry.local_positions(self.data))

    @property
    def generators(self) -> list[Any]:
        return [] if self.own else list(filter(stack.generates, self.modifiers))

    @cached_property
    def is_traced(self) -> bool:
        """Whether the modifiers pass the vertices on, and do not make a shape of their own."""
        return self.own or bool((self.origins >= 0).any())

    def face_normals(self) -> Floats:
        """In world space; zero where a vertex has no face."""
        if not self.own or np.array_equal(self.local, geometry.local_positions(self.data)):
            return geometry.normals_to_world(self.matrix, geometry.face_normals(self.data))
        with evaluation.stand_in(self.obj, [], {}) as body:
            attributes.write(body.data, "position", "FLOAT_VECTOR", self.local)
            body.data.update()
            return geometry.normals_to_world(self.matrix, geometry.face_normals(body.data))

    def has(self, name: str) -> bool:
        holder = result_modifier.holder(self.obj, name)
        return holder != self.obj or name in self.data.attributes or self.is_group(name)

    def holds(self, name: str) -> bool:
        """Whether a holder has the attribute `name` for just these points."""
        holder = result_modifier.holder(self.obj, name)
        return holder != self.obj and attributes.point_count(holder.data) == self.count

    def is_group(self, name: str) -> bool:
        return name not in self.data.attributes and name in self.body.vertex_groups

    def values(self, name: str) -> Floats:
        """An attribute or vertex group with a row per point: (n,) or (n, components)."""
        holder = result_modifier.holder(self.obj, name)
        if self.holds(name):
            return attributes.read(holder.data, name)
        if name in self.data.attributes:
            return attributes.read_on_points(self.data, name)
        if name in self.body.vertex_groups:
            return groups.read(self.body, name)
        if holder != self.obj:
            raise InputError(
                f'"{name}" lies on the points that the modifiers of "{self.obj.name}" make, and '
                "these are others. Set Positions to At Rest, or solve it again."
            )
        if attributes.is_taken(self.obj, name):  # the modifiers drop it
            base = Member(self.obj, readings.BASE, self.matrix, self._cleanup)
            return base.values(name)[self.vertices(np.arange(self.count))]
        raise InputError(
            f'"{self.obj.name}" has no attribute or vertex group "{name}". '
            "If it was renamed or deleted, choose another."
        )

    @cached_property
    def selection(self) -> Mask:
        """Of copies, such as a mirror's, only the one that was selected on."""
        if self.own:
            return geometry.selection(self.obj)
        from ...core.mesh import tracing

        if not kinds.has_points(self.obj):
            places, chosen = geometry.control_points(self.obj.data)
            if chosen.any() and not chosen.all():
                return tracing.rings(self.local, places[chosen])
        else:
            chosen = geometry.selection(self.obj)
        if chosen.all() or not chosen.any():
            return np.full(self.count, chosen.any())
        carried = self._carried(_SELECTED, chosen)
        return tracing.on_first_copy(carried, geometry.edges(self.data), self.origins)

    def marked(self, boundary: Any) -> Mask:
        """On every copy; but where those of an Array meet, the shape goes on and no mark is."""
        if boundary.places:
            return marks.at_places(boundary, self.local)
        chosen = marks.mask(self.obj, boundary)
        if self.own or not chosen.any():
            return chosen if self.own else np.zeros(self.count, bool)
        probe = f"{_MARK}{self.settings.boundaries.find(boundary.name)}"
        carried = self._carried(probe, chosen)
        if probe in self.data.attributes and any(m.type == "ARRAY" for m in self.modifiers):
            from ...core.mesh import tracing

            welded = self._welded.data
            there = tracing.nearest(geometry.local_positions(welded), self.local[carried])
            if (outer := attributes.read(welded, probe)[there] > _WHOLE).any():
                carried[carried] = outer
        return carried

    def vertices(self, points: Indices) -> Indices:
        """The vertex of `obj` that each of these points is, or lies nearest to."""
        if self.own:
            return points
        from ...core.mesh import tracing

        if not self.is_traced:
            own = geometry.local_positions(self.obj.data)
            return tracing.nearest(own, self.local[points]) if len(own) else points[:0]
        named = np.flatnonzero(self.origins >= 0)
        return self.origins[named[tracing.nearest(self.local[named], self.local[points])]]

    @cached_property
    def of_vertices(self) -> Indices:
        """The point that stands for each vertex of `obj`: its first copy, or the nearest."""
        if self.own:
            return self.origins
        from ...core.mesh import tracing

        own, first = geometry.local_positions(self.obj.data), tracing.first_copies(self.origins)
        found = np.full(len(own), -1)
        found[self.origins[first]] = first
        if (lost := found < 0).any():
            found[lost] = tracing.nearest(self.local, own[lost])
        return found

    def _carried(self, probe: str, chosen: Mask) -> Mask:
        from ...core.mesh import tracing

        if probe in self.data.attributes and (attributes.read(self.data, probe) > _WHOLE).any():
            return attributes.read(self.data, probe) > _WHOLE
        own = geometry.local_positions(self.obj.data)
        return tracing.marked_along(self.local, own, geometry.edges(self.obj.data), chosen)

    @cached_property
    def _welded(self) -> Object:
        return self._stand_in(welded=True)

    def _stand_in(self, welded: bool = False) -> Object:
        obj, probes = self.obj, dict[str, Any]()
        if count := attributes.point_count(obj.data):
            probes = {_NUMBER: np.arange(count), _KEY: _keys(count)}
            probes[_SELECTED] = geometry.selection(obj)
            for number, boundary in enumerate(self.settings.boundaries):
                if not (boundary.places or store.boundary_fault(obj, boundary)):
                    probes[f"{_MARK}{number}"] = marks.mask(obj, boundary)
        with poses.at_rest(readings.rigs(obj, self.reading)):
            made = evaluation.stand_in(obj, self.modifiers, probes, welded)
            return self._cleanup.enter_context(made)


def is_probe(name: str) -> bool:
    return name in (_NUMBER, _KEY, _SELECTED) or name.startswith(_MARK)


def _keys(count: int) -> Floats:
    """The mean of two numbers may be a third one's. That of two keys is not also its key."""
    return 1 + np.random.default_rng(0).random(count)


def _origins(body: Object, count: int) -> Indices:
    data = body.data
    if not (count and all(name in data.attributes for name in (_NUMBER, _KEY))):
        return np.full(attributes.point_count(data), -1)
    numbers = np.nan_to_num(attributes.read_on_points(data, _NUMBER))
    found = np.rint(numbers).clip(0, count - 1).astype(np.intp)
    same = np.abs(attributes.read_on_points(data, _KEY) - _keys(count)[found]) < 1e-6
    return np.where(same & (np.abs(numbers - found) <= 1e-6 * (1 + found)), found, -1)
