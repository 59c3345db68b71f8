"""From raw points to neighbourhoods: merging, the search, frames, quadrics and normals.

May import `support`, `errors` and `results`.
"""
