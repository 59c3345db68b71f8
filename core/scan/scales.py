"""The scale from which thick noise, or a set of scan lines, looks like a sheet."""

import numpy as np

from ..geometry.quadrics import look
from ..support.arrays import Indices, Mask
from ..support.graphs import flags
from .probes import MANY, THIN, Probes

# Growth of the residual from one scale to the next: surely noise; and noise, if next to such.
STEADY, NEARLY_STEADY = 1.35, 1.75
# A patch under this breadth is a row of points.
BROAD = 0.45
# Each scale thins the points fourfold.
SCALES = (4, 16, 64, 256)


class Scales:
    """Per probe, the first scale at which its region is thin and broad, if one is `found`.

    residual, normal: the probe's own there. growth, evenness, step: those of its region.
    one_in: the scale.
    """

    def __init__(self, probes: Probes) -> None:
        self.probes, self.dim, first, typical = probes, probes.dim, probes.many, probes.typical
        self.residual, self.normal = first.residual.copy(), first.patches.axes[2].copy()
        self.step, self.evenness = typical(first.step), typical(first.evenness)
        self.growth, self.one_in = np.full(probes.count, np.inf), np.ones(probes.count, int)
        self.found = np.ones(probes.count, bool)

    def climb(self, pending: Mask, beyond: Indices, patient: Mask) -> None:
        """Look further around the `pending` probes, at scales `beyond` one for each. The
        `patient` ones go on until their residual is steady."""
        probes, typical = self.probes, self.probes.typical
        self.found &= ~pending
        before = self.residual.copy()
        for one_in in SCALES:
            if not pending.any() or probes.sites.count < 4 * MANY * one_in:
                break
            which = np.flatnonzero(flags(probes.region[:, pending].ravel(), probes.count))
            seen = look(probes.thinned(which, one_in), self.dim)
            values = np.zeros((9, probes.count))
            values[:5, which] = (
                seen.residual,
                seen.step,
                seen.evenness,
                seen.thickness,
                seen.breadth,
            )
            values[5], values[6:, which] = values[0] / before, seen.patches.axes[2]
            step, evenness, thickness, breadth, growth = map(typical, values[1:6])
            early = (one_in <= beyond) | patient & (growth > STEADY)
            done = pending & (thickness < THIN) & ((breadth > 1.2 * BROAD) | (self.dim == 1))
            done &= ~early
            self.residual[done], self.normal[:, done] = values[0, done], values[6:, done]
            self.step[done] = step[done] / one_in ** (1 / self.dim)
            self.evenness[done], self.growth[done] = evenness[done], growth[done]
            self.one_in[done] = one_in
            self.found |= done
            # A residual that outgrows even a filled volume's comes from the shape.
            hopeful = early | (growth < 2) | (breadth < 2 * BROAD) & (thickness < THIN)
            pending = pending & ~done & hopeful
            before[which] = seen.residual
