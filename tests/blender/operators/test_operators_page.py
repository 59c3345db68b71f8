"""docs/operators.md: its examples run on an installed copy, and its tables are complete."""

import re
import shutil

import checkout
import manual
from objects import in_fresh_blender, pim

from point_integral import scene
from point_integral.core.fields import expression
from point_integral.operators import (
    boundaries,
    checks,
    effects,
    examples,
    points,
    results,
    solve,
    uses,
)
from point_integral.scene.stored import options

HIDDEN = {"rna_type", "check_existing", "filter_glob", "filter_image", "filter_folder"}
PAGE = manual.page("operators.md")


def test_the_examples_find_the_extension_in_another_repository(tmp_path, monkeypatch):
    folder = tmp_path / "repository" / "point_integral"
    for source in checkout.sources():
        (folder / source).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(checkout.ROOT / source, folder / source)
    manifest = (checkout.ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    unbundled = re.sub(r"(?ms)^wheels = \[.*?\]", "", manifest)
    (folder / "blender_manifest.toml").write_text(unbundled, encoding="utf-8")
    script = tmp_path / "examples.py"
    script.write_text("\n".join(manual.examples("operators.md", "python")), encoding="utf-8")
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path))
    steps = [
        "repositories = bpy.context.preferences.extensions.repos",
        f"repositories.new(name='Far', module='far', custom_directory={str(folder.parent)!r})",
        "bpy.ops.preferences.addon_enable(module='bl_ext.far.point_integral')",
        f"print('RAN', __import__('runpy').run_path({str(script)!r})['package'])",
    ]
    outcome = in_fresh_blender("; ".join(steps), enabled=False)
    assert "RAN bl_ext.far.point_integral" in outcome.stdout, outcome.stderr


def test_every_operator_is_listed_with_its_arguments():
    rows = dict(re.findall(r"(?m)^\| `(\w+)` \|([^|]*)\|", PAGE))
    for module in (boundaries, solve, results, points, checks, examples, uses, effects):
        for cls in module.CLASSES:
            name = cls.bl_idname.removeprefix("pim.")
            arguments = set(getattr(pim, name).get_rna_type().properties.keys()) - HIDDEN
            if issubclass(cls, options.ShapeOptions):
                arguments -= set(options.NAMES)
            assert set(re.findall(r"\w+", rows[name])) == arguments


def test_every_option_and_function_is_listed():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^\|.*", PAGE))))
    assert {*options.NAMES, *scene.__all__, *expression.FUNCTIONS} <= words
