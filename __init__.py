"""Point Integral: Poisson equations and Laplace-Beltrami eigenproblems on points alone.

This folder is both the Blender extension and the pip package, so bpy is imported only on demand.
"""


def register() -> None:
    from . import cli, operators, ui
    from .scene import lifecycle

    for layer in (lifecycle, operators, ui, cli):
        layer.register()


def unregister() -> None:
    from . import cli, operators, ui
    from .scene import lifecycle

    for layer in (cli, ui, operators, lifecycle):
        layer.unregister()
