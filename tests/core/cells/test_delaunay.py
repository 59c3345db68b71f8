"""In a plane, the draft's pairs are the Delaunay edges, however many searches a cell takes."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay

from point_integral.core import Manifold


def test_random_points_get_their_delaunay_neighbours():
    points = np.random.default_rng(0).random((8000, 2))
    starts, columns = Delaunay(points).vertex_neighbor_vertices
    exact = sp.csr_matrix((np.ones(len(columns)), columns, starts))
    inner = np.abs(points - 0.5).max(axis=1) < 0.45
    found = Manifold(points, bandwidth=0).stiffness < 0
    # Four points on one circle, to rounding, may be joined either way.
    assert abs(found - exact)[inner].sum() <= 8
