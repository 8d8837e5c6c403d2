"""A round in which two solvers take turns, which gives the ratio of their times on each case."""

import math
from dataclasses import replace

from sqrtbench.core.tolerances import MAIN_TOLERANCE
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.processes.worker import Worker
from sqrtbench.harness.race.contest import Traced
from sqrtbench.harness.race.turns import Entry, Reading, get_ready, race, turns_within

# Each side gets about this long on a case in a round, in this fewest and most turns.
_TURNS = 0.08, 4, 16


def entry(worker: Worker, solver: Traced, case: str, shared: SharedProblem) -> Entry:
    """Return a solver's least effort that reaches the main tolerance on a case."""
    point = solver.traces[case].crossing(MAIN_TOLERANCE)
    assert point is not None
    return Entry(worker, shared, point["stop_val"], MAIN_TOLERANCE, point["time"])


def duel(pairs: dict[str, tuple[Entry, Entry]], limit: float) -> dict[str, list[Reading]]:
    """Race each case's pair of entries, whose workers are new."""
    get_ready([one for pair in pairs.values() for one in pair])
    seconds, fewest, most = _TURNS
    readings = {}
    for case, pair in pairs.items():
        turns = turns_within(seconds, max(one.expected for one in pair), fewest, most)
        readings[case] = race([replace(one, turns=turns) for one in pair], limit)
    return readings


def log_ratio(readings: list[Reading]) -> float:
    """Return the log of the second's time over the first's."""
    first, second = (reading.seconds or math.nan for reading in readings)
    return math.log(second / first)
