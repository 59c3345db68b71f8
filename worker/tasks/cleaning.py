"""The task of Clean Up."""

from typing import TYPE_CHECKING

from ...core.errors import InputError
from ...core.results import Finding
from ...core.support.progress import Progress
from ..model import Model

if TYPE_CHECKING:
    from ...core.analysis.cleaning import Cleaned


def clean_up(model: Model, progress: Progress) -> "Cleaned":
    from ...core.analysis import cleaning
    from ...core.mesh.edges import parts_of

    shape = model.shape
    if shape.is_wire:
        raise InputError("Only a surface can be cleaned up, and this mesh is a wire of edges.")
    if shape.dim not in (None, 2):
        raise Finding.warning(
            "dimension", "Only a surface can be cleaned up.", case="surface"
        ).refusal()
    cleaned = cleaning.clean_up(
        shape.points, normals=shape.normals, parts=parts_of(shape), progress=progress
    )
    model.say(*cleaned.findings)
    return cleaned
