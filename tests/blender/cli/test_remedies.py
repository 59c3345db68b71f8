"""The core speaks of the shape; the panel and the command each name what they really have."""

import ast
import re

import bpy
import checkout
import pytest

from point_integral.cli import arguments, remedies
from point_integral.scene.data.remedies import PANEL


def labels():
    """The names of our operators, of their properties, and of those's choices."""
    found = set()
    for name in dir(bpy.ops.pim):
        operator = getattr(bpy.ops.pim, name).get_rna_type()
        for rule in operator.properties:
            found |= {operator.name, rule.name, *(i.name for i in getattr(rule, "enum_items", ()))}
    return found


def sentences(package):
    """The strings in a package's code that are no docstrings."""
    for file in (file for file in checkout.sources() if file.parts[0] == package):
        nodes = list(ast.walk(ast.parse((checkout.ROOT / file).read_text(encoding="utf-8"))))
        alone = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = (node for node in nodes if isinstance(node, ast.Constant) and node not in alone)
        yield from (node.value for node in texts if isinstance(node.value, str))


def test_no_message_of_the_core_or_the_worker_names_a_button():
    buttons = [label for label in labels() if re.fullmatch(r"[A-Z]\w+( [A-Z]\w+)+", label)]
    quoted = [f'"{label}"' for label in labels() if len(label) > 3]
    assert len(buttons) > 20
    for text in [*sentences("core"), *sentences("worker")]:
        assert not [name for name in (*buttons, *quoted, "Turn on", "Set Shape") if name in text]


def test_the_panels_remedies_quote_real_labels():
    quoted = {label for remedy in PANEL.values() for label in re.findall('"([A-Z].*?)"', remedy)}
    assert quoted and quoted <= labels() | set(sentences("ui"))


def test_the_commands_remedies_name_real_flags_for_the_same_findings(capsys):
    assert all(key in remedies.COMMAND or (key[0], "") in remedies.COMMAND for key in PANEL)
    for task in arguments.TASKS:
        with pytest.raises(SystemExit):
            arguments.parser().parse_args([task, "--help"])
    known = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
    flags = set(re.findall(r"--[\w-]+", " ".join(remedies.COMMAND.values())))
    assert flags and flags <= known
