"""Several meshes as one character: their shape and groups as arrays, and writing new weights."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices, Mask
from ..worker.calls import ObjectShape
from ..worker.tasks.skinning import Entries, Present
from . import armatures, mirrors
from .data import geometry, groups, mode_switch
from .stored import readings, store

if TYPE_CHECKING:
    from .written.edits import Edit

#: Weights go on a mesh's own vertices, and the bones fit those where keys and modifiers put them.
_AT_REST = readings.Reading("REST", cage=True)


def frame_of(rig: Object) -> Matrix:
    """From the world to the armature's origin and axes, without its scale: x = 0 is its middle."""
    location, rotation, _ = armatures.rest_matrices([rig])[0].decompose()
    return Matrix.LocRotScale(location, rotation, None).inverted()


def bones_at_rest(rig: Object, frame: Matrix) -> dict[str, Any]:
    """The deform bones, as `as_skeleton` takes them."""
    bones, matrix = (
        armatures.deforming(rig),
        _placing(rig, armatures.rest_matrices([rig])[0], frame),
    )
    if not bones:
        raise InputError(f'"{rig.name}" has no bone that deforms. Turn on Deform for its bones.')
    return {
        "heads": _moved(np.array([bone.head_local for bone in bones]), matrix),
        "tails": _moved(np.array([bone.tail_local for bone in bones]), matrix),
        "parents": np.array(armatures.parents(bones)),
        "names": tuple(bone.name for bone in bones),
        "curves": {
            number: _moved(np.array(places), matrix)
            for number, places in armatures.curves(rig, bones).items()
        },
    }


class Meshes:
    """The vertices of `objects`, one after the other, and after those their mirror images."""

    def __init__(self, objects: Sequence[Object]) -> None:
        self.objects = objects
        self._starts = np.cumsum([0, *(len(obj.data.vertices) for obj in objects)])
        self.count = int(self._starts[-1])

    @cached_property
    def images(self) -> list[mirrors.Image]:
        return mirrors.images(self.objects, self._starts)

    def with_images(self, entries: Entries, names: Sequence[str]) -> Entries:
        """`entries`, and what Blender makes of them on the mirror images."""
        parts = [entries, *(image.entries(entries, names) for image in self.images)]
        vertices, numbers, weights = map(np.concatenate, zip(*parts))
        return vertices, numbers, weights

    def shape(self, frame: Matrix) -> tuple[ObjectShape, Indices]:
        """The meshes at rest, with what Mirror modifiers add; and the vertex behind each point."""
        own: list[tuple[Floats, Indices, Indices]] = []
        images = own.copy()
        worlds = armatures.rest_matrices(self.objects)
        for obj, world, start in zip(self.objects, worlds, self._starts):
            local, triangles = readings.points(obj, _AT_REST)[0], geometry.triangles(obj.data)
            if not np.isfinite(local).all():
                raise InputError(f'"{obj.name}" has vertices that are nowhere. Delete them.')
            placing = _placing(obj, world, frame)
            for number, matrix in enumerate(placing @ each for each, _ in mirrors.copies(obj)):
                outward = triangles if np.linalg.det(matrix) > 0 else triangles[:, ::-1]
                piece = _moved(local, matrix), outward, start + np.arange(len(local))
                (images if number else own).append(piece)
        points, faces, origins = zip(*own, *images)
        offsets = np.cumsum([0, *map(len, points)])
        joined = np.vstack([each + offset for each, offset in zip(faces, offsets)])
        return ObjectShape(np.vstack(points), triangles=joined), np.concatenate(origins)

    @cached_property
    def selection(self) -> Mask:
        return np.concatenate([geometry.selection(obj) for obj in self.objects])

    def group(self, name: str) -> Floats:
        """One group's weights on all the meshes."""
        if not any(name in obj.vertex_groups for obj in self.objects):
            raise InputError(f'No selected mesh has a vertex group "{name}". Choose another.')
        vertices, _, weights = self.entries([name])
        return np.bincount(vertices, weights, self.count).astype(float)

    def entries(self, names: Sequence[str], wanted: Mask | None = None) -> Entries:
        """The weights in the groups `names`; with `wanted`, (meshes, groups), only in those."""
        parts = []
        for number, (obj, start) in enumerate(zip(self.objects, self._starts)):
            asked = [n if wanted is None or wanted[number, i] else "" for i, n in enumerate(names)]
            table = groups.read_table(obj, asked)
            parts.append((table.points + start, table.groups, table.weights))
        vertices, numbers, weights = map(np.concatenate, zip(*parts))
        return vertices, numbers, weights

    def unlocked(self, names: Sequence[str]) -> Mask:
        """(meshes, groups)."""
        found = [[obj.vertex_groups.get(name) for name in names] for obj in self.objects]
        return np.array([[not (group and group.lock_weight) for group in row] for row in found])

    def present(
        self, names: Sequence[str], free: Mask, chosen: Mask, origins: Indices, whole: bool
    ) -> Present:
        """What must stay; with `whole`, the old weights of the free groups too."""
        meshes = np.searchsorted(self._starts, origins, side="right") - 1
        entries = self.entries(names, None if whole or not chosen.all() else ~free)
        return Present(self.with_images(entries, names), chosen[origins], meshes, free)

    def add_groups(self, names: Sequence[str]) -> None:
        for obj, name in product(self.objects, names):
            if name not in obj.vertex_groups:
                obj.vertex_groups.new(name=name)

    def write(self, names: Sequence[str], entries: Entries, free: Mask, chosen: Mask) -> None:
        cuts = np.searchsorted(entries[0], self._starts)
        for number, obj in enumerate(self.objects):
            own = slice(*cuts[number : number + 2])
            start, end = self._starts[number : number + 2]
            table = groups.Table(entries[0][own] - start, entries[1][own], entries[2][own])
            groups.write_table(obj, names, table, free[number], chosen[start:end])
            obj.data.update_tag()

    def select(self, chosen: Mask) -> None:
        for obj, start, end in zip(self.objects, self._starts, self._starts[1:]):
            geometry.select(obj, chosen[start:end])

    def separate(self, others: Sequence[Object] = ()) -> list[str]:
        """Give each a mesh that neither the rest nor `others` use. Returns what was copied."""
        seen, said = {obj.data for obj in others}, []
        for obj in self.objects:
            if obj.data in seen:
                obj.data = obj.data.copy()
                said.append(
                    f'"{obj.name}" shared its mesh, and got a copy to hold its own weights.'
                )
            seen.add(obj.data)
        return said

    def fits_edit_undo(self, names: Sequence[str], rig: Object | None) -> bool:
        """Whether an undo in Edit Mode would take back adding these groups, and binding."""
        return all(
            mode_switch.is_suspended_edit(obj)
            and obj.data.users == 1
            and all(name in obj.vertex_groups for name in names)
            and (rig is None or armatures.is_bound(obj, rig))
            for obj in self.objects
        )

    def check(self, rig: Object | None) -> None:
        """Refuse meshes that cannot be changed, or bound to `rig`."""
        for obj in self.objects:
            if reason := store.obstacle(obj):
                raise InputError(reason)
            if rig is not None:
                armatures.check_binding(obj, rig)


def _placing(obj: Object, world: Matrix, frame: Matrix) -> Floats:
    matrix = np.array(frame, float) @ np.array(world, float)
    if not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
        raise InputError(f'"{obj.name}" has a scale of zero. Apply or clear its scale.')
    return matrix


def _moved(points: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,nj->ni", matrix[:3, :3], points.astype(float)) + matrix[:3, 3])


def set_keeping_sums(
    change: "Edit", rig: Object, name: str, points: Floats, values: Floats
) -> None:
    """Give the group of the bone `name` new values, as Auto Normalize would.

    points: the mesh's vertices.
    """
    from scipy.sparse import csr_matrix

    from ..core.analysis.skinning import sums

    obj, present = change.obj, change.obj.vertex_groups
    names = [bone.name for bone in armatures.deforming(rig) if bone.name in present]
    old, free = groups.read_table(obj, names), Meshes([obj]).unlocked(names)[0]
    matrix = csr_matrix((old.weights.astype(float), old[:2]), (change.count, len(names)))
    most = usual_influences(old.points)
    new, changed = sums.rebalanced(points, matrix, free, names.index(name), values, most)
    for_undo = matrix.tocoo()
    change.on_rollback(lambda: _write(obj, names, for_undo, free, changed))
    _write(obj, names, new.tocoo(), free, changed)


def _write(obj: Object, names: Sequence[str], listed: Any, free: Mask, chosen: Mask) -> None:
    groups.write_table(obj, names, groups.Table(listed.row, listed.col, listed.data), free, chosen)


def usual_influences(vertices: Indices) -> int:
    """The limit that weights at these `vertices` keep to: the four of game engines, or more."""
    return int(np.bincount(vertices).max(initial=4))
