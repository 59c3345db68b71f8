"""Samples of faces: the spacing that they ask for, the pattern, and the cones at its points.

May import `mesh.surface`, and what `mesh` may.
"""
