"""ZoomOut (Melzi and others, 2019): from a rough map to a sharp one, a few modes at a time."""

import numpy as np
from scipy import linalg

from ...support.arrays import Floats, Indices
from ...support.dense import product
from .sides import Side

# The first map between modes has this many, and each step adds this share more.
START, GROWTH = 16, 1.15


def products(a: Floats, b: Floats) -> Floats:
    """a @ b.T in float32."""
    return product(a.astype(np.float32, copy=False), b.astype(np.float32, copy=False).T)


def nearest(rows: Floats, among: Floats) -> Indices:
    """For each row, the nearest of `among`. In many dimensions a tree would be far slower."""
    lifted = np.c_[among, -(among * among).sum(axis=1) / 2].astype(np.float32)
    return np.asarray(products(np.c_[rows, np.ones(len(rows))], lifted).argmax(axis=1))


def fitted(rows: Floats, wanted: Floats) -> Floats:
    """The matrix C for which `products(rows, C)` is nearest to `wanted`."""
    gram = products(rows.T, rows.T).astype(float)
    gram += 1e-5 * np.trace(gram) / len(gram) * np.eye(len(gram))
    return np.asarray(linalg.solve(gram, products(rows.T, wanted.T), assume_a="pos").T, np.float32)


def zoom(first: Side, second: Side, partners: Indices) -> Indices:
    """Better `partners`: a sample of `first` for each sample of `second`."""
    most = min(len(first.values), len(second.values))
    count, own, others = min(START, most), second.modes(second.samples), first.modes(first.samples)
    while True:
        matrix = fitted(own[:, :count], first.modes(partners)[:, :count])
        partners = first.samples[nearest(products(own[:, :count], matrix), others[:, :count])]
        if count == most:
            return partners
        count = min(int(np.ceil(count * GROWTH)), most)
