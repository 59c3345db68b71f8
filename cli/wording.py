"""The operators' own errors are written for the panel. This puts flags in place of its labels.

The labels come from the operators' properties, so a new option or tool needs nothing here.
Findings never pass through this: see `remedies`.
"""

import re
from collections.abc import Collection
from typing import Any

from . import arguments

#: What only the window has, and no property stands for.
_PHRASES = {
    r"Choose another name": "Give another --name",
    r"\b([Ss]elect [^.]*?) in Edit Mode": r"\1 with --select",
    r" under Advanced": "",
    r"Mark a boundary first|Mark one first": "Make one with --mark",
    r"Mark that landmark on both": "Give --mark for that landmark on both",
    r"mark a selection(; on bare points, detect) the border": r"give an expression\1",
    r"Select one more [^.]* to match with[^.]*": "Give --other with a file, or an object's name",
}
#: Shorter labels, such as t and V, are symbols in the text too.
_SHORTEST_LABEL = 4


def in_flags(text: str, task: str, names: Collection[str] = ()) -> str:
    """`text` for a user of `task`. `names` are the user's own, which may look like labels."""
    rules = arguments.properties(task)
    by_label = {rule.name: rule for rule in rules if len(rule.name) >= _SHORTEST_LABEL}
    by_identifier = {rule.identifier: rule for rule in rules}
    flags = {
        **{arguments.operator(t).get_rna_type().name: f"pim {t}" for t in arguments.TASKS},
        **{
            item.name: _setting(rule, item.identifier)
            for rule in rules
            for item in getattr(rule, "enum_items", ())
            if " " in item.name
        },
        **{label: arguments.flag(rule) for label, rule in by_label.items()},
    }
    label, identifier = _any_of(by_label), _any_of(by_identifier)

    def switch(found: re.Match[str]) -> str:
        labels = re.sub(
            f'"?({label})"?', lambda m: _setting(by_label[m[1]], found[2] == "on"), found[3]
        )
        return f"{_give(found[1])} {labels}"

    def choose(found: re.Match[str]) -> str:
        rule = by_label[found[2]]
        items = {item.name: item.identifier for item in getattr(rule, "enum_items", ())}
        value = next((name for name in items if found[3].startswith(name)), "")
        if not value and found[3].startswith("Auto"):  # which is the option left unset
            leave = "Leave" if found[1].isupper() else "leave"
            rest = re.sub(r'^Auto\w*"?( or \w+)?', "", found[3])
            return f"{leave} out {arguments.flag(rule)}{rest}"
        rest = found[3][len(value) :].removeprefix('"')
        return f"{_give(found[1])} {_setting(rule, items.get(value, ''))}{rest}"

    def assign(found: re.Match[str]) -> str:
        value = {"True": True, "False": False}.get(found[2], found[2].strip('"'))
        return _setting(by_identifier[found[1]], value)

    def mention(found: re.Match[str]) -> str:
        if found[1] is not None:
            return found[0] if found[1] in names else flags.get(found[1], found[0])
        # One word is a label only where no other word would have a capital.
        within = re.search(r"\b[a-z]+ $", found.string[: found.start()])
        return flags[found[0]] if within or " " in found[0] else found[0]

    listed = rf'"?(?:{label})\b"?'
    text = re.sub(rf"\b([Tt])urn (on|off) ({listed}(?:(?:,| or| and) {listed})*)", switch, text)
    text = text.replace("set the shape to", "set Shape to")
    text = re.sub(rf'\b([Ss])et "?({label})"? to "?([^.,;]*)', choose, text)
    text = re.sub(rf'\b({identifier})=(True|False|"\w+")', assign, text)
    text = re.sub(
        rf"(?<=option )({identifier})\b", lambda m: arguments.flag(by_identifier[m[1]]), text
    )
    text = re.sub(rf'"([^"]*)"|(?<![\w-])(?:{_any_of(flags)})(?![\w-])', mention, text)
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    return text


def _any_of(words: Collection[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"


def _give(initial: str) -> str:
    return "Give" if initial.isupper() else "give"


def _setting(rule: Any, value: str | bool) -> str:
    flag = arguments.flag(rule)
    if isinstance(value, bool):
        return flag if value else flag.replace("--", "--no-", 1)
    return f"{flag} {arguments.spelled(value)}"
