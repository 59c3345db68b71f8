"""Armature weights, as screened Poisson problems on samples of a character's skin.

`skin` samples the faces and builds the operator. `assignment` says which bone holds each sample,
and how firmly. `weights` spreads that, and `transfer` spreads another mesh's weights.
`smoothing` blurs those that are there.

May import what `analysis` may.
"""
