"""Generated characters as Blender objects, for the skinning tests and benchmark."""

from types import SimpleNamespace

import bpy
import characters
import numpy as np
from mathutils import Matrix

from point_integral import scene
from point_integral.scene import armatures, figures, skinning


def add_rig(character):
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.collection.objects.link(rig)
    choose(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [rig.data.edit_bones.new(name) for name in character.names]
    for bone, head, tail, parent in zip(bones, character.heads, character.tails, character.parents):
        bone.head, bone.tail, bone.parent = head, tail, bones[parent] if parent >= 0 else None
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def add_mesh(points, faces, name="Mesh"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(points).tolist(), [], np.asarray(faces).tolist())
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.collection.objects.link(obj)
    scene.geometry.select(obj, np.zeros(len(points), bool))
    return obj


def add(character):
    """The armature, active, and a selected mesh for each piece."""
    rig, meshes = add_rig(character), []
    for piece in np.unique(character.pieces):
        own = character.pieces == piece
        faces = (np.cumsum(own) - 1)[character.faces[own[character.faces].all(1)]]
        meshes.append(add_mesh(character.points[own], faces, f"Piece {piece}"))
    choose(*meshes, rig)
    return rig, meshes


def column(radius=0.3):
    """A closed tube from z = 0 to 3 around the bones a, b and c; selected as for Ctrl+P."""
    joints, heights = np.outer(np.arange(4.0), [0, 0, 1]), np.r_[0, np.linspace(0, 3, 61), 3]
    bones = SimpleNamespace(names="abc", heads=joints[:-1], tails=joints[1:], parents=[-1, 0, 1])
    rig = add_rig(bones)
    body = add_mesh(
        *figures.turned((0, 0, 0), np.r_[0, np.full(61, radius), 0], heights, 16), "Body"
    )
    choose(body, rig)
    return rig, body


def character_in_scene():
    """The first armature and the meshes that it deforms, at rest and with their weights."""
    objects = bpy.context.scene.objects
    rig = next(obj for obj in objects if obj.type == "ARMATURE")
    meshes = [o for o in objects if o.type == "MESH" and armatures.of(o) == rig and o.vertex_groups]
    bones, counts = skinning.bones_at_rest(rig, Matrix()), [len(o.data.vertices) for o in meshes]
    shape, names = skinning.Meshes(meshes).shape(Matrix())[0], list(bones.pop("names"))
    del bones["curves"]
    return characters.Character(
        points=shape.points[: sum(counts)],
        faces=shape.triangles[shape.triangles[:, 0] < sum(counts)],
        names=names,
        weights=weights(meshes, names),
        pieces=np.arange(len(meshes)).repeat(counts),
        **bones,
    )


def choose(*objects):
    """Select just these, the last one active."""
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def weights(meshes, names):
    """(vertices, names), read one by one, and so apart from the code under test."""
    tables = []
    for obj in meshes:
        table = np.zeros((len(obj.data.vertices), len(names) + 1))
        columns = [names.index(g.name) if g.name in names else -1 for g in obj.vertex_groups]
        for row, vertex in zip(table, obj.data.vertices):
            for item in vertex.groups:
                row[columns[item.group]] = item.weight
        tables.append(table[:, :-1])
    return np.vstack(tables)


def paint(obj, names, table):
    for name, column in zip(names, table.T):
        scene.groups.write(obj, name, column)


def deformed(meshes):
    return np.vstack([scene.points(obj, positions="DEFORMED") for obj in meshes])


def stretch(faces, before, after):
    """The most that an edge has grown, as a share of its length."""
    rest, now = (
        np.linalg.norm(p[faces] - p[np.roll(faces, 1, 1)], axis=2) for p in (before, after)
    )
    return (now[rest > 0] / rest[rest > 0]).max() - 1


def data_transfer(source, target):
    """Blender's own, at its best: from the nearest face, interpolated."""
    choose(target, source)
    bpy.ops.object.data_transfer(
        data_type="VGROUP_WEIGHTS",
        vert_mapping="POLYINTERP_NEAREST",
        layers_select_src="ALL",
        layers_select_dst="NAME",
    )
