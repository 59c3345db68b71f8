import inspect
import re

import manual

from point_integral import core


def test_the_examples_hold():
    manual.run_examples("api.md")


def test_every_public_name_is_there_with_its_arguments():
    page = manual.whole()
    for name in core.__all__:
        assert f"`{name}" in page
    for name, listed in re.findall(r"(?m)^\| `(\w+)\((.*)\)` \|", manual.page("api.md")):
        assert re.findall(r"(?:^|, )(\w+)", listed) == [
            *inspect.signature(getattr(core, name)).parameters
        ]
    for argument in inspect.signature(core.Manifold).parameters:
        assert f"`{argument}`" in page


def test_the_readme_example_holds():
    manual.run_examples("../README.md")
