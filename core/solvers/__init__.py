"""Symmetric linear systems and eigenproblems on sparse matrices. They know nothing of points.

May import `support`, `errors` and `results`.
"""
