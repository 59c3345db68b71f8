"""The tape measure, picking its points by click, and the signed distance to a loop.

May import what `operators.tools` may.
"""
