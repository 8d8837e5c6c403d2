"""Who runs in the next round, and how often: turns and rounds go where the order is in doubt."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.processes.shared_problem import SharedProblem
from sqrtbench.harness.race.timings import Timings, mean
from sqrtbench.harness.race.trace import Trace
from sqrtbench.harness.race.turns import SHORTEST_TIME, turns_within

# Two solvers this close are tied, whatever the intervals say.
TIE_FACTOR = 1.1
# More rounds are not worth having for a ratio that is known to this share.
_PRECISION = 0.02
# A solve is in front within this factor of the best, and has a neighbour within that one.
_FRONT, _NEIGHBOUR = 2.0, 1.3
# The seconds, and the fewest and most turns, of a solve in a round.
_FRONT_TURNS, _NEIGHBOUR_TURNS, _OTHER_TURNS = (0.4, 2, 7), (0.05, 1, 4), (0.01, 1, 2)
# A solver this many times the best is far behind, as is a solve that is and takes this long.
_FAR_BEHIND, _COSTLY = 3.0, 0.02
# They get only the rounds that an interval needs, unless their order is in doubt.
_FEWEST_ROUNDS = 2
# Newcomers are held against this many solvers whose times are known.
_COMPANIONS = 2


class Solve(NamedTuple):
    """A solver's effort for some tolerances, about its seconds, and its rounds so far."""

    solver: str
    effort: float
    tolerances: tuple[float, ...]
    seconds: float
    rounds: int


@dataclass(eq=False)
class Field:
    """A case, with each solver's trace on it and the rounds so far."""

    shared: SharedProblem
    traces: dict[str, Trace]
    timings: Timings = field(default_factory=Timings)
    tolerances: tuple[float, ...] = TOLERANCES

    def is_settled(self, solver: str) -> bool:
        """Return whether a solver's time here was final before this race."""
        return self.traces[solver].id in self.timings.settled

    def seconds(self, solver: str, tolerance: float = MAIN_TOLERANCE) -> float | None:
        """Return a solver's raced time to a tolerance; None if it has none, or failed a round."""
        slot = self.traces[solver].id, tolerance
        readings = [reading for _, reading in self.timings.readings(slot)]
        if not readings or any(reading.failure for reading in readings):
            return None
        return math.exp(mean(self.timings.log_times()[slot]))

    def solves(self) -> list[Solve]:
        """Return all that there is to time. What timed out or failed is not repeated."""
        logs, found = self.timings.log_times(), []
        for solver, trace in self.traces.items():
            by_effort = defaultdict(list)
            for tolerance in self.tolerances:
                if point := trace.crossing(tolerance):
                    seconds = max(point["time"], SHORTEST_TIME)
                    by_effort[point["stop_val"], seconds].append(tolerance)
            for (effort, seconds), tolerances in by_effort.items():
                slot = trace.id, min(tolerances)
                readings = [reading for _, reading in self.timings.readings(slot)]
                if any(reading.failure for reading in readings):
                    continue
                if readings:
                    effort, seconds = readings[-1].effort, math.exp(mean(logs[slot]))
                found.append(Solve(solver, effort, tuple(tolerances), seconds, len(readings)))
        return found


def due(fields: list[Field], repetitions: int, limit: float) -> dict[Field, set[Solve]]:
    """Return the solves that have not had their rounds, on cases that are ranked together."""
    pace = paces(fields, limit)
    found: dict[Field, set[Solve]] = {case: set() for case in fields}
    cutoff = min(pace.values(), default=0) + math.log(_FAR_BEHIND)
    for case in fields:
        solves = case.solves()
        for solve in solves:
            is_far = solve.seconds > max(_FAR_BEHIND * _best_rival(solve, solves), _COSTLY)
            is_far = is_far or pace[solve.solver] > cutoff
            if solve.rounds < (min(repetitions, _FEWEST_ROUNDS) if is_far else repetitions):
                found[case].add(solve)
    return found


def doubtful(fields: list[Field], most_rounds: int, limit: float) -> dict[Field, set[Solve]]:
    """Return the solves whose order is in doubt: over all these cases, or as the leader's loss."""
    pace, found = paces(fields, limit), {}
    doubted = _too_close(fields, pace)
    for case in fields:
        main = {s.solver: s for s in case.solves() if MAIN_TOLERANCE in s.tolerances}
        wanted = doubted | _unshown_loss(case, main, min(pace, key=pace.__getitem__, default=""))
        found[case] = {s for s in main.values() if s.solver in wanted and s.rounds < most_rounds}
    return found


def turns(solve: Solve, solves: list[Solve]) -> int:
    """Return how many turns a solve gets in a round."""
    is_main = MAIN_TOLERANCE in solve.tolerances
    ratios = [abs(math.log(solve.seconds / rival.seconds)) for rival in _rivals(solve, solves)]
    seconds, fewest, most = _OTHER_TURNS
    if solve.seconds <= _FRONT * _best_rival(solve, solves):
        seconds, fewest, most = _FRONT_TURNS if is_main else _NEIGHBOUR_TURNS
    elif is_main and min(ratios) < math.log(_NEIGHBOUR):
        seconds, fewest, most = _NEIGHBOUR_TURNS
    return turns_within(seconds, solve.seconds, fewest, most)


def companions(solves: list[Solve], pace: dict[str, float]) -> set[Solve]:
    """Return the solves that give a round its scale: of the fastest solvers already timed."""
    timed = {solve.solver for solve in solves if solve.rounds}
    chosen = sorted(timed, key=lambda solver: (pace[solver], solver))[:_COMPANIONS]
    mine = [solve for solve in solves if solve.solver in chosen and solve.rounds]
    return {solve for solve in mine if MAIN_TOLERANCE in solve.tolerances} or set(mine)


def paces(fields: list[Field], limit: float) -> dict[str, float]:
    """Return each solver's mean log time to the main tolerance, with misses charged the limit."""
    logs = {solver: [math.log(limit)] * len(fields) for f in fields for solver in f.traces}
    for place, case in enumerate(fields):
        for solve in case.solves():
            if MAIN_TOLERANCE in solve.tolerances:
                logs[solve.solver][place] = math.log(solve.seconds)
    return {solver: float(np.mean(values)) for solver, values in logs.items()}


def _too_close(fields: list[Field], pace: dict[str, float]) -> set[str]:
    """Return the solvers that timing noise still leaves too close to another."""
    luck: dict[str, dict[str, float]] = {solver: defaultdict(float) for solver in pace}
    for case in fields:
        logs = case.timings.log_times()
        for solver, trace in case.traces.items():
            by_round = logs.get((trace.id, MAIN_TOLERANCE), {})
            for round_, value in by_round.items():
                luck[solver][round_] += (value - mean(by_round)) / len(fields)
    found: set[str] = set()
    for pair in itertools.combinations([s for s in pace if len(luck[s]) > 1], 2):
        reach = _reach([luck[solver] for solver in pair])
        if reach > _PRECISION and abs(pace[pair[0]] - pace[pair[1]]) - reach < math.log(TIE_FACTOR):
            found.update(pair)
    return found


def _unshown_loss(case: Field, main: dict[str, Solve], leader: str) -> set[str]:
    """Return the leader and a case's best solver, if that seems faster but not yet surely."""
    if leader not in main or min(solve.rounds for solve in main.values()) < _FEWEST_ROUNDS:
        return set()
    best, logs = min(main.values(), key=lambda solve: solve.seconds), case.timings.log_times()
    gap = math.log(main[leader].seconds / best.seconds)
    reach = _reach([logs[case.traces[s].id, MAIN_TOLERANCE] for s in (leader, best.solver)])
    return {leader, best.solver} if math.log(TIE_FACTOR) < gap < reach else set()


def _reach(by_round: list[dict[str, float]]) -> float:
    """Return a cautious half of the 95% interval for the difference of two means over rounds."""
    error = sum(np.std(list(logs.values()), ddof=1) / math.sqrt(len(logs)) for logs in by_round)
    return float(error * stdtrit(min(map(len, by_round)) - 1, 0.975))


def _rivals(solve: Solve, solves: list[Solve]) -> list[Solve]:
    """Return the other solvers' solves to the tolerance that matters most of this one's."""
    tolerance = MAIN_TOLERANCE if MAIN_TOLERANCE in solve.tolerances else solve.tolerances[0]
    return [s for s in solves if tolerance in s.tolerances and s.solver != solve.solver]


def _best_rival(solve: Solve, solves: list[Solve]) -> float:
    return min((rival.seconds for rival in _rivals(solve, solves)), default=math.inf)
