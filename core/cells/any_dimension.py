"""Algorithm 7: the cells of a curve, a surface or a volume."""

from ..errors import InputError
from ..geometry.cloud import Cloud
from ..support.arrays import Mask
from ..support.progress import Progress
from .curves import curve_cells
from .solids import solid_cells
from .surfaces import surface_cells
from .voronoi import FEWEST_POINTS, Cells

SHAPES = {1: "curve", 2: "surface", 3: "volume"}


def find_cells(cloud: Cloud, marked: Mask, progress: Progress) -> Cells:
    """The cells of the cloud's dimension."""
    if cloud.count < FEWEST_POINTS[cloud.dim]:
        raise InputError(
            f"Too few points: a {SHAPES[cloud.dim]} needs at least {FEWEST_POINTS[cloud.dim]} "
            f"distinct ones, and there {'is' if cloud.count == 1 else 'are'} {cloud.count}. "
            "Add points that sample the shape, for example by subdividing it."
        )
    return {1: curve_cells, 2: surface_cells, 3: solid_cells}[cloud.dim](cloud, marked, progress)
