"""Array checks, graphs, limits, threads and progress: nothing here knows of geometry.

May import `errors`.
"""
