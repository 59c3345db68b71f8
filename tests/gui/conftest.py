"""One Blender window for all the tests. Run them with ``python3 tools/dev.py test-gui``."""

import os

import pytest
from window import open_window


@pytest.fixture(scope="session")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("window")
    with open_window(os.environ.get("BLENDER", "blender"), os.environ["PIM_ZIP"], folder) as opened:
        yield opened


@pytest.fixture
def window(session):
    """The window with an empty scene. A traceback from any panel or handler fails the test."""
    session.reset()
    start = len(session.log())
    yield session
    session.redraw()
    assert "Traceback" not in session.log()[start:]
