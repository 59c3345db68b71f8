"""Plain access to Blender's data and windows, in bulk. Nothing here knows what we store.

May import `core` and `worker`.
"""
