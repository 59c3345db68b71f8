"""The one way to change an object: ``with edit(obj) as change: change.result(name, values)``."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ..data import attributes, geometry, mode_switch, session
from . import color_layers, history, samples, store
from .transaction import Transaction

_TYPES = {(): "FLOAT", (2,): "FLOAT2", (3,): "FLOAT_VECTOR", (4,): "FLOAT_COLOR"}


class Edit(Transaction):
    """A transaction that also keeps the list of results.

    written: the names of the results that it wrote.
    warnings, notes: sentences that are stored with each of them.
    samples: the points that were added on the faces, and the next result's values there.
    """

    def __init__(self, obj: Object, deformed: bool | None) -> None:
        super().__init__(obj)
        stored = self.settings.options.positions == "DEFORMED"
        self.deformed = stored if deformed is None else deformed
        self.written: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.samples: tuple[Any, Any] | None = None

    def result(
        self, name: str, values: ArrayLike, title: str, colormap: str = "VIRIDIS", **details: Any
    ) -> None:
        """Write one attribute: (n,) floats or integers, (n, 2 or 3) vectors, or (n, 4) colors.

        `title` says what it is. `details` are kept with it as JSON.
        """
        array = self.rows(values, name, list(_TYPES))
        whole = np.asarray(values).dtype.kind in "iub" and array.ndim == 1
        if whole and array.size and np.abs(array).max() > np.iinfo(np.int32).max:
            raise InputError(f'The integers of "{name}" do not fit in 32 bits. Give floats.')
        data_type = "INT" if whole else _TYPES[array.shape[1:]]
        self._store(name, "FIELD", data_type, [array], title, colormap, details)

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
        columns = np.asarray(values).T
        details = {"label": label, "numbers": [float(number) for number in numbers], **details}
        is_new = name not in self.settings.results
        checked = [self.rows(column, name, [()]).astype(np.float32) for column in columns]
        self._store(name, "SERIES", "FLOAT", checked, title, colormap, details, is_new * first)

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

    def remove_result(self, name: str) -> None:
        """Remove a result with its attributes and colors, and any entry that views them."""
        results = self.settings.results
        result = results[name]
        owned = _owned(result)
        for attribute in owned:
            self.discard_attribute(attribute)
        if result.layer not in ("", name):
            self.discard_attribute(result.layer)
        results.remove(results.find(name))
        self._drop_views(owned)
        self.settings.result_index = max(0, min(self.settings.result_index, len(results) - 1))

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
    ) -> None:
        result, old = self._entry(name, kind, len(columns))
        names = store.attribute_names(result)
        for attribute, column in zip(names, columns):
            self.make_attribute(attribute, data_type, column)
        if result.title != title:
            result.title, result.colormap, result.auto_range = title, colormap, True
        result.index = min(first or result.index, len(columns) - 1)
        details = {**details, "warnings": self.warnings, "notes": self.notes}
        result.details = json.dumps(details, default=lambda array: array.tolist())
        result.deformed, result.positions = self.deformed, self._positions
        result.matrix = geometry.matrix(self.obj).ravel()
        samples.keep(self, result, columns, self.samples)
        self.samples = None
        surplus = [attribute for attribute in old if attribute not in names]
        for attribute in surplus:
            self.discard_attribute(attribute)
        self._drop_views(surplus)
        for entry in self.settings.results:
            if entry.layer and (entry.name == name or entry.name in names):
                color_layers.paint(self, entry)
        self.settings.result_index = self.settings.results.find(name)
        self.written.append(name)

    def _entry(self, name: str, kind: str, count: int) -> tuple[Any, list[str]]:
        """The result's entry, and the attributes that it had."""
        check_free(self.obj, name, count if kind == "SERIES" else None)
        result = self.settings.results.get(name)
        old = _owned(result) if result else []
        result = result or self.settings.results.add()
        result.name, result.kind, result.count = name, kind, count
        return result, old

    def _drop_views(self, names: list[str]) -> None:
        for name in [r.name for r in self.settings.results if r.kind == "VIEW" and r.name in names]:
            self.remove_result(name)

    @cached_property
    def _positions(self) -> str:
        return geometry.fingerprint(self.obj, self.deformed)


def check_free(obj: Object, name: str, count: int | None = None) -> None:
    """Refuse a result's name, or that of a series of `count`, before any time is spent on it."""
    attributes.check_name(name, spare=len(color_layers.SUFFIX))
    settings = store.settings(obj)
    taken = {item.name: "other data" for item in (*obj.data.attributes, *obj.vertex_groups)}
    taken.update({boundary.attribute: "a boundary" for boundary in settings.boundaries})
    for result in settings.results:
        if result.name == name:
            for key in _owned(result):
                taken.pop(key, None)
        else:
            taken.update(dict.fromkeys(_owned(result), f'the result "{result.name}"'))
    for key, user in taken.items():
        stem, _, number = key.rpartition("_")
        in_series = stem == name and number.isdecimal() and f"{int(number):03d}" == number
        if key == name if count is None else in_series and int(number) < count:
            raise InputError(
                f'On "{obj.name}", "{key}" is the name of {user}. Choose another name.'
            )


def _owned(result: Any) -> list[str]:
    return [] if result.kind == "VIEW" else store.attribute_names(result)


@contextmanager
def edit(obj: Object, deformed: bool | None = None) -> Iterator[Edit]:
    """Change `obj` in any mode. If the block raises, the object is put back as it was.

    `deformed` says which positions the results belong to; by default the stored option does.
    """
    store.settings(obj, write=True)
    with mode_switch.object_mode(obj), store.writing():
        change = Edit(obj, deformed)
        try:
            yield change
            history.stamp(change)
            change.commit()
        except BaseException:
            change.rollback()
            raise
        finally:
            obj.data.update_tag()
            session.examined.discard(obj.session_uid)
