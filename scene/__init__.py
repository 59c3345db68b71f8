"""The only code that reads or writes Blender's data, and the API for other add-ons.

The names in ``__all__`` are public; the submodules are not. Both load on first use, so enabling
the extension imports neither numpy nor SciPy.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import attributes as attributes
    from . import colours as colours
    from . import display as display
    from . import edits as edits
    from . import examples as examples
    from . import files as files
    from . import geometry as geometry
    from . import groups as groups
    from . import inputs as inputs
    from . import marks as marks
    from . import outputs as outputs
    from .api import boundaries as boundaries
    from .api import conditions as conditions
    from .api import details as details
    from .api import eigenvalues as eigenvalues
    from .api import findings as findings
    from .api import has_moved as has_moved
    from .api import manifold as manifold
    from .api import points as points
    from .api import result as result
    from .api import results as results
    from .api import write_result as write_result

__all__ = [
    "boundaries",
    "conditions",
    "details",
    "eigenvalues",
    "findings",
    "has_moved",
    "manifold",
    "points",
    "result",
    "results",
    "write_result",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    if name.isidentifier() and find_spec(f".{name}", __name__):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
