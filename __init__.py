"""Point Integral: Poisson equations and Laplace-Beltrami eigenproblems on points alone.

This folder is both the Blender extension and the pip package, so bpy is imported only on demand.
"""


def register() -> None:
    from . import operators, ui
    from .scene import lifecycle

    for layer in (lifecycle, operators, ui):
        layer.register()


def unregister() -> None:
    from . import operators, ui
    from .scene import lifecycle

    for layer in (ui, operators, lifecycle):
        layer.unregister()
