"""Other work on the machine, for timings to be disturbed by."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

# It fills the shared cache and the memory bus as well as a core.
_WORK = """
import os, random, sys, time
import numpy as np
data, parent = np.ones(8_000_000), os.getppid()
while os.getppid() == parent:
    end = time.monotonic() + random.uniform(1, 4)
    while time.monotonic() < end:
        data *= 1.0
    time.sleep(random.uniform(1, 4) if sys.argv[1] == "rests" else 0)
"""
LOADS = {
    "quiet": [],
    "spells": ["rests"],
    "busy": ["works"],
    "crowded": ["rests"] * (os.cpu_count() or 1),
    "packed": ["works"] * (os.cpu_count() or 1),
}


@contextlib.contextmanager
def beside(load: str) -> Iterator[None]:
    """Run nothing, a process busy in spells, one that always is, or one of either per core."""
    processes = [subprocess.Popen([sys.executable, "-c", _WORK, how]) for how in LOADS[load]]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()
