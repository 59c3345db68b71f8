"""Faces as a surface to take samples and normals from, and as a witness to check points against.

Everything goes by position, so a mesh, its triangle soup and its welded copy are one surface.
May import the rest of `points`, and what that may.
"""
