"""Raw scans: their noise measured, their outliers found, their points averaged onto the shape.

May import `geometry` and what that may.
"""
