"""Shortest ways along a shape: fronts that march over it, paths, and the two sides of a loop.

May import what `analysis` may.
"""
