"""Writing what a job found to its subject: each member gets its share, all or none."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.support.arrays import Floats, Indices
from ..data import attributes, remedies
from ..data.modifiers import stack
from ..stored import marks, store
from ..stored.members import Member
from ..stored.subject import Subject, turned
from ..stored.transaction import checked
from . import color_layers, edits
from .edits import Edit

_TYPES = {(): "FLOAT", (2,): "FLOAT2", (3,): "FLOAT_VECTOR", (4,): "FLOAT_COLOR"}
#: Weights on two copies of a vertex that differ by more than this are plain to see.
_UNLIKE = 0.05


class Outcome:
    """Its arrays have a row for each of the subject's points.

    lead: the edit of the subject's own object. parts: each member, with its edit.
    written: the names of the results that it wrote.
    warnings, notes: sentences that are stored with each of them.
    remarks: what the user should hear at once about where things went.
    samples: the points that were added on the faces, and the next result's values there.
    origins: the subject's point that each sample lies nearest to.
    outlasts: the motions of the whole subject that leave the results true.
    """

    def __init__(self, subject: Subject, lead: Edit) -> None:
        self.subject, self.lead, self.count = subject, lead, subject.count
        self.obj, self.settings = lead.obj, lead.settings
        self.parts = [(member, lead.beside(member.obj)) for member in subject.members]
        self.written: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.samples: tuple[Any, Any] | None = None
        self.origins: Indices | None = None
        self.outlasts = "NOTHING"

    def shares(self, rows: Any) -> list[tuple[Member, Edit, Any]]:
        """Each member with its edit and its rows."""
        return [(*part, own) for part, own in zip(self.parts, self.subject.split(rows))]

    def result(
        self,
        name: str,
        values: ArrayLike,
        title: str,
        colormap: str = "VIRIDIS",
        local: bool = False,
        **details: Any,
    ) -> None:
        """Write one attribute: (n,) floats or integers, (n, 2 or 3) vectors, or (n, 4) colors.

        `title` says what it is. With `local`, directions in the world go into each member's own
        space, where Geometry Nodes work. `details` are kept with it as JSON.
        """
        array = checked(values, self.count, name, list(_TYPES))
        whole = np.asarray(values).dtype.kind in "iub" and array.ndim == 1
        if whole and array.size and np.abs(array).max() > np.iinfo(np.int32).max:
            raise InputError(f'The integers of "{name}" do not fit in 32 bits. Give floats.')
        data_type = "INT" if whole else _TYPES[array.shape[1:]]
        self._store(name, "FIELD", data_type, [array], title, colormap, details, local=local)

    def series(
        self,
        name: str,
        values: ArrayLike,
        title: str,
        label: str,
        numbers: Sequence[float] | Any,
        colormap: str = "VIRIDIS",
        first: int = 0,
        **details: Any,
    ) -> None:
        """Write the columns of (n, k) `values` as name_000, name_001 and so on.

        The panel steps through them from `first`, showing `label` with each of the k `numbers`.
        """
        details = {"label": label, "numbers": [float(number) for number in numbers], **details}
        is_new = name not in self.settings.results
        columns = [
            checked(column, self.count, name, [()]).astype(np.float32)
            for column in np.asarray(values).T
        ]
        self._store(name, "SERIES", "FLOAT", columns, title, colormap, details, is_new * first)

    def derived(
        self, answer: Any, inside: tuple[Any, Any] | None, derive: Callable[[Any], Any]
    ) -> Any:
        """`derive(answer)` for the next result, which gets the same of the samples `inside`."""
        self.samples = inside and (inside[0], derive(inside[1]))
        return derive(answer)

    def extent(self, values: Any) -> tuple[float, float]:
        """The least and the most of the next result, inside the faces too, as its legend has it."""
        every = np.concatenate([values, self.samples[1]]) if self.samples else values
        return float(every.min()), float(every.max())

    def vertex_group(self, name: str, weights: ArrayLike) -> None:
        """Write a vertex group on each mesh. It goes by the mesh's own vertices."""
        shares = self.shares(checked(weights, self.count, name, [()]))
        for member, change, own in self.on_meshes(shares):
            change.vertex_group(name, own[member.of_vertices])
            if member.own:
                continue
            self.remark(
                f'Vertex groups go on the {change.count:,} vertices that "{member.obj.name}" has '
                f"before {stack.listed(member.generators)}."
            )
            copies = np.flatnonzero(member.origins >= 0)
            first = member.of_vertices[member.origins[copies]]
            if np.abs(own[copies] - own[first]).max(initial=0) > _UNLIKE:
                self._warn(
                    f'The modifiers of "{member.obj.name}" copy its vertices, and every copy has '
                    "the original's weights, unlike the result. For weights that differ, read the "
                    "result's attribute in Geometry Nodes."
                )

    def shape_key(self, name: str, points: ArrayLike) -> None:
        """Write world positions to a shape key on each mesh. The points must be their own."""
        shares = self.shares(checked(points, self.count, name, [(3,)]))
        for member, change, own in self.on_meshes(shares):
            change.shape_key(name, own, member.matrix)

    def on_meshes(self, shares: list[Any]) -> list[Any]:
        """The `shares` of meshes, and one for each that several members have."""
        found: dict[Any, Any] = {}
        for share in [each for each in shares if each[0].obj.type == "MESH"] or shares:
            first, obj = found.setdefault(share[0].obj.data, share)[0].obj, share[0].obj
            if first != obj:
                self._warn(
                    f'"{obj.name}" shares its mesh with "{first.name}", whose values it got. '
                    "Use Object > Relations > Make Single User to keep them apart."
                )
        return list(found.values())

    def mark(self, name: str, points: Indices) -> None:
        """Make `points` the boundary `name` on the members that have some of them."""
        chosen = np.zeros(self.count, bool)
        chosen[points] = True
        made: dict[Any, Any] = {}
        for member, change, own in self.shares(chosen):
            data, indices = member.obj.data, np.flatnonzero(own)
            if not len(indices):
                continue
            if not member.own:
                made[data] = marks.mark(change, name, indices, member.local)
                continue
            if data in made:
                indices = np.union1d(indices, np.flatnonzero(marks.mask(member.obj, made[data])))
            made[data] = marks.mark(change, name, indices)
        for _, change in self.parts:
            if change.obj.data not in made and name in change.settings.boundaries:
                marks.remove(change, change.settings.boundaries[name])
        marks.join(list(made.values()))

    def assign(self, name: str, points: Indices, include: bool) -> None:
        """Add points to the lead's boundary, or take them out. This mends a deleted attribute."""
        chosen = np.zeros(self.count, bool)
        chosen[points] = True
        made = [self.settings.boundaries[name]]
        for member, change, own in self.shares(chosen):
            old = change.settings.boundaries.get(name)
            if old is None and not (include and own.any()):
                continue
            lost = old is None or not (old.places or attributes.is_taken(member.obj, name))
            marked = np.zeros(member.count, bool) if lost else member.marked(old)
            marked[own] = include
            drawn = None if member.own else member.local
            new = marks.mark(change, name, np.flatnonzero(marked), drawn)
            made += [new] * (new not in made)
        if len(made) > 1:
            marks.join(made)

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)
            self.notes.append(text)

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def _store(
        self,
        name: str,
        kind: str,
        data_type: str,
        columns: list[Any],
        title: str,
        colormap: str,
        details: dict[str, Any],
        first: int = 0,
        local: bool = False,
    ) -> None:
        subject, several = self.subject, len(self.parts) > 1
        details = {**details, "warnings": self.warnings, "notes": self.notes}
        details["warning_keys"] = [*map(remedies.key_of, self.warnings)]
        text = json.dumps(details, default=lambda array: array.tolist())
        group = os.urandom(6).hex() * several
        meshes, painted = [obj.data for obj in subject.objects], set()
        shares = zip(*(subject.split(column) for column in columns))
        for number, ((member, change), own) in enumerate(zip(self.parts, shares)):
            inside = self._inside(number)
            if local:
                back = np.linalg.pinv(member.matrix[:3, :3])
                own = (turned(own[0], back),)
                inside = inside and (inside[0], turned(inside[1], back))
            held = not member.own or meshes.count(member.obj.data) > 1
            result = change.put(member, name, kind, data_type, list(own), inside, held)
            if result.title != title:
                result.title, result.colormap, result.auto_range = title, colormap, True
            result.index = min(first or result.index, len(columns) - 1)
            result.details, result.outlasts, result.group = text, self.outlasts, group
            result.members = json.dumps([obj.name for obj in subject.objects]) * several
            change.settings.result_index = change.settings.results.find(name)
            names = {name, *store.attribute_names(result)}
            painted |= {r.name for r in change.settings.results if r.layer and r.name in names}
        for entry in self.settings.results:
            if entry.name in painted:
                color_layers.paint(self.lead, entry)
        self.samples = None
        self.written.append(name)

    def _inside(self, number: int) -> tuple[Floats, Any] | None:
        """One member's share of the samples."""
        if self.samples is None or len(self.parts) == 1 or self.origins is None:
            return self.samples if len(self.parts) == 1 else None
        own = self.subject.owners(self.origins) == number
        return self.samples[0][own], self.samples[1][own]


def check_free(subject: Subject, name: str, count: int | None = None) -> None:
    """Refuse a result's name, or that of a series of `count`, before any time is spent on it."""
    for obj in subject.objects:
        edits.check_free(obj, name, count)


@contextmanager
def write(subject: Subject) -> Iterator[Outcome]:
    """If the block raises, every member is put back as it was."""
    with edits.edit(subject.obj) as lead:
        yield Outcome(subject, lead)
