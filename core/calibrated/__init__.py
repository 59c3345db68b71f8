"""The default method: from cells to weights and matrices, and the solves on them.

May import `cells`, `points`, `solvers`, `conditions` and what they may.
"""
