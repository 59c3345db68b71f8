"""What the viewport and the panel show of an object: colors, the display, and its status.

May import `written`, `stored` and `data`.
"""
