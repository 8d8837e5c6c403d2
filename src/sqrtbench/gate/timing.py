"""Timing processes against each other, run by run, so that they share the machine's noise."""

import contextlib
import os
import time
from collections.abc import Callable

import numpy as np

from sqrtbench.core.types import Array
from sqrtbench.harness.probe import Probe

# A case gets about this long in each round, and at least this many turns.
_SECONDS, _FEWEST_TURNS = 0.2, 4


def take_turns(*runs: Callable[[], float]) -> Array:
    """Return a row of seconds per turn. The order flips each turn, so drift favours no one."""
    for run in runs:
        run()  # Warms the caches.
    rows: list[list[float]] = []
    end = time.perf_counter() + _SECONDS
    while len(rows) < _FEWEST_TURNS or len(rows) % 2 or time.perf_counter() < end:
        order = -1 if len(rows) % 2 else 1
        rows.append([run() for run in runs[::order]][::order])
    return np.array(rows)


def log_ratio(base: Callable[[], float], new: Callable[[], float]) -> float:
    """Return the median log of new time over base time, between neighbouring runs."""
    logs = np.log(take_turns(base, new))
    return float(np.median(logs[:, 1] - logs[:, 0]))


def share_a_core(probes: list[Probe], turn: int) -> None:
    """Keep processes to one core, where the system allows: cores differ in speed and load."""
    with contextlib.suppress(AttributeError, OSError):
        cores = sorted(os.sched_getaffinity(0))
        for probe in probes:
            os.sched_setaffinity(probe.child.process.pid, {cores[turn % len(cores)]})
