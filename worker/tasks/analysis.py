"""The tasks of the analysis operators."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ... import core
from ...core.analysis import spectra
from ...core.errors import InputError, LimitError
from ...core.support.arrays import Floats, Indices
from ...core.support.graphs import flags, groups
from ...core.support.progress import Progress
from ..calls import Inside
from ..model import Model
from .gaps import distance_across_gaps
from .strokes import stroke_cores

#: More patches than this are a stray selection, not handles, and each takes a solve.
MAX_HANDLES = 256
#: The automatic smoothing distance, as a share of the bounding box's diagonal.
AUTOMATIC_DISTANCE = 1 / 30
#: Spare modes for segmentation, in case small parts own some of the lowest.
SPARE_MODES = 4
#: A change under this share of the values' range is less than a step of 8-bit color.
_UNSEEN = 1e-3


def distance(model: Model, progress: Progress, sources: Indices) -> Floats:
    manifold, shape, sources = model.manifold, model.shape, model.expand(sources)
    if shape.automatic and not shape.loose_parts and shape.parts is None:
        found, crossed = distance_across_gaps(manifold, sources, progress)
        if crossed:
            model.note(
                f"The distance continues across a gap to {_parts(crossed)}, from the nearest point."
            )
        return model.on_vertices(found)
    found = core.geodesic_distance(manifold, sources, progress=progress)
    apart = np.isinf(found)
    if apart.any():
        found[apart] = found[: model.count][~apart[: model.count]].max()
        model.warn(
            f"{apart[: model.count].sum():,} points lie on separate parts that no path reaches, "
            "and were given the largest distance. Add a source on each part."
        )
    return model.on_vertices(found)


def weights(model: Model, progress: Progress, handles: list[Indices], split: bool) -> Floats:
    """A column per handle. With `split`, each patch of the one given is a handle."""
    manifold = model.manifold
    handles = [model.expand(handle) for handle in handles]
    if split:
        (chosen,) = handles
        rows = manifold.representative[chosen]
        labels = connected_components(manifold.stiffness[rows][:, rows], directed=False)[1]
        handles = sorted((chosen[patch] for patch in groups(labels)), key=np.min)
    if len(handles) < 2:
        raise InputError(
            "There is only one handle, so nothing to blend between. Mark two or more "
            "boundaries, or select points in two or more places."
        )
    if len(handles) > MAX_HANDLES:
        raise LimitError(
            f"{len(handles):,} handles are over the limit of {MAX_HANDLES}. Use fewer."
        )
    _warn_of_parts(model, np.concatenate(handles), "marked point")
    return model.on_vertices(core.harmonic_weights(manifold, handles, progress=progress))


def fill_in(
    model: Model,
    progress: Progress,
    known: Indices,
    values: Floats,
    share: Floats | None,
    canvas: Floats | None,
    inside: Inside | None = None,
) -> Floats:
    """`values` has a row for each vertex, and only those of the `known` ones need be finite.

    share: how much of the change each vertex takes. canvas: the value that strokes fade into.
    """
    given = np.where(np.isfinite(values), values, 0.0)
    lifted, held = model.lift(given, inside), model.expand(known)
    if canvas is not None:
        held = stroke_cores(model.manifold, held, lifted - canvas)
    _warn_of_parts(model, held, "known point")
    # A held sample beside a known edge must take nothing from its face's blank corners.
    is_known = flags(known, model.count).reshape(-1, *[1] * (given.ndim - 1))
    part = model.lift(1.0 * is_known)[held]
    beside = model.lift(given * is_known)[held] / np.maximum(part, 1e-300)
    at_held = np.where((part > 0) & (part < 1 - 1e-9), beside, lifted[held])
    filled = core.interpolate(model.manifold, held, at_held, progress=progress)
    filled = _limited(model, filled, lifted, share)
    if _is_same(filled[: model.count], values):
        model.warn(
            "Fill In changed nothing: every point counts as known. To fill what is blank, set "
            '"Known" to "Painted".'
            if len(known) == model.count
            else "Fill In changed nothing: the rest already has these values. Paint or select "
            "places that differ."
        )
    return filled


def smooth(
    model: Model,
    progress: Progress,
    values: Floats,
    length: float,
    share: Floats | None,
    inside: Inside | None = None,
) -> tuple[Floats, float]:
    """The smoothed values, and the distance used."""
    manifold, lifted = model.manifold, model.lift(values, inside)
    if length == 0:
        # Quantiles, so that a far outlier does not set the size.
        low, high = np.quantile(manifold.points, [0.001, 0.999], axis=0)
        length = AUTOMATIC_DISTANCE * float(np.linalg.norm(high - low))
    smoothed = core.smooth(manifold, lifted, length, progress=progress)
    smoothed = _limited(model, smoothed, lifted, share)
    if _is_same(smoothed[: model.count], values):
        model.warn(
            "Smooth changed nothing: the values are already even over this distance. Choose "
            'another input, or a larger "Distance".'
        )
    return smoothed, length


def gradient(
    model: Model, progress: Progress, values: Floats, inside: Inside | None = None
) -> Floats:
    return model.on_vertices(core.gradient(model.manifold, model.lift(values, inside)))


def signature(
    model: Model, progress: Progress, wave: bool, modes: int, count: int, scales: Floats | None
) -> tuple[Floats, Floats]:
    """The signature's columns, and their times or energies."""
    spectrum = _free_modes(model, modes)
    if scales is None:
        scales = (spectra.signature_energies if wave else spectra.signature_times)(spectrum, count)
    function = core.wave_kernel_signature if wave else core.heat_kernel_signature
    return model.on_vertices(function(spectrum, scales)), scales


def shape_dna(model: Model, progress: Progress, modes: int) -> tuple[Floats, Floats]:
    """The Shape-DNA, and the mode of its first number."""
    spectrum = _free_modes(model, modes)
    dna = core.shape_dna(model.manifold, spectrum)
    return dna, model.on_vertices(spectrum.vectors[:, -len(dna)])


def segments(model: Model, progress: Progress, count: int) -> Indices:
    spectrum = _free_modes(model, count + SPARE_MODES)
    progress(0.0, "Clustering")
    return model.on_vertices(core.segment(model.manifold, spectrum, count))


def low_pass(model: Model, progress: Progress, modes: int, positions: Floats) -> Floats:
    manifold, spectrum = model.manifold, _free_modes(model, modes)
    given, parts = model.lift(positions), manifold.parts
    filtered = core.low_pass(manifold, spectrum, given)
    # Modes have unit norm, so this counts each part's. With too few, a part would be flattened.
    owned = np.bincount(parts, manifold.weights * (spectrum.vectors**2).sum(axis=1))
    small = owned < manifold.dim + 1.5
    small[owned.argmax()] = False
    if small.any():
        filtered[small[parts]] = given[small[parts]]
        model.warn(
            f"{small.sum()} separate parts are too small for these modes, and keep their shape. "
            "Use more modes to filter them too."
        )
    return filtered[: model.count]


def _free_modes(model: Model, varying: int) -> "core.Spectrum":
    """Each part's constant and `varying` more modes, or all that the points have."""
    manifold = model.manifold
    parts, distinct = int(manifold.parts.max()) + 1, len(np.unique(manifold.representative))
    said = list(model.warnings)
    spectrum = model.modes(min(parts + varying, distinct))
    # The solver's advice to ask for more modes, one for each part, has been taken here.
    model.warnings[:] = said
    return spectrum


def _limited(model: Model, new: Floats, old: Floats, share: Floats | None) -> Floats:
    """The vertices' values, each having taken its `share` of the change."""
    if share is not None:
        taken = model.lift(share).reshape(-1, *[1] * (new.ndim - 1))
        new = taken * new + (1 - taken) * old
    return model.on_vertices(new)


def _is_same(new: Floats, old: Floats) -> bool:
    rounding = 1e-7 * np.abs(new).max()
    return bool((np.abs(new - old) <= _UNSEEN * np.ptp(new, axis=0).max() + rounding).all())


def _parts(count: int) -> str:
    return f"{count:,} separate part{'s' * (count != 1)}"


def _warn_of_parts(model: Model, held: Indices, what: str) -> None:
    parts = model.manifold.parts
    if bare := parts.max() + 1 - len(np.unique(parts[held])):
        model.warn(
            f"{_parts(bare)} {'has' if bare == 1 else 'have'} no {what}, so each takes the value "
            "of the nearest point of the rest."
        )
