"""Findings about a build: why a result may be wrong, in words about the shape.

No message here names a button or a flag. May import `mesh`, `discretise` and what those may.
"""
