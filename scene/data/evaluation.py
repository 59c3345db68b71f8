"""What some of an object's modifiers make of it. A throwaway copy leaves its own stack alone."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.arrays import Floats, norms
from . import attributes, geometry, kinds
from .modifiers import display_modifier, stack


def positions(obj: Object, modifiers: list[Any]) -> Floats:
    """Local positions, after the shape keys and these modifiers."""
    plain = kinds.has_points(obj) and not getattr(obj.data, "shape_keys", None)
    if plain and all(map(stack.is_neutral, modifiers)):
        return geometry.local_positions(obj.data)
    # Only the object itself has its simulations' caches.
    whole = modifiers == stack.visible(obj) and obj.visible_get()
    source = display_modifier.suspended(obj) if whole else copy_of(obj, modifiers)
    with source as copy, geometry.evaluated(copy or obj) as data:
        return geometry.local_positions(data)


@contextmanager
def stand_in(
    obj: Object, modifiers: list[Any], probes: Mapping[str, Floats], welded: bool = False
) -> Iterator[Object]:
    """A mesh object of what `modifiers` make, in no scene.

    probes: numbers for the object's own points, which arrive as attributes if the modifiers
    pass them on. welded: average them where the copies of an Array meet.
    """
    with copy_of(obj, modifiers, probes) as copy:
        for array in [m for m in copy.modifiers if m.type == "ARRAY"] if welded else ():
            _weld_after(copy, array)
        seen = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
        if obj.type == "POINTCLOUD":
            mesh = _as_mesh(seen.data)
        else:
            mesh = bpy.data.meshes.new_from_object(seen)
    made = bpy.data.objects.new(obj.name, mesh or bpy.data.meshes.new(obj.name))
    try:
        yield made
    finally:
        discard(made, made.data)


def has_instances(obj: Object) -> bool:
    """Whether its modifiers draw instances. Blender lists a curve's own mesh as one."""
    listed = bpy.context.evaluated_depsgraph_get().object_instances
    own = (each for each in listed if each.is_instance and each.parent.original == obj)
    others = (each for each in own if not each.particle_system)
    return any(kinds.has_points(obj) or each.matrix_world != obj.matrix_world for each in others)


@contextmanager
def copy_of(
    obj: Object, modifiers: list[Any], probes: Mapping[str, Floats] | None = None
) -> Iterator[Object]:
    """A copy in the scene, with just these modifiers."""
    copy, names = obj.copy(), {modifier.name for modifier in modifiers}
    made = [copy]
    try:
        if probes:
            copy.data = obj.data.copy()
            made += filter(None, [copy.data, getattr(copy.data, "shape_keys", None)])
            for name, values in probes.items():
                attributes.write(copy.data, name, "FLOAT", values)
        for modifier in [each for each in copy.modifiers if each.name not in names]:
            copy.modifiers.remove(modifier)
        copy.hide_viewport = False
        bpy.context.scene.collection.objects.link(copy)
        yield copy
    finally:
        discard(*made)


def discard(*blocks: Any) -> None:
    """Until it is updated, the view layer would list a removed object as None."""
    bpy.data.batch_remove(blocks)
    bpy.context.view_layer.update()


def _weld_after(obj: Object, array: Any) -> None:
    """Array's own Merge keeps one copy's values, where Weld takes the mean."""
    ends = geometry.local_positions(obj.data)[geometry.edges(obj.data)]
    lengths = norms(ends[:, 0] - ends[:, 1])
    short = float(np.quantile(lengths[lengths > 0], 0.01)) if lengths.any() else np.inf
    weld = obj.modifiers.new("Weld", "WELD")
    weld.merge_threshold, array.use_merge_vertices = min(array.merge_threshold, short / 4), False
    obj.modifiers.move(obj.modifiers.find(weld.name), obj.modifiers.find(array.name) + 1)


def _as_mesh(cloud: Any) -> Any:
    mesh = bpy.data.meshes.new(cloud.name)
    mesh.vertices.add(attributes.point_count(cloud))
    for each in filter(attributes.is_numeric, cloud.attributes):
        if not each.name.startswith("."):
            attributes.write(mesh, each.name, each.data_type, attributes.read(cloud, each.name))
    return mesh
