"""Values at points as people give and see them: expressions and color maps.

May import `support` and `errors`, and not SciPy: the panel draws with these.
"""
