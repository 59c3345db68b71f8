"""Other people's models, which this repository may not hold. Their tests skip without them."""

from types import SimpleNamespace

import checkout
import numpy as np
import pytest

FOLDER = checkout.ROOT.parent / "shared" / "data"


def load(name):
    if not (path := FOLDER / f"{name}.npz").is_file():
        pytest.skip(f"needs {path}")
    return SimpleNamespace(**np.load(path))
