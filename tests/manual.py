"""The examples in docs/."""

import re

import checkout


def page(name):
    return (checkout.ROOT / "docs" / name).read_text(encoding="utf-8")


def whole():
    """Every page, as one text."""
    return "\n".join(page(path.name) for path in sorted((checkout.ROOT / "docs").glob("*.md")))


def examples(name, language):
    found = re.findall(rf"(?ms)^```{language}\n(.*?)^```", page(name))
    assert found
    return found


def run_examples(name, **variables):
    """Run a page's Python in order, as one script."""
    for code in examples(name, "python"):
        exec(compile(code, name, "exec"), variables)
