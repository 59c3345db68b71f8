"""Objects as a glTF file with a result's colors in COLOR_0, the only ones that viewers read.

Blender's exporter fills COLOR_0 by what the materials use. So it gets stand-ins that carry the
colors as a custom attribute, which is renamed in the file. Materials and skins go as they are.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Mesh, Object

from ...core.errors import InputError
from ...core.files.gltf import Gltf
from ..data import attributes, geometry, gltf_export
from ..data.modifiers import display_modifier, result_modifier
from ..stored import store

_COLORS = "_PIM_COLORS"


def export(colored: Sequence[tuple[Object, str]], path: Path) -> list[str]:
    """Write each object in its layer of colors, all or nothing. Returns what was not kept."""
    with ExitStack() as stack:
        stage = _Stage(stack)
        for obj, layer in colored:
            stage.add(obj, layer)
        file = gltf_export.exported(
            use_selection=True,
            use_active_scene=True,
            use_mesh_vertices=not all(store.draws_faces(obj) for obj, _ in colored),
            export_attributes=True,
            export_animations=False,
            export_all_influences=True,
            export_current_frame=True,
            export_rest_position_armature=False,
        )
    for entry in file.listed("nodes") + file.listed("skins"):
        if entry.get("name") in stage.names:
            entry["name"] = stage.names[entry["name"]]
    _show_colors(file)
    file.write(path)
    return stage.warnings


def _read(obj: Object, layer: str) -> Mesh:
    """A copy of what is drawn, but not yet posed, with the colors `layer` as `_COLORS` alone."""
    skin, own = _skin(obj), result_modifier.attribute(obj, layer) is not None
    unwanted = [m for m in (skin, own and display_modifier.modifier(obj)) if m and m.show_viewport]
    with _hidden(unwanted), geometry.drawn(obj) as data:
        if own and _keeps_its_keys(obj):
            data = obj.data
        if layer not in data.attributes:
            raise InputError(f'A modifier drops the colors "{layer}". Hide or apply it.')
        colors = attributes.read_on_points(data, layer)
        if store.has_faces(data):
            mesh = data.copy()
            if data != obj.data:
                _slots_from(mesh, data)
        else:
            mesh = bpy.data.meshes.new(obj.name)
            mesh.vertices.add(len(colors))
            attributes.write(mesh, "position", "FLOAT_VECTOR", geometry.local_positions(data))
    for name in mesh.color_attributes.keys():  # noqa: SIM118, as it is no dict
        attributes.remove(mesh, name)
    attributes.write(mesh, _COLORS, "FLOAT_VECTOR", colors[:, :3].clip(0, 1))
    return mesh


def _slots_from(mesh: Mesh, evaluated: Mesh) -> None:
    for number, material in enumerate(evaluated.materials):
        mesh.materials[number] = material and material.original


def _skin(obj: Object) -> Any:
    """The Armature modifier that becomes the file's skin."""
    found = [m for m in obj.modifiers if m.type == "ARMATURE" and m.object and m.show_viewport]
    usable = obj.type == "MESH" and store.has_faces(obj.data) and obj.vertex_groups
    return next((m for m in found if usable and m.use_vertex_groups), None)


def _keeps_its_keys(obj: Object) -> bool:
    """Whether the mesh with its shape keys as morph targets is just what is drawn."""
    keys = getattr(obj.data, "shape_keys", None)
    if not (keys and keys.use_relative and store.has_faces(obj.data)) or obj.show_only_shape_key:
        return False
    plain = all(
        not key.vertex_group and key.relative_key == keys.reference_key for key in keys.key_blocks
    )
    return plain and not any(modifier.show_viewport for modifier in obj.modifiers)


@contextmanager
def _hidden(modifiers: Sequence[Any]) -> Iterator[None]:
    for modifier in modifiers:
        modifier.show_viewport = False
    try:
        yield
    finally:
        for modifier in modifiers:
            modifier.show_viewport = True


class _Stage:
    """Stand-ins that are selected alone, until `stack` closes. names: their true ones."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._rigs: dict[Object, Object] = {}
        self.names: dict[str, str] = {}
        self.warnings: list[str] = []
        for selected in list(bpy.context.view_layer.objects.selected):
            selected.select_set(False)
            stack.callback(selected.select_set, True)

    def add(self, obj: Object, layer: str) -> None:
        mesh = _read(obj, layer)
        self._stack.callback(bpy.data.meshes.remove, mesh)
        copy = self._shown(bpy.data.objects.new(f"{obj.name} {layer}", mesh))
        for number, slot in enumerate(obj.material_slots[: len(mesh.materials)]):
            if slot.link == "OBJECT":
                mesh.materials[number] = slot.material
        if skin := _skin(obj):
            self._bind(copy, skin.object)
        copy.matrix_basis = obj.matrix_world
        if getattr(obj.data, "shape_keys", None) and not _has_morph_targets(copy, obj):
            self.warnings.append(
                f'The shape keys of "{obj.name}" were written as they are mixed now, and cannot be '
                "changed in the file. To keep them, hide its modifiers other than Armature."
            )

    def _bind(self, copy: Object, rig: Object) -> None:
        if rig not in self._rigs:  # the armature itself may be hidden
            self._rigs[rig] = self._shown(rig.copy())
            self.names[self._rigs[rig].name] = rig.name
        copy.parent = copy.modifiers.new("Armature", "ARMATURE").object = self._rigs[rig]
        copy.matrix_parent_inverse = rig.matrix_world.inverted_safe()
        gltf_export.drop_idle_groups(copy)

    def _shown(self, copy: Object) -> Object:
        self._stack.callback(bpy.data.objects.remove, copy)
        bpy.context.scene.collection.objects.link(copy)
        copy.hide_viewport = copy.hide_select = False
        copy.select_set(True)
        return copy


def _has_morph_targets(copy: Object, obj: Object) -> bool:
    return bool(copy.data.shape_keys) or len(obj.data.shape_keys.key_blocks) < 2


def _show_colors(file: Gltf) -> None:
    """Viewers multiply COLOR_0 with the base color, so make that white unless it is a texture."""
    plain = None
    for primitive in file.primitives():
        primitive["attributes"]["COLOR_0"] = primitive["attributes"].pop(_COLORS)
        if "material" not in primitive:  # glTF's default is a metal
            if plain is None:
                surface = {"metallicFactor": 0, "roughnessFactor": 0.5}
                entry = {"name": "Result", "doubleSided": True, "pbrMetallicRoughness": surface}
                plain = file.append("materials", entry)
            primitive["material"] = plain
    for material in file.listed("materials"):
        surface = material.get("pbrMetallicRoughness", {})
        if "baseColorFactor" in surface and "baseColorTexture" not in surface:
            surface["baseColorFactor"][:3] = 1, 1, 1
