"""How many of a scan's points to average into a node, from place to place."""

import numpy as np

from ..support.arrays import Floats, Mask
from .probes import REGION, Probes
from .rows import Rows
from .scales import Scales

# Points per node for each spacing of noise: the fitted slopes then add about 1% to the area.
PER_SPACING = 3.0
# In deviations. Nodes this far apart bridge the gaps between strips.
STRIP_GAP = 2.5
# Averaging fewer points than this gains less than it costs.
FEWEST_AVERAGED = 1.7


def node_sizes(
    sheet: Scales,
    lines: Rows,
    deviation: Floats,
    spacing: Floats,
    in_lines: Mask,
    striped: Mask,
    crowded: Mask,
) -> Floats:
    """Per probe, the points of a node: one where the `deviation` is zero.

    Nodes lie half as far apart as scan lines do, also where those are too `crowded` to be
    measured, and they span the gaps where the points are `striped`.
    """
    probes, level, noisy = sheet.probes, deviation / spacing, deviation > 0
    sizes = np.maximum(PER_SPACING * level, 1.5 * level**2) ** (1 if probes.dim == 2 else 2 / 3)
    across = np.maximum((STRIP_GAP * level) ** 2, sheet.one_in / 2) * striped
    along = np.where(in_lines, (spacing / lines.step) ** 2 / 2, 0)
    sizes = np.maximum(sizes, probes.typical(np.maximum(along, across)))
    if (crowded := crowded & noisy).any():
        gap = _nearest(probes, in_lines, spacing**2 / lines.step)
        width = np.maximum(STRIP_GAP * deviation, gap / 2)
        sizes[crowded] = np.maximum(sizes, _within(probes, crowded, width / 2))[crowded]
    return np.where(noisy & (sizes > FEWEST_AVERAGED), sizes, 1)


def _nearest(probes: Probes, known: Mask, values: Floats) -> Floats:
    """Per probe, the median of `values` at the nearest `known` probes; zero if there are none."""
    if not known.any():
        return np.zeros(probes.count)
    near = probes.at.take(np.flatnonzero(known)).around(probes.at, REGION)
    return np.asarray(np.median(values[known][near.index], axis=0))


def _within(probes: Probes, chosen: Mask, radius: Floats) -> Floats:
    """How many sites lie within `radius` of the `chosen` probes, or of most in their region."""
    counts, rows = np.zeros(probes.count), probes.at.rows[chosen]
    counts[chosen] = probes.sites.tree.query_ball_point(rows, radius[chosen], return_length=True)
    return np.maximum(counts, probes.typical(counts))
