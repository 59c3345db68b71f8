"""The task of Clean Up."""

from typing import TYPE_CHECKING

from ...core.errors import InputError
from ...core.support.progress import Progress
from .. import building
from ..model import Model

if TYPE_CHECKING:
    from ...core.analysis.cleaning import Cleaned


def clean_up(model: Model, progress: Progress) -> "Cleaned":
    from ...core.analysis import cleaning

    shape = model.shape
    if shape.wire:
        raise InputError("Clean Up takes a scan of a surface, and this mesh is a wire of edges.")
    if shape.dim != 2:
        raise InputError("Clean Up takes a scan of a surface. Set Shape to Auto or Surface.")
    cleaned = cleaning.clean_up(
        shape.points, normals=shape.normals, parts=building.parts_of(shape), progress=progress
    )
    model.warn(*cleaned.warnings)
    return cleaned
