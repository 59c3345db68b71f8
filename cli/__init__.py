"""``blender --background --command pim``: the operators, on one file or many.

May import every other package.
"""

from typing import Any

import bpy

_handles: list[Any] = []


def main(arguments: list[str]) -> int:
    """Run the command, and return its exit code."""
    from .batch import run

    return run(arguments)


def register() -> None:
    _handles.append(bpy.utils.register_cli_command("pim", main))


def unregister() -> None:
    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())
