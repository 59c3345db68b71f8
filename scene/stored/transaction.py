"""Changes to an object that are made in full or not at all, and only to what is ours."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import numpy as np
from bpy.types import Object
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError
from ...core.support.arrays import as_floats
from ..data import attributes, geometry, groups, kinds, mode_switch
from ..data.modifiers import result_modifier
from . import store

#: What we make on face corners: UV maps, and the colors of some results.
_ON_CORNERS = ("CORNER", "FLOAT2"), ("CORNER", "FLOAT_COLOR")


class Transaction:
    """Each change notes how to take it back. Use it through `edits.edit`.

    What we make is listed in ``settings.made``, with a checksum that shows whether someone has
    since replaced or painted it.

    family: the transactions that succeed or fail together. modes: holds them in Object Mode.
    """

    def __init__(self, obj: Object, family: list[Any], modes: ExitStack) -> None:
        self.obj, self.family, self._modes = obj, family, modes
        self.settings = store.settings(obj, write=True)
        self.count = attributes.point_count(obj.data)
        self.before = store.snapshot(self.settings)
        self.drawn_before = result_modifier.state(obj)
        self._steps_back: list[Callable[[], Any]] = []
        self._last_steps: list[Callable[[], Any]] = []
        self._groups: dict[str, NDArray[Any]] = {}
        data = obj.data
        if obj.type == "MESH":
            for field in ("active_color_name", "default_color_name"):
                self.keep(data.color_attributes, field)
        if kinds.has_points(obj):
            self.keep(data.attributes, "active_index")
        family.append(self)

    def beside(self, obj: Object) -> Self:
        """The transaction on another object that goes with this one."""
        if (found := next((each for each in self.family if each.obj == obj), None)) is None:
            self._modes.enter_context(mode_switch.object_mode(obj))
            found = type(self)(obj, self.family, self._modes)
        return found

    def on_rollback(self, step: Callable[[], Any]) -> None:
        self._steps_back.append(step)

    def on_commit(self, step: Callable[[], Any]) -> None:
        """Put off a clean-up that could not be taken back."""
        self._last_steps.append(step)

    def keep(self, owner: Any, field: str) -> None:
        """Have a rollback restore this property."""
        old = getattr(owner, field)

        def put_back() -> None:
            if getattr(owner, field) != old:
                setattr(owner, field, old)

        self.on_rollback(put_back)

    def commit(self) -> None:
        self.settings.version = store.FORMAT
        for step in self._last_steps:
            step()

    def rollback(self) -> None:
        for step in reversed(self._steps_back):
            step()
        store.restore(self.settings, self.before)

    def set_attribute(
        self, name: str, data_type: str, values: NDArray[Any], domain: str = "POINT"
    ) -> None:
        """Write an attribute, whoever made it."""
        self._keep_attribute(name)
        attributes.write(self.obj.data, name, data_type, values, domain)

    def delete_attribute(self, name: str) -> None:
        self._keep_attribute(name)
        attributes.remove(self.obj.data, name)

    def make_attribute(
        self, name: str, data_type: str, values: NDArray[Any], domain: str = "POINT"
    ) -> None:
        """Write a new attribute, or replace one of ours."""
        if attributes.is_taken(self.obj, name):
            self._require_ours("ATTRIBUTE", name)
        self.set_attribute(name, data_type, values, domain)
        self._record("ATTRIBUTE", name, attributes.checksum(values))

    def claim(self, name: str, values: NDArray[Any]) -> None:
        """Have a held attribute count as ours if the user applies the modifier that draws it."""
        self._record("ATTRIBUTE", name, attributes.checksum(values))

    def discard_attribute(self, name: str) -> None:
        """Remove an attribute if it is still ours."""
        if self.is_ours("ATTRIBUTE", name):
            self.delete_attribute(name)
        self.forget("ATTRIBUTE", name)

    def read_groups(self, names: Iterable[str]) -> None:
        """Read at once the vertex groups that are about to be replaced or removed."""
        present = [name for name in dict.fromkeys(names) if name in self.obj.vertex_groups]
        self._groups.update(zip(present, groups.read_many(self.obj, present)))

    def _weights(self, name: str) -> NDArray[Any]:
        return self._groups[name] if name in self._groups else groups.read(self.obj, name)

    def vertex_group(self, name: str, weights: ArrayLike) -> None:
        """Write a new vertex group, or replace one of ours. Weights are clipped to 0 to 1."""
        obj = self.obj
        self._require_mesh("vertex groups")
        attributes.check_name(name)
        values = self.rows(weights, name, [()])
        if attributes.is_taken(obj, name):
            self._require_ours("VERTEX_GROUP", name)
            old = self._weights(name)
            self.on_rollback(partial(groups.write, obj, name, old))
        else:
            old = None
            self.keep(obj.vertex_groups, "active_index")
            self.on_rollback(lambda: _remove_group(obj, name))
        self._groups.pop(name, None)
        stored = groups.write(obj, name, values, old)
        obj.data.update_tag()
        self._record("VERTEX_GROUP", name, attributes.checksum(stored))

    def shape_key(self, name: str, points: ArrayLike, world: Any = None) -> None:
        """Write world positions to a new shape key, or one of ours, and turn it on."""
        obj = self.obj
        self._require_mesh("shape keys")
        attributes.check_name(name)
        local = geometry.to_local(obj, self.rows(points, name, [(3,)]), world).astype(np.float32)
        if obj.data.shape_keys is None:
            self.on_rollback(obj.shape_key_clear)
            obj.shape_key_add(name="Basis", from_mix=False)
        keys = obj.data.shape_keys.key_blocks
        if name in keys:
            self._require_ours("SHAPE_KEY", name)
            old = np.empty(local.size, np.float32)
            keys[name].data.foreach_get("co", old)
            self.on_rollback(lambda: keys[name].data.foreach_set("co", old))
            self.keep(keys[name], "value")
        else:
            obj.shape_key_add(name=name, from_mix=False)
            self.on_rollback(lambda: obj.shape_key_remove(keys[name]))
        keys[name].data.foreach_set("co", local.ravel())
        keys[name].value = 1
        self._record("SHAPE_KEY", name, "")

    def rows(self, values: ArrayLike, name: str, shapes: list[tuple[int, ...]]) -> NDArray[Any]:
        return checked(values, self.count, name, shapes)

    def is_ours(self, kind: str, name: str) -> bool:
        made, obj = self._made(kind, name), self.obj
        if made is None or kind == "SHAPE_KEY":
            return made is not None
        if kind == "VERTEX_GROUP":
            values = self._weights(name) if name in obj.vertex_groups else None
        else:
            found = kinds.attributes_of(obj).get(name)
            on_corners = found is not None and (found.domain, found.data_type) in _ON_CORNERS
            plain = found is not None and found.domain == "POINT" and attributes.is_numeric(found)
            values = attributes.read(obj.data, name) if plain or on_corners else None
        if values is None:
            return False
        # Adding or deleting points changes the values too, and leaves them ours.
        resized = not made.checksum.startswith(f"{len(values)}:")
        return resized or made.checksum == attributes.checksum(values)

    def _require_ours(self, kind: str, name: str) -> None:
        if self.is_ours(kind, name):
            return
        if self._made(kind, name) is None:
            raise InputError(
                f'"{self.obj.name}" already has data named "{name}". Choose another name.'
            )
        raise InputError(
            f'"{name}" has been changed since it was made here, so it is not overwritten. '
            "Choose another name, or rename or delete it."
        )

    def _require_mesh(self, what: str) -> None:
        if self.obj.type != "MESH":
            kind = "point cloud" if self.obj.type == "POINTCLOUD" else "curve or text"
            raise InputError(f"A {kind} has no {what}. Use Object > Convert > Mesh.")

    def _made(self, kind: str, name: str) -> Any:
        first = self.settings.made.get(name)
        if first is None or first.kind == kind:
            return first
        return next((m for m in self.settings.made if m.name == name and m.kind == kind), None)

    def _record(self, kind: str, name: str, checksum: str) -> None:
        made = self._made(kind, name) or self.settings.made.add()
        made.kind, made.name, made.checksum = kind, name, checksum

    def forget(self, kind: str, name: str) -> None:
        if (made := self._made(kind, name)) is not None:
            self.settings.made.remove(list(self.settings.made).index(made))

    def _keep_attribute(self, name: str) -> None:
        data = self.obj.data
        if (found := data.attributes.get(name)) is None:
            self.on_rollback(lambda: attributes.remove(data, name))
        else:
            old = (found.data_type, attributes.read(data, name), found.domain)
            self.on_rollback(lambda: attributes.write(data, name, *old))


def checked(
    values: ArrayLike, count: int, name: str, shapes: list[tuple[int, ...]]
) -> NDArray[Any]:
    """`values` checked to have `count` rows, of one of `shapes`, and to fit float32."""
    array = as_floats(values, f'The values of "{name}"')
    if array.shape not in [(count, *shape) for shape in shapes]:
        wanted = " or ".join(str((count, *shape)) for shape in shapes)
        raise InputError(f'The values of "{name}" have shape {array.shape}: give {wanted}.')
    if array.size and max(array.max(), -array.min()) > np.finfo(np.float32).max:
        raise InputError(
            f'The values of "{name}" are too large for Blender to store. Scale them down.'
        )
    return array


def _remove_group(obj: Object, name: str) -> None:
    if name in obj.vertex_groups:
        obj.vertex_groups.remove(obj.vertex_groups[name])
