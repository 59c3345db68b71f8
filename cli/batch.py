"""Runs a task on each file in turn, and reports."""

import argparse
import json
import sys
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from .. import scene
from ..core import export
from ..core.errors import InputError, PIMError
from ..scene import session, store
from . import arguments, console, steps

#: Of the JSON summary. Keys may be added without raising it.
FORMAT = 1
SUCCESS, FAILURE, MISUSE, INTERRUPTED = 0, 1, 2, 130


def run(words: list[str]) -> int:
    try:
        options = arguments.parse(words)
        _check_outputs(options)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return MISUSE if stop.code else SUCCESS
    except InputError as error:
        print(f"pim: {error}", file=sys.stderr)
        return MISUSE
    reports = []
    try:
        for number, file in enumerate(options.files, 1):
            label = f"[{number}/{len(options.files)}] {Path(file).name}"
            with console.silence(), console.progress(label):
                reports.append(_attempt(file, options))
            _announce(reports[-1], options.json)
    except KeyboardInterrupt:
        print("pim: interrupted.", file=sys.stderr)
        return INTERRUPTED
    ok = all(report["ok"] for report in reports)
    if options.json:
        summary = {"format": FORMAT, "task": options.task, "ok": ok, "files": reports}
        print(json.dumps(summary, indent=2), flush=True)
    return SUCCESS if ok else FAILURE


def _outputs(file: str, options: argparse.Namespace) -> list[Path]:
    return [Path(pattern.replace("{name}", Path(file).stem)) for pattern in options.output]


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work, outputs of no known format or that would replace each other."""
    formats = [".blend", *export.TABLE_WRITERS]
    writers: Counter[Path] = Counter()
    inputs = {Path(file).resolve() for file in options.files}
    for file in options.files:
        for path in _outputs(file, options):
            export.check_suffix(
                path, export.MATRIX_WRITERS if options.task == "matrices" else formats
            )
            writers[path.resolve()] += 1
            if writers[path.resolve()] > 1:
                raise InputError(
                    f"{path} would be written twice. Put {{name}} in the output, as in "
                    "-o 'out/{name}.ply', and give inputs of different names."
                )
            if path.resolve() in inputs and path.resolve() != Path(file).resolve():
                raise InputError(f"{path} is another input. Write to a different folder.")


def _attempt(file: str, options: argparse.Namespace) -> dict[str, Any]:
    """Process one file. Whatever goes wrong stays in its report."""
    report: dict[str, Any] = {"input": file, "ok": False, "warnings": [], "outputs": []}
    start = time.perf_counter()
    try:
        _process(file, options, report)
        report["ok"] = True
    except PIMError as error:
        report["error"] = str(error)
    except Exception as error:
        report["error"] = f"Point Integral met a fault ({type(error).__name__}: {error})."
        report["traceback"] = traceback.format_exc()
    return {**report, "seconds": round(time.perf_counter() - start, 3)}


def _process(file: str, options: argparse.Namespace, report: dict[str, Any]) -> None:
    outputs = _outputs(file, options)
    for path in outputs:
        if path.exists() and not options.overwrite:
            raise InputError(f"{path} exists. Give --overwrite to replace it.")
    obj = steps.load(Path(file), options.object)
    report.update(object=obj.name, points=scene.attributes.point_count(obj.data))
    settings = dict(options.settings)
    shape = {name: settings.pop(name) for name in arguments.SHAPE_OPTIONS & settings.keys()}
    if shape:  # stored, so that marking, the exports and a saved .blend follow them too
        steps.call(bpy.ops.pim.set_options, **shape)
    steps.mark(obj, options)

    operator = arguments.operator(options.task)
    session.warnings.clear()
    if options.task != "matrices":
        steps.call(operator, **settings, **_showing(operator))
        report["warnings"] = list(session.warnings)
    if options.colormap:
        steps.call(bpy.ops.pim.colorize, colormap=options.colormap)
    report.update(_contents(obj, options.task))
    for path in outputs:
        _make_folder(path.parent)
        if options.task == "matrices":
            steps.call(operator, filepath=str(path.absolute()), **settings)
            report["warnings"] = list(session.warnings)
        else:
            steps.save(path)
        report["outputs"].append(str(path))


def _showing(operator: Any) -> dict[str, bool]:
    return {"show": True} if "show" in operator.get_rna_type().properties else {}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another.") from None


def _contents(obj: Object, task: str) -> dict[str, Any]:
    """The object's results, and what Check Points found, as plain values."""
    results = {}
    for name in scene.results(obj):
        attributes = store.attribute_names(scene.outputs.find(obj, name))
        if all(attribute in obj.data.attributes for attribute in attributes):
            values = scene.result(obj, name)
            results[name] = {"min": float(values.min()), "max": float(values.max())}
            results[name].update(scene.details(obj, name))
    if task != "check":
        return {"results": results}
    findings = [{**vars(f), "indices": f.indices.tolist()} for f in scene.findings(obj)]
    return {"results": results, "findings": findings}


def _announce(report: dict[str, Any], as_json: bool) -> None:
    """Failures and warnings go to standard error; the rest to standard output, unless JSON does."""
    file = report["input"]
    for warning in report["warnings"]:
        print(f"{file}: warning: {warning}", file=sys.stderr)
    if not report["ok"]:
        print(f"{file}: error: {report['error']}", file=sys.stderr)
    if as_json or not report["ok"]:
        return
    lines = [f"{file}: {report['points']:,} points, {report['seconds']:.1f} s"]
    for name, result in report["results"].items():
        lines.append(f"  {name}: from {result['min']:.6g} to {result['max']:.6g}")
        if "numbers" in result:
            lines.append(
                f"    {result['label']}: " + " ".join(f"{x:.6g}" for x in result["numbers"])
            )
    for found in report.get("findings", ()):
        sign = "!" if found["problem"] else " "
        lines.append(f"{sign} {found['title']}: {found['message']} {found['remedy']}".rstrip())
    lines += [f"  wrote {path}" for path in report["outputs"]]
    print(*lines, sep="\n", flush=True)
