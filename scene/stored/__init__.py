"""What we keep on an object, and reading objects as one shape. See docs/stored-data.md.

May import `data`.
"""
