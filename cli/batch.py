"""Runs a task on each file in turn, and reports."""

import argparse
import json
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import bpy

from ..core.errors import InputError, PIMError
from ..core.files.reading import WARNINGS
from ..scene.data import session
from . import arguments, console, partner, remedies, rigs, selection, steps, summary, wording

SUCCESS, FAILURE, MISUSE, INTERRUPTED = 0, 1, 2, 130


def run(words: list[str]) -> int:
    try:
        options = arguments.parse(words)
        if options.task == arguments.SELF_TEST:
            return _self_test(options.json)
        options.files = selection.expanded(options.files)
        selection.check_outputs(options)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return MISUSE if stop.code else SUCCESS
    except InputError as error:
        print(f"pim: {error}", file=sys.stderr)
        return MISUSE
    if options.share:
        options.files = selection.share(options.files, *options.share)
    reports = []
    with console.interruptible() as interrupted, suppress(console.Interrupted):
        for number, file in enumerate(options.files, 1):
            label = f"[{number}/{len(options.files)}] {Path(file).name}"
            with console.silence(), console.progress(label):
                reports.append(_attempt(file, options))
            if interrupted:
                break
            summary.announce(reports[-1], options.json)
    if interrupted:
        print("pim: interrupted.", file=sys.stderr)
        return INTERRUPTED
    compared = options.settings.get("output", "shape_dna") if _compares_files(options) else None
    summary.conclude(reports, options.task, compared, options.json)
    return SUCCESS if all(report["ok"] for report in reports) else FAILURE


def _compares_files(options: argparse.Namespace) -> bool:
    return bool(options.task == "compare" and len(options.files) > 1)


def _self_test(as_json: bool) -> int:
    from ..scene import self_test

    with console.silence():
        report = self_test.run()
    whole = {"format": summary.FORMAT, "task": arguments.SELF_TEST, "ok": report.ok}
    print(json.dumps(whole | asdict(report), indent=2) if as_json else report.text(), flush=True)
    return SUCCESS if report.ok else FAILURE


def _attempt(file: str, options: argparse.Namespace) -> dict[str, Any]:
    """Process one file. Whatever goes wrong stays in its report."""
    report: dict[str, Any] = {"input": file, "ok": False, "skipped": False}
    report.update(warnings=[], notes=[], outputs=[])
    start = time.perf_counter()
    try:
        _process(file, options, report)
        report["ok"] = True
    except PIMError as error:
        report["error"] = str(error)
    except Exception as error:
        report["error"] = f"Point Integral met a fault ({type(error).__name__}: {error})."
        report["traceback"] = traceback.format_exc()
    report["warnings"] += [note for note in report["notes"] if note.endswith(WARNINGS)]
    report["notes"] = [note for note in report["notes"] if not note.endswith(WARNINGS)]
    _reword(report, options)
    return {**report, "seconds": round(time.perf_counter() - start, 3)}


def _reword(report: dict[str, Any], options: argparse.Namespace) -> None:
    """Give each finding the command's remedy, and put flags for the labels in all else."""
    names = {value for value in options.settings.values() if isinstance(value, str)}
    names.update(name for name, _ in options.mark)
    if "object" in report and (obj := bpy.context.object):
        attributes = getattr(obj.data, "attributes", ())  # an armature has none
        names.update(item.name for item in (obj, *attributes, *obj.vertex_groups))
        names.update(report.get("meshes", ()), report.get("objects", ()))
        names.update(modifier.name for modifier in obj.modifiers)

    def reworded(text: str) -> str:
        return remedies.own_text(text) or wording.in_flags(text, options.task, names)

    for part in (report, *report.get("results", {}).values()):
        for key in part.keys() & {"error"}:
            part[key] = reworded(part[key])
        for key in part.keys() & {"warnings", "notes"}:
            part[key] = [*map(reworded, part[key])]


def _process(file: str, options: argparse.Namespace, report: dict[str, Any]) -> None:
    outputs = selection.outputs(file, options)
    if options.skip_existing:  # an output appears only once it is whole
        outputs = [path for path in outputs if not path.is_file()]
        if not outputs:
            report.update(skipped=True, results={})
            return
    for path in outputs:
        if path.exists() and not options.overwrite:
            raise InputError(
                f"{path} exists. Give --overwrite to replace it, or --skip-existing to keep it."
            )
    if options.task in rigs.TASKS:
        report.update(rigs.weigh(Path(file), arguments.operator(options.task), options))
        for path in outputs:
            _make_folder(path.parent)
            rigs.save(path)
            report["outputs"].append(str(path))
        return
    with partner.brought_in(options, report["notes"]) as changes:
        selected = options.settings.get("objects") == "SELECTED"
        obj = steps.load(Path(file), options.object, report["notes"], selected)
    report.update(object=obj.name)
    settings = options.settings | changes
    if len(options.object) > 1 and options.task != "compare":
        settings.setdefault("objects", "SELECTED")
    shape = {name: settings[name] for name in arguments.SHAPE_OPTIONS & settings.keys()}
    if shape:  # stored, so that marking, the exports and a saved .blend follow them too
        steps.call(bpy.ops.pim.set_options, **shape)
    with steps.read(obj) as subject:
        report.update(points=subject.count, objects=[each.name for each in subject.objects])
    steps.mark(obj, options)

    operator = arguments.operator("shape-dna" if _compares_files(options) else options.task)
    if options.task == "compare" and not _compares_files(options) and len(options.object) < 2:
        steps.select_all_shapes()
    if "apply" in operator.get_rna_type().properties:  # only a .blend can hold a shape key
        settings.setdefault("apply", not any(path.suffix.lower() == ".blend" for path in outputs))
    session.warnings.clear()
    if options.task != "matrices":
        steps.call(operator, **settings, **_showing(operator))
        report["warnings"] = list(session.warnings)
    if options.colormap:
        steps.call(bpy.ops.pim.colorize, colormap=options.colormap)
    report.update(summary.contents(obj, options.task))
    for path in outputs:
        _make_folder(path.parent)
        if options.task == "matrices":
            steps.call(operator, filepath=str(path.absolute()), **settings)
            report["warnings"] = list(session.warnings)
        else:
            steps.save(path, posed=options.task == "deform")
        report["outputs"].append(str(path))


def _showing(operator: Any) -> dict[str, bool]:
    return {"show": True} if "show" in operator.get_rna_type().properties else {}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another.") from None
