"""Inside and outside: which way a skin faces, and where the air is, even if the skin has holes."""

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import cKDTree

from ....geometry.orientation import oriented
from ....support.arrays import Floats, Mask, inner, norms
from ....support.graphs import components, sums
from .samples import SkinSamples
from .shell import Shell

# A patch whose normals cancel to this share of its area is closed, and already faces out.
CLOSED = 1e-6
# An open patch stays as it is unless the hints are this firmly against it.
AGAINST = -0.1
# A patch of a cracked skin with fewer samples than this is too small to judge by itself.
FEWEST_VOTES = 30
# Other samples consult this many neighbours, against whom their own hint counts this little:
# beside an arm, a whole flank's hints are wrong.
NEIGHBOURS, OWN_SAY = 8, 0.5
# Cells along the longest side: the gap between two legs is a few of them.
CELLS = 96
# Empty cells around the body, which keep its periodic copies away.
MARGIN = 8
# The grid cannot see into a wing or a finger, so air fades in between these cells from the skin.
NEAR, CLEAR = 0.7, 2.0
# Winding numbers of open air and of the body. Holes and loose sheets leave both short of 0 and 1.
OPEN, BODY = 0.25, 0.75
# This many cells before a body the winding number is 0; before a sheet, it is down by up to a half.
AHEAD, SHEET = 1.5, (0.15, 0.3)
# It rises by at least this across a whole skin. A sieve's lesser rise is scaled up to it.
WHOLE = 0.85


def outside(shell: Shell, samples: SkinSamples, hints: Floats) -> tuple[Floats, Floats]:
    """Outward normals at the shell's points, zero where unknown, and at the samples.

    hints: a vector at each sample that points roughly outward.
    """
    surface, votes = shell.surface, inner(samples.normals, hints)
    signs, normals = np.zeros(len(samples)), np.zeros_like(surface.points)
    if count := len(surface.triangles):
        one, other = surface.faces_at[:, surface.faces_per_edge == 2]
        patches, on = components(one, other, count), np.flatnonzero(samples.faces >= 0)
        faces, areas = samples.faces[on], np.bincount(patches, surface.areas)
        weighed = samples.areas[on] * (votes[on] * surface.signs[faces] - AGAINST)
        against = np.bincount(patches[faces], weighed, len(areas)) < 0
        closed = norms(sums(patches, surface.normals * surface.areas[:, None])) < CLOSED * areas
        small = np.bincount(patches[faces], minlength=len(areas)) < FEWEST_VOTES
        turns = np.where(against & ~closed, -1.0, 1.0)[patches]
        turns[small[patches] & shell.cracked[surface.triangles[:, 0]]] = 0
        signs[on] = (turns * surface.signs)[faces]
        at_points = np.zeros(len(normals))
        at_points[surface.triangles] = turns[:, None]
        normals = surface.vertex_normals * at_points[:, None]
    unknown, turned = signs == 0, samples.normals * np.where(signs < 0, -1, 1)[:, None]
    if unknown.sum() > 1:
        turned[unknown] = _agreed(samples[unknown], hints[unknown])
    return normals, turned


def _agreed(samples: SkinSamples, hints: Floats) -> Floats:
    """The normals, turned to follow the `hints` and to agree with their neighbours'."""
    points, count = samples.points, len(samples)
    near = cKDTree(points).query(points, np.arange(2, min(NEIGHBOURS + 2, count + 1)))[1]
    i, j = np.arange(count).repeat(near.shape[1]), near.ravel()
    return oriented(points, samples.normals.T, i, j, samples.areas, OWN_SAY * hints.T)


class Interior:
    """The generalised winding number (Jacobson, Kavan and Sorkine-Hornung, 2013), by FFT.

    thin: (s,) 1 on a thin wall. linings: (s,) the samples to leave out.
    """

    def __init__(self, given: SkinSamples, thin: Floats, linings: Mask) -> None:
        samples = given[~linings]
        self._low = samples.points.min(0) - MARGIN / CELLS
        places = self._cells(samples.points)
        shape = [fft.next_fast_len(int(top) + MARGIN + 1, real=True) for top in places.max(0)]
        self._winding = _winding(places, samples.normals * samples.areas[:, None] * CELLS**2, shape)
        step = given.normals * AHEAD / CELLS
        before, behind = (self._winding_at(given.points + each) for each in (step, -step))
        self._winding /= np.clip(np.quantile(behind - before, 0.75) / WHOLE, OPEN, 1)
        empty = np.ones(shape, bool)
        empty[tuple(np.rint(places).astype(np.intp).T)] = False
        clear = np.interp(ndimage.distance_transform_edt(empty), (NEAR, CLEAR), (0, 1))
        self._air = np.interp(self._winding, (OPEN, BODY), (1, 0)) * clear
        #: (s,) 1 where the skin is a thin wall or a single sheet, with nothing inside it.
        self.sheets = np.maximum(thin, np.interp(-before, SHEET, (0, 1)))

    def _cells(self, points: Floats) -> Floats:
        return (points - self._low) * CELLS

    def _winding_at(self, points: Floats) -> Floats:
        return np.asarray(ndimage.map_coordinates(self._winding, self._cells(points).T, order=1))

    def encloses(self, points: Floats) -> Mask:
        return self._winding_at(points) > OPEN

    def air(self, points: Floats) -> Floats:
        """For points (..., 3): 1 in the open, and 0 in the body or close to its skin."""
        places = np.moveaxis(self._cells(points), -1, 0)
        return np.asarray(ndimage.map_coordinates(self._air, places, order=1, cval=1.0))


def _winding(places: Floats, vectors: Floats, shape: list[int]) -> Floats:
    """The field whose gradient is nearest to minus `vectors`, spread over the cells around them."""
    corners = np.floor(places).astype(np.intp) + np.indices((2, 2, 2)).reshape(3, 8).T[:, None]
    shares = (1 - np.abs(corners - places)).prod(2)
    cells = np.ravel_multi_index(tuple(corners.reshape(-1, 3).T), shape)
    frequencies = [fft.fftfreq(shape[0]), fft.fftfreq(shape[1]), fft.rfftfreq(shape[2])]
    waves = np.meshgrid(*(2 * np.pi * each for each in frequencies), indexing="ij", sparse=True)
    divergence, square = 0j, waves[0] ** 2 + waves[1] ** 2 + waves[2] ** 2
    for wave, part in zip(waves, vectors.T):
        field = np.bincount(cells, (shares * part).ravel(), int(np.prod(shape))).reshape(shape)
        divergence = divergence + 1j * wave * fft.rfftn(field)
    square[0, 0, 0] = 1
    # A blur of half a cell stops the ringing beside the skin.
    winding = fft.irfftn(divergence * np.exp(-square / 8) / square, shape)
    return np.asarray(winding - np.median(winding[0]))
