"""Curvature: how the normal turns from point to point, averaged over a scale."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...calibrated.discretisation import Discretisation
from ...geometry.frames import cross, dot
from ...geometry.refinement import Refinement
from ...manifold import Manifold, as_refined
from ...mesh.sampling.samples import Samples
from ...solvers.linear import LinearSolver
from ...support.arrays import Floats, as_positive
from ...support.limits import require_memory
from ...support.progress import Progress, span
from ..diffusion import SETTLED, Slopes
from .planes import Planes, unit

# Implicit steps of the average. Noise in a second derivative needs more than two to die away.
STEPS = 4
TOLERANCE = 1e-5
# The automatic scale, cubed, is this times noise, spacing and the root of the area. On noisy
# spheres and tori that is near the scale of least error.
NOISE_SCALE = 3.0
# An automatic scale under this many spacings would change nothing.
LEAST_SCALE = 0.5
# Steps that turn a point's own normal to the main axis of those around it.
POWER_STEPS = 3
# The entries of a symmetric 3 by 3 matrix, and where each place finds its own.
_ROWS, _COLUMNS = np.triu_indices(3)
_SLOTS = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


@dataclass(frozen=True, eq=False)
class Curvature:
    """How a surface bends, in 1 / length. Positive is convex, seen from where the normals point.

    principal: (n, 2), the larger value first. directions: (n, 2, d), their unit tangents.
    normals: (n, 3), the side that the signs refer to. scale: the length that was averaged over.
    """

    principal: Floats
    directions: Floats
    normals: Floats
    scale: float

    @property
    def mean(self) -> Floats:
        """(n,) the mean of the principal values: 1 / r on a ball."""
        return np.asarray(self.principal.mean(axis=1))

    @property
    def gaussian(self) -> Floats:
        """(n,) their product: negative on a saddle, and zero on what unrolls flat."""
        return np.asarray(self.principal.prod(axis=1))


def curvature(
    manifold: Manifold, scale: float | None = None, *, progress: Progress | None = None
) -> Curvature:
    """The surface's curvature, averaged along it by a Gaussian of deviation `scale`.

    0 goes by the nearest neighbours alone. None chooses from the noise: 0 on clean points. On
    faces that needed samples it is their usual width, since between its edges a face is flat.
    """
    (m, vertices), report = as_refined(manifold), span(progress)
    scale = None if scale is None else as_positive(scale, "The scale", or_zero=True)
    require_memory(300 * len(m.nodes.geometry.w), "Curvature", "Use fewer points.")
    report(0.0, "Fitting the surface")
    planes = Planes.of(m, "Curvature")
    if scale is None:
        scale = face_width(vertices) or _scale_for_noise(planes)
    normals = planes.normals
    fields = np.r_[_shape_operator(planes), normals[_ROWS] * normals[_COLUMNS]]
    if scale:
        fields = _averaged(planes.nodes, fields, scale, span(report, 0.3, 1))
    fields = m.nodes.to_points(fields.T)[: vertices.count].T
    shape, outer = fields[:6][_SLOTS], fields[6:][_SLOTS]
    normals = normals[:, m.nodes.of_point[: vertices.count]]
    for _ in range(POWER_STEPS):
        normals = unit(np.einsum("den,en->dn", outer, normals))
    principal, directions = _principal(shape, outer, normals)
    report(1.0, "Curvature found")
    return Curvature(principal, directions[:, :, : m.points.shape[1]], normals.T, scale)


def face_width(vertices: Refinement) -> float:
    """The median height of the triangles, if they got samples; else 0."""
    if not (isinstance(vertices, Samples) and vertices.added):
        return 0.0
    return float(np.median(2 * vertices.surface.areas / vertices.surface.longest))


def _shape_operator(planes: Planes) -> Floats:
    """(6, k) the entries of the normal's gradient, made symmetric, as a matrix in space."""
    nodes = planes.nodes
    slopes = np.array(list(map(Slopes(nodes, planes.steps), planes.normals)))
    local = np.einsum("adn,dbn->abn", nodes.frames, slopes)
    full = np.einsum("adn,aen->den", nodes.frames, np.einsum("abn,ben->aen", local, nodes.frames))
    return np.asarray((full[_ROWS, _COLUMNS] + full[_COLUMNS, _ROWS]) / 2)


def _scale_for_noise(planes: Planes) -> float:
    """On a smooth surface each pair is at right angles to its mean normal. Noise is what is not."""
    nodes = planes.nodes
    i, j = nodes.i, nodes.j
    middle = (planes.normals[:, i] + planes.normals[:, j]) / 2
    noise = np.median(np.abs(dot(middle, (nodes.points[j] - nodes.points[i]).T)))
    spacing, area = np.median(nodes.spacing), np.bincount(nodes.parts, nodes.weights).max()
    scale = float(NOISE_SCALE * noise * spacing * area**0.5) ** (1 / 3)
    return scale if scale > LEAST_SCALE * spacing else 0.0


def _averaged(nodes: Discretisation, fields: Floats, scale: float, progress: Progress) -> Floats:
    reach = np.minimum(scale, SETTLED * np.bincount(nodes.parts, nodes.spacing))[nodes.parts]
    inertia = nodes.weights * 2 * STEPS / np.maximum(reach, 1e-9 * nodes.spacing) ** 2
    solver = LinearSolver(nodes.stiffness + sp.diags(inertia), 2, nodes.points)
    solver.expect(STEPS * len(fields))
    for step in range(STEPS):
        progress(step / STEPS, "Averaging")
        fields[:] = solver.solve((inertia * fields).T, TOLERANCE)[0].T
    return fields


def _principal(shape: Floats, outer: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Values (n, 2) and directions (n, 2, 3) from means (3, 3, n) of the operator and of n n^T.

    A mean over planes that lean apart shrinks the operator just as it shrinks their projections,
    so it is measured against those. Spheres and cylinders then come out exact at any scale.
    """
    axis = unit(cross(normals, np.eye(3)[:, np.abs(normals).argmin(axis=0)]))
    frames = np.array([axis, cross(normals, axis)])

    def in_frames(matrix: Floats) -> Floats:
        return np.asarray(np.einsum("adn,den,ben->abn", frames, matrix, frames))

    (a, b), (_, c) = np.eye(2)[:, :, None] * (1 + 1e-9) - in_frames(outer)
    root = np.sqrt(np.maximum(a * c - b * b, 1e-18))
    # The inverse square root of that 2 by 2 matrix.
    undo = np.array([[c + root, -b], [-b, a + root]]) / (root * np.sqrt(a + c + 2 * root))
    (a, b), (_, c) = np.einsum("abn,bcn,cdn->adn", undo, in_frames(shape), undo)
    mean, spread, angle = (a + c) / 2, np.hypot((a - c) / 2, b), np.arctan2(2 * b, a - c) / 2
    first = frames[0] * np.cos(angle) + frames[1] * np.sin(angle)
    directions = np.array([first, cross(normals, first)]).transpose(2, 0, 1)
    return np.c_[mean + spread, mean - spread], directions
