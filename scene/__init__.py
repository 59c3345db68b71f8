"""The only code that reads or writes Blender's data, and the API for other add-ons.

The names in ``__all__`` are public; the submodules are not. Both load on first use, so enabling
the extension imports neither numpy nor SciPy. The folders build on each other:

    data -> stored -> written -> shown

May import `core` and `worker`.
"""

from typing import TYPE_CHECKING

from ..core.support import lazy

if TYPE_CHECKING:
    from . import examples as examples
    from . import files as files
    from . import tables as tables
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
    from .data import attributes as attributes
    from .data import geometry as geometry
    from .data import groups as groups
    from .data import mode_switch as mode_switch
    from .data import session as session
    from .shown import colors as colors
    from .shown import display as display
    from .shown import shading as shading
    from .shown import watch as watch
    from .stored import choosing as choosing
    from .stored import fellows as fellows
    from .stored import inputs as inputs
    from .stored import marks as marks
    from .stored import outputs as outputs
    from .stored import readings as readings
    from .stored import reports as reports
    from .stored import store as store
    from .stored import subject as subject
    from .written import edits as edits
    from .written import outcomes as outcomes

_NAMES = lazy.declared(__file__)
__all__ = sorted(name for name, module in _NAMES.items() if module == ".api")
__getattr__ = lazy.loader(__name__, _NAMES)
