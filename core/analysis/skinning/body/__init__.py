"""A character as samples: its surface, its inside, its layers, and the operator on them.

May import what `analysis` may.
"""
