"""From raw points to neighborhoods: merging, frames, noise, outliers, and samples of faces.

May import `support`, `errors` and `results`.
"""
