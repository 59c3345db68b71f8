"""Writing files whole or not at all, on systems that lock files and protect folders.

tempfile is avoided: on Windows it takes "access denied" for a name in use, and tries two billion.
"""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ..errors import InputError

T = TypeVar("T")
#: Seconds to wait for a locked file. Virus scanners and indexers hold a new one for a moment.
PATIENCE = 5.0
_PAUSE = 0.05


def patiently(action: Callable[[], T]) -> T:
    """Do `action` on a file of ours, trying again while another program holds that."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(_PAUSE)
    return action()


def unique_name(prefix: str) -> str:
    return prefix + secrets.token_hex(8)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file beside `path`, which takes its place only if the block ends well."""
    scratch = path.with_name(unique_name(".pim-") + path.suffix)
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        scratch.touch(exist_ok=False)  # a protected folder is refused before any work
        patiently(scratch.unlink)  # Blender would keep a backup of it
        try:
            yield scratch
            try:
                patiently(lambda: scratch.replace(path))
            except PermissionError:
                raise InputError(
                    f"{path} is read-only, or open in another program. "
                    "Close it there, or choose another name."
                ) from None
        finally:
            with suppress(OSError):
                patiently(lambda: scratch.unlink(missing_ok=True))
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Choose a folder that exists, may be written to, and has room."
        ) from None
