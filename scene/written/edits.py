"""The one way to change an object: ``with edit(obj) as change``. Results: see `outcomes`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from bpy.types import Object

from ...core.errors import InputError
from ..data import attributes, geometry, kinds, mode_switch, session
from ..data.modifiers import result_modifier
from ..stored import samples, store
from ..stored.transaction import Transaction
from . import color_layers, history, holders, uses

if TYPE_CHECKING:
    from ..stored.members import Member


class Edit(Transaction):
    """A transaction that also keeps the list of results."""

    def put(
        self,
        member: "Member",
        name: str,
        kind: str,
        data_type: str,
        columns: list[Any],
        inside: tuple[Any, Any] | None,
        held: bool,
    ) -> Any:
        """Write a result's attributes, on a holder if they are `held`, and give its entry.

        inside: the points that were added on the faces, and the values there.
        """
        check_free(self.obj, name, len(columns) if kind == "SERIES" else None)
        results = self.settings.results
        result = results.get(name) or results.add()
        old = _owned(result) if result.name else []
        result.name, result.kind, result.count = name, kind, len(columns)
        names = store.attribute_names(result)
        was_held = bool(old) and result_modifier.holder(self.obj, old[0]) != self.obj
        holders.remove(self, name)
        surplus = [attribute for attribute in old if attribute not in names]
        for attribute in [*old, result.layer] if held or was_held else surplus:
            self.discard_attribute(attribute)
        target, record = self, result
        if held:
            self._check_unused(member, names, old if was_held else [])
            target = self.beside(holders.add(self, member, name))
            record = target.settings.results.add()
            record.name, record.kind, record.count = name, kind, len(columns)
            samples.keep(self, result, columns, None)
        for attribute, column in zip(names, columns):
            target.make_attribute(attribute, data_type, column)
            if held:
                self.claim(attribute, column)
        for entry in (result, record):
            entry.deformed = member.reading.positions != "BASE"
            entry.at_rest, entry.cage = member.reading.positions == "REST", member.reading.cage
            entry.positions = geometry.fingerprint_of(member.local)
            entry.matrix = member.matrix.ravel()
        samples.keep(target, record, columns, inside)
        holders.refresh(self)
        self._drop_views(surplus)
        return results[name]

    def remove_result(self, name: str) -> None:
        """Remove a result with its attributes and colors, and any entry that views them."""
        results = self.settings.results
        owned, layer = _owned(results[name]), results[name].layer
        users = [self.obj, *mode_switch.sharing(self.obj)]
        for change in map(self.beside, filter(result_modifier.holders, users)):
            holders.remove(change, name)
            if result_modifier.holder(change.obj, layer) != change.obj:
                holders.writable(change, layer).discard_attribute(layer)
                holders.refresh(change)
        for attribute in owned if layer in ("", name) else [*owned, layer]:
            self.discard_attribute(attribute)
        color_layers.take_off(self, layer)
        results.remove(results.find(name))
        self._drop_views(owned)
        self.settings.result_index = max(0, min(self.settings.result_index, len(results) - 1))

    def _check_unused(self, member: "Member", names: list[str], ours: list[str]) -> None:
        """Our modifier would hide an attribute of that name, which the user's may need."""
        own = kinds.attributes_of(self.obj)
        for name in names:
            made = name in member.data.attributes and not self.had(name) and name not in ours
            if name in own or made:
                raise InputError(
                    f'On "{self.obj.name}", "{name}" is the name of other data. '
                    "Choose another name."
                )

    def had(self, attribute: str) -> bool:
        """Whether we had made it before this change."""
        return any(item["name"] == attribute for item in self.before["made"])

    def _drop_views(self, names: list[str]) -> None:
        for name in [r.name for r in self.settings.results if r.kind == "VIEW" and r.name in names]:
            self.remove_result(name)


def check_free(obj: Object, name: str, count: int | None = None) -> None:
    """Refuse a result's name, or that of a series of `count`, before any time is spent on it."""
    attributes.check_name(name, spare=len(color_layers.SUFFIX))
    settings = store.settings(obj)
    listed = (*kinds.attributes_of(obj), *obj.vertex_groups)
    taken = {item.name: "other data" for item in listed}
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
def edit(obj: Object) -> Iterator[Edit]:
    """Change `obj` in any mode. If the block raises, it and all `beside` it are put back."""
    store.settings(obj, write=True)
    family: list[Edit] = []
    with ExitStack() as modes, store.writing():
        modes.enter_context(mode_switch.object_mode(obj))
        try:
            yield Edit(obj, family, modes)
            for change in family:
                uses.follow(change)
            for change in family:
                history.stamp(change)
            for change in family:
                change.commit()
                _touch(change.obj)
        except BaseException:
            for change in reversed(family):
                change.rollback()
                _touch(change.obj)
            raise
        uses.release_unused()
        # Undo in Edit Mode may go back to them.
        if not mode_switch.is_editing():
            holders.release_unused()


def _touch(obj: Object) -> None:
    obj.data.update_tag()
    session.examined.discard(obj.session_uid)
