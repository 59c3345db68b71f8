"""What the command says about each file, as plain values and as text."""

import json
import sys
from typing import Any

import numpy as np
from bpy.types import Object

from .. import core, scene
from ..scene.shown import tapes
from ..scene.stored import store
from .remedies import own_remedy

#: Of the JSON summary. Keys may be added without raising it.
FORMAT = 1


def contents(obj: Object, task: str) -> dict[str, Any]:
    """The object's results, and what Check Points found, as plain values."""
    results = {}
    for name in scene.results(obj):
        result = scene.outputs.find(obj, name)
        objects, attributes = scene.fellows.of(obj, result), store.attribute_names(result)
        if all(scene.attributes.is_taken(o, each) for o in objects for each in attributes):
            values = np.concatenate([scene.result(each, name) for each in objects])
            results[name] = {"min": float(values.min()), "max": float(values.max())}
            results[name].update(scene.details(obj, name))
    if task == "path":
        tape = tapes.of(obj)[-1]
        legs, closed = tapes.details(tape)["legs"], tapes.is_closed(tape)
        path = {"name": tape.name, "length": sum(legs), "legs": legs, "closed": closed}
        return {"results": results, "path": path | {"points": tapes.points(tape).tolist()}}
    if task != "check":
        return {"results": results}
    findings = [
        {"key": f.key, "title": f.title, "message": f.message, "remedy": own_remedy(f)}
        | {"indices": f.indices.tolist(), "problem": f.problem}
        for f in scene.findings(obj)
    ]
    return {"results": results, "findings": findings}


def announce(report: dict[str, Any], as_json: bool) -> None:
    """Failures and warnings go to standard error; the rest to standard output, unless JSON does."""
    file = report["input"]
    for warning in report["warnings"]:
        print(f"{file}: warning: {warning}", file=sys.stderr)
    if not report["ok"]:
        print(f"{file}: error: {report['error']}", file=sys.stderr)
    if as_json or not report["ok"]:
        return
    if report["skipped"]:
        print(f"{file}: skipped, as its outputs exist", flush=True)
        return
    lines = [f"{file}: {report['points']:,} points, {report['seconds']:.1f} s"]
    lines += [f"  note: {note}" for note in report["notes"]]
    said = set(report["notes"])
    for name, result in report["results"].items():
        lines.append(f"  {name}: from {result['min']:.6g} to {result['max']:.6g}")
        if "numbers" in result:
            lines.append(f"    {result['label']}: {_numbers(result['numbers'])}")
        if "dna" in result:
            lines.append(f"    Shape-DNA: {_numbers(result['dna'])}")
        if "distances" in result:
            lines += _distance_table(result["objects"], result["distances"])
        lines += [f"    note: {note}" for note in result.get("notes", ()) if note not in said]
        said.update(result.get("notes", ()))
    if path := report.get("path"):
        legs = f", in legs of {_numbers(path['legs'])}" * (len(path["legs"]) > 1)
        lines.append(f"  {path['name']}: {path['length']:.6g} long{legs}")
    for found in report.get("findings", ()):
        sign = "!" if found["problem"] else " "
        lines.append(f"{sign} {found['title']}: {found['message']} {found['remedy']}".rstrip())
    lines += [f"  wrote {path}" for path in report["outputs"]]
    print(*lines, sep="\n", flush=True)


def conclude(reports: list[dict[str, Any]], task: str, compared: str | None, as_json: bool) -> None:
    """Print what concerns all the files. `compared` names the result that has their Shape-DNA."""
    ok = all(report["ok"] for report in reports)
    whole: dict[str, Any] = {"format": FORMAT, "task": task, "ok": ok, "files": reports}
    if compared:
        dnas = {r["input"]: r["results"][compared]["dna"] for r in reports if r["ok"]}
        distances = [[core.shape_distance(a, b) for b in dnas.values()] for a in dnas.values()]
        whole.update(compared=list(dnas), distances=distances)
        if not as_json:
            print(*_distance_table(list(dnas), distances), sep="\n", flush=True)
    if as_json:
        print(json.dumps(whole, indent=2), flush=True)


def _numbers(values: list[float]) -> str:
    return " ".join(f"{value:.6g}" for value in values)


def _distance_table(names: list[str], distances: list[list[float]]) -> list[str]:
    rows = (" ".join(f"{distance:8.4f}" for distance in row) for row in distances)
    return ["Distances:", *(f"{row}  {name}" for row, name in zip(rows, names))]
