import inspect
import re

import checkout
import manual

from point_integral import core
from point_integral.core.diagnostics import faces


def test_the_examples_hold():
    manual.run_examples("api.md")


def test_every_public_name_is_there_with_its_arguments():
    page = manual.page("api.md")
    rows = dict(re.findall(r"(?m)^\| `(\w+)\((.*?)\)` \|", page))
    for name in core.__all__:
        assert name in rows if inspect.isfunction(getattr(core, name)) else f"`{name}" in page
    for name, listed in rows.items():
        assert re.findall(r"(?:^|, )(\w+)", listed) == [
            *inspect.signature(getattr(core, name)).parameters
        ]
    for argument in inspect.signature(core.Manifold).parameters:
        assert f"`{argument}`" in page


def test_every_key_of_a_finding_is_on_its_page():
    files = [checkout.ROOT / file for file in checkout.sources() if file.parts[0] == "core"]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    keys = {*re.findall(r'Finding(?:\.warning)?\(\s*(?:key=)?"(\w+)"', source), *faces.FAULTS}
    assert len(keys) > 30 and keys <= set(re.findall(r"`(\w+)`", manual.page("findings.md")))


def test_the_readme_example_holds():
    manual.run_examples("../README.md")
