"""The peak memory of a solver with its child processes, and whether it has risen. Linux only.

It is watched from outside, since a child that has ended leaves no record of its own peak. That
would disturb a clock, so it has solves of its own. They run in new processes, once tracing has
filled the caches: a compiler takes more memory than most solvers.
"""

import contextlib
import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import psutil

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.processes.cores import each, usable_cores
from sqrtbench.harness.processes.worker import PluginError, Worker
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase
from sqrtbench.harness.race.tracer import FIRST_GRACE

# Two processes of the same code differ by a few megabytes, in which pages of libraries they map.
_LEAST_BYTES = 10e6
# A rise must show in the median of this many pairs of processes.
_PAIRS = 3
# In this many seconds a child can fill about `_LEAST_BYTES`.
_INTERVAL = 0.005


class Memory(NamedTuple):
    """The peak bytes of the two sides on a case."""

    base: int
    new: int

    def is_heavier(self, threshold: float) -> bool:
        """Return whether the new side takes more, by over a share and over what chance can do."""
        return self.new - self.base > max(threshold * self.base, _LEAST_BYTES)

    def __str__(self) -> str:
        sizes = f"{self.base / 1e6:.0f} to {self.new / 1e6:.0f} MB"
        return f"{self.new / self.base - 1:+.0%} memory ({sizes})"


def compare_memory(race: Race, cases: list[RacedCase], threshold: float) -> dict[str, Memory] | str:
    """Return by case the memory of a race's two solvers, or why it cannot be measured."""
    if not Path("/proc/self/smaps_rollup").exists():
        return "this system does not report it"
    pairs = []
    for _ in range(_PAIRS):
        try:
            pairs.append(each(partial(_peaks, race, cases), list(race.workers), usable_cores()))
        except (PluginError, OSError) as error:
            return f"a side failed while it was measured: {error}"
        found = {
            case.name: Memory(*(median_low(pair[side][k] for pair in pairs) for side in (0, 1)))
            for k, case in enumerate(cases)
        }
        if len(pairs) == 1 and not any(memory.is_heavier(threshold) for memory in found.values()):
            break
    return found


def _peaks(race: Race, cases: list[RacedCase], solver: str) -> list[int]:
    """Return the peak on each case. The first includes the import, and later ones what it kept."""
    worker, limit, peaks = race.workers[solver], race.aim.limit + FIRST_GRACE, []
    for case in cases:
        point = case.traces[solver].crossing(MAIN_TOLERANCE)
        assert point is not None
        solve = partial(worker.ask, "solve", case.shared.key, point["stop_val"], limit, limit=limit)
        peaks.append(
            max(_peak(worker, partial(worker.set_problem, case.shared)), _peak(worker, solve))
        )
        worker.forget(case.shared)
        Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # Resets the high-water mark.
    worker.stop()
    return peaks


def _peak(worker: Worker, work: Callable[[], object]) -> int:
    """Return a worker's high-water mark after some work, plus the most that its children held."""
    is_done = threading.Event()

    def watch() -> int:
        most = 0
        while not is_done.wait(_INTERVAL):
            most = max(most, _held_by_children(worker.pid))
        return max(most, _held_by_children(worker.pid))

    with ThreadPoolExecutor(1) as pool:
        children = pool.submit(watch)
        try:
            work()
        finally:
            is_done.set()
    return _sizes(worker.pid, "status")["VmHWM"] + children.result()


def _held_by_children(pid: int | None) -> int:
    """Return what a process's descendants hold that it does not, each at its own peak so far."""
    total = 0
    children: list[psutil.Process] = []
    with contextlib.suppress(psutil.Error):
        children = psutil.Process(pid).children(recursive=True) if pid else []
    for child in children:
        with contextlib.suppress(psutil.Error, OSError, KeyError):  # It has ended.
            parent, own = (_sizes(process, "status") for process in (child.ppid(), child.pid))
            if own != parent:  # Until it runs its program, a child may have its parent's pages.
                freed = own["VmHWM"] - own["VmRSS"]
                total += _sizes(child.pid, "smaps_rollup")["Private_Dirty"] + freed
    return total


def _sizes(pid: int | None, file: str) -> dict[str, int]:
    text = Path(f"/proc/{pid}/{file}").read_text(errors="replace")
    return {name: 1024 * int(size) for name, size in re.findall(r"(?m)^(\w+):\s+(\d+) kB", text)}
