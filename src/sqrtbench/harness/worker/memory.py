"""Peak resident memory, which also sees what compiled code allocates. Linux only.

A worker watches its own rise during a trace. The gate weighs a whole worker from outside, with its
children, since a child that has ended leaves no record of its peak. Sizes are in bytes.
"""

import contextlib
import ctypes
import os
import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import tree

# In this many seconds a child can fill about ten megabytes.
_INTERVAL = 0.005


def is_reported() -> bool:
    """Return whether this system tells all that `peak_during` needs."""
    return Path("/proc/self/smaps_rollup").exists()


def high_water_mark(pid: int) -> int:
    """Return the most that a process has held since its mark was reset."""
    return _sizes(pid, "status")["VmHWM"]


def reset_mark(pid: int) -> None:
    """Lower a process's high-water mark to what it holds now."""
    Path(f"/proc/{pid}/clear_refs").write_text("5")


def release_freed() -> None:
    """Give back what the allocator has kept, which would hide the next allocations."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def peak_during(pid: int, work: Callable[[], object]) -> int:
    """Return a process's high-water mark after some work, plus the most that its children held."""
    is_done = threading.Event()

    def watch() -> int:
        most = 0
        while not is_done.wait(_INTERVAL):
            most = max(most, _held_by_children(pid))
        return max(most, _held_by_children(pid))

    with ThreadPoolExecutor(1) as pool:
        children = pool.submit(watch)
        try:
            work()
        finally:
            is_done.set()
    return high_water_mark(pid) + children.result()


class MemoryWatch:
    """Watches this process's memory.

    Attributes
    ----------
    rise : int or None
        The most that it has risen above its first level, in the stretches since `reset`.
    """

    def __init__(self) -> None:
        self.rise: int | None = None
        self._base: int | None = None

    def reset(self) -> None:
        """Forget the stretches so far."""
        self.rise = self._base = None

    def begin(self) -> None:
        """Open a stretch."""
        if self._base is None:
            release_freed()
        with contextlib.suppress(OSError):
            reset_mark(os.getpid())
            self._base = self._base or high_water_mark(os.getpid())

    def end(self) -> None:
        """Close a stretch."""
        if self._base is not None:
            self.rise = max(self.rise or 0, high_water_mark(os.getpid()) - self._base)


def _held_by_children(pid: int) -> int:
    """Return what a process's descendants hold that it does not, each at its own peak so far."""
    total = 0
    for child, parent in tree.parents_below(pid).items():
        with contextlib.suppress(OSError, KeyError):  # It has ended.
            inherited, own = _sizes(parent, "status"), _sizes(child, "status")
            if own != inherited:  # Until it runs its program, a child may have its parent's pages.
                freed = own["VmHWM"] - own["VmRSS"]
                total += _sizes(child, "smaps_rollup")["Private_Dirty"] + freed
    return total


def _sizes(pid: int, file: str) -> dict[str, int]:
    text = Path(f"/proc/{pid}/{file}").read_text(errors="replace")
    return {name: 1024 * int(size) for name, size in re.findall(r"(?m)^(\w+):\s+(\d+) kB", text)}
