from .reading import read_points as read_points
