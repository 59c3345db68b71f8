"""Stated limits, and the check of memory before a large allocation."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import LimitError

#: Above this, the pairs of neighbours no longer fit 32-bit sparse indices.
MAX_POINTS = 20_000_000
#: The eigensolvers' cost grows with the square of the count.
MAX_MODES = 2000
#: In point spacings. The paper's sweeps end well below; pairs grow with its dim-th power.
MAX_BANDWIDTH = 8.0
#: Blender, the system and the estimates' slack need the rest.
USABLE_SHARE = 0.8
#: What factorisations that only save time may hold: in bytes, and as a share of the memory.
SPARE_BYTES, SPARE_SHARE = 1e9, 1 / 8
#: Fewer bytes than this are not worth asking the system about.
_TRIFLE = 5e7


def physical_memory() -> int | None:
    """The machine's memory in bytes, or None where the system does not say."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 if known else None
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ValueError, OSError):
        return None


def allowance() -> float:
    """The bytes that caps on this process leave it: a container's, and those of `ulimit`."""
    left = [float("inf")]
    if sys.platform == "linux":
        import resource

        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                left.append(USABLE_SHARE * int(Path("/sys/fs/cgroup", name).read_bytes()))
        for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            with suppress(OSError):
                if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                    pages = int(Path("/proc/self/statm").read_bytes().split()[column])
                    left.append(max(cap - pages * resource.getpagesize(), 0))
    return min(left)


def spare_memory() -> float:
    """The bytes that may be spent on answering sooner."""
    return min(SPARE_BYTES, SPARE_SHARE * (physical_memory() or SPARE_BYTES / SPARE_SHARE))


def require_memory(nbytes: float, what: str, remedy: str) -> None:
    """Refuse a job whose estimated `nbytes` the machine cannot hold."""
    total = physical_memory()
    if total is not None and nbytes > USABLE_SHARE * total:
        raise LimitError(
            f"{what[:1].upper()}{what[1:]} would need about {nbytes / 1e9:.0f} GB of memory, "
            f"and this machine has {total / 1e9:.0f} GB. {remedy}"
        )
    if nbytes > _TRIFLE and nbytes > (left := allowance()):
        raise LimitError(
            f"{what[:1].upper()}{what[1:]} would need about {nbytes / 1e9:.1f} GB of memory, "
            f"and a limit on this process leaves it {left / 1e9:.1f} GB. {remedy}"
        )
