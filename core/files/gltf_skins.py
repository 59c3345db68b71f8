"""Putting new weights into a glTF file, and leaving all else in it as it is."""

import copy
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..support.arrays import Floats, Indices
from .gltf import Gltf

#: A vertex attribute: its mesh, the accessor of its positions, and its row there.
VERTEX_TAG = "_PIM_VERTEX"
#: An entry in a node's extras: its number.
NODE_TAG = "pim_node"
_KINDS = "JOINTS", "WEIGHTS"


def tagged(file: Gltf) -> Gltf:
    """A copy whose vertices and nodes tell where they are from, once an importer has had them.

    It has no other custom attribute, since Blender's importer mixes several up, at random.
    """
    marked = Gltf(copy.deepcopy(file.document), file.binary.copy())
    for number, node in enumerate(marked.listed("nodes")):
        extras = node.get("extras")
        node["extras"] = (extras if isinstance(extras, dict) else {}) | {NODE_TAG: number}
    for number, mesh in enumerate(marked.listed("meshes")):
        for source, primitives in _by_positions(mesh).items():
            tags = np.empty((file.document["accessors"][source]["count"], 3), "<f4")
            tags[:, :2], tags[:, 2] = (number, source), np.arange(len(tags))
            accessor = marked.add_accessor(tags)
            for primitive in primitives:
                _drop(primitive, "_")
                primitive["attributes"][VERTEX_TAG] = accessor
    return marked


def custom_attributes(file: Gltf, tags: Indices) -> dict[str, Floats]:
    """Those that `tagged` left out, at a mesh's vertices, unless they are compressed."""
    found: dict[str, Floats] = {}
    for source, primitives in _by_positions(file.listed("meshes")[tags[0, 0]]).items():
        own = tags[:, 1] == source
        for name, index in primitives[0]["attributes"].items():
            if name.startswith("_") and (rows := file.in_place(index)) is not None:
                whole = file.listed("accessors")[index].get("normalized")
                values = rows[tags[own, 2]] / (np.iinfo(rows.dtype).max if whole else 1)
                found.setdefault(name, np.zeros((len(tags), rows.shape[1])))[own] = values
    return found


def set_weights(
    file: Gltf, node: int, tags: Indices, entries: tuple[Indices, Indices, Floats]
) -> None:
    """Skin the mesh of `node`.

    tags: (n, 3) as `tagged` wrote them. entries: each weight's vertex among those, its joint's
    node, and itself. Every vertex needs one.
    """
    vertices, joints, weights = entries
    order = np.lexsort((-weights, vertices))
    vertices, weights = vertices[order], weights[order]
    used, joints = np.unique(joints[order], return_inverse=True)
    joints = np.array(_join_skin(file, node, used.tolist()))[joints]
    slots = np.arange(len(vertices)) - np.searchsorted(vertices, vertices)
    shape = len(tags), 4 * (slots.max() // 4 + 1)
    numbers, shares = np.zeros(shape, "<u2"), np.zeros(shape, "<f4")
    numbers[vertices, slots] = joints
    shares[vertices, slots] = weights / np.bincount(vertices, weights)[vertices]

    for source, primitives in _by_positions(_own_mesh(file, node)).items():
        own, written = tags[:, 1] == source, {}
        for kind, table in zip(_KINDS, (numbers, shares)):
            for start in range(0, shape[1], 4):
                name, rows = f"{kind}_{start // 4}", table[own, start : start + 4]
                written[name] = _write(file, primitives, name, tags[own, 2], rows)
        for primitive in primitives:
            _drop(primitive, *_KINDS)
            primitive["attributes"].update(written)


def is_moved(file: Gltf, node: int) -> bool:
    """Whether an animation moves the node itself, which has no effect once it is skinned."""
    targets = [each["target"] for clip in file.listed("animations") for each in clip["channels"]]
    return any(each.get("node") == node and each["path"] != "weights" for each in targets)


def _drop(primitive: dict[str, Any], *starts: str) -> None:
    """Remove the attributes whose names begin so."""
    packed = primitive.get("extensions", {}).get("KHR_draco_mesh_compression", {})
    for names in (primitive["attributes"], packed.get("attributes", {})):
        for name in [name for name in names if name.startswith(starts)]:
            del names[name]


def _by_positions(mesh: dict[str, Any]) -> dict[int, list[dict[str, Any]]]:
    """Primitives may share their vertices, and differ only in their indices."""
    found: dict[int, list[dict[str, Any]]] = {}
    for primitive in mesh["primitives"]:
        if "POSITION" in primitive["attributes"]:
            found.setdefault(primitive["attributes"]["POSITION"], []).append(primitive)
    return found


def _own_mesh(file: Gltf, node: int) -> Any:
    """The node's mesh; a copy of it if another node has it too."""
    nodes, meshes = file.listed("nodes"), file.listed("meshes")
    if sum(each.get("mesh") == nodes[node]["mesh"] for each in nodes) > 1:
        nodes[node]["mesh"] = file.append("meshes", copy.deepcopy(meshes[nodes[node]["mesh"]]))
    return meshes[nodes[node]["mesh"]]


def _write(
    file: Gltf, primitives: list[dict[str, Any]], name: str, places: Indices, rows: NDArray[Any]
) -> int:
    """The accessor of an attribute with `rows` at `places`: the old one, if it fits and is ours."""
    old = primitives[0]["attributes"].get(name)
    uses = Counter(index for each in file.primitives() for index in each["attributes"].values())
    if uses[old] == len(primitives) and all(p["attributes"].get(name) == old for p in primitives):
        there = file.in_place(old)
        alike = there is not None and there.dtype.kind == rows.dtype.kind
        if there is not None and alike and (rows.astype(there.dtype) == rows).all():
            there[places] = rows
            for stale in ("min", "max"):
                file.document["accessors"][old].pop(stale, None)
            return int(old)
        del there  # the buffer cannot grow while it is held
    count = file.document["accessors"][primitives[0]["attributes"]["POSITION"]]["count"]
    table = np.zeros((count, 4), rows.dtype)
    table[:, 0] = name == "WEIGHTS_0"  # vertices that no face uses must sum to one too
    table[places] = rows
    return file.add_accessor(table)


def _join_skin(file: Gltf, number: int, joints: list[int]) -> list[int]:
    """Give the node `number` a skin that has these `joints`. Returns their places in it."""
    node, skins = file.listed("nodes")[number], file.listed("skins")
    if "skin" not in node:
        # With all the joints of the fittest skin, so that importers see one armature.
        model = max(skins, key=lambda each: len(set(each["joints"]) & set(joints)))
        skin = {key: model[key] for key in ("name", "skeleton") if key in model}
        skin["joints"] = []
        _add_joints(file, skin, [*model["joints"], *joints], number)
        node["skin"] = file.append("skins", skin)
    elif set(joints) - set(skins[node["skin"]]["joints"]):
        _add_joints(file, skins[node["skin"]], joints, number)
    return [skins[node["skin"]]["joints"].index(joint) for joint in joints]


def _add_joints(file: Gltf, skin: dict[str, Any], joints: list[int], node: int) -> None:
    """At rest they hold the mesh where the skin's own do; or if it has none, where `node` is."""
    nodes = file.listed("nodes")
    parents = {child: n for n, each in enumerate(nodes) for child in each.get("children", ())}
    rest, inverses = _bind_pose(file, parents), list(_inverse_binds(file, skin))
    placing = _product(rest[skin["joints"][0]], inverses[0]) if inverses else rest[node]
    added = [joint for joint in dict.fromkeys(joints) if joint not in skin["joints"]]
    inverses += [_product(_inverse(rest[joint]), placing) for joint in added]
    columns = np.transpose(inverses, (0, 2, 1)).reshape(-1, 16).astype("<f4")
    columns[:, 3::4] = 0, 0, 0, 1
    skin.update(joints=skin["joints"] + added, inverseBindMatrices=file.add_accessor(columns))
    if not all(skin.get("skeleton") in _lineage(joint, parents) for joint in added):
        skin.pop("skeleton", None)


def _lineage(node: int, parents: dict[int, int]) -> list[int]:
    """The node, and then its ancestors."""
    line = [node]
    while line[-1] in parents:
        line.append(parents[line[-1]])
    return line


def _bind_pose(file: Gltf, parents: dict[int, int]) -> dict[int, Floats]:
    """Each node's place in the world, with the joints bent as when the skins were bound."""
    steps = [_transform(node) for node in file.listed("nodes")]
    for skin in file.listed("skins"):
        inverses = dict(zip(skin["joints"], _inverse_binds(file, skin)))
        for joint in inverses if "inverseBindMatrices" in skin else ():
            if parents.get(joint) in inverses:
                steps[joint] = _product(inverses[parents[joint]], _inverse(inverses[joint]))
    world: dict[int, Floats] = {}
    for node in sorted(range(len(steps)), key=lambda each: len(_lineage(each, parents))):
        world[node] = (
            _product(world[parents[node]], steps[node]) if node in parents else steps[node]
        )
    return world


def _inverse_binds(file: Gltf, skin: dict[str, Any]) -> Floats:
    count = len(skin["joints"])
    if "inverseBindMatrices" not in skin:
        return np.tile(np.eye(4), (count, 1, 1))
    if (columns := file.in_place(skin["inverseBindMatrices"])) is None:
        raise InputError(
            "Its skins are compressed, so no joint can be added to them. "
            "Export it without compression, or write a .blend."
        )
    return columns[:count].astype(float).reshape(-1, 4, 4).transpose(0, 2, 1)


def _transform(node: dict[str, Any]) -> Floats:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix, turn = np.eye(4), Rotation.from_quat(node.get("rotation", (0, 0, 0, 1)))
    matrix[:3, :3] = turn.as_matrix() * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


def _product(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,jk->ik", first, second))


def _inverse(matrix: Floats) -> Floats:
    """A joint may be scaled to nothing, to hide what hangs from it."""
    return np.asarray(linalg.pinv(matrix))
