"""Reading and writing files, one module a format.

May import `support`, `fields`, `errors` and `results`; `manifold` for its type only.
"""
