"""The sidebar and the legend. They draw what is stored, and never compute.

May import `operators` and what that may.
"""

from ..operators import modules_of, register_modules, unregister_modules


def register() -> None:
    register_modules(modules_of(__name__))


def unregister() -> None:
    unregister_modules(modules_of(__name__))
