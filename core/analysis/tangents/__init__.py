"""Tools that work in a surface's tangent planes: directions, flat coordinates and curvature.

May import what `analysis` may.
"""
