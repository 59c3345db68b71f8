"""Tools that move the points: bending a shape by handles, laying it flat, and fairing it.

May import what `analysis` may.
"""
