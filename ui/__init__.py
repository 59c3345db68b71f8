"""The sidebar and the legend. They draw what is stored, and never compute."""

from ..operators import register_modules, unregister_modules
from . import analysis, boundaries, files, legend, main, points, results, solve

_MODULES = (main, boundaries, solve, results, points, files, legend, analysis)


def register() -> None:
    register_modules(_MODULES)


def unregister() -> None:
    unregister_modules(_MODULES)
