"""The node trees of what Use As makes. Each `build` takes a `Tree` and plain values.

Each leaves the geometry as it is where its attribute is gone.
"""
