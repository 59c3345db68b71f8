"""The tools that move the points: Deform with its handles, Flatten and Fair.

May import what `operators.tools` may.
"""
