"""Whether a solver's peak memory has risen.

Watching it would disturb a clock, so it has solves of its own. They run in new processes, once
tracing has filled the caches: a compiler takes more memory than most solvers. A library that
compiles in every process gains nothing from that, so its processes are tried as they are first.
"""

from functools import partial
from statistics import median_low
from typing import NamedTuple

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.processes.cores import each, usable_cores
from sqrtbench.harness.processes.worker import PluginError
from sqrtbench.harness.race.race import Race
from sqrtbench.harness.race.schedule import RacedCase
from sqrtbench.harness.race.tracer import FIRST_GRACE
from sqrtbench.harness.worker.memory import is_reported, peak_during, reset_mark

# Two processes of the same code differ by a few megabytes, in which pages of libraries they map.
_LEAST_BYTES = 10e6
# A rise must show in the median of this many pairs of processes.
_PAIRS = 3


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


def compare_memory(
    race: Race, cases: list[RacedCase], threshold: float, keeps_processes: bool
) -> dict[str, Memory] | str:
    """Return by case the memory of a race's two solvers, or why it cannot be measured."""
    if not is_reported():
        return "this system does not report it"
    pairs: list[list[list[int]]] = []
    for _ in range(_PAIRS):
        if pairs or not keeps_processes:
            race.renew()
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
    worker, limit = race.workers[solver], race.aim.limit + FIRST_GRACE
    peaks: list[int] = []
    is_used = worker.pid is not None
    worker.ask("release_memory")
    pid = worker.pid
    assert pid is not None
    for case in cases:
        if is_used or peaks:
            reset_mark(pid)
        point = case.traces[solver].crossing(MAIN_TOLERANCE)
        assert point is not None
        solve = partial(worker.ask, "solve", case.shared.key, point["stop_val"], limit, limit=limit)
        # The set-up is read apart, since a worker resets its own mark before a solve.
        set_up = peak_during(pid, partial(worker.set_problem, case.shared))
        peaks.append(max(set_up, peak_during(pid, solve)))
        worker.forget(case.shared)
    return peaks
