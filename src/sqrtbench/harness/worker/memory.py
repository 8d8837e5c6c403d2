"""Resident memory, which also sees what compiled code and children allocate. Linux only."""

import contextlib
import ctypes
from pathlib import Path

from . import tree


class MemoryWatch:
    """Watches a worker's memory, in bytes.

    Attributes
    ----------
    rise : int or None
        The most that it has risen above its first level, in the stretches since `reset`.
    """

    def __init__(self) -> None:
        self.rise: int | None = None
        self._base: int | None = None
        self._highest = 0

    def reset(self) -> None:
        """Forget the stretches so far."""
        self.rise = self._base = None

    def begin(self) -> None:
        """Open a stretch."""
        if self._base is None:
            # Freed memory that the allocator has kept would hide the next allocations.
            with contextlib.suppress(AttributeError, OSError, TypeError):
                ctypes.CDLL(None).malloc_trim(0)
        with contextlib.suppress(OSError):
            self._highest = max(self._highest, _high_water_mark())
            Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
            self._base = self._base or _high_water_mark()

    def end(self) -> None:
        """Close a stretch."""
        if self._base is not None:
            self.rise = max(self.rise or 0, _high_water_mark() - self._base)

    def resident(self) -> int | None:
        """Return the peak of the whole tree since the worker began; None if it is not known."""
        try:
            own = max(self._highest, _high_water_mark())
        except OSError:
            return None
        # A child's peak counts what it shared with us as it began, so only the excess is sure.
        ended = 1024 * tree.resource.getrusage(tree.resource.RUSAGE_CHILDREN).ru_maxrss
        living = 0
        for pid in tree.descendants():
            with contextlib.suppress(OSError, IndexError):
                freed = _bytes(pid, "status", "VmHWM") - _bytes(pid, "status", "VmRSS")
                living += _bytes(pid, "smaps_rollup", "Private_Dirty") + freed
        return max(own, ended) + living


def _high_water_mark() -> int:
    return _bytes("self", "status", "VmHWM")


def _bytes(process: int | str, file: str, name: str) -> int:
    text = Path(f"/proc/{process}/{file}").read_bytes()
    return 1024 * int(text.split(f"{name}:".encode())[1].split()[0])
