"""Voronoi cells of curves, surfaces and volumes, with their holes and borders (Algorithm 7).

May import `geometry`, `scan` and what those may.
"""
