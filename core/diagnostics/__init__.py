"""Operators for meshes: the points are chosen by the faces, and the result is checked against them.

The operator itself is still built from points and normals alone. May import `manifold` and what
that may.
"""
