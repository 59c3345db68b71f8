"""Runs a task on each file in turn, and reports."""

import argparse
import sys
import time
import traceback
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from .. import scene
from ..core.errors import InputError, PIMError
from ..core.files import export
from ..scene.data import session
from . import arguments, console, steps, summary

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
    settings = options.settings
    shape = {name: settings[name] for name in arguments.SHAPE_OPTIONS & settings.keys()}
    if shape:  # stored, so that marking, the exports and a saved .blend follow them too
        steps.call(bpy.ops.pim.set_options, **shape)
    steps.mark(obj, options)

    operator = arguments.operator("shape-dna" if _compares_files(options) else options.task)
    if options.task == "compare" and not _compares_files(options):
        steps.select_all_shapes()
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
            steps.save(path)
        report["outputs"].append(str(path))


def _showing(operator: Any) -> dict[str, bool]:
    return {"show": True} if "show" in operator.get_rna_type().properties else {}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another.") from None
