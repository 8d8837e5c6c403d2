"""Killing all that workers have started. As a script, it does so once its input closes.

The input closes however the run ends, even by SIGKILL. Processes are known by a mark in their
environment, which they keep when they leave their parent or their process group.
"""

import contextlib
import os
import signal
import sys

import psutil

MARK = "SQRTBENCH_WORKER"
# A process may start another just as it is killed.
_MOST_SWEEPS = 20


def kill_marked(prefix: str) -> None:
    """Kill each process whose mark opens with a prefix, with its descendants and its group."""
    killed: set[psutil.Process] = set()
    for _ in range(_MOST_SWEEPS):
        found: set[psutil.Process] = set()
        for pid in psutil.pids():
            with contextlib.suppress(psutil.Error, OSError):
                if (process := psutil.Process(pid)).environ().get(MARK, "").startswith(prefix):
                    found.update([process], process.children(recursive=True))
        if found <= killed:
            return
        for process in found - killed:
            kill_group(process.pid)
            with contextlib.suppress(psutil.Error):
                process.kill()
        killed |= found


def kill_group(leader: int) -> None:
    """Kill the group that a process leads, if it does and the system has such."""
    with contextlib.suppress(OSError, AttributeError):
        os.killpg(leader, signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.read()
    kill_marked(sys.argv[1])
