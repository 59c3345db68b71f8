"""The tasks of the analysis operators."""

import numpy as np

from ... import core
from ...core.analysis import diffusion, spectra
from ...core.analysis.distance import joined_to
from ...core.analysis.gaps import crosses_gaps, distance_across_gaps
from ...core.analysis.strokes import stroke_cores
from ...core.errors import LimitError
from ...core.geometry.refinement import WHOLE
from ...core.results import Finding
from ...core.support.arrays import Floats, Indices
from ...core.support.graphs import flags
from ...core.support.progress import Progress
from ..calls import Inside
from ..model import Model

#: More patches than this are a stray selection, not handles, and each takes a solve.
MAX_HANDLES = 256
#: Spare modes for segmentation, in case small parts own some of the lowest.
SPARE_MODES = 4
#: A change under this share of the values' range is less than a step of 8-bit color.
_UNSEEN = 1e-3


def distance(model: Model, progress: Progress, sources: Indices) -> Floats:
    manifold, shape, sources = model.manifold, model.shape, model.expand(sources)
    manifold = joined_to(manifold, sources)
    model.say(*manifold.findings)
    if crosses_gaps(shape):
        found, crossed = distance_across_gaps(manifold, sources, progress)
        if crossed:
            message = f"The distance continues across a gap to {_parts(crossed)}"
            model.note("gaps", f"{message}, from the nearest point.")
        return model.on_vertices(found)
    found = core.geodesic_distance(manifold, sources, progress=progress)
    apart = np.isinf(found)
    if apart.any():
        found[apart] = found[: model.count][~apart[: model.count]].max()
        model.warn(
            "unreached",
            f"{apart[: model.count].sum():,} points lie on separate parts that no path reaches, "
            "and were given the largest distance.",
            "Add a source on each part.",
        )
    return model.on_vertices(found)


def weights(
    model: Model, progress: Progress, handles: list[Indices], split: bool, smooth: bool = False
) -> Floats:
    """A column per handle. With `split`, each patch of the one given is a handle."""
    manifold = model.manifold
    handles = [model.expand(handle) for handle in handles]
    if split:
        handles = diffusion.patches(manifold, *handles)
    if len(handles) < 2:
        message = "There is only one handle, so nothing to blend between."
        raise Finding.warning("handles", message).refusal()
    if len(handles) > MAX_HANDLES:
        raise LimitError(
            f"{len(handles):,} handles are over the limit of {MAX_HANDLES}. Use fewer."
        )
    numbers = np.arange(len(handles)).repeat([len(handle) for handle in handles])
    _warn_of_parts(model, np.concatenate(handles), np.eye(len(handles))[numbers], "marked point")
    return model.on_vertices(
        core.harmonic_weights(manifold, handles, smooth=smooth, progress=progress)
    )


def fill_in(
    model: Model,
    progress: Progress,
    known: Indices,
    values: Floats,
    share: Floats | None,
    canvas: Floats | None,
    inside: Inside | None = None,
    smooth: bool = False,
) -> Floats:
    """`values` has a row for each vertex, and only those of the `known` ones need be finite.

    share: how much of the change each vertex takes. canvas: the value that strokes fade into.
    """
    given, samples = np.where(np.isfinite(values), values, 0.0), model.refinement
    lifted, held = model.lift(given, inside), model.expand(known)
    # Only a sample whose corners are all known may take its value from them all.
    spanned = samples.lift(1.0 * flags(known, model.count)) > WHOLE
    at_held, beside = lifted[held], ~spanned[held]
    at_held[beside] = (samples.carrying(known, held) @ given[known])[beside]
    if canvas is not None:
        cores = stroke_cores(model.manifold, held, lifted - canvas)
        held, at_held = held[cores], at_held[cores]
    _warn_of_parts(model, held, at_held.reshape(len(held), -1), "known point")
    filled = core.interpolate(model.manifold, held, at_held, smooth=smooth, progress=progress)
    filled = _limited(model, filled, lifted, share)
    if _is_same(filled[: model.count], values):
        if len(known) == model.count:
            model.warn(
                "unchanged", "Filling changed nothing: every point counts as known.", case="known"
            )
        else:
            message = "Filling changed nothing: the rest already has these values."
            model.warn("unchanged", message, "Paint or select places that differ.")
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
    length = length or diffusion.usual_blur(manifold.points)
    smoothed = core.smooth(manifold, lifted, length, progress=progress)
    smoothed = _limited(model, smoothed, lifted, share)
    if _is_same(smoothed[: model.count], values):
        message = "Smoothing changed nothing: the values are already even over this distance."
        model.warn("unchanged", message, "Choose another input, or a larger distance.")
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
    small = spectra.flattened_parts(manifold, spectrum)
    if small.any():
        filtered[small[parts]] = given[small[parts]]
        model.warn(
            "unfiltered",
            f"{small.sum()} separate parts are too small for these modes, and keep their shape.",
            "Use more modes to filter them too.",
        )
    return filtered[: model.count]


def _free_modes(model: Model, varying: int) -> "core.Spectrum":
    """Each part's constant and `varying` more modes, or all that the points have."""
    manifold = model.manifold
    parts, distinct = int(manifold.parts.max()) + 1, len(np.unique(manifold.representative))
    spectrum = model.modes(min(parts + varying, distinct))
    # The solver's advice to ask for more modes, one for each part, has been taken here.
    model.findings = [finding for finding in model.findings if finding.key != "constants"]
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


def _warn_of_parts(model: Model, held: Indices, values: Floats, what: str) -> None:
    joined = diffusion.joined_between(model.manifold, held, values)
    model.say(*joined.findings)
    parts = joined.parts
    if bare := parts.max() + 1 - len(np.unique(parts[held])):
        model.warn(
            "unreached",
            f"{_parts(bare)} {'has' if bare == 1 else 'have'} no {what}, so each takes the value "
            "of the nearest point of the rest.",
        )
