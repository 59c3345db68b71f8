"""Skin Weights beside Bone Heat, and Transfer Weights beside Data Transfer: docs/skinning.md.

    .venv-test-3.11/bin/python benchmarks/skinning.py [--only PART] [--states ...] [FILE ...]

`python3 tools/dev.py test` makes that environment. Without files, it generates its characters.
A file is a weighted character: .glb, .gltf, .fbx or .blend, or an .npz of `points`, `faces`,
`weights`, `object`, and the bones' `heads`, `tails`, `parents` and `bone_names`.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import bpy
import numpy as np
from scipy.spatial import cKDTree

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / folder) for folder in ("tools", "tests", "tests/blender")]
import checkout  # noqa: E402

extension = checkout.load()
import characters  # noqa: E402
import rigged  # noqa: E402

from point_integral.cli import console  # noqa: E402

STATES = {
    "clean": lambda character: character,
    "specks": characters.specked,
    "soup": characters.soup,
    "holes": characters.holed,
    "tiny": lambda character: characters.scaled(character, 0.01),
}
GENERATED = {
    "body": lambda: characters.guard(dressed=False),
    "dressed": characters.guard,
    "whole rig": lambda: characters.whole_rig(characters.guard()),
    "bird": lambda: characters.bird(0.012),
    "shark": lambda: characters.shark(0.012),
}
BINDERS = {
    "Skin Weights": lambda: bpy.ops.pim.skin_weights(),
    "Bone Heat": lambda: bpy.ops.object.parent_set(type="ARMATURE_AUTO"),
}
# A result has failed if it leaves this share of the vertices unweighted, or copies of a vertex
# this far apart in their weights.
UNWEIGHTED, TORN = 0.01, 0.05


def row(*cells):
    print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else c for c in cells) + " |")
    sys.stdout.flush()


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(work):
    """Seconds on the clock, and of the processors."""
    wall, cpu = time.perf_counter(), time.process_time()
    with console.silence():
        work()
    return time.perf_counter() - wall, time.process_time() - cpu


def clear():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def load(path):
    if path.suffix == ".npz":
        held = np.load(path)
        bones = [held[key] for key in ("heads", "tails", "parents", "weights", "object")]
        points, names = held["points"].astype(float), held["bone_names"].tolist()
        return characters.Character(points, held["faces"], names, *bones)
    clear()
    readers = {".blend": bpy.ops.wm.open_mainfile, ".fbx": bpy.ops.import_scene.fbx}
    timed(lambda: readers.get(path.suffix.lower(), bpy.ops.import_scene.gltf)(filepath=str(path)))
    return rigged.character_in_scene()


def failure(character, weights):
    total = weights.sum(1, keepdims=True)
    if (bare := (total < 1e-6).mean()) > UNWEIGHTED:
        return f"{bare:.0%} unweighted"
    near = 1e-6 * np.ptp(character.points, axis=0).max()
    one, other = cKDTree(character.points).query_pairs(near, output_type="ndarray").T
    given, found = (
        np.abs(table[one] - table[other]).sum(1)
        for table in (character.weights, weights / np.maximum(total, 1e-6))
    )
    return "torn" if ((found > TORN) & (given < TORN / 5)).any() else ""


def compare(cast, states):
    """The error is the mean posed distance from the reference, in percent of the size."""
    header("Character", "State", *(f"{n}: {x}" for n in BINDERS for x in ("error", "s", "failure")))
    scores = {state: {name: [] for name in BINDERS} for state in states}
    for label, whole in cast.items():
        for state in states:
            character, cells = characters.by_piece(STATES[state](whole)), []
            for name, bind in BINDERS.items():
                clear()
                meshes = rigged.add(character)[1]
                seconds, weights = timed(bind)[0], rigged.weights(meshes, character.names)
                error = characters.posed_error(character, weights)
                cells += [error, seconds, failure(character, weights)]
                scores[state][name].append(cells[-3:])
            row(label, state, *cells)
    header("State", *(f"{n}: {x}" for n in BINDERS for x in ("failures", "median error", "s")))
    for state, methods in scores.items():
        cells = []
        for errors, seconds, failures in (zip(*runs) for runs in methods.values()):
            failed = f"{sum(map(bool, failures))} of {len(failures)}"
            cells += [failed, np.median(errors), np.median(seconds)]
        row(state, *cells)


def speed():
    """The whole operator on Add Example's character with a subdivided body, groups written."""
    header("Vertices", "Operator", "Seconds", "CPU seconds")
    for levels in (1, 3):
        clear()
        rig, (body, *gear) = rigged.add(characters.guard(0.0186))
        proxy = bpy.data.objects.new("Proxy", body.data.copy())
        bpy.context.collection.objects.link(proxy)
        mesh = characters.figures.guard(0.0186).pieces["Body"]
        body.data = rigged.add_mesh(*mesh).data.copy()
        body.modifiers.new("Finer", "SUBSURF").levels = levels
        finer = body.evaluated_get(bpy.context.evaluated_depsgraph_get())
        body.data = bpy.data.meshes.new_from_object(finer)
        body.modifiers.clear()
        count = f"{sum(len(obj.data.vertices) for obj in (body, *gear)):,}"
        rigged.choose(body, *gear, rig)
        row(count, "Skin Weights", *timed(bpy.ops.pim.skin_weights))
        rigged.choose(proxy, rig)
        timed(bpy.ops.pim.skin_weights)
        rigged.choose(body, *gear, proxy)
        row(count, "Transfer Weights", *timed(bpy.ops.pim.transfer_weights))


def skirts(cast, body, skirt):
    """The worst edge stretch of piece `skirt`, weighted from piece `body`, with the legs apart."""
    header("Character", "Legs", "Transfer Weights", "Data Transfer")
    methods = (lambda *_: bpy.ops.pim.transfer_weights(), rigged.data_transfer)
    for label, character in cast.items():
        found = []
        for method in methods:
            clear()
            rig, meshes = rigged.add(character)
            source, target = meshes[body], meshes[skirt]
            rigged.paint(source, character.names, character.weights[character.pieces == body])
            source.modifiers.new("Armature", "ARMATURE").object = rig
            rigged.choose(target, source)
            timed(lambda: method(source, target))  # noqa: B023
            found.append(rigged.weights([target], character.names))
        rest, faces = (
            extension.scene.points(target),
            extension.scene.geometry.triangles(target.data),
        )
        for legs, axis in (("sideways", (0, -1, 0)), ("in a stride", (1, 0, 0))):
            matrices = characters.legs_apart(character, np.radians(30) * np.array(axis))
            posed = (characters.posed(rest, weights, matrices) for weights in found)
            row(label, legs, *(f"{rigged.stretch(faces, rest, each):.0%}" for each in posed))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", choices=["weights", "skirt", "speed"])
    parser.add_argument("--states", nargs="+", choices=STATES, default=[*STATES])
    text = "for the skirt of a file: the numbers of the two meshes, from 0"
    parser.add_argument("--pieces", nargs=2, type=int, metavar=("BODY", "SKIRT"), help=text)
    options = parser.parse_args()
    extension.register()
    given = {path.stem: load(path) for path in options.files}
    if options.only in (None, "weights"):
        compare(given or {name: make() for name, make in GENERATED.items()}, options.states)
    if options.only in (None, "skirt") and (options.pieces or not given):
        skirts(given or {"dressed": characters.guard()}, *options.pieces or (0, 1))
    if options.only == "speed" or not (options.only or given):
        speed()
    sys.stdout.flush()
    os._exit(0)  # bpy may never finish its own exit once the glTF importer has run


if __name__ == "__main__":
    main()
