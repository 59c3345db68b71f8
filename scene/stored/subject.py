"""The one reader of the scene: some objects as one shape, with a row for each of their points."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices, Mask, norms, unit
from ..data import geometry, kinds, mode_switch
from ..data.modifiers import result_modifier
from . import fellows, marks, readings, store
from .members import Member
from .readings import Reading


class Subject:
    """The members' points, one member after the other in the order of their names.

    obj: the object whose settings count. starts: each member's first row, and then `count`.
    """

    def __init__(self, obj: Object, members: list[Member], cleanup: ExitStack) -> None:
        self.obj, self.members, self._cleanup = obj, members, cleanup
        self.settings = store.settings(obj)
        self.starts = np.cumsum([0, *(member.count for member in members)])
        self.count = int(self.starts[-1])

    @property
    def lead(self) -> Member:
        return next(member for member in self.members if member.obj == self.obj)

    @property
    def objects(self) -> list[Object]:
        return [member.obj for member in self.members]

    @property
    def has_faces(self) -> bool:
        return any(kinds.has_faces(member.data) for member in self.members)

    def gather(self, read: Callable[[Member], Any]) -> NDArray[Any]:
        """The members' arrays, one after the other."""
        parts = [read(member) for member in self.members]
        return np.asarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)

    def numbered(self, read: Callable[[Member], Indices]) -> Indices:
        """`gather` for numbers of points, such as those of faces' corners."""
        start = dict(zip(self.members, self.starts.tolist()))
        return self.gather(lambda member: read(member) + start[member])

    def split(self, rows: Any) -> list[Any]:
        return list(np.split(rows, self.starts[1:-1]))

    def owners(self, indices: Indices) -> Indices:
        """The number of the member that each of these points belongs to."""
        return np.searchsorted(self.starts, indices, side="right") - 1

    @cached_property
    def points(self) -> Floats:
        """In world space."""
        return self.gather(lambda member: member.points)

    def triangles(self) -> Indices:
        return self.numbered(lambda member: geometry.triangles(member.data))

    def polygons(self) -> Indices:
        """The face that each of `triangles` was cut from."""
        counts = [len(getattr(member.data, "polygons", ())) for member in self.members]
        start = dict(zip(self.members, np.cumsum([0, *counts]).tolist()))
        return self.gather(lambda member: geometry.polygons(member.data) + start[member])

    def edges(self) -> Indices:
        return self.numbered(lambda member: geometry.edges(member.data))

    def is_group(self, name: str) -> bool:
        """Whether `name` is a vertex group's, and no attribute's."""
        having = [member for member in self.members if member.has(name)]
        return bool(having) and all(member.is_group(name) for member in having)

    def values(self, name: str) -> Floats:
        """An attribute that all have; or a vertex group, which is 0 on those that lack it."""
        optional = self.is_group(name)
        parts = [
            np.zeros(each.count, np.float32)
            if optional and not each.has(name)
            else each.values(name)
            for each in self.members
        ]
        if len({part.shape[1:] for part in parts}) > 1:
            raise InputError(f'"{name}" is of another type on some objects. Select fewer.')
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def scalars(self, name: str) -> Floats:
        found = self.values(name)
        if found.ndim != 1:
            raise InputError(
                f'"{name}" has several components. Choose one with a number per point.'
            )
        return found.astype(np.float64)

    @cached_property
    def selection(self) -> Mask:
        """New objects come with all selected. Outside Edit Mode, that yields to a real choice."""
        chosen = any(map(is_chosen_from, self.members))
        return self.gather(lambda member: member.selection & (is_chosen_from(member) or not chosen))

    def selected(self) -> Indices:
        found = np.flatnonzero(self.selection)
        if len(found) == 0:
            raise InputError("No points are selected. Select some in Edit Mode.")
        return found

    def in_group(self, name: str, threshold: float = 0.0) -> Indices:
        if not any(name in obj.vertex_groups for obj in self.objects):
            raise InputError(
                f'"{self.obj.name}" has no vertex group "{name}". Choose one that it has.'
            )
        found = np.flatnonzero(self.values(name) > threshold)
        if len(found) == 0:
            raise InputError(
                f'No vertex has a weight above {threshold:g} in "{name}". Assign some to the group.'
            )
        return found

    @cached_property
    def in_use(self) -> list[tuple[Member, Any, Indices]]:
        """Each boundary that is ticked, with its points."""
        listed = [
            (member, boundary, start + np.flatnonzero(member.marked(boundary)))
            for member, start in zip(self.members, self.starts.tolist())
            for boundary in member.settings.boundaries
            if boundary.enabled
        ]
        for name in self.boundary_names():
            _some(np.concatenate([at for _, each, at in listed if each.name == name]), name)
        return [each for each in listed if len(each[2])]

    def boundary_names(self, in_use: bool = True) -> list[str]:
        """Boundaries of one name on several members are one. The lead's come first."""
        listed = (b for each in (self.lead, *self.members) for b in each.settings.boundaries)
        return list(dict.fromkeys(b.name for b in listed if b.enabled or not in_use))

    def active_boundary(self) -> str:
        found = (store.active_boundary(obj) for obj in (self.obj, *self.objects))
        return next((boundary.name for boundary in found if boundary is not None), "")

    def boundary(self, name: str, may_be_empty: bool = False) -> Indices:
        """The points of the boundary `name`, or of the active one if that is empty."""
        name = name or self.active_boundary()
        if name not in self.boundary_names(in_use=False):
            marks.find(self.obj, name)  # refuses

        def points(member: Member) -> Indices:
            found = member.settings.boundaries.get(name)
            return np.flatnonzero([] if found is None else member.marked(found))

        found = self.numbered(points)
        return found if may_be_empty else _some(found, name)

    @cached_property
    def seen(self) -> tuple[Floats, Indices]:
        """Where the points are drawn, pose and all, and which point each of those places is."""
        drawn = Reading("DEFORMED")
        places, numbers = [], []
        matrices = readings.matrices(self.objects, drawn)
        for member, matrix, start in zip(self.members, matrices, self.starts.tolist()):
            local = readings.points(member.obj, drawn)[0]
            index: Indices = np.arange(member.count)
            if len(local) != member.count:
                other = Member(member.obj, drawn, matrix, self._cleanup)
                named = other.origins >= 0
                local = other.local[named] if named.any() else member.local
                index = member.of_vertices[other.origins[named]] if named.any() else index
            places.append(geometry.transformed(matrix, local))
            numbers.append(index + start)
        return np.concatenate(places), np.concatenate(numbers)

    def picked(self, places: Floats) -> Indices:
        """The point that is drawn nearest to each of these places in the world."""
        return self.seen[1][self._nearest_seen(places)]

    def unposed(self, places: Floats, vectors: Floats) -> tuple[Floats, Floats]:
        """Places and directions on what is drawn, as they lie on `points`."""
        drawn, own = self.seen[0], self.points[self.seen[1]]
        if np.array_equal(drawn, own):
            return places, vectors
        from ...core.mesh import tracing

        at = self._nearest_seen(places)
        turns = tracing.turning(drawn, own, at)
        offsets, turned = (np.einsum("kij,kj->ki", turns, v) for v in (places - drawn[at], vectors))
        return own[at] + offsets, turned

    def to_world(self, vectors: Floats) -> Floats:
        """A vector at each point, from its member's space, at its own length."""
        own = dict(zip(self.members, self.split(vectors)))
        return self.gather(lambda member: turned(own[member], member.matrix[:3, :3]))

    def _nearest_seen(self, places: Floats) -> Indices:
        if not self.count:
            raise InputError(f'"{self.obj.name}" has no points. Choose another object.')
        if len(places) == 1:  # not worth a tree
            return np.array([np.nan_to_num(norms(self.seen[0] - places), nan=np.inf).argmin()])
        from ...core.mesh import tracing

        return tracing.nearest(self.seen[0], places)


def turned(vectors: Floats, matrix: Floats) -> Floats:
    """`vectors` through `matrix`, at their own length."""
    return unit((vectors[:, None] * matrix).sum(axis=2)) * norms(vectors)[:, None]


def is_chosen_from(member: Member) -> bool:
    """Whether the user means something by its selection."""
    chosen = member.selection
    return bool(chosen.any() and (not chosen.all() or mode_switch.is_suspended_edit(member.obj)))


def _some(points: Indices, name: str) -> Indices:
    if len(points) == 0:
        raise InputError(
            f'The boundary "{name}" has no points. Assign some, untick it, or remove it.'
        )
    return points


@contextmanager
def read(
    objects: Sequence[Object], reading: Reading | Callable[[Object], Reading] = readings.BASE
) -> Iterator[Subject]:
    """`objects` as one shape, in any mode. The first one's settings count."""
    store.settings(objects[0])
    ordered = sorted(objects, key=lambda obj: obj.name)
    with mode_switch.object_mode(*objects), ExitStack() as cleanup:
        chosen = [reading if isinstance(reading, Reading) else reading(obj) for obj in ordered]
        matrices = readings.matrices(ordered, chosen[ordered.index(objects[0])])
        members = [Member(*each, cleanup) for each in zip(ordered, chosen, matrices)]
        yield Subject(objects[0], members, cleanup)


def of_result(obj: Object, result: Any, alone: bool = False) -> AbstractContextManager[Subject]:
    """`read` for the objects and the points that hold `result`."""
    name, reading = store.attribute_names(result)[0], readings.of(result)

    def holding(each: Object) -> Reading:
        if (holder := result_modifier.holder(each, name)) == each:
            return reading._replace(cage=True)
        return readings.of(holder.data.point_integral.results[0])

    others = [] if alone else [each for each in fellows.of(obj, result) if each != obj]
    return read([obj, *others], holding)
