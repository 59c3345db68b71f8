import numpy as np
import pytest

from point_integral import core
from point_integral.scene import figures

HEIGHTS = np.linspace(-1, 1, 41)
ARM, QUADS = figures.turned((0, 0, 0), np.full(41, 0.1), HEIGHTS)
UPPER = np.clip(0.5 + ARM[:, 2], 0, 1)
WEIGHTS = np.c_[1 - UPPER, UPPER]


@pytest.mark.parametrize("faces", [QUADS, None], ids=["faces", "bare"])
def test_a_sleeve_takes_the_weights_under_it(faces):
    found = core.transfer_weights(
        ARM, WEIGHTS, ARM * [1.05, 1.05, 1], source_faces=faces, faces=faces
    )
    assert np.abs(found - WEIGHTS).max() < 0.02 and np.allclose(found.sum(1), 1)


def test_what_hangs_beyond_the_source_is_filled_in():
    found = core.transfer_weights(ARM, WEIGHTS, ARM * [1, 1, 2], source_faces=QUADS, faces=QUADS)
    assert np.allclose(found[np.abs(ARM[:, 2]) > 0.7], WEIGHTS[np.abs(ARM[:, 2]) > 0.7], atol=1e-3)


def test_influences_are_limited_unless_they_are_masks():
    given = {"source_faces": QUADS, "faces": QUADS}
    one = core.transfer_weights(ARM, WEIGHTS, ARM, max_influences=1, **given)
    assert ((one > 0).sum(1) == 1).all() and np.allclose(one[ARM[:, 2] > 0.01, 1], 1)
    masks = core.transfer_weights(ARM, 3 * WEIGHTS, ARM, max_influences=None, **given)
    assert np.allclose(masks, 3 * WEIGHTS, atol=1e-5)


@pytest.mark.parametrize(
    ("weights", "points", "says"),
    [
        (UPPER, ARM, "a column for each bone"),
        (WEIGHTS[1:], ARM, "a row for each"),
        (-WEIGHTS, ARM, "negative"),
        (0 * WEIGHTS, ARM, "above 0"),
        (WEIGHTS, ARM + 5, "Line the two up"),
    ],
)
def test_bad_arguments_are_refused(weights, points, says):
    with pytest.raises(core.InputError, match=says):
        core.transfer_weights(ARM, weights, points, source_faces=QUADS, faces=QUADS)
