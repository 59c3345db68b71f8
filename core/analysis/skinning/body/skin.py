"""The operator on a surface's samples, and the way from them back to its vertices."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ....errors import InputError
from ....manifold import Manifold
from ....solvers.direct import factorise
from ....support.arrays import Floats, Indices, Sparse, inner
from ....support.graphs import blending, laplacian
from ....support.progress import Progress, span
from ....support.threads import each, slices
from .interior import outside
from .samples import Grading, SkinSamples, apart, sample
from .shell import Shell

# An island with fewer samples than this is a speck, and goes with what lies nearest.
FEWEST_SAMPLES = 8
# A vertex blends this many samples; the next one sets the reach at which a share ends.
BLENDED = 8
# Weights under this are dropped, which leaves a sample a handful of bones.
NEGLIGIBLE = 2e-3
# Vertices a chunk: their neighbours' normals stay within a few megabytes.
CHUNK = 40_000


class Skin:
    """A surface with samples whose normals point outward, and a Laplacian on those.

    hints: for some points, vectors that point roughly outward.
    """

    def __init__(
        self,
        shell: Shell,
        grading: Grading,
        hints: Callable[[Floats], Floats],
        progress: Progress,
    ) -> None:
        progress(0.0, "Sampling the skin")
        samples = sample(shell, grading)
        counts = np.bincount(samples.islands, minlength=shell.islands.max() + 1)
        self.shell, self.sampled = shell, counts >= min(FEWEST_SAMPLES, counts.max())
        samples = samples[self.sampled[samples.islands]]
        self.normals, normals = outside(shell, samples, hints(samples.points))
        self.samples = replace(samples, normals=normals)
        self._stiffness, self._node = _operator(self.samples, span(progress, 0.4))
        #: (s,) set it to 1 on thin walls, whose vertices then blend the samples of both sides.
        self.thin = np.zeros(len(samples))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.samples.points)

    def at_samples(self, rows: Sparse) -> Sparse:
        """Rows at the shell's points, blended to the samples."""
        return blending(self.samples.corners, self.samples.shares, rows.shape[0]) @ rows

    def spread(self, screening: Floats, source: Sparse, links: Sparse) -> Floats:
        """(s, columns) w with -laplace w + screening (w - source) = 0, for a positive `screening`.

        links: a graph Laplacian on the samples, to add to the operator.
        """
        count, held = self._stiffness.shape[0], screening * self.samples.areas
        gather = blending(self._node[:, None], np.ones(len(held)), count).T
        solve = factorise(self._stiffness + gather @ (links + sp.diags(held)) @ gather.T)
        load = (gather @ sp.diags(held) @ source).tocsc()
        used = np.flatnonzero(np.diff(load.indptr))
        spread = np.zeros((len(held), source.shape[1]))
        if len(used):
            spread[:, used] = solve(load[:, used].toarray(order="F"))[self._node]
        return np.maximum(spread, 0, out=spread)

    def to_points(self, values: Floats, progress: Progress) -> Sparse:
        """Weights at the samples, carried to the shell's points."""
        points, islands = self.shell.surface.points, self.shell.islands
        return self.carry(values, points, self.normals, islands, progress)

    def carry(
        self, values: Floats, points: Floats, normals: Floats, islands: Indices, progress: Progress
    ) -> Sparse:
        """Weights at the samples, blended at any points from their own island and side."""
        samples, known = self.samples, self.sampled[islands]
        rows = sp.csr_matrix(np.maximum(values - NEGLIGIBLE * values.max(1, keepdims=True), 0))
        islands = islands.copy()
        islands[~known] = samples.islands[self.tree.query(points[~known])[1]]
        tree = cKDTree(apart(samples.points, samples.islands))

        def work(chunk: slice) -> Sparse:
            distance, near = tree.query(apart(points[chunk], islands[chunk]), BLENDED + 1)
            own = distance < 2
            own[:, 0] = True
            near = np.where(own, near, near[:, :1])[:, :-1]
            reach = np.where(own, distance, 0).max(1, keepdims=True) * (1 + 1e-6) + 1e-30
            shares = (1 - np.minimum(distance[:, :-1] / reach, 1) ** 2) ** 2
            told = normals[chunk].any(1) & known[chunk]
            facing = np.where(told[:, None], normals[chunk], samples.normals[near[:, 0]])
            cosines = inner(samples.normals[near], facing[:, None])
            agreement = (1 + cosines + self.thin[near] * (np.abs(cosines) - cosines)) / 2
            shares *= agreement**2 + 1e-6
            return blending(near, shares / shares.sum(1, keepdims=True), len(samples)) @ rows

        parts = each(work, slices(len(points), CHUNK), progress, "Weighting the vertices")
        return sp.vstack(parts, format="csr")


def _operator(samples: SkinSamples, progress: Progress) -> tuple[Sparse, Indices]:
    """The stiffness matrix, and each sample's row."""
    try:
        nodes = Manifold(
            samples.points,
            noisy=False,
            normals=samples.normals,
            parts=samples.islands,
            progress=progress,
        ).nodes
    except InputError:
        # Points too few or scattered to be a surface must get weights all the same.
        count = len(samples)
        near = cKDTree(samples.points).query(samples.points, np.arange(min(7, count)) + 1)[1]
        i, j = np.repeat(np.arange(count), near.shape[1] - 1), near[:, 1:].ravel()
        return laplacian(i, j, np.full(len(i), 0.25), count), np.arange(count)
    return nodes.geometry.stiffness, nodes.of_point
