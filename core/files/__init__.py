"""Reading and writing files. `reading` and `export` pick from one module a format.

May import `support`, `fields`, `errors` and `results`; `manifold` for its type only.
"""
