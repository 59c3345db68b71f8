"""Scan lines: places where the nearest points of a surface lie in one row.

Noise along the view spreads a line into a flat ribbon. That is a row among fewer of its points.
"""

from dataclasses import dataclass

import numpy as np

from ..geometry.frames import dot
from ..geometry.quadrics import look
from ..geometry.search import Neighbours
from ..support.arrays import Floats, Indices, Mask
from .probes import FEW, MANY, Probes
from .scales import BROAD, NEARLY_STEADY, SCALES

# A ribbon is thinner than this. A rod, which is a row from afar too, is not.
FLAT = 0.04
# The cosine of 45 degrees. A ribbon stands more steeply than this on the sheet of the probes.
UPRIGHT = 0.7
# A strip is thinner than this, which a dozen points with noise seldom are.
EXACTLY_FLAT = 0.02
# The squared sine of 6 degrees: strips lie further askew to their sheet, and a wall's sides do not.
ASKEW = 0.01
# Strips turn against each other by under this share of that. A region must have so many.
PARALLEL, FEWEST_STRIPS = 0.06, 3
#: The mean distance from a curve over its root mean square is 0.89 for noise, and 1 for a tube.
HOLLOW = 0.905
# The nearest distance over the sixth: noise typically leaves less than this, and a mesh more.
SCATTERED = 0.5


@dataclass(frozen=True)
class Rows:
    """Per probe: the `step` along its row, infinite if it has none; the `residual` from a curve,
    and its `growth` with the row's length; and the scale, `one_in`, at which it was seen."""

    step: Floats
    residual: Floats
    growth: Floats
    one_in: Indices

    @property
    def found(self) -> Mask:
        return np.asarray(np.isfinite(self.step))

    @property
    def level(self) -> Floats:
        """The residual in steps."""
        return np.asarray(self.residual / self.step)


def find_rows(probes: Probes) -> Rows:
    """The rows that the probes of a surface lie in."""
    count, typical = probes.count, probes.typical
    rows = Rows(np.full(count, np.inf), np.zeros(count), np.ones(count), np.ones(count, np.intp))
    if probes.dim != 2:
        return rows
    _note(rows, probes, probes.near.within(slice(FEW)), typical(probes.few.breadth) < BROAD, 1)
    _note(rows, probes, probes.near, typical(probes.many.breadth) < BROAD, 1)
    pending = _may_be_ribbons(probes, rows)
    for one_in in SCALES:
        if not pending.any() or probes.sites.count < 4 * MANY * one_in:
            break
        near = probes.thinned(np.arange(count), one_in)
        for some in (near.within(slice(FEW)), near):
            seen = look(some, 2)
            pending &= typical(seen.thickness) < FLAT
            narrow = pending & (typical(seen.breadth) < BROAD)
            _note(rows, probes, some, narrow, one_in)
        pending &= ~rows.found
    return rows


def _may_be_ribbons(probes: Probes, rows: Rows) -> Mask:
    """The probes among scattered points in one plane, if any sign of ribbons shows."""
    typical, distance = probes.typical, probes.near.distance
    flat = ~rows.found & (typical(probes.few.thickness) < FLAT)
    flat &= typical(distance[1] / (distance[6] + 1e-9)) < SCATTERED
    if not flat.any() or rows.found.any():
        return np.asarray(flat)
    sign = upright(probes, probes.wide.patches.axes[2]) | (typical(probes.wide.breadth) < BROAD / 2)
    return np.asarray(flat & ((flat & sign).sum() > FEW))


def upright(probes: Probes, normal: Floats) -> Mask:
    """Where the nearest points lie in flat ribbons that stand on sheets with this `normal`."""
    steep = np.abs(dot(normal, probes.few.patches.axes[2])) < UPRIGHT
    return np.asarray((steep & (probes.few.thickness < FLAT))[probes.region].mean(0) > 0.4)


def in_strips(probes: Probes, normal: Floats) -> Mask:
    """Where the nearest points lie in parallel strips, askew to sheets with this `normal`.

    Ribbons do, and so do the terraces of a depth in coarse steps. The facets of a real relief
    lean both ways.
    """
    few, region = probes.few, probes.region
    flat = (few.thickness < EXACTLY_FLAT) & (few.breadth > BROAD / 2) & (probes.dim == 2)
    slant = (1 - dot(normal, few.patches.axes[2]) ** 2) * flat
    count, askew = flat[region].sum(0), (slant > ASKEW)[region].sum(0)
    found = (askew >= FEWEST_STRIPS) & (3 * askew > 2 * count)
    members, count = region[:, found], count[found]
    facing = few.patches.axes[2][:, members] * flat[members]
    moments = np.einsum("akn,bkn->nab", facing, facing) / count[:, None, None]
    # About the mean squared sine between the strips and their mean.
    spread = (1 - (moments * moments).sum((1, 2))) / 2
    found[found] = spread < PARALLEL * slant[members].sum(0) / count
    return np.asarray(found)


def _note(rows: Rows, probes: Probes, near: Neighbours, narrow: Mask, one_in: int) -> None:
    """Enter the rows `near` the `narrow` probes."""
    if not narrow.any():
        return
    short = look(near.within(slice(FEW if len(near.index) > FEW else FEW // 2)), 1)
    long = look(near, 1)
    growth = long.residual / short.residual
    # A longer row may have reached its neighbour.
    new = narrow & (~rows.found | (probes.typical(growth) < NEARLY_STEADY))
    # Twigs and rails are hollow. So little sets them apart that it takes two regions to tell.
    new &= probes.typical(probes.typical(long.evenness)) < HOLLOW + 0.01
    rows.step[new] = probes.typical(long.step)[new] / one_in
    rows.residual[new], rows.growth[new], rows.one_in[new] = long.residual[new], growth[new], one_in
