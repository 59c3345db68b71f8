"""Raw scans: their noise measured, their outliers found, their points averaged onto the shape.

May import errors, support, results and the rest of points.
"""
