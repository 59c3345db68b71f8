"""Armatures: finding them, their bones at rest, and binding a mesh to one. Needs no NumPy."""

from collections.abc import Sequence
from typing import Any

import bpy
from bpy.types import Object
from mathutils import Matrix, Vector

from ..core.errors import InputError
from .data import poses
from .data.modifiers import display_modifier
from .data.poses import rest_matrices as rest_matrices

#: A B-Bone that strays from its axis by less than this share of its length is straight.
_STRAIGHT = 0.01


def of(obj: Object) -> Object | None:
    """The armature that deforms `obj`, or else the one that it is a child of."""
    named = [modifier.object for modifier in obj.modifiers if modifier.type == "ARMATURE"]
    return next((o for o in (*named, obj.parent) if o and o.type == "ARMATURE"), None)


def deforming(rig: Object) -> list[Any]:
    return [bone for bone in rig.data.bones if bone.use_deform]


def moving(obj: Object, group: str) -> Object | None:
    """The armature that deforms `obj` by this vertex group, if one does."""
    rig = of(obj) if group in obj.vertex_groups and group not in obj.data.attributes else None
    return rig if rig and getattr(rig.data.bones.get(group), "use_deform", False) else None


def is_selected(rig: Object, bone: Any) -> bool:
    """From Blender 5.0 on, the selection belongs to the pose."""
    posed = rig.pose.bones[bone.name]
    return bool(posed.select if hasattr(posed, "select") else bone.select)


def parents(bones: Sequence[Any]) -> list[int]:
    """For each of `bones`, the number of its nearest ancestor among them; -1 for none."""
    numbers = {bone.name: number for number, bone in enumerate(bones)}
    return [
        next((numbers[above.name] for above in bone.parent_recursive if above.name in numbers), -1)
        for bone in bones
    ]


def curves(rig: Object, bones: Sequence[Any]) -> dict[int, list[Vector]]:
    """For each B-Bone that is bent at rest, by its number, the ends of its segments."""
    bendy = [(number, bone) for number, bone in enumerate(bones) if bone.bbone_segments > 1]
    if not bendy:
        return {}
    poses, found = rig.evaluated_get(bpy.context.evaluated_depsgraph_get()).pose.bones, {}
    for number, bone in bendy:
        segments = range(bone.bbone_segments + 1)
        try:
            own = [
                poses[bone.name].bbone_segment_matrix(k, rest=True).translation for k in segments
            ]
        except RuntimeError:
            raise InputError(
                f'Blender has not worked out the B-Bones of "{rig.name}". Show it in the viewport.'
            ) from None
        if max(place.xz.length for place in own) > _STRAIGHT * bone.length:
            found[number] = [bone.matrix_local @ place for place in own]
    return found


def opposites(names: Sequence[str]) -> list[int]:
    """For each name, the number of the one for the other side; -1 for none."""
    numbers = {name: number for number, name in enumerate(names)}
    flipped = map(bpy.utils.flip_name, names)
    return [numbers.get(other, -1) if other != name else -1 for name, other in zip(names, flipped)]


def check_binding(obj: Object, rig: Object) -> None:
    """Refuse what `bind` could not do."""
    above = rig
    while above := above.parent:
        if above == obj:
            raise InputError(
                f'The armature "{rig.name}" is a child of "{obj.name}", so it cannot become its '
                "parent. Clear the armature's parent."
            )


def bind(objects: Sequence[Object], rig: Object) -> list[str]:
    """Give each the modifier and the parent, where it lies at rest. Returns what is in doubt."""
    placed, aboves, doubts = rest_matrices([rig])[0], [_above(obj) for obj in objects], []
    for obj, above in zip(objects, aboves):
        if (obj.parent, obj.parent_type) != (rig, "OBJECT"):
            # Through the inverse, so that its own transform and any keys on it keep their meaning.
            obj.parent, obj.parent_type, obj.parent_bone = rig, "OBJECT", ""
            obj.matrix_parent_inverse = placed.inverted_safe() @ above
        present = [modifier for modifier in obj.modifiers if modifier.type == "ARMATURE"]
        usable = [
            modifier for target in (rig, None) for modifier in present if modifier.object == target
        ]
        modifier = usable[0] if usable else _new_modifier(obj)
        modifier.object, modifier.use_vertex_groups = rig, True
        doubts += [
            f'"{obj.name}" is also deformed by "{other.object.name}". '
            f'Remove the modifier "{other.name}" unless you want both.'
            for other in present
            if other.object not in (rig, None)
        ]
        doubts += [
            f'"{obj.name}" also follows "{rig.name}" by a constraint, and so moves twice. '
            f'Remove the constraint "{constraint.name}" unless you want both.'
            for constraint in obj.constraints
            if constraint.enabled and constraint.influence and rig in poses.followed(constraint)
        ]
    return doubts


def _above(obj: Object) -> Matrix:
    """What its parent does to `obj` at rest. Its constraints come after that, and will stay."""
    if obj.parent is None:
        return Matrix()
    if obj.parent_type == "OBJECT":
        return rest_matrices([obj.parent])[0] @ obj.matrix_parent_inverse
    enabled = [constraint for constraint in obj.constraints if constraint.enabled]
    for constraint in enabled:
        constraint.enabled = False
    try:
        return rest_matrices([obj])[0] @ obj.matrix_basis.inverted_safe()
    finally:
        for constraint in enabled:
            constraint.enabled = True


def is_bound(obj: Object, rig: Object) -> bool:
    """Whether `bind` would leave it as it is."""
    deformers = [m for m in obj.modifiers if m.type == "ARMATURE" and m.object == rig]
    parented = (obj.parent, obj.parent_type) == (rig, "OBJECT")
    return bool(parented and deformers and deformers[0].use_vertex_groups)


def _new_modifier(obj: Object) -> Any:
    modifier = obj.modifiers.new("Armature", "ARMATURE")
    # The balls that show bare points must be made from points that have moved.
    for display in display_modifier.last_ones(obj)[:1]:
        obj.modifiers.move(obj.modifiers.find(modifier.name), obj.modifiers.find(display.name))
    return modifier
