"""Stated limits, and the check of memory before a large allocation."""

import ctypes
import os
import sys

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
