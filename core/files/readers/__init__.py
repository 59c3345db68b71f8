"""One module a format. Each turns a file's bytes or lines into a `PointList`."""
