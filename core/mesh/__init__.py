"""Faces as a surface to take samples and normals from, and to check an operator against.

Everything goes by position, so a mesh, its triangle soup and its welded copy are one surface. The
operator itself is built from points and normals alone. May import `discretise` and what that may.
"""
