"""Partners between two shapes, by functional maps: sides -> anchors -> zoom -> fitting -> match.

May import what `analysis` may.
"""
