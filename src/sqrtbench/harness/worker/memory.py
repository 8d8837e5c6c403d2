"""Peak resident memory, which also sees what compiled code allocates. Linux only."""

import contextlib
import ctypes
from pathlib import Path


class MemoryWatch:
    """The most that resident memory rises, over some stretches of time, above its first level.

    Attributes
    ----------
    peak : int or None
        In bytes; None where the system does not tell.
    """

    def __init__(self) -> None:
        # Freed memory that the allocator has kept would hide the next allocations.
        with contextlib.suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)
        self.peak: int | None = None
        self._base: int | None = None

    def begin(self) -> None:
        """Open a stretch."""
        with contextlib.suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
            self._base = self._base or _high_water_mark()

    def end(self) -> bool:
        """Close a stretch; return whether the peak has changed."""
        before = self.peak
        if self._base is not None:
            self.peak = max(self.peak or 0, _high_water_mark() - self._base)
        return self.peak != before


def _high_water_mark() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
