"""What the viewport and the panel show of an object: colors, the display, and its status.

May import `stored` and `data`.
"""
