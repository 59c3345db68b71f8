"""A stand-in for an object, which Blender's glTF exporter writes with a result's colors first.

The exporter puts a color attribute in COLOR_0, the only one that viewers read, if the material
uses it. Otherwise it writes white there.
"""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import bpy
from bpy.types import Object

from ...core.errors import InputError
from ...core.files.safe_writing import patiently, replacing
from ..data import attributes, geometry
from ..stored import store

_LAYER = "Color"
#: glTF's number for float32, and where the JSON of a .glb begins.
_FLOAT, _GLB_START = 5126, 20


@contextmanager
def stand_in(obj: Object, layer: str) -> Iterator[Object]:
    """A copy of `obj` as modifiers leave it, with the colors `layer` alone, and selected alone."""
    objects = bpy.context.view_layer.objects
    with ExitStack() as stack:
        with geometry.drawn(obj) as data:
            if layer not in data.attributes:
                raise InputError(f'A modifier drops the colors "{layer}". Hide or apply it.')
            colors = attributes.read_on_points(data, layer)
            if store.has_faces(data):
                mesh = data.copy()
                stack.callback(bpy.data.meshes.remove, mesh)
            else:
                mesh = bpy.data.meshes.new(obj.name)
                stack.callback(bpy.data.meshes.remove, mesh)
                mesh.vertices.add(len(colors))
                attributes.write(mesh, "position", "FLOAT_VECTOR", geometry.local_positions(data))
        for name in [_LAYER, *mesh.color_attributes.keys()]:
            attributes.remove(mesh, name)
        attributes.write(mesh, _LAYER, "FLOAT_COLOR", colors)
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = _LAYER
        material = _material(layer)
        stack.callback(bpy.data.materials.remove, material)
        mesh.materials.clear()
        mesh.materials.append(material)
        copy = bpy.data.objects.new(f"{obj.name} {layer}", mesh)
        stack.callback(bpy.data.objects.remove, copy)
        copy.matrix_world = obj.matrix_world
        bpy.context.scene.collection.objects.link(copy)
        for selected in list(objects.selected):
            selected.select_set(False)
            stack.callback(selected.select_set, True)
        copy.select_set(True)
        yield copy


def mend_points(path: Path) -> None:
    """For bare points, Blender 4.2 writes three channels and declares four. Declare three."""
    content = patiently(path.read_bytes)
    start, end = 0, len(content)
    if content.startswith(b"glTF"):
        start, end = _GLB_START, _GLB_START + int.from_bytes(content[12:16], "little")
    document = json.loads(content[start:end])
    for found in document.get("accessors", ()):
        size = document["bufferViews"][found["bufferView"]]["byteLength"]
        if (found["type"], found["componentType"], size) == ("VEC4", _FLOAT, 12 * found["count"]):
            text = re.sub(rb'("type":\s*)"VEC4"', rb'\1"VEC3"', content[start:end])
            with replacing(path) as scratch:
                scratch.write_bytes(content[:start] + text + content[end:])


def _material(name: str) -> bpy.types.Material:
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    color = tree.nodes.new("ShaderNodeVertexColor")
    color.layer_name = _LAYER
    tree.links.new(color.outputs["Color"], surface.inputs["Base Color"])
    return material
