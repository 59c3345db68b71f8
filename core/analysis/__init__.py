"""Tools that are plain functions of a manifold or its modes. They reach it through `Nodes`.

May import all of `core` but `files` and `fields`.
"""
