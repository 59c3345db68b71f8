"""Separate parts, joined at their narrowest gaps where a question has no answer without that."""

from dataclasses import dataclass, replace

import numpy as np

from .calibrated.bridges import Bridges, bridges
from .calibrated.discretisation import Discretisation
from .calibrated.method import Calibrated
from .calibrated.ties import tied
from .nodes import Nodes
from .results import Finding
from .support.arrays import Floats, Indices, norms
from .support.graphs import flags

# Held values that differ by less than this share of the largest differ by rounding.
SAME = 1e-6


@dataclass(frozen=True, eq=False)
class _Joined:
    geometry: Discretisation
    found: Bridges

    @property
    def nbytes(self) -> int:
        return self.geometry.nbytes if self.found.ends.size else 0


def joined(nodes: Nodes, held: Indices, values: Floats) -> Nodes:
    """`nodes`, with the parts joined that need each other when the nodes `held` have `values`.

    A finding says what was joined, and one comes first if values are still left without a way
    between them. With nothing held, every small gap is closed.
    """
    old, shape = nodes.geometry, nodes.shape
    if shape is None or shape.parts is not None or shape.join == "never" or not old.parts.any():
        return nodes
    low, high = np.full(old.parts.max() + 1, np.inf), np.full(old.parts.max() + 1, -np.inf)
    steps = np.round(values / (SAME * np.abs(values).max(initial=0) or 1))
    np.minimum.at(low, old.parts[held], steps)
    np.maximum.at(high, old.parts[held], steps)
    if shape.joining != "never":
        # Only the order of the values matters, so other values mostly find this kept.
        ranks = np.unique(np.r_[low, high], return_inverse=True)[1].reshape(2, -1)
        low, high = np.where(np.isfinite([low, high]), ranks, [low, high])
        kept = old.keep(b"joined" + low.tobytes() + high.tobytes(), lambda: _join(old, low, high))
        low, high = kept.found.low, kept.found.high
        if kept.found.ends.size:
            nodes = _with_bridges(nodes, kept)
    if not _is_cut_off(low, high):
        return nodes
    return replace(nodes, findings=(_separate(shape.joining != "never"), *nodes.findings))


def _join(old: Discretisation, low: Floats, high: Floats) -> _Joined:
    found = bridges(old.points, old.parts, low, high, old.spacing)
    return _Joined(tied(old, found.ties) if found.ends.size else old, found)


def _with_bridges(nodes: Nodes, kept: _Joined) -> Nodes:
    geometry, (start, end) = kept.geometry, kept.found.ends
    count, left = len(start), int(geometry.parts.max()) + 1
    widest = norms(geometry.points[start] - geometry.points[end]).max()
    gaps = f"a gap of {widest:.2g}" if count == 1 else f"{count:,} gaps of up to {widest:.2g}"
    rest = f" {left:,} stay apart." if left > 1 else ""
    places = flags(kept.found.ties.ravel(), len(geometry.parts))[nodes.of_point] & ~nodes.stray
    message = f"Separate parts were joined across {gaps}.{rest}"
    note = Finding("bridged", "Bridged gaps", message, indices=np.flatnonzero(places))
    findings = (*(each for each in nodes.findings if each.key != "parts"), note)
    return replace(nodes, geometry=geometry, method=Calibrated(geometry), findings=findings)


def _is_cut_off(low: Floats, high: Floats) -> bool:
    """Whether a part holds just one value, which no part with a gradient comes by."""
    flat, sloped = np.unique(low[low == high]), low < high
    covered = (low[sloped] <= flat[:, None]) & (flat[:, None] <= high[sloped])
    return bool(high.max() > low.min() and not covered.any(axis=1).all())


def _separate(tried: bool) -> Finding:
    cause = " that no narrow gap joins" * tried
    message = f"The marks lie on separate pieces{cause}, so no gradient runs between them."
    remedy = (
        "Move the pieces together, or mark two values on each." if tried else 'Give join="needed".'
    )
    return Finding(
        "separate",
        "Separate pieces",
        message,
        remedy,
        problem=True,
        case="" if tried else "unasked",
    )
