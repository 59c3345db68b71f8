"""A decal: the square of a log map around a place, as image coordinates.

This is the decal of Schmidt, Grimm and Wyvill (2006). Faces that are too large for their
vertices' coordinates get an affine map each, fitted to their samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ...geometry.refinement import Refinement
from ...manifold import Manifold
from ...mesh.sampling.samples import Samples
from ...results import Finding
from ...support.arrays import Floats, Indices
from ...support.dense import eigh_each, solve_each
from ...support.progress import Progress
from .directions import log_map

#: The automatic radius of a decal, as a share of the root of the area: a third of a ball's radius.
AUTOMATIC_RADIUS = 0.1
#: A decal is in doubt if over this share of its steps is stretched or squeezed by half or more.
STRETCHED = 0.03
#: The points nearest to a decal's centre that vote on its side.
VOTERS = 30
#: Separate parts lie this many radii from a decal, where no image reaches.
OUTSIDE = 100
#: Vertices fail a face if they miss a sample's coordinates by this share of the decal's width.
_MISS = 0.02
#: The samples within this many spacings of the decal count as on it.
_MARGIN = 2
#: Samples must spread this many spacings both ways to fix a face's coordinates.
_SPREAD = 0.25
#: The points around a decal's centre that tell where it lies between them.
_AROUND = 12


@dataclass(frozen=True, eq=False)
class FlatFaces:
    """What to do for the faces that their vertices fail.

    fitted: those under the decal. A place p on one has the coordinates [p, 1] @ its `maps` (4, 2).
    bare: those that the decal does not reach.
    """

    fitted: Indices
    maps: Floats
    bare: Indices


class Decal:
    """Around the one of the points `places` of `m` that is nearest to `centre`.

    source: that point. middle: the points around it. radius: as given, or chosen if that is 0.
    """

    def __init__(
        self,
        m: Manifold,
        vertices: Refinement,
        centre: Floats,
        places: Indices,
        radius: float,
        progress: Progress,
    ) -> None:
        self._m, self._vertices = m, vertices
        self.source = int(places[((m.points[places] - centre) ** 2).sum(axis=1).argmin()])
        flat = log_map(m, self.source, progress=progress)
        apart = np.isinf(flat[:, 0])
        self.radius = radius or AUTOMATIC_RADIUS * float(m.weights[~apart].sum() ** 0.5)
        flat[apart] = OUTSIDE * self.radius
        self._flat = flat - self._offset(flat, centre) if self.source >= vertices.count else flat
        far = np.hypot(*self._flat.T)
        reach = np.partition(far, min(VOTERS, len(far) - 1))[: VOTERS + 1].max()
        self.middle = ~apart & (far <= reach)

    def _offset(self, flat: Floats, centre: Floats) -> Floats:
        """The `flat` coordinates of `centre`, if it lies over the cell of the source."""
        points, source, far = self._m.points, self.source, np.hypot(*flat.T)
        near = np.argsort(far)[:_AROUND]
        axes = scipy.linalg.lstsq(flat[near], points[near] - points[source])[0]
        found = np.asarray(scipy.linalg.lstsq(axes.T, centre - points[source])[0])
        return found * (np.hypot(*found) < far[near[_AROUND // 2]])

    def coordinates(self, turn: float, mirrored: bool) -> Floats:
        """(n, 2) from 0 to 1 across the decal, which is turned by the angle `turn`."""
        x, y = self._flat.T * [[-1 if mirrored else 1], [1]]
        cos, sin = np.cos(turn), np.sin(turn)
        return np.asarray(0.5 + np.c_[cos * x + sin * y, cos * y - sin * x] / (2 * self.radius))

    def findings(self, uv: Floats) -> Iterator[Finding]:
        """The warning for `coordinates` that do not keep lengths."""
        nodes, at = self._m.nodes.geometry, self._m.nodes.from_points(uv - 0.5) * 2 * self.radius
        inside = np.abs(at).max(axis=1) <= self.radius
        pairs = inside[nodes.i] | inside[nodes.j]
        ratios = ((at[nodes.i[pairs]] - at[nodes.j[pairs]]) ** 2).sum(axis=1) / nodes.square[pairs]
        if not len(ratios) or np.mean((ratios > 4) | (ratios < 1 / 4)) > STRETCHED:
            message = (
                "The decal is badly stretched or torn, as the surface under it is far from flat "
                "or wraps around."
            )
            yield Finding.warning("stretch", message, "Lower the radius, or move it.")

    def flat_faces(self, uv: Floats) -> FlatFaces | None:
        """From the `coordinates`; None if no face has samples."""
        samples, count = self._vertices, self._vertices.count
        if not (isinstance(samples, Samples) and samples.added):
            return None
        face = samples.surface.polygons[samples.face[count:]]
        points, true, spacing = self._m.points[count:], uv[count:], self._m.spacing[count:]
        failed = np.unique(
            face[np.abs(samples.lift(uv[:count])[count:] - true).max(axis=1) > _MISS]
        )
        on = np.abs(true - 0.5).max(axis=1) < 0.5 + _MARGIN * spacing / (2 * self.radius)
        on &= np.isin(face, failed)
        reached, row, sizes = np.unique(face[on], return_inverse=True, return_counts=True)
        means = sp.csr_matrix(
            (1 / sizes[row], (row, np.arange(len(row)))), (len(reached), len(row))
        )
        middle, least = means @ points[on], (_SPREAD * (means @ spacing[on])) ** 2
        steps = points[on] - middle[row]
        products = steps[:, :, None] * np.c_[steps, true[on]][:, None]
        moments = (means @ products.reshape(-1, 15)).reshape(-1, 3, 5)
        wide = eigh_each(moments[..., :3])[0][:, 1] > least
        # Nothing spreads along a flat face's normal, which the small term keeps at no slope.
        slopes = solve_each(
            moments[..., :3] + 1e-4 * least[:, None, None] * np.eye(3), moments[..., 3:]
        )
        shifts = means @ true[on] - np.einsum("fd,fdc->fc", middle, slopes)
        maps = np.concatenate([slopes, shifts[:, None]], axis=1)
        return FlatFaces(reached[wide], maps[wide], np.setdiff1d(failed, reached))
