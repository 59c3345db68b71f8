#!/usr/bin/env python3
"""Build, test and try Point Integral. Needs only Python and pip: it makes its own environments."""

# This file must parse on any Python 3, to tell an unsuitable one what is wrong.
import argparse
import sys


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="python3 tools/dev.py", description=__doc__)
    tasks = main.add_subparsers(dest="task", metavar="TASK")
    demo = tasks.add_parser("demo", help="mark, solve and color a shape; save a .blend and a PNG")
    demo.add_argument("file", nargs="?", help="a mesh or a point list (default: a generated shape)")
    demo.add_argument("--output", metavar="FOLDER", help="default: build/demo")
    tasks.add_parser("test", help="run the tests; other arguments go to pytest")
    tasks.add_parser("test-gui", help="drive a real Blender window; other arguments go to pytest")
    build = tasks.add_parser("build", help="write a zip per platform, and their index, to dist/")
    build.add_argument(
        "--platform",
        action="append",
        help="only this one: a name from blender_manifest.toml, or 'this' (may be repeated)",
    )
    tasks.add_parser("lint", help="run ruff on all code and mypy on the source")
    return main


def main() -> None:
    command_line = parser()
    options, extra = command_line.parse_known_args()
    if options.task is None:
        command_line.error("name a task: demo, test, test-gui, build or lint")
    if extra and not options.task.startswith("test"):
        command_line.error("unrecognized arguments: " + " ".join(extra))
    if sys.version_info[:2] not in [(3, 11), (3, 13)]:
        sys.exit(
            "Blender's bpy module has no wheel for Python "
            + sys.version.split()[0]
            + ". Run this with Python 3.11 (Blender 4.5) or 3.13 (Blender 5.2), as in:\n"
            "    python3.11 tools/dev.py " + options.task
        )

    import tasks

    try:
        if options.task == "demo":
            tasks.demo(options.file, options.output)
        elif options.task == "build":
            tasks.build(options.platform)
        elif options.task == "test":
            tasks.test(extra)
        elif options.task == "test-gui":
            tasks.test_gui(extra)
        else:
            tasks.lint()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
