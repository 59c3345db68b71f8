"""What is drawn over the viewport.

May import what `ui` may.
"""
