"""What we keep on an object, and the transactions that change it. See docs/stored-data.md.

May import `data`.
"""
