"""Tools along a surface: a decal's flat coordinates, a field of directions, and curvature.

May import what `operators.tools` may.
"""
