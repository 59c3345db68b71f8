"""What to tell the user about a scan's noise."""

from collections.abc import Iterator

import numpy as np

from ..results import Finding, some_points
from ..scan.denoising import Denoised
from ..scan.noise import Noise

# In spacings: what the clean operator bears, and what that of noisy=True does.
BEARABLE = {False: 0.15, True: 1.25}
# Noise on less than this share of the points barely changes the whole.
WIDESPREAD = 0.1
# Where noise hides this share of a shape, its eigenvalues are about 5% off.
SWAMPED = 0.15
WALL = "If they are the two sides of a thin wall, the result is wrong."


def noise_findings(denoised: Denoised, noisy: bool | None, paper: bool) -> Iterator[Finding]:
    """Findings for the choice `noisy` of `Manifold`, and for the `paper`'s method if so."""
    noise = denoised.noise
    if noise is None or not denoised.noisy.any():
        return
    indices, level = np.flatnonzero(denoised.noisy), np.median(noise.level[noise.noisy])
    message = f"The points scatter about the shape by {level:.2f} of their spacing."
    if noisy is not None:
        harmful = noise.noisy & ((noise.level > BEARABLE[noisy]) | noise.in_rows)
        if harmful.mean() > WIDESPREAD:
            remedy = "Use the calibrated method with noisy=None, or `clean_up` first."
            case = "paper" if paper else "kept"
            yield Finding("noise", "Noise", message, remedy, indices, True, case)
        return
    if noise.swamped > SWAMPED:
        message += f" {_hidden(noise)}"
        remedy = "Scan it again with less noise, or trust only its large features."
        yield Finding("noise", "Noise", message, remedy, indices, True)
    else:
        message += f" It was averaged out at {some_points(len(indices))}."
        yield Finding("noise", "Noise", message, "Nothing needs doing.", indices, case="averaged")
    if denoised.layered.any():
        yield _layers(denoised, noise.passes)


def projection_findings(noise: Noise) -> Iterator[Finding]:
    """Why points that are moved onto the fitted surface may be wrong."""
    if noise.swamped > SWAMPED:
        yield Finding.warning("noise", _hidden(noise))
    if noise.layered.any() and not noise.passes:
        yield Finding.warning("layers", f"Two close layers became one. {WALL}")


def _hidden(noise: Noise) -> str:
    return f"Noise hides {noise.swamped:.0%} of the shape, so the result may be wrong."


def _layers(denoised: Denoised, passes: bool) -> Finding:
    indices = np.flatnonzero(denoised.layered)
    message = f"At {some_points(len(indices))}, two close layers were taken for one surface."
    if passes:
        message += " They look like two passes that do not quite register."
        remedy = "Nothing needs doing, but registering the passes keeps more detail."
    else:
        message += f" {WALL}"
        remedy = "For a wall, give the points normals. For a scan, ignore this."
    return Finding(
        "layers", "Two layers", message, remedy, indices, not passes, "wall" * (not passes)
    )
