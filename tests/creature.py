"""A five-limbed shape with no symmetry, which can be posed and sampled anew."""

import numpy as np
import shapes

LIMBS = np.array([[1, 0, 0.1], [-0.7, 0.6, 0], [-0.3, -0.9, 0.2], [0.1, 0.2, 1], [0.4, 0.5, -0.8]])
LIMBS /= np.linalg.norm(LIMBS, axis=1, keepdims=True)
LENGTHS = np.array([1.6, 1.2, 0.9, 0.6, 0.4])


def creature(count, bend=0.0):
    """Points, where they lie when not bent, and the point at each limb's tip."""
    rays = shapes.even_sphere(count)
    rest = rays * (1 + np.exp(10 * (rays @ LIMBS.T - 1)) @ LENGTHS)[:, None]
    x, y, z = (rest - [1, 0, 0]).T
    angle = bend * np.clip(x + 0.3, 0, 1)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.c_[cos * x - sin * y + 1, sin * x + cos * y, z], rest, (rays @ LIMBS.T).argmax(axis=0)
