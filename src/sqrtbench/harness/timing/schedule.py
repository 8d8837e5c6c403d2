"""Who runs in the next round, and how often: turns and rounds go where the order is in doubt."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sqrtbench.core.tolerances import MAIN_TOLERANCE, TOLERANCES
from sqrtbench.harness.lanes.course import Course
from sqrtbench.harness.timing.card import Card, mean
from sqrtbench.harness.timing.race import turns_within
from sqrtbench.harness.timing.trace import Trace

# Two solvers this close are tied, whatever the intervals say.
TIE_FACTOR = 1.1
# More rounds are not worth having for a ratio that is known to this share.
_PRECISION = 0.02
# A solve is in front within this factor of the best, and has a neighbour within that one.
_FRONT, _NEIGHBOUR = 2.0, 1.3
# The seconds, and the fewest and most turns, of a solve in a round.
_FRONT_TURNS, _NEIGHBOUR_TURNS, _OTHER_TURNS = (0.4, 2, 7), (0.05, 1, 4), (0.01, 1, 2)
# A solve this many times the best, and this long, gets only the rounds that an interval needs.
_FAR_BEHIND, _COSTLY, _FEWEST_ROUNDS = 5.0, 0.02, 2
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

    course: Course
    traces: dict[str, Trace]
    card: Card = field(default_factory=Card)
    tolerances: tuple[float, ...] = TOLERANCES

    def is_settled(self, solver: str) -> bool:
        """Return whether a solver's time here was final before this race."""
        return self.traces[solver].id in self.card.settled

    def seconds(self, solver: str, tolerance: float = MAIN_TOLERANCE) -> float | None:
        """Return a solver's raced time to a tolerance; None if it has none, or failed a round."""
        slot = self.traces[solver].id, tolerance
        readings = [reading for _, reading in self.card.readings(slot)]
        if not readings or any(reading.failure for reading in readings):
            return None
        return math.exp(mean(self.card.log_times()[slot]))

    def solves(self) -> list[Solve]:
        """Return all that there is to time. What timed out or failed is not repeated."""
        logs, found = self.card.log_times(), []
        for solver, trace in self.traces.items():
            by_effort = defaultdict(list)
            for tolerance in self.tolerances:
                if point := trace.crossing(tolerance):
                    by_effort[point["stop_val"], point["time"]].append(tolerance)
            for (effort, seconds), tolerances in by_effort.items():
                slot = trace.id, min(tolerances)
                readings = [reading for _, reading in self.card.readings(slot)]
                if any(reading.failure for reading in readings):
                    continue
                if readings:
                    effort, seconds = readings[-1].effort, math.exp(mean(logs[slot]))
                found.append(Solve(solver, effort, tuple(tolerances), seconds, len(readings)))
        return found


def due(solves: list[Solve], repetitions: int) -> set[Solve]:
    """Return those of a case's solves that have not had their rounds."""

    def rounds(solve: Solve) -> int:
        is_far = solve.seconds > max(_FAR_BEHIND * _best_rival(solve, solves), _COSTLY)
        return min(repetitions, _FEWEST_ROUNDS) if is_far else repetitions

    return {solve for solve in solves if solve.rounds < rounds(solve)}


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


def in_doubt(fields: list[Field], limit: float) -> set[str]:
    """Return the solvers that timing noise still leaves too close to another, on these cases."""
    pace = paces(fields, limit)
    luck: dict[str, dict[str, float]] = {solver: defaultdict(float) for solver in pace}
    for case in fields:
        logs = case.card.log_times()
        for solver, trace in case.traces.items():
            by_round = logs.get((trace.id, MAIN_TOLERANCE), {})
            for round_, value in by_round.items():
                luck[solver][round_] += (value - mean(by_round)) / len(fields)
    found: set[str] = set()
    for pair in itertools.combinations([s for s in pace if len(luck[s]) > 1], 2):
        samples = [list(luck[solver].values()) for solver in pair]
        error = sum(np.std(sample, ddof=1) / math.sqrt(len(sample)) for sample in samples)
        reach = error * stdtrit(min(map(len, samples)) - 1, 0.975)
        if reach > _PRECISION and abs(pace[pair[0]] - pace[pair[1]]) - reach < math.log(TIE_FACTOR):
            found.update(pair)
    return found


def _rivals(solve: Solve, solves: list[Solve]) -> list[Solve]:
    """Return the other solvers' solves to the tolerance that matters most of this one's."""
    tolerance = MAIN_TOLERANCE if MAIN_TOLERANCE in solve.tolerances else solve.tolerances[0]
    return [s for s in solves if tolerance in s.tolerances and s.solver != solve.solver]


def _best_rival(solve: Solve, solves: list[Solve]) -> float:
    return min((rival.seconds for rival in _rivals(solve, solves)), default=math.inf)
