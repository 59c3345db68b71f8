"""Changing objects, all or nothing: results, their colors, and what is made of them.

May import `stored` and `data`.
"""
