"""An object's modifiers: which are ours, which make its shape, and building node trees.

May import `data.kinds`.
"""
