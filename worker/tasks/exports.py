"""The task behind Export Matrices."""

from typing import Any

import numpy as np

from ...core.files import export
from ...core.support.progress import Progress
from ..calls import Rule
from ..model import Model


def matrices(
    model: Model, progress: Progress, count: int, rules: list[Rule], beta: float
) -> dict[str, Any]:
    """The operator, `count` modes, and the conditions under which the modes were found."""
    spectrum = model.modes(count, rules, beta, exactly=True) if count else None
    arrays = export.matrices(model.manifold, spectrum)
    held, leak = np.zeros(len(model.points), bool), np.zeros(len(model.points))
    for rule in rules:
        if rule.holds:
            held[model.expand(rule.indices)] = True
        elif rule.kind == "ROBIN":
            leak[model.expand(rule.indices)] = 1 / rule.beta
    arrays.update(vertex_count=model.count, held=held, robin=leak * ~held)
    if model.shape.method == "paper":
        arrays["beta"] = beta
    return arrays
