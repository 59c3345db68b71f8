"""All that a shape and its handles decide, before any pose: the clusters and their matrices."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.spatial import cKDTree

from ...errors import InputError
from ...manifold import Manifold, as_refined
from ...support.arrays import Floats, Indices, Sparse, in_space
from ...support.graphs import blending, laplacian
from ...support.progress import Progress, span
from .carrying import Carrier, carrier
from .clusters import Links, clustered
from .pieces import attached

#: A led piece weighs this little, so that it does not pull what it follows.
LED = 1e-3


@dataclass(frozen=True, eq=False)
class Binding:
    """k clusters, in a space whose `origin` is the shape's middle and whose `unit` is its size.

    volumes, handle_of: (k,), the latter -1 where free. laplacian: (k, k).
    gaps: (4k, 4k), the squared gaps that the clusters' maps leave where they meet.
    cluster_of: (n,) each point's cluster. led: the number of pieces that only follow.
    """

    origin: Floats
    unit: float
    spacing: float
    volumes: Floats
    handle_of: Indices
    laplacian: Sparse
    gaps: Sparse
    carrier: Carrier
    cluster_of: Indices
    led: int

    @property
    def centres(self) -> Floats:
        return self.carrier.centres

    def inside(self, points: Floats) -> Floats:
        """`points` in the binding's space."""
        return (in_space(points) - self.origin) / self.unit

    def single(self) -> "Binding":
        """With all that is kept for each point in 32 bits."""
        return replace(
            self, carrier=self.carrier.single(), cluster_of=self.cluster_of.astype(np.int32)
        )


def bind(
    manifold: Manifold,
    handle_of: Indices,
    progress: Progress | None = None,
    many: tuple[Floats, Indices] | None = None,
) -> Binding:
    """handle_of: (n,) the handle of each point, from 0, or -1.

    many: the points to move and their `handle_of`, if those of `manifold` only stand for them.
    """
    (m, vertices), report = as_refined(manifold), span(progress)
    if m.points.shape[1] > 3:
        raise InputError("Only shapes in two or three dimensions can be bent. Give (n, 3) points.")
    nodes, of_point, shape = m.nodes.geometry, m.nodes.of_point, m.nodes.shape
    on_node = np.full(len(nodes.weights), -1)
    for handle in np.unique(handle_of[handle_of >= 0]):
        on_node[of_point[vertices.within(np.flatnonzero(handle_of == handle))]] = handle

    report(0.0, "Making clusters")
    clusters = clustered(nodes, on_node)
    report(0.3, "Attaching pieces")
    joins = shape is not None and shape.joining != "never" and shape.parts is None
    joints, leads, led = attached(nodes, clusters, on_node, joins)
    own, held = clusters.links + joints, on_node[clusters.seeds]

    report(0.5, "Binding the points")
    # The nodes' coordinates are centred.
    origin = in_space(np.median(m.points[m.nodes.first] - nodes.points, axis=0)[None])[0]
    points, cluster_of = (
        in_space(manifold.points) - origin,
        clusters.of_node[of_point[: vertices.count]],
    )
    if many is not None:
        points, handle_of = many[0] - origin, many[1]
        cluster_of = _nearest(in_space(nodes.points), on_node, points, handle_of)
        cluster_of = clusters.of_node[cluster_of]
    pinned = (handle_of >= 0) & (handle_of == held[cluster_of])
    found = carrier(clusters, own, held >= 0, points, cluster_of, pinned)

    unit, links = float(nodes.weights.sum()) ** (1 / nodes.dim), own + leads
    weights = (
        links.weights * np.where(led[links.ends].any(axis=0), LED, 1) * unit ** (2 - nodes.dim)
    )
    links, centres = Links(links.ends, links.places / unit, weights), clusters.centres / unit
    report(1.0, "Bound")
    return Binding(
        origin,
        unit,
        clusters.spacing / unit,
        clusters.volumes * np.where(led, LED, 1) / unit**nodes.dim,
        held,
        laplacian(links.ends[0], links.ends[1], weights, len(centres)),
        _gaps(links, centres),
        Carrier(found.shares, found.arms / unit, centres),
        cluster_of,
        len(np.unique(nodes.parts[clusters.seeds[led]])),
    )


def evaluation(centres: Floats, clusters: Indices, places: Floats) -> Sparse:
    """(p, 4k), from the clusters' maps to where those of `clusters` take `places`."""
    arms = np.c_[places - centres[clusters], np.ones(len(places))]
    return blending(4 * clusters[:, None] + np.arange(4), arms, 4 * len(centres))


def _gaps(links: Links, centres: Floats) -> Sparse:
    one, other = (evaluation(centres, end, links.places) for end in links.ends)
    return ((one - other).T @ sp.diags(links.weights) @ (one - other)).tocsr()


def _nearest(nodes: Floats, on_node: Indices, points: Floats, handle_of: Indices) -> Indices:
    """For each point the nearest node, of its own handle if that has any."""
    found = cKDTree(nodes, balanced_tree=False).query(points)[1]
    astray = (handle_of >= 0) & (handle_of != on_node[found])
    for handle in np.intersect1d(handle_of[astray], on_node):
        rows, own = astray & (handle_of == handle), np.flatnonzero(on_node == handle)
        found[rows] = own[cKDTree(nodes[own]).query(points[rows])[1]]
    return np.asarray(found)
