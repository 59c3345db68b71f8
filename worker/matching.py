"""The task of Match Shapes."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .. import core
from ..core.errors import InputError
from ..core.support.arrays import Floats, Indices
from ..core.support.progress import Progress, span
from .calls import Shape
from .model import Model


@dataclass(frozen=True, eq=False)
class Partners:
    """Per vertex: the other object's nearest vertex, the place on it, and `Match.errors`."""

    vertices: Indices
    places: Floats
    errors: Floats
    quality: float
    mirrored: bool


def match(
    model: Model,
    progress: Progress,
    other: Shape,
    name: str,
    positions: Floats,
    landmarks: list[tuple[Indices, Indices]],
) -> Partners:
    """Partners on `other`, called `name`. Places are given among its vertices' `positions`."""
    second, source = model.manifold, Model(other)
    source.begin(span(progress, 0, 0.1))
    try:
        first = source.manifold
    except InputError as error:
        raise InputError(f'"{name}": {error}') from None
    model.warn(*(f'"{name}": {warning}' for warning in source.warnings))
    regions = [(source.expand(a), model.expand(b)) for a, b in landmarks]
    found = core.find_match(first, second, regions, progress=span(progress, 0.1, 1))
    model.warn(*found.warnings)
    mix = source.lift(sp.identity(source.count, format="csr"))[found.partners[: model.count]]
    vertices, errors = np.asarray(mix.argmax(axis=1)).ravel(), model.on_vertices(found.errors)
    return Partners(vertices, mix @ positions, errors, found.quality, found.mirrored)
