"""Writing files whole or not at all, on systems that lock files and protect folders.

tempfile is avoided: on Windows it takes "access denied" for a name in use, and tries two billion.
"""

import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import gettempdir
from typing import IO, TypeVar

from ..errors import InputError

T = TypeVar("T")
#: Seconds to wait for a locked file. Virus scanners and indexers hold a new one for a moment.
PATIENCE = 5.0
_PAUSE = 0.05
_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk is full, up to your quota",
    errno.EFBIG: "the disk is full, or takes no file this large",
}
#: With fewer bytes left than this, a write that failed and gave no reason had run out of room.
_NEARLY_FULL = 2**16
#: How a Zstandard file begins, and how the table of its frames ends, which Blender writes last.
_ZSTD_START, _ZSTD_END = b"\x28\xb5\x2f\xfd", b"\xb1\xea\x92\x8f"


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


def lack_of_room(error: BaseException, folder: Path) -> str:
    """The cause in words, if a write to `folder` failed for want of room; else empty.

    Blender hands on only the text of the system's error, and NumPy not even that.
    """
    for number, cause in _NO_ROOM.items():
        if getattr(error, "errno", None) == number or os.strerror(number) in str(error):
            return cause
    # When a .blend breaks off, Blender says no more than this, or the text of some earlier error.
    vague = "Failed to write blendfile", *map(os.strerror, (0, *errno.errorcode))
    if not isinstance(error, OSError) and str(error).startswith(vague):
        return "it broke off, most likely as the disk is full"
    with suppress(OSError):
        if not getattr(error, "errno", None) and shutil.disk_usage(folder).free < _NEARLY_FULL:
            return _NO_ROOM[errno.ENOSPC]
    return ""


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder among the system's temporary files, for the length of the block."""
    folder = Path(gettempdir(), unique_name("point_integral_"))
    try:
        with _explained(folder.parent, folder.parent):
            folder.mkdir(0o700)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file, which takes the place of `path` only if the block ends well.

    A symbolic link stays, and the file that it points to is replaced. That keeps its permissions.
    """
    with replacing_together([path]) as (scratch,):
        yield scratch


@contextmanager
def replacing_together(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """`replacing`, for files that belong together: all are replaced, or none."""
    targets = [Path(os.path.realpath(path)) for path in paths]
    scratches = [_beside(target, path.suffix) for path, target in zip(paths, targets)]
    with ExitStack() as stack:
        for path, target, scratch in zip(paths, targets, scratches):
            with _explained(path, target.parent):
                _check(path, target)
                scratch.touch(exist_ok=False)  # a protected folder is refused before any work
                patiently(scratch.unlink)  # Blender would keep a backup of it
            stack.callback(_discard, scratch)
            stack.callback(_discard, scratch.with_name(scratch.name + "@"))  # Blender's own draft
        stack.enter_context(_explained(paths[0], targets[0].parent))
        yield scratches
        for target, scratch in zip(targets, scratches):
            _settle(scratch, target)
        with ExitStack() as undo:
            for path, target, scratch in zip(paths[1:], targets[1:], scratches[1:]):
                if target.exists():
                    _move(target, old := _beside(target, ""), path)
                    undo.callback(_move, old, target, path)
                    stack.push(partial(_discard_on_success, old))
                _move(scratch, target, path)
                undo.callback(_discard, target)
            _move(scratches[0], targets[0], paths[0])
            undo.pop_all()


def _beside(target: Path, suffix: str) -> Path:
    return target.with_name(unique_name(".pim-") + suffix)


def _check(path: Path, target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if os.path.lexists(target) and not target.is_file():
        raise InputError(f"{path} is no ordinary file, and links to none. Choose another name.")
    if target.exists() and not os.access(target, os.W_OK):
        raise _locked(path)


def _settle(scratch: Path, target: Path) -> None:
    """Flush `scratch`, as a disk may only then say that it is full; give it `target`'s rights."""
    with patiently(lambda: scratch.open("r+b")) as file:
        if scratch.suffix.lower() == ".blend" and _is_cut_short(file):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        try:
            os.fsync(file)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
                raise
    with suppress(OSError):  # there is no old file, or the file system has no permissions
        old = target.stat()
        for owner in (old.st_uid, -1) if hasattr(os, "chown") else ():
            with suppress(OSError):  # only root gives a file away, but any member to its group
                os.chown(scratch, owner, old.st_gid)
        scratch.chmod(stat.S_IMODE(old.st_mode))


def _is_cut_short(blend: IO[bytes]) -> bool:
    """Blender reports success when the last write of a compressed .blend gets only part way."""
    compressed = blend.read(4) == _ZSTD_START
    blend.seek(max(blend.seek(0, os.SEEK_END) - 32, 0))
    return not blend.read().endswith(_ZSTD_END) if compressed else b"ENDB" not in blend.read()


def _move(source: Path, target: Path, path: Path) -> None:
    try:
        patiently(lambda: source.replace(target))
    except PermissionError:
        raise _locked(path) from None


def _discard(path: Path) -> None:
    with suppress(OSError):
        patiently(partial(path.unlink, missing_ok=True))


def _discard_on_success(path: Path, failure: type[BaseException] | None, *_: object) -> None:
    if failure is None:
        _discard(path)


def _locked(path: Path) -> InputError:
    return InputError(
        f"{path} is read-only, or open in another program. Close it there, or choose another name."
    )


@contextmanager
def _explained(path: Path, folder: Path) -> Iterator[None]:
    """Turn the failure of a write into a refusal that names its cause."""
    try:
        yield
    except (OSError, InputError) as error:
        if cause := lack_of_room(error, folder):
            raise InputError(
                f"{path} cannot be written: {cause}. Make room there, or use another disk."
            ) from None
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Choose a folder that exists and may be written to."
        ) from None
