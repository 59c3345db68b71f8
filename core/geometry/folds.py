"""The way between two points with normals, where the surface bends, creases or turns back.

Each pair is unfolded about the line in which its two tangent planes meet, as the hinge map unfolds
two faces of a mesh. That carries a surface round a sharp rim, and tells the two sides of a thin
wall, whose planes meet far away, from those of a rim.
"""

import numpy as np

from ..support.arrays import Floats, Mask
from .frames import TINY, dot
from .search import FACING_AWAY

# Two sides meet in a rim only if the way over it is under this many times the straight one.
DETOUR = 4.0
# The sine of the angle by which a neighbour may miss every arc or fold between the two planes.
SHEAR = 0.5
# Estimated normals that are opposed, but in one plane to within this sine, are on one side.
SEAM = 0.05


class Folds:
    """Pairs of points `offsets` apart, with the normals `here` and `there`; the coordinate first.

    estimated: the normals' signs are a guess, and must break somewhere on a one-sided surface.
    """

    def __init__(self, here: Floats, there: Floats, offsets: Floats, estimated: bool) -> None:
        self.here, self.offsets, self.square = here, offsets, dot(offsets, offsets)
        # Each end's height over the other's plane.
        self.rise, far_rise, turn = dot(here, offsets), -dot(there, offsets), dot(here, there)
        if estimated:
            seam = ((self.rise + far_rise) ** 2 < 4 * SEAM**2 * self.square) & (turn < -0.9)
            sign = 1 - np.float32(2) * seam
            there, turn, far_rise = there * sign, turn * sign, far_rise * sign
        self.there, self.turn, self.far_rise = there, turn, far_rise

    def foreign(self) -> Mask:
        """The pairs that no short way on the surface can join."""
        rise, far_rise, turn = self.rise, self.far_rise, self.turn
        # Over a bend or a crease, each end lies on the same side of the other's plane.
        excess = np.minimum(rise * rise, far_rise * far_rise) * (rise * far_rise < 0)
        sheared = excess > SHEAR**2 * self.square * ((1 + turn) / 2 + 1e-6)
        far = (rise + far_rise) ** 2 >= DETOUR**2 * self.square * (1 - turn * turn)
        return np.asarray(sheared | (far & (turn < FACING_AWAY)))

    def unfolded(self) -> Floats:
        """The offsets, laid into the planes of `here` at their length along the surface."""
        here, rise, turn = self.here, self.rise, self.turn
        across = self.there - turn * here
        sine = np.sqrt(dot(across, across) + TINY)
        across /= sine
        sideways, path = dot(across, self.offsets), -(rise + self.far_rise) / sine
        chord = np.sqrt(sideways * sideways + rise * rise)
        # An arc is a third of the way from the chord to the two tangents; a crease is all of it.
        creased = np.minimum(1 / 3 + 2 * (1 - turn), 1)
        length = chord + creased * np.clip(np.abs(path) - chord, 0, (DETOUR - 1) * chord)
        folded = (sine > 0.01) & ((turn < 0.9) | (rise * self.far_rise > 0)) & here.any(0)
        turned = across * (np.copysign(length, path) - sideways) - rise * here
        return np.asarray(self.offsets + folded * turned)
