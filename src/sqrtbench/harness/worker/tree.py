"""A worker's process tree: its threads and all that it has started. Only Linux tells of it.

psutil is not at hand, since a plugin's own environment need not have it.
"""

import contextlib
import ctypes
import os
import sys
import time
from pathlib import Path
from typing import Any

resource: Any = None
with contextlib.suppress(ImportError):
    import resource

_SET_CHILD_SUBREAPER = 36
_CHILDREN_TICKS = slice(13, 15)  # Of the fields of /proc/PID/stat that follow the name.


def adopt_orphans() -> None:
    """Keep a process in this tree when its own parent ends, as a daemon's does."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def has_children() -> bool:
    """Return whether a process that this one started is yet to be waited for."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except (ChildProcessError, AttributeError):
        return False
    return True


def descendants() -> list[int]:
    """Return the children of this process, theirs, and so on."""
    return list(parents_below(os.getpid())) if has_children() else []


def parents_below(root: int) -> dict[int, int]:
    """Return each descendant of a process, with its parent."""
    parents, family = {}, [root]
    for pid in family:
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{pid}/task").iterdir():
                children = list(map(int, (thread / "children").read_bytes().split()))
                parents.update(dict.fromkeys(children, pid))
                family += children
    return parents


def threads() -> set[str]:
    """Return the ids of this process's threads, native ones too."""
    try:
        return {thread.name for thread in Path("/proc/self/task").iterdir()}
    except OSError:
        return set()


def cpu_seconds() -> float:
    """Return the CPU time of the whole tree, with the threads and processes that have ended."""
    seconds = time.process_time()
    if resource is not None:
        seconds += sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    for pid in descendants():
        with contextlib.suppress(OSError):
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
            seconds += sum(map(int, fields[_CHILDREN_TICKS])) / os.sysconf("SC_CLK_TCK")
            seconds += time.clock_gettime(~pid << 3 | 2)  # As clock_getcpuclockid names it.
    return seconds
