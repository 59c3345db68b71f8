"""Skin, Transfer and Smooth Weights.

May import what `operators` may.
"""
