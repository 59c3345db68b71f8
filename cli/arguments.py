"""The command line. A task's options are its operator's properties, so the two cannot differ."""

import argparse
import re
from collections.abc import Callable
from typing import Any

import bpy

from .. import operators
from ..core.fields import colormaps
from ..scene.stored.options import NAMES, ShapeOptions
from . import rigs

#: Each task, and the operator in ``bpy.ops.pim`` that does it.
TASKS = {
    cls.command: cls.bl_idname.removeprefix("pim.")
    for cls in operators.classes()
    if getattr(cls, "command", "")
}
SHAPE_OPTIONS = frozenset(ShapeOptions.__annotations__)
# The command sets these itself, or they serve only the window.
_INTERNAL = {"rna_type", "show", "use_bandwidth", "filepath", "file_format"}
#: The one task that takes no files.
SELF_TEST = "self-test"
# --output is the file, as in other commands.
_RENAMED = {"output": "name"}
_COMPARE = "Find how alike the files' shapes are by their Shape-DNA; of one .blend, its objects'."
_INPUTS = ".blend, .glb, .gltf, .obj, .stl, a scan or a point list; or a pattern, such as *.ply"
_WHERE = (
    "WHERE is a boundary's name; open-edges or detect (with :1, :2... for one loop, the largest "
    "first); or an expression that is above zero at the wanted points, such as 'z > 0.9' or a "
    "vertex group's name. VALUE is a number or an expression. A .blend's own boundaries apply too."
)


def operator(task: str) -> Any:
    return getattr(bpy.ops.pim, TASKS[task])


def properties(task: str) -> list[Any]:
    """The operator's properties that the user may set."""
    listed = operator(task).get_rna_type().properties
    return [p for p in listed if p.identifier not in _INTERNAL and not p.is_hidden]


def parse(arguments: list[str]) -> argparse.Namespace:
    """The options. Those for the operator are gathered in `settings`, if they were given."""
    # argparse takes a word with a blank for a value, which lets -x*y and -1e-3 through.
    spaced = [re.sub(r"^(?=-(?!-|[oh]$).)", " ", word) for word in arguments]
    command_line = parser()
    options = command_line.parse_args(spaced)
    if options.task == SELF_TEST:
        return options
    if options.task == "compare" and (options.share or options.skip_existing):
        command_line.error("compare needs every file: leave out --share and --skip-existing")
    try:
        options.robin = [(where, value, float(beta)) for where, value, beta in options.robin]
    except ValueError:
        command_line.error("--robin WHERE VALUE BETA: BETA must be a number")
    given = {p.identifier: getattr(options, f"op_{p.identifier}") for p in properties(options.task)}
    options.settings = {name: value for name, value in given.items() if value is not None}
    for name in {"boundary", "vertex_group"} & options.settings.keys():
        options.settings.setdefault("source", name.upper())
    return options


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="blender --background --command pim",
        description="Point Integral: solve and analyse shapes from their points.",
        epilog="Give --help after a task for its options. The exit code is 0 if every file "
        "succeeded, 1 if any failed, and 2 if the command line is wrong.",
    )
    tasks = main.add_subparsers(dest="task", metavar="TASK", required=True)
    for task in TASKS:
        text = _plain(operator(task).get_rna_type().description)
        text = _COMPARE if task == "compare" else text
        command = tasks.add_parser(
            task,
            help=text.splitlines()[0].rstrip("."),
            description=text,
            usage="%(prog)s FILE... [options]",
            allow_abbrev=False,
        )
        _add_files(command, task)
        own = command.add_argument_group("this task")
        if task in rigs.TASKS:
            rigs.add_arguments(command, task)
            for rule in properties(task):
                _add_property(own, rule)
            continue
        _add_marks(command.add_argument_group("boundaries", _WHERE))
        shape = command.add_argument_group("the shape", "A .blend's own settings are the defaults.")
        for rule in properties(task):
            _add_property(shape if rule.identifier in SHAPE_OPTIONS else own, rule)
    text = "Check this installation, and print a report"
    command = tasks.add_parser(SELF_TEST, help=text, description=text)
    command.add_argument("--json", action="store_true", help="print the report as JSON")
    return main


def _add_files(command: argparse.ArgumentParser, task: str) -> None:
    formats = ".npz or .mat" if task == "matrices" else ".blend, .ply, .npz, .csv or .vtu"
    rigged = task in rigs.TASKS
    formats = " or ".join(rigs.OUTPUTS) if rigged else formats
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help=".blend, .glb or .gltf" if rigged else _INPUTS)
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        required=task == "matrices",
        metavar="PATH",
        help=f"a {formats} file to write, in which {{name}} is the input's name (may be repeated)",
    )
    existing = command.add_mutually_exclusive_group().add_argument
    existing("--overwrite", action="store_true", help="replace outputs that exist")
    existing("--skip-existing", action="store_true", help="keep them, and do only what is missing")
    add("--share", type=_share, metavar="K/N", help="take the K-th of N equal shares of the files")
    if rigged:
        text = "one object of a .blend or glTF (default: all of the character's meshes)"
        add("--object", type=_text, help=text)
    else:
        text = (
            "an object of a .blend or glTF; given more than once, they are one shape "
            "(default: a .blend's active one)"
        )
        add("--object", type=_text, action="append", default=[], help=text)
    add("--json", action="store_true", help="print a summary as JSON, and nothing else")
    if not rigged:
        text = "the result's colors in a .blend or .ply"
        add("--colormap", **_choice(colormaps.NAMES), help=text)


def _add_marks(group: Any) -> None:
    def add(flag: str, names: str, text: str) -> None:
        words = tuple(names.split())
        group.add_argument(
            flag, action="append", default=[], nargs=len(words), metavar=words, help=text
        )

    add("--mark", "NAME WHERE", "make a named boundary; it holds 0 until it is given a condition")
    add("--dirichlet", "WHERE VALUE", "hold u = VALUE")
    add("--neumann", "WHERE VALUE", "hold du/dn = VALUE")
    add("--robin", "WHERE VALUE BETA", "hold u + BETA du/dn = VALUE")
    group.add_argument("--select", metavar="WHERE", help="select points, for tasks that use that")


def flag(rule: Any) -> str:
    """The flag that sets an operator's property."""
    return "--" + _RENAMED.get(rule.identifier, rule.identifier).replace("_", "-")


def _add_property(group: Any, rule: Any) -> None:
    text = _plain(rule.description or rule.name).replace("the panel's", "the stored setting")
    how: dict[str, Any]
    if rule.type == "BOOLEAN":
        how = {"action": argparse.BooleanOptionalAction}
    elif rule.type == "ENUM":
        how = _choice(rule.enum_items.keys())
        text = "; ".join(
            _plain(f"{spelled(i.identifier)}: {i.description}") for i in rule.enum_items
        )
    elif rule.type == "STRING":
        how = {"type": _text, "metavar": "TEXT"}
    else:
        how = {"type": _number(rule), "metavar": "N" if rule.type == "INT" else "NUMBER"}
    if rule.identifier not in NAMES and rule.default:
        text += f" (default: {spelled(rule.default) if rule.type == 'ENUM' else rule.default})"
    group.add_argument(flag(rule), dest=f"op_{rule.identifier}", help=text, **how)


def spelled(identifier: str) -> str:
    return identifier.lower().replace("_", "-")


def _share(word: str) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]+)/([0-9]+)", word)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise argparse.ArgumentTypeError(f"{word!r} is not K/N with K from 1 to N, such as 2/8")
    return int(found[1]), int(found[2])


def _text(word: str) -> str:
    """A word as it was typed, without the blank that `parse` put before a minus."""
    return word[1:] if word.startswith(" -") else word


def _choice(identifiers: Any) -> dict[str, Any]:
    named = {spelled(identifier): identifier for identifier in identifiers}

    def choice(word: str) -> str:
        if spelled(word) not in named:
            raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(named)}")
        return named[spelled(word)]

    return {"type": choice, "metavar": "{" + ",".join(named) + "}"}


def _number(rule: Any) -> Callable[[str], float]:
    def number(word: str) -> float:
        value = int(word) if rule.type == "INT" else float(word)
        if not rule.hard_min <= value <= rule.hard_max:  # Blender would clamp it without a word
            limits = f"{rule.hard_min:g} to {rule.hard_max:g}"
            raise argparse.ArgumentTypeError(f"{word.strip()} is outside {limits}")
        return value

    return number


def _plain(text: str) -> str:
    return text.replace("%", "%%")
