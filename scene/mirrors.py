"""What Mirror modifiers add to a mesh, and which bones those copies will follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ..core.support.arrays import Floats, Indices
from ..worker.tasks.skinning import Entries
from . import armatures

#: An image follows wrong bones if this share of its vertices does: not just a few at the seam.
_ASTRAY = 0.01


class Image(NamedTuple):
    """A copy of `obj`. Among all the meshes' points, it repeats `original` from `start` on.

    swaps: whether Blender exchanges its left and right groups.
    """

    obj: Object
    original: range
    start: int
    swaps: bool

    def entries(self, entries: Entries, names: Sequence[str]) -> Entries:
        """What Blender gives it, from the meshes' own `entries`."""
        own = (entries[0] >= self.original.start) & (entries[0] < self.original.stop)
        vertices, numbers, weights = entries[0][own], entries[1][own], entries[2][own]
        opposite = np.array(armatures.opposites(names))[numbers]
        numbers = np.where((opposite >= 0) & self.swaps, opposite, numbers)
        return vertices - self.original.start + self.start, numbers, weights


def copies(obj: Object) -> list[tuple[Floats, bool]]:
    """The mesh itself and then each image: its matrix, and whether its groups are swapped."""
    found: list[tuple[Floats, bool]] = [(np.eye(4), False)]
    for modifier in obj.modifiers:
        if modifier.type == "MIRROR" and modifier.show_viewport:
            about = (modifier.mirror_object or obj).matrix_world
            pivot = np.array(obj.matrix_world.inverted_safe() @ about, float)
            for axis in np.flatnonzero(modifier.use_axis):
                flip = pivot @ np.diag(1 - 2 * np.eye(4)[axis]) @ np.linalg.pinv(pivot)
                found += [
                    (flip @ m, swaps ^ modifier.use_mirror_vertex_groups) for m, swaps in found
                ]
    return found


def images(objects: Sequence[Object], starts: Indices) -> list[Image]:
    """starts: where each object's vertices begin, and last where the images do."""
    found, start = [], int(starts[-1])
    for obj, first, end in zip(objects, starts.tolist(), starts[1:].tolist()):
        for _, swaps in copies(obj)[1:]:
            found.append(Image(obj, range(first, end), start, swaps))
            start += end - first
    return found


def doubts(images: Sequence[Image], entries: Entries, names: Sequence[str]) -> list[str]:
    """Warnings for images that Blender will not give the bones that `entries` has for them."""
    said, width = {}, len(names)
    wanted = entries[0].astype(np.int64) * width + entries[1]
    for image in images:
        vertices, numbers, weights = image.entries(entries, names)
        astray = (weights > 0.5) & ~np.isin(vertices.astype(np.int64) * width + numbers, wanted)
        if astray.sum() > _ASTRAY * len(image.original):
            wrong = int(np.bincount(numbers[astray]).argmax())
            there = np.isin(entries[0], vertices[astray & (numbers == wrong)])
            right = int(np.bincount(entries[1][there], entries[2][there], width).argmax())
            said[image.obj] = (
                f'The mirrored side of "{image.obj.name}" will follow "{names[wrong]}" in place of '
                f'"{names[right]}". {_remedy(image.obj)}'
            )
    for obj in dict.fromkeys(image.obj for image in images):
        kinds = [modifier.type for modifier in obj.modifiers if modifier.show_viewport]
        if "ARMATURE" in kinds and "MIRROR" in kinds[kinds.index("ARMATURE") :]:
            said[obj] = (
                f'"{obj.name}" is mirrored after it is posed, so both sides will move alike. '
                "Move its Mirror modifier above the Armature."
            )
    return list(said.values())


def _remedy(obj: Object) -> str:
    if not all(m.use_mirror_vertex_groups for m in obj.modifiers if m.type == "MIRROR"):
        return "Turn on Vertex Groups under Data in its Mirror modifier."
    return (
        "Blender pairs only names such as Arm.L and Arm.R. Rename the bones so, or apply the "
        "Mirror modifier, and run this again."
    )
